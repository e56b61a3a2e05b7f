"""The likelihood of observed steps under any transition method, as an objective."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from expansions.codegen.steps import Steps
from numeric.estimation.objective import Objective
from numeric.estimation.status import Infeasibility
from numeric.processes.process import middle
from numeric.transitions.base import Transition

#: So many steps give the size of each standard error to a few percent.
_ROUGH_STEPS = 4096
#: A volatility has collapsed where it is below this share of its median over so many steps. A
#: lasting fall moves the median with it, and no market is a hundred times calmer for three steps.
_COLLAPSED, _WINDOW = 0.01, 7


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

    def innovations(self, theta: np.ndarray) -> np.ndarray:
        return self.transition.quick_scores(self.steps, theta)

    def rough_scores(self, theta: np.ndarray) -> np.ndarray:
        some = self.steps.thinned(_ROUGH_STEPS)
        scores = self.transition.rows(some, list(theta), True)[1:]
        return scores * np.sqrt(self.steps.size / some.size)

    def approximate_information(self, theta: np.ndarray) -> np.ndarray | None:
        return self.transition.information(self.steps, theta)

    def quick_gradient(self, start: np.ndarray) -> Callable[[np.ndarray], np.ndarray] | None:
        total = self.transition.quick_total(self.steps, start)
        return None if total is None else lambda theta: total(theta, True)

    def infeasibility(self, theta: np.ndarray) -> Infeasibility | None:
        return self._collapse(theta) or self.transition.infeasibility(self.steps, theta)

    def unreliable_part(self, theta: np.ndarray) -> float:
        return self.transition.unreliable_part(self.steps, theta)

    def step_name(self, step: int) -> str:
        """Return words for the end of a step."""
        return f"t = {self.steps.t[step]:.6g}"

    def _collapse(self, theta: np.ndarray) -> Infeasibility | None:
        """Find a volatility that all but vanishes on a step or two that the drift fits exactly."""
        process, steps = self.process, self.steps
        if not (self._can_collapse and steps.size > _WINDOW):
            return None
        # The state is held, so that only the change with time counts.
        sigma = abs(process.evaluate(process.volatility, theta, steps.x0[0], middle(steps)))
        if not (sigma.min(axis=0) < _COLLAPSED * sigma.max(axis=0)).any():
            return None
        usual = np.median(sliding_window_view(sigma, _WINDOW, axis=0), axis=-1)
        usual = np.pad(usual, ((_WINDOW // 2,) * 2, (0, 0)), "edge")
        low = (sigma < _COLLAPSED * usual).any(axis=1)
        if not low.any():
            return None
        return Infeasibility(
            "it is unbounded where the volatility collapses on the step to "
            + self.step_name(low.argmax()),
            "Bound the parameters that shape the volatility, or keep its formula above zero.",
            unbounded=True,
        )

    @cached_property
    def _can_collapse(self) -> bool:
        """Whether the noise varies in time other than by pieces that each span many steps."""
        model = self.process.model
        slow = [name for s in model.shapes.values() if s.kind != "steps" for name in s.parameters]
        typed = self.process.in_noise & ~np.isin(model.parameters, slow)
        return self.process.noise_varies and bool(typed.any())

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
