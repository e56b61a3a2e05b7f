"""A scalar model's expansion, laid out as a sheet for people or as a document for programs."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import sympy as sp

from expansions import symbols
from expansions.choi import sheet
from expansions.choi.closed_forms import ClosedForm
from expansions.choi.derivation import SERIES_DEGREE, derivation, taylor_coefficient
from expansions.choi.names import Names
from expansions.choi.notation import CoefficientNotation
from expansions.choi.rings import Polynomial, terms
from expansions.choi.sheet import Equation, Remark, Sheet, coefficient_label, differential, listed
from expansions.choi.terms import (
    MOST_FACTORED_TERMS,
    Sum,
    Term,
    collected,
    collected_polynomial,
    nested,
    sum_of,
    term_of,
)
from expansions.choi.writers import TextWriter
from expansions.errors import TooLongError
from expansions.formulas.algebra import derivative, monomials, root_of_line
from expansions.formulas.parser import replace_shapes
from expansions.formulas.pieces import tree_size
from expansions.formulas.printers import FormulaPrinter, Label, latex
from expansions.formulas.shapes import Shape
from expansions.symbols import t, x

#: Sizes of a coefficient's tree: the most that JSON writes out unasked, and the most on request.
_SHORT, _LONGEST = 400, 200_000
#: A longer polynomial in y and y0 is not rewritten in the move, which would slow high orders.
_MOST_MOVED_TERMS = 400


class ShortNames:
    """Short names for the parts of the unit drift, in which people read a ring's polynomials.

    With `every`, each part gets a name. Otherwise a multiple of one parameter stands for itself.
    """

    def __init__(self, notation: CoefficientNotation, every: bool) -> None:
        self._notation, self._every, how = notation, every, notation.how
        self.definitions: dict[sp.Expr, sp.Expr] = {}
        self.generator = cache(self._generator)
        self._values = {} if how.form == "series" else how.weights()
        self._weights, self.powers = dict[int, sp.Expr](), dict(how.powers)
        if how.form == "laurent":
            for n, value in how.powers.items():
                self._weights[n] = self.powers[n] = self._named(f"c{n}" if n > 0 else "c", value)
        elif how.linear:
            for n, value in how.powers.items():
                if n or every or value.has(t):
                    self.powers[n] = (-1) ** n * self._named("ab"[n], (-1) ** n * value)
        for n in self._values if how.form == "polynomial" else ():
            value = taylor_coefficient(self.powers, n)
            if len(sp.Add.make_args(value)) > 1 or not how.linear:
                value = self._named("m" if how.linear else f"m{n}", value)
            self._weights[n] = value

    def _generator(self, index: int) -> sp.Expr:
        """Return what a generator of the ring is printed as."""
        notation, calculus = self._notation, self._notation.calculus
        if index < len(calculus.variables) or not self._weights:
            return notation.generator(index, True, t)
        n, j = list(calculus.jets)[index - len(calculus.variables)]
        powers = monomials(self._values[n], t)
        if j and powers is not None and all(p.is_Integer and 0 <= p < j for p in powers):
            return sp.S.Zero  # The derivative of a trend in time.
        return derivative(self.generator(index - 1), t) if j else notation.shown(self._weights[n])

    def _named(self, name: str, value: sp.Expr) -> sp.Expr:
        if not self._every and value.as_coeff_Mul()[1].is_Atom:
            return value
        named = self._notation.names(name, *[t] * value.has(t))
        self.definitions[named] = self._notation.shown(value)
        return named


def scalar_sheet(notation: CoefficientNotation, compact: bool | None) -> Sheet:
    """Lay the expansion out. With `compact` False it has no short names but the move."""
    typed, shapes = notation.model, {} if compact is False else named_shapes(notation)
    notation = _with_functions(notation, shapes) if shapes else notation
    model, names, order = notation.model, notation.names, notation.calculus.order
    y, y0, z, step, noise = notation.y, notation.y0, notation.z, names("Delta"), names("W")
    short, named = ShortNames(notation, every=bool(compact)), notation.named
    normaliser = [
        *[Term(-1, 1, [(sp.log(model.diffusion, evaluate=False), 1)])] * (model.diffusion != 1),
        Term(-1, 2, [(sp.log(2 * sp.pi * step), 1)]),
    ]
    setting: list[Equation | Remark] = [
        *(Equation(name, sum_of(shape.expression)) for name, shape in shapes.items()),
        *sheet.model_remarks(typed),
        sheet.density_remark([x], [notation.x0], notation.t0),
        sheet.log_density(normaliser, order, step),
        Equation(step, sum_of(t - notation.t0)),
        Equation(y, sum_of(notation.transform())),
        Equation(y0, sum_of(notation.transform(notation.x0, notation.t0))),
        Equation(z, sum_of(y - y0)),
    ]
    drift = named.drift if named else names("mu_Y")
    definitions = _definitions(notation, short, drift, compact is not False)
    spellings = _spellings(notation, drift)
    variables = [y, *(name for name in definitions if name.args[:1] == (y,))]

    def arranged(value: sp.Expr) -> Sum:
        if not value.has(y) or (named and not isinstance(named, ClosedForm)):
            return sum_of(value)
        return collected(value, variables, factor=bool(named))

    parts: list[Equation | Remark] = [
        Remark("The transform {} has unit volatility and the drift {}.", [y, drift]),
        *(
            Equation(name, arranged(value))
            for name, value in definitions.items()
            if not spellings.get(getattr(name, "name", ""), "").startswith("C^")
        ),
        *remarks(notation, compact is not False),
    ]
    # The highest order goes first, so that one which is too long is refused at once.
    coefficients: list[list[Equation | Remark]] = [
        [Equation(coefficient_label(k), _readable(notation, short, k, compact is not False))]
        for k in range(order, -2, -1)
    ]
    bare = [name for name in definitions if name.args == (t,) and not name.is_Derivative]
    bare += [name for name in definitions if name == names("v", *name.args)]
    bare += notation.taylor_names()
    change = [differential(model.drift, t), differential(model.diffusion, noise)]
    dynamics: list[Equation | Remark] = [
        Equation(sheet.Differential(x), [term for term in change if term.p]),
        Remark("{} is a Brownian motion.", [noise]),
    ]
    return Sheet(typed, dynamics, [setting, parts, *coefficients[::-1]], bare, spellings)


def _definitions(
    notation: CoefficientNotation, short: ShortNames, drift: sp.Expr, compact: bool
) -> dict[sp.Expr, sp.Expr]:
    """Return the unit `drift` and, if `compact`, the short names that the coefficients use."""
    if notation.named and compact:
        return notation.definitions()
    if notation.named:
        return {drift: notation.shown(notation.written_out(drift))}
    if notation.how.form == "series" or not compact:
        return {drift: notation.unit_drift(compact=False)}
    in_names = notation.shown(sp.Add(*(c * notation.y**n for n, c in short.powers.items())))
    found = {drift: in_names} | short.definitions
    if (m := notation.names("m", t)) in found:
        found[m.diff(t)] = found[m].diff(t)
    return found


def named_shapes(notation: CoefficientNotation) -> dict[sp.Expr, Shape]:
    """Return a function of time for each spline and season, whose formulas are long."""
    return {
        notation.names(f"{shape.kind}_{shape.name}", t): shape
        for shape in notation.model.shapes.values()
        if shape.kind in ("spline", "fourier") and shape.expression.has(t)
    }


def _with_functions(
    notation: CoefficientNotation, shapes: dict[sp.Expr, Shape]
) -> CoefficientNotation:
    """Return the notation of the same model with undefined functions in place of its `shapes`."""
    model, calls = notation.model, {shape.name: str(f) for f, shape in shapes.items()}
    texts = (replace_shapes(formula.text, calls) for formula in model.formulas)
    plain = type(model)(*texts, undefined=(*model.undefined, *(f.name for f in shapes)))
    how = derivation(plain)
    return CoefficientNotation(plain, how, how.calculus(notation.calculus.order), notation.names)


def _spellings(notation: CoefficientNotation, drift: sp.Expr) -> dict[str, str]:
    """Return the LaTeX of the functions that the named form defines."""
    names, named = notation.names, notation.named
    if isinstance(named, ClosedForm):
        functions = [f.name for f in named.functions if f != names("v", *f.args)]
        return {name: latex(sp.Symbol(name)) for name in functions}
    if named is None:
        return {}
    wanted = {f"{c}{k}": f"{c}^{{({k})}}" for k in named.coefficients for c in "CG"}
    return {drift.name: latex(sp.Symbol(drift.name))} | {
        names(n).name: s for n, s in wanted.items()
    }


def _readable(notation: CoefficientNotation, short: ShortNames, k: int, compact: bool) -> Sum:
    """Return C^(k), collected in the move."""
    y, y0, z = notation.y, notation.y0, notation.z
    if k == -1:
        return sum_of(-(z**2) / 2)
    if notation.named and notation.is_named(k):
        value = notation.named.coefficients[k]
        if isinstance(notation.named, ClosedForm):
            value = sp.Add(*(_spread(term, z) for term in sp.Add.make_args(value)))
            value = value if compact else notation.shown(notation.written_out(value))
            return collected(value, [z], factor=compact)
        value = value if compact else notation.coefficient(k, compact=False)
        divisor, integral = sp.S.One, notation.shown(value).xreplace({y - y0: z})
        if integral.is_Mul:
            integral, divisor = (last := max(integral.args, key=tree_size)), integral / last
        return [term_of([(divisor, 1)], integral)]
    generator = short.generator if compact else lambda i: notation.generator(i, False, t)
    polynomial = _printable(notation.polynomials[k], generator, None if compact else _LONGEST)
    variables = [z]
    if notation.how.form == "laurent":
        variables = [generator(i) for i in range(len(notation.calculus.variables))]
        if len(polynomial) <= _MOST_MOVED_TERMS:
            polynomial = notation.calculus.in_the_move(polynomial)  # type: ignore[attr-defined]
            variables = [y + y0, z, sp.log(y / y0), y * y0, 1 / (y * y0)]
    count = len(variables)
    found = collected_polynomial(
        polynomial, count, lambda i: variables[i] if i < count else generator(i), factor=True
    )
    return nested(found, z) if count > 1 and z in variables else found


def _spread(term: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """Multiply a term's power of `z` into its bracket."""
    rest, power = term.as_independent(z, as_Add=False)
    return sp.Add(*(part * power for part in sp.Add.make_args(rest)))


