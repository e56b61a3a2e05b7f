"""The rate under the pricing measure: in decimals, with time in years from today."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from expansions.errors import ModelError
from numeric.errors import InputError
from numeric.pricing.models.jumps import RateJumps
from numeric.pricing.models.term_structure import TermStructure

#: A function of the rate, the time and a time inside the step (which picks the branch at a break)
#: that returns the drift and the volatility.
Motion = Callable[[np.ndarray, float, float], np.ndarray]
#: A function that returns the times before a horizon at which a coefficient has a break or a kink.
Breaks = Callable[[float], np.ndarray]


def lognormal_odds(
    sign: int, moneyness: np.ndarray, deviation: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Black's two probabilities of exercise, for `moneyness` = log(forward / strike)."""
    centre = moneyness / np.maximum(deviation, 1e-300)
    return ndtr(sign * (centre + deviation / 2)), ndtr(sign * (centre - deviation / 2))


class Formulas(ABC):
    """Exact prices. The arguments are checked arrays that broadcast together."""

    @abstractmethod
    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        """Return the log of the price of a zero-coupon bond that pays 1."""

    @abstractmethod
    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the exercise probabilities under the forward measures of maturity and expiry.

        `expiry` must be positive.
        """

    def term_structure(self, r0: np.ndarray) -> TermStructure | None:
        """Return the term structure from `r0` if the model is Gaussian, else None."""
        return None

    def option(
        self,
        r0: np.ndarray,
        sign: int,
        strike: np.ndarray,
        expiry: np.ndarray,
        maturity: np.ndarray,
    ) -> np.ndarray:
        """Return a European call (`sign` 1) or put (-1) on a bond."""
        r0, strike, expiry, maturity = np.broadcast_arrays(r0, strike, expiry, maturity)
        bond = np.exp(self.log_bond(r0, maturity))
        cash = strike * np.exp(self.log_bond(r0, expiry))
        odds = np.ones((2, *bond.shape))  # If the payoff is certain, max(·, 0) below decides.
        open_ = (expiry > 0) & (expiry < maturity)
        for time in np.unique(expiry[open_]):
            at = open_ & (expiry == time)
            odds[:, at] = self.exercise_odds(r0[at], sign, strike[at], time, maturity[at])
        return np.maximum(sign * (bond * odds[0] - cash * odds[1]), 0) + 0.0


@dataclass(frozen=True)
class Equation:
    """The stochastic differential equation of a single rate, which stays above `floor`."""

    motion: Motion
    breaks: Breaks
    floor: float | None = None
    jumps: RateJumps | None = None


@dataclass(frozen=True)
class Dynamics:
    """The rate from `r0` on: its equation unless it has several factors, and any exact prices."""

    r0: np.ndarray
    equation: Equation | None
    formulas: Formulas | None

    def term_structure(self) -> TermStructure:
        """Return the term structure, which only a Gaussian model has."""
        structure = None if self.formulas is None else self.formulas.term_structure(self.r0)
        if self.equation and self.equation.jumps:
            raise ModelError(
                "Swaptions, caps and risk-neutral scenarios rest on the bond prices of a Gaussian "
                "model, which do not hold with jumps. Leave the jumps out, or price bonds and "
                "their options by Monte Carlo."
            )
        if structure is None:
            raise ModelError(
                "Swaptions, caps and risk-neutral scenarios need a Gaussian model: one whose drift "
                "is linear in the rate and whose volatility is free of it."
            )
        if self.r0.ndim:
            raise InputError("Give one `r0`, not several.")
        return structure
