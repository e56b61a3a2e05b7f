"""What the expansions of scalar and vector models have in common."""

from abc import ABC, abstractmethod
from typing import Any


class BaseExpansion(ABC):
    """The series of one model's log transition density, to one order."""

    model: Any
    order: int

    @abstractmethod
    def render(self, format: str = "text", *, compact: bool | None = None) -> str:
        """Write the expansion down."""

    def __reduce__(self) -> tuple:
        """Derive a copy again from the model, since FLINT's polynomials do not pickle."""
        return type(self), (self.model, self.order)

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model!r}, order={self.order})"

    def _repr_latex_(self) -> str:
        return f"$${self.render('latex')}$$"
