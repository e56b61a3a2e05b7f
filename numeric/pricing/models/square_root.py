"""The closed forms of Cox, Ingersoll and Ross, with any shift by a constant or to a curve."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr

from numeric import noncentral
from numeric.pricing.curves.curve import Curve
from numeric.pricing.models.dynamics import Formulas

#: Above this size n the χ² law is taken as normal. That costs a price 1/n, while the rounding of
#: the χ² law costs it 1e-16 √n.
_AS_GOOD_AS_NORMAL = 1e10


@dataclass(frozen=True)
class SquareRoot(Formulas):
    """The CIR model dv = (intercept - speed*v) ds + sigma sqrt(v) dW, with v = r - floor."""

    speed: float
    intercept: float
    sigma: float
    floor: float

    @property
    def _root(self) -> float:
        """The root of speed² + 2σ² that has the sign of the speed, so that nothing cancels."""
        return math.copysign(math.hypot(self.speed, math.sqrt(2) * self.sigma), self.speed)

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        constant, duration = self.exponent(maturity)
        return constant - duration * (r0 - self.floor)

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        constant, duration = self.exponent(maturity - expiry)
        critical = (constant - np.log(strike)) / duration
        odds = self.odds(r0, sign, critical, np.array(expiry), np.array([duration, 0 * duration]))
        return odds[0], odds[1]

    def odds(
        self,
        r0: np.ndarray,
        sign: int,
        critical: np.ndarray,
        expiry: np.ndarray,
        duration: np.ndarray,
    ) -> np.ndarray:
        """Return the chance that v ends below (`sign` 1) or above (-1) the `critical` value.

        It is under the forward measure of a bond that has this `duration` at the `expiry`.
        """
        root, variance = self._root, self.sigma**2
        early, late = (2 / (variance * expiry * exprel(s * root * expiry)) for s in (1, -1))
        plain, pull = early + (self.speed + root) / variance, 2 * early * late * (r0 - self.floor)
        weight, dimension = plain + duration, 4 * self.intercept / variance
        value, centre = np.broadcast_arrays(2 * critical * weight, pull / weight)
        odds = (noncentral.cdf if sign > 0 else noncentral.sf)(value, dimension, centre)
        # All durations share one score and so its rounding, which then cancels in a price.
        size, deviation = dimension + pull / plain, np.sqrt(dimension / 2 + pull / plain) / plain
        normal = ndtr(sign * ((critical - size / (2 * plain)) / deviation + duration * deviation))
        return np.where(size > _AS_GOOD_AS_NORMAL, normal, odds)

    def exponent(self, term: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B, where a bond with `term` years to run is worth exp(A - B v)."""
        root = self._root
        gap = self.sigma**2 / (root + self.speed)  # This is (root - speed) / 2.
        reach = term * exprel(-root * term)
        area = 2 * (gap * term + np.log1p(-gap * reach)) / self.sigma**2
        return -self.intercept * area - self.floor * term, reach / (1 - gap * reach)


@dataclass(frozen=True, eq=False)
class ShiftedFormulas(Formulas):
    """The formulas `own` from the rate `state`, plus the function of time that reprices `curve`."""

    own: Formulas
    state: np.ndarray
    curve: Curve

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        return self.curve.log_discount(maturity)

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        times = np.array(np.broadcast_arrays(expiry, maturity))
        before, after = self.own.log_bond(self.state, times) - self.curve.log_discount(times)
        return self.own.exercise_odds(
            self.state, sign, strike * np.exp(after - before), expiry, maturity
        )

    def unshifted(self, r0: np.ndarray) -> tuple[Formulas, np.ndarray]:
        return self.own, self.state
