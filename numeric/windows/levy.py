"""Lévy's construction of the Wiener path, and Euler steps along it."""

import numpy as np

from expansions.errors import ModelError
from numeric.processes.process import Process
from numeric.processes.stepper import euler_maruyama


def wiener_paths(times: np.ndarray, paths: int, random: np.random.Generator) -> np.ndarray:
    """Draw Wiener paths from 0 at ascending `times`, with shape (paths, times).

    The end is drawn first. Then each gap is halved: between two known values, W is a Brownian
    bridge. That is exact for any number of points, evenly spaced or not.
    """
    values = np.zeros((paths, len(times)))
    values[:, -1] = np.sqrt(times[-1] - times[0]) * random.standard_normal(paths)
    left, right = np.array([0]), np.array([len(times) - 1])
    while (wide := right - left > 1).any():
        left, right = left[wide], right[wide]
        middle = (left + right) // 2
        share = (times[middle] - times[left]) / (times[right] - times[left])
        deviation = np.sqrt(share * (times[right] - times[middle]))
        values[:, middle] = (1 - share) * values[:, left] + share * values[:, right]
        values[:, middle] += deviation * random.standard_normal((paths, len(middle)))
        left, right = np.append(left, middle), np.append(middle, right)
    return values


def euler_paths(
    process: Process,
    theta: np.ndarray,
    x0: float,
    times: np.ndarray,
    wiener: np.ndarray,
    random: np.random.Generator | None = None,
) -> np.ndarray:
    """Take one Euler step from each time to the next, driven by `wiener`. `random` draws jumps."""
    increments, start = iter(np.diff(wiener).T[..., None]), np.full((len(wiener), 1), float(x0))
    counts = np.ones(len(times) - 1, int)
    try:
        with np.errstate(all="ignore"):
            paths = euler_maruyama(
                process, theta, start, times, counts, lambda _: next(increments), random
            )
            return paths[..., 0].T
    except ModelError:  # The window then warns that its paths explode.
        return np.full(wiener.shape, np.nan)
