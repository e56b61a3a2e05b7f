"""Which models with jumps have a series, and to what order."""

import numbers
from typing import Any

from expansions.choi.derivation import derivation
from expansions.errors import ModelError
from expansions.formulas.pieces import switches
from expansions.jumps.exponent import exponent_of
from expansions.jumps.frozen import require_invertible
from expansions.models.catalogue import without_jumps
from expansions.models.coordinates import coordinates
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion

#: The highest order for one state, for two and for more. Each has about twenty times the terms of
#: the one before.
_HIGHEST = (4, 2, 1)


def highest_order(model: Diffusion | VectorDiffusion) -> int:
    """Return the highest order that may be asked for."""
    return _HIGHEST[min(len(exponent_of(model).states), len(_HIGHEST)) - 1]


def checked_jump_order(model: Diffusion | VectorDiffusion, order: Any) -> int:
    """Return `order` if the model has a series to it."""
    is_whole = isinstance(order, numbers.Integral) and not isinstance(order, bool)
    if not (is_whole and 0 <= order <= highest_order(model)):
        raise ModelError(
            f"With these jumps the order must be a whole number from 0 to {highest_order(model)}, "
            f"not {order!r:.20}."
        )
    return int(order)


def require_expandable(model: Diffusion | VectorDiffusion, evaluated: bool = True) -> None:
    """Refuse a model whose diffusion has no series, or whose jumps have a kink in the state."""
    exponent, plain = exponent_of(model), without_jumps(model)
    (derivation if isinstance(plain, Diffusion) else coordinates)(plain)
    if any(switch.has(*exponent.states) for switch in switches(*exponent.formulas)):
        raise ModelError("The expansion needs jumps whose formulas are smooth in the state.")
    if evaluated:
        require_invertible(exponent)
