"""A model's formulas as users give them: text, numbers or SymPy expressions."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.errors import FormulaError
from expansions.formulas.dates import without_times
from expansions.formulas.parser import (
    FUNCTIONS,
    Scope,
    normal_name,
    parse_with_names,
)
from expansions.formulas.printers import formula_text
from expansions.formulas.shapes import Shape

FormulaLike: TypeAlias = str | float | sp.Expr


@dataclass(frozen=True)
class Formula:
    """An expression, its parameters in the order typed, and text that reads back as it."""

    expression: sp.Expr
    parameters: tuple[str, ...]
    text: str
    shapes: tuple[Shape, ...] = ()
    #: Where the formula was a SymPy expression: pairs of a plain symbol or function in
    #: `expression` and the caller's own, which may carry assumptions.
    originals: tuple[tuple[Any, Any], ...] = field(default=(), compare=False)

    @property
    def shown(self) -> str:
        """The text without the model times that a fit attaches to its dates."""
        return without_times(self.text)


def read_formula(given: FormulaLike, what: str, scope: Scope) -> Formula:
    """Parse text, a number or a SymPy expression into a `Formula` in the project's symbols."""
    if isinstance(given, sp.Expr):
        return _from_sympy(given, what, scope)
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        if not math.isfinite(given):
            raise FormulaError(f"{what} is {given}; it must be finite.")
        given = str(given)
    if not isinstance(given, str):
        kind = type(given).__name__
        raise FormulaError(f"{what} must be text, a number or a SymPy expression, not {kind}.")
    expression, typed, shapes = parse_with_names(given, what, scope)
    present = {symbol.name for symbol in expression.free_symbols - set(scope.variables.values())}
    names = tuple(dict.fromkeys(name for name in typed if name in present))
    return Formula(expression, names, " ".join(given.split()), tuple(shapes))


def _from_sympy(given: sp.Expr, what: str, scope: Scope) -> Formula:
    """Print a SymPy expression and parse it, so that the whitelist and the limits hold for it."""
    undefined = sorted({function.name for function in given.atoms(AppliedUndef)})
    function_names(undefined)
    for symbol in (symbols := sorted(given.free_symbols, key=str)):
        if not symbol.name.isidentifier() and scope.short_names is None:
            raise FormulaError(
                f"In {what}: {symbol.name!r} cannot be a name; use letters, digits and _."
            )
    scope = replace(scope, undefined=(*scope.undefined, *map(normal_name, undefined)))
    formula = read_formula(formula_text(given), what, scope)
    originals = [
        *((scope.variables.get(s.name, sp.Symbol(normal_name(s.name))), s) for s in symbols),
        *((sp.Function(normal_name(f.name)), f.func) for f in given.atoms(AppliedUndef)),
    ]
    return replace(formula, text=formula_text(formula.expression), originals=tuple(originals))


def function_names(undefined: str | Iterable[str]) -> tuple[str, ...]:
    """Return the names of undefined functions, from a list or from text like "theta,sigma"."""
    given = undefined.split(",") if isinstance(undefined, str) else undefined
    names = tuple(normal_name(str(name).strip()) for name in given)
    for name in names:
        if not name.isidentifier() or name in (*FUNCTIONS, "Piecewise", "t", "x", "r", "pi"):
            raise FormulaError(f"{name!r:.40} cannot be a name for an undefined function.")
    return names
