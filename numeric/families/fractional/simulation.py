"""Paths of the multivariate Vasicek model."""

import math

import numpy as np
from numpy.typing import ArrayLike

from numeric.checks import finite_numbers, generator, whole_number
from numeric.errors import InputError
from numeric.families.fractional import arguments
from numeric.families.fractional.arguments import Array
from numeric.families.fractional.noise import compound_poisson_noise, fractional_gaussian_noise
from numeric.transitions.simulation import MAX_VALUES

_LARGEST_PULL = 0.05  # The limit on speed × step, on the grid of integration.
_LARGEST_GRID = 50_000_000
_LEAST_COST = 100  # Paths are drawn one by one, so a short one costs at least this many steps.


def simulate_multivariate(
    speed: ArrayLike,
    level: ArrayLike,
    sigma: ArrayLike,
    *,
    dt: float,
    steps: int,
    hurst: ArrayLike = 0.5,
    jump_rate: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    paths: int | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
) -> Array:
    """Simulate dr = Θ(b − r)dt + σdX, where the components of X are independent.

    X is drawn exactly on a grid fine enough that Θ times its step is at most 0.05, and the
    equation is solved exactly for X linear between those points.

    Parameters
    ----------
    speed : array_like
        Θ: a symmetric positive definite matrix, or its diagonal.
    level, sigma : array_like
        b and the diagonal of σ: one number, or one for each rate.
    dt : float
        The time between observations.
    steps : int
        The number of steps; the path has one more row.
    hurst : array_like, default 0.5
        X is fractional Brownian motion with these indices; 0.5 is Brownian motion.
    jump_rate : array_like, optional
        X is compound Poisson instead, with this many normal jumps per unit of time,
        scaled so that V(t) = t.
    x0 : array_like, optional
        The rates at time 0; by default the level.
    paths : int, optional
        The number of paths, which become the first axis.
    seed : int, SeedSequence or Generator, optional
        The seed of the draws.

    Returns
    -------
    numpy.ndarray
        Shape (steps + 1, rates), or (paths, steps + 1, rates).

    References
    ----------
    P. Ilmonen, M. Laurikkala, K. Ralchenko, T. Sottinen and L. Viitasaari (2025), "Data driven
    modeling of multiple interest rates with generalized Vasicek-type models", arXiv:2509.03208.
    """
    speeds, axes = _spectrum(speed)
    dimension = len(speeds)
    level = arguments.per_component(level, "level", dimension)
    sigma = arguments.per_component(sigma, "sigma", dimension)
    start = level if x0 is None else arguments.per_component(x0, "x0", dimension)
    hurst = arguments.hurst_indices(hurst, dimension)
    dt, steps = arguments.positive(dt, "dt"), whole_number(steps, "steps", 1)
    if (sigma < 0).any():
        raise InputError("sigma must not be negative.")
    if steps * max(float(speeds[-1]) * dt / _LARGEST_PULL, 1) > _LARGEST_GRID:
        raise InputError("The path is too long for this speed. Ask for fewer or shorter steps.")
    substeps = max(math.ceil(speeds[-1] * dt / _LARGEST_PULL), 1)
    count = 1 if paths is None else whole_number(paths, "paths", 1)
    if count * dimension * max(steps * substeps, _LEAST_COST) > MAX_VALUES:
        raise InputError(
            f"{count:,} paths of {steps * substeps:,} steps on the fine grid are too many. "
            "Ask for fewer `paths` or `steps`."
        )
    step = dt / substeps
    draw = fractional_gaussian_noise if jump_rate is None else compound_poisson_noise
    shapes = hurst if jump_rate is None else _jump_rates(jump_rate, hurst, step) * step
    rng = generator(seed)
    pull = speeds * step

    rates = np.empty((count, steps + 1, dimension))
    for path in rates:
        noise = np.column_stack([draw(shape, steps * substeps, rng) for shape in shapes])
        shocks = (noise * sigma * step**hurst) @ axes * (-np.expm1(-pull) / pull)
        gaps = autoregress(np.exp(-pull), (start - level) @ axes, shocks)
        path[:] = level + gaps[::substeps] @ axes.T
    rates[:, 0] = start  # As given, without the rounding of two rotations.
    return rates[0] if paths is None else rates


def autoregress(decays: Array, start: Array, shocks: Array) -> Array:
    """Return the rows y[0] = `start` and y[k + 1] = `decays` · y[k] + `shocks`[k]."""
    from scipy.signal import lfilter

    columns = zip(decays, np.vstack([start, shocks]).T, strict=True)
    return np.column_stack([lfilter([1], [1, -decay], column) for decay, column in columns])


def _spectrum(speed: ArrayLike) -> tuple[Array, Array]:
    matrix = np.atleast_1d(finite_numbers(speed, "speed"))
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    if not matrix.size or matrix.shape != (len(matrix),) * 2:
        raise InputError("speed must be a square matrix, or its diagonal.")
    if abs(matrix - matrix.T).max() > 1e-10 * abs(matrix).max():
        raise InputError("speed must be symmetric, as the model and its estimator assume.")
    speeds, axes = np.linalg.eigh(matrix)
    if speeds[0] <= 0:
        raise InputError(f"speed must be positive definite, but has the eigenvalue {speeds[0]:g}.")
    return speeds, axes


def _jump_rates(jump_rate: ArrayLike, hurst: Array, step: float) -> Array:
    rates = arguments.per_component(jump_rate, "jump_rate", len(hurst))
    if (hurst != 0.5).any():
        raise InputError("Jumps have no memory, so give `hurst` or `jump_rate`, not both.")
    if (rates <= 0).any() or (rates > 1e15 / step).any():
        raise InputError(f"jump_rate must be positive, and below {1e15 / step:.0e}.")
    return rates
