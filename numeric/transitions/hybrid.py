"""The expansion on the steps where it holds, and the numerical density on the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.models.scalar import Diffusion
from numeric.transitions.expansion import ExpansionTransition
from numeric.transitions.numerical.transition import TOLERANCE, NumericalTransition

#: A higher order would spare few steps, and takes longer to derive than they take to solve.
_ORDER = 2


class HybridTransition(NumericalTransition):
    """As accurate as the numerical density, at a cost that follows the steps which need it."""

    order: int

    def __init__(self, model: Diffusion, order: Any = None) -> None:
        super().__init__(model)
        self.order, self._series = _ORDER, ExpansionTransition(model, _ORDER)

    @classmethod
    def applies_to(cls, model: Diffusion) -> bool:
        return ExpansionTransition.applies_to(model)

    def numerical_steps(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            last, following = abs(self._series.terms(steps, theta, self.order + 1)[-2:])
        # The first term left out can be small by accident, so the one before must be small too.
        holds = (following < TOLERANCE / 2) & (last < 30 * TOLERANCE)
        return np.flatnonzero(~holds | self._series.feels_floor(steps, theta))

    def _rows_elsewhere(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self._series.rows(steps, theta, with_gradient)
