"""Checks on the numbers that users pass."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from numeric.checks import finite_numbers
from numeric.errors import InputError

Array = NDArray[np.float64]


def positive(value: Any, name: str) -> float:
    """Return `value` after checking that it is one positive number."""
    number = finite_numbers(value, name)
    if number.ndim or number <= 0:
        raise InputError(f"{name} must be one positive number.")
    return float(number)


def per_component(value: Any, name: str, dimension: int) -> Array:
    """Return a number for each component, from one for all, a sequence or a diagonal matrix."""
    array = finite_numbers(value, name)
    if array.shape == (dimension, dimension) and (array == np.diag(np.diag(array))).all():
        array = np.diag(array)
    if array.shape not in ((), (1,), (dimension,)):
        raise InputError(f"{name} must be one number, or one for each of the {dimension} rates.")
    return np.broadcast_to(array, dimension).copy()


def hurst_indices(value: Any, dimension: int) -> Array:
    """Return one checked Hurst index for each component."""
    hurst = per_component(value, "hurst", dimension)
    if ((hurst <= 0) | (hurst >= 1)).any():
        raise InputError("hurst must lie strictly between 0 and 1; Brownian noise has 0.5.")
    return hurst
