"""The drift and the covariance of a vector model, in the form that derivations and fits use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from expansions.errors import ModelError
from expansions.formulas.algebra import tidy
from expansions.formulas.pieces import branched, break_symbols, switches
from expansions.models.domain import above, floor_of
from expansions.symbols import t, x

#: A matrix of correlations whose least eigenvalue is below this is singular to rounding.
_SINGULAR = 1e-13


@dataclass(frozen=True, eq=False)
class VectorCoefficients:
    """A drift and a covariance, with each kink and break written as a choice between branches.

    Calling it with ``(theta, states, times)`` gives their values, with the state on the last axes.
    """

    states: tuple[sp.Symbol, ...]
    drift: sp.ImmutableMatrix
    covariance: sp.ImmutableMatrix
    #: The formulas are kept as typed, since they may lose their value where the covariance has one.
    typed: tuple[sp.Expr, ...]
    floors: tuple[float | None, ...]
    symbols: tuple[sp.Symbol, ...]
    #: These symbols say where a coefficient has a break.
    break_symbols: set[sp.Symbol]

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        drift: sp.ImmutableMatrix,
        covariance: sp.ImmutableMatrix,
        typed: Sequence[sp.Expr],
        symbols: tuple[sp.Symbol, ...],
    ) -> "VectorCoefficients":
        states, floors = tuple(map(sp.Symbol, names)), []
        for i, state in enumerate(states):
            swap = {x: state, state: x}  # The rules for a floor are written in x.
            floor = floor_of(sp.Tuple(*typed).xreplace(swap), covariance[i, i].xreplace(swap))
            drift, covariance = (
                above(matrix.xreplace(swap), floor).xreplace(swap) for matrix in (drift, covariance)
            )
            floors.append(None if floor is None else float(floor))
        return cls(
            states,
            drift.applyfunc(branched),
            covariance.applyfunc(branched),
            tuple(typed),
            tuple(floors),
            symbols,
            set().union(*map(break_symbols, typed)),
        )

    def __call__(self, theta: Any, states: Any, times: Any) -> tuple[np.ndarray, np.ndarray]:
        from expansions.codegen import compiled

        size, expressions = len(self.states), (*self.drift, *self.covariance, *self.typed)
        functions = compiled(expressions, (*self.states, t), self.symbols)
        values = np.moveaxis(functions(theta, *np.moveaxis(states, -1, 0), times), 0, -1)
        values[np.isnan(values).any(axis=-1)] = np.nan
        covariance = values[..., size : size + size**2]
        return values[..., :size], covariance.reshape(*covariance.shape[:-1], size, size)

    @property
    def diffusion(self) -> sp.ImmutableMatrix:
        """The diffusion matrix of Kolmogorov's equations, which is the covariance."""
        return self.covariance

    @property
    def switches(self) -> list[sp.Expr]:
        """The expressions whose sign changes are the kinks and breaks."""
        return switches(*self.drift, *self.covariance)

    @cached_property
    def smooth_in_state(self) -> bool:
        return not any(switch.has(*self.states) for switch in self.switches)

    @cached_property
    def slope(self) -> sp.ImmutableMatrix:
        """The derivative of each drift (row) in each state (column)."""
        return self.drift.jacobian(self.states).applyfunc(tidy)

    @cached_property
    def line(self) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix] | None:
        """The pair (intercept, slope) if the drift is intercept + slope X, or else None."""
        if self.slope.has(*self.states) or not self.smooth_in_state:
            return None
        return self.drift.xreplace(dict.fromkeys(self.states, sp.S.Zero)), self.slope

    @cached_property
    def gaussian(self) -> bool:
        """Whether the drift is linear in the state and the covariance free of it."""
        return not self.covariance.has(*self.states) and self.line is not None

    def require_regular(self) -> None:
        """Refuse a covariance that is singular, or a constant one that is no covariance."""
        from expansions.codegen import Functions

        size, variables = len(self.states), [*self.states, t, *self.symbols]
        # The points have many sizes, so that a formula with a narrow domain has a value at some.
        random = np.random.default_rng(0)
        points = np.exp(random.normal(size=(len(variables), 256)) * np.linspace(0.5, 4, 256) - 1)
        values = Functions(list(self.covariance), variables)((), *points).T.reshape(-1, size, size)
        values = values[np.isfinite(values).all(axis=(1, 2))]
        variances = np.diagonal(values, axis1=1, axis2=2)
        for state, silent in zip(self.states, (variances == 0).all(axis=0), strict=True):
            if silent and len(values):
                raise ModelError(f"The covariance is singular: {state} has no noise.")
        scale = np.sqrt(abs(variances)) + (variances == 0)
        roots = np.linalg.eigvalsh(values / scale[:, :, None] / scale[:, None, :])
        if len(values) and (abs(roots).min(axis=1) < _SINGULAR).all():
            raise ModelError(
                "The covariance is singular: a combination of the states has no noise, so there "
                "is no density. Give each state noise of its own, or drop a state."
            )
        if not self.covariance.free_symbols and (roots < 0).any():
            raise ModelError("The covariance is not positive definite.")
