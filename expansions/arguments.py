"""Checks on names and numbers that both layers share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from expansions.errors import ModelError
from expansions.text import normal_name


def by_name(names: Sequence[str], given: Mapping[str, Any] | None, what: str) -> dict[str, Any]:
    """Return `given` as a dict, and refuse a name that is not among `names`."""
    if given is not None and not hasattr(given, "items"):
        raise ModelError(f"{what} must be a dict by parameter name: {', '.join(names)}.")
    named = {} if given is None else {normal_name(str(k)): v for k, v in given.items()}
    for name in named:
        if name not in names:
            listed = ", ".join(names) or "none"
            raise ModelError(f"Unknown parameter {name!r} in {what}; the model has {listed}.")
    return named


def finite_number(value: Any, what: str) -> float:
    """Return `value` as a float, or raise an error that names `what`."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{what} must be a finite number, not {str(value)[:40]!r}.")
    return number
