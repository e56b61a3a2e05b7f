"""The short rate as a formula in the state, the time and the shift φ."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.formulas.pieces import switches
from expansions.symbols import t
from numeric.pricing.curves.curve import Curve

PHI = sp.Symbol("phi")


@dataclass(frozen=True, eq=False)
class RateFormula:
    """The rate ``scale * formula`` in decimals, where the model's time is `t0` today.

    `formula` is on smooth branches, in the `states`, t, φ and the parameters `symbols`, which have
    the values `theta`. With a `curve`, φ is whatever reprices that. Without one there is no φ.
    """

    formula: sp.Expr
    text: str
    states: tuple[sp.Symbol, ...]
    symbols: tuple[sp.Symbol, ...]
    theta: np.ndarray
    scale: float
    t0: float
    curve: Curve | None

    @property
    def has_kink(self) -> bool:
        """Whether the formula has a kink or a break in the state."""
        return any(switch.has(*self.states) for switch in switches(self.formula))

    def with_slope(self, state: np.ndarray, phi: Any, time: Any) -> np.ndarray:
        """Return the rate of a one-factor model and its slope in φ, stacked."""
        return self.scale * self._functions(self.theta, state, phi, self.t0 + time)

    def at(self, formulas: tuple[sp.Expr, ...], states: Any, phi: Any, times: Any) -> np.ndarray:
        """Return other `formulas` of the same variables, stacked. The state is the last axis."""
        functions = compiled(formulas, (*self.states, PHI, t), self.symbols)
        return functions(self.theta, *np.moveaxis(states, -1, 0), phi, self.t0 + times)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the compiled functions, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_functions"}

    @cached_property
    def _functions(self) -> Functions:
        return compiled(_with_slope(self.formula), (*self.states, PHI, t), self.symbols)


@lru_cache(maxsize=128)
def _with_slope(formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return formula, formula.diff(PHI)


@lru_cache(maxsize=128)
def linear_parts(formula: sp.Expr, states: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, ...] | None:
    """Return the slopes in the states and in φ, and last the intercept, if `formula` is linear."""
    variables = (*states, PHI)
    slopes = tuple(formula.diff(variable) for variable in variables)
    if sp.Tuple(*slopes, *switches(formula)).has(*variables):
        return None
    return *slopes, formula.xreplace(dict.fromkeys(variables, sp.S.Zero))
