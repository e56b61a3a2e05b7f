"""Hull-White's values of the quoted options, and the starts of the search for its parameters.

The parameters here are the speed and each σ². In σ itself the errors would have no slope at 0,
which is where a quote that no σ can reach puts it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import exprel

from numeric.errors import InputError, RatefitWarning
from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import Estimate, Rival, judge
from numeric.estimation.objective import Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.search import global_search
from numeric.estimation.space import ParameterSpace
from numeric.families.calibration.diagnosis import hull_white_warnings
from numeric.families.calibration.objective import Pricer, SquaredErrors, require_enough_quotes
from numeric.pricing.engines.jamshidian import one_factor
from numeric.pricing.hull_white import HullWhite, without_level
from numeric.pricing.models.catalogue import stepwise_sigma
from numeric.pricing.models.curve_basis import curve_basis
from numeric.processes.linear_shortcuts import duration, duration_slope

#: The speeds that are tried as starts run from -0.3 to 3, in steps of about 0.01 near 0.
_SPEEDS = 0.1 * np.sinh(np.arange(-18, 42) / 10)
#: Above this speed the first-order prices may mislead, so more starts are tried.
_HIGH_SPEED = 0.3
#: Sums of squares this close are a tie: their typical errors differ by a hundredth.
_TIE = 1.02


@dataclass(frozen=True, eq=False)
class HullWhitePricer(Pricer):
    """The options under Hull-White, with exact slopes."""

    @property
    def title(self) -> str:
        return "Hull-White"

    @property
    def names(self) -> list[str]:
        steps = [f"sigma{i}" for i in range(len(self.breaks) + 1)]
        return ["alpha", *(steps if self.stepwise else ["sigma"])]

    def values_at(self, params: np.ndarray) -> np.ndarray:
        return self.time_values(np.append(params[0], params[1:] ** 2))[0]

    def model(self, params: np.ndarray, warnings: list[RatefitWarning], title: str) -> HullWhite:
        sigma = stepwise_sigma(tuple(self.breaks.tolist())) if self.stepwise else "sigma"
        values = dict(zip(self.names, params, strict=True))
        basis = curve_basis(
            without_level("alpha", sigma), values, self.market.curve, units="decimal"
        )
        return HullWhite(replace(basis, warnings=warnings, name=title))

    def time_values(
        self, theta: np.ndarray, free: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the model's time values, and a row of derivatives for the speed and each σ²."""
        options, speed, variances = self.market.options, theta[0], theta[1:]
        lengths = options.times - options.times[:, :1]
        durations, duration_slopes = duration(speed, lengths), duration_slope(speed, lengths)
        weights, weight_slopes = self._weights(speed)
        deviation = np.sqrt(variances @ weights)
        values, slopes = one_factor(options.flows, durations * deviation[:, None], options.outward)
        by_variance = (slopes * durations).sum(axis=1) / (2 * deviation)
        by_speed = (slopes * duration_slopes).sum(axis=1) * deviation
        by_speed += by_variance * (variances @ weight_slopes)
        rows = [options.total(row) for row in (values, by_speed, *(by_variance * weights))]
        return rows[0], np.array(rows[1:])

    def rough_vols(self, speeds: np.ndarray) -> np.ndarray:
        """Return the model's normal volatilities for σ = 1 to first order, a row for each speed."""
        options, rates = self.market.options, speeds[:, None]
        lengths = options.times - options.times[:, :1]
        risks = -(options.flows * duration(rates[..., None], lengths)).sum(axis=2)
        vols = risks * np.sqrt(exprel(-2 * rates * options.expiry))
        return np.add.reduceat(vols, options.firsts, axis=1) / options.total(options.annuity)

    def _weights(self, speed: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each σ²'s weight in the rate's variance at each expiry, and its slope in α."""
        reach, slope = (f(2 * speed, self._time_left) for f in (duration, duration_slope))
        return reach[:-1] - reach[1:], 2 * (slope[:-1] - slope[1:])

    @cached_property
    def _time_left(self) -> np.ndarray:
        edges = np.concatenate([[0], self.breaks, [np.inf]])
        return np.maximum(self.market.options.expiry - edges[:, None], 0)


class HullWhiteErrors(SquaredErrors):
    """The errors of Hull-White, with its starts and its coordinates."""

    pricer: HullWhitePricer
    #: The last step of a search needs no prices, and squares this distance once more.
    tolerance = 1e-5

    def approximate_information(self, theta: np.ndarray) -> np.ndarray | None:
        # Gauss-Newton steps zigzag where the speed is vague, and two parameters make Newton cheap.
        return None if len(theta) == 2 else super().approximate_information(theta)

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        # The first σ alone moves the first quote, so it never ends at 0.
        return Reparametrisation(space, start, np.arange(len(start)) == 1)

    def starts(self, space: ParameterSpace) -> Starts:
        """Start from each speed where a constant σ fits, to first order, better than nearby.

        Options that end on one date often have two such speeds, of opposite signs.
        """
        normal = self.pricer.market.normal_vols
        weights = (self.sizes / self.units) ** 2
        speeds = _SPEEDS if space.free[0] else space.fixed[:1]
        with np.errstate(all="ignore"):
            ratios = self.pricer.rough_vols(speeds) / normal
            sigmas = (ratios @ weights) / (ratios**2 @ weights)
            costs = np.nan_to_num((sigmas[:, None] * ratios - 1) ** 2 @ weights, nan=np.inf)
        (dips,) = np.nonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:]))
        # Each dip moves to the foot of the parabola through it and its two neighbours.
        places, (before, here, after) = np.arange(len(speeds), dtype=float), costs[dips + np.c_[:3]]
        places[dips + 1] += np.nan_to_num((before - after) / (2 * (before - 2 * here + after)))
        speeds, sigmas = (np.interp(places, np.arange(len(places)), v) for v in (speeds, sigmas))
        guesses = np.column_stack([speeds, *[sigmas**2] * (len(space.names) - 1)])
        guesses = np.where(space.free, space.clip(guesses), space.fixed)
        others = guesses[::10] if speeds[costs.argmin()] > _HIGH_SPEED else guesses[:0]
        return Starts(guesses[costs.argmin()], *guesses[dips + 1], *others)


def search(
    errors: HullWhiteErrors, fixed: Mapping[str, float] | None, bounds: Mapping[str, Any] | None
) -> tuple[Estimate, ParameterSpace]:
    """Return the best fit in the speed and each σ, and the space of the search."""
    space = ParameterSpace.of(errors.pricer.names, None, fixed, bounds)
    if space.fixed[1] == 0 or (space.fixed[1:] < 0).any() or (space.upper[1:] <= 0).any():
        raise InputError("A σ in `fixed` or `bounds` must be positive.")
    require_enough_quotes(space, errors.pricer.market)
    held, lower, upper = (
        np.append(v[0], v[1:].clip(0) ** 2) for v in (space.fixed, space.lower, space.upper)
    )
    space = replace(space, fixed=held, lower=lower, upper=upper)
    found = judge(errors, space, _reverting_first(global_search(errors, space)))
    found.warnings += hull_white_warnings(errors.pricer, found)
    found.theta, found.covariance = _in_volatilities(found)
    found.rivals = [
        Rival(np.append(r.theta[0], np.sqrt(r.theta[1:])), r.loglik) for r in found.rivals
    ]
    return found, space


def _reverting_first(peaks: list[OptimiserResult]) -> list[OptimiserResult]:
    """Order `peaks` from the best, except that a positive speed wins a tie with a negative one."""
    tied = [peak for peak in peaks if peak.converged and peak.value >= _TIE * peaks[0].value]
    best = next((peak for peak in tied if peak.point[0] > 0), peaks[0])
    return [best, *(peak for peak in peaks if peak is not best)]


def _in_volatilities(found: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """Convert the estimates and covariance from each σ² to σ. A σ of 0 has no standard error."""
    theta = np.append(found.theta[0], np.sqrt(found.theta[1:]))
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = np.append(1, 1 / (2 * theta[1:]))
        covariance = np.where(found.covariance == 0, 0, found.covariance * np.outer(slopes, slopes))
    return theta, with_infinite_variances(covariance, np.isinf(covariance.diagonal()))
