"""The Lamperti transform y = γ(x, t), which gives a diffusion unit volatility.

γ comes from a short table, since `sympy.integrate` may never return. Where the table has
nothing and the volatility is free of t, γ is left to quadrature. Otherwise the model is expanded
with no transform to unit volatility, as a vector model of one state.
"""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from expansions.errors import ModelError
from expansions.formulas.algebra import monomials, tidy
from expansions.formulas.pieces import switches
from expansions.formulas.special import exprel, logrel
from expansions.models.scalar import Diffusion
from expansions.symbols import along, t, t0, x, x0, y

_OTHERWISE = ', or use `method="numerical"`'


@dataclass(frozen=True)
class PowerForm:
    """A volatility ``scale * base**power``, with `base` linear in x."""

    scale: sp.Expr
    base: sp.Expr
    power: sp.Expr

    @property
    def slope(self) -> sp.Expr:
        return self.base.diff(x)

    def x_where_base_is(self, value: sp.Expr) -> sp.Expr:
        return (value - self.base.xreplace({x: 0})) / self.slope

    def in_powers_of_base(self, expression: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
        """Return the coefficient of each power of the base, if `expression` is a sum of them."""
        base = sp.Dummy(positive=True)
        return monomials(self._in_terms_of(base, expression), base)

    def _in_terms_of(self, base: sp.Symbol, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({self.base: base}).xreplace({x: self.x_where_base_is(base)})

    def in_base_and_logarithm(
        self, expression: sp.Expr, base: sp.Symbol, logarithm: sp.Symbol
    ) -> sp.Expr:
        """Rewrite `expression` with symbols for the base and for its logarithm in place of x."""
        expression = self._in_terms_of(base, expression)
        logs = {log: _split_log(log, base, logarithm) for log in expression.atoms(sp.log)}
        return expression.xreplace(logs)

    def polynomial(self, expression: sp.Expr, unit: sp.Expr) -> dict[int, sp.Expr] | None:
        """Write `expression` in whole powers of ``base**unit``, or of log(base) if `unit` is 0."""
        base, logarithm = sp.Dummy(positive=True), sp.Dummy()
        if unit != 0:
            expression = self._in_terms_of(base, expression)
        else:
            terms = _nonzero(
                monomials(self.in_base_and_logarithm(expression, base, logarithm), base)
            )
            if terms is None or not set(terms) <= {0}:
                return None
            expression, base, unit = terms.get(sp.S.Zero, sp.S.Zero), logarithm, sp.S.One
        terms = _nonzero(monomials(expression, base))
        if terms is None:
            return None
        whole = {_ratio(exponent, unit): coefficient for exponent, coefficient in terms.items()}
        if len(whole) < len(terms) or not all(n.is_Integer for n in whole):
            return None
        return {int(n): coefficient for n, coefficient in whole.items()}


@dataclass(frozen=True)
class Lamperti:
    """The transform of one model.

    `gamma` is in x and t, and `inverse` in y and t; both are None where quadrature is needed.
    `drift` is the drift of y, written in x. `powers` holds it in whole powers of y, or None.
    """

    gamma: sp.Expr | None
    inverse: sp.Expr | None
    drift: sp.Expr
    powers: dict[int, sp.Expr] | None
    form: PowerForm | None

    @property
    def exists(self) -> bool:
        """Whether the transform was found, in closed form or as a quadrature."""
        return self.drift is not sp.nan

    def segment(self) -> tuple[sp.Expr, sp.Expr]:
        """Return the move y - y0, and the state at time t a share `along` of the way from y0."""
        assert self.gamma is not None and self.inverse is not None
        start = {x: x0, t: t0}
        form = self.form
        if form is None or form.power in (0, 1):
            move = self.gamma - self.gamma.xreplace(start)
            return move, self.inverse.xreplace({y: self.gamma - (1 - along) * move})
        # γ grows without bound as the power nears 1, so work with (y0/y - 1)/(1 - power).
        unit, scale = 1 - form.power, form.scale * form.slope
        log_ratio = sp.log(form.base.xreplace(start) / form.base)
        log_ratio += sp.log(scale / scale.xreplace(start)) / unit
        change = log_ratio * exprel(unit * log_ratio)
        part = (1 - along) * change
        base = form.base * sp.exp(part * logrel(unit * part))
        return -change * form.base**unit / scale, form.x_where_base_is(base)


@lru_cache(maxsize=128)
def lamperti(model: Diffusion) -> Lamperti:
    """Return the Lamperti transform of `model`, with its unit drift.

    References
    ----------
    S. Rujivan, "Parameter Estimation of the Extended Vasiček Model", equations 9 and 11.
    """
    sigma = model.coefficients.diffusion
    if any(switch.has(x) for switch in switches(model.coefficients.drift, sigma)):
        raise ModelError(
            "The expansion needs a drift and a diffusion that are smooth in x, and these have a "
            f"kink or a break in x. Write smooth ones{'' if model.undefined else _OTHERWISE}."
        )
    form = power_form(sigma)
    gamma, inverse = _of_power(form) if form else _from_table(sigma)
    if gamma is None and sigma.has(t):
        return Lamperti(None, None, sp.nan, None, None)
    sigma = form.scale * form.base**form.power if form else sigma
    drift = (
        model.coefficients.drift / sigma
        - sigma.diff(x) / 2
        + (0 if gamma is None else gamma.diff(t))
    )
    return Lamperti(gamma, inverse, drift, _powers_of_y(drift, form) if form else None, form)


def power_form(sigma: sp.Expr) -> PowerForm | None:
    """Return `sigma` as a power of something linear in x, if it is one."""
    sums = (part for part in sp.preorder_traversal(sigma) if part.is_Add)
    lines = (part for part in sums if set(monomials(part, x) or ()) == {0, 1})
    for base in (x, *lines):
        variable = sp.Dummy(positive=True)
        terms = monomials(sigma.xreplace({base: variable}), variable)
        if terms is not None and len(terms) == 1:
            ((power, scale),) = terms.items()
            if not scale.has(x) and not power.has(x, t):
                return PowerForm(scale, base, power)
    return None


def _of_power(form: PowerForm) -> tuple[sp.Expr, sp.Expr]:
    scale, unit = form.scale * form.slope, 1 - form.power
    if unit == 0:
        return sp.log(form.base) / scale, form.x_where_base_is(sp.exp(scale * y))
    root = sp.Pow(scale * unit * y, 1 / unit, evaluate=(1 / unit).is_Integer)
    return form.base**unit / (scale * unit), form.x_where_base_is(root)


def _from_table(sigma: sp.Expr) -> tuple[sp.Expr, sp.Expr] | tuple[None, None]:
    scale, shape = sigma.as_independent(x, as_Add=False)
    if isinstance(shape, sp.exp) and not (rate := shape.exp.diff(x)).has(x):
        at_zero = sigma.xreplace({x: 0})
        return -1 / (rate * sigma), -sp.log(-rate * at_zero * y) / rate
    terms = monomials(shape**2, x)
    if terms is not None and set(terms) <= {0, 1, 2} and all(c.is_number for c in terms.values()):
        c, b, a = (terms.get(sp.Integer(n), sp.S.Zero) for n in range(3))
        if a != 0 and (spread := 4 * a * c - b**2) != 0 and (a > 0) == (spread > 0):
            arc, wave = (sp.asinh, sp.sinh) if a > 0 else (sp.asin, sp.sin)
            rate, centre = scale * sp.sqrt(abs(a)), -b / (2 * a)
            radius = sp.sqrt(abs(spread)) / (2 * abs(a))
            return arc((x - centre) / radius) / rate, centre + radius * wave(rate * y)
    return None, None


def _powers_of_y(drift: sp.Expr, form: PowerForm) -> dict[int, sp.Expr] | None:
    unit = 1 - form.power
    terms = form.polynomial(drift, unit)
    per_y = form.scale * form.slope * (unit if unit != 0 else 1)
    return terms and {
        n: tidy(sp.Add(*(term * per_y**n for term in sp.Add.make_args(coefficient))))
        for n, coefficient in sorted(terms.items())
    }


def _nonzero(terms: dict[sp.Expr, sp.Expr] | None) -> dict[sp.Expr, sp.Expr] | None:
    return terms and {exponent: c for exponent, c in terms.items() if tidy(c) != 0}


def _ratio(exponent: sp.Expr, unit: sp.Expr) -> sp.Expr:
    for n in range(-6, 7):
        if exponent == n * unit or exponent - n * unit == 0:
            return sp.Integer(n)
    return exponent / unit


def _split_log(log: sp.Expr, base: sp.Symbol, logarithm: sp.Symbol) -> sp.Expr:
    terms = monomials(log.args[0], base)
    if terms is None or len(terms) != 1:
        return log
    ((exponent, coefficient),) = terms.items()
    return exponent * logarithm + sp.log(coefficient)
