"""The exact likelihood of a panel of yields, and the coordinates in which it is maximised."""

from dataclasses import replace

import numpy as np

from numeric.errors import DataError
from numeric.estimation.objective import Objective
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Infeasibility, Status
from numeric.families.yields.information import rough_information
from numeric.families.yields.model import FactorModel, YieldSystem
from numeric.families.yields.panel import YieldPanel
from numeric.filters.kalman import Smoother

#: A deviation of a hundredth of a basis point stands for zero. It is finer than any quote, and
#: leaves the factorisation half of its digits.
LEAST_DEVIATION = 1e-6
#: An error's deviation is searched on a log scale above about this size. Below it the scale is
#: linear, so that a search can reach zero.
_SMALL_DEVIATION = 3e-4

_FEWER = "Use fewer `factors`"
_OUT_OF_ORDER = Infeasibility(
    "the speeds change places",
    "Factors are numbered from the slowest. Check which of them `fixed` and `bounds` name.",
)
_CANCELLING = Infeasibility(
    "the factors are almost perfectly correlated and cancel each other",
    f"{_FEWER} or independent ones, or keep each rho between -0.95 and 0.95 with `bounds`.",
)
_IDLE = Infeasibility("a factor has no volatility", f"{_FEWER}.")
_FLEETING = Infeasibility(
    "a factor dies out long before the shortest maturity", f"{_FEWER}, or bound its speed."
)


