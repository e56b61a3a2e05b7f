"""The median-unbiased estimate of the Vasicek speed, and its exact interval."""

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.symbols import x
from numeric.errors import (
    BoundWarning,
    DataWarning,
    EstimationError,
    InputError,
    MeanReversionWarning,
    RatefitWarning,
)
from numeric.estimation.result import LikelihoodResult
from numeric.families.diffusion.maximum_likelihood import maximum_likelihood
from numeric.inference.intervals.autoregression import thinned
from numeric.inference.intervals.result import IntervalEstimate
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Runner
from numeric.processes.fitted import FittedProcess, fitted_process_of

#: A first observation this many stationary deviations from the level is unlikely to be a draw from
#: the stationary law.
_FAR = 3


def constant_vasicek(fit: LikelihoodResult) -> tuple[FittedProcess, Diffusion] | None:
    """Return the process and the model of `fit`, if it is one rate under constant Vasicek."""
    fitted = fitted_process_of(fit)
    model = fitted.process.scalar if fitted and fitted.process.is_gaussian else None
    return (fitted, model) if fitted and model and not model.varies_in_time else None


def median_unbiased(fit: LikelihoodResult, level: float, runner: Runner) -> IntervalEstimate:
    """Find the speed by inverting the test, and fit the other parameters again with it held."""
    if (vasicek := constant_vasicek(fit)) is None:
        raise ModelError(
            "The median-unbiased speed is for the Vasicek model, with constant coefficients. "
            "Use the bootstrap."
        )
    problem = vasicek[0].problem
    which = _speed_parameter(*vasicek)
    times, values = problem.series.times, problem.series.values
    speeds = SpeedTest(times, runner, thinned(times, values)).interval(values, level)
    low, speed, high = np.clip(speeds, problem.space.lower[which], problem.space.upper[which])
    if np.isinf(speed):
        raise EstimationError(
            "The observations look independent, so the speed has no finite median-unbiased "
            "estimate. Use shorter steps."
        )
    theta = maximum_likelihood(problem.holding(which, speed), "exact").theta
    found = IntervalEstimate(theta, *np.where(problem.space.free, np.nan, [theta, theta]))
    found.lower[which], found.upper[which] = low, high
    found.settings = {"replications": runner.count, "seed": runner.seed}
    name = fit.params.index[which]
    found.notes.append(
        f"The interval holds each {name} that an exact test does not reject. The other parameters "
        f"are fitted again with {name} held at its corrected value, and have no interval."
    )
    if problem.equal_step() is None:
        found.notes.append(
            "The steps are uneven. The test was simulated at times of the observations, "
            "and its regression weights each step by one over its length."
        )
    if np.isinf(high):
        found.notes.append("The interval has no upper end: the observations may be independent.")
    found.warnings = [*_reversion_warnings(low, speed), *start_warnings(*vasicek)]
    if [low, speed, high] != speeds:
        found.warnings.append(
            BoundWarning(f"The interval of {name} is cut at its bound.", "interval-cut")
        )
    return found


def _speed_parameter(fitted: FittedProcess, model: Diffusion) -> int:
    space, speed, intercept = fitted.space, model.alpha, model.drift.xreplace({x: 0})
    if not isinstance(speed, sp.Symbol) or speed.name not in space.named(space.free):
        raise InputError("The median-unbiased speed needs a speed that is one free parameter.")
    unbounded = space.named(space.free & ~space.bounded)
    if not {symbol.name for symbol in intercept.free_symbols - {speed}} & set(unbounded):
        raise InputError(
            "The median-unbiased speed needs a level that is neither fixed nor bounded. "
            "Use the bootstrap."
        )
    return model.symbols.index(speed)


def _reversion_warnings(low: float, speed: float) -> list[RatefitWarning]:
    found: list[RatefitWarning] = []
    if low <= 0:
        which = "The corrected speed is not positive" if speed <= 0 else "The interval holds 0"
        found.append(
            MeanReversionWarning(
                f"{which}, so the data does not show that the rate reverts, and the level need "
                "not be a long-run mean. A longer period helps; more frequent data does not.",
                "reversion-unproven",
            )
        )
    return found


def start_warnings(fitted: FittedProcess, model: Diffusion) -> list[RatefitWarning]:
    """Return a warning if the first observation is too far out for a stationary start."""
    formulas = compiled((model.alpha, model.beta, model.sigma), (), model.symbols)
    speed, level, sigma = formulas(fitted.theta)
    distance = abs(fitted.problem.states[0, 0] - level) * np.sqrt(2 * max(speed, 0)) / sigma
    if distance <= _FAR:
        return []
    return [
        DataWarning(
            f"The first observation lies {distance:.3g} stationary deviations from the level, but "
            "the test of the speed assumes a stationary start and so corrects too much. Compare "
            "with the bootstrap, which starts where the data does.",
            "nonstationary-start",
        )
    ]
