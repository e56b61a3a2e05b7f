"""Reading a saved calibration."""

import numpy as np

from expansions.models.catalogue import model_from_dict
from numeric.checks import years
from numeric.estimation.estimate import Rival
from numeric.estimation.saved import Entries, Readers, estimation_fields
from numeric.families.calibration.curve_model import ModelPricer
from numeric.families.calibration.hull_white import HullWhitePricer
from numeric.families.calibration.market import TERMS, Market
from numeric.families.calibration.objective import ERRORS, Pricer
from numeric.families.calibration.result import Calibration
from numeric.pricing.curves.curve import Curve
from numeric.pricing.instruments.volatility import Convention
from numeric.pricing.models.catalogue import NAMED
from numeric.pricing.on_curve import formula_basis


def _calibration(saved: Entries) -> Calibration:
    """Read any version. The second adds weights and mixed quotes, and the third other models."""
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
    pricer = _pricer(saved, market)
    market.convention.require_applies(market.options)
    fields = estimation_fields(saved, pricer.names)
    saved.require("params", "model" in saved.values or (fields["params"].iloc[1:] >= 0).all())
    rivals = _rows(saved, "rivals") if saved.values.get("rivals") else []
    return Calibration(
        **fields,
        fixed=saved.texts("fixed"),
        objective=saved.get("objective", str),
        quote_error=saved.number("quote_error"),
        _pricer=pricer,
        _rivals=[
            Rival(
                np.array([row.number(name) for name in pricer.names]),
                -row.number("sum of squares") / 2,
            )
            for row in rivals
        ],
    )


def _pricer(saved: Entries, market: Market) -> Pricer:
    stepwise = saved.get("sigma", str) == "steps"
    if "model" not in saved.values:
        return HullWhitePricer(market, stepwise)
    if isinstance(name := saved.get("model", str, dict), str):
        saved.require("model", name in NAMED)
        return ModelPricer.named(market, stepwise, name)
    formulas, params = saved.part("model"), saved.part("params")
    model = model_from_dict({key: formulas.get(key, str, list) for key in formulas.values})
    start = saved.get("rate", str), saved.array("state", [None]), saved.number("t0")
    values = {name: params.number(name) for name in params.values}
    return ModelPricer(
        market,
        False,
        formula_basis(model, values, market.curve, *start, saved.get("model_units", str)),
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


READERS: Readers = {1: _calibration, 2: _calibration, 3: _calibration}
