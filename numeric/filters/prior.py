"""The law of an unseen state on the first date, which is its stationary one.

Coefficients that vary in time are held at their values of that date.
"""

from collections.abc import Iterable

import numpy as np
import sympy as sp

from expansions.errors import ModelError
from numeric.processes.jumps import jump_moment
from numeric.processes.linear import with_slopes
from numeric.processes.observation import ObservedProcess
from numeric.processes.process import Process
from numeric.quadrature import PanelRule

_RULE = PanelRule(6)


def drivers(process: Process, states: Iterable[int]) -> list[int]:
    """Return these `states` together with all that their drifts depend on, directly or not."""
    found = list(states)
    for i in found:
        found += [j for j, s in enumerate(process.states) if process.drift[i].has(s)]
        found[:] = dict.fromkeys(found)
    return sorted(found)


def no_stationary_law(process: Process, states: Iterable[int]) -> ModelError:
    """Return the error for unseen `states` that do not revert to a level."""
    names = ", ".join(process.names[i] for i in states)
    return ModelError(
        f"The first date needs a stationary law of {names}, and there is none. Give an unseen "
        "state a drift that pulls it to a level, with a positive speed."
    )


def mean_drift(process: Process, i: int) -> sp.Expr:
    """Return the drift of state `i` together with the mean effect of its jumps."""
    return process.drift[i] + jump_moment(process, 1, i)


def log_stationary_density(
    observed: ObservedProcess,
    i: int,
    theta: np.ndarray,
    states: np.ndarray,
    time: float,
    with_gradient: bool,
) -> np.ndarray:
    """Return the log density of state `i`, up to a constant, at consecutive `states`.

    It is exp(∫ 2 drift / variance) / variance, with the other states held. Jumps count by their
    first two moments. Rows of derivatives follow if they are asked for.
    """
    process, values = observed.process, states[:, i]
    variance, floor = process.covariance[i, i] + jump_moment(process, 2, i), process.floors[i]
    functions = observed.compiled([2 * mean_drift(process, i) / variance, sp.log(variance)])

    def at(points: np.ndarray) -> np.ndarray:
        held = [points if j == i else one for j, one in enumerate(states[len(states) // 2])]
        return with_slopes(functions, with_gradient, theta, *held, np.array(time))

    # Above a floor the integral runs over the log of the height, in which it has no pole.
    ends = values if np.isinf(floor) else np.log(values - floor)
    points = _RULE.times(ends[:-1], np.diff(ends))
    slopes = at(points)[0] if np.isinf(floor) else at(floor + np.exp(points))[0] * np.exp(points)
    pieces = np.nan_to_num(_RULE.integral(slopes, np.diff(ends)))
    return np.pad(pieces.cumsum(axis=1), ((0, 0), (1, 0))) - at(values)[1]
