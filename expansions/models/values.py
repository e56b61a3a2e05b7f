"""Checking the values that a user gives for a model's parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from expansions.errors import ModelError
from expansions.formulas.parser import normal_name
from expansions.models.base import Model


def require_formulas(model: Model) -> None:
    """Refuse a model that can be derived but not evaluated."""
    if model.undefined:
        listed = ", ".join(model.undefined)
        raise ModelError(f"The model has no formula for {listed}, so it has no numbers.")


def by_name(names: Sequence[str], given: Mapping[str, Any] | None, what: str) -> dict[str, Any]:
    """`given` as a dict, refusing a name that is not among `names`."""
    if given is not None and not hasattr(given, "items"):
        raise ModelError(f"{what} must be a dict by parameter name: {', '.join(names)}.")
    named = {} if given is None else {normal_name(str(k)): v for k, v in given.items()}
    for name in named:
        if name not in names:
            listed = ", ".join(names) or "none"
            raise ModelError(f"Unknown parameter {name!r} in {what}; the model has {listed}.")
    return named


def ordered_values(model: Model, params: Mapping[str, Any] | None) -> list[Any]:
    """A value for every parameter, in order."""
    require_formulas(model)
    named = by_name(model.parameters, params, "the parameters")
    if missing := [name for name in model.parameters if name not in named]:
        raise ModelError(f"No value is given for {', '.join(missing)}.")
    return [named[name] for name in model.parameters]


def parameter_vector(model: Model, params: Mapping[str, Any] | None) -> list[float]:
    """A finite number for every parameter, in order."""
    return list(map(finite_number, ordered_values(model, params), model.parameters))


def finite_number(value: Any, what: str) -> float:
    """`value` as a float, or an error that names `what`."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{what} must be a finite number, not {str(value)[:40]!r}.")
    return number
