import copy
import pickle
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import numeric
from expansions import ExtendedVasicek
from numeric import InputError, PricingWarning, bond_price, price

VASICEK = {"alpha": 0.1, "beta": 0.05, "sigma": 0.01}
FRONT_DOORS = [
    partial(price, maturity=5),
    partial(bond_price, maturity=5),
    partial(numeric.bond_yield, maturity=5),
    partial(numeric.bond_option_price, strike=0.8, expiry=1, maturity=5),
    partial(numeric.hull_white, maturities=5, zero_rates=0.03),
]


def fitted(model="vasicek", shift=0.0, **reading):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        return numeric.fit(model, numeric.load_example("tbill", **reading), shift=shift)


@pytest.fixture(scope="module")
def trend():
    return fitted("hull-white", percent=True)


def test_a_fit_starts_at_its_last_observation(trend, tmp_path):
    trend.save(tmp_path / "fit.json")
    expected = bond_price(trend.model, trend.params, r0=0.0012, t0=50.5, maturity=5)
    for fit in (trend, numeric.load_fit(tmp_path / "fit.json")):
        assert bond_price(fit, maturity=5) == pytest.approx(expected, rel=1e-14)
    assert bond_price(trend, maturity=5, t0="1969-01-01") == bond_price(trend, maturity=5, t0=10)
    assert bond_price(trend, maturity=5, t0=10) < expected - 0.05
    with pytest.raises(InputError, match="date in full"):
        bond_price(trend, maturity=5, t0=2010)


def test_the_report_says_what_it_rests_on(trend):
    text = " ".join(price(trend).summary().split())
    assert "market price of risk is 0" in text and "carried forward from 2009-07-01" in text
    risky = price(fitted(percent=True), market_price_of_risk=-0.2).summary()
    assert "λ = -0.2" in risky and "risk is 0" not in risky and "carried" not in risky


@pytest.mark.parametrize("door", FRONT_DOORS)
def test_warnings_are_carried_and_a_failed_fit_is_refused(door, trend):
    doubt = numeric.BoundWarning("alpha lies on its bound")
    with pytest.warns(numeric.BoundWarning):
        found = door(replace(trend, warnings=[doubt]))
    assert isinstance(found, float) or found.warnings == [doubt]
    with pytest.raises(InputError, match="did not converge"):
        door(replace(trend, status=numeric.Status.STALLED))


@pytest.mark.parametrize("door", FRONT_DOORS)
def test_units_are_not_guessed_even_from_small_values(door):
    rates = numeric.simulate("vasicek", VASICEK | {"alpha": 5}, 0.05, np.arange(200) / 52, seed=1)
    for fit in (fitted(), numeric.fit("vasicek", rates[0], dt=1 / 52)):
        with pytest.raises(InputError, match='`units="percent"` or'):
            door(fit)


@pytest.mark.filterwarnings("ignore::numeric.FellerWarning")
@pytest.mark.parametrize(("model", "shift"), [("hull-white", 0), ("cir", 0), ("cir", 2)])
def test_a_fit_in_percent_prices_as_the_fit_in_decimals(model, shift):
    terms = {"maturity": 5, "strike": 0.93, "expiry": 1, "market_price_of_risk": -0.3}
    expected = price(fitted(model, shift / 100, percent=True), **terms)
    found = price(fitted(model, shift), **terms, units="percent")
    pd.testing.assert_frame_equal(found.bonds, expected.bonds, rtol=1e-4)
    pd.testing.assert_frame_equal(found.options, expected.options, rtol=1e-3, atol=1e-7)


def test_statements_of_units_that_contradict_the_fit(trend):
    with pytest.raises(InputError, match="divided by 100"):
        price(trend, units="percent")
    with pytest.raises(InputError, match="r0 is 5"):
        price(trend, r0=5)
    with pytest.warns(PricingWarning, match="largest rate"):
        bond_price(fitted(), maturity=1, units="decimal")


@pytest.mark.parametrize(
    ("change", "r0", "words"),
    [({}, 5, "r0 is 5"), ({"beta": 5}, 0.05, "level"), ({"sigma": 1}, 0.05, "volatility")],
)
def test_implausible_numbers(change, r0, words):
    with pytest.raises(InputError, match=words):
        bond_price("vasicek", VASICEK | change, r0=r0, maturity=1)
    with pytest.warns(PricingWarning, match=words):
        bond_price("vasicek", VASICEK | change, r0=r0, maturity=1, units="decimal")


def test_time_that_is_not_in_years(trend):
    with pytest.raises(InputError, match="calendar year is 4 units"):
        price(fitted(percent=True, dt=1))
    with pytest.warns(PricingWarning, match="calendar year is 1.33"):
        price(fitted(percent=True, dt=1 / 3))
    with pytest.warns(PricingWarning, match="taken to mean years"):
        price(numeric.fit("vasicek", trend.series.values, dt=1), units="decimal")


def test_a_runaway_yield_is_flagged():
    with pytest.warns(PricingWarning, match="yield at 100 years"):
        price("merton", {"mu": 0, "sigma": 0.01}, r0=0.03, maturity=100)


def test_paths_go_on_from_the_last_observation(trend):
    paths = numeric.simulate_ahead(trend, horizon=1.1, paths=3, seed=4)
    assert list(paths.index) == list(pd.date_range("2009-07-01", periods=5, freq="QS"))
    times = 50.5 + np.arange(5) / 4
    expected = numeric.simulate(trend.model, trend.params, 0.0012, times, 3, seed=4)
    assert pytest.approx(expected) == paths.to_numpy().T


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
def test_a_trend_carried_far_is_flagged(trend):
    assert "trend-extrapolated" not in codes(price(trend, maturity=10))
    assert "trend-extrapolated" in codes(price(trend, maturity=50))
    for door in (partial(bond_price, maturity=50), partial(numeric.simulate_ahead, horizon=50)):
        with pytest.warns(numeric.DataWarning, match="trend in the level is carried 50 years"):
            door(trend)


@pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
def test_only_a_trend_that_is_used_is_flagged(trend):
    def on_curve(fit):
        return price(numeric.hull_white(fit, maturities=50, zero_rates=0.03), maturity=50)

    cycle = fitted(ExtendedVasicek("a", "b0 + b1*sin(2*pi*t/7)", "s"), percent=True)
    assert "trend-extrapolated" not in codes(price(cycle, maturity=50)) + codes(on_curve(trend))
    assert "trend-extrapolated" in codes(on_curve(fitted("vasicek-trend-vol", percent=True)))


def test_results_pickle_and_copy(trend):
    model = numeric.hull_white(trend, maturities=[1, 10], zero_rates=[0.03, 0.04])
    drawn = {"method": "monte-carlo", "paths": 100, "maturity": 0.25, "seed": 1}
    scenarios = numeric.simulate_scenarios(model, horizon=1, paths=5)
    for result in (price(trend), price(trend, **drawn), model, price(model), scenarios):
        for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
            assert twin.to_dict() == result.to_dict()
