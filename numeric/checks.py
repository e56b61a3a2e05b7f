"""Checks on arguments that many functions share."""

import operator
from fractions import Fraction
from typing import Any

import numpy as np

from numeric.errors import InputError


def whole_number(value: Any, what: str, least: int = 1) -> int:
    """Return `value` after checking that it is a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r:.40}.")
    return operator.index(value)


def finite_numbers(values: Any, what: str) -> np.ndarray:
    """Return one finite real number, or several, as a new array."""
    array: np.ndarray | None
    try:
        array = np.asarray(values)
        array = array.astype(float) if array.dtype.kind in "iufO" else None
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or not array.size:
        raise InputError(f"{what} must be numeric, in rows of one length, not {values!r:.40}.")
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite, with no value missing.")
    return array


def years(value: Any, what: str) -> float:
    """Return a positive length of time, given as a number or as text such as ``"1/12"``."""
    try:
        length = float(Fraction(value) if isinstance(value, str) and "/" in value else value)
    except (TypeError, ValueError, ArithmeticError):
        length = np.nan
    if not 0 < length < np.inf:
        raise InputError(
            f"{what} must be a positive number of years, such as 1/12, not {value!r:.40}."
        )
    return length


def probability(value: Any, what: str = "level") -> float:
    """Return `value` after checking that it lies strictly between 0 and 1."""
    if not isinstance(value, float | np.floating) or not 0 < value < 1:
        raise InputError(f"{what} must lie between 0 and 1, such as 0.95, not {value!r:.40}.")
    return float(value)


def generator(seed: Any) -> np.random.Generator:
    """Return the random generator for a `seed`, which may be one already."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0 or a Generator, not {seed!r:.40}."
        ) from None


def settle_seed(seed: Any) -> int:
    """Return a whole number that repeats a run: `seed` itself, or a short one drawn from it."""
    random = generator(seed)
    return operator.index(seed) if hasattr(seed, "__index__") else int(random.integers(2**32))
