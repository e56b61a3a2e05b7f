"""The expected rate from a known start."""

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.formulas.pieces import as_piecewise
from expansions.models.catalogue import model_from_dict
from expansions.models.scalar import Diffusion
from numeric.processes.jumps import jump_moment
from numeric.processes.process import process_of
from numeric.transitions.registry import has_closed_law, transition_of
from numeric.transitions.simulation import simulate

_PATHS = 4000
_SUBSTEPS = 32


def mean_curve(
    model: Diffusion, theta: np.ndarray, x0: float, times: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return E[x(t)] from `x0` at the first time, and its Monte Carlo error; NaN if it explodes."""
    params = dict(zip(model.parameters, theta, strict=True))
    known = model if has_closed_law(model) else _gaussian_twin(model)
    with np.errstate(all="ignore"):
        if known is None:
            try:
                draws = simulate(model, params, x0, times, _PATHS, random, substeps=_SUBSTEPS)
            except ModelError:
                draws = np.full((2, len(times)), np.nan)
            return draws.mean(axis=0), draws.std(axis=0, ddof=1) / np.sqrt(_PATHS)
        rates, starts = (np.full(len(times) - 1, start) for start in (x0, times[0]))
        theta = np.array([params[name] for name in known.parameters])
        steps = Steps(rates[:, None], times[1:], rates[:, None], starts)
        mean = transition_of(known, "exact").marginals(steps, theta, np.empty(0))[0]
        return np.append(x0, mean), 0 * times


def _gaussian_twin(model: Diffusion) -> Diffusion | None:
    """Return a Gaussian model with the same mean, which exists where the drift is linear."""
    if model.jumps:  # The mean of the jumps adds to the drift. A model in time is simulated.
        drift = model.drift + as_piecewise(jump_moment(process_of(model), 1))
        twin = None if model.varies_in_time else Diffusion(drift, 1)
        return twin if twin and twin.coefficients.line and has_closed_law(twin) else None
    formulas = model.to_dict()
    if model.coefficients.line is None or "drift" not in formulas:
        return None
    twin = model_from_dict({"drift": formulas["drift"], "diffusion": "1"})
    return twin if has_closed_law(twin) else None
