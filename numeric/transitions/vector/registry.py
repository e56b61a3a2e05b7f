"""The transition methods for vector models, by name."""

from numeric.transitions.base import Transition
from numeric.transitions.vector.euler import VectorEulerTransition
from numeric.transitions.vector.exact import VectorExactTransition
from numeric.transitions.vector.expansion import VectorExpansionTransition

#: In order of preference.
VECTOR_TRANSITIONS: dict[str, type[Transition]] = {
    "exact": VectorExactTransition,
    "expansion": VectorExpansionTransition,
    "euler": VectorEulerTransition,
}
