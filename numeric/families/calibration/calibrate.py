"""`calibrate`: check the quotes, search on the estimation core, and judge the result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from numeric.data.files.source import is_file
from numeric.data.files.table import Hints
from numeric.data.quotes import QuoteChoice, read_quotes
from numeric.errors import InputError, RatefitWarning, announce
from numeric.estimation.curvature import with_infinite_variances
from numeric.estimation.estimate import Estimate, judge, without_explained
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.result import labelled
from numeric.estimation.search import global_search
from numeric.estimation.space import ParameterSpace
from numeric.families.calibration.diagnosis import calibration_warnings
from numeric.families.calibration.hull_white import HullWhiteErrors, HullWhitePricer
from numeric.families.calibration.market import Market
from numeric.families.calibration.objective import ERRORS, QUOTE_ERROR
from numeric.families.calibration.quotes import (
    in_decimals,
    joined,
    named_columns,
    periods_of,
    tables_in,
    with_implied_vols,
)
from numeric.families.calibration.result import Calibration
from numeric.pricing.curves.curve import Curve
from numeric.pricing.curves.zero_curve import curve_given
from numeric.pricing.instruments.volatility import Convention

#: Below this, on a notional of 1, an option is worth less than any market could quote.
_WORTHLESS = 1e-12
#: Sums of squares this close are a tie: their typical errors differ by a hundredth.
_TIE = 1.02
#: Markets quote a few dozen expiries, and the search's work grows with the square of the steps.
_MAX_STEPS = 100


def calibrate(
    quotes: Any,
    *,
    curve: Curve | None = None,
    maturities: Any = None,
    zero_rates: Any = None,
    curve_units: str | None = None,
    quote: str = "black",
    shift: float = 0.0,
    vol_units: str | None = None,
    strike_units: str | None = None,
    period: float | Mapping[str, float] | None = None,
    objective: str = "relative-price",
    sigma: str = "constant",
    fixed: Mapping[str, float] | None = None,
    price_units: str | None = None,
    column: str | Sequence[str] | None = None,
    maturity_units: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
    weights: Any = None,
) -> Calibration:
    """Fit the speed and the volatility of Hull-White to quotes of swaptions, caps or both.

    Parameters
    ----------
    quotes : DataFrame, path, or a list of them
        A list with the columns expiry, tenor and vol for swaptions, or maturity and vol for caps;
        without a column of strikes they are at the money. Or a grid of swaption volatilities, with
        a row for each expiry and a column for each tenor. Lengths are years, or text such as "6M".
        In a list of both instruments, each row leaves the terms of the other empty.
    curve, maturities, zero_rates, curve_units
        Today's curve, as for `hull_white`.
    quote : {"black", "normal", "price"}
        The formula of the volatilities. With "price" the quotes are today's prices of payers or
        caps, in a column `price`, and the result shows the normal volatilities that they imply.
    shift : float
        The shift added to rates and strikes in Black's formula, as a decimal.
    vol_units : {"decimal", "percent", "bp"}, optional
        The units of the volatilities: decimals by default, but a file must state them.
    strike_units : {"decimal", "percent"}, optional
        The units of the strikes: decimals by default, but a file must state them.
    period : float or dict, optional
        Years between payments, for all quotes or by instrument. The default is
        ``{"swaption": 1, "cap": 0.25}``.
    objective : {"relative-price", "price", "vol"}
        The errors whose sum of squares is made least.
    sigma : {"constant", "steps"}
        With "steps", σ has a value up to each quoted expiry: sigma0, sigma1 and so on.
    fixed : dict, optional
        Parameters to hold, such as ``{"alpha": 0.05}``.
    price_units : {"decimal", "percent", "bp"}, optional
        The units of prices, as a share of the notional. By default the notional is 1.
    column : str or sequence of str, optional
        The heading of the quotes in a list, where it is not plain. The other columns are named as
        in ``["mid", "expiry=T1", "tenor=T2", "strike=K"]``.
    maturity_units : {"years", "months", "weeks", "days"}, optional
        The unit of expiries, tenors and maturities that are bare numbers.
    sheet, decimal, missing, encoding
        How to read a file, as for `read_rates`.
    weights : array, optional
        The weight of each squared error: one for each quote, row by row, or one for each table.
        They multiply those of a column `weight`. A quote of weight 0 is shown but not fitted.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> quotes = {"expiry": [1, 1, 5], "tenor": [1, 10, 5], "vol": [0.0100, 0.0081, 0.0083]}
    >>> result = calibrate(quotes, quote="normal", maturities=[30], zero_rates=[0.04])
    >>> round(float(result.params["alpha"]), 2)
    0.05
    """
    if objective not in list(ERRORS):
        raise InputError(f"`objective` must be one of {', '.join(ERRORS)}, not {objective!r:.40}.")
    if sigma not in ("constant", "steps"):
        raise InputError(f'`sigma` must be "constant" or "steps", not {sigma!r:.40}.')
    today = curve_given(curve, maturities, zero_rates, curve_units)
    if quote not in ("black", "normal", "price"):
        raise InputError(f'`quote` must be "black", "normal" or "price", not {quote!r:.40}.')
    role, units = ("price", price_units) if quote == "price" else ("vol", vol_units)
    if (vol_units or shift) if quote == "price" else price_units:
        raise InputError(
            'Only `quote="price"` takes `price_units`, and not `vol_units` or `shift`.'
        )
    convention = Convention.of("normal" if quote == "price" else quote, shift)
    choice = QuoteChoice(quote, named_columns(column, role), maturity_units, bool(strike_units))
    hints = Hints(sheet=sheet, decimal=decimal, missing=missing, encoding=encoding)
    tables = tables_in(quotes)
    written = [read_quotes(table, hints, choice) for table in tables]
    columns = [
        in_decimals(read, role, units, strike_units, is_file(table))
        for read, table in zip(written, tables, strict=True)
    ]
    market = Market(today, joined(columns, weights), convention, periods_of(period))
    market = with_implied_vols(market, written) if quote == "price" else market
    warnings = [warning for read in written for warning in read.record.warnings]
    warnings += _checked(market, role, units is not None)
    pricer = HullWhitePricer(market.fitted, sigma == "steps")
    space, errors = _space(pricer, fixed), HullWhiteErrors(pricer, objective)
    peaks = _reverting_first(global_search(errors, space))
    found = judge(errors, space, peaks)
    theta, covariance = _in_volatilities(found)
    warnings += without_explained([*found.warnings, *calibration_warnings(pricer, found)])
    announce(warnings)
    return Calibration(
        **labelled(pricer.names, theta, covariance),
        status=found.status,
        fixed=space.named(~space.free),
        warnings=warnings,
        objective=objective,
        quote_error=QUOTE_ERROR * found.dispersion**0.5,
        _pricer=replace(pricer, market=market),
    )


def _checked(market: Market, role: str, stated: bool) -> list[RatefitWarning]:
    """Refuse quotes that cannot be used, and warn of unusual ones."""
    convention, options = market.convention, market.options
    advice = f"{'They are set by' if stated else 'State them as'} `{role}_units`."
    warnings = convention.size_warnings(market.vols, stated, advice)
    convention.require_applies(options)
    if market.time_values.min() < _WORTHLESS:
        raise InputError(
            f"At its strike, {market.label(int(market.time_values.argmin()))} has no time value. "
            f"Leave it out, or check `strike_units` and `{role}_units`. A strike is a rate, not a "
            "spread."
        )
    return [*market.curve.warnings_to(options.times.max()), *options.warnings(), *warnings]


def _space(pricer: HullWhitePricer, fixed: Mapping[str, float] | None) -> ParameterSpace:
    """Return the parameter space, whose coordinates are the speed and each σ²."""
    if (steps := len(pricer.breaks) + 1) > _MAX_STEPS:
        raise InputError(
            f"σ would have {steps:,} steps, one for each expiry, and the limit is {_MAX_STEPS}. "
            'Keep fewer expiries, or use `sigma="constant"`.'
        )
    space, market = ParameterSpace.of(pricer.names, None, fixed), pricer.market
    if space.fixed[1] == 0 or (space.fixed[1:] < 0).any():
        raise InputError("A σ in `fixed` must be positive.")
    if (free := int(space.free.sum())) > len(market.vols):
        raise InputError(
            f"There are {free} parameters but only {len(market.vols)} quotes to fit. Hold alpha "
            "with `fixed`, or add quotes."
        )
    held = np.append(space.fixed[0], space.fixed[1:] ** 2)
    return replace(space, fixed=held, lower=np.append(-np.inf, np.zeros(len(held) - 1)))


def _reverting_first(peaks: list[OptimiserResult]) -> list[OptimiserResult]:
    """Order `peaks` from the best, except that a positive speed wins a tie with a negative one."""
    tied = [peak for peak in peaks if peak.converged and peak.value >= _TIE * peaks[0].value]
    best = next((peak for peak in tied if peak.point[0] > 0), peaks[0])
    return [best, *(peak for peak in peaks if peak is not best)]


def _in_volatilities(found: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """Convert the estimates and covariance from each σ² to σ. A σ of 0 has no standard error."""
    theta = np.append(found.theta[0], np.sqrt(found.theta[1:]))
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = np.append(1, 1 / (2 * theta[1:]))
        covariance = np.where(found.covariance == 0, 0, found.covariance * np.outer(slopes, slopes))
    return theta, with_infinite_variances(covariance, np.isinf(covariance.diagonal()))
