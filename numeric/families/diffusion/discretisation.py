"""How much of a fit rests on the numerical density, and how far off an Euler fit is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from numeric.errors import TruncationWarning
from numeric.transitions.base import INEXACT, REMEDY

#: A bias of half a standard error raises the misses of a 95% interval from 5% to 8%.
_LARGE_SHIFT = 0.5


@dataclass(frozen=True)
class NumericalSteps:
    """The steps of a fit whose density comes from the forward equation.

    Attributes
    ----------
    count : int
    largest_error : float
        The largest estimated error in the log density of one of them, at the estimate.
    inexact : tuple of str
        The end date, or the position, of each step whose error is above 0.001.
    """

    count: int
    largest_error: float
    inexact: tuple[str, ...]

    @classmethod
    def of(cls, positions: np.ndarray, errors: np.ndarray, label: Any) -> "NumericalSteps":
        """Summarise the error at each position. `label` names an observation."""
        inexact = tuple(label(int(step) + 1) for step in positions[errors > INEXACT])
        return cls(len(positions), float(errors.max(initial=0)), inexact)

    def describe(self, total: int) -> str:
        text = f"{self.count} of {total} steps"
        if self.count:
            text += f", each within about {self.largest_error:.0e} in the log density"
        return text + ("; the expansion on the rest" if self.count < total else "")

    def warnings(self) -> list[TruncationWarning]:
        if not self.inexact:
            return []
        message = (
            f"At the estimate the numerical log density may be off by {self.largest_error:.1g} on "
            f"{steps_to(self.inexact)}. {REMEDY}"
        )
        return [TruncationWarning(message, "numerical-error")]

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def steps_to(dates: tuple[str, ...]) -> str:
    """Describe steps by their end dates, of which the first five are named."""
    count = len(dates)
    more = f" and {count - 5} more" if count > 5 else ""
    return f"the step{'s' * (count > 1)} to {', '.join(dates[:5])}{more}"


def describe_euler_shifts(shifts: pd.Series) -> str:
    """Return the largest move, in standard errors, that a better likelihood would make."""
    if not np.isfinite(shifts).all():
        return "a better likelihood has no value at these estimates"
    name = abs(shifts).idxmax()
    return f"a better likelihood would move {name} by about {shifts[name]:+.2g} s.e."


def euler_warnings(shifts: pd.Series) -> list[TruncationWarning]:
    """Warn if the Euler step biases an estimate by more than `_LARGE_SHIFT` standard errors."""
    if (abs(shifts) <= _LARGE_SHIFT).all():
        return []
    message = (
        f"The Euler step biases this fit: {describe_euler_shifts(shifts).rstrip('.')}. "
        "Leave out `method` to fit by that likelihood."
    )
    return [TruncationWarning(message, "euler-bias")]
