"""`simulate`: exact steps where the law is known, else Euler-Maruyama with substeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from expansions.codegen import compiled
from expansions.density.breaks import INSIDE
from expansions.errors import ModelError
from expansions.models.catalogue import ModelLike, get_model
from expansions.models.laws import exact_law
from expansions.models.scalar import Diffusion
from expansions.models.values import parameter_vector
from expansions.symbols import t, x, y
from numeric.checks import generator, whole_number
from numeric.errors import InputError
from numeric.laws.moments import step_moments

MAX_VALUES = 10**9
_SUBSTEPS_A_YEAR = 500


def simulate(
    model: ModelLike,
    params: Mapping[str, float],
    x0: Any,
    times: Any,
    paths: int = 1,
    seed: Any = None,
    *,
    substeps: int | None = None,
) -> np.ndarray:
    """Draw paths of a model.

    Parameters
    ----------
    model : Diffusion or str
        A model, or the name of a catalogue model.
    params : dict
        A value for each parameter.
    x0 : float or array
        The rate at ``times[0]``: one for all paths, or one for each.
    times : array
        Ascending times in years.
    paths : int
    seed : int or numpy.random.Generator, optional
    substeps : int, optional
        Euler-Maruyama substeps for each step, used where no exact law is known. By default
        there are 500 a year, at least 4 a step, and more where the drift is fast.

    Returns
    -------
    array
        Shape ``(paths, len(times))``.
    """
    model, random = get_model(model), generator(seed)
    theta, paths = np.array(parameter_vector(model, params)), whole_number(paths, "paths")
    start, times = _checked(model, x0, times, paths)
    if substeps is not None:
        substeps = whole_number(substeps, "substeps")
    if len(times) == 1:
        return start[:, None].copy()
    values = draw(model, theta, start, times, random, substeps)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise ModelError(
            f"A path explodes or leaves the model's domain by t = {times[finite.argmin()]:.6g}. "
            "Check the parameters, or use more substeps."
        )
    return values.T


def draw(
    model: Diffusion,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
    substeps: int | None = None,
) -> np.ndarray:
    """Paths as columns. One that explodes holds values that are not finite."""
    with np.errstate(all="ignore"):
        if exact_law(model):
            values = _exact(model, theta, start, times, random)
        else:
            values = _euler_maruyama(model, theta, start, times, random, substeps)
    values[0] = start
    return values


def _checked(model: Diffusion, x0: Any, times: Any, paths: int) -> tuple[np.ndarray, np.ndarray]:
    try:
        times = np.asarray(times, float)
        if paths * times.size > MAX_VALUES:
            raise MemoryError
        start = np.broadcast_to(np.asarray(x0, float), paths)
    except (TypeError, ValueError):
        raise InputError("times must be numbers, and x0 one number or one for each path.") from None
    except MemoryError:
        raise InputError(f"paths × times must be at most {MAX_VALUES:,}.") from None
    if (
        times.ndim != 1
        or not len(times)
        or not np.isfinite(times).all()
        or (np.diff(times) <= 0).any()
    ):
        raise InputError("times must be a list of finite numbers in ascending order.")
    if not np.isfinite(start).all():
        raise InputError("x0 must be finite.")
    if model.floor is not None and start.min() <= model.floor:
        raise InputError(f"This model needs x0 > {model.floor:g}.")
    return start, times


def _exact(
    model: Diffusion,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    moments = step_moments(model)
    law, symbols = moments.law, model.symbols
    log_decay, shift, spread = moments(theta, times[:-1], times[1:])[:, 0, :, None]
    if np.isnan(spread + shift).any():
        when = times[np.isnan(spread + shift).argmax()]
        raise ModelError(f"The model has no value or no positive volatility after t = {when:.6g}.")
    decay = np.exp(log_decay)
    states = np.empty((len(times), len(start)))
    states[0] = compiled((law.state,), (x,), symbols)(theta, start)[0]
    if law.dimension is None:
        states[1:] = shift + np.sqrt(spread) * random.standard_normal(states[1:].shape)
        _accumulate(states, decay)
    else:
        dimension = compiled((law.dimension,), (), symbols)(theta)[0]
        if not dimension > 0:
            raise ModelError("A square-root model needs a positive drift at zero, such as αβ > 0.")
        state = states[0] if len(start) > 1 else float(states[0, 0])  # A float is much quicker.
        for i, (kept, scale) in enumerate(zip(decay.flat, spread.flat, strict=True), start=1):
            states[i] = state = scale * random.noncentral_chisquare(
                dimension, state * (kept / scale)
            )
    return states if law.inverse == y else compiled((law.inverse,), (y,), symbols)(theta, states)[0]


def _accumulate(states: np.ndarray, decay: np.ndarray) -> None:
    """Add ``decay[i] * states[i]`` to each next row, in log(steps) passes if paths are few."""
    if states.shape[1] > 64:
        for i in range(len(decay)):
            states[i + 1] += decay[i] * states[i]
        return
    reach = 1
    while reach < len(states):
        states[reach:] += decay * states[:-reach]
        decay, reach = decay[reach:] * decay[:-reach], 2 * reach


def _euler_maruyama(
    model: Diffusion,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
    substeps: int | None,
) -> np.ndarray:
    formulas = model.coefficients
    slope = compiled((model.coefficients.drift.diff(x),), (x, t), model.symbols)
    rate = max(_SUBSTEPS_A_YEAR, 100 * abs(np.nan_to_num(slope(theta, start, times[0]))).max())
    floor = -np.inf if model.floor is None else model.floor
    values = np.full((len(times), len(start)), np.nan)
    here, absorbed = start, np.zeros(len(start), bool)
    drift, sigma = formulas(theta, here, times[0] + INSIDE * (times[1] - times[0]))
    for i, length in enumerate(np.diff(times)):
        if (sigma < 0).any():
            raise ModelError(f"The volatility is negative at t = {times[i]:.6g}.")
        count = substeps or int(np.clip(np.ceil(rate * length), 4, 10**5))
        step = length / count
        for j in range(1, count + 1):
            time, before = times[i] + (j + INSIDE) * step, here
            here = here + drift * step + sigma * np.sqrt(step) * random.standard_normal(len(here))
            if (under := here <= floor).any():
                # The floor holds a path, unless the drift there sends it back.
                absorbed |= under & ~(formulas(theta, floor + 1e-15, time)[0] > 1e-12)
                here = np.where(absorbed, floor, floor + abs(here - floor))
            drift, sigma = formulas(theta, here, time)
            if np.isnan(sigma).any():  # A substep that overshoots another edge is not taken.
                here = np.where(np.isnan(sigma) & np.isfinite(here), before, here)
                drift, sigma = formulas(theta, here, time)
            drift[absorbed] = sigma[absorbed] = 0
        values[i + 1] = here
        if not np.isfinite(here).any():
            break
    return values
