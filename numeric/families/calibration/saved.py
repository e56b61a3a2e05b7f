"""Reading a saved calibration."""

import numpy as np

from numeric.checks import years
from numeric.estimation.saved import Entries, Readers, estimation_fields
from numeric.families.calibration.market import Market
from numeric.families.calibration.objective import ERRORS
from numeric.families.calibration.result import Calibration
from numeric.pricing.curves.curve import Curve
from numeric.pricing.instruments.volatility import Convention


def _version_1(saved: Entries) -> Calibration:
    saved.require("objective", saved.get("objective", str) in ERRORS)
    saved.require("sigma", saved.get("sigma", str) in ("constant", "steps"))
    terms = ["maturity"] if saved.get("instrument", str) == "cap" else ["expiry", "tenor"]
    maturities, rates = _columns(saved, "curve", ["maturity", "zero_rate"]).values()
    saved.require("curve", all(np.diff(maturities, prepend=0) > 0) and abs(rates).max() < 100)
    market = Market(
        Curve(maturities, rates, saved.get("curve_source", str)),
        _columns(saved, "quotes", [*terms, "strike", "vol"]),
        Convention.of(saved.get("quote", str), saved.number("shift")),
        years(saved.number("period"), "The period"),
        saved.get("sigma", str) == "steps",
    )
    saved.require("quotes", market.vols.min() > 0)
    market.convention.require_applies(market.options)
    fields = estimation_fields(saved, market.names)
    saved.require("params", (fields["params"].iloc[1:] >= 0).all())
    return Calibration(
        **fields,
        fixed=saved.texts("fixed"),
        objective=saved.get("objective", str),
        quote_error=saved.number("quote_error"),
        _market=market,
    )


def _columns(saved: Entries, key: str, names: list[str]) -> dict[str, np.ndarray]:
    table = saved.part(key)
    rows = [table.part(i) for i in table.values]
    saved.require(key, bool(rows))
    return {name: np.array([row.number(name) for row in rows]) for name in names}


READERS: Readers = {1: _version_1}