class PanelLikelihood(Objective):
    """The log-likelihood of all the dates, of which the first has stationary factors.

    The level and the lambdas that `concentrated` marks are concentrated out, whatever `theta` says.
    They lie along a narrow, bent ridge, but the yields are linear in them.
    If `ordered`, a search keeps the speeds in ascending order.
    """

    has_gradient = True

    def __init__(
        self,
        panel: YieldPanel,
        model: FactorModel,
        concentrated: np.ndarray | None = None,
        ordered: bool = True,
    ) -> None:
        self.panel, self.model, self._ordered = panel, model, ordered
        self._concentrated = model.marks() if concentrated is None else concentrated
        self._linear = self._concentrated[model.marks("level", "lambda")]
        self._positive = model.marks("speed", "sigma", "h")
        self._last: tuple[bytes, tuple[YieldSystem, Smoother] | None] = b"", None

    def smooth(self, theta: np.ndarray) -> tuple[YieldSystem, Smoother] | None:
        """Return the system and its smoother, or None outside the domain. The last is cached."""
        key, found = self._last
        if key != theta.tobytes():
            self._last = theta.tobytes(), (found := self._smooth(theta.copy()))
        return found

    def _smooth(self, theta: np.ndarray) -> tuple[YieldSystem, Smoother] | None:
        p, cells = self.model.unpack(theta), self.panel.cells
        if not (theta[self._positive] > 0).all() or not np.isfinite(theta).all():
            return None
        system = YieldSystem(p, self.panel.maturities)
        directions = np.vstack(
            [np.ones(len(cells.counts)), -(system.premium_loadings * p.sigmas).T]
        )
        try:
            np.linalg.cholesky(p.correlation)
            return system, Smoother(
                cells, system.state_space(cells.steps), directions[self._linear]
            )
        except np.linalg.LinAlgError:
            return None

    def completed(self, theta: np.ndarray) -> np.ndarray:
        """Return `theta` with the concentrated parameters at their best values."""
        found = self.smooth(theta)
        return theta if found is None else self._shifted(theta, found[1])

    def smoothed(self, theta: np.ndarray) -> tuple[YieldSystem, Smoother]:
        """Return the system and its smoother, or raise an error outside the model's domain."""
        if (found := self.smooth(theta)) is None:
            raise DataError("These parameters are outside the model.")
        return found

    def errors(self, theta: np.ndarray) -> np.ndarray:
        """Return the yields less those of the smoothed factors."""
        system, smoother = self.smoothed(theta)
        return self.panel.values - system.intercept - smoother.means @ system.loadings.T

    def value(self, theta: np.ndarray) -> float:
        found = self.smooth(theta)
        return np.nan if found is None else found[1].loglik

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        if (found := self.smooth(theta)) is None:
            return np.full(len(theta) + 1, np.nan)
        system, smoother = found
        lambdas = self.model.unpack(self._shifted(theta, smoother)).lambdas
        slopes = system.pull_back(smoother.gradient, self.panel.cells.steps, lambdas)
        return np.append(smoother.loglik, self.model.pack(slopes))

    def approximate_information(self, theta: np.ndarray) -> np.ndarray | None:
        if not self._linear.all():
            return None
        system, smoother = self.smoothed(theta)
        p = self.model.unpack(self._shifted(theta, smoother))
        information = rough_information(self.panel, self.model, p, system, smoother.means)
        # Far from the peak a scoring step overshoots, so damp it to about a factor of e.
        slopes = self.model.pack(
            system.pull_back(smoother.gradient, self.panel.cells.steps, p.lambdas)
        )
        sizes = np.hypot(theta, _SMALL_DEVIATION * self.model.marks("h"))
        return information + np.diag(np.where(self._positive, abs(slopes) / sizes, 0))

    def contributions(self, theta: np.ndarray) -> np.ndarray:
        found = self.smooth(theta)
        return np.full(len(self.panel.times), np.nan) if found is None else found[1].contributions()

    def innovations(self, theta: np.ndarray) -> np.ndarray:
        """Return the filter's standardised update of each factor. The first date has none."""
        innovations = self.smoothed(theta)[1].innovations()
        innovations[0] = np.nan
        return innovations

    def infeasibility(self, theta: np.ndarray) -> Infeasibility | None:
        """Return the limit that stops a search from crawling towards a degenerate model, if any."""
        p = self.model.unpack(theta)
        if self._ordered and (np.diff(p.speeds) < 0).any():
            return _OUT_OF_ORDER
        # Beyond a correlation of 0.999, two speeds merge while their volatilities grow without end.
        if np.linalg.eigvalsh(p.correlation)[0] < 1e-3:
            return _CANCELLING
        if p.sigmas.min() < 10 * LEAST_DEVIATION:
            return _IDLE
        # At 20, e⁻²⁰ of a shock reaches the shortest maturity, so only sigma / speed is identified.
        return _FLEETING if p.speeds.max() * self.panel.maturities.years[0] > 20 else None

    def explained(self, peak: OptimiserResult) -> OptimiserResult:
        """Mark `peak` as infeasible if the search gave up on the way to factors that cancel."""
        correlation = self.model.unpack(peak.point).correlation
        if peak.converged or peak.infeasibility or np.linalg.eigvalsh(correlation)[0] > 0.01:
            return peak
        return replace(peak, status=Status.INFEASIBLE_AHEAD, infeasibility=_CANCELLING)

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        return _Coordinates(space, start, self.model)

    def _shifted(self, theta: np.ndarray, smoother: Smoother) -> np.ndarray:
        theta = theta.copy()
        theta[self._concentrated] += smoother.shift
        return theta


class _Coordinates(Reparametrisation):
    """Logarithms of the speeds and volatilities, arsinh of the deviations, artanh of each rho."""

    def __init__(self, space: ParameterSpace, start: np.ndarray, model: FactorModel) -> None:
        super().__init__(space, start, model.marks("speed", "sigma"))
        self._h, self._rho = model.marks("h")[space.free], model.marks("rho")[space.free]
        self.lower[self._h] = np.maximum(self.lower[self._h], LEAST_DEVIATION)
        for values in (self.origin, self.lower, self.upper):
            values[self._h] = np.arcsinh(values[self._h] / _SMALL_DEVIATION)
            values[self._rho] = np.arctanh(values[self._rho].clip(-1, 1))

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        slopes = super().jacobian(point).diagonal().copy()
        slopes[self._h] = _SMALL_DEVIATION * np.cosh(point[self._h])
        slopes[self._rho] = np.cosh(point[self._rho]) ** -2
        return np.diag(slopes)

    def _values(self, point: np.ndarray) -> np.ndarray:
        values = super()._values(point)
        values[self._h] = _SMALL_DEVIATION * np.sinh(point[self._h])
        values[self._rho] = np.tanh(point[self._rho])
        return values
