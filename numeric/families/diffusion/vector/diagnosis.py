"""What is doubtful about a fitted vector model's dynamics: reversion, and the boundaries."""

from collections.abc import Iterator

import numpy as np

from expansions.codegen import compiled
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t
from numeric.errors import FellerWarning, MeanReversionWarning, RatefitWarning
from numeric.estimation.estimate import Estimate
from numeric.families.diffusion.diagnosis import SLOW_REVERSION
from numeric.families.diffusion.problem import Problem

_POINTS = 64


def vector_warnings(problem: Problem, estimate: Estimate) -> list[RatefitWarning]:
    """The warnings about the dynamics at `estimate`."""
    if not estimate.converged:
        return []
    found: list[RatefitWarning] = list(_feller_warnings(problem, estimate.theta))
    times = problem.series.times
    speeds = reversion_speeds(problem.model, estimate.theta, times[0], times[-1])
    slowest, span = speeds.min(initial=np.inf), times[-1] - times[0]
    if slowest < 0:
        message = (
            f"No mean reversion: the slowest speed, an eigenvalue of the drift, is {slowest:.3g}, "
            "so forecasts drift away. Try a trend in the level, or another period."
        )
        found.append(MeanReversionWarning(message, "no-mean-reversion"))
    elif slowest * span < SLOW_REVERSION and speed_is_estimated(problem):
        message = (
            f"Reversion is slow for this sample (slowest speed × years = {slowest * span:.2g}). "
            f"That speed is too high by about {4 / span:.2g} or more on average, and the usual "
            "intervals of the drift are too narrow. See `intervals`."
        )
        found.append(MeanReversionWarning(message, "slow-reversion"))
    return found


def reversion_speeds(
    model: VectorDiffusion, theta: np.ndarray, first: float, last: float
) -> np.ndarray:
    """The real parts of the eigenvalues of a linear drift's mean speed between two times.

    A state that no drift depends on, such as a log price, has none. Nor has a nonlinear drift.
    """
    if model.coefficients.line is None:
        return np.empty(0)
    slope = model.coefficients.line[1]
    kept = [j for j in range(model.dimension) if any(entry != 0 for entry in slope[:, j])]
    times = first + (last - first) * (np.arange(_POINTS) + 0.5) / _POINTS
    mean = compiled(tuple(slope), (t,), model.symbols)(theta, times).mean(axis=1)
    speeds = -np.linalg.eigvals(mean.reshape(slope.shape)[np.ix_(kept, kept)]).real
    # A common trend gives a speed of zero, which rounding would leave with either sign.
    return np.sort(speeds[abs(speeds) > 1e-9 * abs(speeds).max(initial=0)])


def speed_is_estimated(problem: Problem) -> bool:
    """Whether a free parameter sets how the drift changes with the state."""
    given, space = problem.model.coefficients, problem.space
    names = {symbol.name for symbol in given.drift.jacobian(given.states).free_symbols}
    return bool(names & set(space.named(space.free)))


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
