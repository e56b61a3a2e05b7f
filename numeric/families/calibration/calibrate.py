"""`calibrate`: check the quotes, search on the estimation core, and judge the result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numeric.data.files.source import is_file
from numeric.data.files.table import Hints
from numeric.data.quotes import QuoteChoice, read_quotes
from numeric.errors import InputError, RatefitWarning, announce
from numeric.estimation.estimate import without_explained
from numeric.estimation.progress import FitProgress, reporting_to
from numeric.estimation.result import labelled
from numeric.families.calibration import hull_white, model_search
from numeric.families.calibration.curve_model import ModelPricer
from numeric.families.calibration.diagnosis import poor_fit_warnings
from numeric.families.calibration.hull_white import HullWhitePricer
from numeric.families.calibration.market import Market
from numeric.families.calibration.objective import ERRORS, QUOTE_ERROR, Pricer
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
from numeric.pricing.models.catalogue import NAMED, curve_name
from numeric.pricing.on_curve import CurveModel

#: Below this, on a notional of 1, an option is worth less than any market could quote.
_WORTHLESS = 1e-12
#: Markets quote a few dozen expiries, and the search's work grows with the square of the steps.
_MAX_STEPS = 100


def calibrate(
    quotes: Any,
    *,
    model: str | CurveModel = "hull-white",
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
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    price_units: str | None = None,
    column: str | Sequence[str] | None = None,
    maturity_units: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
    weights: Any = None,
    progress: FitProgress | None = None,
) -> Calibration:
    """Fit a model on today's curve to quotes of swaptions, caps or both.

    Parameters
    ----------
    quotes : DataFrame, path, or a list of them
        A list with the columns expiry, tenor and vol for swaptions, or maturity and vol for caps;
        without a column of strikes they are at the money. Or a grid of swaption volatilities, with
        a row for each expiry and a column for each tenor. Lengths are years, or text such as "6M".
        In a list of both instruments, each row leaves the terms of the other empty.
    model : {"hull-white", "g2++", "black-karasinski", "cir++"} or CurveModel
        A named model needs no starting values. One from `on_curve` keeps its state today, and by
        default its curve. Its values serve as one start, and any that move no price are held.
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
        With "steps", σ has a value up to each quoted expiry: sigma0, sigma1 and so on. The second
        volatility of G2++ then keeps a constant `ratio` to it.
    fixed : dict, optional
        Parameters to hold, such as ``{"alpha": 0.05}``.
    bounds : dict, optional
        ``(low, high)`` by name. They replace a named model's own, such as ±0.999 for a correlation.
    price_units : {"decimal", "percent", "bp"}, optional
        The units of prices, as a share of the notional. By default the notional is 1.
    column : str or sequence of str, optional
        The heading of the quotes in a list, where it is not plain. The other columns are named as
        in ``["mid", "expiry=T1", "tenor=T2", "strike=K"]``.
    maturity_units : {"years", "months", "weeks", "days"}, optional
        The unit of expiries, tenors and maturities that are bare numbers.
    sheet, decimal, missing, encoding
        How to read a file, as for `read_rates`.
    progress : callable, optional
        As in `fit`.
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
    if not (curve_name(model) or isinstance(model, CurveModel)):
        raise InputError(
            f"`model` must be one of {', '.join(NAMED)}, or a model from `on_curve`, not "
            f"{model if isinstance(model, str) else type(model).__name__:.40}."
        )
    if isinstance(model, CurveModel) and curve is maturities is zero_rates is None:
        curve = model.curve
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
    pricer = _pricer(market.fitted, model, sigma == "steps")
    with reporting_to(progress):
        if isinstance(pricer, ModelPricer):
            errors = model_search.ModelErrors(pricer, objective)
            found, space = model_search.search(errors, errors.space(fixed, bounds))
        else:
            found, space = hull_white.search(
                hull_white.HullWhiteErrors(pricer, objective), fixed, bounds
            )
    warnings += without_explained([*found.warnings, *poor_fit_warnings(pricer, found)])
    announce(warnings)
    return Calibration(
        **labelled(pricer.names, found.theta, found.covariance),
        status=found.status,
        fixed=space.named(~space.free),
        warnings=warnings,
        objective=objective,
        quote_error=QUOTE_ERROR * found.dispersion**0.5,
        _rivals=found.rivals,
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


def _pricer(market: Market, model: Any, stepwise: bool) -> Pricer:
    if stepwise and (steps := len(market.fitted.steps) + 1) > _MAX_STEPS:
        raise InputError(
            f"σ would have {steps:,} steps, one for each expiry, and the limit is {_MAX_STEPS}. "
            'Keep fewer expiries, or use `sigma="constant"`.'
        )
    if name := curve_name(model):
        return (
            HullWhitePricer(market, stepwise)
            if name == "hull-white"
            else ModelPricer.named(market, stepwise, name)
        )
    if stepwise:
        raise InputError(
            '`sigma="steps"` is for a named model. In your own, type the steps, as in '
            "Piecewise((s0, t < 2), (s1, True))."
        )
    if not (basis := model.formula_basis()).params:
        raise InputError(
            "The model has no parameters to calibrate. Type names in place of its numbers, and "
            "give those numbers as `params`."
        )
    # The values of a fit are only a start here, so its warnings and its dates no longer apply.
    measure = replace(basis.measure, start=replace(basis.start, fit=None, last=None), warnings=[])
    return ModelPricer(market, False, replace(basis, measure=measure, curve=market.curve))
