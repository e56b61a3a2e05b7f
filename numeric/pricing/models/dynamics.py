"""The rate under the pricing measure: in decimals, with time in years from today."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from numeric.errors import InputError
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.jumps import RateJumps
from numeric.pricing.models.rate_formula import RateFormula
from numeric.pricing.models.term_structure import TermStructure

#: A function of the state, the time and a time inside the step (which picks the branch at a break)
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

    def unshifted(self, r0: np.ndarray) -> tuple["Formulas", np.ndarray]:
        """Return the formulas before any shift to a curve, and their own short rate today."""
        return self, r0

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
    """The stochastic differential equation of one state, which stays above `floor`.

    The state is the short rate, unless there is a formula for the `rate`. Its value today is then
    `state`. An equation `is_stepwise` if its coefficients change in time only at its breaks.
    """

    motion: Motion
    breaks: Breaks
    floor: float | None = None
    jumps: RateJumps | None = None
    is_stepwise: bool = False
    rate: RateFormula | None = None
    state: float | None = None

    @property
    def curve(self) -> Curve | None:
        """The curve that φ must reprice, if the rate has a φ."""
        return self.rate.curve if self.rate else None

    def short_rate(self, states: np.ndarray, phi: Any, times: Any) -> np.ndarray:
        """Return the short rate. A state below the floor counts as on it."""
        states = np.clip(states, self.floor, np.inf)
        return self.rate.with_slope(states, phi, times)[0] if self.rate else states


@dataclass(frozen=True)
class Dynamics:
    """The rate from `r0` on: its equation unless it has several factors, and any exact prices."""

    r0: np.ndarray
    equation: Equation | None
    formulas: Formulas | None

    @property
    def one_rate(self) -> np.ndarray:
        """The short rate today, or an error if there are several."""
        if self.r0.ndim:
            raise InputError("Give one `r0`, not several.")
        return self.r0

    @property
    def state(self) -> float:
        """The state of the equation today."""
        state = self.equation.state if self.equation else None
        return float(self.one_rate) if state is None else state

    @property
    def term_structure(self) -> TermStructure | None:
        """The term structure, if the model is Gaussian."""
        return None if self.formulas is None else self.formulas.term_structure(self.one_rate)
