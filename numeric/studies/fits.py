"""Fitting one simulated sample, for the studies of scalar models."""

from collections.abc import Mapping

import numpy as np

from expansions.models.scalar import Diffusion
from numeric.errors import InputError
from numeric.families.diffusion.result import FitResult, solve
from numeric.inference.fits import converged
from numeric.processes.problem import build_problem, model_and_data


def converged_fit(
    model: Diffusion,
    values: np.ndarray,
    dt: float,
    method: str,
    fixed: Mapping[str, float] | None = None,
) -> FitResult:
    """Fit by `method`, where ``"expansion:2"`` names an order, or raise if the fit fails."""
    name, colon, order = method.partition(":")
    if colon and not (name == "expansion" and order.isdecimal()):
        raise InputError(f"Only the expansion takes an order, as in expansion:2; not {method!r}.")
    problem = build_problem(*model_and_data(model, values, dt), fixed=fixed)
    return converged(solve(problem, name, int(order) if colon else None))
