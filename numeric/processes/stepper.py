"""Paths of any process from Euler-Maruyama substeps, and what a floor does to them."""

from collections.abc import Callable

import numpy as np

from expansions.density.breaks import INSIDE
from expansions.errors import ModelError
from numeric.errors import InputError
from numeric.processes.jumps import jumped, require_possible_start, require_sound_paths
from numeric.processes.matrices import applied
from numeric.processes.process import Process

#: The scheme's error in a moment is about the speed times the substep: with these, at most 1%.
_SUBSTEPS_A_YEAR, _SUBSTEPS_A_TIME_CONSTANT = 500, 100
#: So many substeps, or so many draws in all, take about ten minutes.
_MAX_SUBSTEPS, _MAX_DRAWS = 2 * 10**7, 2 * 10**10
#: The coefficients at a floor are read this far above it, where logs and roots have a value.
_ABOVE = 1e-15
#: A drift at the floor that is no larger than this comes from `_ABOVE` alone, and counts as zero.
_NO_DRIFT = 1e-12


def substep_counts(
    process: Process, theta: np.ndarray, start: np.ndarray, times: np.ndarray, substeps: int | None
) -> np.ndarray:
    """Return the substeps for each step: as many as given, or else more where the drift is fast."""
    if substeps is None:
        starts = start[np.union1d(start.argmin(axis=0), start.argmax(axis=0))]
        speeds = [process.mean_speeds(theta, state[None], times[0]) for state in starts]
        rate = max(_SUBSTEPS_A_YEAR, _SUBSTEPS_A_TIME_CONSTANT * np.abs(speeds).max(initial=0))
        counts = np.clip(np.ceil(rate * np.diff(times)), 4, 10**5)
    else:
        counts = np.full(len(times) - 1, float(min(substeps, 10**18)))
    if (total := counts.sum()) > _MAX_SUBSTEPS or total * len(start) > _MAX_DRAWS:
        raise InputError(
            f"This takes {total:.3g} substeps for each of {len(start):,} paths, which is too much "
            "work. Ask for fewer `substeps`, fewer `paths` or a shorter time."
        )
    return counts.astype(int)


def euler_maruyama(
    process: Process,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    wiener_increment: Callable[[float], np.ndarray],
    random: np.random.Generator | None = None,
) -> np.ndarray:
    """Return paths with the shape (times, paths, states).

    ``wiener_increment(length)`` gives the noise of the next substep, and `random` draws any jumps
    at its end. A floor reflects a state if the drift there is positive, and otherwise absorbs it. A
    substep that ends beyond any other edge of the model's domain is not taken.
    """
    require_possible_start(process, theta, start, times)
    floors, absorbed = process.floors, np.zeros(start.shape, bool)
    lowest = np.maximum(floors + _ABOVE, np.nextafter(floors, np.inf))
    values = np.full((len(times), *start.shape), np.nan)
    values[0] = here = start
    for i, (length, count) in enumerate(zip(np.diff(times), counts, strict=True)):
        step = length / count
        drift, root = process.coefficients(theta, here, times[i] + INSIDE * step)
        _require_noise(root, here, times[i])
        for j in range(1, count + 1):
            # The coefficients are read inside the step, on its own side of a break at either end.
            time, before = times[i] + min(j + INSIDE, count - INSIDE) * step, here
            here = here + drift * step + applied(root, wiener_increment(step))
            if process.jumps:
                assert random is not None
                start_time = times[i] + (j - 1) * step
                here = jumped(process, theta, here, start_time, start_time + step, random)
            if (under := (here <= floors) | absorbed).any():
                pull = process.coefficients(theta, np.where(under, lowest, here), time)[0]
                absorbed |= under & ~(pull > _NO_DRIFT)
                here = np.where(absorbed, lowest, np.where(under, 2 * floors - here, here))
            drift, root = process.coefficients(theta, here, time)
            if (outside := np.isnan(root[:, -1, -1])).any():
                here = np.where((outside & np.isfinite(here).all(axis=1))[:, None], before, here)
                drift, root = process.coefficients(theta, here, time)
        values[i + 1] = np.where(absorbed, floors, here)
        if not np.isfinite(here).any():
            break
    require_sound_paths(process, theta, values, times)
    return values


def _require_noise(root: np.ndarray, states: np.ndarray, time: float) -> None:
    if (root[:, 0, 0] < 0).any():
        raise ModelError(f"The volatility is negative at t = {time:.6g}.")
    if root.shape[-1] > 1 and np.isnan(root[:, -1, -1]).all() and np.isfinite(states).all():
        raise ModelError(f"The covariance is singular or not positive definite at t = {time:.6g}.")
