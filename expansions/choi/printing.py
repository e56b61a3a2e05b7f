"""An expansion as text, LaTeX or JSON."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import sympy as sp

from expansions.choi.derivation import SERIES_DEGREE
from expansions.choi.notation import CoefficientNotation, TooLongError
from expansions.errors import ModelError
from expansions.formulas.pieces import tree_size
from expansions.formulas.printers import FormulaPrinter, TextPrinter, latex
from expansions.models.scalar import Diffusion

#: Sizes of a coefficient's tree: the most that is written out unasked, and at all.
_SHORT, _LONGEST = 400, 200_000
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
    coefficients: dict[int, sp.Expr]
    remarks: list[str]


def render(
    expansion: Expanded, names: CoefficientNotation, format: str, compact: bool | None
) -> str:
    """See `Expansion.render`."""
    writers = {"text": _as_text, "latex": _as_latex, "json": _as_json}
    if format not in writers:
        raise ModelError(f"The format must be text, latex, python or json, not {format!r}.")
    if compact is None and expansion.closed_form and not expansion.model.undefined:
        try:
            return writers[format](expansion, _sheet(expansion, names, False, _SHORT))
        except TooLongError:
            pass
    return writers[format](expansion, _sheet(expansion, names, compact is not False, _LONGEST))


def _sheet(expansion: Expanded, names: CoefficientNotation, compact: bool, longest: int) -> _Sheet:
    order = expansion.order
    coefficients = {}
    for k in range(-1, order + 1):
        coefficients[k] = expansion.coefficient(k, compact=compact)
        if not compact and tree_size(coefficients[k]) > longest:
            raise TooLongError
    remarks = ["The coefficients are closed forms."]
    if not expansion.closed_form:
        remarks = [
            f"There is no closed form: C^(k) is a series in y - y0, to the power "
            f"{SERIES_DEGREE + 2 * order} - 2k. Fits integrate the exact coefficients instead."
        ]
        if compact:
            remarks.append("mn is the nth derivative of the drift of y, in y, at y0, over n!.")
    if expansion.model.drift.has(*_BRANCHING) or expansion.model.diffusion.has(*_BRANCHING):
        remarks.append("They hold on steps that span no break.")
    definitions = names.definitions() if compact else {}
    return _Sheet(
        names,
        compact,
        expansion.transform,
        names.unit_drift(compact),
        definitions,
        coefficients,
        remarks,
    )


_BRANCHING = (sp.Piecewise, sp.Abs, sp.Max, sp.Min, sp.Heaviside, sp.sign)


def _as_text(expansion: Expanded, sheet: _Sheet) -> str:
    names, text = sheet.names, partial(_print, TextPrinter)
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
        for term in map(latex, value.as_ordered_terms()):
            if rows[-1] and len(rows[-1] + term) > _LATEX_ROW:
                rows.append("")
            rows[-1] += f" + {term}" if rows[-1] else term
        lines.append(f"C^{{({k})}} &= " + " \\\\\n&\\quad + ".join(rows))
    remarks = [] if expansion.closed_form else [r"&\text{(series in $y - y_0$)}"]
    body = " \\\\\n".join([*lines, *remarks]).replace("+ - ", "- ").replace("+ -", "- ")
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def _as_json(expansion: Expanded, sheet: _Sheet) -> str:
    text = partial(_print, FormulaPrinter)
    document = {
        "format_version": 1,
        "model": expansion.model.to_dict(),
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


def _print(printer: type[FormulaPrinter], expression: sp.Expr) -> str:
    """Sorting thousands of terms for display takes longer than deriving them."""
    return printer({"order": "none" if len(expression.args) > 100 else None}).doprint(expression)
