"""Which form a model's coefficients take, and what the generators of its ring stand for."""

import operator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions.choi.rings import LaurentCalculus, RingCalculus, Shape, TaylorCalculus
from expansions.errors import ModelError
from expansions.models.lamperti import Lamperti, lamperti
from expansions.models.scalar import Diffusion
from expansions.symbols import t, y0

#: For each kind of unit drift, the highest order that is derived and the highest that is evaluated.
#: These limits keep a derivation, and the compilation of its gradient, within seconds.
_HIGHEST_ORDERS = {"linear": (30, 20), "bessel": (20, 12), "other": (8, 6)}

#: The power of y - y0 to which the last coefficient of a series is written out.
SERIES_DEGREE = 4
#: A polynomial drift of higher degree is not expanded in the ring, whose terms would be too many.
_MAX_POWER_OF_Y = 5


@dataclass(frozen=True)
class Derivation:
    """How one model is expanded. `form` is "polynomial", "laurent" or "series".

    It is "irreducible" where there is no Lamperti transform. The vector recursion is then used.
    """

    transform: Lamperti
    form: str

    @property
    def powers(self) -> dict[int, sp.Expr]:
        """The coefficient of each whole power of y in the unit drift, if it is a sum of them."""
        return self.transform.powers or {}

    @property
    def linear(self) -> bool:
        return self.form == "polynomial" and set(self.powers) <= {0, 1}

    @property
    def kind(self) -> str:
        """Whether the unit drift is "linear", is c/y + d*y ("bessel"), or is any "other"."""
        if self.linear:
            return "linear"
        return "bessel" if self.form == "laurent" and set(self.powers) <= {-1, 1} else "other"

    @property
    def max_order(self) -> int:
        """The highest order that is evaluated in numbers."""
        return _HIGHEST_ORDERS[self.kind][1]

    def checked(self, order: Any, *, symbolic: bool = False) -> int:
        """Return `order` if it is within the limit for evaluation, or for `symbolic` work."""
        if isinstance(order, bool) or not hasattr(order, "__index__"):
            raise ModelError(f"The order must be a whole number, not {str(order)[:40]!r}.")
        derived, evaluated = _HIGHEST_ORDERS[self.kind]
        highest = derived if symbolic else evaluated
        if not 0 <= order <= highest:
            note = " A higher order can be derived but not evaluated." * bool(0 < order <= derived)
            raise ModelError(
                f"The order must be from 0 to {highest} for this model, not {order}.{note}"
            )
        return operator.index(order)

    def weights(self, powers: dict[int, sp.Expr] | None = None) -> dict[int, sp.Expr]:
        """Return what each generator of the ring stands for, given the drift's `powers` of y."""
        powers = self.powers if powers is None else powers
        if self.form == "laurent":
            return powers
        return {n: taylor_coefficient(powers, n) for n in range(max(powers, default=-1) + 1)}

    def calculus(self, order: int) -> RingCalculus:
        """Return the ring that holds the coefficients up to `order`."""
        if self.form != "series":
            shape = tuple((n, weight.has(t)) for n, weight in self.weights().items())
        else:
            varies = self.transform.drift.has(t)
            shape = tuple((n, varies) for n in range(SERIES_DEGREE + 2 * order + 1))
        return _calculus(self.form, shape, order)


def derivation(model: Diffusion) -> Derivation:
    """Choose the ring in which `model` is expanded. An exact one is preferred to a series."""
    _check_arguments(model)
    transform = lamperti(model)
    if not transform.exists:
        return Derivation(transform, "irreducible")
    powers = transform.powers
    if powers is None or max(powers, default=0) > _MAX_POWER_OF_Y:
        return Derivation(transform, "series")
    if min(powers, default=0) >= 0:
        return Derivation(transform, "polynomial")
    closed = min(powers) == -1 and all(n % 2 for n in powers) and not powers[-1].has(t)
    return Derivation(transform, "laurent" if closed else "series")


def taylor_coefficient(powers: dict[int, sp.Expr], n: int) -> sp.Expr:
    """Return the coefficient of (y - y0)^n in a sum of whole `powers` of y."""
    return sp.Add(*(sp.binomial(i, n) * c * y0 ** (i - n) for i, c in powers.items()))


def _check_arguments(model: Diffusion) -> None:
    """Refuse an undefined function that is written with two different lists of arguments."""
    for name in model.undefined:
        uses = sp.Tuple(model.drift, model.diffusion).atoms(AppliedUndef)
        if len(same := sorted(str(use) for use in uses if use.name == name)) > 1:
            raise ModelError(
                f"The model has both {same[0]} and {same[1]}. Give an undefined function the "
                "same arguments everywhere, or use two names."
            )


@lru_cache(maxsize=128)
def _calculus(form: str, shape: Shape, order: int) -> RingCalculus:
    if form == "laurent":
        return LaurentCalculus(shape, order)
    return TaylorCalculus(shape, order, SERIES_DEGREE if form == "series" else None)
