"""From the ring's generators back to SymPy expressions that people read."""

from functools import cache

import sympy as sp
from sympy.polys.rings import PolyElement

from expansions import symbols
from expansions.choi.derivation import Derivation
from expansions.choi.rings import RingCalculus
from expansions.errors import ModelError
from expansions.formulas.algebra import derivative
from expansions.formulas.pieces import as_piecewise, tree_size
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x

_MAX_DERIVATIVE_SIZE = 30_000


class TooLongError(ModelError):
    """An expression is too long to write out in the model's own functions."""

    def __init__(self) -> None:
        super().__init__("Written out, this is too long. Use the compact form or a lower order.")


class CoefficientNotation:
    """Names for one model's expansion. A name that a parameter has taken gains an underscore."""

    def __init__(self, model: Diffusion, how: Derivation, calculus: RingCalculus) -> None:
        self._model, self._how, self._calculus = model, how, calculus
        self.y, self.y0, self.x0, self.t0 = map(self._symbol, ["y", "y0", "x0", "t0"])
        self._jet = cache(self._derive_jet)

    def expression(self, polynomial: PolyElement, compact: bool, when: sp.Expr = t) -> sp.Expr:
        """`polynomial` in y, y0 and t, with branches chosen by the time `when`."""
        values = [self.y - self.y0]
        if self._how.form == "laurent":
            values = [self.y, self.y0, sp.log(self.y / self.y0)]
        keys = [*[None] * len(values), *self._calculus.jets]

        @cache
        def power(index: int, exponent: int) -> sp.Expr:
            if (key := keys[index]) is None:
                return values[index] ** exponent
            jet = self._jet(*key, compact)
            if self._how.form == "series" and not compact:
                jet = jet.xreplace({x: self._start()})
            return self.shown(jet, when) ** exponent

        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(c.numerator, c.denominator),
                    *(power(i, e) for i, e in enumerate(m) if e),
                )
                for m, c in polynomial.items()
            )
        )

    def shown(self, expression: sp.Expr, when: sp.Expr = t) -> sp.Expr:
        """`expression` with Piecewise for its branches and public names for y and y0."""
        return as_piecewise(expression, when).xreplace({symbols.y: self.y, symbols.y0: self.y0})

    def unit_drift(self, compact: bool) -> sp.Expr:
        """The drift of y: in y for a closed form, else in x."""
        if self._how.form == "series":
            return self.shown(self._how.transform.drift)
        powers = self._named_powers() if compact else self._how.powers
        return self.shown(sp.Add(*(c * self.y**n for n, c in powers.items())))

    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """What the names in a compact closed form stand for."""
        if self._how.form == "series":
            return {}
        signed = (
            (named.as_coeff_Mul(), self._how.powers[n]) for n, named in self._named_powers().items()
        )
        return {name: self.shown(sign * value) for (sign, name), value in signed}

    def _named_powers(self) -> dict[int, sp.Expr]:
        def name(n: int) -> str:
            return "ab"[n] if self._how.linear else f"c{n}".replace("-", "_")

        return {
            n: (-1 if self._how.linear and n else 1) * self._named(name(n), value.has(t))
            for n, value in self._how.powers.items()
        }

    def _derive_jet(self, n: int, j: int, compact: bool) -> sp.Expr:
        how = self._how
        if how.form != "series":
            if j:
                return _bounded(derivative(self._jet(n, j - 1, compact), t))
            return how.weights(self._named_powers() if compact else None)[n]
        if compact:
            named = self._named(f"m{n}", how.transform.drift.has(t))
            return sp.Derivative(named, (t, j)) if j else named
        if not (n or j):
            return how.transform.drift
        # In x, ∂/∂y is σ ∂/∂x, and ∂/∂t at fixed y is ∂/∂t - σ (∂γ/∂t) ∂/∂x.
        sigma, gamma = self._model.coefficients.diffusion, how.transform.gamma
        lower = self._jet(n, j - 1, False) if j else self._jet(n - 1, 0, False)
        rate = sigma / n if not j else -sigma * (0 if gamma is None else gamma.diff(t))
        along_x = (rate * term for term in sp.Add.make_args(derivative(lower, x)))
        return _bounded(sp.Add(*along_x, derivative(lower, t) if j else 0))

    def _start(self) -> sp.Expr:
        """The state that y0 stands for at time t."""
        inverse = self._how.transform.inverse
        return self.x0 if inverse is None else inverse.xreplace({symbols.y: symbols.y0})

    def _named(self, name: str, varies: bool) -> sp.Expr:
        symbol = self._symbol(name)
        return sp.Function(symbol.name)(t) if varies else symbol

    def _symbol(self, name: str) -> sp.Symbol:
        while name in (*self._model.parameters, *self._model.undefined):
            name += "_"
        return sp.Symbol(name)


def _bounded(expression: sp.Expr) -> sp.Expr:
    if tree_size(expression) > _MAX_DERIVATIVE_SIZE:
        raise TooLongError
    return expression
