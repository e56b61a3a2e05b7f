"""The numerical density of one rate with jumps, alone or only where the series falls short."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps.limits import impossible_steps
from expansions.jumps.series import jump_series
from numeric.processes.process import Process
from numeric.transitions.expansion import feels_floor
from numeric.transitions.jumps.base import TOLERANCE, JumpTransition
from numeric.transitions.jumps.expansion import JumpExpansionTransition
from numeric.transitions.jumps.spectral import MOST_POINTS, Mesh, first_meshes

#: By order, the largest sizes of the last two terms, in tolerances, at which the series is used.
#: Each term is then about a tenth of the one before, so the rest lies well within the tolerance.
_SMALL = {1: (20, 0.4), 2: (10, 0.8)}
#: A mesh is refined at most this often.
_REFINEMENTS = 4


@dataclass(frozen=True)
class _Plan:
    """How each step is solved.

    `orders` has the order of the series for each step, or 0 for one that has a mesh instead. A step
    on which no mesh settles has None.
    """

    orders: np.ndarray
    meshes: list[Mesh | None]
    errors: np.ndarray


class NumericalJumpTransition(JumpTransition):
    """Solves the forward equation around each step, to 1e-3 in the log density."""

    refusal = "The numerical density is for one rate. Leave `method` out."
    is_numerical = True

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
        if (failed := np.isnan(rows[0])).any():
            rows[:, failed] = self._by_series(steps.take(failed), theta, with_gradient)[0]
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
        def make() -> _Plan:
            rest = steps.take((orders := self._orders(steps, theta)) == 0)
            meshes = first_meshes(self.process, rest, theta) if rest.size else []
            settled = [_settled(mesh, self.process, theta) for mesh in meshes]
            meshes, errors = [m for m, _ in settled], np.array([error for _, error in settled])
            if len(poor := np.flatnonzero(errors > TOLERANCE)):
                instead = self._by_series(rest.take(poor), list(theta), False)[1]
                for i, error in zip(poor, instead, strict=True):
                    if error < errors[i] or errors[i] > 1:
                        meshes[i], errors[i] = None, error
            return _Plan(orders, meshes, errors)

        return self._planned(steps, theta, make)


class HybridJumpTransition(NumericalJumpTransition):
    """Gives each step the series of order 1 or 2 if that is enough, and else a mesh."""

    refusal = "The hybrid method needs one rate that the expansion can take. Leave `method` out."
    order = 2

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return super().applies_to(process) and JumpExpansionTransition.applies_to(process)

    def _orders(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        orders, open_steps = np.zeros(steps.size, int), ~feels_floor(self.process, steps, theta)
        moves, spreads = steps.x - steps.x0, self.exponent.second_moments(theta, steps)[0][:, 0]
        further = steps._replace(x=steps.x + 0.1 * moves + np.copysign(np.sqrt(spreads) / 2, moves))
        for order in _SMALL:
            sizes = self._sizes(order, steps, open_steps, theta)
            # A term can be small by accident, so any but tiny ones are read further out too.
            again = (sizes < 1) & (sizes > 0.1 * (order > 1))
            holds = np.where(again, self._sizes(order, further, again, theta), sizes) < 1
            orders[holds], open_steps = order, open_steps & ~holds
        return orders

    def _sizes(self, order: int, steps: Steps, these: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """Return the larger of the last two terms over its limit on `these` steps, else ∞."""
        found = np.full(steps.size, np.inf)
        if these.any():
            with suppress(ModelError):  # The series is too long, as with many set jumps in a step.
                series = jump_series(self.process.model, order)
                sizes = series.rows("sizes", steps.take(these), list(theta))
                found[these] = (sizes.T / _SMALL[order]).max(axis=1) / TOLERANCE
        return found


def _settled(mesh: Mesh | None, process: Process, theta: np.ndarray) -> tuple[Mesh | None, float]:
    """Refine `mesh` until the next one agrees with it, and return it with their difference."""
    if mesh is None:
        return None, np.inf
    best, value = (mesh, np.inf), mesh.row(process, theta, False)[0]
    for _ in range(_REFINEMENTS):
        if (finer := mesh.refined()).points > MOST_POINTS:
            break
        # The finer mesh has an error of its own, so their difference is doubled.
        error = 2 * abs((next_value := finer.row(process, theta, False)[0]) - value)
        if error < TOLERANCE / 3:
            return mesh, error
        # The finer mesh is the better one, but only the error of the coarser is known.
        best = (finer, error) if error < best[1] else best
        mesh, value = finer, next_value
    return best
