"""The methods that fit a vector model."""

from collections.abc import Callable
from functools import partial

from numeric.families.diffusion.problem import DiffusionEstimate
from numeric.families.diffusion.vector.maximum_likelihood import maximum_likelihood
from numeric.families.diffusion.vector.riccati import riccati
from numeric.transitions.vector.registry import VECTOR_TRANSITIONS

VECTOR_METHODS: dict[str, Callable[..., DiffusionEstimate]] = {
    **{name: partial(maximum_likelihood, method=name) for name in VECTOR_TRANSITIONS},
    "riccati": riccati,
}
