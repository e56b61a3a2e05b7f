"""`zero_curve`: today's curve from zero rates, par yields or discount factors."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd

from numeric.checks import finite_numbers
from numeric.data.maturities import maturity_of
from numeric.data.par_yields import PAR_HEADING, zero_rates_from_par
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.pricing.curve import Curve
from numeric.pricing.curve_files import Points, read_points
from numeric.pricing.terms import MAX_YEARS
from numeric.pricing.units import how_to_state, scale_of, size_warnings

_QUOTES = {"zero": "zero rate", "par": "par yield", "discount": "discount factor"}
_HEADINGS = {"discount": r"discount(?![ _-]?rate)|\bdfs?\b|price", "par": r"\bpar(\b|_)"}
_NOT_ZERO_RATES = r"^(?!.*(zero|spot|discount|\bpar\b)).*(swap|forward|fwd|ytm|coupon)"


def zero_curve(
    source: Any,
    *,
    quotes: str | None = None,
    units: str | None = None,
    date: Any = None,
    date_format: str | None = None,
) -> Curve:
    """Today's zero-coupon curve, from a curve as it is published.

    Parameters
    ----------
    source : path, dict or pandas.Series
        Values by maturity, in years or as text such as "3M". A file has these two columns, or a
        column of dates and one column for each maturity, as the US Treasury's has.
    quotes : {"zero", "par", "discount"}, optional
        Continuously compounded zero rates, par yields with half-yearly coupons, or discount
        factors. Zero rates by default, but a dated file must state it.
    units : {"decimal", "percent"}, optional
        Decimals by default, but a file of rates must state it. Discount factors in "percent" are
        prices per 100.
    date : date or str, optional
        The row of a dated file; by default the latest. A month or a year means its last row.
    date_format : str, optional
        That of a dated file, such as "%m/%d/%Y", where its rows leave day and month open.

    Returns
    -------
    Curve

    Examples
    --------
    >>> round(zero_curve({"6M": 5.0, "2Y": 5.0}, quotes="par", units="percent").discount(1), 6)
    0.951814
    """
    curve = curve_from(source, quotes, units, date, date_format=date_format)
    announce(curve.warnings)
    return curve


def curve_from(
    source: Any,
    quotes: str | None,
    units: str | None,
    date: Any,
    prefix: str = "",
    date_format: str | None = None,
) -> Curve:
    """As `zero_curve`, for a caller whose arguments have names that start with `prefix`."""
    if quotes not in (None, *_QUOTES):
        raise InputError(f"`{prefix}quotes` must be zero, par or discount, not {quotes!r:.40}.")
    if isinstance(source, str | os.PathLike):
        points = read_points(source, date, date_format, units, prefix)
        if points.date is not None and quotes is None:
            raise InputError(f"State what {source} holds: {_how_to_name(prefix)}.")
        if units is None and quotes != "discount":
            raise InputError(f"State the units of {source}: {how_to_state(prefix + 'units')}.")
        curve = _curve(points, quotes, units, prefix)
        curve.warnings = [*curve.warnings, *_month_warnings(points.maturities)]
        return curve
    if not hasattr(source, "items") or isinstance(source, pd.DataFrame) or date or date_format:
        raise InputError("A curve is a file, or a dict or Series by maturity, which has no date.")
    known = source.dropna() if isinstance(source, pd.Series) else source
    terms, values = [term for term, _ in known.items()], [value for _, value in known.items()]
    if quotes is None and any(PAR_HEADING.search(str(term)) for term in terms):
        raise InputError(
            "These maturities are the headings of published par yields. State what the values "
            f"are: {_how_to_name(prefix)}."
        )
    name = getattr(source, "name", None)
    return _curve(Points(terms, values, str(name or "")), quotes, units, prefix)


def curve_given(curve: Any, maturities: Any, zero_rates: Any, units: str | None) -> Curve:
    """The curve of a function that takes `curve`, or `maturities` and `zero_rates`."""
    if curve is None and maturities is not None and zero_rates is not None:
        return _curve(Points(maturities, zero_rates), "zero", units, "curve_")
    if not isinstance(curve, Curve) or any(a is not None for a in (maturities, zero_rates, units)):
        raise InputError(
            "Give today's curve in one way: as `curve`, from numeric.zero_curve, or as "
            "`maturities` and `zero_rates`."
        )
    return curve


def _curve(points: Points, quotes: str | None, units: str | None, prefix: str) -> Curve:
    kind, scale = quotes or "zero", scale_of(units, f"{prefix}units")
    _check_heading(points.heading, kind, quotes is not None, prefix)
    terms, values = _ascending(points, kind)
    count = f"{len(terms)} {_QUOTES[kind]}{'s' * (len(terms) > 1)}"
    source = f"{count} to {terms[-1]:g} years" + (f" in {points.origin}" if points.origin else "")
    if kind == "discount":
        return _from_discount_factors(terms, scale * values, source, prefix)
    warnings = _discount_factor_warnings(terms, values, quotes, units, prefix)
    rates = scale * values
    largest = {f"a {_QUOTES[kind]}": rates[abs(rates).argmax()]}
    warnings += size_warnings(largest, units is not None, f"{prefix}units")
    if kind == "par":
        terms, (rates,) = zero_rates_from_par(terms, rates[None])
    return Curve(terms, rates, source, warnings)


def _ascending(points: Points, kind: str) -> tuple[np.ndarray, np.ndarray]:
    given = np.ravel(points.maturities).tolist()
    values = finite_numbers(points.values, f"The {_QUOTES[kind]}s").ravel()
    if len(given) != len(values):
        raise InputError(f"There are {len(given)} maturities but {len(values)} {_QUOTES[kind]}s.")
    if kind == "discount" and len(given) > 1 and given[0] in (0, "0") and values[0] in (1, 100):
        given, values = given[1:], values[1:]
    terms = np.array([maturity_of(term) for term in given])
    order = np.argsort(terms)
    terms, values = terms[order], values[order]
    if (twice := np.diff(terms) < 1e-9).any():
        raise InputError(f"The maturity {terms[twice.argmax()]:g} is given twice.")
    if terms[-1] > MAX_YEARS:
        raise InputError(f"Maturities are in years, and at most {MAX_YEARS}.")
    return terms, values


def _month_warnings(maturities: Any) -> list[RatefitWarning]:
    """Months run 24, 60, 120, and days into the hundreds. Insurers' curves reach 150 years."""
    terms = np.asarray(maturities)
    long = terms[terms > 12]
    if (terms % 1).any() or not (
        terms.max() > 150 or (len(long) > 1 and terms.max() > 50 and not (long % 6).any())
    ):
        return []
    message = (
        f"The longest maturity is taken to be {terms.max():g} years. If that counts months or "
        "days, say so in the heading of the column, or write 3M, 10Y."
    )
    return [PricingWarning(message, "maturities-taken-as-years")]


