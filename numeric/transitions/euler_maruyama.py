"""The Euler-Maruyama step, and paths made of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from expansions.codegen import compiled
from expansions.density.breaks import INSIDE
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x
from numeric.errors import InputError

#: The scheme's error in a moment is about the speed times the substep: with these, at most 1%.
_SUBSTEPS_A_YEAR, _SUBSTEPS_A_TIME_CONSTANT = 500, 100
#: Either of these takes about ten minutes.
_MAX_SUBSTEPS, _MAX_DRAWS = 2 * 10**7, 2 * 10**10


def euler_step(
    model: Diffusion, theta: Any, x0: np.ndarray, t0: Any, length: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the step, and the volatility that multiplies its Wiener increment."""
    # Just inside the step, a coefficient that jumps at t0 is on the step's side.
    drift, sigma = model.coefficients(theta, x0, t0 + INSIDE * length)
    return x0 + drift * length, sigma


def substep_counts(
    model: Diffusion, theta: np.ndarray, start: np.ndarray, times: np.ndarray, substeps: int | None
) -> np.ndarray:
    """The substeps for each step: as given, or else more where the drift is fast."""
    slope = compiled((model.coefficients.drift.diff(x),), (x, t), model.symbols)
    speed = abs(np.nan_to_num(slope(theta, start, times[0]))).max()
    return counts_for_speed(speed, len(start), times, substeps)


def counts_for_speed(
    speed: float, paths: int, times: np.ndarray, substeps: int | None
) -> np.ndarray:
    """The same for a drift that pulls at this `speed`."""
    if substeps is None:
        rate = max(_SUBSTEPS_A_YEAR, _SUBSTEPS_A_TIME_CONSTANT * speed)
        counts = np.clip(np.ceil(rate * np.diff(times)), 4, 10**5)
    else:
        counts = np.full(len(times) - 1, float(min(substeps, 10**18)))
    if (total := counts.sum()) > _MAX_SUBSTEPS or total * paths > _MAX_DRAWS:
        raise InputError(
            f"This takes {total:.3g} substeps for each of {paths:,} paths, which is too much "
            "work. Ask for fewer `substeps`, fewer `paths` or a shorter time."
        )
    return counts.astype(int)


def euler_maruyama(
    model: Diffusion,
    theta: Any,
    start: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    wiener_increment: Callable[[float], np.ndarray],
) -> np.ndarray:
    """Paths as columns. ``wiener_increment(length)`` gives the noise of the next substep."""
    floor = -np.inf if model.floor is None else model.floor
    values = np.full((len(times), len(start)), np.nan)
    values[0] = here = before = start
    absorbed = np.zeros(len(start), bool)
    for i, (length, count) in enumerate(zip(np.diff(times), counts, strict=True)):
        step = length / count
        for j in range(count):
            time = times[i] + j * step
            mean, sigma = euler_step(model, theta, here, time, step)
            if np.isnan(sigma).any():  # A substep that overshot another edge is not taken.
                here = np.where(np.isnan(sigma) & np.isfinite(here) & ~absorbed, before, here)
                mean, sigma = euler_step(model, theta, here, time, step)
            if j == 0 and (sigma < 0).any():
                raise ModelError(f"The volatility is negative at t = {times[i]:.6g}.")
            before, here = here, np.where(absorbed, floor, mean + sigma * wiener_increment(step))
            if (under := here <= floor).any():
                # The floor holds a path, unless the drift there sends it back.
                drift = model.coefficients(theta, floor + 1e-15, time + step)[0]
                absorbed |= under & ~(drift > 1e-12)
                here = np.where(absorbed, floor, floor + abs(here - floor))
        overshot = np.isnan(euler_step(model, theta, here, times[i + 1], 0.0)[1])
        values[i + 1] = here = np.where(overshot & np.isfinite(here) & ~absorbed, before, here)
        if not np.isfinite(here).any():
            break
    return values
