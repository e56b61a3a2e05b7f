"""A vector model's expansion, laid out as a sheet for people or as a document for programs."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from expansions.choi import sheet
from expansions.choi.sheet import Equation, Remark, Sheet, coefficient_label, differential, listed
from expansions.choi.terms import Term, sum_of
from expansions.choi.vector.notation import SHORT, VectorNotation
from expansions.choi.vector.recursion import top_weight
from expansions.formulas.printers import FormulaPrinter, Label
from expansions.symbols import t


def vector_sheet(notation: VectorNotation, compact: bool | None) -> Sheet:
    """Lay the expansion out. With `compact` False it has no short names but the moves."""
    model, names, orders = notation.model, notation.names, range(-1, notation.order + 1)
    step, jacobian, determinant = map(names, ["Delta", "J", "D"])
    definitions, formulas = notation.readable(compact)
    normaliser = [
        Term(1, 1, [(sp.log(sp.Abs(jacobian, evaluate=False)), 1)]),
        Term(-1, 2, [(sp.log(determinant), 1)]),
        *sum_of(-model.dimension * sp.log(2 * sp.pi * step) / 2),
    ]
    states, starts = notation.where.states, notation.starts
    setting: list[Equation | Remark] = [
        *sheet.model_remarks(model),
        sheet.density_remark(states, starts, notation.t0),
        sheet.log_density(normaliser, notation.order, step),
        Equation(step, sum_of(t - notation.t0)),
        *(Equation(z, sum_of(move)) for z, move in notation.move_values().items()),
        *_remarks(notation),
        Remark(
            "{} is the Jacobian of the coordinates at the end of the step, and {} the determinant "
            "of their covariance at its start.",
            [jacobian, determinant],
        ),
    ]
    parts: list[Equation | Remark] = [
        *(Equation(name, sum_of(value)) for name, value in definitions.items()),
        Equation(jacobian, sum_of(notation.where.determinant)),
        Equation(determinant, formulas[0]),
    ]
    coefficients: list[list[Equation | Remark]] = [
        [Equation(coefficient_label(k), f)] for k, f in zip(orders, formulas[1:], strict=True)
    ]
    return Sheet(model, list(_dynamics(notation)), [setting, parts, *coefficients])


def _dynamics(notation: VectorNotation) -> Iterator[Equation | Remark]:
    """Yield the model in its drift and covariance, whichever way its noise was given."""
    model, states = notation.model, notation.where.states
    noises = [notation.names(f"M{i + 1}") for i in range(model.dimension)]
    for state, drift, noise in zip(states, model.drift, noises, strict=True):
        change = [differential(drift, t), differential(sp.S.One, noise)]
        yield Equation(sheet.Differential(state), [term for term in change if term.p])
    for i, j in combinations_with_replacement(range(model.dimension), 2):
        pair = sp.Mul(*(sheet.Differential(noises[n]) for n in (i, j)), evaluate=False)
        yield Equation(pair, [differential(model.covariance[i, j], t)])
    yield Remark(f"The noise {listed(noises)} is continuous, with this covariance.", noises)


def _remarks(notation: VectorNotation) -> list[Remark]:
    chosen = (
        "were chosen automatically" if notation.model.transform is None else "are those asked for"
    )
    coordinates, degree = notation.where.transform, f"{top_weight(notation.order)} - 2k"
    return [
        Remark(f"The coordinates ({', '.join(['{}'] * len(coordinates))}) {chosen}.", coordinates),
        Remark(
            "{} is a Taylor polynomial in the moves, to the degree {}.",
            [coefficient_label("k"), Label(degree, degree)],
        ),
    ]


def vector_document(notation: VectorNotation, compact: bool | None) -> dict[str, Any]:
    """Return the entries of the JSON form, whose formulas are those of `coefficient`."""
    # Sorting the terms for display would take longer than deriving them.
    text, orders = FormulaPrinter({"order": "none"}).doprint, range(-1, notation.order + 1)
    compact = notation.size() > SHORT if compact is None else compact
    definitions = notation.definitions() if compact else {}
    remarks = [*_remarks(notation), *sheet.break_remarks(notation.model)]
    return {
        "compact": compact,
        "transform": notation.where.names,
        "moves": {str(z): text(move) for z, move in notation.move_values().items()},
        "definitions": {str(name): text(value) for name, value in definitions.items()},
        "jacobian": text(notation.where.determinant),
        "determinant": text(notation.determinant(compact)),
        "coefficients": {str(k): text(notation.coefficient(k, compact)) for k in orders},
        "remarks": list(map(sheet.remark_text, remarks)),
    }
