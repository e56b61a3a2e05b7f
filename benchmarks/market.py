"""Calibrations beside QuantLib's. Each side starts from the bare quotes."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import numeric
from benchmarks.flat_market import FlatMarket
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
#: The limits and the tolerances that end QuantLib's search.
ENDS = 1000, 100, 1e-8, 1e-8, 1e-8
TWO_FACTORS = {"a": 0.5, "b": 0.04, "sigma": 0.012, "eta": 0.011, "rho": -0.75}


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

    market = FlatMarket(RATE)
    if stepwise:
        steps = [market.today + e * market.year for e in QUOTES["expiry"].tolist()[:-1]]
        *sigmas, speed = (ql.QuoteHandle(ql.SimpleQuote(v)) for v in [*[0.01] * len(QUOTES), SPEED])
        model = ql.Gsr(market.curve, steps, sigmas, [speed])
        engine = ql.Gaussian1dJamshidianSwaptionEngine(model)
    else:
        model = ql.HullWhite(market.curve)
        engine = ql.JamshidianSwaptionEngine(model)
    search = model.calibrateVolatilitiesIterative if stepwise else model.calibrate
    search(
        market.helpers(QUOTES, objective, engine), ql.LevenbergMarquardt(), ql.EndCriteria(*ENDS)
    )
    return np.array(list(model.params()))


def two_factor_quotes() -> pd.DataFrame:
    """Return 16 volatilities of G2++, each with a relative error of 1%."""
    model = numeric.on_curve("g2++", TWO_FACTORS, maturities=[30], zero_rates=[RATE])
    quotes = pd.DataFrame(product([1, 2, 5, 10], repeat=2), columns=["expiry", "tenor"])
    terms = {name: column.to_numpy() for name, column in quotes.items()}
    vols = numeric.swaption_vol(model, **terms)
    return quotes.assign(vol=vols * (1 + 0.01 * np.random.default_rng(0).normal(size=len(quotes))))


def our_two_factors(quotes: pd.DataFrame) -> numeric.Calibration:
    """Return ratefit's calibration of G2++."""
    return numeric.calibrate(quotes, model="g2++", maturities=[30], zero_rates=[RATE])


def quantlib_two_factors(quotes: pd.DataFrame) -> float:
    """Return the squared errors that QuantLib's G2 leaves. Its own start leaves 23 times more."""
    import QuantLib as ql

    market = FlatMarket(RATE)
    model = ql.G2(market.curve, 0.3, 0.01, 0.03, 0.01, -0.75)
    helpers = market.helpers(quotes, "relative-price", ql.G2SwaptionEngine(model, 6.0, 16))
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(*ENDS))
    return sum(helper.calibrationError() ** 2 for helper in helpers)


def rows() -> Iterator[Row]:
    """Hull-White on five co-terminal swaptions, and G2++ on a grid, on a flat curve."""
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
    quotes = two_factor_quotes()
    sides = (partial(side, quotes) for side in (our_two_factors, quantlib_two_factors))
    (our_time, result), (their_time, theirs_left) = race(*sides, rounds=20)
    ours_left = ((result.quotes["price_error"] / result.quotes["price"]) ** 2).sum()
    np.testing.assert_allclose(
        ours_left, theirs_left, rtol=0.02
    )  # QuantLib's quadrature is coarse.
    yield Row(
        "Calibrate G2++ to 16 swaptions", "QuantLib from a good start", our_time, their_time, 1
    )


if __name__ == "__main__":
    print(HEADER, *rows(), sep="\n")
