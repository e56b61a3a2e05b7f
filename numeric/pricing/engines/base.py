"""What an engine offers: the prices of each instrument under one model, with their errors."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from expansions.errors import ModelError
from numeric.errors import PricingWarning, RatefitWarning
from numeric.pricing.instruments.bond_options import Options
from numeric.pricing.instruments.rate_options import RateOptions

#: Prices are good to this share of the notional, or else they come with a warning.
ACCURACY = 1e-6


class Priced(NamedTuple):
    """Prices, and an estimate of the absolute numerical error of each."""

    values: np.ndarray
    errors: np.ndarray

    @classmethod
    def exactly(cls, values: np.ndarray) -> "Priced":
        return cls(values, np.zeros(values.shape))


class Engine(ABC):
    """A way to find prices that is bound to one model and one state today."""

    #: The name by which users ask for the engine, and its name in a report.
    method: ClassVar[str]
    description: ClassVar[str]

    @abstractmethod
    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of today's bond prices, for an array of any shape."""

    def bonds(self, maturities: np.ndarray) -> Priced:
        """Return the prices of zero-coupon bonds."""
        return Priced.exactly(np.exp(self.log_discount(maturities)))

    @abstractmethod
    def bond_options(self, options: Options) -> Priced:
        """Return the prices of European options on zero-coupon bonds."""

    @abstractmethod
    def time_values(self, options: RateOptions) -> Priced:
        """Return the value of each swaption or cap above its intrinsic value."""

    def like(self, other: "Engine") -> "Engine":
        """Return the engine on the grid that `other` last used, so that differences are smooth."""
        return self


def accuracy_warnings(errors: np.ndarray | float) -> list[RatefitWarning]:
    """Warn if the finest grid leaves an error above `ACCURACY`."""
    if not (error := np.max(errors)) > ACCURACY:
        return []
    message = (
        f"A price may be off by {error:.1g} of the notional, since the finest grid did not reach "
        f"{ACCURACY:g}. Fewer dates, or a shorter time, need a less fine grid."
    )
    return [PricingWarning(message, "inexact-price")]


def require_finite(values: np.ndarray) -> np.ndarray:
    """Return `values`, or raise an error if one has overflowed."""
    if not np.isfinite(values).all():
        raise ModelError(
            "The price overflows, as when a negative speed or a growing volatility is carried "
            "far. Check the parameters, or take a shorter maturity."
        )
    return values
