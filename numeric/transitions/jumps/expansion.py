"""The series of a process with jumps, with the measure of how far to trust it."""

from collections.abc import Sequence

import numpy as np

from expansions.codegen.steps import Steps
from numeric.transitions.expansion import ExpansionTransition
from numeric.transitions.jumps.base import JumpTransition


class JumpExpansionTransition(JumpTransition, ExpansionTransition):
    """The Poisson mixture with its corrections to `order`, judged as Choi's series is."""

    def _rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return ExpansionTransition.rows(self, steps, theta, with_gradient)
