"""`log_density`: the transition density by any method."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.callable import broadcast_rows
from expansions.density.vector_callable import broadcast_vector_rows
from expansions.errors import ModelError
from expansions.jumps.limits import require_sound
from expansions.models.catalogue import AnyModelLike
from expansions.models.values import ordered_values, parameter_vector
from expansions.models.vector import VectorDiffusion
from numeric.errors import DataError, InputError, RatefitWarning, TruncationWarning, announce
from numeric.processes.placement import placed
from numeric.processes.problem import model_and_data
from numeric.processes.process import process_of, steps_of
from numeric.transitions.base import INEXACT
from numeric.transitions.expansion import ExpansionTransition, series_of
from numeric.transitions.registry import best_method, expansion_of, transition_of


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
        require_sound(process.model, steps, theta)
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


def step_log_densities(
    model: AnyModelLike,
    params: Mapping[str, float],
    series: Any,
    dt: float | None,
    times: Any,
    method: str | None,
    order: int | None,
) -> np.ndarray:
    """Return the `log_likelihood` of a model whose states are all seen exactly."""
    typed, data = model_and_data(model, series, dt, times)
    process = process_of(placed(typed, data))
    if len(data.names) != process.dimension or len(data) < 2:
        raise DataError(
            f"The data needs two rows or more, and a column for each state "
            f"({', '.join(process.names)}). It has {len(data)} and {len(data.names)}."
        )
    if order is not None and method not in (None, "expansion"):
        raise InputError(f"`order` is for the expansion, not for the method {method!r:.40}.")
    chosen = method or ("expansion" if order is not None else best_method(process))
    if order is None:
        order = min(2, series_of(process).max_order) if chosen == "expansion" else 2
    steps, theta = steps_of(data.values, data.times), parameter_vector(process.model, params)
    named = dict(zip(process.model.parameters, theta, strict=True))
    ends = process.as_typed(steps.x), steps.t, process.as_typed(steps.x0), steps.t0
    found = log_density(process.model, named, *ends, method=chosen, order=order)
    if chosen == "expansion" and method is None:
        announce(_truncation_warnings(expansion_of(process, order), steps, theta, data.label))
    return found


def _truncation_warnings(
    series: ExpansionTransition, steps: Steps, theta: list[float], label: Callable[[int], str]
) -> list[RatefitWarning]:
    """Warn where the next order changes a log density by more than a default method may be off."""
    try:
        change = abs(series.terms(steps, theta, series.order + 1)[-1])
    except ModelError:  # The next order is too long, and the last one that is kept bounds it.
        change = abs(series.terms(steps, theta, series.order)[-1])
    if not (inexact := ~(change < INEXACT)).any():
        return []
    largest, first = np.where(np.isnan(change), np.inf, change).max(), int(inexact.argmax())
    message = (
        f"The series of order {series.order} may be off by {largest:.1g} on {inexact.sum()} of "
        f"{steps.size} steps, the first to {label(first + 1)}."
    )
    return [TruncationWarning(message, "likelihood-truncated")]
