"""Exact coefficients at one random point, for models whose formulas are too long to write out.

Every derivative of the drift and the covariance that is not zero gets a random value modulo a
prime p. A rational function of degree n that is not zero vanishes there with a chance of at most
n/p (the Schwartz-Zippel lemma). Each coefficient carries its first two derivatives in the start,
which the backward equation needs.
"""

import random
from collections.abc import Sequence
from math import factorial, prod
from typing import Any

import flint
import sympy as sp

from expansions.choi.vector.recursion import symbolic_jets
from expansions.choi.vector.series import Series, Term, derivatives
from expansions.models.coordinates import Coordinates

PRIME = 2**61 - 1


class ModularRing:
    """Polynomials of degree 2 in a shift of the start, modulo `PRIME`."""

    def __init__(self, where: Coordinates) -> None:
        self._dimension = len(where.states)
        self._context = flint.nmod_mpoly_ctx.get(("h", self._dimension + 1), modulus=PRIME)
        self.one = self._context.constant(1)
        random_value = random.Random(0).randrange
        self._draw = symbolic_jets(where, lambda _: random_value(1, PRIME))

    def dot(self, terms: Sequence[Term]) -> Any:
        products = (a * b * (n.numerator * _inverse(n.denominator) % PRIME) for n, a, b in terms)
        return self._truncated(sum(products, self.one * 0))

    def reciprocal(self, value: Any) -> Any:
        scale = _inverse(self._at_point(value))
        rest = 1 - value * scale
        return self._truncated((1 + rest + rest * rest) * scale)

    def slope(self, value: Any, axis: int) -> Any:
        """Return the derivative in a coordinate of the start or, on the last axis, in its time."""
        return None if (result := value.derivative(axis)).is_zero() else result

    def jets(self, f: sp.Expr, top: int) -> Series:
        drawn = self._draw(f, top)
        taylor = {m: c * _inverse(prod(map(factorial, m))) % PRIME for m, c in drawn.items()}
        polynomial = self._context.from_dict(taylor) if taylor else None
        found = derivatives(polynomial, self.slope, self._dimension, top)
        return {m: short for m, c in found.items() if (short := self._truncated(c)) is not None}

    def vanishes(self, value: Any) -> bool:
        """Say whether `value` is zero at the random point, whatever its derivatives are."""
        return not self._at_point(value)

    def _at_point(self, value: Any) -> int:
        return int(value[(0,) * (self._dimension + 1)])

    def _truncated(self, value: Any) -> Any:
        terms = {m: c for m, c in value.terms() if sum(m) <= 2}
        return self._context.from_dict(terms) if terms else None


def _inverse(number: int) -> int:
    return pow(number, -1, PRIME)
