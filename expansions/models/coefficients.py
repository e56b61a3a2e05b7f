"""The drift and the diffusion of a scalar model, in the form that derivations and fits use."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from expansions.formulas.algebra import monomials
from expansions.symbols import t, x


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A drift and a diffusion, with each kink and break written as a choice between branches.

    Calling it with ``(theta, x, t)`` gives their values, stacked.
    """

    drift: sp.Expr
    diffusion: sp.Expr
    symbols: tuple[sp.Symbol, ...]
    #: These symbols say where a coefficient has a break.
    break_symbols: set[sp.Symbol]

    def __call__(self, theta: Any, states: Any, times: Any) -> np.ndarray:
        from expansions.codegen import compiled

        return compiled((self.drift, self.diffusion), (x, t), self.symbols)(theta, states, times)

    @cached_property
    def line(self) -> tuple[sp.Expr, sp.Expr] | None:
        """The pair (intercept, speed) if the drift is intercept - speed*x, or else None."""
        terms = monomials(self.drift, x)
        if terms is None or not set(terms) <= {0, 1}:
            return None
        return terms.get(sp.S.Zero, sp.S.Zero), -terms.get(sp.S.One, sp.S.Zero)
