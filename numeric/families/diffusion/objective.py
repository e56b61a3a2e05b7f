"""The likelihood of a series, with the starts and the coordinates for searching it."""

import numpy as np

from numeric.errors import DataError, RatefitError
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.choice import DiffusionStarts
from numeric.transitions.base import Transition


class DiffusionObjective(LocalLikelihood):
    """The likelihood of a problem's series under a transition method."""

    def __init__(self, problem: Problem, transition: Transition) -> None:
        super().__init__(transition, problem.steps)
        self._series = problem.series

    def starts(self, space: ParameterSpace) -> DiffusionStarts:
        return DiffusionStarts(Problem(self.model, self._series, space), self)

    def no_value_error(self, tried: list[np.ndarray]) -> RatefitError:
        """Blame the data if the same observation is out of bounds at every start."""
        series, outside = self._series, np.ones(len(self._series), bool)
        for theta in tried:
            drift, sigma = self.model.coefficients(theta, series.values, series.times)
            outside &= ~(np.isfinite(drift + sigma) & (sigma > 0))
        if not outside.any():
            return super().no_value_error(tried)
        i = int(outside.argmax())
        return DataError(
            f"The rate {series.values[i]:g} lies outside the model's domain: there is no drift "
            f"or no positive volatility at {series.label(i)} (t = {series.times[i]:g}). Check the "
            "formulas, the units, and any fixed values or bounds, or choose other dates."
        )
