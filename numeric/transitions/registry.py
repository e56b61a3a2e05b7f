"""The transition methods by name. A method is one file and one line here."""

from typing import Any

from expansions.errors import ModelError
from expansions.jumps.exponent import exponent_of
from expansions.models.catalogue import AnyModelLike
from expansions.models.values import require_formulas
from numeric.errors import InputError
from numeric.processes.process import Process, process_of
from numeric.transitions.affine import AffineTransition
from numeric.transitions.base import Transition
from numeric.transitions.euler import EulerTransition
from numeric.transitions.expansion import ExpansionTransition, series_of
from numeric.transitions.gaussian import GaussianTransition
from numeric.transitions.hybrid import HybridTransition
from numeric.transitions.independent import IndependentTransition
from numeric.transitions.jumps.affine import AffineJumpTransition
from numeric.transitions.jumps.base import FrozenTransition
from numeric.transitions.jumps.expansion import JumpExpansionTransition
from numeric.transitions.jumps.numerical import HybridJumpTransition, NumericalJumpTransition
from numeric.transitions.numerical.transition import NumericalTransition

#: The methods in order of preference. Under each name, the first class that applies is used.
TRANSITIONS: dict[str, tuple[type[Transition], ...]] = {
    "exact": (AffineTransition, GaussianTransition, AffineJumpTransition),
    "expansion": (ExpansionTransition, JumpExpansionTransition),
    "hybrid": (HybridTransition, HybridJumpTransition),
    "numerical": (NumericalTransition, NumericalJumpTransition),
    "euler": (EulerTransition, FrozenTransition),
}
#: The methods that are right on every step, the quickest first.
ACCURATE = ("exact", "hybrid", "numerical")
#: A process of independent components has one of these methods if each component has one of the
#: methods beside it. The component then uses the first.
_BY_COMPONENT = {"exact": ("exact",), "hybrid": ACCURATE, "numerical": ("numerical", "exact")}


def transition_of(model: AnyModelLike | Process, method: str, order: Any = None) -> Transition:
    """Return the transition of a model by a named method. Only the expansion uses `order`."""
    process = process_of(model)
    if not isinstance(method, str) or method not in TRANSITIONS:
        raise InputError(f"The method must be one of {', '.join(TRANSITIONS)}, not {method!r:.40}.")
    require_formulas(process.model)
    if method == "expansion":  # A model that has no series gives its own reason here.
        return expansion_of(process, series_of(process).checked(order))
    if kind := _own_class(process, method):
        return kind(process)
    if not (methods := _component_methods(process, method)):
        raise ModelError(_classes(process, method)[0].refusal)
    parts = [transition_of(c.process, m) for c, m in zip(process.components, methods, strict=True)]
    return IndependentTransition(process, parts)


def expansion_of(process: Process, order: int) -> ExpansionTransition:
    """Return the expansion to an `order`, which may be one above the highest that users may ask."""
    return (JumpExpansionTransition if process.jumps else ExpansionTransition)(process, order)


def applies(model: AnyModelLike | Process, method: str) -> bool:
    """Return whether the named method can take a model."""
    process = process_of(model)
    return bool(_own_class(process, method) or _component_methods(process, method))


def has_closed_law(model: AnyModelLike | Process) -> bool:
    """Return whether a model's exact law also gives its quantiles and its paths."""
    return has_exact_law(model) and not process_of(model).jumps


def has_exact_law(model: AnyModelLike | Process) -> bool:
    """Return whether the exact method can take a model."""
    return applies(model, "exact")


def best_method(process: Process) -> str:
    """Return the quickest method that is right on every step, or else the expansion."""
    if process.jumps and exponent_of(process.model).varies_smoothly and applies(process, "hybrid"):
        return "hybrid"  # The exact law would solve an ODE for each step and each frequency.
    return next((name for name in ACCURATE if applies(process, name)), "expansion")


def sampler_of(process: Process) -> Transition:
    """Return the transition to draw paths by: exact steps if any, or else Euler substeps."""
    if has_closed_law(process):
        return transition_of(process, "exact")
    if any(has_closed_law(component.process) for component in process.components):
        return IndependentTransition(process, [sampler_of(c.process) for c in process.components])
    return transition_of(process, "euler")


def _own_class(process: Process, method: str) -> type[Transition] | None:
    return next((kind for kind in _classes(process, method) if kind.applies_to(process)), None)


def _classes(process: Process, method: str) -> list[type[Transition]]:
    return [kind for kind in TRANSITIONS[method] if kind.takes_jumps == bool(process.jumps)]


def _component_methods(process: Process, method: str) -> list[str]:
    """Return the method of each independent component, or nothing unless all have one."""
    if method not in _BY_COMPONENT:
        return []
    found = [
        [m for m in _BY_COMPONENT[method] if applies(c.process, m)] for c in process.components
    ]
    return [methods[0] for methods in found] if all(found) else []
