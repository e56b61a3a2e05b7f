"""What every method is wrapped in: free dates outermost, then the origin of time, then checks."""

from functools import partial

from expansions.models.vector import VectorDiffusion
from numeric.families.diffusion.breaks.dates import is_date
from numeric.families.diffusion.breaks.estimate import with_estimated_dates
from numeric.families.diffusion.breaks.table import empty_piece_warning
from numeric.families.diffusion.diagnosis import model_warnings
from numeric.families.diffusion.existence import without_false_maximum
from numeric.families.diffusion.origin import from_first_observation
from numeric.families.diffusion.problem import DiffusionEstimate, Estimator, Problem
from numeric.families.diffusion.starts.warnings import shape_warnings
from numeric.families.diffusion.vector.diagnosis import vector_warnings

#: The methods whose likelihood is the model's own at any speed.
_TRUE_LIKELIHOODS = ("exact", "numerical", "hybrid")


def in_stages(problem: Problem, method: Estimator) -> tuple[str, DiffusionEstimate]:
    """The name of `method`, and its estimate with every warning."""
    at_known_dates = partial(from_first_observation, estimator=partial(_checked, method=method))
    if is_date(problem.model, problem.space).any():
        name, estimate = with_estimated_dates(problem, at_known_dates)
    else:
        name, estimate = at_known_dates(problem)
    if problem.model.varies_in_time and (
        empty := empty_piece_warning(problem.model, estimate.theta, problem.series)
    ):
        # It is the cause of any flat direction, so it takes that warning's place.
        estimate.warnings = [empty, *(w for w in estimate.warnings if w.code != "flat-likelihood")]
    return name, estimate


def _checked(problem: Problem, method: Estimator) -> tuple[str, DiffusionEstimate]:
    name, estimate = method(problem)
    if isinstance(problem.model, VectorDiffusion):
        estimate.warnings += vector_warnings(problem, estimate)
        return name, estimate
    estimate = without_false_maximum(problem, estimate, name in _TRUE_LIKELIHOODS)
    shapes = list(shape_warnings(problem, estimate.theta))
    if any(warning.code == "parameter-at-limit" for warning in shapes):
        estimate.warnings = [w for w in estimate.warnings if w.code != "flat-likelihood"]
    estimate.warnings[:0] = shapes
    estimate.warnings += model_warnings(problem, estimate)
    return name, estimate
