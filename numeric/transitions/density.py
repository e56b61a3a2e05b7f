"""`log_density`: the transition density by any method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from expansions.density.callable import broadcast_rows
from expansions.models.catalogue import ModelLike, get_model
from expansions.models.values import ordered_values
from numeric.transitions.registry import transition_of


def log_density(
    model: ModelLike,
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
    model : Diffusion or str
        A model, or the name of a catalogue model.
    params : dict
        A value for each parameter.
    x, t, x0, t0 : float or array
        They broadcast against each other and against the parameters.
    method : {"expansion", "exact", "euler"}
    order : int
        The order of the expansion.

    Returns
    -------
    float or array
    """
    model = get_model(model)
    values = ordered_values(model, params)
    transition = transition_of(model, method, order)
    return broadcast_rows(
        model,
        lambda steps, theta: transition.rows(steps, theta, False),
        (x, t, x0, t0),
        values,
        vectorised=transition.kernel is not None,
    )[0]
