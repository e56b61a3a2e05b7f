"""From the ring's generators back to SymPy expressions that people read."""

from functools import cache

import sympy as sp

from expansions import symbols
from expansions.choi.derivation import Derivation, taylor_coefficient
from expansions.choi.rings import Polynomial, RingCalculus, terms
from expansions.errors import ModelError
from expansions.formulas.algebra import derivative
from expansions.formulas.pieces import as_piecewise, tree_size
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x

_MAX_DERIVATIVE_SIZE = 30_000
#: The bound variable of a partial derivative in the state.
_STATE = sp.Dummy("x")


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
        self.generator = cache(self._generator)

    def expression(self, polynomial: Polynomial, compact: bool, when: sp.Expr = t) -> sp.Expr:
        """`polynomial` in y, y0 and t, with branches chosen by the time `when`."""
        power = cache(lambda index, exponent: self.generator(index, compact, when) ** exponent)
        return sp.Add(
            *(
                sp.Mul(sp.Rational(p, q), *(power(*each) for each in powers))
                for p, q, powers in terms(polynomial)
            )
        )

    def without_zeros(self, polynomial: Polynomial, compact: bool) -> Polynomial:
        """`polynomial` without the terms that vanish in this model, as β''(t) does in a trend."""
        used = (i for i, degree in enumerate(polynomial.degrees()) if degree > 0)
        zeros = {i: 0 for i in used if self.generator(i, compact, t) == 0}
        return polynomial.subs(zeros) if zeros else polynomial

    def _generator(self, index: int, compact: bool, when: sp.Expr) -> sp.Expr:
        """What a generator of the ring stands for."""
        variables = [self.y - self.y0]
        if self._how.form == "laurent":
            variables = [self.y, self.y0, sp.log(self.y / self.y0), 1 / self.y, 1 / self.y0]
        if index < len(variables):
            return variables[index]
        jet = self._jet(*list(self._calculus.jets)[index - len(variables)], compact)
        return self.shown(self._at_start(jet), when)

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
        """∂^j/∂t^j of coefficient n: in y0 where the drift is a sum of powers of y, else in x."""
        how = self._how
        if how.form == "series" and compact:
            named = self._named(f"m{n}", how.transform.drift.has(t))
            return sp.Derivative(named, (t, j)) if j else named
        if how.transform.powers is not None:
            if j:
                return _bounded(derivative(self._jet(n, j - 1, compact), t))
            if how.form == "series":
                return taylor_coefficient(how.powers, n)
            return how.weights(self._named_powers() if compact else None)[n]
        if not (n or j):
            return how.transform.drift
        # In x, ∂/∂y is σ ∂/∂x, and ∂/∂t at fixed y is ∂/∂t - σ (∂γ/∂t) ∂/∂x.
        sigma, gamma = self._model.coefficients.diffusion, how.transform.gamma
        lower = self._jet(n, j - 1, False) if j else self._jet(n - 1, 0, False)
        rate = sigma / n if not j else -sigma * (0 if gamma is None else gamma.diff(t))
        along_x = (rate * term for term in sp.Add.make_args(derivative(lower, x)))
        return _bounded(sp.Add(*along_x, derivative(lower, t) if j else 0))

    def _at_start(self, jet: sp.Expr) -> sp.Expr:
        """`jet` at the state that y0 stands for at time t."""
        inverse = self._how.transform.inverse
        start = self.x0 if inverse is None else inverse.xreplace({symbols.y: self.y0})
        if start.is_Symbol:
            return jet.xreplace({x: start})
        # A partial derivative is taken before the state is put in, since that may hold t.
        partials = {
            d: sp.Subs(d.xreplace({x: _STATE}), _STATE, start)
            for d in jet.atoms(sp.Derivative)
            if d.has(x)
        }
        return jet.xreplace(partials | {x: start})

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
