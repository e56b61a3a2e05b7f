"""What is doubtful about a fitted vector model's dynamics: reversion, and the boundaries."""

from collections.abc import Iterator, Sequence

import numpy as np

from expansions.codegen import compiled
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t
from numeric.data.series import Observations
from numeric.errors import FellerWarning, MeanReversionWarning, RatefitWarning, TruncationWarning
from numeric.estimation.estimate import Estimate
from numeric.families.diffusion.diagnosis import SLOW_REVERSION
from numeric.families.diffusion.problem import DiffusionEstimate, Problem
from numeric.transitions.vector.expansion import VectorExpansionTransition

_POINTS = 256


def vector_warnings(problem: Problem, estimate: Estimate) -> list[RatefitWarning]:
    """The warnings about the dynamics at `estimate`."""
    if not estimate.converged:
        return []
    found: list[RatefitWarning] = list(_feller_warnings(problem, estimate.theta))
    if isinstance(estimate, DiffusionEstimate) and estimate.order is not None:
        found += _floor_warnings(problem, estimate.theta)
    if problem.model.coefficients.line is None:
        return found
    slowest = slowest_speed(problem.model, estimate.theta, problem.series)
    span, fixed = np.ptp(problem.series.times), problem.space.named(~problem.space.free)
    if slowest < 0:
        message = (
            f"No mean reversion: the slowest speed, an eigenvalue of the drift, is {slowest:.3g}, "
            "so forecasts drift away. Try a trend in the level, or another period."
        )
        found.append(MeanReversionWarning(message, "no-mean-reversion"))
    elif slowest * span < SLOW_REVERSION and has_free_speed(problem.model, fixed):
        message = (
            f"Reversion is slow for this sample (slowest speed × years = {slowest * span:.2g}). "
            f"That speed is too high by about {4 / span:.2g} or more on average, and the usual "
            "intervals of the drift are too narrow. See `intervals`."
        )
        found.append(MeanReversionWarning(message, "slow-reversion"))
    return found


def slowest_speed(model: VectorDiffusion, theta: np.ndarray, panel: Observations) -> float:
    """The least real part of an eigenvalue of minus the drift's slope, averaged over the data.

    A state that no drift depends on, such as a log price, has no speed and is left out.
    """
    given = model.coefficients
    kept = [j for j in range(model.dimension) if any(entry != 0 for entry in given.slope[:, j])]
    rows = np.linspace(0, len(panel) - 1, _POINTS).astype(int)
    slopes = compiled(tuple(given.slope), (*given.states, t), model.symbols)
    mean = np.nanmean(slopes(theta, *panel.values[rows].T, panel.times[rows]), axis=1)
    speeds = -np.linalg.eigvals(mean.reshape(given.slope.shape)[np.ix_(kept, kept)]).real
    # A common trend gives a speed of zero, which rounding would leave with either sign.
    return speeds[abs(speeds) > 1e-9 * abs(speeds).max(initial=0)].min(initial=np.inf)


def has_free_speed(model: VectorDiffusion, fixed: Sequence[str]) -> bool:
    """Whether a parameter that is not `fixed` sets how the drift changes with the state."""
    return model.coefficients.slope.has(*(s for s in model.symbols if s.name not in fixed))


def _floor_warnings(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """No term of the series shows the paths that touch a floor, so no order tells of them."""
    near = VectorExpansionTransition(problem.model, 0).feels_floor(problem.steps, theta)
    if near.any():
        yield TruncationWarning(
            f"On {near.sum()} of {len(near)} steps, the first to "
            f"{problem.series.label(int(near.argmax()) + 1)}, a state lies within about two "
            "standard deviations of its floor. The expansion leaves out the paths that touch it, "
            "so its error there can exceed the reported one. Use shorter steps or other dates.",
            "floor-within-reach",
        )


def _feller_warnings(problem: Problem, theta: np.ndarray) -> Iterator[RatefitWarning]:
    """Feller's condition, wherever a variance vanishes in proportion to its state."""
    model, steps = problem.model, problem.steps.thinned(_POINTS)
    for i, (name, floor) in enumerate(zip(model.state, model.floors, strict=True)):
        if floor is None:
            continue
        above = np.ptp(problem.series.values[:, i]) * np.array([[1e-7], [1e-9]])
        states = np.stack([steps.x0] * 2)
        states[..., i] = floor + above
        drift, covariance = model.coefficients(theta, states, (steps.t0 + steps.t) / 2)
        with np.errstate(all="ignore"):
            near, ratio = (2 * drift[..., i] * above / covariance[..., i, i]).min(axis=1)
            if ratio < 1 and abs(near / ratio - 1) < 1e-3:
                yield FellerWarning(
                    f"Feller's condition fails for {name}: twice its drift at {floor:g} over the "
                    f"slope of its variance is {ratio:.3g}, below 1, so the fitted {name} can "
                    f"reach {floor:g}. Try another power in its volatility, or another period.",
                    "feller-zero",
                )
