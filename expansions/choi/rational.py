"""Exact arithmetic on formulas, as rational functions in FLINT.

Whatever is not arithmetic, such as sqrt(v) or exp(k*t), is a generator. A formula that is zero
here is therefore zero, but one that is not may still be zero through an identity among generators.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import flint
import sympy as sp
from flint.utils.flint_exceptions import DomainError

from expansions.choi.rings import terms
from expansions.errors import ModelError, TooLongError
from expansions.formulas.pieces import Branch

#: The products of two terms after which the work is given up. They take about two seconds.
_BUDGET = 30_000_000


class Quotient(NamedTuple):
    """A polynomial over a product of powers of the field's irreducible factors, by position."""

    numerator: Any
    below: Counter[int]


class RationalFunctions:
    """The rational functions in which the expressions `given` can be written.

    There is room for `size` generators. A branch that holds one of the `variables` is written
    out in its indicators and values, and any other is one generator.
    """

    def __init__(self, given: sp.Basic, size: int, variables: Sequence[sp.Symbol] = ()) -> None:
        self._variables = variables
        self._context = flint.fmpq_mpoly_ctx.get(("g", size), "lex")
        self.one = Quotient(self._context.constant(1), Counter())
        self.generators: list[sp.Expr] = []
        self._factors: list[Any] = []
        self._work = 0
        #: For each power base**(c*rest), a root of which all its forms are whole powers.
        self._roots: dict[tuple[sp.Expr, sp.Expr], int] = defaultdict(lambda: 1)
        for power in given.atoms(sp.Pow, sp.exp):
            for key, multiple in _exponents(power):
                self._roots[key] = math.lcm(self._roots[key], multiple.q)
        self.convert = cache(self._convert)
        self._factor_power = cache(lambda i, exponent: self._factors[i] ** exponent)

    def dot(self, terms: Sequence[tuple[Any, Any, Any]]) -> Quotient | None:
        """Return the sum of numbers times products of two values. None stands for zero."""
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

    def factors(self, value: Quotient) -> list[tuple[sp.Expr, int]]:
        """Return `value` as a number and factors, each with its power."""
        number, found = value.numerator.factor()
        found += [(self._factors[i], -exponent) for i, exponent in value.below.items()]
        merged: list[tuple[Any, int]] = []
        for factor, exponent in found:
            # Factors whose product is no longer than they are stay together, as in 1 - rho**2.
            for i, (other, power) in enumerate(merged):
                short = 1 < len(factor) <= 4 and 1 < len(other) <= 4
                if short and power == exponent and len(factor * other) == 2:
                    merged[i] = factor * other, power
                    break
            else:
                merged.append((factor, int(exponent)))
        written = ((self._written(factor), exponent) for factor, exponent in merged)
        return [(sp.Rational(int(number.p), int(number.q)), 1), *written]

    def generators_in(self, values: Sequence[Quotient]) -> list[sp.Expr]:
        """Return the generators that stand in any of the `values`."""
        below = {i for value in values for i in value.below}
        polynomials = [*(value.numerator for value in values), *(self._factors[i] for i in below)]
        used = {i for p in polynomials for i, degree in enumerate(p.degrees()) if degree > 0}
        return [self.generators[i] for i in sorted(used)]

    def _written(self, polynomial: Any) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(sp.Rational(p, q), *(self.generators[i] ** n for i, n in powers))
                for p, q, powers in terms(polynomial)
            )
        )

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
        if isinstance(e, Branch) and e.has(*self._variables):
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
        if e not in self.generators:
            if len(self.generators) == self._context.nvars():
                raise TooLongError
            self.generators.append(e)
        return Quotient(self._context.gen(self.generators.index(e)), Counter())

    def _product(self, factors: Sequence[Quotient | None]) -> Quotient | None:
        return reduce(lambda a, b: self.dot([(1, a, b)]), factors) if factors else self.one

    def _power(self, base: Quotient | None, exponent: int) -> Quotient | None:
        base = self.reciprocal(base) if exponent < 0 else base
        if base is not None and len(base.numerator) == 1 and not base.below:
            return Quotient(base.numerator ** abs(exponent), Counter())
        return self._product([base] * abs(exponent))

    def _times(self, left: Any, right: Any) -> Any:
        self._work += 100 + len(left) * len(right)
        if self._work > _BUDGET:
            raise TooLongError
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
    """Split a power into factors base**(multiple*rest): each (base, rest) with its multiple."""
    base, exponent = power.as_base_exp()
    parts = (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(exponent))
    return [((base, rest), multiple) for multiple, rest in parts]
