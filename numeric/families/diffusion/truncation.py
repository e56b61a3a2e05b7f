"""How much the terms left out of an expansion matter at an estimate."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from numeric.errors import TruncationWarning
from numeric.families.diffusion.discretisation import steps_to
from numeric.processes.process import Process
from numeric.transitions.registry import best_method

#: The automatic order is the lowest at which the next moves no estimate by more than the first
#: share of its standard error. An order that the user chose gets a warning above the second.
SETTLED, TOO_LARGE = 0.01, 0.1


@dataclass(frozen=True)
class Truncation:
    """The truncation error of an expansion fit, judged by the next order.

    Attributes
    ----------
    next_order : int
        The order that it is compared with: one higher, or two where the drift rivals the noise and
        an
        even order would hide the error.
    loglik_error : float
        The amount that the next order adds to the log-likelihood at the estimate.
    shifts : pandas.Series
        How far that order would move each estimate, in standard errors.
    diverging : tuple of str
        The end date, or the position, of each step on which the series is not converging.
    """

    next_order: int
    loglik_error: float
    shifts: pd.Series
    diverging: tuple[str, ...]

    @property
    def largest_shift(self) -> float:
        """The largest of `shifts` in size."""
        return float(abs(self.shifts.to_numpy()).max(initial=0))

    def describe(self) -> str:
        text = (
            f"order {self.next_order} adds {self.loglik_error:.2g} to the log-likelihood and "
            f"moves the estimates by at most {self.largest_shift:.2g} s.e."
        )
        return text + (f"; {self._where()}" if self.diverging else "")

    def _where(self) -> str:
        return f"the series is not converging on {steps_to(self.diverging)}"

    def warnings(self, order: int, automatic: bool, remedy: str) -> list[TruncationWarning]:
        """Return the warnings about a fit at this order."""
        found = {}
        if self.largest_shift > (SETTLED if automatic else TOO_LARGE):
            moves = f"{abs(self.shifts).idxmax()} by {self.largest_shift:.2g} standard errors"
            moves = f"order {self.next_order} would move {moves}"
            found["order-unsettled" if automatic else "order-too-low"] = (
                f"No order settles the estimates to {SETTLED:.0%} of a standard error. Order "
                f"{order} comes closest, yet {moves}. {remedy}"
                if automatic
                else f"The order is too low: {moves}. Raise it, or leave it to auto."
            )
        elif not abs(self.loglik_error) < 1:
            found["likelihood-truncated"] = (
                f"The log-likelihood is off by about {self.loglik_error:.2g}, which matters for "
                "AIC and for tests. Raise the order."
            )
        if self.diverging:
            found["series-diverges"] = f"At the estimate {self._where()}. {remedy}"
        return [TruncationWarning(message, code) for code, message in found.items()]

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def series_remedy(process: Process) -> str:
    """Return a sentence on what to try where the series of `process` fails."""
    if (method := best_method(process)) == "expansion":
        return "Try another `transform`, or shorter steps."
    return f'Try `method="{"exact" if method == "exact" else "numerical"}"`.'
