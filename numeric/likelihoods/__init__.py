"""Log-likelihoods, one method a file, behind the `Likelihood` protocol."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from expansions.choi.derivation import derivation
from expansions.codegen.steps import Steps
from expansions.density.callable import broadcast_rows
from expansions.models.catalogue import ModelLike, get_model
from expansions.models.scalar import Diffusion
from expansions.models.values import ordered_values
from numeric.errors import InputError
from numeric.likelihoods.base import Likelihood
from numeric.likelihoods.euler import EulerLikelihood
from numeric.likelihoods.exact import ExactLikelihood
from numeric.likelihoods.expansion import ExpansionLikelihood

LIKELIHOODS = ("exact", "expansion", "euler")


def likelihood_of(
    model: Diffusion, steps: Steps, method: str, order: int | None = None
) -> Likelihood:
    """The likelihood of `steps` by a named method."""
    if method == "expansion":
        return ExpansionLikelihood(model, steps, derivation(model).checked(order))
    if method not in LIKELIHOODS:
        raise InputError(f"The method must be one of {', '.join(LIKELIHOODS)}, not {method!r:.40}.")
    return (ExactLikelihood if method == "exact" else EulerLikelihood)(model, steps)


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
    likelihood = likelihood_of(model, Steps(*np.empty((4, 0))), method, order)
    return broadcast_rows(
        model,
        lambda steps, theta: likelihood.rows(steps, theta, False),
        (x, t, x0, t0),
        values,
        vectorised=likelihood.kernel is not None,
    )[0]
