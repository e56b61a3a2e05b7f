"""What a fit says of its jumps: on which dates they came, and whether they are identified."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from expansions.jumps.exponent import exponent_of
from expansions.jumps.series import jump_series
from expansions.models.catalogue import without_jumps
from numeric.errors import IdentificationWarning, RatefitWarning
from numeric.estimation.curvature import delta_error
from numeric.estimation.estimate import Estimate
from numeric.estimation.search import local_search
from numeric.estimation.status import Status
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.processes.problem import Problem
from numeric.processes.process import middle, process_of
from numeric.transitions.base import Transition
from numeric.transitions.euler import EulerTransition
from numeric.transitions.registry import best_method, transition_of

#: With a larger standard error of its log, the 95% interval of a rate spans more than a factor of
#: 5.
_VAGUE = 0.4
#: Jumps that are fitted to normal moves often raise the log-likelihood by a few units, at a peak
#: whose standard errors look small.
_LEAST_GAIN = 7


def jump_table(problem: Problem, theta: np.ndarray, transition: Transition) -> pd.DataFrame:
    """Return each step's probability of a jump and the mean of their sum, given its two ends."""
    process, steps = problem.process, problem.steps
    assert process.jumps is not None
    if process.jumps.times:
        chances = np.minimum(exponent_of(process.model).dates_in(steps)[1], 1.0)
    else:
        chances = -np.expm1(np.minimum(_log_chance_of_none(problem, theta, transition), 0))
    sizes = jump_series(process.model, None).expected_jumps(steps, list(theta))
    names = ["expected size" + process.of_state(i) for i in range(process.dimension)]
    return pd.DataFrame(np.c_[chances, sizes] + 0, problem.step_index, ["probability", *names])


def _log_chance_of_none(problem: Problem, theta: np.ndarray, transition: Transition) -> np.ndarray:
    """Apply Bayes' rule to the density of the diffusion, times the chance that no jump comes."""
    process, steps = problem.process, problem.steps
    assert process.jumps is not None
    plain = process_of(without_jumps(process.model))
    method = "euler" if transition.is_frozen else best_method(plain)
    own = [theta[process.model.parameters.index(name)] for name in plain.model.parameters]
    alone = transition_of(plain, method, 1).rows(steps, own, False)[0]
    # Simpson's rule integrates the rate along the straight line between the ends.
    shares = np.array([1e-6, 0.5, 1 - 1e-6])[:, None]
    states = steps.x0 + shares[..., None] * (steps.x - steps.x0)
    times = steps.t0 + shares * (steps.t - steps.t0)
    rates = process.evaluate([process.jumps.intensity], theta, states, times)[..., 0]
    count = np.array([1, 4, 1]) / 6 @ rates * (steps.t - steps.t0)
    # The diffusion has no density for a move that only a jump can make.
    return np.nan_to_num(alone, nan=-np.inf) - count - transition.rows(steps, list(theta), False)[0]


def jump_warnings(
    problem: Problem, estimate: Estimate, is_seen: bool = True
) -> Iterator[RatefitWarning]:
    """Warn if the rate of jumps is vague, as when many small ones fit like a few large.

    Unless the path `is_seen` it is a smoothed one, whose steps do not show what the jumps add.
    """
    process, steps = problem.process, problem.steps.thinned(1024)
    if estimate.status is Status.NO_MAXIMUM or not (process.jumps and process.jumps.rate):
        return
    rates, slopes = process.compiled([process.jumps.intensity]).with_gradient(
        estimate.theta, *steps.x0.T, middle(steps)
    )
    rate, slopes = rates.mean(), slopes[0].mean(axis=1) * problem.space.free
    is_vague = not estimate.converged or delta_error(slopes, estimate.covariance) > _VAGUE * rate
    if slopes.any() and (is_vague or (is_seen and _gain(problem, estimate.theta) < _LEAST_GAIN)):
        count = rate * np.ptp(problem.series.times)
        yield IdentificationWarning(
            f"The rate and the size of jumps are not identified apart: the fit has {count:.3g} "
            "jumps in the sample, but more and smaller ones or fewer and larger ones do as well. "
            "There may be none, so test against no jumps. Else fix the rate, or use more data.",
            "jumps-unidentified",
        )


def _gain(problem: Problem, theta: np.ndarray) -> float:
    """Return how much the jumps add to the log-likelihood of Euler's step, which ignores them."""
    process, steps = problem.process, problem.steps
    held = ~(process.in_drift | process.in_noise) | problem.free_dates
    plain = LocalLikelihood(EulerTransition(process), steps)
    peak = local_search(plain, problem.space.holding(held, theta[held]), theta)
    with_jumps = transition_of(process, "euler").rows(steps, list(theta), False).sum()
    return with_jumps - peak.value if peak else np.inf
