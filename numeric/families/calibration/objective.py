"""The squared errors of the quotes, as an objective for the estimation core.

The parameters here are the speed and each σ². In σ itself the errors would have no slope at 0,
which is where a quote that no σ can reach puts it.
"""

import numpy as np

from numeric.errors import EstimationError, RatefitError
from numeric.estimation.least_squares import LeastSquares
from numeric.estimation.objective import Starts
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.families.calibration.market import Market

ERRORS = {
    "relative-price": "relative errors in price",
    "price": "errors in price",
    "vol": "errors in volatility",
}
#: Errors are counted in this share of a typical quote, which is about as closely as markets quote.
QUOTE_ERROR = 0.01
#: The speeds that are tried as starts run from -0.3 to 3, in steps of about 0.01 near 0.
_SPEEDS = 0.1 * np.sinh(np.arange(-18, 42) / 10)
#: Above this speed the first-order prices may mislead, so more starts are tried.
_HIGH_SPEED = 0.3


class SquaredErrors(LeastSquares):
    """The errors of the model's prices or volatilities, in units of `QUOTE_ERROR` of a quote."""

    def __init__(self, market: Market, errors: str) -> None:
        self._market, self._in_vols = market, errors == "vol"
        sizes = market.vols if self._in_vols else market.prices
        self._unit = QUOTE_ERROR * (sizes if errors == "relative-price" else sizes.mean())
        self._weights = (sizes / self._unit) ** 2

    def residuals(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        market = self._market
        values, slopes = market.model_values(theta[0], theta[1:])
        errors = values - market.time_values
        if self._in_vols:
            guess = market.vols * (1 + errors / market.prices).clip(0.1, 10)
            vols = market.convention.implied(market.options, values, guess)
            errors = vols - market.vols
            slopes = slopes / market.convention.time_values(market.options, vols)[1]
        return errors / self._unit, slopes / self._unit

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
        market, options = self._market, self._market.options
        normal = market.vols
        if market.convention.quote == "black":
            middle = (options.forward + options.strike) / 2 + market.convention.shift
            normal = normal * options.average(middle)
        speeds = _SPEEDS if space.free[0] else space.fixed[:1]
        with np.errstate(all="ignore"):
            ratios = market.rough_vols(speeds) / normal
            sigmas = (ratios @ self._weights) / (ratios**2 @ self._weights)
            costs = np.nan_to_num((sigmas[:, None] * ratios - 1) ** 2 @ self._weights, nan=np.inf)
        (dips,) = np.nonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:]))
        guesses = np.column_stack([speeds, *[sigmas**2] * (len(space.names) - 1)])
        guesses = np.where(space.free, guesses, space.fixed)
        others = guesses[::10] if speeds[costs.argmin()] > _HIGH_SPEED else guesses[:0]
        return Starts(guesses[costs.argmin()], *guesses[dips + 1], *others)

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        return EstimationError(
            "The model gives these options no price or no volatility at any starting point. Check "
            "`fixed`, the strikes and the units of the quotes."
        )
