"""The recursion for the log density of a vector diffusion, over any coefficients.

Write log p = -(d/2) log 2πΔ - ½ log det v0 + S. With the flux F = ½ div v + ½ v ∇S - μ, the
forward equation is ∂S/∂Δ - d/(2Δ) = div F + F·∇S. Its terms of weight w - 2 give

    (∂/∂Δ + z·∇/Δ - ½ v0:∇²) S_w = a source that holds only the lower weights of S.
"""

import operator
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import factorial, prod
from typing import Any

import sympy as sp

from expansions.choi.vector.series import (
    Algebra,
    Monomial,
    Ring,
    Series,
    Term,
    derivatives,
    of_weight,
    shifted,
)
from expansions.errors import ModelError
from expansions.models.coordinates import Coordinates

#: The highest order by the number of states. The work grows like the order to the power 2d + 2.
MAX_ORDER = {1: 6, 2: 4, 3: 3, 4: 2}
HALF = Fraction(1, 2)


def max_order(dimension: int) -> int:
    """Return the highest order that is allowed for this number of states."""
    return MAX_ORDER.get(dimension, 1)


def checked_order(order: Any, dimension: int) -> int:
    """Return `order`, if it is a whole number within the limit."""
    if isinstance(order, bool) or not hasattr(order, "__index__"):
        raise ModelError(f"The order must be a whole number, not {str(order)[:40]!r}.")
    if not 0 <= order <= max_order(dimension):
        raise ModelError(
            f"The order must be from 0 to {max_order(dimension)} for this model, not {order}."
        )
    return operator.index(order)


def top_weight(order: int) -> int:
    """Return the highest weight that `order` keeps, which leaves an error of Δ^(order + 1)."""
    return 2 * order + 1


@dataclass(frozen=True)
class Solution:
    """The Taylor series of μ and v about the start, and the series S that they give.

    `parts` holds the terms of S by weight. The product of the `pivots` is det v0.
    """

    algebra: Algebra
    drift: list[Series]
    covariance: list[list[Series]]
    parts: list[Series]
    pivots: list[Any]

    @property
    def series(self) -> Series:
        return {monomial: c for part in self.parts for monomial, c in part.items()}


#: Takes an expression and the highest weight, and gives its derivatives at the start of the step.
Jets = Callable[[sp.Expr, int], Series]


def symbolic_jets(where: Coordinates, convert: Callable[[sp.Expr], Any]) -> Jets:
    """Return `Jets` that differentiate in SymPy, and then `convert` each derivative."""

    def slope(f: sp.Expr, axis: int) -> sp.Expr | None:
        return None if (result := where.slope(f, axis)) == 0 else result

    def jets(f: sp.Expr, top: int) -> Series:
        found = derivatives(None if f == 0 else f, slope, len(where.states), top)
        return {monomial: convert(value) for monomial, value in found.items()}

    return jets


def solve(ring: Ring, where: Coordinates, jets: Jets, order: int) -> Solution:
    """Solve for the series of the log density of the coordinates `where`, up to `order`."""
    algebra, top = Algebra(ring, len(where.states)), top_weight(order)
    axes = algebra.axes

    def taylor(f: sp.Expr, top: int) -> Series:
        return algebra.gather(
            {
                monomial: [(Fraction(1, prod(map(factorial, monomial))), value, ring.one)]
                for monomial, value in jets(f, top).items()
            }
        )

    entry = cache(lambda i, j: taylor(where.covariance[i, j], top))
    drift = [taylor(f, top - 1) for f in where.drift]
    v = [[entry(min(i, j), max(i, j)) for j in axes] for i in axes]
    return Solution(algebra, drift, v, *_recursion(algebra, drift, v, top))


def _recursion(
    algebra: Algebra, drift: list[Series], v: list[list[Series]], top: int
) -> tuple[list[Series], list[Any]]:
    axes, one, dot, slope = algebra.axes, algebra.one, algebra.dot, algebra.slope
    v0 = [[entry.get(algebra.origin) for entry in row] for row in v]
    precision, pivots = algebra.inverse(v0)
    speed = [dot([(1, algebra.power(i), algebra.power(algebra.time, -1))]) for i in axes]
    v_part = [[[of_weight(entry, w) for entry in row] for row in v] for w in range(top + 1)]
    # Entry w of each list belongs to S_w: its gradient, and the flux of weight w - 1.
    gradients = [
        [dot((-1, algebra.constant(precision[i][j]), speed[j]) for j in axes) for i in axes]
    ]
    fluxes: list[list[Series]] = [[]]
    parts = [dot((HALF, algebra.power(i), gradients[0][i]) for i in axes)]
    for w in range(1, top + 1):
        known = [
            dot(
                [
                    (-1, of_weight(drift[i], w - 1), one),
                    *((HALF, slope(v_part[w][i][j], j), one) for j in axes),
                    *((HALF, v_part[w - n][i][j], gradients[n][j]) for n in range(w) for j in axes),
                ]
            )
            for i in axes
        ]
        fluxes.append(known)
        source = dot(
            [
                *((1, slope(known[i], i), one) for i in axes),
                *((1, fluxes[w - n][i], gradients[n][i]) for n in range(w) for i in axes),
            ]
        )
        parts.append(_invert_operator(algebra, v0, source, w))
        if w < top:
            gradients.append([slope(parts[w], i) for i in axes])
            fluxes[w] = [
                dot([(1, known[i], one), *((HALF, v_part[0][i][j], gradients[w][j]) for j in axes)])
                for i in axes
            ]
    return parts, pivots


def _invert_operator(algebra: Algebra, v0: list[list[Any]], source: Series, w: int) -> Series:
    """Solve for S_w, the terms of weight w, from the power 1/Δ upward.

    On z^i Δ^k the operator gives (k + |i|) z^i Δ^(k-1), less terms of lower degree in z.
    """
    pending: dict[Monomial, list[Term]] = defaultdict(list)
    for monomial, c in source.items():
        pending[shifted(monomial, algebra.time, 1)].append((1, c, algebra.ring.one))
    part: Series = {}
    for k in range(-1, w // 2 + 1):
        level = algebra.gather(
            {
                monomial: [(Fraction(number, w - k), a, b) for number, a, b in terms]
                for monomial, terms in pending.items()
                if monomial[-1] == k
            }
        )
        part |= level
        for monomial, c in level.items():
            for i in algebra.axes:
                lower = shifted(shifted(monomial, algebra.time, 1), i, -1)
                for j in range(i + 1):
                    if (count := monomial[i] * lower[j]) and v0[i][j] is not None:
                        share = Fraction(count, 2 if i == j else 1)
                        pending[shifted(lower, j, -1)].append((share, v0[i][j], c))
    return part
