"""The parametric bootstrap's loop: draw a sample from a fit, and fit it again."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from numeric.errors import EstimationError
from numeric.estimation.result import space_of
from numeric.families.diffusion.fitting import solve
from numeric.families.diffusion.result import FitResult, problem_of, series_of
from numeric.families.diffusion.starts.choice import has_one_basin
from numeric.inference.fits import converged
from numeric.parallel import Replications, Runner, attempt
from numeric.simulation.paths import draw
from numeric.transitions.registry import has_exact_law

_PURPOSE = "A bootstrap"
#: Paths drawn at once. Substeps cost nearly as much for one path as for many.
_EXACT_BATCH, _SUBSTEPS_BATCH = 25, 125
_MOST_VALUES = 10**7


def resample(
    fit: FitResult, statistic: Callable[[np.ndarray], Any], runner: Runner, few: bool = False
) -> Replications:
    """`statistic` of paths of the fitted model, from the first observation at the same times.

    Paths that are `few` are drawn in smaller batches, so that several workers can share them.
    """
    batch = (_EXACT_BATCH if has_exact_law(fit.model) else _SUBSTEPS_BATCH) // (5 if few else 1)
    batch = max(1, min(batch, _MOST_VALUES // len(series_of(fit, _PURPOSE))))
    return runner(partial(_batch, fit, statistic), batch)


def require_most(found: Replications) -> Replications:
    """Refuse replications of which more than half failed. Those lost with a worker do not count."""
    finished = Replications(list(found.finished.values()), found.seed)
    if 2 * (failed := finished.failures.total()) > len(finished.outcomes):
        raise EstimationError(
            f"{failed} of {len(finished.outcomes)} replications failed, so the rest would "
            f"mislead. The commonest reason: {finished.failures.most_common(1)[0][0]}"
        )
    return found


def without_progress(runner: Runner) -> Runner:
    """For one simulation among many. Its warnings still gather on `runner`."""
    quiet = copy(runner)
    quiet.progress = None
    return quiet


def refit(fit: FitResult, values: np.ndarray) -> FitResult:
    """The same model, method, order, fixed values and bounds on other `values`."""
    problem = problem_of(fit, _PURPOSE)
    floors = np.array(
        fit.model.floors if fit.is_vector else fit.model.floor, float
    )  # NaN for none.
    if not np.isfinite(values).all() or (values <= floors).any():
        raise EstimationError("The path explodes or leaves the model's domain.")
    problem = replace(problem, series=replace(problem.series, values=values))
    problem = replace(problem, space=replace(problem.space, initial=fit.params.to_numpy()))
    # The search from the estimates is worth its time only if the one from our own start may miss.
    plain = replace(problem, space=space_of(fit))
    result = (
        attempt(solve, plain, fit.method, fit.order)
        if fit.is_vector or has_one_basin(plain)
        else None
    )
    if not isinstance(result, FitResult) or not result.converged:
        result = solve(problem, fit.method, fit.order)
    return converged(result)


def _batch(
    fit: FitResult, statistic: Callable[[np.ndarray], Any], rng: np.random.Generator, size: int
) -> list[Any]:
    # Not `simulate`, which refuses all the paths if one explodes: here that one is counted.
    series = series_of(fit, _PURPOSE)
    start = series.values[:1].repeat(size, axis=0)
    paths = draw(fit.model, fit.params.to_numpy(), start, series.times, rng)
    return [attempt(statistic, path) for path in np.ascontiguousarray(paths.swapaxes(0, 1))]
