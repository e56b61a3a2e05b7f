"""The closed forms of Cox, Ingersoll and Ross, for a rate that may be shifted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from numeric import noncentral
from numeric.pricing.models.dynamics import Formulas, lognormal_odds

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
        constant, duration = self._exponent(maturity)
        return constant - duration * (r0 - self.floor)

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        constant, duration = self._exponent(maturity - expiry)
        critical = (constant - np.log(strike)) / duration
        root, variance = self._root, self.sigma**2
        early, late = (2 / (variance * expiry * exprel(s * root * expiry)) for s in (1, -1))
        weight = early + (self.speed + root) / variance + np.array([duration, 0 * duration])
        dimension = 4 * self.intercept / variance
        centre = 2 * early * late * (r0 - self.floor) / weight
        odds = (noncentral.cdf if sign > 0 else noncentral.sf)(
            2 * critical * weight, dimension, centre
        )
        forward = self.log_bond(r0, maturity) - self.log_bond(r0, np.array(expiry))
        deviation = duration * np.sqrt(dimension / 2 + centre[1]) / weight[1]
        normal = lognormal_odds(sign, forward - np.log(strike), deviation)
        odds = np.where(dimension + centre[1] > _AS_GOOD_AS_NORMAL, normal, odds)
        return odds[0], odds[1]

    def _exponent(self, term: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B, where a bond with `term` years to run is worth exp(A - B v)."""
        root = self._root
        gap = self.sigma**2 / (root + self.speed)  # This is (root - speed) / 2.
        reach = term * exprel(-root * term)
        area = 2 * (gap * term + np.log1p(-gap * reach)) / self.sigma**2
        return -self.intercept * area - self.floor * term, reach / (1 - gap * reach)
