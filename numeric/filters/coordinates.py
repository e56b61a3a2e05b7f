"""The coordinates of a filter: each exact column takes the place of a state."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import Functions, compiled
from expansions.errors import ModelError
from expansions.formulas.algebra import monomials
from expansions.symbols import t
from numeric.processes.observation import ObservedProcess


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Coordinates that are either a state or an exact column. They keep the states' symbols.

    Attributes
    ----------
    columns : dict
        The exact column that stands at each position.
    noisy : list of int
        The other columns.
    forward, inverse : tuple of sympy.Expr
        The coordinates in the states, and the states in the coordinates.
    """

    observed: ObservedProcess
    columns: dict[int, int]
    noisy: list[int]
    forward: tuple[sp.Expr, ...]
    inverse: tuple[sp.Expr, ...]

    @property
    def are_states(self) -> bool:
        """Whether each exact column is a state itself."""
        return self.forward == self.observed.process.states

    def rewritten(self, formula: sp.Expr) -> sp.Expr:
        """Return a `formula` in the states as one in the coordinates."""
        return formula.xreplace(dict(zip(self.observed.process.states, self.inverse, strict=True)))

    def known(self, values: np.ndarray) -> np.ndarray:
        """Return the coordinates that these rows of data give, with NaN for the others."""
        found = np.full((len(values), len(self.forward)), np.nan)
        found[:, list(self.columns)] = values[:, list(self.columns.values())]
        return found

    def affine(self, formulas: tuple[sp.Expr, ...]) -> Functions:
        """Compile linear `formulas` as a table in time: the slopes, and last the intercepts."""
        states, column = self.observed.process.states, sp.Matrix(formulas)
        table = column.jacobian(states).row_join(column.xreplace(dict.fromkeys(states, sp.S.Zero)))
        return compiled(tuple(table), (t,), self.observed.symbols)


@lru_cache(maxsize=128)
def coordinates_of(observed: ObservedProcess, exact: tuple[bool, ...]) -> Coordinates:
    """Solve each `exact` column for a state, or raise a ModelError that says why not."""
    states, columns = observed.process.states, dict[int, int]()
    values = {state: sp.Dummy() for state in states}
    forward, inverse = list(states), list(states)
    for column in (c for c, is_exact in enumerate(exact) if is_exact):
        formula, name = observed.censoring[column].formula, observed.model.columns[column]
        rest = formula.xreplace(dict(zip(states, inverse, strict=True)))
        if not (left := [i for i, state in enumerate(states) if sp.expand_mul(rest).has(state)]):
            raise ModelError(
                f"The column {name} has no density, since the other exact columns determine it. "
                "Give it a `noise`."
            )
        i = observed.claims[column] if observed.claims.get(column) in left else left[0]
        if (solved := _solved(rest, states[i], values[states[i]])) is None:
            raise ModelError(
                f"The column {name} is exact, but cannot be solved for {states[i]}. Give it a "
                "`noise`, or observe a formula in which that state is linear or stands once."
            )
        columns[i], forward[i] = column, formula
        inverse = [one.xreplace({states[i]: solved}) for one in inverse]
    names = {value: state for state, value in values.items()}
    noisy = [column for column, is_exact in enumerate(exact) if not is_exact]
    return Coordinates(
        observed, columns, noisy, tuple(forward), tuple(one.xreplace(names) for one in inverse)
    )


def _solved(formula: sp.Expr, state: sp.Symbol, value: sp.Expr) -> sp.Expr | None:
    """Solve ``formula == value`` for `state` from the outside in. SymPy's own may never return."""
    if (terms := monomials(formula, state)) and 1 in terms and set(terms) <= {0, 1}:
        return (value - terms.get(sp.S.Zero, 0)) / terms[sp.S.One]
    if len(inner := [part for part in formula.args if part.has(state)]) != 1:
        return None
    rest = [part for part in formula.args if part is not inner[0]]
    if formula.is_Add:
        return _solved(inner[0], state, value - sp.Add(*rest))
    if formula.is_Mul:
        return _solved(inner[0], state, value / sp.Mul(*rest))
    # An even power has two solutions.
    if formula.is_Pow and inner[0] is formula.base and not formula.exp.is_even:
        return _solved(inner[0], state, value ** (1 / formula.exp))
    inverse = {sp.exp: sp.log, sp.log: sp.exp, sp.sinh: sp.asinh}.get(type(formula))
    return _solved(inner[0], state, inverse(value)) if inverse else None
