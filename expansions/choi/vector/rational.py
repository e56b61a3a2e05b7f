"""A vector model's exact coefficients: rational functions that have derivatives in the start."""

from collections import Counter
from functools import cache
from math import comb
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.rational import Quotient, RationalFunctions
from expansions.choi.vector.series import Series, derivatives
from expansions.models.coordinates import Coordinates
from expansions.symbols import t

#: Generators for parameters, states and elementary functions, and the most that there may be with
#: the derivatives of undefined functions. Each one slows all of FLINT's arithmetic.
_GENERATORS, _MOST_GENERATORS = 32, 160


class RationalField(RationalFunctions):
    """The rational functions that hold the coefficients of one model, to the weight `top`."""

    def __init__(self, where: Coordinates, top: int = 0) -> None:
        given = sp.Tuple(*where.drift, *where.covariance, *where.inverse_jacobian)
        # The backward equation differentiates the coefficients twice more.
        jets = sum(comb(top + 2 + len(f.args), top + 2) for f in given.atoms(AppliedUndef))
        super().__init__(given, min(_GENERATORS + jets, _MOST_GENERATORS), (t, *where.states))
        self._where = where
        self._rate = cache(lambda i, axis: self.convert(where.slope(self.generators[i], axis)))

    def slope(self, value: Quotient, axis: int) -> Quotient | None:
        """Return the derivative in a coordinate of the start or, on the last axis, in its time."""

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
        """Return False: this field writes zero as None, so no `Quotient` is zero."""
        return False

    def derivatives_commute(self) -> bool:
        """Say whether mixed derivatives agree.

        They may not where a generator is tied to others, as sqrt(a + b) is to a and b.
        """

        def mixed(i: int, first: int, second: int) -> Quotient | None:
            return (rate := self._rate(i, first)) and self.slope(rate, second)

        return not any(
            self.dot([(1, mixed(i, a, b), self.one), (-1, mixed(i, b, a), self.one)])
            for i, generator in enumerate(tuple(self.generators))
            if not isinstance(generator, AppliedUndef | sp.Derivative)
            for a in range(len(self._where.states) + 1)
            for b in range(a)
        )
