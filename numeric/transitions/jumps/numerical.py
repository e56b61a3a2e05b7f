"""The numerical density of one rate with jumps, alone or only where the series falls short."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps.limits import impossible_steps
from expansions.jumps.series import jump_series
from numeric.processes.process import Process, middle
from numeric.transitions.expansion import feels_floor
from numeric.transitions.jumps.base import TOLERANCE, JumpTransition
from numeric.transitions.jumps.expansion import JumpExpansionTransition
from numeric.transitions.jumps.spectral import MOST_POINTS, Mesh, first_meshes

#: A plan is kept until a coefficient changes by this share of its mean size, which changes its
#: errors less than twofold. The drift is measured against the noise of a step.
_NEAR = 0.05
#: The plans of this many sets of steps are kept.
_KEPT = 8
#: A mesh is refined at most this often.
_REFINEMENTS = 4


@dataclass(frozen=True)
class _Plan:
    """How each step is solved near these `coefficients`.

    `orders` has the order of the series for each step, or 0 for one that has a mesh instead.
    """

    coefficients: np.ndarray
    orders: np.ndarray
    meshes: list[Mesh | None]
    errors: np.ndarray


class NumericalJumpTransition(JumpTransition):
    """Solves the forward equation around each step, to 1e-3 in the log density."""

    refusal = "The numerical density is for one rate. Leave `method` out."
    is_numerical = True

    def __init__(self, process: Process, order: Any = None) -> None:
        super().__init__(process)
        self._plans: dict[int, _Plan] = {}

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return process.scalar is not None

    def _rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        values, model = np.asarray(theta, float), self.process.model
        rows = np.full((1 + len(values) * with_gradient, steps.size), np.nan)
        if impossible_steps(model, steps, values).any():
            return rows
        with np.errstate(all="ignore"):
            plan = self._plan(steps, values)
            for order in np.unique(plan.orders[plan.orders > 0]).tolist():
                these, what = plan.orders == order, "scores" if with_gradient else "value"
                rows[:, these] = jump_series(model, order).rows(what, steps.take(these), theta)
            for i, mesh in zip(np.flatnonzero(plan.orders == 0), plan.meshes, strict=True):
                rows[:, i] = mesh.row(self.process, values, with_gradient) if mesh else np.nan
        return rows

    def errors(self, steps: Steps, theta: Sequence) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            plan = self._plan(steps, np.asarray(theta, float))
        return np.flatnonzero(plan.orders == 0), plan.errors

    def numerical_steps(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return np.flatnonzero(self._orders(steps, theta) == 0)

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        return float(np.minimum(self.errors(steps, list(theta))[1], 100).sum())

    def _orders(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return np.zeros(steps.size, int)

    def _plan(self, steps: Steps, theta: np.ndarray) -> _Plan:
        own, key = self.exponent, hash(np.array(steps.columns).tobytes())
        now = own.coefficients(theta, steps.x0[:, 0], *[middle(steps)] * 2)
        sizes = abs(now)
        sizes[own.drift] += np.sqrt(now[own.covariance[0]] / (steps.t - steps.t0))
        sizes[own.mean] += np.sqrt(now[own.variance])
        plan = self._plans.pop(key, None)
        if plan is None or not (abs(now - plan.coefficients) <= _NEAR * sizes).all():
            orders = self._orders(steps, theta)
            rest = steps.take(orders == 0)
            meshes = first_meshes(self.process, rest, theta) if rest.size else []
            settled = [_settled(mesh, self.process, theta) for mesh in meshes]
            errors = np.array([error for _, error in settled])
            plan = _Plan(now, orders, [mesh for mesh, _ in settled], errors)
        self._plans[key] = plan
        if len(self._plans) > _KEPT:
            del self._plans[next(iter(self._plans))]
        return plan


class HybridJumpTransition(NumericalJumpTransition):
    """Gives each step the series of order 1 or 2 if that is enough, and else a mesh."""

    refusal = "The hybrid method needs one rate that the expansion can take. Leave `method` out."
    order = 2

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return super().applies_to(process) and JumpExpansionTransition.applies_to(process)

    def _orders(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                third, fourth = jump_series(self.process.model, 2).rows("sizes", steps, list(theta))
        except ModelError:  # A step has so many set jumps that its series is too long.
            return super()._orders(steps, theta)
        # The last term can be small by accident, so the one before must be small too.
        holds = (fourth < TOLERANCE / 3) & (third < 3 * TOLERANCE)
        holds &= ~feels_floor(self.process, steps, theta)
        return np.where(holds, np.where(third + fourth < TOLERANCE / 20, 1, 2), 0)


def _settled(mesh: Mesh | None, process: Process, theta: np.ndarray) -> tuple[Mesh | None, float]:
    """Refine `mesh` until the next one agrees with it, and return it with their difference."""
    if mesh is None:
        return None, np.inf
    best, value = (mesh, np.inf), mesh.row(process, theta, False)[0]
    for _ in range(_REFINEMENTS):
        if (finer := mesh.refined()).points > MOST_POINTS:
            break
        error = abs((next_value := finer.row(process, theta, False)[0]) - value)
        if error < TOLERANCE / 5:
            return mesh, error
        # The finer mesh is the better one, but only the error of the coarser is known.
        best = (finer, error) if error < best[1] else best
        mesh, value = finer, next_value
    return best
