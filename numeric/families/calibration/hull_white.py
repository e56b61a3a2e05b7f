"""Hull-White's values of the quoted options, and the starts of the search for its parameters.

The parameters here are the speed and each σ². In σ itself the errors would have no slope at 0,
which is where a quote that no σ can reach puts it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from numeric.estimation.objective import Starts
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.families.calibration.market import Market
from numeric.families.calibration.objective import SquaredErrors
from numeric.pricing.engines.jamshidian import one_factor
from numeric.processes.linear_shortcuts import duration, duration_slope

#: The speeds that are tried as starts run from -0.3 to 3, in steps of about 0.01 near 0.
_SPEEDS = 0.1 * np.sinh(np.arange(-18, 42) / 10)
#: Above this speed the first-order prices may mislead, so more starts are tried.
_HIGH_SPEED = 0.3


@dataclass(frozen=True, eq=False)
class HullWhitePricer:
    """The options of `market` under Hull-White. A `stepwise` σ changes at each fitted expiry."""

    market: Market
    stepwise: bool

    @cached_property
    def breaks(self) -> np.ndarray:
        """The times at which σ changes."""
        return np.unique(self.market.fitted.last_expiries)[:-1] if self.stepwise else np.empty(0)

    @property
    def names(self) -> list[str]:
        steps = [f"sigma{i}" for i in range(len(self.breaks) + 1)]
        return ["alpha", *(steps if self.stepwise else ["sigma"])]

    def time_values(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
        market, options = self.pricer.market, self.pricer.market.options
        normal = market.vols
        if market.convention.quote == "black":
            middle = (options.forward + options.strike) / 2 + market.convention.shift
            normal = normal * options.average(middle)
        weights = (self.sizes / self.units) ** 2
        speeds = _SPEEDS if space.free[0] else space.fixed[:1]
        with np.errstate(all="ignore"):
            ratios = self.pricer.rough_vols(speeds) / normal
            sigmas = (ratios @ weights) / (ratios**2 @ weights)
            costs = np.nan_to_num((sigmas[:, None] * ratios - 1) ** 2 @ weights, nan=np.inf)
        (dips,) = np.nonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:]))
        guesses = np.column_stack([speeds, *[sigmas**2] * (len(space.names) - 1)])
        guesses = np.where(space.free, guesses, space.fixed)
        others = guesses[::10] if speeds[costs.argmin()] > _HIGH_SPEED else guesses[:0]
        return Starts(guesses[costs.argmin()], *guesses[dips + 1], *others)
