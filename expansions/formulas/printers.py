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
    """The same, with primes for derivatives."""

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        count = derivative.derivative_count
        marks = "'" * count if count <= 3 else f"^({count})"
        return f"{derivative.expr.name}{marks}(t)"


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
        return self._timed(function.name, 0, exp)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        return self._timed(derivative.expr.name, derivative.derivative_count, None)

    def _timed(self, name: str, count: int, power: str | None) -> str:
        marks = "'" * count if count <= 3 else f"^{{({count})}}"
        return f"{self._print_Symbol(sp.Symbol(name))}{marks}(t)" + (
            f"^{{{power}}}" if power else ""
        )
