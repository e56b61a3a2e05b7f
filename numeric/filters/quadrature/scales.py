"""The scale on which a state is nearly normal over a step, and its coefficients on that scale."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from expansions.formulas.special import exprel
from expansions.models.lamperti import power_form
from expansions.symbols import x
from numeric.processes.process import Process


class Scale(NamedTuple):
    """The transform u of a `state` whose volatility is its height above a `floor` to a `power`.

    A power of 0 leaves the state as it is.
    """

    state: sp.Symbol
    floor: sp.Expr = sp.S.Zero
    power: sp.Expr = sp.S.Zero

    def of(self, value: sp.Expr) -> sp.Expr:
        """Return u at this value of the state."""
        if self.power == 0:
            return value
        if self.power == sp.S.Half:
            return 2 * sp.sqrt(value - self.floor)
        log = sp.log(value - self.floor)
        return log if self.power == 1 else log * exprel((1 - self.power) * log)

    def back(self, u: sp.Expr) -> sp.Expr:
        """Return the state at `u`. A value beyond the floor is reflected."""
        if self.power == 0:
            return u
        if self.power == sp.S.Half:
            return self.floor + u**2 / 4
        unit = 1 - self.power
        return self.floor + sp.exp(sp.log((1 + unit * u) ** 2) / (2 * unit) if unit != 0 else u)

    @property
    def slope(self) -> sp.Expr:
        """The derivative of u in the state."""
        return (self.state - self.floor) ** -self.power

    def derivative(self, formula: sp.Expr) -> sp.Expr:
        """Return the derivative of `formula` in u."""
        return formula.diff(self.state) / self.slope

    def drift(self, process: Process) -> sp.Expr:
        """Return the drift of u, by Itô's formula."""
        i = process.states.index(self.state)
        bend = self.slope.diff(self.state) * process.covariance[i, i] / 2
        return process.drift[i] * self.slope + bend


@lru_cache(maxsize=128)
def scales_of(process: Process) -> tuple[Scale, ...]:
    """Return each state's own Lamperti transform, or else the log of its height above a floor."""
    found = []
    for i, (state, floor) in enumerate(zip(process.states, process.floor_formulas, strict=True)):
        if floor is None or floor.free_symbols - set(process.symbols):
            found.append(Scale(state))
            continue
        form = power_form(process.volatility[i].xreplace({state: x, x: state}))
        found.append(Scale(state, floor, form.power if form else sp.S.One))
    return tuple(found)
