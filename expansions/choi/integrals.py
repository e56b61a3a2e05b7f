"""Coefficients as the integrals that define them, for drifts with no closed form.

A series in y - y0 has a radius of convergence, which a large move near zero exceeds. The integrals
hold for any move, and divide by nothing that vanishes at y = y0.
"""

import sympy as sp

from expansions.codegen.operators import Mean, Partial
from expansions.symbols import z


class IntegralCalculus:
    """The recursion's operations as unevaluated SymPy functions."""

    z = z

    def __init__(self, drift: sp.Expr) -> None:
        self.drift = drift

    def dy(self, f: sp.Expr) -> sp.Expr:
        return Partial(f, 1, 0)

    def dt(self, f: sp.Expr) -> sp.Expr:
        return Partial(f, 0, 1)

    def integral(self, f: sp.Expr) -> sp.Expr:
        return z * Mean(f, 0)

    def average(self, f: sp.Expr, k: int) -> sp.Expr:
        return k * Mean(f, k - 1)
