"""Profile likelihood: the values of a parameter that a likelihood-ratio test does not reject."""

import numpy as np
from scipy import special

from numeric.errors import BoundWarning, ConvergenceWarning, IdentificationWarning, RatefitWarning
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.result import LikelihoodResult
from numeric.estimation.search import global_search, local_search
from numeric.inference.intervals.result import IntervalEstimate
from numeric.parallel import Failure, Progress, attempt

#: An end is infinite if the Wald interval's half-width, doubled this often, does not pass it.
_DOUBLINGS = 14
#: Log-likelihoods closer than this count as equal.
_SLACK = 5e-3


def profile(
    fit: LikelihoodResult,
    level: float,
    progress: Progress | None,
    only: list[int] | None = None,
    stretch: np.ndarray | None = None,
) -> IntervalEstimate:
    """Find the interval of each free parameter, or `only` of those at these positions.

    A `stretch` for each parameter multiplies the root of its cut-off.
    """
    theta = fit.params.to_numpy()
    found = IntervalEstimate(theta, theta.copy(), theta.copy())
    free = np.flatnonzero(fit.space.free).tolist() if only is None else only
    for done, which in enumerate(free, 1):
        curve = _Profile(fit, int(which), level, 1.0 if stretch is None else stretch[which])
        found.lower[which], found.upper[which] = curve.interval()
        found.warnings += curve.warnings
        if progress:
            progress(done, len(free))
    return found


class _Profile:
    """The highest log-likelihood at each value of one parameter."""

    def __init__(self, fit: LikelihoodResult, which: int, level: float, stretch: float) -> None:
        self._fit, self._which, self._name = fit, which, fit.params.index[which]
        self._space, self._objective = fit.space, fit.likelihood()
        self._estimate, error = float(fit.params.iloc[which]), fit.std_errors.iloc[which]
        self._root = stretch * special.ndtri((1 + level) / 2)
        self._cut_off = fit.loglik - self._root**2 / 2
        self._reach = self._root * error if 0 < error < np.inf else abs(self._estimate) / 7 + 1e-3
        self._logliks = {self._estimate: fit.loglik}
        self._maxima = {self._estimate: fit.params.to_numpy()}
        self.warnings: list[RatefitWarning] = []

    def interval(self) -> tuple[float, float]:
        """Return the least interval that holds every value found not to be rejected."""
        ends = {side: self._end(side) for side in (-1, 1)}
        if open_sides := [side for side in ends if np.isinf(ends[side])]:
            self._report_open(ends, open_sides)
        best = max(self._logliks, key=lambda value: self._logliks[value])
        if (gain := self._logliks[best] - self._fit.loglik) > 10 * _SLACK:
            self.warnings.append(
                ConvergenceWarning(
                    f"The fit is not the highest maximum: at {self._name} = {best:.6g} the "
                    f"log-likelihood is higher by {gain:.2g}. Fit again with that initial value.",
                    "higher-maximum",
                )
            )
        return ends[-1], ends[1]

    def _report_open(self, ends: dict[int, float], sides: list[int]) -> None:
        """Warn of infinite ends. A ratio such as the level can pass from +∞ to -∞."""
        gap, other = "", -sides[0]
        far = self._outwards(other)[-1]
        if len(sides) == 1 and far != self._bound(other) and self._inside(far):
            gap = (
                f" Values just {'above' if other > 0 else 'below'} {ends[other]:.6g} are "
                "rejected, but those far beyond it are not."
            )
            ends[other], sides = other * np.inf, [-1, 1]
        which = " and no ".join("upper" if side > 0 else "lower" for side in sides)
        self.warnings.append(
            IdentificationWarning(
                f"The interval of {self._name} has no {which} end: its profile likelihood stays "
                f"above the cut-off, as that of a level does when the speed may be 0.{gap} "
                "A longer sample, or a fixed speed, may close it.",
                "interval-unbounded",
            )
        )

    def _end(self, side: int) -> float:
        inner = self._estimate
        for outer in self._outwards(side):
            while not self._inside(outer):
                crossing = self._crossing(inner, outer)
                if crossing == inner or not self._search_widely(crossing):
                    self._warn_if_approximate(crossing, side)
                    return crossing
                inner = crossing
            inner = outer
        if inner != self._bound(side):
            return side * np.inf
        self.warnings.append(
            BoundWarning(
                f"The interval of {self._name} is cut at its bound, {inner:g}.", "interval-cut"
            )
        )
        return inner

    def _bound(self, side: int) -> float:
        return float((self._space.upper if side > 0 else self._space.lower)[self._which])

    def _outwards(self, side: int) -> list[float]:
        values = self._estimate + side * self._reach * 2.0 ** np.arange(_DOUBLINGS + 1)
        return np.clip(values, self._bound(-1), self._bound(1)).tolist()

    def _inside(self, value: float) -> bool:
        """Return whether `value` is in the interval. A global search must confirm a rejection."""
        if self._loglik(value) < self._cut_off:
            self._search_widely(value)
        return self._logliks[value] >= self._cut_off

    def _crossing(self, inner: float, outer: float) -> float:
        from scipy.optimize import brentq

        def excess(value: float) -> float:  # The root of the statistic is nearly a straight line.
            drop = np.clip(self._fit.loglik - self._loglik(value), 0, 1e3 + self._root**2)
            return np.sqrt(2 * drop) - self._root

        return brentq(excess, inner, outer, xtol=1e-6 * self._reach)

    def _warn_if_approximate(self, end: float, side: int) -> None:
        if abs(self._logliks[end] - self._cut_off) > 10 * _SLACK or end not in self._maxima:
            self.warnings.append(
                ConvergenceWarning(
                    f"The {'upper' if side > 0 else 'lower'} end for {self._name} is approximate: "
                    f"with it held near {end:.6g}, the likelihood has no maximum inside the values "
                    "that the model allows. Compare with the bootstrap.",
                    "interval-approximate",
                )
            )

    def _loglik(self, value: float) -> float:
        """Return the profile log-likelihood, by a local search from the nearest known maximum."""
        if value not in self._logliks:
            start = self._maxima[min(self._maxima, key=lambda known: abs(known - value))].copy()
            start[self._which] = value
            self._logliks[value] = -np.inf
            if peak := local_search(
                self._objective, self._space.holding(self._which, value), start
            ):
                self._keep(peak)
            if value not in self._maxima:
                self._search_widely(value)
        return self._logliks[value]

    def _search_widely(self, value: float) -> bool:
        """Run a global search with the parameter at `value`, and return whether it did better."""
        before, space = self._logliks[value], self._space.holding(self._which, value)
        peaks = attempt(global_search, self._objective, space)
        if not isinstance(peaks, Failure):
            self._keep(peaks[0])
        return self._logliks[value] > before + _SLACK

    def _keep(self, peak: OptimiserResult) -> None:
        value = float(peak.point[self._which])
        if peak.value > self._logliks[value] and not self._objective.infeasibility(peak.point):
            self._logliks[value] = peak.value
            if peak.converged:
                self._maxima[value] = peak.point
