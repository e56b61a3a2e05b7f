"""The parameters of a model that set the dates of its breaks."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.errors import ModelError
from expansions.formulas.algebra import root_of_line
from expansions.formulas.pieces import Above, Branch, switches
from expansions.symbols import side
from numeric.processes.process import Process


@dataclass(frozen=True)
class BreakSequence:
    """The breaks that cut one coefficient into pieces, which must each be long enough.

    Attributes
    ----------
    dates : tuple of int
        The positions of the free parameters, in the order typed.
    values : tuple of sympy.Expr
        For each date, the value that puts its break at the time `side`.
    given : tuple of sympy.Expr
        The times of the breaks that are not estimated.
    """

    dates: tuple[int, ...]
    values: tuple[sp.Expr, ...]
    given: tuple[sp.Expr, ...]
    symbols: tuple[sp.Symbol, ...]

    def value(self, k: int, theta: np.ndarray, times: Any) -> np.ndarray:
        """Return the value of the k-th date's parameter at each of `times`."""
        return compiled((self.values[k],), (side,), self.symbols)(theta, times)[0]

    def given_times(self, theta: np.ndarray) -> np.ndarray:
        """Return the times of the breaks that are not estimated."""
        return compiled(self.given, (), self.symbols)(theta)


@lru_cache(maxsize=128)
def sequences_of(process: Process, dates: tuple[int, ...]) -> list[BreakSequence]:
    """Return the sequences that the parameters at `dates` belong to."""
    symbols, free = process.symbols, {process.symbols[i] for i in dates}
    groups: list[set[sp.Expr]] = []
    for together in _switches_together(
        sp.Tuple(*process.drift, *process.volatility, *process.correlation, *process.jump_formulas)
    ):
        if any(switch.has(*free) for switch in together):
            named = free & sp.Tuple(*together).free_symbols
            joined = [group for group in groups if sp.Tuple(*group).has(*named)]
            groups = [g for g in groups if g not in joined] + [together.union(*joined)]
    found = []
    for group in groups:
        ordered = sorted(group, key=lambda s: (len(free & s.free_symbols), sp.default_sort_key(s)))
        own = tuple(i for i in dates if sp.Tuple(*group).has(symbols[i]))
        values = (
            _solved(next(s for s in ordered if s.has(symbols[i])), symbols[i], symbols) for i in own
        )
        given = (root_of_line(switch, side) for switch in ordered if not switch.has(*free))
        found.append(
            BreakSequence(own, tuple(values), tuple(r for r in given if r is not None), symbols)
        )
    return sorted(found, key=lambda sequence: sequence.dates)


def _switches_together(formulas: sp.Basic) -> list[set[sp.Expr]]:
    """Group the switches: each alone, all of one Piecewise, and all Heaviside terms of one sum."""
    found = [{switch} for switch in switches(formulas)]
    found += [set(switches(*branch.indicators)) for branch in formulas.atoms(Branch)]
    for total in formulas.atoms(sp.Add):
        factors = (factor for term in total.args for factor in sp.Mul.make_args(term))
        found.append({factor.args[0] for factor in factors if isinstance(factor, Above)})
    return found


def _solved(switch: sp.Expr, date: sp.Symbol, symbols: tuple[sp.Symbol, ...]) -> sp.Expr:
    value = root_of_line(switch, date)
    in_time_alone = switch.free_symbols <= {side, *symbols}
    if value is None or not in_time_alone or root_of_line(switch, side) is None:
        raise ModelError(
            f"{date} sets where a coefficient breaks, and only a date, as in t < {date}, can be "
            "searched for. Fix it, and compare the fits at several values."
        )
    return value


def changed_by(process: Process, dates: list[int]) -> set[str]:
    """Return which of the level, the speed and the volatility the parameters at `dates` change."""
    where = {
        "level": process.in_drift,
        "speed": process.appear_in(process.slope),
        "volatility": process.in_noise,
    }
    return {name for name, present in where.items() if present[dates].any()}
