"""The likelihood of a problem's data, with the starts and the coordinates for searching it."""

from dataclasses import replace

import numpy as np

from expansions.jumps.limits import require_sound
from numeric.errors import DataError, RatefitError
from numeric.estimation.objective import Starts
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.choice import DiffusionStarts
from numeric.families.diffusion.starts.jumps import JumpStarts
from numeric.processes.problem import Problem
from numeric.transitions.base import Transition


class DiffusionObjective(LocalLikelihood):
    """The likelihood of a problem's data under a transition method."""

    def __init__(self, problem: Problem, transition: Transition) -> None:
        super().__init__(transition, problem.steps)
        self._problem = problem

    def starts(self, space: ParameterSpace) -> Starts:
        problem = self._problem
        problem = problem if space is problem.space else replace(problem, space=space)
        if self.process.jumps:
            return JumpStarts(problem)
        return DiffusionStarts(problem, self)

    def step_name(self, step: int) -> str:
        return self._problem.series.label(int(step) + 1)

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        """Blame the data if the same observation has no density at every start."""
        process, series, states = self.process, self._problem.series, self._problem.states
        require_sound(process.model, self.steps, tried[0])
        outside = ~np.any(
            [process.has_density(theta, states, series.times) for theta in tried], axis=0
        )
        if not outside.any():
            return super().no_value_error(tried)
        i = int(outside.argmax())
        if process.scalar:
            return DataError(
                f"The rate {states[i, 0]:g} lies outside the model's domain: there is no drift "
                f"or no positive volatility at {series.label(i)} (t = {series.times[i]:g}). Check "
                "the formulas, the units, and any fixed values or bounds, or choose other dates."
            )
        point = ", ".join(map("{} = {:g}".format, process.names, states[i]))
        where = "every observation" if outside.all() else f"{series.label(i)} ({point})"
        return DataError(
            f"The data lies outside the model's domain at {where}: the drift has no value, or the "
            "covariance is singular or not positive definite. Check the formulas, the order of the "
            "columns, and any fixed values or bounds, or choose other dates."
        )
