"""Coefficients as the integrals that define them, for drifts with no closed form.

A series in y - y0 has a radius of convergence, which a large move near zero exceeds. The integrals
hold for any move, and divide by nothing that vanishes at y = y0.
"""

import sympy as sp

from expansions.choi.names import NamedForm, Names
from expansions.choi.recursion import coefficients
from expansions.codegen.operators import Mean, Partial
from expansions.symbols import t, z


class IntegralCalculus:
    """The recursion's operations as unevaluated functions, which the code generator computes."""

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


class _NamingCalculus:
    """The recursion's operations on SymPy integrals, with a name for each G^(k) and C^(k).

    The integrals run over a variable from `start` to `end`, and dy is its differential times
    `weight`. The variable is y itself where the transform has an inverse, and else the state.
    """

    def __init__(self, names: Names, drift: sp.Expr, ends: tuple, weight: sp.Expr) -> None:
        self._names, (self._start, self._end), self._weight = names, ends, weight
        self._arguments = (self._end, t) if drift.has(t) else (self._end,)
        self.definitions: dict[sp.Expr, sp.Expr] = {}
        self.z = self._end - self._start
        if weight != 1:
            self.z = self._named("Z", self._integral(sp.S.One, "w"))
        self.drift = self._named("mu_Y", drift)

    def dy(self, f: sp.Expr) -> sp.Expr:
        return f.diff(self._end) / self._weight

    def dt(self, f: sp.Expr) -> sp.Expr:
        return f.diff(t)

    def integral(self, f: sp.Expr) -> sp.Expr:
        return self._named("C0", self._integral(f, "w0"))

    def average(self, f: sp.Expr, k: int) -> sp.Expr:
        total = self._integral(self._named(f"G{k}", f) * self.z ** (k - 1), f"w{k}")
        return self._named(f"C{k}", k * total / self.z**k)

    def single_integrals(self) -> dict[int, sp.Expr]:
        """Return C^(1) and C^(2) as single integrals, by Cauchy's formula for repeated ones."""
        mu, z, w = self.drift, self.z, self._names("w1")
        potential = -(mu**2) / 2 - self.dy(mu) / 2
        rest = z - z.xreplace({self._end: w})  # The distance from w to the end.

        def integral(*by_power: sp.Expr) -> sp.Expr:
            at_w = ((f * self._weight).xreplace({self._end: w}) for f in by_power)
            body = sp.Add(*(f * rest**n for n, f in enumerate(at_w)))
            return sp.Integral(body, (w, self._start, self._end)) if body != 0 else body

        first = integral(potential, -mu.diff(t)) / z
        ends = potential + potential.xreplace({self._end: self._start})
        in_time = integral(mu.diff(t), 2 * potential.diff(t), -mu.diff(t, 2))
        return {1: first, 2: (ends - 2 * first - in_time) / z**2}

    def _integral(self, f: sp.Expr, name: str) -> sp.Expr:
        variable = self._names(name)
        integrand = (f * self._weight).xreplace({self._end: variable})
        return sp.Integral(integrand, (variable, self._start, self._end))

    def _named(self, name: str, value: sp.Expr) -> sp.Expr:
        self.definitions[named := self._names(name, *self._arguments)] = value
        return named


def integral_form(
    names: Names, drift: sp.Expr, ends: tuple[sp.Symbol, sp.Symbol], weight: sp.Expr, order: int
) -> NamedForm:
    """Return the coefficients as the integrals that define them. See `_NamingCalculus`."""
    calculus = _NamingCalculus(names, drift, ends, weight)
    found, definitions = coefficients(calculus, order), calculus.definitions
    values = {k: definitions[found[k]] for k in range(order + 1)}
    return NamedForm(calculus.drift, definitions, values, values | calculus.single_integrals())
