"""`log_density`: the transition density by any method."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from expansions.density.callable import broadcast_rows
from expansions.density.vector_callable import broadcast_vector_rows
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.values import ordered_values
from expansions.models.vector import VectorDiffusion
from numeric.transitions.registry import transition_of


def log_density(
    model: AnyModelLike,
    params: Mapping[str, Any],
    x: Any,
    t: Any,
    x0: Any,
    t0: Any,
    *,
    method: str = "expansion",
    order: int = 2,
) -> np.ndarray:
    """The log density of the rate being `x` at time `t`, given `x0` at time `t0`.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion or str
        A model, or the name of a catalogue model.
    params : dict
        A value for each parameter.
    x, t, x0, t0 : float or array
        They broadcast against each other and against the parameters. For a vector model the state
        is the last axis of `x` and `x0`.
    method : {"expansion", "exact", "euler"}
    order : int
        The order of the expansion.

    Returns
    -------
    float or array
    """
    found: Any = get_model(model)
    point, values = (x, t, x0, t0), ordered_values(found, params)
    transition = transition_of(found, method, order)
    rows = partial(transition.rows, with_gradient=False)
    if isinstance(found, VectorDiffusion):
        return broadcast_vector_rows(found, rows, point, values)[0]
    return broadcast_rows(found, rows, point, values, vectorised=transition.kernel is not None)[0]
