"""`log_likelihood`: the density of each observation given the earlier ones, under any model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.state_space import StateSpace
from expansions.models.values import parameter_vector
from numeric.errors import InputError, announce
from numeric.filters.choice import accurately, filter_method, filter_of, observations_of
from numeric.processes.observation import observed_process
from numeric.processes.placement import placed
from numeric.transitions.density import step_log_densities


def log_likelihood(
    model: AnyModelLike,
    params: Mapping[str, float],
    series: Any,
    *,
    dt: float | None = None,
    times: Any = None,
    method: str | None = None,
    order: int | None = None,
) -> np.ndarray:
    """Return the log density of each observation after the first, given the earlier ones.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion, StateSpace or str
        A model, or the name of a catalogue model. Its dates are placed on the data's clock.
    params : dict or pandas.Series
        A value for each parameter.
    series, dt, times
        The data, as in `fit`.
    method : {"exact", "hybrid", "numerical", "expansion", "euler"}, optional
        By default the first of these that applies. An `order` alone means the expansion. It warns
        where a step may miss the method's accuracy. A `StateSpace` takes its filter, as in `fit`.
    order : int, optional
        The order of the expansion, by default 2 or the highest below it that the model has.

    Returns
    -------
    numpy.ndarray
        One value for each step. Their sum is the log-likelihood.

    Examples
    --------
    >>> values = dict(mu=0, sigma=0.01, lam=12, eta=0, delta=0.005)
    >>> log_likelihood("merton-jumps", values, [0.05, 0.051, 0.04], dt=1 / 12).round(2)
    array([4.45, 2.23])
    """
    if not isinstance(found := get_model(model), StateSpace):
        return step_log_densities(found, params, series, dt, times, method, order)
    if order is not None:
        raise InputError("`order` is for the expansion, not for a filter.")
    data = observations_of(found, series, dt, times)
    observed = observed_process(placed(found, data))
    theta = np.array(parameter_vector(observed.model, params))
    chosen = filter_of(observed, data, filter_method(observed, method), observed.exact_at(theta))
    filtered = accurately(chosen, theta, chosen.run(theta))[1]
    announce([*(w for w in data.warnings if w.code == "incomplete-rows"), *filtered.warnings()])
    return filtered.contributions
