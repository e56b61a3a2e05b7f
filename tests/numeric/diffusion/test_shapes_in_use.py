"""Shapes in time where they meet names, arguments, tests, rankings and windows."""

import datetime

import numpy as np
import pytest

import expansions
import numeric
from expansions import Diffusion, ExtendedVasicek, FormulaError, ModelError
from expansions.formulas.dates import dates_as_arithmetic
from numeric import fit, lr_test
from numeric.families.diffusion import euler_bias

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")


def with_sigma(sigma):
    return ExtendedVasicek("a", "b", sigma)


def doubts(restricted, full):
    test = lr_test(restricted, full, replications=0)
    return {warning.code: str(warning) for warning in test.warnings}


@pytest.fixture(scope="module")
def two_regimes(tbill):
    return fit(with_sigma("regimes(s, 2)"), tbill)


@pytest.mark.parametrize(
    ("level", "sigma"),
    [("b1*t + fourier(b, 1)", "s"), ("b7*t + spline(b)", "s"), ("s1", "steps(s, 3)")],
)
def test_a_shape_shares_no_value_with_the_rest_of_the_model(level, sigma):
    with pytest.raises(ModelError, match="makes its own parameter"):
        ExtendedVasicek("a", level, sigma)


def test_other_numbers_and_the_dates_of_a_shape_may_be_used():
    model = ExtendedVasicek("a", "b3*t + fourier(b, 1) + steps(c, s_break1)", "regimes(s, 2)")
    assert len(model.parameters) == 10


@pytest.mark.parametrize("date", ["01/10/1979", "1-10-1979"])
def test_a_date_that_ends_with_its_year_is_no_number(date):
    with pytest.raises(FormulaError, match="year-month-day"):
        with_sigma(f"steps(s, {date})")
    assert with_sigma(dates_as_arithmetic(f"s + {date}")).parameters == ("a", "b", "s")


def test_a_shape_with_no_count_is_not_derived_as_a_constant():
    with pytest.raises(ModelError, match="count of regimes"):
        expansions.expand(with_sigma("regimes(s)"))


@pytest.mark.parametrize("date", ["1979-10", datetime.date(1979, 10, 1)])
def test_a_fixed_time_may_be_a_date(date, tbill):
    held = fit(with_sigma("regimes(s, 2)"), tbill, fixed={"s_break1": date})
    assert held.params["s_break1"] == 20.75


def test_bounds_may_be_dates(ratefit):
    model = ["--alpha", "a", "--beta", "b", "--sigma", "regimes(s, 2)"]
    bounds = ["--bounds", "s_break1=1990-01:2000/01/01"]
    found = ratefit("fit", "--example", "tbill", *model, *bounds, "--json").json
    assert found["bounds"]["s_break1"] == [31, 41]


def test_bounds_in_calendar_years_are_named_as_the_cause(tbill):
    with pytest.raises(numeric.DataError, match="bounds of s_break1 hold no observation"):
        fit(with_sigma("regimes(s, 2)"), tbill, bounds={"s_break1": (1979, 1983)})


def test_a_date_that_both_models_estimate_casts_no_doubt_on_a_test(two_regimes, tbill):
    held = fit(two_regimes.model, tbill, fixed={"s0": 0.01})
    assert "chi2-doubtful" not in doubts(held, two_regimes)


def test_a_given_date_is_a_special_case_of_an_estimated_one(two_regimes, tbill):
    found = doubts(fit(with_sigma("steps(s, 1995-01)"), tbill), two_regimes)
    assert "nesting-unconfirmed" not in found
    assert "not smooth in s_break1" in found["chi2-doubtful"]


def test_a_chosen_count_shows_in_tests_and_rankings(tbill):
    ranking = numeric.rank_models([with_sigma("exp(fourier(s))"), "vasicek"], tbill[:60])
    assert "dx = a*(b - x) dt + exp(fourier(s, 0)) dW" in ranking.fits
    chosen = fit(with_sigma("regimes(s)"), tbill[60:100])
    assert "count-chosen" in doubts(fit("vasicek", tbill[60:100]), chosen)


def test_an_empty_piece_stays_out_of_the_quartiles_of_windows(tbill):
    windows = numeric.fit_windows(with_sigma("steps(s, 1979-10)"), tbill[:180], window=60)
    row = next(line for line in windows.summary().splitlines() if line.startswith("s0 "))
    np.testing.assert_allclose(float(row.split()[2]), windows.params["s0"][:2].mean(), rtol=1e-5)


def test_the_shift_of_an_euler_fit_makes_no_slow_search(monkeypatch, tbill):
    monkeypatch.delattr(euler_bias, "local_search")
    result = fit(Diffusion("a*(b - x)", "s*exp(k*t)*x**g"), tbill, "euler")
    assert abs(result.euler_shifts).max() > 0.5


def test_a_trend_in_the_level_is_charged_as_the_spline_that_it_is():
    times, trend = np.arange(49) / 4, ExtendedVasicek(2, "0.03 + 0.004*t", 0.005)
    rates = numeric.simulate(trend, {}, 0.03, times, seed=1).ravel()
    gaps = numeric.rank_shapes(rates, ExtendedVasicek("a", "beta", "s"), dt=0.25).table()
    gaps = gaps["criterion gap"].rename(lambda label: label.split("level: ")[1])
    assert gaps["trend"] == pytest.approx(gaps["2 spline knots"], abs=1e-4)


def test_the_interval_of_a_date_spans_a_gap_in_which_the_break_lies():
    times = np.r_[0:5:61j, 8:13:61j]
    rates = numeric.simulate(
        ExtendedVasicek(1, 0.05, "steps(s, 6)"), {"s0": 0.001, "s1": 0.05}, 0.05, times, seed=0
    )
    result = fit(with_sigma("regimes(s, 2)"), rates.ravel(), times=times)
    lower, upper = result.conf_int().loc["s_break1"]
    assert 4.8 < lower <= 5 and 8 <= upper < 8.2
