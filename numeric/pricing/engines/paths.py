"""What scenarios need of a model, and how a Gaussian term structure gives it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from numeric.pricing.engines.sampling import Sampling
from numeric.pricing.models.term_structure import TermStructure
from numeric.processes.matrices import square_root


class PathModel(Protocol):
    """A model whose paths can be drawn. Factors have the axes (time, path, factor)."""

    @property
    def stepping(self) -> str:
        """The words for the steps in a summary, such as "exact steps"."""

    def draw(
        self, times: np.ndarray, sampling: Sampling, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the factors at `times`, which start at 0, and the integral of the rate so far."""

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Return the short rate by time and path."""

    def log_bonds(self, times: np.ndarray, factors: np.ndarray, due: np.ndarray) -> np.ndarray:
        """Return, by time and path, the log price of the bond that is `due` at a time from today.

        `times` and `due` have one length. A time may repeat, and a bond may be due at its time.
        """

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        """Return the log of today's bond prices."""

    def log_variance(self, times: np.ndarray, due: np.ndarray) -> np.ndarray | None:
        """Return each discounted log bond's variance if it is linear in the shocks, else None."""


@dataclass(frozen=True, eq=False)
class GaussianPaths:
    """The paths of a Gaussian term structure, with each step drawn from its exact law."""

    structure: TermStructure
    stepping: str = "exact steps"

    def draw(
        self, times: np.ndarray, sampling: Sampling, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        width = len(self.structure.state) + 1
        states = np.zeros((len(times), sampling.paths, width))
        states[0, :, :-1] = self.structure.state
        intercepts, loadings, covariances = self.structure.step(times[:-1], times[1:])
        roots = square_root(covariances)
        if sampling.is_ordered:
            roots = self._rotated(roots, times)
        for i, shocks in enumerate(sampling.shocks(len(roots), width, random)):
            states[i + 1] = intercepts[i] + states[i, :, :-1] @ loadings[i].T + shocks @ roots[i].T
        return states[..., :-1], states[..., -1].cumsum(axis=0)

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return self.structure.short_rate(factors)

    def log_bonds(self, times: np.ndarray, factors: np.ndarray, due: np.ndarray) -> np.ndarray:
        constant, durations = self.structure.log_bond_terms(times, due)
        return constant[:, None] - (factors @ durations[..., None])[..., 0]

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        return self.structure.log_discount(maturities)

    def log_variance(self, times: np.ndarray, due: np.ndarray) -> np.ndarray:
        weights, covariance = (
            self._exposures(times, due),
            self.structure.step(0.0, times).covariance,
        )
        return np.einsum("ti,tij,tj->t", weights, covariance, weights)

    def _exposures(self, times: np.ndarray, due: np.ndarray) -> np.ndarray:
        """Return minus the slopes of a discounted log bond in the factors and in the integral."""
        durations = self.structure.log_bond_terms(times, due)[1]
        return np.column_stack([durations, np.ones(len(times))])

    def _rotated(self, roots: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Rotate the roots so that only a step's first normal moves the last discount factor."""
        exposures = self._exposures(times[1:], times[-1:])
        columns = np.concatenate([roots.mT @ exposures[..., None], roots.mT], axis=-1)
        rotations, triangles = np.linalg.qr(columns)
        # A normal must push the same way in every step, or the components would cancel.
        signs = np.copysign(1, np.diagonal(triangles, axis1=1, axis2=2))
        return roots @ (rotations * signs[:, None])
