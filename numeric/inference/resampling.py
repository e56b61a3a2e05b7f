"""The parametric bootstrap's loop: draw a sample from a fit, and fit it again."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from numeric.errors import EstimationError
from numeric.estimation.result import LikelihoodResult
from numeric.parallel import Replications, Runner, attempt

#: A batch of samples holds no more values than this, which take 80 MB.
_MOST_VALUES = 10**7


def resample(
    fit: LikelihoodResult,
    theta: np.ndarray,
    statistic: Callable[[np.ndarray], Any],
    runner: Runner,
    few: bool = False,
) -> Replications:
    """Compute `statistic` on samples that are drawn from the model of `fit` at `theta`.

    Samples that are `few` are drawn in smaller batches, so that several workers can share them.
    """
    batch = min(fit.traits.batch // (5 if few else 1), _MOST_VALUES // len(fit.observations()[0]))
    return runner(partial(_batch, fit, theta, statistic), max(batch, 1))


def with_shocks_of(source: LikelihoodResult, fit: LikelihoodResult, lags: int) -> LikelihoodResult:
    """Return `fit` with paths that resample the innovations of `source`, in runs of `lags`."""
    innovations = source.likelihood().innovations(source.params.to_numpy())
    return fit if innovations is None else fit.with_shocks(innovations, lags + 1)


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
    """Return a runner for one simulation among many. Its warnings still gather on `runner`."""
    quiet = copy(runner)
    quiet.progress = None
    return quiet


def _batch(
    fit: LikelihoodResult,
    theta: np.ndarray,
    statistic: Callable[[np.ndarray], Any],
    random: np.random.Generator,
    size: int,
) -> list[Any]:
    return [attempt(statistic, sample) for sample in fit.draw_samples(theta, size, random)]
