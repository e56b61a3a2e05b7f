"""Quantiles of the numerical law of one step."""

import numpy as np

from expansions.codegen.steps import Steps
from numeric.processes.process import Process
from numeric.transitions.numerical.equation import equation_of
from numeric.transitions.numerical.transition import NumericalTransition

_POINTS, _ROUNDS = 25, 8
#: Near a floor the logarithm of the height is followed this far down, which is a factor of 1e-9.
_DEEPEST = 20


def quantiles(
    process: Process, theta: np.ndarray, x0: float, t0: float, t: float, scores: np.ndarray
) -> np.ndarray:
    """Approximate the states at ascending normal `scores`, or give NaN if the step has no law.

    A quantile on the floor, where absorbed paths lie, is replaced by a state near it.
    """
    equation = equation_of(process, Steps(*np.array([[x0], [t], [x0], [t0]])), theta)
    transition, floor = NumericalTransition(process), equation.floor(theta, t, t)[0]
    start = equation.coordinate(x0 - equation.floor(theta, t0, t0)[0])
    deviation = process.coefficients(theta, [x0], (t0 + t) / 2)[1][0, 0] * np.sqrt(t - t0)
    deviation = deviation / equation.stretch(start)
    span = start + np.array([-4, 4]) * (min(deviation, 1) if equation.has_floor else deviation)
    for _ in range(_ROUNDS):
        grid = np.linspace(span[0], span[1], _POINTS)
        steps = Steps(*np.broadcast_arrays(floor + equation.height(grid), t, x0, t0))
        found = transition.normal_scores(steps, theta)[:, 0]
        grid, found = grid[np.isfinite(found)], found[np.isfinite(found)]
        if len(grid) < 2:
            return np.full(len(scores), np.nan)
        short = np.array([found[0] > scores[0], found[-1] < scores[-1]])
        short[0] &= not equation.has_floor or grid[0] > start - _DEEPEST
        span = np.interp(scores[[0, -1]] + [-0.5, 0.5], found, grid)
        if not short.any() and np.ptp(span) > np.ptp(grid) / 2:
            break
        span += short * np.array([-1, 1]) * np.ptp(grid) / 2
    return floor + equation.height(np.interp(scores, found, grid))
