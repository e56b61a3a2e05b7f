"""The stages of a fit by any method, and the table of methods."""

from collections.abc import Callable

from numeric.errors import InputError
from numeric.estimation.estimate import without_explained
from numeric.estimation.objective import Objective
from numeric.families.diffusion.diagnosis import diagnosed
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.least_squares import least_squares
from numeric.families.diffusion.maximum_likelihood import maximum_likelihood
from numeric.families.diffusion.moments import centred_moments, moments
from numeric.families.diffusion.objective import DiffusionObjective
from numeric.families.diffusion.origin import centred_in_time
from numeric.families.diffusion.riccati import riccati
from numeric.families.diffusion.vasicek import closed_form
from numeric.processes.problem import Problem
from numeric.selection.base import Fitter
from numeric.selection.breaks.search import DateSearch
from numeric.selection.breaks.table import empty_piece_warnings
from numeric.selection.counts import CountSearch
from numeric.transitions.euler import EulerTransition, LinearisedTransition
from numeric.transitions.registry import TRANSITIONS

#: The methods that maximise none of the likelihoods in `TRANSITIONS`.
ESTIMATORS: dict[str, Callable[[Problem], DiffusionEstimate]] = {
    "closed-form": closed_form,
    "moments": moments,
    "centred-moments": centred_moments,
    "least-squares": least_squares,
    "riccati": riccati,
}


class DiffusionFitter(Fitter[DiffusionEstimate]):
    """Fits by one `method` and `order`, either of which may be None to let the fit choose."""

    searches = (CountSearch(), DateSearch())

    def __init__(self, method: str | None = None, order: int | str | None = None) -> None:
        name = str(method).lower().replace("_", "-").replace("centered", "centred")
        self._method = method and name
        self._order = None if isinstance(order, str) and order == "auto" else order
        if method is not None and self._method not in (known := [*TRANSITIONS, *ESTIMATORS]):
            raise InputError(f"The method must be one of {', '.join(known)}, not {method!r:.40}.")

    def estimate(self, problem: Problem) -> DiffusionEstimate:
        """Count time from the first observation, run the method, judge it, and count time back."""
        estimate = None
        if centred := centred_in_time(problem):
            estimate = centred.carried_back(diagnosed(centred.problem, self._run(centred.problem)))
        # The shifted clock knows nothing of the bounds on the parameters that it changes.
        if estimate is None or (problem.space.clip(estimate.theta) != estimate.theta).any():
            estimate = diagnosed(problem, self._run(problem))
        estimate.warnings = without_explained(
            [*empty_piece_warnings(problem, estimate.theta), *estimate.warnings]
        )
        return estimate

    def likelihood(self, problem: Problem, estimate: DiffusionEstimate) -> Objective:
        process = problem.process
        return DiffusionObjective(problem, estimate.transition(process) or EulerTransition(process))

    def rough_likelihood(self, problem: Problem) -> Objective:
        return DiffusionObjective(problem, LinearisedTransition(problem.process))

    def _run(self, problem: Problem) -> DiffusionEstimate:
        if self._method in ESTIMATORS:
            return ESTIMATORS[self._method](problem)
        return maximum_likelihood(problem, self._method, self._order)
