"""Prices from a term structure of several factors, as a fit of yields has."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from numeric.errors import RatefitWarning
from numeric.pricing.basis import Basis
from numeric.pricing.dynamics import Dynamics, Formulas, lognormal_odds
from numeric.pricing.term_structure import JointStep, TermStructure
from numeric.quadrature import PanelRule

_RULE = PanelRule(16)
#: Panels that halve towards 0 integrate exp(-cu) over [0, 1] to rounding for c up to a million.
_EDGES = np.r_[0, 2.0 ** np.arange(-16, 1)]
_NODES = _RULE.times(_EDGES[:-1], np.diff(_EDGES)).ravel()
_WEIGHTS = np.outer(_RULE.weights, np.diff(_EDGES)).ravel()


@dataclass(frozen=True, eq=False)
class ConstantFactors(TermStructure):
    """r = level + Σ x, where dx = (drift - speeds·x) dt + noise under the pricing measure.

    `covariance` is that of the noise in a year. A speed may be zero or negative.
    """

    state: np.ndarray
    level: float
    speeds: np.ndarray
    drift: np.ndarray
    covariance: np.ndarray

    def short_rate(self, factors: np.ndarray) -> np.ndarray:
        return self.level + factors.sum(axis=-1)

    def step(self, starts: np.ndarray | float, ends: np.ndarray) -> JointStep:
        lengths, which = np.unique(ends - starts, return_inverse=True)
        # The closed forms cancel at small speeds, so the response to a shock is integrated.
        response = self._response(lengths[:, None] * _NODES)
        weights = lengths[:, None] * _WEIGHTS
        intercept = np.einsum("ln,lni->li", weights, response @ self.drift)
        intercept[:, -1] += self.level * lengths
        spread = np.einsum("ln,lnij->lij", weights, response @ self.covariance @ response.mT)
        return JointStep(intercept[which], self._response(lengths)[which], spread[which])

    def _response(self, lengths: np.ndarray) -> np.ndarray:
        """What a unit more of each factor adds, so much later, to the factors and the integral."""
        from scipy.special import exprel

        lengths = lengths[..., None, None]
        exponents = -self.speeds * lengths
        kept = np.exp(exponents) * np.eye(len(self.speeds))
        return np.concatenate([kept, lengths * exprel(exponents)], axis=-2)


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
        r0 = np.asarray(self.structure.short_rate(self.structure.state))
        return Dynamics(r0, None, _FactorFormulas(self.structure))

    def title(self) -> str:
        return self.name

    def facts(self) -> dict[str, Any]:
        return {**self.lines, "Short rate": float(self.dynamics.r0)}

    def fields(self) -> dict[str, Any]:
        return {**self.entries, "r0": self.dynamics.r0, "factors": self.structure.state}

    def warnings_to(self, horizon: float) -> Sequence[RatefitWarning]:
        return self.warnings


@dataclass(frozen=True)
class _FactorFormulas(Formulas):
    """The structure holds today's factors, so `r0` is not used."""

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