def _printable(
    polynomial: Polynomial, generator: Callable[[int], sp.Expr], longest: int | None
) -> Polynomial:
    """Drop the terms that vanish in this model, and refuse a result larger than `longest`."""
    used = (i for i, degree in enumerate(polynomial.degrees()) if degree > 0)
    if zeros := {i: 0 for i in used if generator(i) == 0}:
        polynomial = polynomial.subs(zeros)
    size = cache(lambda index: 2 + tree_size(generator(index)))
    if longest and sum(size(i) for *_, powers in terms(polynomial) for i, _ in powers) > longest:
        raise TooLongError
    return polynomial


def remarks(notation: CoefficientNotation, compact: bool) -> Iterator[Remark]:
    """Say what kind of formula each coefficient is, and where it does not hold."""
    named, order, form = notation.named, notation.calculus.order, notation.how.transform.form
    y, y0, names = notation.y, notation.y0, notation.names
    series = [k for k in range(order + 1) if notation.is_series(k)]
    nonzero = [1 - form.power] if form and not form.power.is_number else []
    if isinstance(named, ClosedForm):
        nonzero = named.nonzero
        yield Remark(f"The coefficients{' up to order 2' * bool(series)} are closed forms.")
        if compact:
            yield _antiderivatives(named, names, y)
        if order:
            words = "They divide by {}, so they lose digits on a tiny move, and at {} they mean "
            yield Remark(
                words + "their limits. The generated code has no such loss.",
                [y - y0, sp.Eq(y, y0, evaluate=False)],
            )
        if named.base is not None:
            yield Remark("They hold for {}.", [notation.shown(named.base) > 0])
    elif named:
        words = "The coefficients are the integrals that define them."
        yield Remark(words)
        if compact and order:
            function = names("C0", *named.drift.args)
            yield Remark("{} is the coefficient of order 0 as a function, and so on.", [function])
    elif not series:
        yield Remark("The coefficients are closed forms.")
    if excluded := _excluded(list(map(notation.written_out, nonzero))):
        words = f"The formulas do not hold at {listed(excluded, 'or')}. Put such a value in the "
        yield Remark(words + "model, and derive it again.", excluded)
    if series:
        start = "From order 3" if series[0] else "No closed form is known, and"
        degree = SERIES_DEGREE + 2 * order
        power = Label(f"{degree} - 2k", f"{degree} - 2k")
        words = f"{start} {{}} is a series in {{}}, to the power {{}}. Fits use exact integrals."
        yield Remark(words, [coefficient_label("k"), y - y0, power])
    if series and compact:
        words = "{} is the coefficient of {} in the Taylor series of the drift of {} about {}."
        nth = Label(f"({y} - {y0})**n", f"({latex(y - y0)})^n")
        yield Remark(words, [Label("mn", "m_n"), nth, y, y0])
    if compact and notation.how.transform.drift.has(t):
        yield Remark("Derivatives in {} are taken at fixed {} and {}.", [t, y, y0])


