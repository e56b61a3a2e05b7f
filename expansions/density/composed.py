"""The expansion on any step: one that spans a break is composed from its smooth pieces."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import breaks_of
from expansions.density.series import series_kernel
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x

#: Gauss-Hermite points for each break, by the number of breaks in the step. The counts fall
#: because the rule is a product, whose size is the count to the power of that number.
_POINTS = (20, 12, 7, 5, 4, 3, 3, 3)


def series_rows(
    model: Diffusion, order: int, what: str, steps: Steps, theta: Sequence
) -> np.ndarray:
    """Return `Kernel.rows` of the series, composed from its pieces on a step that spans breaks."""
    rows = series_kernel(model, order).rows(what, steps, theta)
    owners, times = breaks_of(model).inside(theta, steps.t0, steps.t)
    spanning, first, counts = np.unique(owners, return_index=True, return_counts=True)
    for count in np.unique(counts):
        these = counts == count
        cuts = times[first[these] + np.arange(count)[:, None]]
        rows[:, spanning[these]] = _compose(
            model, order, what, steps.take(spanning[these]), cuts, theta
        )
    return rows


def _compose(
    model: Diffusion, order: int, what: str, steps: Steps, cuts: np.ndarray, theta: Sequence
) -> np.ndarray:
    """Integrate the pieces' densities over the states at the `cuts` (Chapman-Kolmogorov)."""
    if len(cuts) > len(_POINTS):
        raise ModelError(
            f"The step from t = {steps.t0[0]:.6g} spans {len(cuts)} breaks; the expansion "
            f"composes at most {len(_POINTS)}. Use the exact or the numerical method."
        )
    times = [steps.t0, *cuts, steps.t]
    with np.errstate(all="ignore"):
        states, log_weight = _bridge(model, steps, times, theta)
        rows = sum(
            series_kernel(model, order)
            .rows(what, Steps(*(a.ravel() for a in np.broadcast_arrays(b, tb, a, ta))), theta)
            .reshape(-1, *log_weight.shape)
            for (a, ta), (b, tb) in pairwise(zip(states, times, strict=True))
        )
        assert isinstance(rows, np.ndarray)
        if what == "terms":
            return np.diff(_log_sum(np.cumsum(rows, axis=0) + log_weight), axis=0, prepend=0)
        value = _log_sum(rows[:1] + log_weight)
        shares = np.exp(rows[0] + log_weight - value)
        return np.concatenate([value, np.nansum(shares * rows[1:], axis=1)])


def _bridge(
    model: Diffusion, steps: Steps, times: list[np.ndarray], theta: Sequence
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return quadrature states along a Brownian bridge and their log weights, (points, steps)."""
    sigma = compiled((model.coefficients.diffusion,), (x, t), model.symbols)
    positive, floor = model.floor is not None, model.floor or 0.0
    level = (steps.x + steps.x0) / 2
    spreads = [
        (sigma(theta, level, (a + b) / 2)[0] / (level - floor if positive else 1)) ** 2 * (b - a)
        for a, b in pairwise(times)
    ]
    roots, weights = hermegauss(_POINTS[len(times) - 3])
    choices = np.indices([len(roots)] * (len(times) - 2)).reshape(len(times) - 2, -1, 1)
    here, end = (np.log(a - floor) if positive else a for a in (steps.x0, steps.x))
    log_weight = np.zeros((choices.shape[1], steps.size))
    states = [steps.x0 + log_weight]
    for i, choice in enumerate(choices):
        share = spreads[i] / sum(spreads[i:])
        deviation = np.sqrt(share * sum(spreads[i + 1 :]))
        here = here + share * (end - here) + deviation * roots[choice]
        log_weight += np.log(weights[choice] * deviation) + roots[choice] ** 2 / 2 + positive * here
        states.append(floor + np.exp(here) if positive else here)
    return [*states, steps.x + 0 * log_weight], log_weight


def _log_sum(logs: np.ndarray) -> np.ndarray:
    """Return the log of the sum over the quadrature points. One outside the domain counts as 0."""
    total = np.logaddexp.reduce(np.where(np.isnan(logs), -np.inf, logs), axis=1)
    return np.where(total == -np.inf, np.nan, total)
