import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import numeric
from expansions import Diffusion, ExtendedVasicek
from numeric.inference.intervals.autoregression import Autoregression, thinned
from numeric.inference.intervals.inverted import volatility_interval
from numeric.inference.intervals.level_test import LevelTest
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Runner

TIMES = np.arange(61) / 3
TEST = LevelTest(TIMES, 0.9, Runner(499, 1))


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_ratios_are_those_of_least_squares(tbill):
    line = stats.linregress(tbill.values[:-1], np.diff(tbill.values))
    found = Autoregression.of(tbill.values, np.diff(tbill.times))
    assert found.slope_ratio == pytest.approx(-line.slope / line.stderr)
    assert found.intercept_ratio == pytest.approx(line.intercept / line.intercept_stderr)


def test_reversion_is_shown_at_dickey_and_fullers_critical_value():
    # Their 5% point of the t ratio with an intercept, for n = 100.
    test = LevelTest(np.arange(101), 0.95, Runner(10_000, 0))
    assert test._unit_root == pytest.approx(2.89, abs=0.05)


@pytest.mark.parametrize("speed", [0.1, 0.5])
def test_the_interval_of_the_level_covers(speed):
    rng = np.random.default_rng(3)
    start = rng.normal(3, 2 / np.sqrt(2 * speed), 400)
    params = {"alpha": speed, "beta": 3, "sigma": 2}
    paths = numeric.simulate("vasicek", params, start, TIMES, 400, rng)
    missed = [TEST.shows_reversion(path) and TEST.excess(path, 3) > 0 for path in paths]
    assert np.mean(missed) == pytest.approx(0.1, abs=0.04)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.floats(-10, 10))
def test_the_ends_are_where_the_test_turns_in_any_units(seed, scale, level):
    path = numeric.simulate("vasicek", {"alpha": 2, "beta": 0, "sigma": 1}, 0, TIMES, seed=seed)[0]
    ends = np.array(TEST.interval(path))
    assert [TEST.excess(path, end) for end in ends] == pytest.approx([0, 0], abs=0.02)
    moved = np.array(TEST.interval(level + scale * path))
    assert (moved - level) / scale == pytest.approx(ends, abs=0.005)


def test_at_a_known_speed_the_volatility_has_the_chi2_interval():
    expected = 2 * np.sqrt(60 / stats.chi2.ppf([0.95, 0.05], 58))
    assert volatility_interval(2, 1, 1, 1, TIMES, 0.9) == pytest.approx(expected)
    low, high = volatility_interval(2, 1, 0.5, np.inf, TIMES, 0.9)
    assert low < expected[0] and high == np.inf


def test_a_thinned_grid_gives_the_interval_of_the_whole_one(sample):
    times = np.cumsum(np.resize([1, 1, 1, 1, 3], 1700)) / 365
    values = sample(times=times, alpha=1.0).values
    grid = thinned(times, values)
    assert len(grid) < len(times) / 2
    whole, thin = (SpeedTest(times, Runner(2000), g).interval(values, 0.8) for g in (None, grid))
    assert thin == pytest.approx(whole, abs=0.05 * (whole[2] - whole[0]))


def test_it_is_the_default_where_reversion_is_slow(unchecked, vasicek, sample):
    found = numeric.intervals(vasicek, replications=500)
    assert found.method == "inverted" and codes(found) == ["interval-unbounded"]
    assert (found.lower["beta"], found.upper["beta"]) == (-np.inf, np.inf)
    assert found.lower["alpha"] < 0 < found.params["alpha"] < found.upper["alpha"]
    assert numeric.intervals(numeric.fit("vasicek", sample(alpha=12)), None).method == "profile"


def test_it_nears_the_profile_where_reversion_is_fast(sample):
    fit = numeric.fit("vasicek", sample(alpha=8))
    ours, profile = (
        numeric.intervals(fit, "inverted", replications=1000),
        numeric.intervals(fit, "profile"),
    )
    gaps = (ours.conf_int() - profile.conf_int()).div(profile.upper - profile.lower, axis=0)
    assert abs(gaps).max().max() < 0.1 and not ours.warnings


def test_a_model_that_it_cannot_serve_gets_the_profile_and_a_warning(unchecked, tbill, said):
    fit = numeric.fit("vasicek", tbill, fixed={"beta": 0.05})
    found = numeric.intervals(fit)
    assert found.method == "profile" and codes(found) == ["slow-reversion"]
    assert "profile intervals of alpha cover too little" in said(found)
    with pytest.raises(ValueError, match="for the Vasicek model"):
        numeric.intervals(fit, "inverted")
    typed = numeric.intervals(numeric.fit(Diffusion("c - k*x", "s"), tbill), replications=200)
    assert "profile intervals of c cover too little" in said(typed)


def test_other_spellings_and_bounds(sample):
    series = sample(alpha=1.0, seed=2)

    def found(model, **options):
        return numeric.intervals(numeric.fit(model, series, **options), replications=200)

    named, typed = found("vasicek"), found(Diffusion("c - k*x", "s"))
    assert typed.lower["k"] == named.lower["alpha"]
    shifted = found(
        Diffusion("k*(b - 0.01 - x)", "s"), bounds={"b": (None, named.upper["beta"] + 0.009)}
    )
    assert shifted.lower["b"] == pytest.approx(named.lower["beta"] + 0.01)
    assert "interval-cut" in codes(shifted)


@pytest.fixture(scope="module")
def with_break(tbill):
    return numeric.fit(ExtendedVasicek("a", "b", "Piecewise((s0, t < u), (s1, True))"), tbill)


def test_a_break_date_is_held_and_keeps_the_fits_interval(with_break, tbill):
    held = numeric.fit(with_break.model, tbill, fixed={"u": with_break.params["u"]})
    expected = numeric.intervals(held, "sandwich").conf_int()
    expected.loc["u"] = with_break.conf_int().loc["u"]
    found = numeric.intervals(with_break, "sandwich").conf_int()
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-2)


def test_a_break_date_is_undetermined_without_a_break(with_break, vasicek, said):
    test = numeric.lr_test(vasicek, with_break, replications=0)
    assert re.search(r"cannot determine (s0, )?u\.", said(test))