def _how_to_name(prefix: str) -> str:
    zero, par, discount = (f'`{prefix}quotes="{kind}"`' for kind in _QUOTES)
    return f"{zero}, {par} or {discount}"


def _check_heading(heading: str, kind: str, stated: bool, prefix: str) -> None:
    if not stated and re.search(_NOT_ZERO_RATES, heading, re.IGNORECASE):
        raise InputError(
            f"The heading {heading!r:.40} does not name zero rates. State what the values are: "
            f"{_how_to_name(prefix)}. Par yields have half-yearly coupons, and forward rates "
            "cannot be read."
        )
    for named, pattern in _HEADINGS.items():
        if named != kind and re.search(pattern, heading, re.IGNORECASE):
            raise InputError(
                f"The heading {heading!r:.40} names {_QUOTES[named]}s, not {_QUOTES[kind]}s. "
                f'Give `{prefix}quotes="{named}"`{", or change the heading" * stated}.'
            )


def _from_discount_factors(
    terms: np.ndarray, factors: np.ndarray, source: str, prefix: str
) -> Curve:
    with np.errstate(all="ignore"):
        rates = -np.log(factors) / terms
    if not (sound := _are_rates(rates)).all():
        raise InputError(
            f"{factors[~sound][0]:g} at {terms[~sound][0]:g} years cannot be a discount factor. "
            f'Check `{prefix}quotes`; prices per 100 need `{prefix}units="percent"`.'
        )
    largest = {"the zero rate of a discount factor": rates.max()}
    return Curve(terms, rates, source, size_warnings(largest, True, f"{prefix}units"))


def _are_rates(rates: np.ndarray) -> np.ndarray:
    """No market has had a zero rate below -2%, and few one above 100%."""
    return (rates > -0.05) & (rates < 1)


def _discount_factor_warnings(
    terms: np.ndarray, values: np.ndarray, quotes: str | None, units: str | None, prefix: str
) -> list[RatefitWarning]:
    """Refuse rates that look like discount factors. Those stated to be near 1% get a warning."""
    per_one, per_hundred = (_look_like_discount_factors(terms, values / face) for face in (1, 100))
    if not (per_one or per_hundred):
        return []
    finding = f"The values, such as {values[0]:g} at {terms[0]:g} years, look like discount factors"
    if quotes is not None and units == "percent" and per_one:
        message = f"{finding}, but are read as rates in percent. Check what they are."
        return [PricingWarning(message, "rates-like-discount-factors")]
    if quotes is not None:
        finding += ", not rates"
    raise InputError(
        f"{finding}. State what they are: {_how_to_name(prefix)}. Rates in percent also need "
        f'`{prefix}units="percent"`.'
    )


def _look_like_discount_factors(terms: np.ndarray, values: np.ndarray) -> bool:
    """Whether they start too high for a decimal rate, and would give an ordinary curve."""
    if values[0] < 0.5 or values.min() <= 0:
        return False
    rates = -np.log(values) / terms
    falling = (np.diff(values) < 0).all()
    return bool(_are_rates(rates).all() and np.ptp(rates) < (0.25 if falling else 0.05))
