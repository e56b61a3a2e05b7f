"""Prices from a term structure of several factors, as a fit of yields has."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from numeric.errors import RatefitWarning
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.dynamics import Dynamics, Formulas, lognormal_odds
from numeric.pricing.models.term_structure import JointStep, TermStructure
from numeric.processes.linear import LinearSystem


@dataclass(frozen=True, eq=False)
class ConstantFactors(TermStructure):
    """The model r = level + Σ x, with risk-neutral dx = (drift - speeds·x) dt + noise.

    `covariance` is that of the noise in a year. A speed may be zero or negative.
    """

    state: np.ndarray
    level: float
    speeds: np.ndarray
    drift: np.ndarray
    covariance: np.ndarray

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return self.level + factors.sum(axis=-1)

    def step(self, starts: np.ndarray | float, ends: np.ndarray) -> JointStep:
        table = np.column_stack([-np.diag(self.speeds), self.drift, self.covariance])
        system = LinearSystem(
            lambda times: np.broadcast_to(table, (1, *times.shape, *table.shape)), True
        )
        starts, ends = np.broadcast_arrays(starts, ends)
        moments, positions = system.with_integral(self.level).moments(starts.ravel(), ends.ravel())
        return JointStep.of(moments.take(positions), ends.shape)


@dataclass(frozen=True, eq=False)
class FactorBasis(Basis):
    """A `structure` with its `name`, labelled `lines`, JSON `entries` and `warnings`."""

    structure: TermStructure
    name: str
    lines: dict[str, Any] = field(default_factory=dict)
    entries: dict[str, Any] = field(default_factory=dict)
    warnings: Sequence[RatefitWarning] = ()

    @property
    def dynamics(self) -> Dynamics:
        r0 = np.asarray(self.structure.short_rate(np.array(0.0), self.structure.state))
        return Dynamics(r0, None, FactorFormulas(self.structure))

    def title(self) -> str:
        return self.name

    def facts(self) -> dict[str, Any]:
        return {**self.lines, "Short rate": float(self.dynamics.r0)}

    def fields(self) -> dict[str, Any]:
        return {**self.entries, "r0": self.dynamics.r0, "factors": self.structure.state}

    def warnings_to(self, horizon: float) -> Sequence[RatefitWarning]:
        return self.warnings


@dataclass(frozen=True)
class FactorFormulas(Formulas):
    """Exact prices from a term structure. It holds today's factors, so `r0` is not used."""

    structure: TermStructure

    def log_bond(self, r0: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        return self.structure.log_discount(maturity)

    def exercise_odds(
        self, r0: np.ndarray, sign: int, strike: np.ndarray, expiry: float, maturity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        due = np.array(expiry)
        forward = self.log_bond(r0, maturity) - self.log_bond(r0, due)
        deviation = np.linalg.norm(self.structure.exposures(due, maturity), axis=-1)
        return lognormal_odds(sign, forward - np.log(strike), deviation)

    def term_structure(self, r0: np.ndarray) -> TermStructure:
        return self.structure
