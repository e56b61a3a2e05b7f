"""Exact prices as plain numbers."""

from typing import Any

import numpy as np

from expansions.errors import ModelError
from expansions.models.catalogue import ModelLike
from numeric.errors import InputError, announce
from numeric.families.diffusion.result import FitResult
from numeric.pricing.dynamics import Dynamics, Formulas
from numeric.pricing.hull_white import HullWhite
from numeric.pricing.measure import Measure
from numeric.pricing.start import Params, start_of
from numeric.pricing.terms import Options, options_of, together, years_ahead

Priceable = ModelLike | FitResult | HullWhite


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
    """The exact price of a zero-coupon bond that pays 1.

    Parameters
    ----------
    model : Diffusion, str, FitResult or HullWhite
        Gaussian with any α(t), β(t) and σ(t), or CIR, which may be shifted. `price` takes any.
    params : dict
        A value for each parameter. Leave it out with a fit.
    r0 : float or array
        The short rate at `t0`, in the units of the model. For a fit, by default its last value.
    maturity : float or array
        Years from `t0`.
    t0 : float or date, optional
        The model's time on the day of pricing: by default 0, or that of a fit's last observation.
    market_price_of_risk : float
        λ, where the drift that prices is the model's drift minus λ times its volatility; λ√r
        times it for a square-root model. A negative λ raises yields.
    units : {"decimal", "percent"}, optional
        Those of the model and of `r0`. Parameters are decimals by default. A fit needs this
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
    basis, dynamics = basis_of(model, params, r0, t0, market_price_of_risk, units)
    prices, _ = exact_bonds(dynamics, years_ahead(maturity, "maturity"))
    announce(basis.warnings)
    return _plain(prices)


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
    """The exact yield of a zero-coupon bond, continuously compounded.

    Parameters
    ----------
    model, params, r0, maturity, t0, market_price_of_risk, units
        As for `bond_price`.

    Returns
    -------
    float or array
        A decimal, whatever the `units`. At maturity 0 it is the short rate.
    """
    basis, dynamics = basis_of(model, params, r0, t0, market_price_of_risk, units)
    _, yields = exact_bonds(dynamics, years_ahead(maturity, "maturity"))
    announce(basis.warnings)
    return _plain(yields)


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
    """The exact price of a European option on a zero-coupon bond that pays 1.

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
    basis, dynamics = basis_of(model, params, r0, t0, market_price_of_risk, units)
    prices = exact_options(dynamics, options_of(kind, strike, expiry, maturity))
    announce(basis.warnings)
    return _plain(prices)


def basis_of(
    model: Priceable, params: Params, r0: Any, t0: Any, risk: float, units: str | None
) -> tuple[Measure | HullWhite, Dynamics]:
    """What the prices rest on, and the dynamics that it gives."""
    if not isinstance(model, HullWhite):
        measure = Measure.of(start_of(model, params, r0, t0), units, risk)
        return measure, measure.dynamics
    if risk or any(given is not None for given in (params, r0, t0, units)):
        raise InputError(
            "Today's curve sets r0 and the market price of risk, so leave them out. "
            "params, t0 and units belong to hull_white."
        )
    return model, model._dynamics


def exact_bonds(dynamics: Dynamics, maturity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Prices and yields."""
    r0, maturity = together(dynamics.r0, maturity)
    with np.errstate(all="ignore"):
        logs = _formulas(dynamics).log_bond(r0, maturity)
        return _finite(np.exp(logs)), _finite(np.where(maturity > 0, -logs / maturity, r0))


def exact_options(dynamics: Dynamics, options: Options) -> np.ndarray:
    """Prices."""
    together(dynamics.r0, options.strike)
    with np.errstate(all="ignore"):
        return _finite(_formulas(dynamics).option(dynamics.r0, *options))


def _formulas(dynamics: Dynamics) -> Formulas:
    if dynamics.formulas is None:
        raise ModelError(
            "Only Gaussian models and CIR have exact prices. numeric.price and `ratefit price` "
            "give this one by Monte Carlo, with standard errors."
        )
    return dynamics.formulas


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise ModelError(
            "The price overflows, as when a negative speed or a growing volatility is carried "
            "far. Check the parameters, or take a shorter maturity."
        )
    return values


def _plain(values: np.ndarray) -> Any:
    return values if np.ndim(values) else float(values)
