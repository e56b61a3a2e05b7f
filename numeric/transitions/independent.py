"""The law of independent states, as the product of their own laws."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from numeric.errors import RatefitWarning
from numeric.estimation.status import Infeasibility
from numeric.processes.process import Component, Process
from numeric.transitions.base import Transition


class IndependentTransition(Transition):
    """Joins one transition, among the `parts`, for each of the components of a process."""

    def __init__(self, process: Process, parts: Sequence[Transition]) -> None:
        super().__init__(process)
        self._parts = list(zip(process.components, parts, strict=True))
        self.is_numerical = any(part.is_numerical for part in parts)
        self.order = max((part.order for part in parts if part.order), default=None)

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        total = np.zeros((1 + len(theta) * with_gradient, steps.size))
        for component, part, own, values in self._split(steps, theta):
            rows = part.rows(own, list(values), with_gradient)
            total[0] += rows[0]
            if with_gradient:
                total[1:][component.parameters] += rows[1:]
        if with_gradient:
            total[1:] *= self._signs(theta)[:, None]
        return total

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return self._joined(
            [part.normal_scores(own, values) for _, part, own, values in self._split(steps, theta)]
        )

    def quick_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return self._joined(
            [part.quick_scores(own, values) for _, part, own, values in self._split(steps, theta)]
        )

    def marginals(
        self, steps: Steps, theta: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        found = [
            part.marginals(own, values, shares)
            for _, part, own, values in self._split(steps, theta)
        ]
        return self._joined([mean for mean, _ in found]), self._joined([ends for _, ends in found])

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
        shocks: np.ndarray | None = None,
    ) -> np.ndarray:
        theta = theta * self._signs(theta)
        paths = []
        for one, part in self._parts:
            own = None if shocks is None else shocks[..., one.states]
            given = theta[one.parameters], start[:, one.states]
            paths.append(part.sample(*given, times, random, substeps, own))
        return self._joined(paths)

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        reasons = (
            part.infeasibility(own, values) for _, part, own, values in self._split(steps, theta)
        )
        return next(filter(None, reasons), None)

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        return sum(
            part.unreliable_part(own, values) for _, part, own, values in self._split(steps, theta)
        )

    def numerical_steps(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        found = [
            part.numerical_steps(own, values) for _, part, own, values in self._split(steps, theta)
        ]
        return np.unique(np.concatenate(found))

    def errors(self, steps: Steps, theta: Sequence) -> tuple[np.ndarray, np.ndarray]:
        found = [
            part.errors(own, list(values)) for _, part, own, values in self._split(steps, theta)
        ]
        positions, errors = map(np.concatenate, zip(*found, strict=True))
        distinct, which = np.unique(positions, return_inverse=True)
        return distinct, np.bincount(which, errors, len(distinct))

    def warnings(self, steps: Steps, theta: Sequence) -> list[RatefitWarning]:
        return [
            warning.about(f"For {self.process.names[component.states[0]]}")
            for component, part, own, values in self._split(steps, theta)
            for warning in part.warnings(own, list(values))
        ]

    def _signs(self, theta: Any) -> np.ndarray:
        """Return signs that make each volatility positive, as a scalar law needs it to be."""
        return np.where(self.process.is_even & (np.asarray(theta) < 0), -1, 1)

    def _split(
        self, steps: Steps, theta: Any
    ) -> Iterator[tuple[Component, Transition, Steps, np.ndarray]]:
        """Yield each component with its transition, its own steps and its own parameters."""
        theta = np.asarray(theta, float) * self._signs(theta)
        for one, part in self._parts:
            own = steps._replace(x=steps.x[:, one.states], x0=steps.x0[:, one.states])
            yield one, part, own, theta[one.parameters]

    def _joined(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """Put the components' states side by side, in the order of the whole state."""
        order = np.argsort([i for component, _ in self._parts for i in component.states])
        return np.concatenate(arrays, axis=-1)[..., order]
