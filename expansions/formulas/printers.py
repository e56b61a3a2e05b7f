"""Expressions as text that reads back, as text for people, and as LaTeX."""

import re

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from expansions.text import greek_name, latex_text

_GREEK = {greek_name(chr(code)) for code in range(0x391, 0x3CA)} - {None}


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


def latex(expression: sp.Expr) -> str:
    """`expression` in LaTeX, with primes for derivatives and every name kept as a name."""
    return _LatexPrinter().doprint(expression)


class TextPrinter(FormulaPrinter):
    """The same, with derivatives of undefined functions as f'(t), f^(4)(t) and f^(1,0)(x, t)."""

    def _print_Derivative(self, derivative: sp.Derivative | sp.Subs) -> str:
        name, marks, arguments = _derivative_parts(derivative, "^({})")
        return f"{name}{marks}({', '.join(map(self._print, arguments))})"

    _print_Subs = _print_Derivative


def _derivative_parts(e: sp.Expr, superscript: str) -> tuple[str, str, tuple[sp.Expr, ...]]:
    """The name, the marks and the arguments of an undefined function or of a derivative of one.

    A function of several arguments is marked with the order of the derivative in each.
    """
    point = {}
    if isinstance(e, sp.Subs):
        e, point = e.expr, dict(zip(e.variables, e.point, strict=True))
    function, variables = (e.expr, e.variables) if isinstance(e, sp.Derivative) else (e, ())
    orders = [variables.count(argument) for argument in function.args]
    primes = not variables or (len(orders) == 1 and len(variables) <= 3)
    marks = "'" * len(variables) if primes else superscript.format(",".join(map(str, orders)))
    return function.name, marks, tuple(point.get(argument, argument) for argument in function.args)


class _LatexPrinter(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        """SymPy's own reads accents and commands into names such as "xdot"."""
        head, index = re.fullmatch(r"(.*?)([0-9]*)", symbol.name).groups()  # type: ignore[union-attr]
        head = (len(head) == 1 and greek_name(head)) or head
        if head in _GREEK:
            head = "\\" + head
        elif len(head) > 1 or not head.isascii():
            head = rf"\textit{{{latex_text(head)}}}"
        return head.replace("_", r"\_") if head == "_" else f"{head}_{{{index}}}" if index else head

    def _print_AppliedUndef(self, function: sp.Expr, exp: str | None = None) -> str:
        name, marks, arguments = _derivative_parts(function, "^{{({})}}")
        inside = ", ".join(map(self._print, arguments))
        plain = all(argument.is_Atom for argument in arguments)
        applied = f"({inside})" if plain else rf"\left({inside}\right)"
        return (
            self._print_Symbol(sp.Symbol(name)) + marks + applied + (f"^{{{exp}}}" if exp else "")
        )

    def _print_Derivative(self, derivative: sp.Derivative | sp.Subs) -> str:
        return self._print_AppliedUndef(derivative)

    _print_Subs = _print_Derivative
