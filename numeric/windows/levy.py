"""Lévy's construction of the Wiener path, and Euler steps along it."""

import numpy as np

from expansions.density.breaks import INSIDE
from expansions.models.scalar import Diffusion


def wiener_paths(times: np.ndarray, paths: int, random: np.random.Generator) -> np.ndarray:
    """W at ascending `times`, from 0, with shape (paths, times).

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
    model: Diffusion, theta: np.ndarray, x0: float, times: np.ndarray, wiener: np.ndarray
) -> np.ndarray:
    """One Euler step from each time to the next, driven by `wiener`."""
    floor = None if model.floor is None else model.floor
    values = np.full(wiener.shape, float(x0))
    with np.errstate(all="ignore"):
        for i, (length, shock) in enumerate(zip(np.diff(times), np.diff(wiener).T, strict=True)):
            mean, sigma = _euler_step(model, theta, values[:, i], times[i], length)
            end = mean + sigma * shock
            values[:, i + 1] = end if floor is None else floor + abs(end - floor)
    return values


def euler_residuals(
    model: Diffusion, theta: np.ndarray, values: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """The shocks that would give `values` by Euler steps, each over its standard deviation."""
    lengths = np.diff(times)
    mean, sigma = _euler_step(model, theta, values[:-1], times[:-1], lengths)
    with np.errstate(all="ignore"):
        return (values[1:] - mean) / (sigma * np.sqrt(lengths))


def _euler_step(
    model: Diffusion, theta: np.ndarray, x0: np.ndarray, t0: np.ndarray, length: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    formulas = model.coefficients
    # A hair inside the step, a coefficient that jumps at t0 is on the step's side.
    drift, sigma = formulas(theta, x0, t0 + INSIDE * length)
    return x0 + drift * length, sigma
