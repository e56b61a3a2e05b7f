"""`zero_curve`: today's curve from zero rates, par yields or discount factors."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from numeric.checks import finite_numbers
from numeric.data.curves import CurveChoice, Points, read_curve
from numeric.data.files.source import is_file
from numeric.data.files.table import Hints
from numeric.data.maturities import maturity_of
from numeric.data.quoting import KINDS, PAR_HEADING, Quoting, kind_named
from numeric.data.read import as_names
from numeric.errors import InputError, PricingWarning, RatefitError, RatefitWarning, announce
from numeric.pricing.curves.curve import Curve
from numeric.pricing.terms import MAX_YEARS
from numeric.pricing.units import how_to_state, scale_of, size_warnings

_HOW_TO_NAME = '`quotes="zero"`, `quotes="par"` or `quotes="discount"`'
#: Words for rates that may or may not be zero rates, so that `quotes` must be stated.
_OTHER_RATES = re.compile(r"swap|ytm|coupon", re.IGNORECASE)
#: The start of an argument's name in a message.
_ARGUMENT = re.compile(r"(?<![\w`\"])`(?=[a-z_]+(?:=[^`]*)?`)")


def zero_curve(
    source: Any,
    *,
    quotes: str | None = None,
    units: str | None = None,
    date: Any = None,
    date_format: str | None = None,
    frequency: int | None = None,
    compounding: str | None = None,
    column: str | None = None,
    columns: str | Sequence[str] | None = None,
    maturity_units: str | None = None,
    sheet: str | int | None = None,
    time_column: str | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> Curve:
    """Build today's zero-coupon curve from a curve as it is published.

    Parameters
    ----------
    source : path, file object, dict or pandas.Series
        Values by maturity, in years or as text such as "3M". A file has a row for each maturity,
        or dated rows and a column for each maturity, as the US Treasury's has.
    quotes : {"zero", "par", "discount"}, optional
        Zero rates, par yields or discount factors. The default is zero rates, but a dated file
        must state it.
    units : {"decimal", "percent"}, optional
        Decimals by default, but a file of rates must state it. Discount factors in "percent" are
        prices per 100.
    date : date or str, optional
        The date of the curve in a history, by default the latest; a month or a year means its last
        curve. Where the maturities are dates, it is the day from which they count.
    date_format : str, optional
        The format of the file's dates, such as "%m/%d/%Y", where they leave day and month open.
    frequency : {1, 2, 4, 12}, optional
        The coupons a year of par yields, by default 2. Most swaps need 1.
    compounding : {"continuous", "annual", "semiannual", "quarterly", "monthly", "simple"}, optional
        The compounding of zero rates, by default continuous.
    column : str, optional
        The heading of the values, where a curve runs down the rows beside other columns.
    columns : str or sequence of str, optional
        The columns of a history that make the curve: names, or a pattern such as "SVENY*".
    maturity_units : {"years", "months", "weeks", "days"}, optional
        The unit of maturities that are bare numbers, where no heading names it.
    time_column : str, optional
        The column of maturities, or in a history that of the dates.
    sheet, decimal, missing, encoding
        How to read the file, as for `read_rates`.

    Returns
    -------
    Curve

    Examples
    --------
    >>> round(zero_curve({"6M": 5.0, "2Y": 5.0}, quotes="par", units="percent").discount(1), 6)
    0.951814
    """
    curve = curve_from(
        source,
        quotes=quotes,
        units=units,
        date=date,
        frequency=frequency,
        compounding=compounding,
        columns=[*(as_names(columns) or []), *([] if column is None else [str(column)])],
        maturity_units=maturity_units,
        sheet=sheet,
        time_column=time_column,
        date_format=date_format,
        decimal=decimal,
        missing=missing,
        encoding=encoding,
    )
    announce(curve.warnings)
    return curve


def curve_from(
    source: Any,
    prefix: str = "",
    *,
    quotes: str | None = None,
    units: str | None = None,
    date: Any = None,
    frequency: int | None = None,
    compounding: str | None = None,
    columns: Sequence[str] | None = None,
    maturity_units: str | None = None,
    **reading: Any,
) -> Curve:
    """Build a curve as `zero_curve` does, but do not issue its warnings.

    Messages put `prefix` before the name of each argument, for a caller that names them so.
    """
    with _arguments_prefixed(prefix) as warnings:
        quoting = Quoting.of(quotes, frequency, compounding, "zero", "par", "discount")
        choice = CurveChoice(quoting, units, date, columns or None, maturity_units)
        scale_of(units)
        if is_file(source):
            points = read_curve(source, Hints(**reading), choice)
            if points.dated and quotes is None and compounding is None:
                raise InputError(f"State what {points.record.source} holds: {_HOW_TO_NAME}.")
            if units is None and quotes != "discount":
                raise InputError(
                    f"State the units of {points.record.source}: {how_to_state('units')}."
                )
        elif choice != CurveChoice(quoting, units) or Hints(**reading) != Hints():
            raise InputError("Only a file takes `date`, `column`, `sheet` and the like.")
        else:
            points = _points_of(source, quoting)
        curve = _curve(points, quoting, units)
        warnings += curve.warnings
    curve.warnings = warnings
    return curve


def curve_given(curve: Any, maturities: Any, zero_rates: Any, units: str | None) -> Curve:
    """Return the curve of a function that takes `curve`, or `maturities` and `zero_rates`."""
    if curve is None and maturities is not None and zero_rates is not None:
        return curve_from(Points(maturities, zero_rates), "curve_", quotes="zero", units=units)
    if not isinstance(curve, Curve) or any(a is not None for a in (maturities, zero_rates, units)):
        raise InputError(
            "Give today's curve in one way: as `curve`, from numeric.zero_curve, or as "
            "`maturities` and `zero_rates`."
        )
    return curve


@contextmanager
def _arguments_prefixed(prefix: str) -> Iterator[list[RatefitWarning]]:
    """Put `prefix` before each argument named by an error, or by a warning added to the list."""
    warnings: list[RatefitWarning] = []
    try:
        yield warnings
    except RatefitError as error:
        raise type(error)(_ARGUMENT.sub(f"`{prefix}", str(error))) from None
    warnings[:] = [type(w)(_ARGUMENT.sub(f"`{prefix}", str(w)), w.code) for w in warnings]


def _points_of(source: Any, quoting: Quoting) -> Points:
    """Return the points of a dict or a Series by maturity."""
    if isinstance(source, Points):
        return source
    if not hasattr(source, "items") or isinstance(source, pd.DataFrame):
        raise InputError("A curve is a file, or a dict or Series by maturity.")
    known = source.dropna() if isinstance(source, pd.Series) else source
    terms, values = [term for term, _ in known.items()], [value for _, value in known.items()]
    if quoting == Quoting() and any(PAR_HEADING.search(str(term)) for term in terms):
        raise InputError(
            "These maturities are the headings of published par yields. State what the values "
            f"are: {_HOW_TO_NAME}."
        )
    return Points(terms, values, [[str(getattr(source, "name", None) or "")]])


def _curve(points: Points, quoting: Quoting, units: str | None) -> Curve:
    kind, record = quoting.kind, points.record
    _check_headings(points, quoting)
    terms, values = _ascending(points, kind)
    stated = quoting.convention * (replace(quoting, quotes=None) != Quoting())
    source = f"{len(terms)} {KINDS[kind]}{'s' * (len(terms) > 1)}{stated} to {terms[-1]:g} years"
    source += f" in {points.origin}" * bool(points.origin)
    scaled = scale_of(units) * values
    if kind == "discount":
        rates = _from_discount_factors(terms, scaled)
        warnings = size_warnings({"the zero rate of a discount factor": rates.max()}, True, "units")
    else:
        warnings = _discount_factor_warnings(terms, values, quoting.quotes, units)
        largest = {f"a {KINDS[kind]}": scaled[abs(scaled).argmax()]}
        warnings += size_warnings(largest, units is not None, "units")
        terms, (rates,) = quoting.zero_rates(terms, scaled[None])
    return Curve(terms, rates, source, [*record.warnings, *warnings], record.notes)


def _check_headings(points: Points, quoting: Quoting) -> None:
    """Refuse values whose headings name another kind than `quotes`, and warn of weaker signs."""
    for headings in points.headings:
        if message := quoting.contradiction(headings):
            raise InputError(message)
        doubtful = _OTHER_RATES.search(headings[0]) and not kind_named(headings)[1]
        if doubtful and quoting == Quoting():
            raise InputError(
                f"The heading {headings[0]!r:.40} does not name zero rates. State what the values "
                f"are: {_HOW_TO_NAME}."
            )
    quoting.check_context([text for own in points.headings for text in own], points.record)


def _ascending(points: Points, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the maturities in years and their values, without the point for today."""
    given = np.ravel(points.maturities).tolist()
    values = finite_numbers(points.values, f"The {KINDS[kind]}s").ravel()
    if len(given) != len(values):
        raise InputError(f"There are {len(given)} maturities but {len(values)} {KINDS[kind]}s.")
    # Today's discount factor is 1, and a rate for no time at all moves no price.
    today = np.array([term in (0, "0") for term in given])
    today &= np.isin(values, (1, 100)) if kind == "discount" else bool(points.origin)
    if not today.all():
        given, values = [t for t, now in zip(given, today, strict=True) if not now], values[~today]
    terms = np.array([maturity_of(term) for term in given])
    order = np.argsort(terms)
    terms, values = terms[order], values[order]
    if (twice := np.diff(terms) < 1e-9).any():
        raise InputError(f"The maturity {terms[twice.argmax()]:g} is given twice.")
    if terms[-1] > MAX_YEARS:
        advice = " Give `maturity_units` for another unit." * bool(points.origin)
        raise InputError(f"Maturities are in years, and at most {MAX_YEARS}.{advice}")
    return terms, values


