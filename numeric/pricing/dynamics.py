"""The rate under the pricing measure: in decimals, with time in years from today."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

#: (rate, time, a time inside the step, which picks the branch) -> drift and volatility.
Motion = Callable[[np.ndarray, float, float], np.ndarray]
#: A horizon -> the times before it at which a coefficient jumps or bends.
Breaks = Callable[[float], np.ndarray]


def lognormal_odds(
    sign: int, moneyness: np.ndarray, deviation: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Black's two chances of exercise. `moneyness` is the log of the forward over the strike."""
    centre = moneyness / np.maximum(deviation, 1e-300)
    return ndtr(sign * (centre + deviation / 2)), ndtr(sign * (centre - deviation / 2))


class Formulas(ABC):
    """Exact prices. The arguments are checked arrays that broadcast together."""

    @abstractmethod
    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        """The log of the price of a zero-coupon bond that pays 1."""

    @abstractmethod
    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The chance of exercise with the bond, and with that due at `expiry` > 0, as numéraire."""

    def option(
        self,
        r0: np.ndarray,
        sign: int,
        strike: np.ndarray,
        expiry: np.ndarray,
        maturity: np.ndarray,
    ) -> np.ndarray:
        """A European call (`sign` 1) or put (-1) on a bond."""
        r0, strike, expiry, maturity = np.broadcast_arrays(r0, strike, expiry, maturity)
        bond = np.exp(self.log_bond(r0, maturity))
        cash = strike * np.exp(self.log_bond(r0, expiry))
        odds = np.ones((2, *bond.shape))  # Where nothing is left to chance, max(·, 0) decides.
        open_ = (expiry > 0) & (expiry < maturity)
        for time in np.unique(expiry[open_]):
            at = open_ & (expiry == time)
            odds[:, at] = self.exercise_odds(r0[at], sign, strike[at], time, maturity[at])
        return np.maximum(sign * (bond * odds[0] - cash * odds[1]), 0) + 0.0


@dataclass(frozen=True)
class Dynamics:
    """How the rate moves from `r0`, staying above `floor`, and its exact prices if it has any."""

    r0: np.ndarray
    motion: Motion
    breaks: Breaks
    floor: float | None
    formulas: Formulas | None
