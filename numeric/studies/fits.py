"""Fitting one simulated sample."""

from collections.abc import Mapping

import numpy as np

from expansions.models.scalar import Diffusion
from numeric.errors import InputError
from numeric.families.diffusion.result import FitResult
from numeric.families.fitting import model_with_data, quiet_fit
from numeric.inference.fits import converged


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
    data = model_with_data(model, values, dt)
    return converged(quiet_fit(*data, name, int(order) if colon else None, fixed=fixed))
