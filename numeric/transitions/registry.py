"""The transition methods by name. A method is one file and one line here."""

from typing import Any

from expansions.choi.derivation import derivation
from expansions.choi.vector.recursion import checked_order
from expansions.models.vector import VectorDiffusion
from numeric.errors import InputError
from numeric.transitions.base import Transition
from numeric.transitions.euler import EulerTransition
from numeric.transitions.exact import ExactTransition
from numeric.transitions.expansion import ExpansionTransition
from numeric.transitions.hybrid import HybridTransition
from numeric.transitions.numerical.transition import NumericalTransition
from numeric.transitions.vector.registry import VECTOR_TRANSITIONS

#: In order of preference.
TRANSITIONS: dict[str, type[Transition]] = {
    "exact": ExactTransition,
    "expansion": ExpansionTransition,
    "hybrid": HybridTransition,
    "numerical": NumericalTransition,
    "euler": EulerTransition,
}


def transitions_for(model: Any) -> dict[str, type[Transition]]:
    """The methods for this kind of model."""
    return VECTOR_TRANSITIONS if isinstance(model, VectorDiffusion) else TRANSITIONS


def transition_of(model: Any, method: str, order: Any = None) -> Transition:
    """The transition of `model` by a named method. Only the expansion uses `order`."""
    known = transitions_for(model)
    if not isinstance(method, str) or method not in known:
        raise InputError(f"The method must be one of {', '.join(known)}, not {method!r:.40}.")
    if method == "expansion" and isinstance(model, VectorDiffusion):
        order = checked_order(order, model.dimension)
    elif method == "expansion":
        order = derivation(model).checked(order)
    return known[method](model, order)


def methods_for(model: Any) -> list[str]:
    """The names of the methods that apply to `model`, the preferred one first."""
    return [name for name, kind in transitions_for(model).items() if kind.applies_to(model)]


def has_exact_law(model: Any) -> bool:
    """Whether the exact method applies to `model`."""
    return transitions_for(model)["exact"].applies_to(model)


def accurate_method(model: Any) -> str:
    """The quickest method that is right on every step, or the best that a vector model has."""
    if isinstance(model, VectorDiffusion):
        return "exact" if has_exact_law(model) else "expansion"
    return next(
        name for name in ("exact", "hybrid", "numerical") if TRANSITIONS[name].applies_to(model)
    )


def sampler_of(model: Any) -> Transition:
    """The transition to draw paths by: exact steps, or else Euler-Maruyama substeps."""
    return transition_of(model, "exact" if has_exact_law(model) else "euler")
