"""Finding one fitted model inside another: a diffusion by its drift, volatility and jumps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from numeric.estimation.curvature import curvature
from numeric.estimation.result import LikelihoodResult
from numeric.processes.fitted import FittedProcess, fitted_process_of
from numeric.selection.breaks.dates import sequences_of
from numeric.selection.breaks.table import break_times

#: The coefficients of two models are compared at this many of the observations.
_POINTS = 400
#: The coefficients match if they differ by less than this share of the noise.
_MATCH = 1e-7


@dataclass(frozen=True, eq=False)
class Nesting:
    """How the full model contains the restricted one.

    The full model at `point` is the restricted fit. There, `unidentified` parameters cannot be told
    apart and those in `on_bound` lie on a bound.
    """

    point: np.ndarray
    unidentified: list[str]
    on_bound: list[str]


def nesting(restricted: LikelihoodResult, full: LikelihoodResult) -> Nesting | None:
    """Find parameters of `full` that give the model of `restricted`, or return None."""
    small, large = fitted_process_of(restricted), fitted_process_of(full)
    if not (small and large):
        return _by_names(restricted, full)
    ours, theirs = _kind_of_jumps(small), _kind_of_jumps(large)
    return _by_coefficients(small, large) if ours in (None, theirs) else None


def _kind_of_jumps(fitted: FittedProcess) -> tuple | None:
    """Return what two models must share for their jumps to be matched formula by formula."""
    jumps = fitted.process.jumps
    return (tuple(jumps.instants), tuple(size.name for size in jumps.sizes)) if jumps else None


def _by_names(restricted: LikelihoodResult, full: LikelihoodResult) -> Nesting | None:
    """Check that the full likelihood at the restricted estimates equals the restricted one."""
    held = restricted.fixed if isinstance(restricted.fixed, Mapping) else {}
    # A parameter that the smaller model lacks, such as a correlation, is tried at zero.
    values = {**held, **restricted.params}
    if any(np.ndim(values.get(name, 0)) for name in full.params.index):
        return None
    theta = np.array([values.get(name, 0) for name in full.params.index], float)
    with np.errstate(all="ignore"):
        slack = 1e-3 + 2 * abs(full.traits.loglik_error)
        if not abs(full.likelihood().value(theta) - restricted.loglik) < slack:
            return None
    space = full.space
    on_bound = space.free & ((theta <= space.lower) | (theta >= space.upper))
    return Nesting(theta, [], space.named(on_bound))


def _by_coefficients(restricted: FittedProcess, full: FittedProcess) -> Nesting | None:
    problem, small, theta = full.problem, restricted.problem, restricted.theta
    # The models must match at a second point too, since they might meet at the estimate alone.
    smooth = small.space.free & ~small.free_dates
    nudge = np.where(smooth, 0.01 * abs(theta) * np.cos(np.arange(len(theta))), 0)
    match, known = _Match(restricted, full), dict(zip(small.space.names, theta, strict=True))
    shared = np.array([known.get(name, np.nan) for name in problem.space.names])
    starts = [np.where(np.isnan(shared), rest, shared) for rest in (0, full.theta, 1)]
    starts.append(full.theta)
    if (dates := problem.free_dates).any():
        starts[:0] = (
            np.where(dates, _on_breaks(full, restricted), start) for start in starts[1::2]
        )
    for start in starts:
        point = match.solve(theta, start)
        if point is None:
            continue
        if match.solve(np.clip(theta + nudge, small.space.lower, small.space.upper), point) is None:
            continue
        slopes = match.slopes(point)
        size = np.linalg.norm(slopes, axis=0)
        # A parameter's effect may vanish, as with the frequency of a wave of amplitude 0.
        idle = size <= 1e-5 * np.linalg.norm(match.slopes(full.theta), axis=0)
        unidentified = curvature(slopes.T @ slopes, problem.space.free).unidentified | (
            problem.space.free & idle
        )
        unidentified &= ~dates  # No date has a slope, however well the data determines it.
        gap = np.minimum(point - problem.space.lower, problem.space.upper - point)
        near = (
            problem.space.free
            & ~(unidentified | dates)
            & (np.where(np.isinf(gap), 1e300, gap) < 1e-3 / (size + 1e-9))
        )
        return Nesting(point, problem.space.named(unidentified), problem.space.named(near))
    return None


def _on_breaks(full: FittedProcess, restricted: FittedProcess) -> np.ndarray:
    """Return the full estimates, with the nearest date moved onto each restricted break."""
    theta, times = full.theta.copy(), break_times(restricted.process.model, restricted.theta)
    for sequence in sequences_of(
        full.process, tuple(np.flatnonzero(full.problem.free_dates).tolist())
    ):
        values = np.array([sequence.value(k, theta, times) for k in range(len(sequence.dates))])
        gaps = abs(values - theta[list(sequence.dates), None])
        for _ in range(min(gaps.shape)):
            k, j = np.unravel_index(gaps.argmin(), gaps.shape)
            theta[sequence.dates[k]] = values[k, j]
            gaps[k, :] = gaps[:, j] = np.inf
    return theta


class _Match:
    """The gap between the coefficients of two models, at observed rates and times."""

    def __init__(self, restricted: FittedProcess, full: FittedProcess) -> None:
        self._problem, series = full.problem, restricted.problem.series
        rows = np.unique(np.linspace(0, len(series) - 2, _POINTS).astype(int))
        states, steps = restricted.problem.states[rows].T, np.diff(series.times)[rows]
        # The times lie at uneven places within the steps, since yearly dates hide a yearly wave.
        within = steps * (0.3 + rows * 0.618034) % steps
        # Jumps that only the full model has are left out, and so count as not determined.
        jumps = len(restricted.process.jump_formulas)
        self._small, self._large = (
            one.compiled(
                [
                    *one.drift,
                    *(one.volatility if one.scalar else one.covariance),
                    *one.jump_formulas[:jumps],
                ]
            )
            for one in (restricted.process, full.process)
        )
        self._at_small = *states, series.times[rows] + within
        self._at_large = *states, self._problem.series.times[rows] + within
        process = restricted.process
        sigma = abs(process.compiled(process.volatility)(restricted.theta, *self._at_small))
        scale = sigma if process.scalar else (sigma[:, None] * sigma).reshape(-1, len(rows))
        sizes = abs(self._small(restricted.theta, *self._at_small)[len(sigma) + len(scale) :])
        sizes += sigma.mean() * np.sqrt(steps)  # A jump's mean may be 0.
        weights = np.vstack([np.sqrt(np.ptp(series.times)) / sigma, 1 / scale, 1 / sizes])
        self._weights = weights / np.sqrt(len(rows))

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Return the gradient of the gap in the full model's parameters, a row for each point."""
        gradient = self._large.with_gradient(point, *self._at_large)[1] * self._weights[:, None]
        return np.nan_to_num(np.hstack(list(gradient)).T, posinf=0, neginf=0)

    def solve(self, theta: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        """Return the full model's parameters that match the restricted `theta`, or None."""
        from scipy.optimize import least_squares

        problem, wanted = self._problem, self._small(theta, *self._at_small)
        free = problem.space.free

        def whole(values: np.ndarray) -> np.ndarray:
            point = problem.space.fixed.copy()
            point[free] = values
            return point

        def gap(values: np.ndarray) -> np.ndarray:
            found = (self._large(whole(values), *self._at_large) - wanted) * self._weights
            return np.clip(np.nan_to_num(found.ravel(), nan=1e30), -1e30, 1e30)

        with np.errstate(all="ignore"):
            best = least_squares(
                gap,
                np.clip(start, problem.space.lower, problem.space.upper)[free],
                lambda values: self.slopes(whole(values))[:, free],
                (problem.space.lower[free], problem.space.upper[free]),
                x_scale="jac",
                ftol=1e-14,
                xtol=1e-14,
                gtol=None,
                max_nfev=200,
            )
        return whole(best.x) if np.linalg.norm(best.fun) < _MATCH else None
