"""Calibrations beside QuantLib's. Each side starts from the bare quotes."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import numeric
from benchmarks.timing import HEADER, Row, race

RATE = 0.04875825
QUOTES = pd.DataFrame(
    {
        "expiry": [1, 2, 3, 4, 5],
        "tenor": [5, 4, 3, 2, 1],
        "vol": [0.1148, 0.1108, 0.107, 0.1021, 0.1],
    }
)
SPEED = 0.05


def ours(objective: str, stepwise: bool) -> np.ndarray:
    """Return the speed and each σ that ratefit calibrates."""
    held = {"sigma": "steps", "fixed": {"alpha": SPEED}} if stepwise else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.IdentificationWarning)
        result = numeric.calibrate(
            QUOTES, maturities=[1, 30], zero_rates=[RATE, RATE], objective=objective, **held
        )
    return result.params.to_numpy()


def quantlib(objective: str, stepwise: bool) -> np.ndarray:
    """Calibrate QuantLib's HullWhite, or for steps its Gsr, on exact year fractions."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2020)
    count, calendar, year = ql.SimpleDayCounter(), ql.NullCalendar(), ql.Period(1, ql.Years)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, count))
    index = ql.IborIndex(
        "rate", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, count, curve
    )
    errors = {
        "relative-price": ql.BlackCalibrationHelper.RelativePriceError,
        "price": ql.BlackCalibrationHelper.PriceError,
        "vol": ql.BlackCalibrationHelper.ImpliedVolError,
    }[objective]

    def quote(value: float) -> ql.QuoteHandle:
        return ql.QuoteHandle(ql.SimpleQuote(value))

    helpers = [
        ql.SwaptionHelper(e * year, t * year, quote(v), index, year, count, count, curve, errors)
        for e, t, v in QUOTES.itertuples(index=False)
    ]
    if stepwise:
        steps = [today + e * year for e in QUOTES["expiry"].tolist()[:-1]]
        model = ql.Gsr(curve, steps, [quote(0.01) for _ in helpers], [quote(SPEED)])
        engine = ql.Gaussian1dJamshidianSwaptionEngine(model)
    else:
        model = ql.HullWhite(curve)
        engine = ql.JamshidianSwaptionEngine(model)
    for helper in helpers:
        helper.setPricingEngine(engine)
    search = model.calibrateVolatilitiesIterative if stepwise else model.calibrate
    search(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8))
    return np.array(list(model.params()))


def rows() -> Iterator[Row]:
    """Five co-terminal swaptions on a flat curve."""
    for work, objective, stepwise, limit in (
        ("constant σ on relative price errors", "relative-price", False, 3),
        ("constant σ on price errors", "price", False, 3),
        ("constant σ on volatility errors", "vol", False, 1),
        ("stepwise σ", "relative-price", True, 1),
    ):
        sides = (partial(side, objective, stepwise) for side in (ours, quantlib))
        (our_time, found), (their_time, expected) = race(*sides, rounds=20)
        np.testing.assert_allclose(found, expected, rtol=0.01)  # QuantLib stops a little short.
        yield Row(f"Calibrate a {work}", "QuantLib", our_time, their_time, limit)


if __name__ == "__main__":
    print(HEADER, *rows(), sep="\n")
