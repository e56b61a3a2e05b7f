"""Checks on arguments that many functions share."""

import operator
from typing import Any

import numpy as np

from numeric.errors import InputError


def whole_number(value: Any, what: str, least: int = 1) -> int:
    """`value`, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r:.40}.")
    return operator.index(value)


def probability(value: Any, what: str = "level") -> float:
    """`value`, if it lies strictly between 0 and 1."""
    if not isinstance(value, float | np.floating) or not 0 < value < 1:
        raise InputError(f"{what} must lie between 0 and 1, such as 0.95, not {value!r:.40}.")
    return float(value)


def generator(seed: Any) -> np.random.Generator:
    """The random generator for a `seed`, which may be one already."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r:.40}.") from None
