"""Which form a model's coefficients take, and what the generators of its ring stand for."""

import operator
from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import Any

import sympy as sp

from expansions.choi.rings import LaurentCalculus, RingCalculus, Shape, TaylorCalculus
from expansions.errors import ModelError
from expansions.models.lamperti import Lamperti, lamperti
from expansions.models.scalar import Diffusion
from expansions.symbols import t, y0

#: The highest order for a unit drift that is linear, is c/y + d*y, or is anything else.
MAX_ORDER_LINEAR = 20
MAX_ORDER_BESSEL = 12
MAX_ORDER_OTHER = 6

#: The power of y - y0 to which the last coefficient of a series is written out.
SERIES_DEGREE = 4
_MAX_POWER_OF_Y = 5


@dataclass(frozen=True)
class Derivation:
    """How one model is expanded. `form` is "polynomial", "laurent" or "series"."""

    transform: Lamperti
    form: str

    @property
    def powers(self) -> dict[int, sp.Expr]:
        """The unit drift by powers of y, in a closed form."""
        return self.transform.powers or {}

    @property
    def linear(self) -> bool:
        return self.form == "polynomial" and set(self.powers) <= {0, 1}

    @property
    def max_order(self) -> int:
        if self.linear:
            return MAX_ORDER_LINEAR
        bessel = self.form == "laurent" and set(self.powers) <= {-1, 1}
        return MAX_ORDER_BESSEL if bessel else MAX_ORDER_OTHER

    def checked(self, order: Any) -> int:
        """`order`, if it is a whole number within this model's limit."""
        if isinstance(order, bool) or not hasattr(order, "__index__"):
            raise ModelError(f"The order must be a whole number, not {str(order)[:40]!r}.")
        if not 0 <= order <= self.max_order:
            raise ModelError(
                f"The order must be from 0 to {self.max_order} for this model, not {order}."
            )
        return operator.index(order)

    def weights(self, powers: dict[int, sp.Expr] | None = None) -> dict[int, sp.Expr]:
        """What generator n of a closed form's ring stands for, given the drift's `powers` of y."""
        powers = self.powers if powers is None else powers
        if self.form == "laurent":
            return powers
        return {
            n: sp.Add(*(comb(i, n) * c * y0 ** (i - n) for i, c in powers.items() if i >= n))
            for n in range(max(powers, default=-1) + 1)
        }

    def calculus(self, order: int) -> RingCalculus:
        """The ring, which holds the coefficients to `order`."""
        if self.form != "series":
            shape = tuple((n, weight.has(t)) for n, weight in self.weights().items())
        else:
            varies = self.transform.drift.has(t)
            shape = tuple((n, varies) for n in range(SERIES_DEGREE + 2 * order + 1))
        return _calculus(self.form, shape, order)


def derivation(model: Diffusion) -> Derivation:
    """Choose closed forms where they exist."""
    transform = lamperti(model)
    powers = transform.powers
    if powers is None or max(powers, default=0) > _MAX_POWER_OF_Y:
        return Derivation(transform, "series")
    if min(powers, default=0) >= 0:
        return Derivation(transform, "polynomial")
    closed = min(powers) == -1 and all(n % 2 for n in powers) and not powers[-1].has(t)
    return Derivation(transform, "laurent" if closed else "series")


@lru_cache(maxsize=128)
def _calculus(form: str, shape: Shape, order: int) -> RingCalculus:
    if form == "laurent":
        return LaurentCalculus(shape, order)
    return TaylorCalculus(shape, order, SERIES_DEGREE if form == "series" else None)
