import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import numeric
from expansions import Diffusion
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Runner
from numeric.studies.catalogue import reproduce

EVEN = np.arange(61) / 3
UNEVEN = np.cumsum(np.random.default_rng(0).exponential(1 / 3, 61))
TESTS = {
    name: SpeedTest(t, Runner(2000, 1)) for name, t in {"even": EVEN, "uneven": UNEVEN}.items()
}


def unbiased(model, series, **options):
    fit = numeric.fit(model, series, **options)
    return numeric.intervals(fit, "median-unbiased", replications=500)


def test_the_law_at_the_unit_root_is_dickey_and_fullers():
    # Their quantiles of n(ρ - 1) with an intercept, for n = 250.
    test = SpeedTest(np.arange(251) / 250, Runner(20_000, 0))
    found = -np.quantile(test._draws_at(0), [0.975, 0.95, 0.05])
    assert found == pytest.approx([-16.6, -14.0, -0.12], rel=0.03, abs=0.06)


@pytest.mark.parametrize("speed", [-0.15, 0, 0.1, 2])
@pytest.mark.parametrize(("name", "times"), [("even", EVEN), ("uneven", UNEVEN)])
def test_coverage_and_median_on_both_sides_of_the_unit_root(name, times, speed):
    rng = np.random.default_rng(2)
    start = 3 + (rng.normal(0, 2 / np.sqrt(2 * speed), 500) if speed > 0 else 0)
    paths = numeric.simulate(
        "vasicek", {"alpha": speed, "beta": 3, "sigma": 2}, start, times, 500, rng
    )
    lower, middle, upper = np.transpose([TESTS[name].interval(path, 0.9) for path in paths])
    assert np.mean(lower > speed) == pytest.approx(0.05, abs=0.03)
    assert np.mean(upper < speed) == pytest.approx(0.05, abs=0.03)
    assert np.mean(middle > speed) == pytest.approx(0.5, abs=0.07)


def test_an_explosive_path_on_uneven_steps_is_held_by_a_tiny_interval():
    params = {"alpha": -0.8, "beta": 3, "sigma": 2}
    paths = numeric.simulate("vasicek", params, 3, UNEVEN, 5, seed=0)
    lower, _, upper = np.transpose([TESTS["uneven"].interval(path, 0.99) for path in paths])
    assert ((lower < -0.8) & (upper > -0.8) & (upper - lower < 1e-3)).all()


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.floats(-10, 10))
def test_units_and_level_do_not_matter(seed, scale, level):
    walk = np.cumsum(np.random.default_rng(seed).normal(size=61))
    found = TESTS["even"].interval(walk, 0.95)
    assert found == sorted(found)
    assert TESTS["even"].interval(level + scale * walk, 0.95) == pytest.approx(found, abs=1e-7)


def test_any_spelling_of_the_model(tbill, said):
    named, typed = unbiased("vasicek", tbill), unbiased(Diffusion("c - k*x", "s"), tbill)
    assert typed.params["k"] == named.params["alpha"] < named.fit.params["alpha"]
    assert typed.params["c"] == pytest.approx(
        named.params["alpha"] * named.params["beta"], rel=1e-3
    )
    assert np.isnan(named.lower["beta"]) and "The interval holds 0" in said(named)


def test_what_it_says(sample, tbill, said):
    assert "steps are uneven" in unbiased("vasicek", sample(times=UNEVEN)).summary()
    assert "stationary start" in said(unbiased("vasicek", sample(x0=0.2)))
    assert "not positive" in said(unbiased("vasicek", sample(alpha=-0.3)))
    assert unbiased("vasicek", tbill, bounds={"alpha": (0, None)}).lower["alpha"] == 0
    assert unbiased("vasicek", sample(alpha=20, years=5, seed=1)).upper["alpha"] == np.inf


@pytest.mark.parametrize(
    ("model", "fixed", "message"),
    [
        ("cir", None, "for the Vasicek model"),
        ("vasicek-trend", None, "for the Vasicek model"),
        ("vasicek", {"alpha": 0.2}, "one free parameter"),
        ("vasicek", {"beta": 0.05}, "neither fixed nor bounded"),
    ],
)
def test_refusals(tbill, model, fixed, message):
    with pytest.raises(ValueError, match=message):
        unbiased(model, tbill, fixed=fixed)


def test_the_study_measures_what_its_rows_hold(monkeypatch):
    monkeypatch.setattr("numeric.studies.coverage._DRAWS", 200)
    monkeypatch.setattr("numeric.studies.coverage._DESIGNS", [(0.1, 20, 3, "level")])
    study = reproduce("coverage", replications=20)
    rows = study.estimates.query("parameter == 'alpha'").groupby("interval")
    table = study.table().loc[0.1, 20, 60, "level"]
    assert table.loc[("wald", "alpha"), "covers_pct"] == 100 * rows["covers"].mean()["wald"]
    assert rows["estimate"].mean()["wald"] > rows["estimate"].mean()["inverted"] + 0.1
