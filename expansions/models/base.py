"""What scalar and vector models have in common: their parameters and their identity."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.errors import ModelError
from expansions.formulas.dates import DATE
from expansions.formulas.inputs import Formula
from expansions.formulas.parser import typed_names
from expansions.formulas.shapes import FIRST, Shape
from expansions.models.jumps import Jumps
from expansions.symbols import t

MAX_PARAMETERS = 100


class Model(ABC):
    """A diffusion that was typed as formulas.

    Attributes
    ----------
    name : str or None
    parameters : tuple of str
        The names of the parameters, in the order they were typed.
    symbols : tuple of sympy.Symbol
        The parameters as they stand in the model's own expressions, with no assumptions.
    undefined : tuple of str
        The functions that have no formula.
    varies_in_time : bool
    formulas : tuple of Formula
        The formulas as they were typed.
    shapes : dict of Shape
        The steps, regimes, splines and seasons in the formulas, by name.
    jumps : Jumps or None
        When the state jumps, and by how much.
    unplaced : tuple of str
        What only a fit can settle: dates, the ends of splines, and counts that were left out.
    """

    def __init__(self, formulas: Iterable[Formula], jumps: Jumps | None = None) -> None:
        self.jumps, set_times = jumps, bool(jumps and jumps.times)
        self.formulas = (*formulas, *(jumps.formulas if jumps else ()))
        self.name: str | None = None
        self.parameters = tuple(dict.fromkeys(n for f in self.formulas for n in f.parameters))
        if len(self.parameters) > MAX_PARAMETERS:
            raise ModelError(f"The model has more than {MAX_PARAMETERS} parameters.")
        self.symbols = tuple(map(sp.Symbol, self.parameters))
        self._originals = tuple(dict.fromkeys(p for f in self.formulas for p in f.originals))
        expressions = sp.Tuple(*(formula.expression for formula in self.formulas))
        self.undefined = tuple(sorted({f.name for f in expressions.atoms(AppliedUndef)}))
        self.varies_in_time = bool(expressions.has(t)) or set_times
        self.shapes: dict[str, Shape] = {}
        for shape in (shape for formula in self.formulas for shape in formula.shapes):
            if self.shapes.setdefault(shape.name, shape) != shape:
                raise ModelError(f"Two different shapes are named {shape.name}. Rename one.")
        for shape in self.shapes.values():
            for name in (n for f in self.formulas for n in typed_names(f.text) if shape.makes(n)):
                raise ModelError(
                    f"{shape.kind}({shape.name}) makes its own parameter {name}, which the model "
                    "also uses elsewhere. Rename one."
                )
        self.unplaced = (
            *sorted(s.name for s in expressions.free_symbols if re.fullmatch(DATE, s.name)),
            *(jumps.unplaced if jumps else ()),
            *(
                f"{shape.kind}({name})"
                for name, shape in self.shapes.items()
                if shape.count is None or shape.expression.has(FIRST)
            ),
        )

    @property
    @abstractmethod
    def equation(self) -> str:
        """The stochastic differential equation, as text."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the model's formulas as text, with its name if it has one."""

    def _jump_arguments(self, is_vector: bool) -> dict[str, Any]:
        return self.jumps.to_dict(is_vector) if self.jumps else {}

    def in_callers_symbols(self, expression: sp.Expr) -> sp.Expr:
        """Put back the symbols and functions of the SymPy expressions that defined the model."""
        originals: dict[Any, Any] = {}
        for plain, own in self._originals:
            if originals.setdefault(plain, own) != own:
                raise ModelError(
                    f"The model's formulas hold two different SymPy symbols for {plain}, so a "
                    "result cannot be written in them. Use one symbol throughout."
                )
        changed = {plain: own for plain, own in originals.items() if plain != own}
        for function in (plain for plain in changed if not isinstance(plain, sp.Symbol)):
            expression = expression.replace(function, changed[function])
        symbols = {plain: own for plain, own in changed.items() if isinstance(plain, sp.Symbol)}
        return expression.xreplace(symbols)

    def _identity(self) -> tuple:
        return type(self), self.name, self.formulas, self.jumps

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """The hash is kept, since caches ask for it often. The name may be set later."""
        return hash((self.formulas, self.jumps))
