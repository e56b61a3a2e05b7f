"""A vector model's expansion as text, LaTeX or JSON."""

import json
from dataclasses import dataclass

import sympy as sp

from expansions.choi.vector.notation import VectorNotation
from expansions.choi.vector.recursion import top_weight
from expansions.errors import ModelError
from expansions.formulas.printers import FormulaPrinter, latex
from expansions.models.vector import VectorDiffusion

#: The most terms that are written out unasked.
_SHORT = 600
#: Characters of LaTeX that fill about one line of a page.
_LATEX_ROW = 150


@dataclass(frozen=True)
class _Sheet:
    """All that is printed. `moves` and `definitions` say what each name stands for."""

    model: VectorDiffusion
    order: int
    names: VectorNotation
    compact: bool
    moves: dict[sp.Expr, sp.Expr]
    definitions: dict[sp.Expr, sp.Expr]
    determinant: sp.Expr
    coefficients: dict[int, sp.Expr]
    remarks: list[str]


def render(
    model: VectorDiffusion, order: int, names: VectorNotation, format: str, compact: bool | None
) -> str:
    """See `VectorExpansion.render`."""
    writers = {"text": _as_text, "latex": _as_latex, "json": _as_json}
    if format not in writers:
        raise ModelError(f"The format must be text, latex, python or json, not {format!r}.")
    compact = names.size() > _SHORT if compact is None else compact
    chosen = "were chosen automatically" if model.transform is None else "are those asked for"
    remarks = [
        f"The coordinates ({', '.join(names.where.names)}) {chosen}.",
        f"C^(k) is a Taylor polynomial in the moves, to the degree {top_weight(order)} - 2k.",
    ]
    if model.coefficients.switches:
        remarks.append("The coefficients hold on steps that span no break.")
    moves = (u - names.at_start(u) for u in names.where.transform)
    sheet = _Sheet(
        model,
        order,
        names,
        compact,
        dict(zip(names.moves, moves, strict=True)),
        names.definitions() if compact else {},
        names.determinant(compact),
        {k: names.coefficient(k, compact) for k in range(-1, order + 1)},
        remarks,
    )
    return writers[format](sheet)


def _as_text(sheet: _Sheet) -> str:
    return "\n".join(
        [
            sheet.model.equation.replace(";  ", "\n"),
            "",
            f"log p = log|J| - log((2*pi*dt)**{sheet.model.dimension}*D)/2 + C^(-1)/dt"
            f" + sum(C^(k)*dt**k/k!, k = 0..{sheet.order}),  dt = t - {sheet.names.t0}",
            *(f"{name} = {_text(value)}" for name, value in sheet.moves.items()),
            *sheet.remarks,
            "",
            *(f"{name} = {_text(value)}" for name, value in sheet.definitions.items()),
            f"J = {_text(sheet.names.where.determinant)}",
            f"D = {_text(sheet.determinant)}",
            *(f"\nC^({k}) = {_text(value)}" for k, value in sheet.coefficients.items()),
        ]
    )


def _as_latex(sheet: _Sheet) -> str:
    sides = {latex(name): value for name, value in (sheet.moves | sheet.definitions).items()}
    equations = [*sides.items(), ("J", sheet.names.where.determinant), ("D", sheet.determinant)]
    equations += [(f"C^{{({k})}}", value) for k, value in sheet.coefficients.items()]
    lines = [
        rf"\log p &= \log|J| - \tfrac12 \log\left((2\pi\Delta)^{sheet.model.dimension} D\right)"
        rf" + C^{{(-1)}}/\Delta + \sum_{{k=0}}^{sheet.order} C^{{(k)}} \Delta^k/k!"
    ]
    for name, value in equations:
        rows = [""]
        for term in map(latex, sp.Add.make_args(value)):
            if rows[-1] and len(rows[-1] + term) > _LATEX_ROW:
                rows.append("")
            rows[-1] += f" + {term}" if rows[-1] else term
        lines.append(f"{name} &= " + " \\\\\n&\\quad + ".join(rows))
    body = " \\\\\n".join(lines).replace("+ - ", "- ").replace("+ -", "- ")
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def _as_json(sheet: _Sheet) -> str:
    document = {
        "format_version": 1,
        "model": sheet.model.to_dict(),
        "order": sheet.order,
        "undefined": sheet.model.undefined,
        "closed_form": False,
        "compact": sheet.compact,
        "transform": sheet.names.where.names,
        "moves": {str(name): _text(value) for name, value in sheet.moves.items()},
        "definitions": {str(name): _text(value) for name, value in sheet.definitions.items()},
        "jacobian": _text(sheet.names.where.determinant),
        "determinant": _text(sheet.determinant),
        "coefficients": {str(k): _text(value) for k, value in sheet.coefficients.items()},
        "remarks": sheet.remarks,
    }
    return json.dumps(document, indent=2)


def _text(expression: sp.Expr) -> str:
    """Sorting the terms for display takes longer than deriving them."""
    return FormulaPrinter({"order": "none"}).doprint(expression)
