"""The shape of the field: how volatility, correlation and the price of risk run along the curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from expansions.arguments import finite_number
from numeric.checks import finite_numbers
from numeric.errors import InputError


@dataclass(frozen=True)
class Field:
    """The parameters of the field other than the volatility β.

    Maturity ℓ has the volatility β·a_1···a_ℓ, where the last of `a` repeats. Its shock is `rho`
    times that of maturity ℓ − 1 plus a new one, and has the market price of risk β·b·q^ℓ.
    """

    a: np.ndarray
    rho: float
    b: float = 0.0
    q: float = 0.0

    @classmethod
    def of(cls, a: ArrayLike, rho: float, risk: ArrayLike | None) -> "Field":
        """Return the field with these values, once they are checked."""
        ratios = np.atleast_1d(finite_numbers(a, "a"))
        if ratios.ndim != 1 or ratios.size == 0 or not ratios.all():
            raise InputError("a must be a number or a sequence a_1, a_2, ..., and none may be 0.")
        pair = finite_numbers((0, 0) if risk is None else risk, "risk")
        if pair.shape != (2,):
            raise InputError("risk must be two numbers, b and q.")
        field = cls(ratios, finite_number(rho, "rho"), *pair.tolist())
        if not field.has_finite_risk:
            raise InputError("The market price of risk needs |q| < 1 and |q·rho| < 1.")
        return field

    @property
    def has_finite_risk(self) -> bool:
        """Whether the priced shocks, summed over all maturities, converge."""
        return abs(self.q) < 1 and abs(self.q * self.rho) < 1

    def ratios(self, count: int) -> np.ndarray:
        """Return a_ℓ for ℓ = 0 … count − 1, where a_0 = 1."""
        given = np.concatenate([[1.0], self.a])
        return given[np.minimum(np.arange(count), self.a.size)]

    def risk_loadings(self, count: int) -> np.ndarray:
        """Return the price of risk of the new shock at ℓ = 0 … count − 1, divided by β."""
        return self.b / (1 - self.q * self.rho) * self.q ** np.arange(count)
