"""Series in the move z and the step Δ, in which z^i Δ^k has the weight |i| + 2k.

A typical move is of the size of √Δ, so a term of weight w is of the size of Δ^(w/2).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from operator import add
from typing import Any, Protocol

#: The powers of z_1, ..., z_d and then of Δ.
Monomial = tuple[int, ...]
#: The coefficient of each monomial. One that is zero is left out.
Series = dict[Monomial, Any]
Number = int | Fraction
#: A number times two coefficients.
Term = tuple[Number, Any, Any]
#: A number times two series.
Product = tuple[Number, Series, Series]


class Ring(Protocol):
    """The arithmetic of the coefficients of a series. None stands for zero."""

    one: Any

    def dot(self, terms: Sequence[Term]) -> Any:
        """Return the sum of the terms."""

    def reciprocal(self, value: Any) -> Any:
        """Return 1/`value`."""


def weight(monomial: Monomial) -> int:
    """Return the power of √Δ that the monomial has on a typical move."""
    return sum(monomial) + monomial[-1]


def shifted(monomial: Monomial, axis: int, by: int) -> Monomial:
    """Return `monomial` times a power of one variable."""
    return (*monomial[:axis], monomial[axis] + by, *monomial[axis + 1 :])


def of_weight(series: Series, wanted: int) -> Series:
    """Return the terms of `series` that have the `wanted` weight."""
    return {monomial: c for monomial, c in series.items() if weight(monomial) == wanted}


class Algebra:
    """Arithmetic on the series of one ring and one dimension."""

    def __init__(self, ring: Ring, dimension: int) -> None:
        self.ring, self.dimension = ring, dimension
        self.axes = range(dimension)
        #: The axis of Δ.
        self.time = dimension
        self.origin: Monomial = (0,) * (dimension + 1)
        self.one: Series = {self.origin: ring.one}

    def power(self, axis: int, exponent: int = 1) -> Series:
        """Return a power of one variable as a series."""
        return {shifted(self.origin, axis, exponent): self.ring.one}

    def constant(self, value: Any) -> Series:
        """Return a coefficient as a constant series."""
        return {} if value is None else {self.origin: value}

    def dot(self, products: Iterable[Product], top: float = math.inf) -> Series:
        """Return the sum of the `products`, without the terms whose weight is above `top`."""
        terms: dict[Monomial, list[Term]] = defaultdict(list)
        for number, left, right in products:
            weighed = [(n, b, weight(n)) for n, b in right.items()]
            for m, a in left.items():
                room = top - weight(m)
                for n, b, size in weighed:
                    if size <= room:
                        terms[tuple(map(add, m, n))].append((number, a, b))
        return self.gather(terms)

    def gather(self, terms: dict[Monomial, list[Term]]) -> Series:
        """Return the series whose coefficient of each monomial is the sum of its `terms`."""
        sums = ((monomial, self.ring.dot(parts)) for monomial, parts in terms.items())
        return {monomial: c for monomial, c in sums if c is not None}

    def slope(self, series: Series, axis: int) -> Series:
        """Return the derivative of `series` in one of the moves or in Δ."""
        one = self.ring.one
        return self.gather(
            {shifted(m, axis, -1): [(m[axis], c, one)] for m, c in series.items() if m[axis]}
        )

    def inverse(self, matrix: Sequence[Sequence[Any]]) -> tuple[list[list[Any]], list[Any]]:
        """Invert a symmetric matrix of coefficients by the sweep operator, and give its pivots.

        The product of the pivots is the determinant, and all are positive exactly where the
        matrix is positive definite.
        """
        ring, pivots = self.ring, []

        def dot(*terms: Term) -> Any:
            return ring.dot([term for term in terms if term[1] is not None and term[2] is not None])

        a = [list(row) for row in matrix]
        for k in self.axes:
            pivots.append(a[k][k])
            scale = ring.reciprocal(a[k][k])
            column = [None if i == k else dot((1, a[i][k], scale)) for i in self.axes]
            for i in self.axes:
                for j in range(i + 1):
                    if k not in (i, j):
                        a[i][j] = a[j][i] = dot((1, a[i][j], ring.one), (-1, column[i], a[k][j]))
            for i in self.axes:
                a[i][k] = a[k][i] = dot((-1, scale, ring.one)) if i == k else column[i]
        return [[dot((-1, entry, ring.one)) for entry in row] for row in a], pivots


def derivatives(f: Any, slope: Callable[[Any, int], Any], dimension: int, top: int) -> Series:
    """Return the derivatives of `f` up to the weight `top`. `slope` gives None for zero."""
    found: Series = {} if f is None else {(0,) * (dimension + 1): f}
    for axis in range(dimension + 1):
        for monomial, value in list(found.items()):
            while weight(monomial := shifted(monomial, axis, 1)) <= top:
                if (value := slope(value, axis)) is None:
                    break
                found[monomial] = value
    return found
