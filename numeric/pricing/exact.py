"""Exact prices as plain numbers."""

from typing import Any

import numpy as np

from expansions.errors import ModelError
from expansions.models.catalogue import ModelLike
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.estimation.result import EstimationResult
from numeric.pricing.instruments.bond_options import Options, options_of
from numeric.pricing.models.basis import Basis, HasBasis
from numeric.pricing.models.dynamics import Dynamics, Formulas
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.start import Params, start_of
from numeric.pricing.terms import float_or_array, together, years_ahead

Priceable = ModelLike | EstimationResult | HasBasis

#: No market has seen a yield near this one, so a lower yield gets a warning.
_LOWEST_YIELD = -0.05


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
    """Return the exact price of a zero-coupon bond that pays 1.

    Parameters
    ----------
    model : Diffusion, str, HullWhite, or the result of `fit`, `fit_yields` or `calibrate`
        Gaussian with any α(t), β(t) and σ(t), or CIR, which may be shifted. `price` takes any.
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
    prices, yields = exact_bonds(basis.dynamics, terms)
    announce([*basis.warnings_to(terms.max()), *yield_warnings(terms, yields)])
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
    """Return the exact yield of a zero-coupon bond, continuously compounded.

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
    _, yields = exact_bonds(basis.dynamics, terms)
    announce([*basis.warnings_to(terms.max()), *yield_warnings(terms, yields)])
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
    """Return the exact price of a European option on a zero-coupon bond that pays 1.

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
    prices = exact_options(basis.dynamics, options)
    announce(basis.warnings_to(options.maturity.max()))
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
        return Measure.of(start_of(model, params, r0, t0), units, market_price_of_risk)
    if market_price_of_risk or params is not None or units is not None:
        raise InputError(
            "Today's curve sets the market price of risk, and the model holds its parameters and "
            "units. Leave out `market_price_of_risk`, `params` and `units`."
        )
    basis = model.pricing_basis()
    return basis if r0 is None and t0 is None else basis.later(t0, r0)


def exact_bonds(dynamics: Dynamics, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact prices and yields of zero-coupon bonds."""
    r0, maturity = together(dynamics.r0, maturity)
    with np.errstate(all="ignore"):
        logs = _formulas(dynamics).log_bond(r0, maturity)
        return require_finite(np.exp(logs)), require_finite(
            np.where(maturity > 0, -logs / maturity, r0)
        )


def exact_options(dynamics: Dynamics, options: Options) -> np.ndarray:
    """Return the exact prices of options on bonds."""
    together(dynamics.r0, options.strike)
    with np.errstate(all="ignore"):
        return require_finite(_formulas(dynamics).option(dynamics.r0, *options))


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


def _formulas(dynamics: Dynamics) -> Formulas:
    if dynamics.formulas is None:
        raise ModelError(
            "Only Gaussian models and CIR have exact prices, and only without jumps. numeric.price "
            "and `ratefit price` give this one by Monte Carlo, with standard errors."
        )
    return dynamics.formulas


def require_finite(values: np.ndarray) -> np.ndarray:
    """Return `values`, or raise an error if one has overflowed."""
    if not np.isfinite(values).all():
        raise ModelError(
            "The price overflows, as when a negative speed or a growing volatility is carried "
            "far. Check the parameters, or take a shorter maturity."
        )
    return values
