"""The moment estimators of Prykhodko and Ralchenko (their equation 13), and a centred form."""

from dataclasses import replace

import numpy as np

from numeric.errors import EstimationError
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.vasicek import require_vasicek, vasicek_estimate
from numeric.processes.problem import Problem


def moment_estimates(
    values: np.ndarray, step: float, *, centred: bool = False, tables: bool = False
) -> np.ndarray:
    """Return the speed, level and volatility of each path along the last axis of `values`.

    The speed is 0 where the paper's log⁺ is 0. `centred` takes the mean out first, so that the
    level of the data does not matter. `tables` counts as the paper's tables do: all n values enter
    the mean, and their n - 1 lagged products are divided by n.
    """
    used = values if tables else values[..., :-1]
    count, level = used.shape[-1], used.mean(axis=-1)
    deviations = values - level[..., None]
    variance = np.sum(deviations[..., :count] ** 2, axis=-1) / count
    lagged = deviations if centred else values
    covariance = np.sum(lagged[..., :-1] * lagged[..., 1:], axis=-1) / count
    covariance -= 0 if centred else level**2
    with np.errstate(all="ignore"):
        ratio = variance / covariance
        speed = np.log(np.where(ratio > 1, ratio, 1)) / step
    return np.array([speed, level, np.sqrt(2 * speed * variance)])


def centred_moments(problem: Problem) -> DiffusionEstimate:
    """Estimate by the moments of the deviations from the mean."""
    return moments(problem, centred=True)


def moments(problem: Problem, centred: bool = False) -> DiffusionEstimate:
    """Estimate by the moments of one series."""
    require_vasicek(problem, "moments")
    notes = ["The log-likelihood is the exact one at this estimate, not a maximum."]
    times, step = problem.series.times, problem.equal_step()
    step_note = None
    if step is None:
        step = (times[-1] - times[0]) / problem.steps.size
        step_note = f"The steps are uneven; the moments treat each as their mean, {step:.6g}."
    values = moment_estimates(problem.series.values, step, centred=centred)
    if not 1e-12 < values[0] * step < np.inf:
        raise EstimationError(
            "The moments show no mean reversion: the lag-one autocorrelation is not between 0 "
            "and 1, so log⁺ gives a speed of 0 and no volatility. Use the exact method."
        )
    return replace(
        vasicek_estimate(problem, "centred-" * centred + "moments", values, step),
        notes=notes,
        step_note=step_note,
    )
