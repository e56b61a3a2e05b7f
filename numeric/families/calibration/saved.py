"""Reading a saved calibration."""

import numpy as np

from numeric.checks import years
from numeric.estimation.saved import Entries, Readers, estimation_fields
from numeric.families.calibration.hull_white import HullWhitePricer
from numeric.families.calibration.market import TERMS, Market
from numeric.families.calibration.objective import ERRORS
from numeric.families.calibration.result import Calibration
from numeric.pricing.curves.curve import Curve
from numeric.pricing.instruments.volatility import Convention


def _calibration(saved: Entries) -> Calibration:
    """Read either version. The second adds weights, and swaptions together with caps."""
    saved.require("objective", saved.get("objective", str) in ERRORS)
    saved.require("sigma", saved.get("sigma", str) in ("constant", "steps"))
    instruments = saved.get("instrument", str).split(" and ")
    saved.require("instrument", set(instruments) <= set(TERMS))
    maturities, rates = np.array(
        [[row.number("maturity"), row.number("zero_rate")] for row in _rows(saved, "curve")]
    ).T
    saved.require("curve", all(np.diff(maturities, prepend=0) > 0) and abs(rates).max() < 100)
    quotes = [_quote(row, instruments) for row in _rows(saved, "quotes")]
    market = Market(
        Curve(maturities, rates, saved.get("curve_source", str)),
        {name: np.array([quote[name] for quote in quotes]) for name in quotes[0]},
        Convention.of(saved.get("quote", str), saved.number("shift")),
        {name: _period(saved, name, len(instruments) > 1) for name in instruments},
    )
    saved.require("quotes", market.vols.min() > 0 and market.weights.max() > 0)
    pricer = HullWhitePricer(market, saved.get("sigma", str) == "steps")
    market.convention.require_applies(market.options)
    fields = estimation_fields(saved, pricer.names)
    saved.require("params", (fields["params"].iloc[1:] >= 0).all())
    return Calibration(
        **fields,
        fixed=saved.texts("fixed"),
        objective=saved.get("objective", str),
        quote_error=saved.number("quote_error"),
        _pricer=pricer,
    )


def _rows(saved: Entries, key: str) -> list[Entries]:
    table = saved.part(key)
    saved.require(key, bool(table.values))
    return [table.part(i) for i in table.values]


def _quote(row: Entries, instruments: list[str]) -> dict[str, float]:
    """Return one row of `Market.quotes`."""
    instrument = instruments[0]
    if len(instruments) > 1:
        row.require("instrument", (instrument := row.get("instrument", str)) in instruments)
    quote = {"expiry": np.nan, "tenor": np.nan, "maturity": np.nan, "weight": 1.0}
    if "weight" in row.values:
        quote["weight"] = row.number("weight")
        row.require("weight", quote["weight"] >= 0)
    return quote | {name: row.number(name) for name in (*TERMS[instrument], "strike", "vol")}


def _period(saved: Entries, instrument: str, is_mixed: bool) -> float:
    period = saved.part("period").number(instrument) if is_mixed else saved.number("period")
    return years(period, "The period")


READERS: Readers = {1: _calibration, 2: _calibration}
