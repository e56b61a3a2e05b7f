"""Paths drawn step by step from an exact law."""

import numpy as np

from expansions.codegen import compiled
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.symbols import x, y
from numeric.transitions.laws.moments import step_moments


def exact_paths(
    model: Diffusion,
    theta: np.ndarray,
    start: np.ndarray,
    times: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Paths as columns, with a row for each of `times`."""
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
