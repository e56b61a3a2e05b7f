"""The printed form of any expansion: equations and remarks, as text or as LaTeX."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.terms import Sum, Term, sum_of, term_of
from expansions.choi.writers import LatexWriter, TextWriter, rows, width
from expansions.formulas.bspline import SPLINES
from expansions.formulas.pieces import branched, switches
from expansions.formulas.printers import Label, MathPrinter, TextPrinter
from expansions.models.base import Model
from expansions.symbols import t
from expansions.text import latex_text

#: The mean width of a letter of text, in ems.
_LETTER = 0.47
#: Marks for the two ends of a word of text, by which neighbouring words are joined.
_OPEN, _SHUT = "\x02", "\x03"
_DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath}
\allowdisplaybreaks
\begin{document}
%s
\end{document}"""


class Equation(NamedTuple):
    """The statement ``left = right``."""

    left: sp.Expr
    right: Sum


class Remark(NamedTuple):
    """A sentence, with one of the `formulas` at each ``{}``."""

    words: str
    formulas: Sequence[sp.Expr] = ()


_PARTIALS = Remark(
    "{} is {} differentiated {} times in its first argument, {} times in its second, and so on.",
    [Label("f^(i,j)", "f^{(i,j)}"), *(Label(name, name) for name in "fij")],
)
#: Finds a derivative in that notation, in text or in LaTeX. The first pages of a sheet have one
#: if any page has, so only this many characters are searched.
_PARTIAL, _SEARCHED = re.compile(r"\^\{?\([0-9]+,"), 100_000


@dataclass
class Sheet:
    """All that is printed of an expansion.

    Attributes
    ----------
    dynamics : list
        The model. The text form shows the model as it was typed instead.
    paragraphs : list of lists
        The equations and remarks that follow the model.
    own : list
        The functions that the sheet defines. They are printed without their usual arguments.
    spellings : dict
        The LaTeX of those names that are not spelled by the usual rules.
    """

    model: Model
    dynamics: list[Equation | Remark]
    paragraphs: list[list[Equation | Remark]]
    own: list[sp.Expr] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)

    def text(self) -> str:
        """Return the sheet as plain text, with one line for each equation."""
        write = TextWriter(printer := TextPrinter(self.own))

        def line(item: Equation | Remark) -> str:
            if isinstance(item, Remark):
                return remark_text(item, printer)
            return f"{TextPrinter().doprint(item.left)} = {write(item.right)}"

        paragraphs = ("\n".join(map(line, lines)) for lines in self.paragraphs)
        text = "\n\n".join([self.model.equation.replace(";  ", "\n"), *paragraphs])
        return f"{text}\n\n{line(_PARTIALS)}" if _PARTIAL.search(text, 0, _SEARCHED) else text

    def latex(self, document: bool) -> str:
        """Return one `aligned` block for math mode, or a whole `document` that may span pages."""
        names = [*self.model.parameters, *self.model.undefined, *getattr(self.model, "state", ())]
        write = LatexWriter(printer := MathPrinter(self.own, self.spellings, names))

        def lines(item: Equation | Remark) -> str:
            if isinstance(item, Remark):
                found = " \\\\\n&".join(rows(_words(item, printer), r"\ "))
                found = found.replace(rf"{_SHUT}\ {_OPEN}", " ")
                return "&" + found.replace(_OPEN, r"\text{").replace(_SHUT, "}")
            right = " \\\\\n&\\quad {}".join(write(item.right))
            return f"{printer.in_full(item.left)} &= {right}"

        paragraphs = [self.dynamics, *self.paragraphs]
        body = " \\\\[1ex]\n".join(" \\\\\n".join(map(lines, items)) for items in paragraphs)
        if _PARTIAL.search(body, 0, _SEARCHED):
            body += " \\\\[1ex]\n" + lines(_PARTIALS)
        if not document:
            return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
        # TeX holds a whole `align` in memory, so a long one is cut into several.
        all_rows = re.split(r" \\\\\n(?=&)", body)
        parts = (" \\\\\n".join(all_rows[i : i + 200]) for i in range(0, len(all_rows), 200))
        return _DOCUMENT % "\n".join(f"\\begin{{align*}}\n{p}\n\\end{{align*}}" for p in parts)


