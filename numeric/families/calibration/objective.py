"""The squared errors of the quotes, as an objective for the estimation core."""

from typing import Protocol

import numpy as np

from numeric.errors import EstimationError, RatefitError
from numeric.estimation.least_squares import LeastSquares
from numeric.families.calibration.market import Market

ERRORS = {
    "relative-price": "relative errors in price",
    "price": "errors in price",
    "vol": "errors in volatility",
}
#: Errors are counted in this share of a typical quote, which is about as closely as markets quote.
QUOTE_ERROR = 0.01
#: A forward difference of this relative size suits values that are good to about twelve digits.
_NUDGE = 1e-6
#: A parameter nearer 0 than this is nudged as if it had this size, a small one for a volatility.
_SMALL = 1e-3


class Pricer(Protocol):
    """A model's values of the options in a market."""

    @property
    def market(self) -> Market:
        """The options that are valued."""

    def time_values(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Return each quote's time value, and a row of derivatives for each parameter or None."""


class SquaredErrors(LeastSquares):
    """The weighted errors of a model's prices or volatilities, in `QUOTE_ERROR` of a quote.

    Every quote of the pricer's market must have a positive weight, as in `Market.fitted`.
    """

    def __init__(self, pricer: Pricer, errors: str) -> None:
        self.pricer, self._in_vols, market = pricer, errors == "vol", pricer.market
        self.sizes = market.vols if self._in_vols else market.prices
        typical = np.average(self.sizes, weights=market.weights)
        units = QUOTE_ERROR * (self.sizes if errors == "relative-price" else typical)
        # Only the ratios of the weights count, so their scale leaves the standard errors alone.
        self.units = units / np.sqrt(market.weights / market.weights.mean())

    def residuals(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        market = self.pricer.market
        values, slopes = self.pricer.time_values(theta)
        if slopes is None:
            nudges = _NUDGE * np.maximum(abs(theta), _SMALL)
            moved = np.array([self.pricer.time_values(theta + row)[0] for row in np.diag(nudges)])
            slopes = (moved - values) / nudges[:, None]
        errors = values - market.time_values
        if self._in_vols:
            guess = market.vols * (1 + errors / market.prices).clip(0.1, 10)
            vols = market.convention.implied(market.options, values, guess)
            errors = vols - market.vols
            slopes = slopes / market.convention.time_values(market.options, vols)[1]
        return errors / self.units, slopes / self.units

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        return EstimationError(
            "The model gives these options no price or no volatility at any starting point. Check "
            "`fixed`, the strikes and the units of the quotes."
        )
