"""Paths of a vector model from short Euler-Maruyama substeps."""

import numpy as np

from expansions.codegen import compiled
from expansions.density.breaks import INSIDE
from expansions.errors import ModelError
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t
from numeric.transitions.euler_maruyama import counts_for_speed
from numeric.transitions.vector.gaussian import applied, cholesky


def euler_maruyama(
    model: VectorDiffusion,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
    substeps: int | None,
) -> np.ndarray:
    """Paths with the shape (times, paths, states). One that ends on a floor is NaN from there."""
    counts = counts_for_speed(_speed(model, theta, start, times[0]), len(start), times, substeps)
    floors = np.array([-np.inf if floor is None else floor for floor in model.floors])

    def coefficients(states: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
        drift, covariance = model.coefficients(theta, states, time)
        return drift, cholesky(covariance)

    values = np.full((len(times), *start.shape), np.nan)
    values[0] = here = start
    for i, (length, count) in enumerate(zip(np.diff(times), counts, strict=True)):
        step = length / count
        drift, root = coefficients(here, times[i] + INSIDE * step)
        if np.isnan(root[:, -1, -1]).all() and np.isfinite(here).all():
            raise ModelError(
                f"The covariance is singular or not positive definite at t = {times[i]:.6g}."
            )
        for j in range(1, count + 1):
            # Both ends stay inside the step, on its own side of any break.
            time, before = times[i] + min(j + INSIDE, count - INSIDE) * step, here
            noise = np.sqrt(step) * random.standard_normal(here.shape)
            here = here + drift * step + applied(root, noise)
            if (under := here <= floors).any():
                # A floor reflects a path, if the drift there sends it back.
                pull = model.coefficients(theta, np.where(under, floors + 1e-15, here), time)[0]
                here = np.where(under, np.where(pull <= 1e-12, np.nan, 2 * floors - here), here)
            drift, root = coefficients(here, time)
            if (over := np.isnan(root[:, -1, -1]) & np.isfinite(here).all(axis=1)).any():
                here = np.where(over[:, None], before, here)  # It overshot another edge.
                drift, root = coefficients(here, time)
        values[i + 1] = here
        if not np.isfinite(here).any():
            break
    return values


def _speed(model: VectorDiffusion, theta: np.ndarray, start: np.ndarray, time: float) -> float:
    """The fastest rate at which the drift pulls at the start."""
    given = model.coefficients
    slopes = compiled(tuple(given.slope), (*given.states, t), model.symbols)
    matrices = slopes(theta, *start[:64].T, time).T.reshape(-1, model.dimension, model.dimension)
    return abs(np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0))).max()
