"""Swaption prices beside QuantLib's. Each side has its model built beforehand."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import numeric
from benchmarks.flat_market import FlatMarket
from benchmarks.timing import HEADER, Row, race

RATE, SPEED, SIGMA, STRIKE = 0.04, 0.03, 0.01, 0.042
LOGNORMAL = {"alpha": 0.1, "sigma": 0.2}
STEPS = "Piecewise((0.013, t < 1), (0.011, t < 3), (0.009, t < 5), (0.008, True))"


def quantlib(
    expiry: int, tenor: int, exercise: str, is_lognormal: bool = False
) -> Callable[[], float]:
    """Return a function that prices a payer swaption afresh: Hull-White or Black-Karasinski."""
    import QuantLib as ql

    market = FlatMarket(RATE)
    swaption, model = (
        market.swaption(expiry, tenor, STRIKE, exercise),
        ql.HullWhite(market.curve, SPEED, SIGMA),
    )
    engine: Any
    if is_lognormal:
        engine = ql.TreeSwaptionEngine(ql.BlackKarasinski(market.curve, *LOGNORMAL.values()), 1000)
    elif exercise == "bermudan":
        engine = ql.FdHullWhiteSwaptionEngine(model, 400, 400)
    else:
        engine = ql.JamshidianSwaptionEngine(model)

    def price() -> float:
        swaption.setPricingEngine(engine)  # This discards the stored price.
        return swaption.NPV()

    return price


def hull_white(sigma: float | str) -> Any:
    """Return our Hull-White model."""
    return numeric.hull_white(alpha=SPEED, sigma=sigma, maturities=[30], zero_rates=[RATE])


def ours(model: Any, expiry: int, tenor: int, exercise: str) -> Callable[[], float]:
    """Return a function that prices the same swaption."""
    terms = {"expiry": expiry, "tenor": tenor, "strike": STRIKE, "exercise": exercise}
    return partial(numeric.swaption_price, model, **terms)


def rows() -> Iterator[Row]:
    """Swaptions on a flat curve."""
    for expiry, tenor in ((1, 9), (10, 20)):
        terms = expiry, tenor, "bermudan"
        (our_time, found), (their_time, expected) = race(
            ours(hull_white(SIGMA), *terms), quantlib(*terms), rounds=10
        )
        np.testing.assert_allclose(found, expected, atol=2e-5)  # The gap is QuantLib's error.
        work = f"Bermudan swaption, {expiry} into {tenor} years"
        yield Row(work, "QuantLib's 400 × 400 grid", our_time, their_time, 1)
        model = numeric.on_curve("black-karasinski", LOGNORMAL, maturities=[30], zero_rates=[RATE])
        (our_time, found), (their_time, expected) = race(
            ours(model, *terms), quantlib(*terms, is_lognormal=True), rounds=5
        )
        np.testing.assert_allclose(found, expected, atol=2e-4)
        yield Row(
            "The same under Black-Karasinski",
            "QuantLib's tree of 1,000 steps",
            our_time,
            their_time,
            1 / 4,
        )
    terms = 5, 5, "european"
    (constant, found), (stepwise, _), (their_time, expected) = race(
        ours(hull_white(SIGMA), *terms),
        ours(hull_white(STEPS), *terms),
        quantlib(*terms),
        rounds=500,
    )
    np.testing.assert_allclose(found, expected, atol=1e-8)
    yield Row("One European swaption", "QuantLib", constant, their_time, 25)
    yield Row("The same with a stepwise σ", "a constant σ", stepwise, constant, 1.5)


if __name__ == "__main__":
    print(HEADER, *rows(), sep="\n")
