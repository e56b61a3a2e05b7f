"""Recognising models whose transition law is known exactly."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from expansions.formulas.algebra import tidy
from expansions.formulas.pieces import branched, switches
from expansions.models.lamperti import power_form
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, x, y


@dataclass(frozen=True)
class AffineLaw:
    """A change of state u = state(x) under which the drift is ``intercept - speed*u``.

    With no `dimension` the noise is ``volatility * dW`` and u is Gaussian. Otherwise it is
    ``volatility * sqrt(u) * dW`` and u is a scaled noncentral χ² of that dimension.
    `inverse` gives x, with the symbol y standing for u.
    """

    state: sp.Expr
    inverse: sp.Expr
    speed: sp.Expr
    intercept: sp.Expr
    volatility: sp.Expr
    dimension: sp.Expr | None


@lru_cache(maxsize=128)
def exact_law(model: Diffusion) -> AffineLaw | None:
    """Return the law of `model`, if it is Gaussian in x or log x, or square-root in x or 1/x."""
    if model.jumps or any(
        switch.has(x) for switch in switches(model.coefficients.drift, model.coefficients.diffusion)
    ):
        return None
    form = power_form(model.coefficients.diffusion)
    if form is None or form.base.has(t, side):
        return None
    base = form.base
    # Each power of the volatility gives the power of the base, the new state u, and the base in u.
    changes = {
        sp.S.Zero: (1, base, y),
        sp.S.One: (0, sp.log(base), sp.exp(y)),
        sp.S.Half: (1, base, y),
        sp.Rational(3, 2): (-1, 1 / base, 1 / y),
    }
    if form.power not in changes or (form.power == 0 and model.floor is not None):
        return None
    unit, state, inverse = changes[form.power]
    variance = form.scale**2 * base ** (2 * form.power)
    drift = model.coefficients.drift * state.diff(x) + variance * state.diff(x, 2) / 2
    terms = form.polynomial(drift, sp.Integer(unit))
    if terms is None or not set(terms) <= {0, 1}:
        return None
    intercept, speed = tidy(terms.get(0, sp.S.Zero)), tidy(-terms.get(1, sp.S.Zero))
    volatility = form.scale * branched(sp.Abs(form.slope, evaluate=form.slope.is_number))
    dimension = None if form.power.is_Integer else tidy(4 * intercept / volatility**2)
    if dimension is not None and (dimension.has(t, side) or dimension == 0):
        return None
    return AffineLaw(state, form.x_where_base_is(inverse), speed, intercept, volatility, dimension)
