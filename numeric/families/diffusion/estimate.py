"""What a method for diffusions returns."""

from dataclasses import dataclass

from numeric.estimation.estimate import Estimate
from numeric.families.diffusion.discretisation import NumericalSteps
from numeric.families.diffusion.truncation import Truncation
from numeric.processes.process import Process
from numeric.transitions.base import Transition
from numeric.transitions.registry import TRANSITIONS, transition_of


@dataclass(eq=False, kw_only=True)
class DiffusionEstimate(Estimate):
    """An estimate with the name of its `method`, and the accuracy of its likelihood.

    `order` and `truncation` belong to the expansion, and `numerical` to the numerical density.
    `step_note` says how a method for equal steps treated uneven ones.
    """

    method: str
    order: int | None = None
    truncation: Truncation | None = None
    numerical: NumericalSteps | None = None
    step_note: str | None = None

    def transition(self, process: Process) -> Transition | None:
        """Return the law whose likelihood the estimate maximises, or None if there is none."""
        method = "exact" if self.method == "closed-form" else self.method
        return transition_of(process, method, self.order) if method in TRANSITIONS else None
