"""The closed forms of Cox, Ingersoll and Ross, for a rate that may be shifted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from numeric.pricing.dynamics import Formulas


@dataclass(frozen=True)
class SquareRoot(Formulas):
    """With v = r - floor, dv = (intercept - speed*v) ds + sigma sqrt(v) dW."""

    speed: float
    intercept: float
    sigma: float
    floor: float

    @property
    def _root(self) -> float:
        """Either root of speed² + 2σ² will do; with the sign of the speed nothing cancels."""
        return math.copysign(math.hypot(self.speed, math.sqrt(2) * self.sigma), self.speed)

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        constant, duration = self._exponent(maturity)
        return constant - duration * (r0 - self.floor)

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        from scipy.stats import ncx2

        constant, duration = self._exponent(maturity - expiry)
        critical = (constant - np.log(strike)) / duration
        root, variance = self._root, self.sigma**2
        early, late = (2 / (variance * expiry * exprel(s * root * expiry)) for s in (1, -1))
        weight = early + (self.speed + root) / variance + np.array([duration, 0 * duration])
        odds = (ncx2.cdf if sign > 0 else ncx2.sf)(
            2 * critical * weight,
            max(4 * self.intercept / variance, 1e-14),  # SciPy has no χ² of dimension 0.
            2 * early * late * (r0 - self.floor) / weight,
        )
        return odds[0], odds[1]

    def _exponent(self, term: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and B, where a bond with `term` years to run is worth exp(A - B v)."""
        root = self._root
        gap = self.sigma**2 / (root + self.speed)  # Half of root - speed.
        reach = term * exprel(-root * term)
        area = 2 * (gap * term + np.log1p(-gap * reach)) / self.sigma**2
        return -self.intercept * area - self.floor * term, reach / (1 - gap * reach)
