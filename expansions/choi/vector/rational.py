"""Exact coefficients: rational functions of the parameters, the start and a few of its functions.

Whatever is not arithmetic, such as sqrt(v) or exp(k*t), is a generator with known derivatives.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import flint
import sympy as sp
from flint.utils.flint_exceptions import DomainError

from expansions.choi.vector.series import Series, Term, derivatives
from expansions.errors import ModelError
from expansions.formulas.pieces import Branch
from expansions.models.coordinates import Coordinates
from expansions.symbols import t

_GENERATORS = 32
#: Products of two terms after which the work is given up: about two seconds of it.
_BUDGET = 30_000_000


class TooLargeError(ModelError):
    """The exact formulas are too long to work with."""

    def __init__(self) -> None:
        super().__init__("Written out, this is too long. Use the compact form or a lower order.")


class Quotient(NamedTuple):
    """A polynomial over a product of powers of the field's irreducible factors, by position."""

    numerator: Any
    below: Counter[int]


class RationalField:
    """The rational functions that hold the coefficients of one model."""

    def __init__(self, where: Coordinates) -> None:
        self._where = where
        self._context = flint.fmpq_mpoly_ctx.get(("g", _GENERATORS), "lex")
        self.one = Quotient(self._context.constant(1), Counter())
        self._generators: list[sp.Expr] = []
        self._factors: list[Any] = []
        self._work = 0
        #: For each power base**(c*rest), a root of which all its forms are whole powers.
        self._roots: dict[tuple[sp.Expr, sp.Expr], int] = defaultdict(lambda: 1)
        given = sp.Tuple(*where.drift, *where.covariance, *where.inverse_jacobian)
        for power in given.atoms(sp.Pow, sp.exp):
            for key, multiple in _exponents(power):
                self._roots[key] = math.lcm(self._roots[key], multiple.q)
        self.convert = cache(self._convert)
        self._rate = cache(lambda i, axis: self.convert(where.slope(self._generators[i], axis)))
        self._factor_power = cache(lambda i, exponent: self._factors[i] ** exponent)

    def dot(self, terms: Sequence[Term]) -> Quotient | None:
        groups: dict[frozenset, Any] = defaultdict(int)
        for number, a, b in terms:
            if a is not None and b is not None:
                product = self._times(a.numerator, b.numerator)
                product *= flint.fmpq(number.numerator, number.denominator)
                groups[frozenset((a.below + b.below).items())] += product
        below: Counter[int] = Counter()
        for key in groups:
            below |= Counter(dict(key))
        total = self._context.constant(0)
        for key, numerator in groups.items():
            missing = (self._factor_power(*item) for item in (below - Counter(dict(key))).items())
            total += reduce(self._times, missing, numerator)
        return None if total.is_zero() else self._cancelled(total, below)

    def reciprocal(self, value: Quotient | None) -> Quotient:
        if value is None:
            raise ModelError("The covariance is singular.")
        number, factors = value.numerator.factor()
        self._factors += [f for f, _ in factors if f not in self._factors]
        above = (self._factor_power(*item) for item in value.below.items())
        return Quotient(
            reduce(self._times, above, self.one.numerator) / number,
            Counter({self._factors.index(f): int(exponent) for f, exponent in factors}),
        )

    def slope(self, value: Quotient, axis: int) -> Quotient | None:
        """The derivative in a coordinate of the start or, on the last axis, in its time."""

        def of_polynomial(polynomial: Any, below: Counter[int]) -> Quotient | None:
            used = [i for i, degree in enumerate(polynomial.degrees()) if degree > 0]
            return self.dot(
                [(1, Quotient(polynomial.derivative(i), below), self._rate(i, axis)) for i in used]
            )

        return self.dot(
            [(1, of_polynomial(*value), self.one)]
            + [
                (-exponent, value, of_polynomial(self._factors[i], Counter({i: 1})))
                for i, exponent in value.below.items()
            ]
        )

    def jets(self, f: sp.Expr, top: int) -> Series:
        return derivatives(self.convert(f), self.slope, len(self._where.states), top)

    def vanishes(self, value: Quotient) -> bool:
        """Zero is None, so no value vanishes."""
        return False

    def derivatives_commute(self) -> bool:
        """They may not where generators are tied, as sqrt(a + b) is to a and b."""

        def mixed(i: int, first: int, second: int) -> Quotient | None:
            return (rate := self._rate(i, first)) and self.slope(rate, second)

        return not any(
            self.dot([(1, mixed(i, a, b), self.one), (-1, mixed(i, b, a), self.one)])
            for i in range(len(self._generators))
            for a in range(len(self._where.states) + 1)
            for b in range(a)
        )

    def expression(self, value: Quotient) -> sp.Expr:
        """`value` in SymPy, with the factors of its numerator taken apart."""

        def written(polynomial: Any) -> sp.Expr:
            return sp.Add(
                *(
                    sp.Mul(_rational(c), *map(sp.Pow, self._generators, map(int, powers)))
                    for powers, c in polynomial.terms()
                )
            )

        number, factors = value.numerator.factor()
        factors += [(self._factors[i], -exponent) for i, exponent in value.below.items()]
        return _rational(number) * sp.Mul(*(written(f) ** int(n) for f, n in factors))

    def _convert(self, e: sp.Expr) -> Quotient | None:
        one = self.one
        if e is sp.nan:  # Pieces that leave a gap have no value there, and any will do.
            return None
        if e.is_Rational:
            return self.dot([(1, Quotient(one.numerator * flint.fmpq(e.p, e.q), Counter()), one)])
        if e.is_Add:
            return self.dot([(1, self.convert(term), one) for term in e.args])
        if e.is_Mul:
            return self._product([self.convert(factor) for factor in e.args])
        if isinstance(e, Branch) and e.has(t, *self._where.states):
            when, value, rest = e.args[0], e.args[1], e.args[2:]
            return self.convert(when * value + (1 - when) * Branch(*rest))
        base, exponent = e.as_base_exp()
        if not base.is_Symbol and exponent.is_Integer:
            inner = self._generator(base) if exponent == 1 else self.convert(base)
            return self._power(inner, int(exponent))
        return self._product([self._root_power(*key, c) for key, c in _exponents(e)])

    def _root_power(self, base: sp.Expr, rest: sp.Expr, multiple: sp.Rational) -> Quotient | None:
        root = self._roots[base, rest] = math.lcm(self._roots[base, rest], multiple.q)
        whole = multiple.p // multiple.q if rest == 1 and not base.is_Symbol else 0
        factors = [self._power(self.convert(base), whole)] if whole else []
        if multiple != whole:
            generator = self._generator(base ** (rest / root))
            factors.append(self._power(generator, int((multiple - whole) * root)))
        return self._product(factors)

    def _generator(self, e: sp.Expr) -> Quotient:
        if e not in self._generators:
            if len(self._generators) == _GENERATORS:
                raise TooLargeError
            self._generators.append(e)
        return Quotient(self._context.gen(self._generators.index(e)), Counter())

    def _product(self, factors: Sequence[Quotient | None]) -> Quotient | None:
        return reduce(lambda a, b: self.dot([(1, a, b)]), factors) if factors else self.one

    def _power(self, base: Quotient | None, exponent: int) -> Quotient | None:
        return self._product([self.reciprocal(base) if exponent < 0 else base] * abs(exponent))

    def _times(self, left: Any, right: Any) -> Any:
        self._work += 100 + len(left) * len(right)
        if self._work > _BUDGET:
            raise TooLargeError
        return left * right

    def _cancelled(self, numerator: Any, below: Counter[int]) -> Quotient:
        for i in below:
            try:
                while below[i]:
                    numerator = numerator / self._factors[i]
                    below[i] -= 1
            except DomainError:
                continue
        return Quotient(numerator, +below)


def _exponents(power: sp.Expr) -> list[tuple[tuple[sp.Expr, sp.Expr], sp.Rational]]:
    """A power as a product of base**(multiple*rest): each (base, rest) with its multiple."""
    base, exponent = power.as_base_exp()
    terms = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(exponent))
    return [((base, rest), multiple) for multiple, rest in terms]


def _rational(number: Any) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))
