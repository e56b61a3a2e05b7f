"""Exact prices where the rate and its integral I are jointly normal.

A bond is then worth exp(-E[I] + Var[I]/2), and an option on it follows Black's formula.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.pricing.models.dynamics import Formulas, lognormal_odds
from numeric.pricing.models.term_structure import JointStep, TermStructure


class Moments(NamedTuple):
    """The moments of the rate r' after a span, and of its integral I, from a rate r.

    E[r'] = decay*r + shift and E[I] = duration*r + accrual.
    """

    decay: np.ndarray
    duration: np.ndarray
    shift: np.ndarray
    accrual: np.ndarray
    rate_variance: np.ndarray
    covariance: np.ndarray
    integral_variance: np.ndarray


class Gaussian(Formulas):
    """The prices that follow from the moments of one rate."""

    @abstractmethod
    def moments(self, starts: np.ndarray | float, ends: np.ndarray) -> Moments:
        """Return the moments over each span. The arguments broadcast together."""

    def log_bond_terms(
        self, starts: np.ndarray | float, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B, where a bond due at the end is worth exp(A - B r) at the start."""
        span = self.moments(starts, ends)
        return span.integral_variance / 2 - span.accrual, span.duration

    def deviations(self, start: float, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        """Return the deviation of each bond's log price at its expiry, as seen from `start`."""
        early, late = np.broadcast_arrays(expiries, maturities)
        both = self.moments(np.array([np.full(early.shape, start), early]), np.array([early, late]))
        return np.sqrt(both.rate_variance[0]) * both.duration[1]

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        constant, duration = self.log_bond_terms(0.0, maturity)
        return constant - duration * r0

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        due = np.array(expiry)
        forward = self.log_bond(r0, maturity) - self.log_bond(r0, due)
        return lognormal_odds(sign, forward - np.log(strike), self.deviations(0.0, due, maturity))

    def term_structure(self, r0: np.ndarray) -> TermStructure:
        return _OneFactor(self, r0.reshape(-1))


@dataclass(frozen=True, eq=False)
class _OneFactor(TermStructure):
    """The term structure whose only factor is the short rate."""

    rate: Gaussian
    state: np.ndarray

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return factors[..., 0]

    def step(self, starts: np.ndarray | float, ends: np.ndarray) -> JointStep:
        span = self.rate.moments(starts, ends)
        spread = [[span.rate_variance, span.covariance], [span.covariance, span.integral_variance]]
        return JointStep(
            np.stack([span.shift, span.accrual], axis=-1),
            np.stack([span.decay, span.duration], axis=-1)[..., None],
            np.moveaxis(np.array(spread), (0, 1), (-2, -1)),
        )

    def log_bond_terms(
        self, starts: np.ndarray | float, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        constant, duration = self.rate.log_bond_terms(starts, ends)
        return constant, duration[..., None]

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        return self.rate.log_bond(self.state[0], maturities)

    def exposures(self, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        return self.rate.deviations(0.0, expiries, maturities)[..., None]
