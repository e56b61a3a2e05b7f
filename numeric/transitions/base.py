"""What every transition method offers: a density, a distribution and sampling."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from expansions.codegen import compiled
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.models.scalar import Diffusion
from expansions.models.values import require_formulas
from expansions.symbols import t, x
from numeric.errors import RatefitWarning
from numeric.estimation.status import Infeasibility
from numeric.transitions.euler_maruyama import euler_maruyama, substep_counts

_POSITIVITY_POINTS = 4096
_NO_VOLATILITY = Infeasibility("the volatility reaches zero within the sample")


class Transition(ABC):
    """The law of a model's state after a step, by one method.

    Results are NaN where the parameters are outside the model's domain.

    Attributes
    ----------
    model : Diffusion
    order : int or None
        The order, for a method that has one.
    """

    order: int | None = None

    def __init__(self, model: Diffusion, order: Any = None) -> None:
        require_formulas(model)
        self.model = model

    @classmethod
    def applies_to(cls, model: Diffusion) -> bool:
        """Whether the method can take `model`."""
        return True

    @abstractmethod
    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """A column for each of `steps`: its log density and then, if asked, the gradient."""

    @abstractmethod
    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        """The distribution function at the end of each step, as a standard normal value."""

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
    ) -> np.ndarray:
        """Paths as columns. Short Euler-Maruyama substeps serve any method without exact draws."""
        return euler_maruyama(
            self.model,
            theta,
            start,
            times,
            substep_counts(self.model, theta, start, times, substeps),
            lambda length: np.sqrt(length) * random.standard_normal(len(start)),
        )

    @property
    def kernel(self) -> Kernel | None:
        """Compiled code that is right for every step, if there is any. It is the fast path."""
        return None

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        """Why a search must not move to `theta`, where the density is finite, if it must not."""
        if not self.model.diffusion.has(t):
            return None
        # The volatility must stay positive between the observations too.
        times = np.linspace(steps.t0[0], steps.t[-1], _POSITIVITY_POINTS)
        times[0] += INSIDE * (steps.t[0] - steps.t0[0])
        times[-1] -= INSIDE * (steps.t[-1] - steps.t0[-1])
        sigma = compiled((self.model.coefficients.diffusion,), (x, t), self.model.symbols)
        positive = sigma(theta, steps.x[np.searchsorted(steps.t, times)], times) > 0
        return None if positive.all() else _NO_VOLATILITY

    def unreliable_part(self, steps: Steps, theta: np.ndarray) -> float:
        """How much of the log-likelihood may be an error of the approximation."""
        return 0.0

    def warnings(self, steps: Steps, theta: Sequence) -> list[RatefitWarning]:
        """Where a method that promises an accuracy misses it."""
        return []


def steps_of(values: np.ndarray, times: np.ndarray) -> Steps:
    """The transitions between observations, as views."""
    return Steps(values[1:], times[1:], values[:-1], times[:-1])
