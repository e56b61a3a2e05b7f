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
    """`drift` and `diffusion` with each kink and jump written as a choice between smooth branches.

    Calling it with ``(theta, x, t)`` gives their values, stacked.
    """

    drift: sp.Expr
    diffusion: sp.Expr
    symbols: tuple[sp.Symbol, ...]
    #: The symbols that say where a coefficient jumps.
    jump_symbols: set[sp.Symbol]

    def __call__(self, theta: Any, states: Any, times: Any) -> np.ndarray:
        from expansions.codegen import compiled

        return compiled((self.drift, self.diffusion), (x, t), self.symbols)(theta, states, times)

    @cached_property
    def line(self) -> tuple[sp.Expr, sp.Expr] | None:
        """(intercept, speed) where the drift is intercept - speed*x."""
        terms = monomials(self.drift, x)
        if terms is None or not set(terms) <= {0, 1}:
            return None
        return terms.get(sp.S.Zero, sp.S.Zero), -terms.get(sp.S.One, sp.S.Zero)

    @cached_property
    def noise_symbols(self) -> set[sp.Symbol]:
        """The symbols in the diffusion."""
        return self.diffusion.free_symbols

    @cached_property
    def is_noise_factor(self) -> tuple[bool, ...]:
        """For each parameter, whether it is a plain factor of the diffusion."""
        return tuple(symbol in sp.Mul.make_args(self.diffusion) for symbol in self.symbols)
