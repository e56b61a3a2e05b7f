"""Checking the values that a user gives for a model's parameters."""

from collections.abc import Mapping
from typing import Any

from expansions.arguments import by_name, finite_number
from expansions.errors import ModelError
from expansions.models.base import Model


def require_formulas(model: Model) -> None:
    """Refuse a model that can be derived but not evaluated."""
    if model.undefined:
        listed = ", ".join(model.undefined)
        raise ModelError(f"The model has no formula for {listed}, so it has no numbers.")
    require_placed(model)


def require_placed(model: Model) -> None:
    """Refuse a model with dates or counts that only a fit can settle."""
    if model.unplaced:
        raise ModelError(
            f"Only data can place {', '.join(model.unplaced)} in time. Use the model of a fit, or "
            "write the times and counts out, as in t < 16.75 or spline(s, 8, 0, 20)."
        )


def ordered_values(model: Model, params: Mapping[str, Any] | None) -> list[Any]:
    """Return the value of every parameter, in the model's order."""
    require_formulas(model)
    named = by_name(model.parameters, params, "the parameters")
    if missing := [name for name in model.parameters if name not in named]:
        raise ModelError(f"No value is given for {', '.join(missing)}.")
    return [named[name] for name in model.parameters]


def parameter_vector(model: Model, params: Mapping[str, Any] | None) -> list[float]:
    """Return the value of every parameter as a finite float, in the model's order."""
    return list(map(finite_number, ordered_values(model, params), model.parameters))
