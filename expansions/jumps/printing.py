"""The expansion of a model with jumps, as a sheet for people or as a document for programs."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from expansions.choi import sheet
from expansions.choi.sheet import Equation, Remark, Sheet, coefficient_label, listed
from expansions.choi.terms import collected, sum_of
from expansions.formulas.pieces import as_piecewise
from expansions.formulas.printers import FormulaPrinter, Label
from expansions.jumps.notation import JumpNotation
from expansions.symbols import t


def jump_sheet(notation: JumpNotation, compact: bool | None) -> Sheet:
    """Lay the expansion out. With `compact` False it has no short names but the step."""
    states, short = notation.exponent.states, compact is not False
    moves = sum(w * (x - x0) for w, x, x0 in zip(notation.w, states, notation.starts, strict=True))
    series = sp.Add(*map(coefficient_label, range(notation.order + 1)), evaluate=False)
    transform = Label("phi", r"\varphi")
    setting: list[Equation | Remark] = [
        *sheet.model_remarks(notation.model),
        sheet.density_remark(states, notation.starts, notation.t0),
        Remark(
            "It is the inverse of the transform {}, the mean of {}.", [transform, sp.exp(moves)]
        ),
        Equation(transform, sum_of(sp.exp(notation.step * coefficient_label(-1)) * series)),
        Equation(notation.step, sum_of(t - notation.t0)),
        *_remarks(notation, short),
    ]
    named: list[Equation | Remark] = [
        Equation(name, sum_of(value)) for name, value in notation.derivatives.items()
    ]
    coefficients: list[list[Equation | Remark]] = []
    for k in range(-1, notation.order + 1):
        value = notation.coefficient(k, True)
        if short:
            right = collected(value, [notation.step, notation.date], factor=False)
        else:
            right = sum_of(notation.coefficient(k, False))
        coefficients.append([Equation(coefficient_label(k), right)])
    return Sheet(
        notation.model, list(_dynamics(notation)), [setting, *[named] * short, *coefficients]
    )


def _dynamics(notation: JumpNotation) -> Iterator[Equation | Remark]:
    """Yield the model as its exponent, which holds its drift, its covariance and its jumps."""
    own, psi = notation.exponent, Label("psi", r"\psi")
    yield Remark("The model's generator multiplies each exponential of the state by {}.", [psi])
    yield Equation(psi, sum_of(as_piecewise(notation.formula(own.psi))))
    if own.jumps.times:
        size = Label("M", "M")
        yield Remark("A jump at a set time multiplies it by {}.", [size])
        yield Equation(size, sum_of(as_piecewise(notation.formula(own.size))))


def _remarks(notation: JumpNotation, short: bool) -> list[Remark]:
    first, states = coefficient_label(-1), notation.exponent.states
    remarks = [
        Remark(
            "{} alone gives a Poisson mixture, with the coefficients of the step's start.", [first]
        ),
        Remark(
            "Each power of {} inverts to minus the derivative in the end of the step.",
            notation.w[:1],
        ),
        Remark("The paths with no jump are evaluated by Choi's series for the diffusion."),
    ]
    if notation.exponent.jumps.times:
        words = "These are the formulas of a step with one jump, which comes {} after its start."
        remarks[0] = Remark(words + " A step with none has Choi's series.", [notation.date])
        remarks.pop()
    if short:
        numbered = f", where the states are {listed(states)} in turn" * (len(states) > 1)
        words = f"Subscripts are partial derivatives at the start of the step{numbered}."
        remarks.append(Remark(words, states * (len(states) > 1)))
    return remarks


def jump_document(notation: JumpNotation, compact: bool | None) -> dict[str, Any]:
    """Return the entries of the JSON form, whose formulas are those of `coefficient`."""
    text, short = FormulaPrinter({"order": "none"}).doprint, compact is not False
    definitions, orders = notation.definitions() if short else {}, range(-1, notation.order + 1)
    remarks = [*_remarks(notation, short), *sheet.break_remarks(notation.model)]
    return {
        "compact": short,
        "definitions": {str(name): text(value) for name, value in definitions.items()},
        "coefficients": {str(k): text(notation.coefficient(k, short)) for k in orders},
        "remarks": list(map(sheet.remark_text, remarks)),
    }
