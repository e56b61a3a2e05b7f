"""A Gaussian term-structure model of any number of factors, under the pricing measure."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from numeric.processes.linear import Moments
from numeric.processes.matrices import square_root


class JointStep(NamedTuple):
    """The normal law of the n factors after a span and, last, of the integral of the rate over it.

    From the factors x its mean is ``intercept + loadings @ x``. The shapes are that of the spans,
    followed by (n + 1), (n + 1, n) and (n + 1, n + 1).
    """

    intercept: np.ndarray
    loadings: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, moments: Moments, shape: tuple[int, ...]) -> "JointStep":
        """Return the steps of a system that has the integral as its last state, in this `shape`."""
        decay, shift, covariance = (part[0].reshape(*shape, *part.shape[2:]) for part in moments)
        return cls(shift[..., 0], decay[..., :-1], covariance)


class TermStructure(ABC):
    """A Gaussian term structure, in years from today and decimals. `starts` and `ends` broadcast.

    Attributes
    ----------
    state : array
        The factors today.
    """

    state: np.ndarray

    @abstractmethod
    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Return the rate at these factors, which lie along the last axis. `times` broadcast."""

    @abstractmethod
    def step(self, starts: np.ndarray | float, ends: np.ndarray) -> JointStep:
        """Return the exact law over each span."""

    def log_bond_terms(
        self, starts: np.ndarray | float, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B, where a bond due at the end is worth exp(A - B·x) at the start."""
        intercept, loadings, covariance = self.step(starts, ends)
        return covariance[..., -1, -1] / 2 - intercept[..., -1], loadings[..., -1, :]

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of today's bond prices."""
        constant, durations = self.log_bond_terms(0.0, maturities)
        return constant - durations @ self.state

    def exposures(self, expiries: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        """Return minus the loadings of each log bond price at expiry on n independent normals."""
        spread = square_root(self.step(0.0, expiries).covariance[..., :-1, :-1])
        durations = self.log_bond_terms(expiries, maturities)[1]
        return (durations[..., None] * spread).sum(axis=-2)
