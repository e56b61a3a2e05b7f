"""A vector model's series as SymPy expressions that people read: written out, or in named terms."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import starmap
from math import factorial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.names import Names
from expansions.choi.terms import Sum, name_repeated_sums, signed_term, sum_of
from expansions.choi.vector.rational import RationalField
from expansions.choi.vector.recursion import Solution, solve, symbolic_jets, top_weight
from expansions.choi.vector.series import Term
from expansions.errors import TooLongError
from expansions.formulas.pieces import as_piecewise
from expansions.models.coordinates import coordinates
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t

#: The most terms that are written out unasked, which fill a few pages, and the most on request.
#: SymPy takes about a millisecond to build and print each term.
SHORT, _LONGEST = 600, 20_000

Factors = list[tuple[sp.Expr, int]]


class NamedTerms:
    """A ring of SymPy expressions in which each sum gets a name, so that no formula grows long."""

    one = sp.S.One

    def __init__(self, symbol: Callable[[str], sp.Symbol]) -> None:
        self._symbol = symbol
        self.names: dict[sp.Expr, sp.Symbol] = {}

    def dot(self, terms: Sequence[Term]) -> sp.Expr | None:
        products = (sp.Mul(sp.Rational(n.numerator, n.denominator), a, b) for n, a, b in terms)
        return None if (total := sp.Add(*products)) == 0 else self.named(total)

    def reciprocal(self, value: sp.Expr) -> sp.Expr:
        return self.named(1 / value)

    def named(self, value: sp.Expr) -> sp.Expr:
        number, rest = value.as_coeff_Mul()
        if rest.is_Atom:
            return value
        if rest not in self.names:
            self.names[rest] = self._symbol(f"c{len(self.names) + 1}")
        return number * self.names[rest]


class VectorNotation:
    """The names and the expressions of one vector model's expansion.

    The compact form names the derivatives of undefined functions where the series is short enough
    to be written in them. Otherwise it numbers the terms of the recursion, as `NamedTerms` does.
    """

    def __init__(self, model: VectorDiffusion, order: int) -> None:
        self.model, self.order, self.where = model, order, coordinates(model)
        self.names = names = Names((*model.parameters, *model.undefined, *model.state))
        self.t0 = names("t0")
        self.starts = [names(f"{s}_0" if s[-1].isdigit() else f"{s}0") for s in model.state]
        self.moves = [names(f"z{i + 1}") for i in range(model.dimension)]
        self._to_start = dict(zip((*self.where.states, t), (*self.starts, self.t0), strict=True))

    @cached_property
    def exact(self) -> tuple[RationalField, Solution] | None:
        """The series in rational functions, unless they are too long."""
        field = RationalField(self.where, top_weight(self.order))
        try:
            solution = solve(field, self.where, field.jets, self.order)
            return (field, solution) if field.derivatives_commute() else None
        except TooLongError:
            return None

    def size(self) -> float:
        """Return the number of terms in the series when it is written out."""
        if self.exact is None:
            return float("inf")
        return sum(len(c.numerator) for c in self.exact[1].series.values())

    @property
    def can_be_written_out(self) -> bool:
        return self.size() <= _LONGEST

    def has_numbered_terms(self, compact: bool | None) -> bool:
        """Say whether the form that `compact` asks for is the one with numbered terms."""
        if self.model.undefined and self.can_be_written_out:
            return False
        return self.size() > SHORT if compact is None else compact

    def move_values(self) -> dict[sp.Symbol, sp.Expr]:
        """Return each move in the end and the start of the step."""
        pairs = zip(self.moves, self.where.transform, strict=True)
        return {z: u - self.at_start(u) for z, u in pairs}

    def coefficient(self, k: int, compact: bool, when: sp.Expr | None = None) -> sp.Expr:
        """Return C^(k) in the moves and the start, with branches chosen by the time `when`."""
        return sp.Add(*(sp.Mul(*starmap(sp.Pow, f), m) for f, m in self._terms(k, compact, when)))

    def determinant(self, compact: bool, when: sp.Expr | None = None) -> sp.Expr:
        """Return the determinant of the covariance of the coordinates at the start."""
        solution, factors = self._form(compact, when)
        return sp.Mul(*(base**n for pivot in solution.pivots for base, n in factors(pivot)))

    def readable(self, compact: bool | None) -> tuple[dict[sp.Expr, sp.Expr], list[Sum]]:
        """Return short names with their definitions, and in them the determinant and each C^(k)."""
        numbered = self.has_numbered_terms(compact)
        named = numbered or (compact is not False and bool(self.model.undefined))
        solution, factors = self._form(named, None)
        formulas = [[signed_term(f for pivot in solution.pivots for f in factors(pivot))]]
        for k in range(-1, self.order + 1):
            formulas.append(
                list(starmap(signed_term, self._terms(k, named, None))) or sum_of(sp.S.Zero)
            )
        definitions = self.definitions() if named else {}
        if not numbered and compact is not False:
            repeated, formulas = name_repeated_sums(formulas, lambda i: self.names(f"q{i}"))
            definitions |= repeated
        return definitions, formulas

    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """Return what the names in the compact form stand for, each in terms of earlier ones."""
        if self.has_numbered_terms(True):
            return {name: value for value, name in self._numbered[0].names.items()}
        return {name: self.at_start(jet) for jet, name in self._jet_names.items()}

    def at_start(self, expression: sp.Expr, when: sp.Expr | None = None) -> sp.Expr:
        """Return `expression` at the start of the step, with Piecewise for its branches."""
        return as_piecewise(expression.xreplace(self._to_start), self.t0 if when is None else when)

    @cached_property
    def _numbered(self) -> tuple[NamedTerms, Solution]:
        ring = NamedTerms(self.names)
        jets = symbolic_jets(self.where, lambda f: ring.named(self.at_start(f)))
        return ring, solve(ring, self.where, jets, self.order)

    @cached_property
    def _jet_names(self) -> dict[sp.Expr, sp.Symbol]:
        """Names such as sigma_0 and sigma_xt for the undefined functions and their derivatives."""
        assert self.exact is not None
        field, solution = self.exact
        values = [*solution.series.values(), *solution.pivots]
        found = {}
        for jet in field.generators_in(values):
            if isinstance(jet, AppliedUndef):
                found[jet] = f"{jet.name}_0"
            elif isinstance(jet, sp.Derivative):
                variables = sorted(jet.variables, key=jet.expr.args.index)
                found[jet] = f"{jet.expr.name}_{''.join(map(str, variables))}"
        names: dict[sp.Expr, sp.Symbol] = {}
        for jet in sorted(
            found, key=lambda jet: (found[jet].split("_")[0], len(found[jet]), found[jet])
        ):
            # The states a, b and ab would give two derivatives one name.
            while self.names(found[jet]) in names.values():
                found[jet] += "_"
            names[jet] = self.names(found[jet])
        return names

    def _terms(
        self, k: int, compact: bool, when: sp.Expr | None
    ) -> Iterator[tuple[Factors, sp.Expr]]:
        """Yield the factors and the monomial of each term of C^(k), from the lowest degree up."""
        solution, factors = self._form(compact, when)
        series, scale = solution.series, (sp.Integer(factorial(max(k, 0))), 1)
        for monomial in sorted(series, key=lambda m: (sum(m), m[::-1])):
            if monomial[-1] == k:
                yield (
                    [scale, *factors(series[monomial])],
                    sp.Mul(*map(sp.Pow, self.moves, monomial)),
                )

    def _form(
        self, compact: bool, when: sp.Expr | None
    ) -> tuple[Solution, Callable[[Any], Factors]]:
        """Return the series, and the function that gives the factors of one of its coefficients."""
        if compact and self.has_numbered_terms(True):
            return self._numbered[1], lambda c: [(c, 1)]
        if self.exact is None or not self.can_be_written_out:
            raise TooLongError
        (field, solution), names = self.exact, self._jet_names if compact else {}
        return solution, lambda c: [
            (self.at_start(base.xreplace(names), when), n) for base, n in field.factors(c)
        ]
