"""Times ahead and arrays of terms, checked."""

import math
from typing import Any

import numpy as np

from expansions.arguments import finite_number
from numeric.checks import finite_numbers
from numeric.errors import InputError

MAX_YEARS = 1000
_MAX_STEPS = 10**7


def years_ahead(values: Any, what: str) -> np.ndarray:
    """Return `values` as checked times in years from the day of pricing."""
    times = finite_numbers(values, f"`{what}`")
    if not 0 <= times.min() <= times.max() <= MAX_YEARS:
        raise InputError(f"`{what}` counts years from the day of pricing, from 0 to {MAX_YEARS}.")
    return times


def equal_steps(horizon: float, step: float) -> np.ndarray:
    """Return the times from 0 to the last whole step within the horizon."""
    horizon, step = finite_number(horizon, "`horizon`"), finite_number(step, "`step`")
    if not 0 < step <= horizon * (1 + 1e-9):
        raise InputError(
            f"The step ({step:.6g} years) must be positive and within the horizon ({horizon:g})."
        )
    if horizon / step > _MAX_STEPS:
        raise InputError(f"The horizon must hold at most {_MAX_STEPS:,} steps.")
    return step * np.arange(math.floor(horizon / step * (1 + 1e-9)) + 1)


def together(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Broadcast the arrays to one shape, or raise an `InputError`."""
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays if array.ndim)
        raise InputError(f"Arguments of the shapes {shapes} do not broadcast together.") from None


def float_or_array(values: np.ndarray) -> Any:
    """Return a float if `values` is a scalar, and else the array."""
    return values if np.ndim(values) else float(values)
