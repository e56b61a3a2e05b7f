"""Least squares on the Euler step, after Brandau, Grecksch and Ebert."""

import numpy as np

from expansions.codegen import compiled
from expansions.density.breaks import INSIDE
from expansions.errors import ModelError
from expansions.symbols import t, x
from numeric.errors import InputError
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.maximum_likelihood import maximum_likelihood
from numeric.processes.problem import Problem
from numeric.processes.process import scalar_steps
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import has_exact_law, transition_of


def least_squares(problem: Problem) -> DiffusionEstimate:
    """Fit the drift by least squares, and the volatility by the residuals' sample deviation."""
    model, steps = problem.process.scalar, scalar_steps(problem.steps)
    if model is None or model.sigma not in model.symbols or model.drift.has(model.sigma):
        raise ModelError(
            "Least squares needs one rate, with a volatility that is one constant parameter."
        )
    which = model.symbols.index(model.sigma)
    if (
        not problem.space.free[which]
        or np.isfinite([problem.space.lower[which], problem.space.upper[which]]).any()
    ):
        raise InputError("Least squares takes no fixed value and no bounds for the volatility.")
    # With a constant volatility, the Euler likelihood has the same drift estimates.
    estimate = maximum_likelihood(problem, "euler")
    length = steps.t - steps.t0
    drift = compiled((model.coefficients.drift,), (x, t), model.symbols)
    expected = drift(estimate.theta, steps.x0, steps.t0 + INSIDE * length)[0]
    deviation = np.std((steps.x - steps.x0 - expected * length) / np.sqrt(length), ddof=1)
    if estimate.converged:
        estimate.covariance *= (deviation / estimate.theta[which]) ** 2
        estimate.theta[which] = deviation
    law = "exact" if has_exact_law(model) else "euler"
    estimate.loglik = Likelihood(transition_of(model, law), problem.steps).value(estimate.theta)
    estimate.notes.append(f"The log-likelihood is the {law} one at this estimate, not a maximum.")
    if problem.equal_step() is None:
        estimate.step_note = "The steps are uneven; each is weighted by one over its length."
    estimate.method = "least-squares"
    return estimate
