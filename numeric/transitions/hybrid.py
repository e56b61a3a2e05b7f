"""The expansion on the steps where it holds, and the numerical density on the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from numeric.processes.process import Process
from numeric.transitions.expansion import ExpansionTransition, feels_floor
from numeric.transitions.numerical.transition import TOLERANCE, NumericalTransition

#: A higher order would spare few steps, and takes longer to derive than they take to solve.
_ORDER = 2


class HybridTransition(NumericalTransition):
    """A method as accurate as the numerical density, which solves only the steps that need it."""

    refusal = (
        "The hybrid method needs one rate, or independent states, that the expansion can take. "
        "Leave `method` out."
    )

    order: int

    def __init__(self, process: Process, order: Any = None) -> None:
        super().__init__(process)
        self.order, self._series = _ORDER, ExpansionTransition(process, _ORDER)

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return super().applies_to(process) and ExpansionTransition.applies_to(process)

    def numerical_steps(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            last, following = abs(self._series.terms(steps, theta, self.order + 1)[-2:])
        # The first term left out can be small by accident, so the one before must be small too.
        holds = (following < TOLERANCE / 2) & (last < 30 * TOLERANCE)
        return np.flatnonzero(~holds | feels_floor(self.process, steps, theta))

    def _rows_elsewhere(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self._series.rows(steps, theta, with_gradient)
