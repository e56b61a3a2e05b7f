"""The numerical density as a transition method, for any scalar model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from numeric.processes.process import Process, scalar_steps
from numeric.transitions.base import Transition
from numeric.transitions.numerical.refinement import Refinement

#: The accuracy that is promised for a log density.
TOLERANCE = Transition.tolerance
#: Meshes are reused until the volatility at a step's ends changes by this share, or the drift over
#: the step by twice this share of a standard deviation. Their error changes less than threefold.
_NEAR = 0.02
#: The meshes of this many blocks of steps are cached, which covers a million steps.
_KEPT = 256


@dataclass(frozen=True)
class _Plan:
    """Which steps are solved numerically, and on what meshes, near the given `coefficients`."""

    coefficients: np.ndarray
    positions: np.ndarray
    refinement: Refinement


class NumericalTransition(Transition):
    """Solves the forward equation around each step, to 1e-4 in the log density.

    The meshes are kept while the parameters move little, so differences of the gradient are
    smooth. A floor reflects where it can, unless the drift vanishes at it; otherwise it absorbs.
    """

    refusal = (
        "The numerical density is for one rate, or for states that are independent of each other. "
        "Leave `method` out."
    )
    is_numerical = True

    def __init__(self, process: Process, order: Any = None) -> None:
        super().__init__(process)
        self._plans: dict[int, _Plan] = {}

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return process.scalar is not None

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        values = np.asarray(theta, float)
        rows = self._rows_elsewhere(steps, theta, with_gradient)
        with np.errstate(all="ignore"):
            for these, block in steps.blocks():
                plan = self._plan(block, values)
                rows[:, these.start + plan.positions] = plan.refinement.rows(values, with_gradient)
        return rows

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            blocks = scalar_steps(steps).blocks()
            found = [Refinement(self.process, part, theta, True) for _, part in blocks]
        # No test of residuals notices an error below a hundredth of a deviation.
        scores = [np.where(one.errors < 0.01, one.values, np.nan) for one in found]
        return np.concatenate(scores)[:, None]

    def errors(self, steps: Steps, theta: Sequence) -> tuple[np.ndarray, np.ndarray]:
        values = np.asarray(theta, float)
        with np.errstate(all="ignore"):
            plans = [(these.start, self._plan(block, values)) for these, block in steps.blocks()]
        return (
            np.concatenate([start + plan.positions for start, plan in plans]),
            np.concatenate([plan.refinement.errors for _, plan in plans]),
        )

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        return float(np.minimum(self.errors(steps, list(theta))[1], 100).sum())

    def numerical_steps(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return np.arange(steps.size)

    def _rows_elsewhere(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """Return `rows` for all steps. They need only be right where no mesh is used."""
        return np.full((1 + with_gradient * len(theta), steps.size), np.nan)

    def _plan(self, steps: Steps, theta: np.ndarray) -> _Plan:
        key = hash(np.array(steps.columns).tobytes())
        length = steps.t - steps.t0
        times = steps.t0 + length * np.array([[0.1], [0.9]])
        formulas, ends = (*self.process.drift, *self.process.volatility), [steps.x0, steps.x]
        coefficients = self.process.compiled(formulas)(theta, np.reshape(ends, (2, -1)), times)
        if (plan := self._plans.pop(key, None)) is not None:
            drift, sigma = abs(coefficients - plan.coefficients) / coefficients[1]
            near = (abs(sigma) <= _NEAR) & (abs(drift) * np.sqrt(length) <= 2 * _NEAR)
            plan = plan if near.all() and plan.refinement.serves(theta) else None
        if plan is None:
            positions = self.numerical_steps(steps, theta)
            refinement = Refinement(self.process, scalar_steps(steps).take(positions), theta.copy())
            plan = _Plan(coefficients, positions, refinement)
        self._plans[key] = plan
        if len(self._plans) > _KEPT:
            del self._plans[next(iter(self._plans))]
        return plan
