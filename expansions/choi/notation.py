"""A scalar model's coefficients as SymPy expressions: written out, or in short names."""

from collections.abc import Callable
from functools import cache, cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from expansions import symbols
from expansions.choi.closed_forms import ClosedForm, closed_form
from expansions.choi.derivation import Derivation, taylor_coefficient
from expansions.choi.integrals import integral_form
from expansions.choi.names import NamedForm, Names, bounded, expander
from expansions.choi.rings import Polynomial, RingCalculus, terms
from expansions.formulas.algebra import derivative
from expansions.formulas.pieces import as_piecewise
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x

#: The bound variable of a partial derivative in the state.
_STATE = sp.Dummy("x")


class CoefficientNotation:
    """The names and the expressions of one model's expansion.

    A coefficient comes from the `named` form where that has it, and else from its polynomial in
    the generators of the ring.
    """

    def __init__(
        self, model: Diffusion, how: Derivation, calculus: RingCalculus, names: Names | None = None
    ) -> None:
        self.model, self.how, self.calculus = model, how, calculus
        self.names = names or Names((*model.parameters, *model.undefined))
        self.y, self.y0, self.x0, self.t0, self.z = map(self.names, ["y", "y0", "x0", "t0", "z"])
        self.polynomials: dict[int, Polynomial] = dict(calculus.coefficients)
        self._jet = cache(self._derive_jet)
        self.generator = cache(self._generator)

    @cached_property
    def named(self) -> NamedForm | None:
        """The closed forms or the integrals that stand in for a series, if there are any."""
        transform, sigma = self.how.transform, self.model.coefficients.diffusion
        if self.how.form != "series":
            return None
        if not any(use.has(x) for use in transform.drift.atoms(AppliedUndef)):
            return closed_form(transform, sigma, self.calculus.order, self.names)
        if transform.inverse is None:
            drift, ends, weight = transform.drift, (self.x0, x), 1 / sigma
        else:
            drift, ends, weight = self.at(transform.drift, self.y), (self.y0, self.y), sp.S.One
        return integral_form(self.names, drift, ends, weight, self.calculus.order)

    @cached_property
    def written_out(self) -> Callable[[sp.Expr], sp.Expr]:
        """The function that replaces the names of the `named` form by their definitions."""
        return expander(self.named.definitions if self.named else {})

    def is_named(self, k: int) -> bool:
        """Say whether C^(k) comes from the `named` form."""
        return self.named is not None and k in self.named.coefficients

    def is_series(self, k: int) -> bool:
        """Say whether C^(k) is a truncated series in y - y0."""
        return self.how.form == "series" and k >= 0 and not self.is_named(k)

    def coefficient(self, k: int, compact: bool, when: sp.Expr = t) -> sp.Expr:
        """Return C^(k) in y, y0 and t, with branches chosen by the time `when`."""
        if k == -1:
            return -((self.y - self.y0) ** 2) / 2
        if self.named is None or not self.is_named(k):
            return self.expression(self.polynomials[k], compact, when)
        named = self.named
        value = (
            named.coefficients[k] if compact else bounded(self.written_out(named.to_write_out[k]))
        )
        return self.shown(value, when).xreplace({self.z: self.y - self.y0})

    def expression(self, polynomial: Polynomial, compact: bool, when: sp.Expr = t) -> sp.Expr:
        """Return `polynomial` in y, y0 and t, collected in the powers of its variables."""
        power = cache(lambda index, exponent: self.generator(index, compact, when) ** exponent)
        groups: dict[tuple, list[sp.Expr]] = {}
        for p, q, powers in terms(polynomial):
            count = sum(index < len(self.calculus.variables) for index, _ in powers)
            term = sp.Mul(sp.Rational(p, q), *(power(*each) for each in powers[count:]))
            groups.setdefault(tuple(powers[:count]), []).append(term)
        return sp.Add(
            *(sp.Mul(sp.Add(*parts), *(power(*p) for p in key)) for key, parts in groups.items())
        )

    def shown(self, expression: sp.Expr, when: sp.Expr = t) -> sp.Expr:
        """Return `expression` with Piecewise for its branches and public names for y and y0."""
        return as_piecewise(expression, when).xreplace({symbols.y: self.y, symbols.y0: self.y0})

    def transform(self, state: sp.Symbol = x, time: sp.Symbol = t) -> sp.Expr:
        """Return γ(state, time), as an unevaluated integral where it has no closed form."""
        gamma = self.how.transform.gamma
        point = {x: state, t: time}
        if gamma is None:
            return sp.Integral(1 / self.model.diffusion.xreplace(point), state)
        return self.shown(gamma).xreplace(point)

    def move(self, when: sp.Expr = t) -> sp.Expr:
        """Return y - y0 as an integral over the state, for a transform with no closed form."""
        state = self.names("w")
        slope = self.shown(1 / self.model.coefficients.diffusion, when).xreplace({x: state})
        return sp.Integral(slope, (state, self.x0, x))

    def unit_drift(self, compact: bool) -> sp.Expr:
        """Return the drift of y: in y for a closed form, and else in x."""
        if isinstance(self.named, ClosedForm):
            drift = self.named.definitions[self.named.drift]
            return self.shown(drift if compact else self.written_out(drift))
        if self.how.form == "series":
            return self.shown(self.how.transform.drift)
        powers = self._named_powers() if compact else self.how.powers
        return self.shown(sp.Add(*(c * self.y**n for n, c in powers.items())))

    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """Return what the names in the compact form stand for, each in terms of earlier ones."""
        if self.how.form == "series":
            named = self.named.definitions if self.named else {}
            return {name: self.shown(value) for name, value in named.items()}
        signed = (
            (named.as_coeff_Mul(), self.how.powers[n]) for n, named in self._named_powers().items()
        )
        return {name: self.shown(sign * value) for (sign, name), value in signed}

    def taylor_names(self) -> dict[sp.Expr, int]:
        """Return the names of the drift's Taylor coefficients, with their generators."""
        jets = enumerate(self.calculus.jets, len(self.calculus.variables))
        series = self.is_series(self.calculus.order)
        return {self.generator(i, True, t): i for i, (_, j) in jets if series and not j}

    def _generator(self, index: int, compact: bool, when: sp.Expr) -> sp.Expr:
        """Return the expression that a generator of the ring stands for."""
        variables = [self.y - self.y0]
        if self.how.form == "laurent":
            variables = [self.y, self.y0, sp.log(self.y / self.y0), 1 / self.y, 1 / self.y0]
        if index < len(variables):
            return variables[index]
        jet = self._jet(*list(self.calculus.jets)[index - len(variables)], compact)
        return self.shown(self.at(jet, self.y0), when)

    def _named_powers(self) -> dict[int, sp.Expr]:
        def name(n: int) -> str:
            return "ab"[n] if self.how.linear else f"c{n}".replace("-", "_")

        return {
            n: (-1 if self.how.linear and n else 1) * self.names(name(n), *[t] * value.has(t))
            for n, value in self.how.powers.items()
        }

    def _derive_jet(self, n: int, j: int, compact: bool) -> sp.Expr:
        """Return ∂^j/∂t^j of coefficient n: in y0 for a drift of whole powers of y, else in x."""
        how = self.how
        if how.form == "series" and compact:
            named = self.names(f"m{n}", *[t] * how.transform.drift.has(t))
            return sp.Derivative(named, (t, j)) if j else named
        if how.transform.powers is not None:
            if j:
                return bounded(derivative(self._jet(n, j - 1, compact), t))
            if how.form == "series":
                return taylor_coefficient(how.powers, n)
            return how.weights(self._named_powers() if compact else None)[n]
        if not (n or j):
            return how.transform.drift
        # In x, ∂/∂y is σ ∂/∂x, and ∂/∂t at fixed y is ∂/∂t - σ (∂γ/∂t) ∂/∂x.
        sigma, gamma = self.model.coefficients.diffusion, how.transform.gamma
        lower = self._jet(n, j - 1, False) if j else self._jet(n - 1, 0, False)
        rate = sigma / n if not j else -sigma * (0 if gamma is None else gamma.diff(t))
        along_x = (rate * term for term in sp.Add.make_args(derivative(lower, x)))
        return bounded(sp.Add(*along_x, derivative(lower, t) if j else 0))

    def at(self, formula: sp.Expr, y: sp.Symbol) -> sp.Expr:
        """Return `formula` at the state that `y` stands for at time t, or else at x0."""
        inverse = self.how.transform.inverse
        state = self.x0 if inverse is None else inverse.xreplace({symbols.y: y})
        if state.is_Symbol:
            return formula.xreplace({x: state})
        # A partial derivative is taken before the state is put in, since the state may hold t.
        partials = {
            d: sp.Subs(d.xreplace({x: _STATE}), _STATE, state)
            for d in formula.atoms(sp.Derivative)
            if d.has(x)
        }
        logarithm = {sp.log(x): state.exp} if isinstance(state, sp.exp) else {}
        return formula.xreplace(partials | logarithm | {x: state})