def _from_discount_factors(terms: np.ndarray, factors: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        rates = -np.log(factors) / terms
    if not (sound := _are_rates(rates)).all():
        raise InputError(
            f"{factors[~sound][0]:g} at {terms[~sound][0]:g} years cannot be a discount factor. "
            'Check `quotes`; prices per 100 need `units="percent"`.'
        )
    return rates


def _are_rates(rates: np.ndarray) -> np.ndarray:
    """Return which `rates` are plausible. No market has had one below -2%, and few above 100%."""
    return (rates > -0.05) & (rates < 1)


def _discount_factor_warnings(
    terms: np.ndarray, values: np.ndarray, quotes: str | None, units: str | None
) -> list[RatefitWarning]:
    """Refuse rates that look like discount factors, but only warn of stated ones near 1%."""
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
        f"{finding}. State what they are: {_HOW_TO_NAME}. Rates in percent also need "
        '`units="percent"`.'
    )


def _look_like_discount_factors(terms: np.ndarray, values: np.ndarray) -> bool:
    """Return whether `values` are too high for decimal rates, and plausible as discount factors.

    They are plausible if they imply zero rates within 25 points of each other, or within 5 points
    where they do not fall with maturity.
    """
    if values[0] < 0.5 or values.min() <= 0:
        return False
    rates = -np.log(values) / terms
    falling = (np.diff(values) < 0).all()
    return bool(_are_rates(rates).all() and np.ptp(rates) < (0.25 if falling else 0.05))