def _antiderivatives(form: ClosedForm, names: Names, y: sp.Symbol) -> Remark:
    """Say how the functions of a closed form come from the drift."""
    mu, m, v, big_l, n = (names(name, *form.drift.args) for name in ("mu_Y", "M", "V", "L", "N"))
    source = -(mu**2) / 2 - mu.diff(y) / 2 - m.diff(t)
    pairs = [(m, mu), (big_l, v), (n, big_l.diff(t))]
    facts = [sp.Eq(f.diff(y), slope, evaluate=False) for f, slope in pairs if f in form.functions]
    facts[1:1] = [sp.Eq(v, source, evaluate=False)] * (v in form.functions)
    return Remark(f"Here {listed(facts)}.", facts)


def _excluded(nonzero: list[sp.Expr]) -> list[sp.Expr]:
    """Return the equations that make one of `nonzero` vanish, solved where they are linear."""
    found = set()
    for divisor in nonzero:
        for factor in sp.Mul.make_args(sp.factor_terms(divisor)):
            unknown = min(factor.free_symbols - {t, symbols.side} or {t}, key=str)
            if factor.is_number or (factor.is_Pow and factor.exp.is_negative):
                continue
            root = root_of_line(factor, unknown)
            found.add((factor, sp.S.Zero) if root is None else (unknown, sp.expand(root)))
    ordered = sorted(
        found, key=lambda e: (str(e[0]), (0, e[1]) if e[1].is_number else (1, str(e[1])))
    )
    return [sp.Eq(left, right, evaluate=False) for left, right in ordered]


