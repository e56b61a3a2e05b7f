"""The search for any model's parameters: its bounds, its starts and its coordinates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from expansions.formulas.pieces import Branch
from numeric.errors import BoundWarning, IdentificationWarning, RatefitError, RatefitWarning
from numeric.estimation.estimate import Estimate, judge, listed
from numeric.estimation.objective import Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.search import global_search, local_search
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Status
from numeric.families.calibration.curve_model import ModelPricer
from numeric.families.calibration.objective import SquaredErrors, require_enough_quotes
from numeric.families.calibration.two_factors import two_factor_starts

#: A correlation stays this far from ±1, where two volatilities grow without end as they cancel.
_MOST_CORRELATION = 0.999
#: A typed volatility stays within this factor of its given value, so that its log is finite.
_VOLATILITY_RANGE = 1e6
#: The bounds of the named models, which are wider than any market has needed.
_BOUNDS = {
    "black-karasinski": {"alpha": (-0.2, 5), "sigma": (1e-4, 3)},
    "cir++": {"alpha": (1e-4, 20), "beta": (1e-6, 10), "sigma": (1e-4, 3), "x0": (1e-6, 1)},
    "g2++": {"a": (-0.2, 20), "b": (-0.2, 20), "sigma": (1e-6, 1), "eta": (1e-6, 1)},
}
#: The starts of the named models, before their volatilities are scaled to the quotes.
_STARTS: dict[str, list[tuple[float, ...]]] = {
    "black-karasinski": [(0.05, 0.2)],
    "cir++": [(0.05, 0.03, 0.05, 0.03), (0.4, 0.03, 0.05, 0.01), (0.05, 0.01, 0.05, 0.005)],
}
#: A parameter has no effect if doubling it moves the quotes by less than this share of an error.
_IDLE = 1e-2
#: A search that gains less than this when it starts again has reached the foot of a valley.
_NO_GAIN = 0.01


class ModelErrors(SquaredErrors):
    """The errors of any model. Its slopes are differences, so the search is Gauss and Newton's."""

    pricer: ModelPricer
    trusts_information = True
    #: The rounding of the prices hides the last thousandth of a standard error.
    tolerance = 1e-6

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        return Reparametrisation(space, start, self.is_volatility | (space.lower > 0))

    def is_same_fit(self, one: OptimiserResult, other: OptimiserResult) -> bool:
        """Take as one fit those that give the same prices, as when two factors swap names."""
        gaps = self.errors(one.point) - self.errors(other.point)
        return bool(gaps @ gaps < 0.01)

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        self.pricer.require_values(tried[0])
        return super().no_value_error(tried)

    def starts(self, space: ParameterSpace) -> Starts:
        return Starts(
            *(np.where(space.free, space.clip(one), space.fixed) for one in self._guesses(space))
        )

    @cached_property
    def is_volatility(self) -> np.ndarray:
        """For each parameter, whether it is a factor of a volatility, or one step of one."""
        process = self.pricer.basis.start.process
        parts = [part for sigma in process.volatility for part in _factors(sigma)]
        return np.isin(self.pricer.names, [part.name for part in parts if part.is_Symbol])

    @cached_property
    def is_correlation(self) -> np.ndarray:
        """For each parameter, whether it is a correlation."""
        entries = self.pricer.basis.start.process.correlation
        return np.isin(self.pricer.names, [entry.name for entry in entries if entry.is_Symbol])

    def _guesses(self, space: ParameterSpace) -> Iterator[np.ndarray]:
        pricer = self.pricer
        if pricer.stepwise:
            yield self._from_constant(space)
        elif pricer.name == "g2++":
            ends = (np.where(space.free, end, space.fixed) for end in (space.lower, space.upper))
            with np.errstate(all="ignore"):
                found = two_factor_starts(pricer.market, self.sizes / self.units, *ends)
            yield from found
        elif pricer.name:
            yield from (self._scaled(np.array(one), space) for one in _STARTS[pricer.name])
        else:
            given, process = np.array([*pricer.basis.params.values()]), pricer.basis.start.process
            yield self._scaled(given, space)
            # The pricing equation is slow, and a model of one factor seldom has a second minimum.
            if pricer.basis.dynamics.formulas:
                speeds = np.isin(pricer.names, [s.name for s in process.slope.free_symbols])
                spread = 8.0 ** (speeds.cumsum() % 2 * 2 - 1) if speeds.sum() > 1 else 5
                for factor, sign in ((spread, -1), (1 / spread, 1)):
                    other = np.where(speeds, np.where(given == 0, 0.05, given) * factor, given)
                    yield self._scaled(np.where(self.is_correlation, sign * 0.5, other), space)

    def _scaled(self, theta: np.ndarray, space: ParameterSpace) -> np.ndarray:
        """Return `theta` with its volatilities scaled so that it prices the quotes on average."""
        theta, market = np.where(space.free, theta, space.fixed), self.pricer.market
        for _ in range(2):
            with np.errstate(all="ignore"):
                vols = market.convention.implied(market.options, self.pricer.values_at(theta))
            if np.isfinite(vols).any():
                ratio = np.clip(np.nanmedian(market.vols / vols), 0.1, 10)
                theta = space.clip(np.where(self.is_volatility & space.free, theta * ratio, theta))
        return theta

    def _from_constant(self, space: ParameterSpace) -> np.ndarray:
        """Start a stepwise volatility from the best constant one."""
        pricer, names = self.pricer, self.pricer.names
        assert pricer.name is not None
        constant = ModelPricer.named(pricer.market, False, pricer.name)
        held = {
            n: v
            for n, v in zip(names, space.fixed, strict=True)
            if n in constant.names and np.isfinite(v)
        }
        errors = ModelErrors(constant, self.kind)
        found = dict(
            zip(
                constant.names,
                global_search(errors, errors.space(held, None))[0].point,
                strict=True,
            )
        )
        found["ratio"] = found.get("eta", 0) / found["sigma"]
        return np.array([found.get(name, found["sigma"]) for name in names])

    def space(
        self, fixed: Mapping[str, float] | None, bounds: Mapping[str, Any] | None
    ) -> ParameterSpace:
        """Return the space with the model's own bounds, wherever the user sets none."""
        names, own = self.pricer.names, _BOUNDS.get(self.pricer.name or "", {})
        space = ParameterSpace.of(names, None, fixed, bounds)
        usual = np.array(
            [own.get(n, own.get(n.rstrip("0123456789"), (-np.inf, np.inf))) for n in names], float
        ).T
        if self.pricer.name is None:
            given = np.array([*self.pricer.basis.params.values()])
            is_scale = self.is_volatility & (given > 0)
            usual[:, is_scale] = np.outer(
                [1 / _VOLATILITY_RANGE, _VOLATILITY_RANGE], given[is_scale]
            )
        usual[:, self.is_correlation] = [[-_MOST_CORRELATION], [_MOST_CORRELATION]]
        is_usual = space.free & ~space.bounded
        self.free = space.free
        return replace(
            space,
            lower=np.where(is_usual, usual[0], space.lower),
            upper=np.where(is_usual, usual[1], space.upper),
        )


