"""A model's formulas as users give them: text, numbers or SymPy expressions."""

import math
import numbers
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from expansions.errors import FormulaError
from expansions.formula import names_in, normal_name, parse_formula
from expansions.symbols import t, x

FormulaLike: TypeAlias = str | float | sp.Expr


@dataclass(frozen=True)
class Formula:
    """An expression, its parameters in the order typed, and text that reads back as it."""

    expression: sp.Expr
    parameters: tuple[str, ...]
    text: str


def read_formula(given: FormulaLike, what: str, *, state: bool) -> Formula:
    """Check `given` and bring it to the shared symbols. `state` allows x in it."""
    if isinstance(given, sp.Expr):
        return _from_sympy(given, what, state)
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        if not math.isfinite(given):
            raise FormulaError(f"{what} is {given}; it must be finite.")
        given = str(given)
    if not isinstance(given, str):
        kind = type(given).__name__
        raise FormulaError(f"{what} must be text, a number or a SymPy expression, not {kind}.")
    expression = parse_formula(given, what, state=state)
    present = {symbol.name for symbol in expression.free_symbols - {t, x}}
    names = tuple(dict.fromkeys(name for name in names_in(given) if name in present))
    return Formula(expression, names, " ".join(given.split()))


def _from_sympy(given: sp.Expr, what: str, state: bool) -> Formula:
    """Go through text, so that the same whitelist and limits hold."""
    unknown = sorted(given.atoms(AppliedUndef), key=str)
    for name in [f.name for f in unknown] + [symbol.name for symbol in given.free_symbols]:
        if not name.isidentifier():
            raise FormulaError(f"In {what}: {name!r} cannot be a name; use letters, digits and _.")
    for function in unknown:
        if [str(argument) for argument in function.args] != ["t"]:
            raise FormulaError(f"In {what}: an undefined function must be of t alone: {function}.")
    stand_ins = {f: sp.Symbol(f"_function{i}_") for i, f in enumerate(unknown)}
    formula = read_formula(formula_text(given.xreplace(stand_ins)), what, state=state)
    back = {symbol: sp.Function(normal_name(f.name))(t) for f, symbol in stand_ins.items()}
    expression = formula.expression.xreplace(back)
    names = tuple(name for name in formula.parameters if sp.Symbol(name) not in back)
    return Formula(expression, names, formula_text(expression))


class FormulaPrinter(StrPrinter):
    """Prints the syntax that formulas are typed in."""

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"  # A bare E or I would read back as a parameter.

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Infinity(self, _: sp.Expr) -> str:
        return "(1/0)"

    _print_NegativeInfinity = _print_ComplexInfinity = _print_NaN = _print_Infinity

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return symbol.name

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))


def formula_text(expression: sp.Expr) -> str:
    """`expression` in the syntax that formulas are typed in."""
    return FormulaPrinter().doprint(expression)
