"""`simulate`: exact steps where the law is known, else Euler-Maruyama with substeps."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from expansions.errors import ModelError
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.state_space import StateSpace
from expansions.models.values import parameter_vector
from numeric.checks import generator, whole_number
from numeric.errors import InputError
from numeric.processes.observation import observed_process
from numeric.processes.process import Process, process_of
from numeric.transitions.registry import sampler_of

MAX_VALUES = 10**9


def simulate(
    model: AnyModelLike,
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
    model : Diffusion, VectorDiffusion, StateSpace or str
        A model, or the name of a catalogue model. A `StateSpace` gives its columns with their
        noise, from the state `x0`; its `diffusion` gives the states.
    params : dict
        A value for each parameter.
    x0 : float or array
        The rate at ``times[0]``: one for all paths, or one for each. For a vector model the
        state is its last axis.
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
        Shape ``(paths, len(times))``, or ``(paths, len(times), states)`` for a vector model.
    """
    random = generator(seed)
    if isinstance(found := get_model(model), StateSpace):
        observed, theta = observed_process(found), np.array(parameter_vector(found, params))
        if (is_negative := observed.is_error_factor & (theta < 0)).any():
            name = found.parameters[is_negative.argmax()]
            raise InputError(f"{name} scales a noise, so it cannot be negative.")
        own = dict(zip(found.diffusion.parameters, theta, strict=False))
        states = simulate(found.diffusion, own, x0, times, paths, random, substeps=substeps)
        states = states.reshape(*states.shape[:2], -1)
        return observed.as_typed(observed.draw(theta, states, np.asarray(times, float), random))
    process = process_of(found)
    theta, paths = np.array(parameter_vector(process.model, params)), whole_number(paths, "paths")
    start, times = _checked(process, x0, times, paths)
    if substeps is not None:
        substeps = whole_number(substeps, "substeps")
    if len(times) == 1:
        return process.as_typed(start[:, None].copy())
    values = draw(process, theta, start, times, random, substeps)
    if not (finite := np.isfinite(values).reshape(len(times), -1).all(axis=1)).all():
        raise ModelError(
            f"A path explodes or leaves the model's domain by t = {times[finite.argmin()]:.6g}. "
            "Check the parameters, or use more substeps."
        )
    return process.as_typed(values.swapaxes(0, 1))


def draw(
    process: Process,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
    substeps: int | None = None,
    shocks: np.ndarray | None = None,
) -> np.ndarray:
    """Draw paths of the shape (times, paths, states). One that explodes is not finite."""
    with np.errstate(all="ignore"):
        values = sampler_of(process).sample(theta, start, times, random, substeps, shocks)
    values[0] = start
    return values


def _checked(process: Process, x0: Any, times: Any, paths: int) -> tuple[np.ndarray, np.ndarray]:
    if not process.scalar and np.shape(np.array(x0, object))[-1:] != (process.dimension,):
        raise InputError(f"`x0` needs a value for each state ({', '.join(process.names)}).")
    try:
        times = np.asarray(times, float)
        shape = (paths,) if process.scalar else (paths, process.dimension)
        if math.prod(shape) * times.size > MAX_VALUES:
            raise MemoryError
        start = np.broadcast_to(np.asarray(x0, float), shape).reshape(paths, -1)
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
    for i in np.flatnonzero(start.min(axis=0) <= process.floors):
        name = "x0" if process.scalar else process.names[i]
        raise InputError(f"This model needs {name} > {process.floors[i]:g}.")
    return start, times
