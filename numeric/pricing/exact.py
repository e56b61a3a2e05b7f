"""The prices of bonds and of their options as plain numbers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from expansions.models.catalogue import ModelLike
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.estimation.result import EstimationResult
from numeric.filters.ahead import last_state_of
from numeric.pricing.engines.base import Engine, Priced, accuracy_warnings, require_finite
from numeric.pricing.engines.choice import pde_of
from numeric.pricing.instruments.bond_options import Options, options_of
from numeric.pricing.models.basis import Basis, HasBasis
from numeric.pricing.models.dynamics import Dynamics
from numeric.pricing.models.formula_basis import filtered_basis
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.start import Params, start_of
from numeric.pricing.terms import float_or_array, together, years_ahead

Priceable = ModelLike | EstimationResult | HasBasis

#: No market has seen a yield near this one, so a lower yield gets a warning.
_LOWEST_YIELD = -0.05
#: Each short rate needs its own solution of the pricing equation, and so many take a minute.
_MOST_RATES = 1000


def bond_price(
    model: Priceable,
    params: Params = None,
    *,
    r0: Any = None,
    maturity: Any,
    t0: Any = None,
    market_price_of_risk: float = 0.0,
    units: str | None = None,
) -> Any:
    """Return the price of a zero-coupon bond that pays 1.

    It is exact for a Gaussian model and for CIR. Any other model of one factor solves the pricing
    equation to 1e-6, and warns if it cannot.

    Parameters
    ----------
    model : Diffusion, str, CurveModel, or the result of `fit`, `fit_yields` or `calibrate`
        The fit of a `StateSpace` starts from its last filtered state, and its rate is its first
        column without the noise.
    params : dict
        A value for each parameter. Leave it out with a fit.
    r0 : float or array
        The short rate at `t0`, in the units of the model. For a fit, by default its last value.
    maturity : float or array
        Years from `t0`.
    t0 : float or date, optional
        The model's time on the day of pricing: by default 0, or that of a fit's last observation.
        For a `HullWhite` it counts years from today, and needs the short rate `r0` of that day.
    market_price_of_risk : float
        λ, where the drift that prices is the model's drift minus λ times its volatility; λ√r
        times it for a square-root model. A negative λ raises yields.
    units : {"decimal", "percent"}, optional
        The units of the model and of `r0`. Parameters are decimals by default. A fit needs this
        unless its data was read with ``percent=True``.

    Returns
    -------
    float or array
        The arguments broadcast together.

    Examples
    --------
    >>> params = {"alpha": 0.1, "beta": 0.05, "sigma": 0.01}
    >>> round(bond_price("vasicek", params, r0=0.05, maturity=5), 6)
    0.779936
    """
    basis = basis_of(model, params, r0, t0, market_price_of_risk, units)
    terms = years_ahead(maturity, "maturity")
    (prices, errors), yields = bonds_of(basis.dynamics, terms)
    announce(_bond_warnings(basis, terms, yields, errors))
    return float_or_array(prices)


def bond_yield(
    model: Priceable,
    params: Params = None,
    *,
    r0: Any = None,
    maturity: Any,
    t0: Any = None,
    market_price_of_risk: float = 0.0,
    units: str | None = None,
) -> Any:
    """Return the yield of a zero-coupon bond, continuously compounded.

    Parameters
    ----------
    model, params, r0, maturity, t0, market_price_of_risk, units
        As for `bond_price`.

    Returns
    -------
    float or array
        A decimal, whatever the `units`. At maturity 0 it is the short rate.
    """
    basis = basis_of(model, params, r0, t0, market_price_of_risk, units)
    terms = years_ahead(maturity, "maturity")
    (_, errors), yields = bonds_of(basis.dynamics, terms)
    announce(_bond_warnings(basis, terms, yields, errors))
    return float_or_array(yields)


def bond_option_price(
    model: Priceable,
    params: Params = None,
    *,
    r0: Any = None,
    kind: str = "call",
    strike: Any,
    expiry: Any,
    maturity: Any,
    t0: Any = None,
    market_price_of_risk: float = 0.0,
    units: str | None = None,
) -> Any:
    """Return the price of a European option on a zero-coupon bond that pays 1.

    Parameters
    ----------
    model, params, r0, t0, market_price_of_risk, units
        As for `bond_price`.
    kind : {"call", "put"}
    strike : float or array
    expiry, maturity : float or array
        Years from `t0` until the option expires, and until the bond pays.

    Returns
    -------
    float or array
        The arguments broadcast together.
    """
    basis = basis_of(model, params, r0, t0, market_price_of_risk, units)
    options = options_of(kind, strike, expiry, maturity)
    prices, errors = options_under(basis.dynamics, options)
    announce([*basis.warnings_to(options.maturity.max()), *accuracy_warnings(errors)])
    return float_or_array(prices)


def basis_of(
    model: Priceable,
    params: Params,
    r0: Any = None,
    t0: Any = None,
    market_price_of_risk: float = 0.0,
    units: str | None = None,
) -> Basis:
    """Return the pricing basis of a model, a fit or a result that has its own."""
    if not isinstance(model, HasBasis):
        if last_state_of(model):
            start = start_of(model, params, r0, t0, vector=True)
            return filtered_basis(start, units, market_price_of_risk)
        return Measure.of(start_of(model, params, r0, t0), units, market_price_of_risk)
    if market_price_of_risk or params is not None or units is not None:
        raise InputError(
            "Today's curve sets the market price of risk, and the model holds its parameters and "
            "units. Leave out `market_price_of_risk`, `params` and `units`."
        )
    basis = model.pricing_basis()
    return basis if r0 is None and t0 is None else basis.later(t0, r0)


def bonds_of(
    dynamics: Dynamics, maturity: np.ndarray, by_pde: bool = False
) -> tuple[Priced, np.ndarray]:
    """Return the prices of zero-coupon bonds, and their yields."""
    r0, maturity = together(dynamics.r0, maturity)
    with np.errstate(all="ignore"):
        if dynamics.formulas and not by_pde:
            logs = dynamics.formulas.log_bond(r0, maturity)
            found = Priced.exactly(np.exp(logs))
        else:
            found = _by_rate(dynamics, r0, lambda engine, at: engine.bonds(maturity[at]))
            logs = np.log(found.values)
        require_finite(found.values)
        return found, require_finite(np.where(maturity > 0, -logs / maturity, r0))


def options_under(dynamics: Dynamics, options: Options, by_pde: bool = False) -> Priced:
    """Return the prices of options on bonds."""
    r0, *terms = together(dynamics.r0, *options[1:])

    def price(engine: Engine, at: np.ndarray) -> Priced:
        return engine.bond_options(Options(options.sign, *(term[at] for term in terms)))

    with np.errstate(all="ignore"):
        if dynamics.formulas and not by_pde:
            found = Priced.exactly(dynamics.formulas.option(dynamics.r0, *options))
        else:
            found = _by_rate(dynamics, r0, price)
    require_finite(found.values)
    return found


def yield_warnings(terms: np.ndarray, yields: np.ndarray) -> list[RatefitWarning]:
    """Warn of a yield far below any that a market has seen."""
    lowest = yields.argmin()
    if yields.flat[lowest] >= _LOWEST_YIELD:
        return []
    term = np.broadcast_to(terms, yields.shape).flat[lowest]
    message = (
        f"The yield at {term:g} years is {yields.flat[lowest]:.1%}, since a trend or the variance "
        "runs away. Take shorter maturities, a model that reverts, or today's curve."
    )
    return [PricingWarning(message, "runaway-yield")]


def _bond_warnings(
    basis: Basis, terms: np.ndarray, yields: np.ndarray, errors: np.ndarray
) -> list[RatefitWarning]:
    doubts = [*basis.warnings_to(terms.max()), *yield_warnings(terms, yields)]
    return doubts + accuracy_warnings(errors)


def _by_rate(
    dynamics: Dynamics, r0: np.ndarray, price: Callable[[Engine, np.ndarray], Priced]
) -> Priced:
    """Solve the pricing equation from each distinct `r0`, for the entries that have it."""
    if len(rates := np.unique(r0)) > _MOST_RATES:
        raise InputError(
            f"This model has no exact prices, so it takes at most {_MOST_RATES:,} values of `r0`."
        )
    found = Priced(np.empty(r0.shape), np.empty(r0.shape))
    for rate in rates:
        at = r0 == rate
        found.values[at], found.errors[at] = price(pde_of(replace(dynamics, r0=np.array(rate))), at)
    return found
