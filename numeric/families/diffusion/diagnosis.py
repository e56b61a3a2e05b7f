"""What is doubtful about fitted dynamics: their shapes, their reversion and their floors."""

from collections.abc import Iterator

import numpy as np

from expansions.symbols import side, t
from numeric.errors import (
    FellerWarning,
    IdentificationWarning,
    MeanReversionWarning,
    RatefitWarning,
    TruncationWarning,
)
from numeric.estimation.curvature import delta_error
from numeric.estimation.estimate import Estimate
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.families.diffusion.existence import without_false_maximum
from numeric.families.diffusion.misfit import check_innovations
from numeric.families.diffusion.starts.warnings import shape_warnings
from numeric.processes.fitted import SLOW_REVERSION, slowest
from numeric.processes.problem import Problem
from numeric.transitions.expansion import feels_floor
from numeric.transitions.registry import applies

#: The coefficients are judged at so many times, evenly spread over the sample.
_POINTS = 64


def diagnosed(problem: Problem, estimate: DiffusionEstimate) -> DiffusionEstimate:
    """Return `estimate` with the warnings about its dynamics, or say that it has no maximum."""
    estimate = without_false_maximum(problem, estimate)
    estimate.warnings[:0] = shape_warnings(problem, estimate.theta)
    estimate.warnings += model_warnings(problem, estimate)
    if estimate.converged and estimate.method == "expansion":
        estimate.warnings += _floor_warnings(problem, estimate.theta)
    check_innovations(problem, estimate)
    return estimate


def model_warnings(problem: Problem, estimate: Estimate) -> list[RatefitWarning]:
    """Return the warnings that follow from the values at `estimate` alone."""
    errors, factors = np.sqrt(estimate.covariance.diagonal()), problem.process.is_noise_factor
    weak: list[RatefitWarning] = [
        IdentificationWarning(
            f"{name} is barely identified: its standard error exceeds it, since the volatility's "
            "other parameters can make up for it. Fix one of them, use more data, or put t = 0 "
            "within the sample.",
            "weak-volatility-factor",
        )
        for name in problem.space.named(
            factors & np.isfinite(errors) & (errors > abs(estimate.theta))
        )
    ]
    if not estimate.converged:
        return weak
    return [
        *_reversion_warnings(problem, estimate.theta),
        *_level_warnings(problem, estimate),
        *weak,
        *_feller_warnings(problem, estimate.theta),
    ]


