"""Expressions as text that reads back, as text for people, and as LaTeX."""

import re
from collections.abc import Collection, Iterable, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from expansions.text import greek_name, latex_text

_GREEK = {greek_name(chr(code)) for code in range(0x391, 0x3CA)} - {None}
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝ"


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
    """Return `expression` in the syntax that formulas are typed in."""
    return FormulaPrinter().doprint(expression)


class Label(sp.Symbol):
    """A name whose text and LaTeX are both given, such as C^(1). Neither is a user's text."""

    __slots__ = ("latex",)

    def __new__(cls, text: str, latex: str) -> "Label":
        """Make a label, outside SymPy's cache of symbols by name."""
        label = sp.Symbol.__xnew__(cls, text)
        label.latex = latex
        return label


def latex(expression: sp.Expr) -> str:
    """Return `expression` in LaTeX, with primes for derivatives and every name kept as a name."""
    return MathPrinter().doprint(expression)


class TextPrinter(FormulaPrinter):
    """Prints for people, with derivatives as f'(t), f^(4)(t) and f^(1,0)(x, t).

    The functions in `bare` are printed without their arguments where these are the usual ones.
    """

    def __init__(self, bare: Collection[sp.Expr] = ()) -> None:
        super().__init__()
        self._bare = bare

    def _print_AppliedUndef(self, applied: sp.Expr) -> str:
        function, orders = _derivative_parts(applied)
        marks = _marks(orders, "^({})")
        if function in self._bare and "^" not in marks:  # A bare f^(4) would read as a power.
            return function.name + marks
        return f"{function.name}{marks}({', '.join(map(self._print, function.args))})"

    _print_Derivative = _print_Subs = _print_AppliedUndef

    def _print_Equality(self, equation: sp.Eq) -> str:
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"

    def _print_Function(self, function: sp.Expr) -> str:
        if isinstance(function, AppliedUndef):
            return self._print_AppliedUndef(function)
        return super()._print_Function(function)


def _derivative_parts(e: sp.Expr) -> tuple[sp.Expr, list[int]]:
    """Return an undefined function at its point, and the order of derivative in each argument."""
    if isinstance(e, sp.Subs):
        function, orders = _derivative_parts(e.expr)
        return function.xreplace(dict(zip(e.variables, e.point, strict=True))), orders
    function, variables = (e.expr, e.variables) if isinstance(e, sp.Derivative) else (e, ())
    return function, [variables.count(argument) for argument in function.args]


def _marks(orders: list[int], superscript: str) -> str:
    if not any(orders) or (len(orders) == 1 and orders[0] <= 3):
        return "'" * sum(orders)
    return superscript.format(",".join(map(str, orders)))


class MathPrinter(LatexPrinter):
    """Prints LaTeX in which two different names never look the same.

    SymPy's own printer reads accents and commands into names such as "xdot". `bare` is as in
    `TextPrinter`, and `spellings` gives the LaTeX of some names, whose partial derivatives are
    written with ∂. Where two names would look alike, a `preferred` one keeps the usual spelling.
    """

    def __init__(
        self,
        bare: Collection[sp.Expr] = (),
        spellings: Mapping[str, str] | None = None,
        preferred: Iterable[str] = (),
    ) -> None:
        super().__init__({"fold_frac_powers": True})
        self._bare, self._spellings = bare, dict(spellings or {})
        self._own = set(self._spellings)
        for name in sorted(preferred, key=lambda name: (name.isascii(), "_" in name)):
            self._spelled(name)

    def in_full(self, name: sp.Expr) -> str:
        """Return a name with its arguments, as it stands on the left of its definition."""
        bare, self._bare = self._bare, ()
        try:
            return self.doprint(name)
        finally:
            self._bare = bare

    def _spelled(self, name: str) -> str:
        if name not in self._spellings:
            usual = _usual_spelling(name)
            self._spellings[name] = _literal(name) if usual in self._spellings.values() else usual
        return self._spellings[name]

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return symbol.latex if isinstance(symbol, Label) else self._spelled(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Pow(self, power: sp.Pow) -> str:
        if (
            isinstance(power.base, sp.Derivative | sp.Subs)
            and power.exp.is_Integer
            and power.exp > 0
        ):
            return self._print_AppliedUndef(power.base, str(power.exp))
        return super()._print_Pow(power)

    def _print_Integral(self, integral: sp.Integral) -> str:
        return super()._print_Integral(integral).replace(r"\limits", "")

    def _print_Heaviside(self, step: sp.Expr, exp: str | None = None) -> str:
        """Print an indicator. SymPy's θ would look like a parameter."""
        return rf"\mathbf{{1}}_{{{self._print(step.args[0])} > 0}}"

    def _print_AppliedUndef(self, applied: sp.Expr, exp: str | None = None) -> str:
        function, orders = _derivative_parts(applied)
        name = self._spelled(function.name)
        if function.name in self._own and (len(orders) > 1 or "^" in name):
            marks = (
                rf"\partial_{{{self._print(v)}}}" + f"^{{{n}}}" * (n > 1) + " "
                for v, n in zip(function.args, orders, strict=True)
                if n
            )
            text = "".join(marks) + name
        else:
            text = name + _marks(orders, "^{{({})}}")
        if function not in self._bare:
            inside = ", ".join(map(self._print, function.args))
            plain = all(argument.is_Atom for argument in function.args)
            text += f"({inside})" if plain else rf"\left({inside}\right)"
        if exp and (text.startswith(r"\partial") or (function in self._bare and any(orders))):
            text = f"({text})"
        return f"{text}^{{{exp}}}" if exp else text

    _print_Derivative = _print_Subs = _print_AppliedUndef


def _usual_spelling(name: str) -> str:
    """Spell a letter with an index, as in beta0 and sigma_x, and with a tilde for a last "_"."""
    match = re.fullmatch(r"([^\W\d_]+)(?:([0-9]+)|_([A-Za-z0-9]{1,12}))?(_?)", name)
    if match is None:
        return _literal(name)
    head, index = (len(match[1]) == 1 and greek_name(match[1])) or match[1], match[2] or match[3]
    head = (
        "\\" + head
        if head in _GREEK
        else head
        if len(head) == 1 and head.isascii()
        else _literal(head)
    )
    return (rf"\tilde{{{head}}}" if match[4] else head) + (f"_{{{index}}}" if index else "")


def _literal(name: str) -> str:
    """Spell a name letter by letter. A letter that pdfLaTeX may not know is given by its number."""
    known = (
        c if c.isascii() or c in _ACCENTED or greek_name(c) else f"u{ord(c):04x}" for c in name
    )
    return rf"\textit{{{latex_text(''.join(known))}}}"
