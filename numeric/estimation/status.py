"""How a search ended, as a value that code can test."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    """The outcome of a fit. Only `CONVERGED` gives estimates."""

    CONVERGED = "converged"
    STILL_RISING = "still-rising"
    STALLED = "stalled"
    DOMAIN_EDGE = "domain-edge"
    INFEASIBLE_AHEAD = "infeasible-ahead"
    INFEASIBLE_START = "infeasible-start"
    INFEASIBLE_PEAK = "infeasible-peak"
    NO_MAXIMUM = "no-maximum"
    #: A saved fit that says only that it did not converge.
    NOT_CONVERGED = "not-converged"


@dataclass(frozen=True)
class Infeasibility:
    """Why an objective does not allow a point at which it has a finite value.

    Attributes
    ----------
    reason : str
        A clause, such as "the series diverges".
    remedy : str or None
        A sentence on what to try.
    meaningless : bool
        Whether the value there says nothing about the fit, so that it must not be compared.
    unbounded : bool
        Whether the likelihood grows without bound that way, so that any true maximum is preferred.
    """

    reason: str
    remedy: str | None = None
    meaningless: bool = False
    unbounded: bool = False


_DESCRIPTIONS = {
    Status.CONVERGED: "the search reached a maximum",
    Status.STILL_RISING: "the likelihood was still rising when the search gave up",
    Status.STALLED: "no step raises the likelihood, although its slope is not zero",
    Status.DOMAIN_EDGE: "the likelihood rises towards the edge of the values that the model allows",
    Status.INFEASIBLE_AHEAD: "the likelihood rises towards values at which {}",
    Status.INFEASIBLE_START: "{} at every starting point",
    Status.INFEASIBLE_PEAK: "{} at the highest point found",
    Status.NO_MAXIMUM: "the likelihood has no maximum, since {}",
    Status.NOT_CONVERGED: "the search found no maximum",
}


def describe(status: Status, cause: Infeasibility | None = None) -> str:
    """Return a clause that says how the search ended."""
    return _DESCRIPTIONS[status].format(cause.reason if cause else "the likelihood does not hold")
