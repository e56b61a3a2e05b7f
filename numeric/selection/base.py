"""The interface between the discrete searches and the family whose fits they choose among."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import pandas as pd

from numeric.estimation.estimate import Estimate
from numeric.estimation.objective import Objective
from numeric.processes.problem import Problem
from numeric.selection.breaks.profile import DateProfile

E = TypeVar("E", bound=Estimate)


@dataclass(frozen=True, eq=False)
class Selection(Generic[E]):
    """The problem that the searches chose, with its estimate.

    Attributes
    ----------
    dates : list of DateProfile
        The profile likelihood of each break date that was estimated.
    counts : pandas.DataFrame or None
        The counts that were tried, where the data chose that of a shape.
    runners_up : list of Selection
        The other shapes that were fitted, the best first.
    left_out : dict
        The reason for each shape that could not be fitted.
    chosen_on : Selection or None
        The same choice on moves whose outliers were cut back, if that is where it was made.
    """

    problem: Problem
    estimate: E
    dates: list[DateProfile] = field(default_factory=list)
    counts: pd.DataFrame | None = None
    runners_up: list["Selection[E]"] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    chosen_on: "Selection[E] | None" = None


class Search(ABC):
    """A search over a choice in which the likelihood is too rough for an optimiser."""

    @abstractmethod
    def applies_to(self, problem: Problem) -> bool:
        """Return whether `problem` leaves this choice open."""

    @abstractmethod
    def run(self, problem: Problem, fitter: "Fitter[E]") -> Selection[E]:
        """Make the choice. Each problem that is handed to `fitter` must have it settled."""


class Fitter(ABC, Generic[E]):
    """What a family offers to the `searches`, which are listed from the outermost."""

    searches: Sequence[Search] = ()

    def select(self, problem: Problem) -> Selection[E]:
        """Solve `problem` by the first search that applies to it, or else directly."""
        for search in self.searches:
            if search.applies_to(problem):
                return search.run(problem, self)
        return Selection(problem, self.estimate(problem))

    @abstractmethod
    def estimate(self, problem: Problem) -> E:
        """Estimate the parameters of a problem that leaves no discrete choice open."""

    @abstractmethod
    def likelihood(self, problem: Problem, estimate: E) -> Objective:
        """Return the likelihood by which `estimate` is to be compared with its neighbours."""

    @abstractmethod
    def rough_likelihood(self, problem: Problem) -> Objective:
        """Return a likelihood that is cheap enough to maximise for hundreds of candidates."""