def _across(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return times spread evenly over the sample, after the states that were observed near them."""
    first, last = problem.series.times[[0, -1]]
    times = first + (last - first) * (np.arange(_POINTS) + 0.5) / _POINTS
    return problem.states[problem.series.times.searchsorted(times)], times


def _reversion_warnings(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """Warn if the slowest speed is not positive, or is so low that its estimate is biased."""
    process, span = problem.process, np.ptp(problem.series.times)
    if (line := process.reversion) is None:
        return
    mean = process.evaluate(line.speed, theta, *_across(problem)).mean(axis=0)
    speed = slowest(np.linalg.eigvals(np.nan_to_num(mean).reshape(line.speed.shape)))
    name = "speed" if process.dimension == 1 else "slowest speed"
    if not speed > 0:
        yield MeanReversionWarning(
            f"No mean reversion: the {name} is {speed:.3g}"
            f"{' on average' * line.speed.has(t, side)}, "
            "so the level is no long-run mean and forecasts drift away. Try a trend in the level, "
            "or another period.",
            "no-mean-reversion",
        )
    elif (
        speed * span < SLOW_REVERSION and (process.appear_in(line.speed) & problem.space.free).any()
    ):
        # 4/span is the leading term of the bias for a constant level. A trend adds to it.
        yield MeanReversionWarning(
            f"Reversion is slow for this sample ({name} × years = {speed * span:.2g}). "
            f"The {name} is too high by about {4 / span:.2g} on average, and the usual intervals "
            "of the speed and the level are too narrow. See `intervals`.",
            "slow-reversion",
        )


def _level_warnings(problem: Problem, estimate: Estimate) -> Iterator[RatefitWarning]:
    """Warn where a speed of zero fits too. Only its product with the level is then determined."""
    process, line = problem.process, problem.process.reversion
    if line is None or any(isinstance(w, IdentificationWarning) for w in estimate.warnings):
        return
    (states, times), extremes = _across(problem), [problem.states.min(0), problem.states.max(0)]
    for i, (intercept, speed) in enumerate(zip(line.intercept, line.speed.diagonal(), strict=True)):
        shared = process.appear_in(intercept) & process.appear_in(speed) & problem.space.free
        if not shared.any() or sum(entry != 0 for entry in line.speed[i, :]) > 1:
            continue
        functions = process.compiled([intercept, speed])
        values, slopes = functions.with_gradient(estimate.theta, *states.T, times)
        pull, error = values[1].mean(), delta_error(slopes[1].mean(axis=1), estimate.covariance)
        if pull == 0 or abs(pull) > 1.96 * error:
            continue
        low, high = np.sort(process.evaluate(line.coordinates, estimate.theta, extremes, 0.0)[:, i])
        outside = np.maximum(values[0] / pull - high, low - values[0] / pull).max() > high - low
        if outside or intercept.has(t):
            yield IdentificationWarning(
                f"The level{process.of_state(i)} is not identified: the speed, {pull:.3g} ± "
                f"{error:.2g}, cannot be told from zero, and as it nears zero the level "
                f"{'has run off' if outside else 'can run off'}. The level's standard errors "
                "understate this. Fix the speed, or write the drift as theta - a*x.",
                "level-unidentified",
            )


def _feller_warnings(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """Check Feller's condition, wherever a variance vanishes in proportion to its state."""
    process, (observed, times) = problem.process, _across(problem)
    law = process.affine_law
    if law and law.dimension is not None and law.state.is_Pow:
        if process.evaluate([law.dimension], theta, observed[0], 0.0)[0] < 2:
            yield FellerWarning(
                "Feller's condition fails for 1/x, so the fitted rate can explode. Try another "
                "model, a shift, or another period.",
                "feller-explosion",
            )
        return
    for i in np.flatnonzero(np.isfinite(process.floors)).tolist():
        # The ratio has reached its limit at the floor if it is the same at two tiny heights.
        heights = np.ptp(problem.states[:, i]) * np.array([[1e-7], [1e-9]])
        states = np.stack([observed] * 2)
        states[..., i] = process.floors[i] + heights
        quotient = 2 * process.drift[i] / process.covariance[i, i]
        ratios = heights * process.evaluate([quotient], theta, states, times)[..., 0]
        near, ratio = ratios.min(axis=1)
        if ratio < 1 and abs(near - ratio) < 1e-3 * abs(ratio):
            name, floor = "process" if process.scalar else process.names[i], process.floors[i]
            yield FellerWarning(
                f"Feller's condition fails{process.of_state(i, 'for')}: "
                f"2αβ/σ² is {ratio:.3g}, below 1, so "
                f"the fitted {name} can reach {'zero' if floor == 0 else f'{floor:g}'}"
                f"{' and stay there' * bool(ratio <= 0)}. Try a shift, or another period.",
                "feller-zero",
            )


def _floor_warnings(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """Warn of paths that touch a floor, since no term of the series shows them."""
    near = feels_floor(problem.process, problem.steps, theta)
    if near.any():
        better = "Leave `method` and `order` out." if applies(problem.process, "numerical") else ""
        yield TruncationWarning(
            f"On {near.sum()} of {len(near)} steps, the first to "
            f"{problem.series.label(int(near.argmax()) + 1)}, a state lies within about two "
            "standard deviations of its floor. The expansion leaves out the paths that touch it, "
            "so its error there can exceed the reported one. "
            + (better or "Use shorter steps or other dates."),
            "floor-within-reach",
        )
