"""An expansion as text, LaTeX or JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Protocol

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.derivation import SERIES_DEGREE
from expansions.choi.notation import CoefficientNotation, TooLongError
from expansions.choi.rings import Polynomial, terms
from expansions.choi.terms import LongSum, as_latex_terms, as_text
from expansions.errors import ModelError
from expansions.formulas.pieces import tree_size
from expansions.formulas.printers import FormulaPrinter, TextPrinter, latex
from expansions.models.scalar import Diffusion
from expansions.symbols import t

#: Sizes of a coefficient's tree: the most that is written out unasked, and at all.
_SHORT, _LONGEST = 400, 200_000
#: A coefficient with more terms is printed straight from its polynomial. SymPy would take far
#: longer to build and sort the sum than the recursion takes to derive it.
_MOST_SORTED_TERMS = 100
#: Characters of LaTeX that fill about one line of a page.
_LATEX_ROW = 150


class Expanded(Protocol):
    """What printing needs of an expansion."""

    model: Diffusion
    order: int
    closed_form: bool

    @property
    def transform(self) -> sp.Expr: ...

    def coefficient(self, k: int, *, compact: bool = False) -> sp.Expr: ...


@dataclass(frozen=True)
class _Sheet:
    """All that is printed."""

    names: CoefficientNotation
    compact: bool
    gamma: sp.Expr
    drift: sp.Expr
    definitions: dict[sp.Expr, sp.Expr]
    coefficients: dict[int, sp.Expr | LongSum]
    remarks: list[str]


def render(
    expansion: Expanded,
    names: CoefficientNotation,
    polynomials: Mapping[int, Polynomial],
    format: str,
    compact: bool | None,
) -> str:
    """See `Expansion.render`."""
    writers = {"text": _as_text, "latex": _as_latex, "json": _as_json}
    if format not in writers:
        raise ModelError(f"The format must be text, latex, python or json, not {format!r}.")

    def written(compact: bool, longest: int) -> str:
        coefficients = {-1: expansion.coefficient(-1)} | {
            k: _coefficient(names, polynomials[k], compact, longest)
            for k in range(expansion.order + 1)
        }
        sheet = _Sheet(
            names,
            compact,
            expansion.transform,
            names.unit_drift(compact),
            names.definitions() if compact else {},
            coefficients,
            _remarks(expansion, compact),
        )
        return writers[format](expansion, sheet)

    if compact is None and expansion.closed_form and not expansion.model.undefined:
        try:
            return written(False, _SHORT)
        except TooLongError:
            pass
    return written(compact is not False, _LONGEST)


def _coefficient(
    names: CoefficientNotation, polynomial: Polynomial, compact: bool, longest: int
) -> sp.Expr | LongSum:
    """A coefficient, ready to print. Only the compact form may be larger than `longest`."""
    polynomial = names.without_zeros(polynomial, compact)
    if len(polynomial) <= _MOST_SORTED_TERMS:
        expression = names.expression(polynomial, compact)
        if not compact and tree_size(expression) > longest:
            raise TooLongError
        return expression
    total = LongSum(polynomial, lambda index: names.generator(index, compact, t))
    if not compact:
        size = cache(lambda index: tree_size(total.generator(index)))
        if sum(2 + size(i) for *_, powers in terms(polynomial) for i, _ in powers) > longest:
            raise TooLongError
    return total


def _remarks(expansion: Expanded, compact: bool) -> list[str]:
    formulas = sp.Tuple(expansion.model.drift, expansion.model.diffusion)
    remarks = ["The coefficients are closed forms."]
    if not expansion.closed_form:
        fits = (
            "" if expansion.model.undefined else " Fits integrate the exact coefficients instead."
        )
        remarks = [
            f"There is no closed form: C^(k) is a series in y - y0, to the power "
            f"{SERIES_DEGREE + 2 * expansion.order} - 2k.{fits}"
        ]
        if compact:
            remarks.append("mn is the nth derivative of the drift of y, in y, at y0, over n!.")
        if compact and formulas.has(t):
            remarks.append("Its derivatives in t are taken at fixed y0.")
    if formulas.has(*_BRANCHING):
        remarks.append("They hold on steps that span no break.")
    return remarks


_BRANCHING = (sp.Piecewise, sp.Abs, sp.Max, sp.Min, sp.Heaviside, sp.sign)
_PARTIALS = "f^(i,j) is f differentiated i times in its first argument and j times in its second."


def _as_text(expansion: Expanded, sheet: _Sheet) -> str:
    names, text = sheet.names, partial(as_text, TextPrinter())
    uses = expansion.model.drift.atoms(AppliedUndef)
    partials = not sheet.compact and any(len(use.args) > 1 for use in uses)
    return "\n".join(
        [
            expansion.model.equation,
            "",
            "log p = -log(diffusion) - log(2*pi*dt)/2 + C^(-1)/dt"
            f" + sum(C^(k)*dt**k/k!, k = 0..{expansion.order}),  dt = t - {names.t0}",
            f"{names.y} = {text(sheet.gamma)},  {names.y0} the same at ({names.x0}, {names.t0})",
            f"drift of {names.y} = {text(sheet.drift)}",
            *(f"{text(name)} = {text(value)}" for name, value in sheet.definitions.items()),
            *sheet.remarks,
            *([_PARTIALS] if partials else []),
            *(f"\nC^({k}) = {text(value)}" for k, value in sheet.coefficients.items()),
        ]
    )


def _as_latex(expansion: Expanded, sheet: _Sheet) -> str:
    lines = [
        f"{latex(sheet.names.y)} &= {latex(sheet.gamma)}",
        rf"\mu_Y &= {latex(sheet.drift)}",
        *(f"{latex(name)} &= {latex(value)}" for name, value in sheet.definitions.items()),
    ]
    for k, value in sheet.coefficients.items():
        rows = [""]
        for term in as_latex_terms(value):
            if rows[-1] and len(rows[-1] + term) > _LATEX_ROW:
                rows.append("")
            rows[-1] += f" + {term}" if rows[-1] else term
        lines.append(f"C^{{({k})}} &= " + " \\\\\n&\\quad + ".join(rows))
    remarks = [] if expansion.closed_form else [r"&\text{(series in $y - y_0$)}"]
    body = " \\\\\n".join([*lines, *remarks]).replace("+ - ", "- ").replace("+ -", "- ")
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def _as_json(expansion: Expanded, sheet: _Sheet) -> str:
    text = partial(as_text, FormulaPrinter())
    document = {
        "format_version": 1,
        "model": expansion.model.to_dict(),
        "undefined": expansion.model.undefined,
        "order": expansion.order,
        "closed_form": expansion.closed_form,
        "compact": sheet.compact,
        "transform": text(sheet.gamma),
        "unit_drift": text(sheet.drift),
        "definitions": {text(name): text(value) for name, value in sheet.definitions.items()},
        "coefficients": {str(k): text(value) for k, value in sheet.coefficients.items()},
        "remarks": sheet.remarks,
    }
    return json.dumps(document, indent=2)
