"""Swaption prices beside QuantLib's. Each side has its model built beforehand."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import numeric
from benchmarks.timing import HEADER, Row, race

RATE, SPEED, SIGMA, STRIKE = 0.04, 0.03, 0.01, 0.042
STEPS = "Piecewise((0.013, t < 1), (0.011, t < 3), (0.009, t < 5), (0.008, True))"


def quantlib(expiry: int, tenor: int, exercise: str) -> Callable[[], float]:
    """Return a function that prices a payer swaption afresh, on exact year fractions."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2020)
    count, calendar, year = ql.SimpleDayCounter(), ql.NullCalendar(), ql.Period(1, ql.Years)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, count))
    index = ql.IborIndex(
        "rate", year, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, count, curve
    )
    dates = [today + n * year for n in range(expiry, expiry + tenor + 1)]
    schedule = ql.Schedule(dates)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1, schedule, STRIKE, count, schedule, index, 0, count)
    model = ql.HullWhite(curve, SPEED, SIGMA)
    engine: Any
    if exercise == "bermudan":
        swaption = ql.Swaption(swap, ql.BermudanExercise(dates[:-1]))
        engine = ql.FdHullWhiteSwaptionEngine(model, 400, 400)
    else:
        swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
        engine = ql.JamshidianSwaptionEngine(model)

    def price() -> float:
        swaption.setPricingEngine(engine)  # This discards the stored price.
        return swaption.NPV()

    return price


def ours(sigma: float | str, expiry: int, tenor: int, exercise: str) -> Callable[[], float]:
    """Return a function that prices the same swaption."""
    model = numeric.hull_white(alpha=SPEED, sigma=sigma, maturities=[30], zero_rates=[RATE])
    terms = {"expiry": expiry, "tenor": tenor, "strike": STRIKE, "exercise": exercise}
    return partial(numeric.swaption_price, model, **terms)


def rows() -> Iterator[Row]:
    """Hull-White swaptions on a flat curve."""
    for expiry, tenor in ((1, 9), (10, 20)):
        terms = expiry, tenor, "bermudan"
        (our_time, found), (their_time, expected) = race(
            ours(SIGMA, *terms), quantlib(*terms), rounds=10
        )
        np.testing.assert_allclose(found, expected, atol=2e-5)  # The gap is QuantLib's error.
        work = f"Bermudan swaption, {expiry} into {tenor} years"
        yield Row(work, "QuantLib's 400 × 400 grid", our_time, their_time, 1)
    terms = 5, 5, "european"
    (constant, found), (stepwise, _), (their_time, expected) = race(
        ours(SIGMA, *terms), ours(STEPS, *terms), quantlib(*terms), rounds=500
    )
    np.testing.assert_allclose(found, expected, atol=1e-8)
    yield Row("One European swaption", "QuantLib", constant, their_time, 25)
    yield Row("The same with a stepwise σ", "a constant σ", stepwise, constant, 1.5)


if __name__ == "__main__":
    print(HEADER, *rows(), sep="\n")