def remark_text(remark: Remark, printer: TextPrinter | None = None) -> str:
    """Return `remark` as plain text."""
    return remark.words.format(*map((printer or TextPrinter()).doprint, remark.formulas))


def _words(remark: Remark, printer: MathPrinter) -> Iterator[tuple[str, float]]:
    formulas = iter(remark.formulas)
    for word in remark.words.split():
        text, size = "", _LETTER * 0.75
        for part in filter(None, re.split(r"(\{\})", word)):
            if part == "{}":
                formula = printer.doprint(next(formulas))
                text, size = text + formula, size + width(formula)
            else:
                text, size = text + _OPEN + latex_text(part) + _SHUT, size + _LETTER * len(part)
        yield text, size


def coefficient_label(k: int | str) -> sp.Expr:
    """Return the name C^(k)."""
    return Label(f"C^({k})", f"C^{{({k})}}")


def differential(value: sp.Expr, variable: sp.Symbol) -> Term:
    """Return the term `value` times the differential of `variable`."""
    return term_of([(value, 1)])._replace(variables=[(Differential(variable), 1)])


class Differential(sp.Function):
    """The differential of a variable, as in dW."""

    def _latex(self, printer: MathPrinter, exp: str | None = None) -> str:
        text = rf"\,d{printer.doprint(self.args[0])}"
        return f"{text}{text}" if exp == "2" else text


def log_density(normaliser: Sum, order: int, step: sp.Symbol) -> Equation:
    """Return the equation of the truncated log density, which starts with the `normaliser`."""
    delta = MathPrinter().doprint(step)
    series = Label(
        f"sum(C^(k)*{step}**k/k!, k = 0..{order})",
        rf"\sum_{{k=0}}^{{{order}}} C^{{(k)}} \frac{{{delta}^k}}{{k!}}",
    )
    terms = [*normaliser, *sum_of(coefficient_label(-1) / step), *sum_of(series)]
    return Equation(Label("log p", r"\log p"), terms)


def listed(formulas: Sequence[sp.Expr], last: str = "and") -> str:
    """Return the ``{}`` of a remark for `formulas`, as a list in words."""
    return ", ".join(["{}"] * (len(formulas) - 1)) + f" {last} " * (len(formulas) > 1) + "{}"


def model_remarks(model: Model) -> list[Remark]:
    """Return the remarks that explain the symbols of the model's own formulas."""
    formulas = sp.Tuple(*(formula.expression for formula in model.formulas))
    functions = sorted(formulas.atoms(AppliedUndef), key=str)
    remarks = []
    if model.symbols:
        remarks.append(Remark(f"Parameters: {listed(model.symbols)}.", model.symbols))
    if functions:
        remarks.append(Remark(f"Arbitrary smooth functions: {listed(functions)}.", functions))
    if formulas.has(*SPLINES.values()):
        words = "bspline is the cubic B-spline with knots at -2, -1, 0, 1 and 2, and bsplineN its "
        remarks.append(Remark(words + "Nth derivative."))
    return remarks + break_remarks(model)


def break_remarks(model: Model) -> list[Remark]:
    """Return the remark on breaks, if the model has any."""
    words = "The formulas hold on steps that span no break, with the piece inside the step."
    return [Remark(words)] * bool(switches(*(branched(f.expression) for f in model.formulas)))


def density_remark(states: Sequence[sp.Expr], starts: Sequence[sp.Expr], t0: sp.Expr) -> Remark:
    """Return the remark that says what p is."""
    words = f"{{}} is the density of {listed(states)} at time {{}}, given {listed(starts)} at {{}}."
    return Remark(words, [Label("p", "p"), *states, t, *starts, t0])