def search(errors: ModelErrors, space: ParameterSpace) -> tuple[Estimate, ParameterSpace]:
    """Return the best fit, and the space in which any parameter without an effect is held."""
    if errors.pricer.name is None:
        space = _without_idle(errors, space)
    errors.free = space.free
    require_enough_quotes(space, errors.pricer.market)
    peaks = global_search(errors, space)
    peaks[0], is_valley = _settled(errors, space, peaks[0])
    found = judge(errors, space, peaks)
    if found.converged:
        found.warnings += errors.pricer.require_values(found.theta)
        found.warnings += _vague(errors, space, found, is_valley)
        found.warnings = [*_correlation_warnings(errors, found), *found.warnings]
    return found, space


def _without_idle(errors: ModelErrors, space: ParameterSpace) -> ParameterSpace:
    """Hold each parameter that moves no price, as a level that φ takes up."""
    given = np.where(space.free, [*errors.pricer.basis.params.values()], space.fixed)
    errors.pricer.require_values(given)
    effects = np.linalg.norm(errors.rough_scores(given), axis=1) * np.maximum(abs(given), 0.01)
    is_idle = space.free & (effects < _IDLE) & ~errors.is_volatility
    return space.holding(is_idle, given[is_idle])


def _settled(
    errors: ModelErrors, space: ParameterSpace, peak: OptimiserResult
) -> tuple[OptimiserResult, bool]:
    """Accept the end of a search in a flat valley, where all parameters give the same prices."""
    for _ in range(3):
        if peak.converged or not (again := local_search(errors, space, peak.point)):
            break
        gain, peak = again.value - peak.value, again
        if not peak.converged and gain < _NO_GAIN * errors.dispersion(peak, int(space.free.sum())):
            return replace(peak, status=Status.CONVERGED), peak.status is Status.STILL_RISING
    return peak, False


def _vague(
    errors: ModelErrors, space: ParameterSpace, found: Estimate, is_valley: bool
) -> list[RatefitWarning]:
    """Warn of the parameters whose standard errors exceed their own size."""
    deviations, sizes = (
        np.sqrt(found.covariance.diagonal()),
        np.maximum(abs(found.theta), 0.05 * ~errors.is_volatility),
    )
    names = space.named(
        np.isfinite(deviations) & (deviations > np.where(errors.is_correlation, 0.5, sizes))
    )
    if not (names or is_valley):
        return []
    message = (
        f"These quotes hardly determine {listed(names) if names else 'the parameters'}: other "
        "values price them about as well, and may price other contracts differently. Add quotes of "
        "other lengths or strikes, or hold a parameter with `fixed`."
    )
    return [IdentificationWarning(message, "vague-parameters")]


def _correlation_warnings(errors: ModelErrors, found: Estimate) -> list[RatefitWarning]:
    at_bound = errors.is_correlation & errors.free & (abs(found.theta) >= _MOST_CORRELATION - 1e-9)
    return [
        BoundWarning(
            f"{errors.pricer.names[i]} has run to its bound, {found.theta[i]:g}, so the two "
            "factors share one noise. The quotes then show only how volatility varies with "
            "maturity, and not how rates move against each other. Hold it with `fixed` at a value "
            "from history, such as -0.7, if your contracts depend on that.",
            "correlation-on-bound",
        )
        for i in np.flatnonzero(at_bound)
    ]


def _factors(formula: sp.Expr) -> list[sp.Expr]:
    """Return the factors of `formula`, with the values of its steps in place of a stepwise one."""
    found: list[sp.Expr] = []
    for factor in sp.Mul.make_args(formula):
        found += (
            [f for value in factor.values for f in _factors(value)]
            if isinstance(factor, Branch)
            else [factor]
        )
    return found
