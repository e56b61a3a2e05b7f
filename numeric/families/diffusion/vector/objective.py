"""The likelihood of a panel, with the starts for searching it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from expansions.density.vector_callable import positive_definite
from expansions.models.vector import VectorDiffusion
from numeric.errors import DataError, RatefitError
from numeric.estimation.objective import Objective
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.objective import DiffusionObjective
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.vector.reparametrisation import VectorLikelihood
from numeric.families.diffusion.vector.starts import VectorStarts
from numeric.transitions.base import Transition
from numeric.transitions.vector.exact import VectorExactTransition


class VectorObjective(VectorLikelihood):
    """The likelihood of a problem's panel under a transition method."""

    def __init__(self, problem: Problem, transition: Transition) -> None:
        super().__init__(transition, problem.steps)
        self._problem = problem

    @cached_property
    def _total(self) -> Callable[[np.ndarray, bool], np.ndarray]:
        law = self.transition
        if not (isinstance(law, VectorExactTransition) and (few := law.condensed(self.steps))):
            return super()._total
        return lambda theta, with_gradient: law.rows(few[0], list(theta), with_gradient) @ few[1]

    def starts(self, space: ParameterSpace) -> VectorStarts:
        return VectorStarts(self._problem.model, self.steps, space)

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        """Blame the data if the same observation has no covariance at every start."""
        model, panel = self._problem.model, self._problem.series
        outside = np.ones(len(panel), bool)
        for theta in tried:
            outside &= ~positive_definite(model.coefficients(theta, panel.values, panel.times)[1])
        if outside.all():
            return DataError(
                "The covariance is singular, not positive definite or without a value at every "
                "observation. Check the order of the columns, and any fixed values or bounds."
            )
        if not outside.any():
            return super().no_value_error(tried)
        i = int(outside.argmax())
        point = ", ".join(map("{} = {:g}".format, model.state, panel.values[i]))
        return DataError(
            f"The data lies outside the model's domain at {panel.label(i)} ({point}): there is no "
            "drift or no positive definite covariance. Check the formulas, the order of the "
            "columns, and any fixed values or bounds, or choose other dates."
        )


def objective_of(problem: Problem, transition: Transition) -> Objective:
    """The objective of a problem with one state or with several."""
    kind = VectorObjective if isinstance(problem.model, VectorDiffusion) else DiffusionObjective
    return kind(problem, transition)
