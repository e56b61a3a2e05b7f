"""What the methods for vector models have in common."""

from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.density.vector_callable import positive_definite
from numeric.estimation.status import Infeasibility
from numeric.transitions.base import Transition
from numeric.transitions.vector.euler_maruyama import euler_maruyama

_WATCHED_TIMES = 2048
_NO_COVARIANCE = Infeasibility("the covariance is not positive definite throughout the sample")


class VectorTransition(Transition):
    """A `Transition` of a `VectorDiffusion`.

    Its `normal_scores` have a column for each state: the distribution function of that state,
    given the start and the states before it (Rosenblatt's transform).
    """

    model: Any

    def __init__(self, model: Any, order: Any = None) -> None:
        super().__init__(model, order)

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
    ) -> np.ndarray:
        """Paths with the shape (times, paths, states)."""
        return euler_maruyama(self.model, theta, start, times, random, substeps)

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        """The typed formulas must give a covariance between the observations too."""
        times = np.linspace(steps.t0[0], steps.t[-1], _WATCHED_TIMES)
        times[0] += INSIDE * (steps.t[0] - steps.t0[0])
        times[-1] -= INSIDE * (steps.t[-1] - steps.t0[-1])
        states = steps.x[np.searchsorted(steps.t, times)]
        covariance = self.model.coefficients(theta, states, times)[1]
        return None if positive_definite(covariance).all() else _NO_COVARIANCE
