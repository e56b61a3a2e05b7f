"""What every likelihood offers to the optimiser."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from expansions.codegen import compiled
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.models.scalar import Diffusion
from expansions.models.values import require_formulas
from expansions.symbols import t, x

_POSITIVITY_POINTS = 4096


class Likelihood(ABC):
    """The log-likelihood of some steps as a function of the parameter vector.

    It is NaN where the parameters are outside the model's domain.
    """

    order: int | None = None

    def __init__(self, model: Diffusion, steps: Steps) -> None:
        require_formulas(model)
        self.model, self.steps = model, steps

    @abstractmethod
    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """A column for each of `steps`: its log density and then, if asked, the gradient."""

    @property
    def kernel(self) -> Kernel | None:
        """Compiled code that is right for all the steps, if there is any: the fast path."""
        return None

    def total(self, theta: np.ndarray, with_gradient: bool = True) -> np.ndarray:
        """The log-likelihood and then, if asked, its gradient."""
        return self._total(theta, with_gradient)

    def objection(self, theta: np.ndarray) -> str | None:
        """Why a search must not move to `theta`, where the value is finite, if it must not."""
        if not self.model.diffusion.has(t):
            return None
        # The volatility must stay positive between the observations too.
        sigma = compiled((self.model.coefficients.diffusion,), (x, t), self.model.symbols)
        if (sigma(theta, *self._fine_path) > 0).all():
            return None
        return "the volatility reaches zero within the sample"

    @cached_property
    def _total(self) -> Callable[[np.ndarray, bool], np.ndarray]:
        if self.kernel and (total := self.kernel.summed(self.steps)):
            return total
        return lambda theta, with_gradient: np.add.reduce(
            [self.rows(b, list(theta), with_gradient).sum(axis=1) for _, b in self.steps.blocks()]
        )

    @cached_property
    def _fine_path(self) -> tuple[np.ndarray, np.ndarray]:
        steps = self.steps
        times = np.linspace(steps.t0[0], steps.t[-1], _POSITIVITY_POINTS)
        times[0] += INSIDE * (steps.t[0] - steps.t0[0])
        times[-1] -= INSIDE * (steps.t[-1] - steps.t0[-1])
        return steps.x[np.searchsorted(steps.t, times)], times


def steps_of(values: np.ndarray, times: np.ndarray) -> Steps:
    """The transitions between observations, as views."""
    return Steps(values[1:], times[1:], values[:-1], times[:-1])
