"""A vector model's series as SymPy expressions that people read: written out, or in named terms."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import factorial
from typing import Any

import sympy as sp

from expansions.choi.vector.rational import RationalField, TooLargeError
from expansions.choi.vector.recursion import Solution, solve, symbolic_jets
from expansions.choi.vector.series import Term
from expansions.formulas.pieces import as_piecewise
from expansions.models.coordinates import coordinates
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t

#: SymPy takes about a millisecond to build and print each term.
_LONGEST = 20_000


class NamedTerms:
    """SymPy coefficients, of which each sum gets a name, so that no formula grows."""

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
    """Names for one model's expansion. A name that the model has taken gains an underscore."""

    def __init__(self, model: VectorDiffusion, order: int) -> None:
        self._taken = {*model.parameters, *model.undefined, *model.state}
        self._order, self.where = order, coordinates(model)
        self.t0 = self._symbol("t0")
        self.starts = [self._symbol(f"{s}_0" if s[-1].isdigit() else f"{s}0") for s in model.state]
        self.moves = [self._symbol(f"z{i + 1}") for i in range(model.dimension)]
        self._to_start = dict(zip((*self.where.states, t), (*self.starts, self.t0), strict=True))

    @cached_property
    def exact(self) -> tuple[RationalField, Solution] | None:
        """The series in rational functions, unless they are too long."""
        field = RationalField(self.where)
        try:
            solution = solve(field, self.where, field.jets, self._order)
            return (field, solution) if field.derivatives_commute() else None
        except TooLargeError:
            return None

    def size(self) -> float:
        """The number of terms in the series when it is written out."""
        if self.exact is None:
            return float("inf")
        return sum(len(c.numerator) for c in self.exact[1].series.values())

    def coefficient(self, k: int, compact: bool, when: sp.Expr | None = None) -> sp.Expr:
        """C^(k) in the moves and the start, with branches chosen by the time `when`."""
        solution, written = self._form(compact, when)
        return sp.Add(
            *(
                sp.Mul(factorial(max(k, 0)), written(c), *map(sp.Pow, self.moves, monomial))
                for monomial, c in solution.series.items()
                if monomial[-1] == k
            )
        )

    def determinant(self, compact: bool, when: sp.Expr | None = None) -> sp.Expr:
        """The determinant of the covariance of the coordinates at the start."""
        solution, written = self._form(compact, when)
        return sp.Mul(*map(written, solution.pivots))

    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """What the names in the compact form stand for, each in terms of earlier ones."""
        return {name: value for value, name in self._compact[0].names.items()}

    def at_start(self, expression: sp.Expr, when: sp.Expr | None = None) -> sp.Expr:
        """`expression` at the start of the step, with Piecewise for its branches."""
        return as_piecewise(expression.xreplace(self._to_start), self.t0 if when is None else when)

    @cached_property
    def _compact(self) -> tuple[NamedTerms, Solution]:
        ring = NamedTerms(self._symbol)
        jets = symbolic_jets(self.where, lambda f: ring.named(self.at_start(f)))
        return ring, solve(ring, self.where, jets, self._order)

    def _form(self, compact: bool, when: sp.Expr | None) -> tuple[Solution, Callable[[Any], Any]]:
        if compact:
            return self._compact[1], lambda c: c
        if self.exact is None or self.size() > _LONGEST:
            raise TooLargeError
        field, solution = self.exact
        return solution, lambda c: self.at_start(field.expression(c), when)

    def _symbol(self, name: str) -> sp.Symbol:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return sp.Symbol(name)
