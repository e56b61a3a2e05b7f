"""Vasicek intervals that hold their level however slow the reversion: inverted simulated tests."""

import numpy as np
import sympy as sp
from scipy import special

from expansions.errors import ModelError
from numeric.errors import BoundWarning, IdentificationWarning, MeanReversionWarning
from numeric.estimation.result import LikelihoodResult
from numeric.families.diffusion.maximum_likelihood import maximum_likelihood
from numeric.inference.fits import slow_reversion_warnings
from numeric.inference.intervals.autoregression import thinned
from numeric.inference.intervals.level_test import LevelTest
from numeric.inference.intervals.median_unbiased import constant_vasicek, start_warnings
from numeric.inference.intervals.profile import profile
from numeric.inference.intervals.result import IntervalEstimate
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Runner


def can_invert(fit: LikelihoodResult) -> bool:
    """Return whether this is Vasicek's model, with a free level and one free speed parameter."""
    if (vasicek := constant_vasicek(fit)) is None or (
        line := vasicek[0].process.linear_drift
    ) is None:
        return False
    model, intercept, speed = vasicek[1], line.intercept[0], line.speed[0]
    free = {symbol for symbol in model.symbols if symbol.name not in fit.fixed}
    return speed in free and bool(intercept.free_symbols & free - {speed})


def inverted(
    fit: LikelihoodResult, level: float, runner: Runner, stretch: np.ndarray | None = None
) -> IntervalEstimate:
    """Invert the tests of the speed, the level and the volatility; profile any other parameter.

    A `stretch` for each parameter widens its interval, and the volatility is then profiled too.
    """
    if not ((vasicek := constant_vasicek(fit)) and can_invert(fit)):
        raise ModelError(
            "The inverted tests are for the Vasicek model with constant coefficients, a free level "
            "and a speed that is one free parameter. Use the profile."
        )
    model, problem = vasicek[1], vasicek[0].problem
    times, values, space = problem.series.times, problem.series.values, problem.space
    free = {symbol: i for i, symbol in enumerate(model.symbols) if space.free[i]}
    grid, speed = thinned(times, values), free.pop(model.alpha)
    low, median, high = SpeedTest(times, runner, grid).interval(values, level)
    ends = {speed: np.array([low, high])}
    shift, mean = sp.expand(model.beta).as_coeff_Add()
    if mean in free:
        levels = LevelTest(times, level, runner, grid).interval(values)
        ends[free.pop(mean)] = np.array(levels) - float(shift)
    if stretch is not None:
        for which, pair in ends.items():
            centre = median if which == speed else fit.params.iloc[which]
            if np.isfinite(centre):
                ends[which] = centre + stretch[which] * (pair - centre)
    elif model.sigma in free and not model.drift.has(model.sigma):
        theta = maximum_likelihood(problem, "exact").theta
        which = free.pop(model.sigma)
        ends[which] = volatility_interval(theta[which], theta[speed], low, high, times, level)

    found = profile(fit, level, None, list(free.values()), stretch)
    found.warnings += slow_reversion_warnings(fit, "profile", [symbol.name for symbol in free])
    for which, pair in ends.items():
        name, kept = space.names[which], pair.clip(space.lower[which], space.upper[which])
        found.lower[which], found.upper[which] = kept
        if (kept != pair).any():
            found.warnings.append(
                BoundWarning(f"The interval of {name} is cut at its bound.", "interval-cut")
            )
        if np.isinf(kept).any():
            reason = (
                "the data does not rule out a speed of 0, at which any level fits. A longer "
                "period helps; more frequent data does not"
                if model.symbols[which] == mean
                else "the observations may be independent. Use shorter steps"
            )
            found.warnings.append(
                IdentificationWarning(
                    f"The interval of {name} is unbounded: {reason}.", "interval-unbounded"
                )
            )
    if high < 0:
        found.warnings.append(
            MeanReversionWarning(
                "The whole interval of the speed is negative, so the level is no long-run mean.",
                "reversion-unproven",
            )
        )
    found.warnings += start_warnings(*vasicek)
    found.settings = {"replications": runner.count, "seed": runner.seed}
    found.notes.append(
        "Each interval holds the values that a test does not reject. The tests of the speed and "
        "the level are simulated, so they allow for slow reversion."
        + " They assume normal noise."
        * (stretch is None)
    )
    return found


def volatility_interval(
    sigma: float, speed: float, low: float, high: float, times: np.ndarray, level: float
) -> np.ndarray:
    """Return the interval of the exact estimate `sigma`, given that of `speed` (`low`, `high`).

    σ² is the variance of a step, which has a χ² interval, over a function of the speed. The two
    are nearly independent, so their margins add in squares on the scale of logarithms.
    """
    steps = np.diff(times)
    count, tails = len(steps), np.array([1 - level, 1 + level]) / 2
    of_noise = np.log((count - 2) / special.chdtri(count - 2, tails))
    with np.errstate(divide="ignore"):
        factors = -np.log(special.exprel(-2 * np.outer([low, high, speed], steps))).mean(axis=1)
    margins = np.hypot(of_noise, factors[:2] - factors[2]) * [-1, 1]
    return sigma * np.sqrt(count / (count - 2) * np.exp(margins))
