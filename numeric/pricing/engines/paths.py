"""What scenarios need of a model, and how a Gaussian or a one-factor model gives it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from numeric.errors import InputError
from numeric.pricing.engines.base import Engine
from numeric.pricing.engines.pde.engine import Pde
from numeric.pricing.engines.platen import MAX_STEPS, Platen, default_steps
from numeric.pricing.engines.sampling import Sampling
from numeric.pricing.models.term_structure import TermStructure
from numeric.processes.matrices import square_root

#: So many substeps times paths take a few minutes. Sobol shocks are held at once, in 800 MB.
_MOST_SHOCKS = {False: 2 * 10**9, True: 10**8}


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
        return self.structure.short_rate(times[:, None], factors)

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


@dataclass(frozen=True, eq=False)
class SteppedPaths:
    """The paths of any one-factor model by Platen's scheme, with bond prices from its `pde`.

    `today` gives today's bond prices. By default the `steps_per_year` suit the model's speed.
    """

    pde: Pde
    today: Engine
    steps_per_year: int | None = None
    _phis: dict[float, Callable[[np.ndarray], np.ndarray]] = field(default_factory=dict)

    @property
    def stepping(self) -> str:
        return f"steps in {self._rate} substeps a year"

    def draw(
        self, times: np.ndarray, sampling: Sampling, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        equation, parts = self.pde.equation, math.ceil(np.diff(times).max() * self._rate - 1e-9)
        count = parts * (len(times) - 1)
        if count > MAX_STEPS or count * sampling.paths > _MOST_SHOCKS[sampling.is_ordered]:
            raise InputError(
                f"This takes {count:,} substeps for each of {sampling.paths:,} paths, which is too "
                "many. Ask for fewer `paths` or a shorter `horizon`."
            )
        with np.errstate(all="ignore"):
            scheme = Platen(equation, self.pde.phi_of_steps(times, parts), random)
        fine = np.interp(np.arange(count + 1) / parts, np.arange(len(times)), times)
        states, integrals = np.zeros((2, len(times), sampling.paths))
        states[0] = self.pde.state
        state, integral = states[0].copy(), integrals[0].copy()
        for i, shocks in enumerate(sampling.shocks(count, 1, random)):
            noise = shocks[:, 0] * math.sqrt(fine[i + 1] - fine[i])
            scheme.step_with_jumps(state, integral, fine[i], fine[i + 1], noise)
            if (i + 1) % parts == 0:
                states[(i + 1) // parts], integrals[(i + 1) // parts] = state, integral
        return np.clip(states, equation.floor, np.inf)[..., None], integrals

    def short_rate(self, times: np.ndarray, factors: np.ndarray) -> np.ndarray:
        equation, when = self.pde.equation, times[:, None]
        rates = equation.short_rate(factors[..., 0], self._phi(times[-1])(when), when)
        if equation.curve:  # φ is known best in the middle of a step.
            return np.where(when == 0, equation.curve.short_rate, rates)
        return rates

    def log_bonds(self, times: np.ndarray, factors: np.ndarray, due: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.pde.log_bonds(times, factors[..., 0], due)

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.today.log_discount(maturities)

    def log_variance(self, times: np.ndarray, due: np.ndarray) -> None:
        return None

    @property
    def _rate(self) -> int:
        return self.steps_per_year or default_steps(self.pde.equation, self.pde.state)

    def _phi(self, horizon: float) -> Callable[[np.ndarray], np.ndarray]:
        if horizon not in self._phis:
            with np.errstate(all="ignore"):
                self._phis[horizon] = self.pde.phi(horizon)
        return self._phis[horizon]
