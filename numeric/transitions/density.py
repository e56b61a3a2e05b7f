"""`log_density`: the transition density by any method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.callable import broadcast_rows
from expansions.density.vector_callable import broadcast_vector_rows
from expansions.models.catalogue import AnyModelLike
from expansions.models.values import ordered_values
from expansions.models.vector import VectorDiffusion
from numeric.errors import RatefitWarning, announce
from numeric.processes.process import process_of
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
    """Return the log density of the rate being `x` at time `t`, given `x0` at time `t0`.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion or str
        A model, or the name of a catalogue model.
    params : dict
        A value for each parameter.
    x, t, x0, t0 : float or array
        They broadcast against each other and against the parameters. For a vector model the state
        is the last axis of `x` and `x0`.
    method : {"expansion", "exact", "numerical", "hybrid", "euler"}
        "numerical" solves the forward equation of one rate or of independent states, and warns
        where its error may exceed 1e-4. "hybrid" does so only where the expansion is less accurate.
    order : int
        The order of the expansion.

    Returns
    -------
    float or array

    References
    ----------
    S. Choi (2005), "Three Essays on Continuous-time Diffusion Models", PhD dissertation, University
    of Wisconsin-Madison, as set out in S. Rujivan (2011), "Parameter Estimation of the Extended
    Vasiček Model", Walailak Journal of Science and Technology.

    S. Choi (2011), "Closed-Form Likelihood Expansions for Multivariate Time-Inhomogeneous
    Diffusions", Research Paper 2011-26, School of Economics, University of Adelaide.
    """
    process = process_of(model)
    point, values = (x, t, x0, t0), ordered_values(process.model, params)
    transition = transition_of(process, method, order)
    warnings: list[RatefitWarning] = []

    def rows(steps: Steps, theta: list) -> np.ndarray:
        shape = (steps.size, process.dimension)
        steps = steps._replace(x=steps.x.reshape(shape), x0=steps.x0.reshape(shape))
        densities = transition.rows(steps, theta, False)
        warnings.extend(transition.warnings(steps, theta))
        return densities

    if isinstance(process.model, VectorDiffusion):
        result = broadcast_vector_rows(process.model, rows, point, values)
    else:
        is_compiled = transition.kernel is not None
        result = broadcast_rows(process.model, rows, point, values, vectorised=is_compiled)
    announce(warnings)
    return result[0]
