"""The jumps of a process: drawing them for any scheme that steps through time, and moments."""

import numpy as np
import sympy as sp

from expansions.codegen.steps import Steps
from expansions.jumps.exponent import exponent_of
from expansions.jumps.limits import impossible_steps, require_sound
from numeric.processes.process import Process

#: The jumps of a path are checked at so many of its points.
_CHECKED = 4096
#: No more jumps are drawn at once. A path that is so far past the limit is refused afterwards, as
#: is one whose rate has no value.
_MOST_JUMPS = 100


def jumped(
    process: Process,
    theta: np.ndarray,
    states: np.ndarray,
    start: float,
    end: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Return `states`, a row for each path, after the jumps of a short time from `start` to `end`.

    Formulas are read in the middle of the time, and at the state that each jump finds.
    """
    assert process.jumps is not None
    middle = (start + end) / 2
    if process.jumps.intensity.has(*process.states):
        return _one_by_one(process, theta, states, end - start, middle, random)
    if process.jumps.times:
        span = Steps(states[:1], np.array([end]), states[:1], np.array([start]))
        counts = exponent_of(process.model).dates_in(span)[1].repeat(len(states))
    else:
        rates = process.evaluate([process.jumps.intensity], theta, states, middle)[:, 0]
        counts = random.poisson(np.fmin(np.fmax(rates * (end - start), 0), _MOST_JUMPS))
    for done in range(counts.max()):
        states, these = states if done else states.copy(), counts > done
        states[these] += drawn_sizes(process, theta, states[these], middle, random)
    return states


def _one_by_one(
    process: Process,
    theta: np.ndarray,
    states: np.ndarray,
    length: float,
    time: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Draw the wait for each jump in turn, since a jump changes the rate of the next."""
    assert process.jumps is not None
    states, paths, left = states.copy(), np.arange(len(states)), np.full(len(states), length)
    for _ in range(_MOST_JUMPS):
        rates = process.evaluate([process.jumps.intensity], theta, states[paths], time)[:, 0]
        draws = random.standard_exponential(len(paths))
        if not (comes := draws < rates * left).any():
            break
        paths, left = paths[comes], left[comes] - draws[comes] / rates[comes]
        states[paths] += drawn_sizes(process, theta, states[paths], time, random)
    return states


def drawn_sizes(
    process: Process,
    theta: np.ndarray,
    states: np.ndarray,
    time: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Return the size of one jump from each of `states`."""
    assert process.jumps is not None
    sizes, count = np.zeros_like(states), len(states)
    for i, size in enumerate(process.jumps.sizes):
        formulas = size.law.mean, size.law.deviation, *(part for p in size.law.tails for part in p)
        mean, deviation, *tails = process.evaluate(formulas, theta, states, time).T
        sizes[:, i] = mean + deviation * random.standard_normal(count)
        if tails:
            chosen = (random.random(count) > np.cumsum(tails[::2], axis=0)[:-1]).sum(axis=0)
            sizes[:, i] += np.choose(chosen, tails[1::2]) * random.standard_exponential(count)
    return sizes


def require_possible_start(
    process: Process, theta: np.ndarray, states: np.ndarray, times: np.ndarray
) -> None:
    """Refuse jumps that have no law or are too many on the first step, before any is drawn."""
    if process.jumps and len(times) > 1:
        step = Steps(states[:1], times[1:2], states[:1], times[:1])
        if impossible_steps(process.model, step, theta).any():
            require_sound(process.model, step, theta)


def require_sound_paths(
    process: Process, theta: np.ndarray, paths: np.ndarray, times: np.ndarray
) -> None:
    """Refuse `paths`, of the shape (times, paths, states), on which the jumps have a fault."""
    if not process.jumps or len(times) < 2:
        return
    places = np.unique(np.linspace(0, paths[:-1, :, 0].size - 1, _CHECKED).astype(int))
    when, which = np.divmod(places, paths.shape[1])
    steps = Steps(paths[when, which], times[when + 1], paths[when, which], times[when])
    if (finite := np.isfinite(steps.x0).all(axis=1)).any():
        require_sound(process.model, steps.take(finite), theta)


def jump_moment(process: Process, power: int, i: int = 0) -> sp.Expr:
    """Return what jumps at a rate add to the drift (`power` 1) or the variance (2) of state `i`."""
    if not process.jumps:
        return sp.S.Zero
    return process.jumps.intensity * process.jumps.sizes[i].law.moment(power)


def set_jump_notes(process: Process, start: float, end: float) -> list[str]:
    """Return the note on how many set jumps lie ahead of `start`, if the process has any at all."""
    if not (process.jumps and process.jumps.times):
        return []
    span = Steps(*np.array([[0.0], [end], [0.0], [start]]))
    count = exponent_of(process.model).dates_in(span)[1][0]
    return [
        f"The period ahead holds {count or 'none'} of the set times of jumps. No "
        "other jump comes, so `jump_times` must list the future ones too."
    ]
