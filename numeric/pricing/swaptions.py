"""Swaptions, caps and floors as plain numbers: their prices and their volatilities."""

from typing import Any

from numeric.errors import announce
from numeric.pricing.bermudans import is_bermudan, value_swaptions
from numeric.pricing.curves.curve import Curve
from numeric.pricing.exact import Priceable
from numeric.pricing.instruments.volatility import Convention
from numeric.pricing.models.start import Params
from numeric.pricing.terms import float_or_array
from numeric.pricing.valuation import value


def swaption_price(
    model: Priceable | Curve,
    params: Params = None,
    *,
    expiry: Any,
    tenor: Any,
    strike: Any = None,
    period: float = 1.0,
    kind: str = "payer",
    exercise: str = "european",
    vol: Any = None,
    quote: str = "black",
    shift: float = 0.0,
    **start: Any,
) -> Any:
    """Return the price of a swaption on a notional of 1: the model's, or that of a quote.

    Parameters
    ----------
    model, params
        Any model of one factor or Gaussian one of several, or its fit, as for `bond_price`. With
        `vol`, a `Curve` is enough.
    expiry, tenor : float or array
        Years until the swap starts, and its length from then.
    strike : float or array, optional
        The fixed rate as a decimal; by default the forward swap rate.
    period : float
        Years between the payments of the fixed leg.
    kind : {"payer", "receiver"}
    exercise : {"european", "bermudan"}
        A Bermudan swaption may also be exercised on each later reset date, into the rest of the
        swap. `bermudan_swaption` states its limits, and gives its error and exercise boundary.
    vol : float or array, optional
        A quoted volatility as a decimal, to price by the market's formula on the model's curve.
    quote : {"black", "normal"}
        The formula of `vol`.
    shift : float
        The shift added to the forward rate and the strike in Black's formula, as a decimal.
    **start
        `r0`, `t0`, `market_price_of_risk` and `units`, as for `bond_price`.

    Returns
    -------
    float or array
        The arguments broadcast together.

    Examples
    --------
    >>> from numeric import hull_white
    >>> model = hull_white(alpha=0.05, sigma=0.01, maturities=[30], zero_rates=[0.04875825])
    >>> round(swaption_price(model, expiry=1, tenor=5), 6)
    0.014981
    """
    terms = {"kind": kind, "expiry": expiry, "tenor": tenor, "strike": strike, "period": period}
    convention = Convention.of(quote, shift)
    if is_bermudan(exercise, quoted=vol is not None):
        early = value_swaptions(model, params, terms, **start)
        announce(early.warnings)
        return early.price
    found = value(model, params, terms, convention, vol, None, **start)
    announce(found.warnings)
    return float_or_array(found.prices)


def cap_price(
    model: Priceable | Curve,
    params: Params = None,
    *,
    maturity: Any,
    strike: Any = None,
    period: float = 0.25,
    kind: str = "cap",
    vol: Any = None,
    quote: str = "black",
    shift: float = 0.0,
    **start: Any,
) -> Any:
    """Return the price of a cap or a floor on a notional of 1: the model's, or that of a quote.

    Parameters
    ----------
    model, params, vol, quote, shift, **start
        As for `swaption_price`. One flat `vol` holds for all caplets.
    maturity : float or array
        Years until the last payment.
    strike : float or array, optional
        A decimal; by default the forward swap rate of the cap's periods.
    period : float
        The length of each caplet in years. The first, whose rate is fixed today, is left out.
    kind : {"cap", "floor"}

    Returns
    -------
    float or array
    """
    terms = {"kind": kind, "maturity": maturity, "strike": strike, "period": period}
    found = value(model, params, terms, Convention.of(quote, shift), vol, None, **start)
    announce(found.warnings)
    return float_or_array(found.prices)


def swaption_vol(
    model: Priceable | Curve,
    params: Params = None,
    *,
    expiry: Any,
    tenor: Any,
    strike: Any = None,
    period: float = 1.0,
    kind: str = "payer",
    price: Any = None,
    quote: str = "black",
    shift: float = 0.0,
    **start: Any,
) -> Any:
    """Return the implied volatility of a swaption, as a decimal.

    Parameters
    ----------
    model, params, expiry, tenor, strike, period, kind, quote, shift, **start
        As for `swaption_price`.
    price : float or array, optional
        The price to invert; by default the model's. With a price, `model` may be a `Curve`.

    Returns
    -------
    float or array
        An array has NaN, with a warning, where no volatility gives the price. A single such
        price is an error.
    """
    terms = {"kind": kind, "expiry": expiry, "tenor": tenor, "strike": strike, "period": period}
    found = value(model, params, terms, Convention.of(quote, shift), None, price, **start)
    vols, missing = found.implied_vols()
    announce([*found.warnings, *missing])
    return float_or_array(vols)


def cap_vol(
    model: Priceable | Curve,
    params: Params = None,
    *,
    maturity: Any,
    strike: Any = None,
    period: float = 0.25,
    kind: str = "cap",
    price: Any = None,
    quote: str = "black",
    shift: float = 0.0,
    **start: Any,
) -> Any:
    """Return the flat implied volatility of a cap or a floor, as a decimal.

    Parameters
    ----------
    model, params, maturity, strike, period, kind, quote, shift, **start
        As for `cap_price`.
    price : float or array, optional
        As for `swaption_vol`.

    Returns
    -------
    float or array
        An array has NaN where no volatility gives the price, as in `swaption_vol`.
    """
    terms = {"kind": kind, "maturity": maturity, "strike": strike, "period": period}
    found = value(model, params, terms, Convention.of(quote, shift), None, price, **start)
    vols, missing = found.implied_vols()
    announce([*found.warnings, *missing])
    return float_or_array(vols)
