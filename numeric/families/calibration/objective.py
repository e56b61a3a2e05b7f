"""The squared errors of the quotes, as an objective for the estimation core."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.errors import EstimationError, InputError, RatefitError, RatefitWarning
from numeric.estimation.least_squares import LeastSquares
from numeric.estimation.space import ParameterSpace
from numeric.families.calibration.market import Market
from numeric.pricing.on_curve import CurveModel

ERRORS = {
    "relative-price": "relative errors in price",
    "price": "errors in price",
    "vol": "errors in volatility",
}
#: Errors are counted in this share of a typical quote, which is about as closely as markets quote.
QUOTE_ERROR = 0.01


@dataclass(frozen=True, eq=False)
class Pricer(ABC):
    """A model's values of the options in `market`. A `stepwise` σ changes at each fitted expiry."""

    market: Market
    stepwise: bool

    @property
    @abstractmethod
    def title(self) -> str:
        """The name of the model."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The names of the parameters."""

    @property
    def breaks(self) -> np.ndarray:
        """The times at which a stepwise σ changes."""
        return self.market.fitted.steps if self.stepwise else np.empty(0)

    @abstractmethod
    def time_values(self, theta: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each quote's time value, and a row of slopes for each `free` search coordinate."""

    @abstractmethod
    def values_at(self, params: np.ndarray) -> np.ndarray:
        """Return each quote's time value at the parameters as users see them."""

    @abstractmethod
    def model(self, params: np.ndarray, warnings: list[RatefitWarning], title: str) -> CurveModel:
        """Return the model on its curve."""

    def fields(self) -> dict[str, Any]:
        """Return the entries of a saved file that say which model this is."""
        return {}


class SquaredErrors(LeastSquares):
    """The weighted errors of a model's prices or volatilities, in `QUOTE_ERROR` of a quote.

    Every quote of the pricer's market must have a positive weight, as in `Market.fitted`.
    """

    def __init__(self, pricer: Pricer, errors: str) -> None:
        self.pricer, self._in_vols, market = pricer, errors == "vol", pricer.market
        #: Only the slopes in the `free` parameters are needed.
        self.kind, self.free = errors, np.ones(len(pricer.names), bool)
        self.sizes = market.vols if self._in_vols else market.prices
        typical = np.average(self.sizes, weights=market.weights)
        units = QUOTE_ERROR * (self.sizes if errors == "relative-price" else typical)
        # Only the ratios of the weights count, so their scale leaves the standard errors alone.
        self.units = units / np.sqrt(market.weights / market.weights.mean())

    def residuals(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        market = self.pricer.market
        values, slopes = self.pricer.time_values(theta, self.free)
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


def require_enough_quotes(space: ParameterSpace, market: Market) -> None:
    """Refuse more free parameters than there are quotes."""
    if (free := int(space.free.sum())) > len(market.vols):
        raise InputError(
            f"There are {free} parameters but only {len(market.vols)} quotes to fit. Hold "
            f"{space.named(space.free)[0]} with `fixed`, or add quotes."
        )
