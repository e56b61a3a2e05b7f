"""The likelihood of observed steps under any transition method, as an objective."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from expansions.codegen.steps import Steps
from numeric.estimation.objective import Objective
from numeric.estimation.status import Infeasibility
from numeric.transitions.base import Transition

#: So many steps give the size of each standard error to a few percent.
_ROUGH_STEPS = 4096


class Likelihood(Objective):
    """The log-likelihood of `steps`, conditional on the start of each."""

    has_gradient = True

    def __init__(self, transition: Transition, steps: Steps) -> None:
        self.transition, self.process, self.steps = transition, transition.process, steps
        self.has_sparse_scores = any(
            s.kind != "fourier" for s in self.process.model.shapes.values()
        )

    def value(self, theta: np.ndarray) -> float:
        return self._total(theta, False)[0]

    def value_and_gradient(self, theta: np.ndarray) -> np.ndarray:
        return self._total(theta, True)

    def contributions(self, theta: np.ndarray) -> np.ndarray:
        return self.transition.rows(self.steps, list(theta), False)[0]

    def scores(self, theta: np.ndarray) -> np.ndarray:
        return self.transition.rows(self.steps, list(theta), True)[1:]

    def rough_scores(self, theta: np.ndarray) -> np.ndarray:
        some = self.steps.thinned(_ROUGH_STEPS)
        scores = self.transition.rows(some, list(theta), True)[1:]
        return scores * np.sqrt(self.steps.size / some.size)

    def infeasibility(self, theta: np.ndarray) -> Infeasibility | None:
        return self.transition.infeasibility(self.steps, theta)

    def unreliable_part(self, theta: np.ndarray) -> float:
        return self.transition.unreliable_part(self.steps, theta)

    @cached_property
    def _total(self) -> Callable[[np.ndarray, bool], np.ndarray]:
        rows = self.transition.rows
        if total := self.transition.total(self.steps):
            return total
        return lambda theta, with_gradient: np.add.reduce(
            [
                rows(block, list(theta), with_gradient).sum(axis=1)
                for _, block in self.steps.blocks()
            ]
        )
