"""The Vasicek speed that is too high as often as too low, and its exact interval."""

from dataclasses import replace

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.errors import ModelError
from numeric.errors import (
    BoundWarning,
    DataWarning,
    EstimationError,
    InputError,
    MeanReversionWarning,
    RatefitWarning,
)
from numeric.families.diffusion.maximum_likelihood import maximum_likelihood
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.result import FitResult, problem_of, series_of
from numeric.inference.intervals.autoregression import thinned
from numeric.inference.intervals.result import IntervalEstimate
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Runner

#: A first observation this many stationary deviations from the level is no stationary start.
_FAR = 3


def median_unbiased(fit: FitResult, level: float, runner: Runner) -> IntervalEstimate:
    """The speed by inverting the test; the other parameters are fitted again with it held."""
    problem = problem_of(fit, "The median-unbiased speed")
    which = _speed_parameter(fit, problem)
    times, values = problem.series.times, problem.series.values
    speeds = SpeedTest(times, runner, thinned(times, values)).interval(values, level)
    low, speed, high = np.clip(speeds, problem.space.lower[which], problem.space.upper[which])
    if np.isinf(speed):
        raise EstimationError(
            "The observations look independent, so the speed has no finite median-unbiased "
            "estimate. Use shorter steps."
        )
    held = replace(problem, space=problem.space.holding(which, speed))
    theta = maximum_likelihood(held, "exact").theta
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
    found.warnings = [*_reversion_warnings(low, speed), *start_warnings(fit)]
    if [low, speed, high] != speeds:
        found.warnings.append(
            BoundWarning(f"The interval of {name} is cut at its bound.", "interval-cut")
        )
    return found


def _speed_parameter(fit: FitResult, problem: Problem) -> int:
    model = fit.model
    if (
        fit.is_vector
        or model.coefficients.line is None
        or model.sigma is None
        or model.varies_in_time
    ):
        raise ModelError(
            "The median-unbiased speed is for the Vasicek model, with constant coefficients. "
            "Use the bootstrap."
        )
    intercept, speed = model.coefficients.line
    if not isinstance(speed, sp.Symbol) or speed.name in fit.fixed:
        raise InputError("The median-unbiased speed needs a speed that is one free parameter.")
    unbounded = problem.space.named(
        problem.space.free & np.isinf(problem.space.lower) & np.isinf(problem.space.upper)
    )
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


def start_warnings(fit: FitResult) -> list[RatefitWarning]:
    """A warning if the first observation is too far out for a stationary start."""
    model, first = fit.model, series_of(fit, "This").values[0]
    fitted, level, sigma = compiled((model.alpha, model.beta, model.sigma), (), model.symbols)(
        fit.params.to_numpy()
    )
    distance = abs(first - level) * np.sqrt(2 * max(fitted, 0)) / sigma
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