def scalar_document(notation: CoefficientNotation, compact: bool | None) -> dict[str, Any]:
    """Return the entries of the JSON form, whose formulas are those of `Expansion.coefficient`."""
    write, order = TextWriter(FormulaPrinter()), notation.calculus.order
    text = write.printer.doprint

    def coefficient(k: int, compact: bool, longest: int | None) -> str:
        def generator(index: int) -> sp.Expr:
            return notation.generator(index, compact, t)

        if k < 0 or notation.is_named(k):
            value = notation.coefficient(k, compact)
        elif (
            len(kept := _printable(notation.polynomials[k], generator, longest))
            > MOST_FACTORED_TERMS
        ):
            count = len(notation.calculus.variables)
            return write(collected_polynomial(kept, count, generator, factor=False))
        else:
            value = notation.expression(kept, compact)
        if longest and tree_size(value) > longest:
            raise TooLongError
        return text(value)

    def document(compact: bool, longest: int | None) -> dict[str, Any]:
        definitions = notation.definitions() if compact else {}
        said = [*remarks(notation, compact), *sheet.break_remarks(notation.model)]
        return {
            "compact": compact,
            "transform": text(notation.transform()),
            "unit_drift": text(notation.unit_drift(compact)),
            "definitions": {text(name): text(value) for name, value in definitions.items()},
            "coefficients": {
                str(k): coefficient(k, compact, longest) for k in range(-1, order + 1)
            },
            "remarks": [sheet.remark_text(remark) for remark in said],
        }

    if compact is None and not (notation.is_series(order) or notation.model.undefined):
        with suppress(TooLongError):
            return document(False, _SHORT)
    return document(False, _LONGEST) if compact is False else document(True, None)
