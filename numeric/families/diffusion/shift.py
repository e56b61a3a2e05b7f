"""Whether the estimates depend on the `shift` that was added to the rates."""

from dataclasses import replace

import numpy as np

from numeric.errors import IdentificationWarning
from numeric.estimation.curvature import delta_error
from numeric.estimation.search import local_search
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.result import FitResult
from numeric.processes.problem import Problem
from numeric.processes.process import steps_of
from numeric.transitions.euler import LinearisedTransition

#: An estimate that moves by more standard errors than this leaves its own 95% interval.
_CLEAR = 2
#: A long sample determines the volatility so well that any shift moves it by several standard
#: errors. A change matters from a tenth, which is also the change in an option at the money.
_MATERIAL = 0.1
#: The coefficients are compared at these quantiles of the rates, which no single outlier sets.
_QUANTILES = (0.1, 0.5, 0.9)


def with_shift_warning(fit: FitResult, shift: float) -> FitResult:
    """Return `fit`, with a warning if an estimate would clearly differ under another shift.

    The other shifts are larger by the size of `shift`, and smaller by nine tenths of that size or
    of the lowest rate's height above the floor. The linearised (Shoji-Ozaki) likelihood is
    maximised under all three, so that its own bias cancels in the differences.
    """
    if not (shift and fit.converged):
        return fit
    problem, theta = fit.fitted_process.problem, fit.params.to_numpy()
    problem = problem.holding(problem.free_dates, theta[problem.free_dates])
    if not problem.space.free.any() or (own := _maximum(problem, 0, theta)) is None:
        return fit
    height = problem.states.min() - problem.process.floors[0]
    for change in (-0.9 * min(abs(shift), height), abs(shift)):
        other = _maximum(problem, change, own)
        if other is not None and (effect := _effect(fit, own, other, change)):
            warning = IdentificationWarning(
                f"The estimates depend on the shift: with `shift={shift + change:.3g}`, {effect}. "
                "To estimate the shift, write (x + c) for x in the formulas and leave `shift` out. "
                "Or use a Gaussian model such as vasicek.",
                "shift-dependent",
            )
            return replace(fit, warnings=[*fit.warnings, warning])
    return fit


def _maximum(problem: Problem, change: float, start: np.ndarray) -> np.ndarray | None:
    """Return the linearised estimates under a shift that is larger by `change`, if there are any.

    Adding the change to the data, and not to the formulas, saves compiling another model.
    """
    steps = steps_of(problem.series.values + change, problem.series.times)
    likelihood = LocalLikelihood(LinearisedTransition(problem.process), steps)
    peak = local_search(likelihood, problem.space, start)
    return peak.point if peak and peak.converged else None


def _effect(fit: FitResult, own: np.ndarray, other: np.ndarray, change: float) -> str | None:
    """Describe the move from the estimates `own` to `other`, unless it is small or means nothing.

    A parameter that shapes the volatility across rates, as an exponent does, counts by itself. A
    level or a scale moves only to make up for the shift, so it counts only if the drift or the
    volatility of the observed rates changes too.
    """
    problem, errors = fit.fitted_process.problem, fit.std_errors.to_numpy()
    process, theta = problem.process, fit.params.to_numpy()
    moves = np.divide(abs(other - own), errors, out=np.zeros(len(own)), where=errors > 0)
    rows = problem.series.values.argsort()[[int(q * problem.steps.size) for q in _QUANTILES]]
    rates, times = problem.series.values[rows], problem.series.times[rows]
    functions = process.compiled([process.drift[0], process.volatility[0]])
    before, slopes = functions.with_gradient(own, rates, times)
    after = functions(other, rates + change, times)
    covariance = fit.covariance.to_numpy()
    spread = np.array([[delta_error(slope, covariance) for slope in part.T] for part in slopes])
    drift_moves, volatility_moves = abs(after - before) > _CLEAR * spread
    growth = np.where(volatility_moves, after[1] / before[1] - 1, 0)
    worst = abs(growth).argmax()
    elasticity = process.volatility[0].diff(process.states[0]) / process.volatility[0]
    cases = [
        (process.appear_in(elasticity), ""),
        (
            process.in_noise & (abs(growth[worst]) > _MATERIAL),
            f", and the volatility at a rate of {rates[worst]:.3g} changes by {growth[worst]:+.0%}",
        ),
        (process.in_drift & drift_moves.any(), ", and the drift of the observed rates changes too"),
    ]
    for which, consequence in cases:
        if (which * moves).max() > _CLEAR:
            i = int((which * moves).argmax())
            return (
                f"{fit.params.index[i]} is about {theta[i] + other[i] - own[i]:.2g} instead of "
                f"{theta[i]:.3g} ± {errors[i]:.2g}{consequence}"
            )
    return None
