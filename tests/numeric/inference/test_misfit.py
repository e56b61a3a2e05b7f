"""A fit says when its residuals reject it, and inference then keeps its level."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import numeric
from expansions import ExtendedVasicek
from numeric.estimation.misfit import Cause, _kurtosis_score, find_misfit
from numeric.estimation.sandwich import automatic, automatic_lags, newey_west
from numeric.inference.null_law import NullLaw
from numeric.processes.process import process_of, steps_of
from numeric.transitions.registry import transition_of
from numeric.transitions.simulation import draw

DT = 1 / 250
TREND, REGIMES = (ExtendedVasicek("a", "b", sigma) for sigma in ("s*exp(g*t)", "regimes(s)"))


def shocks(kind, seed, count=2500):
    rng, variance = np.random.default_rng(seed), 1.0
    if kind == "tails":
        return rng.standard_t(4, count) / np.sqrt(2)
    found = rng.standard_normal(count)
    for i in range(count * (kind == "clusters")):
        found[i] *= np.sqrt(variance)
        variance = 0.05 + 0.1 * found[i] ** 2 + 0.85 * variance
    found[count // 3] += 16 * (kind == "outlier")
    return found


def path(noise, speed=20):
    deviation = 0.01 * np.sqrt(-np.expm1(-2 * speed * DT) / (2 * speed))
    return 0.05 + signal.lfilter([deviation], [1, -np.exp(-speed * DT)], np.r_[0, noise])


def fit(values, model="vasicek"):
    return numeric.fit(model, values, dt=DT)


def misfits(result):
    return [str(warning) for warning in result.warnings if warning.code == "misfit"]


@pytest.mark.parametrize("count", [25, 240, 2000])
def test_normal_values_are_seldom_rejected(count):
    rng = np.random.default_rng(count)
    assert sum(find_misfit(rng.standard_normal((count, 2))) is not None for _ in range(500)) <= 10


def test_the_kurtosis_score_is_scipys():
    values = shocks("tails", 0, 300)
    score = _kurtosis_score(stats.kurtosis(values, fisher=False), len(values))
    assert score == pytest.approx(stats.kurtosistest(values).statistic)


@given(shift=st.floats(-5, 5), scale=st.floats(1e-3, 1e3), missing=st.integers(0, 90))
def test_the_check_ignores_the_mean_the_scale_and_missing_values(shift, scale, missing):
    values = shift + scale * shocks("outlier", 0, 300)
    values[:missing] = np.nan
    found = find_misfit(values[:, None])
    assert (found.causes, found.row) == ((Cause.OUTLIER,), 100)


@pytest.mark.parametrize(
    ("kind", "words"),
    [("tails", "heavy tails"), ("clusters", "clustered"), ("outlier", "an outlier of 17")],
)
def test_the_one_warning_names_the_main_cause(kind, words):
    (message,) = misfits(fit(path(shocks(kind, 1))))
    assert message.startswith(f"The residuals reject the model: {words}") and len(message) < 300


def test_an_outlier_has_its_date_in_a_long_series_too():
    noise = shocks("normal", 0, 100_000)
    noise[54_321] = 30
    dates = pd.date_range("1750-01-01", periods=len(noise) + 1)
    (message,) = misfits(numeric.fit("vasicek", pd.Series(path(noise), dates)))
    assert f"outlier of 30 deviations at {dates[54_322].date()}" in message


def test_noise_and_averaging_are_named_with_their_bias():
    clean = path(shocks("normal", 0), 0.5)
    noisy = fit(clean + 0.001 * shocks("normal", 1, 2501))
    assert noisy.params["alpha"] > 2 and "speed and the volatility too high" in misfits(noisy)[0]
    averaged = numeric.fit("vasicek", clean[1:].reshape(-1, 5).mean(axis=1), dt=5 * DT)
    assert "averaged rates" in misfits(averaged)[0] and not misfits(fit(clean))


def test_quick_residuals_are_the_exact_ones_up_to_a_shift_even_near_zero():
    times, truth = np.arange(601) / 12, {"alpha": 0.5, "beta": 0.02, "sigma": 0.13}
    steps = steps_of(numeric.simulate("cir", truth, 0.02, times, seed=0)[0], times)
    law, theta = transition_of("cir", "exact"), np.array(list(truth.values()))
    assert abs(law.quick_scores(steps, theta) - law.normal_scores(steps, theta)).max() < 0.15


def test_newey_west_is_the_sum_of_weighted_autocovariances():
    rows = np.random.default_rng(0).standard_normal((2, 60))
    want = rows @ rows.T
    for lag in range(1, 6):
        lagged = rows[:, lag:] @ rows[:, :-lag].T
        want += (1 - lag / 6) * (lagged + lagged.T)
    assert newey_west(rows, 5).covariance == pytest.approx(want)


def test_lags_follow_the_dependence_and_leave_a_short_regime_its_variance():
    rows = np.array([shocks(kind, 0) ** 2 - 1 for kind in ("tails", "clusters")])
    assert automatic_lags(rows[:1]) == 0 and automatic_lags(rows) > 80
    rows[0, 20:] = 0
    rows[0, :20] -= rows[0, :20].mean()
    assert automatic(rows).covariance[0, 0] == pytest.approx(rows[0] @ rows[0])


def test_independent_heavy_tails_seldom_get_lags_with_a_trend_too():
    assert sum(fit(path(shocks("tails", seed), 1), TREND).lags > 0 for seed in range(6)) <= 1


def test_the_robust_error_of_sigma_follows_the_kurtosis_and_is_saved(tmp_path):
    noise = shocks("tails", 0)
    result = fit(path(noise))
    ratio = result.robust_std_errors["sigma"] / result.std_errors["sigma"]
    assert ratio == pytest.approx(np.sqrt(1 + stats.kurtosis(noise) / 2), rel=0.02)
    assert "std. error robust error lower" in " ".join(result.summary().split())
    assert list(result.table())[:4] == ["estimate", "std. error", "lower 95%", "upper 95%"]
    result.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    assert dict(loaded.robust_std_errors) == pytest.approx(result.to_dict()["robust_std_errors"])
    assert numeric.fit("vasicek", path(noise), "moments", dt=DT).robust_std_errors.isna().all()


def test_default_intervals_widen_only_where_the_model_is_rejected():
    clustered, normal = (fit(path(shocks(kind, 3))) for kind in ("clusters", "normal"))
    found, plain = numeric.intervals(clustered), clustered.conf_int()
    widths = (found.upper - found.lower) / (plain["upper"] - plain["lower"])
    assert found.method == "robust" and "reject the model, so" in found.summary()
    assert widths["sigma"] > 1.8 and widths.min() > 0.99
    assert numeric.intervals(normal).method == "profile"


def test_a_huge_outlier_leaves_an_interval_that_holds_the_truth():
    noise = shocks("normal", 0)
    noise[1000] = 60
    found = numeric.intervals(fit(path(noise)))
    assert 0 < found.lower["sigma"] < 0.01 < found.upper["sigma"]


def test_a_test_of_constant_volatility_keeps_its_size_and_its_power_under_clusters():
    def test(noise):
        return numeric.lr_test(fit(path(noise)), fit(path(noise), TREND))

    tests = [test(shocks("clusters", seed)) for seed in range(10)]
    assert sum(stats.chi2.sf(one.statistic, 1) < 0.05 for one in tests) >= 4
    assert sum(one.p_value < 0.05 for one in tests) <= 1
    assert {"robust-test", "misfit"} == {warning.code for warning in tests[0].warnings}
    assert test(shocks("clusters", 0) * np.linspace(1, 3, 2500)).p_value < 0.01


def test_simulated_tests_take_their_shocks_from_the_residuals():
    values = path(shocks("tails", 0))
    restricted = fit(values)
    drawing = NullLaw(restricted, fit(values, TREND))._restricted
    paths = drawing.draw_samples(restricted.params.to_numpy(), 5, np.random.default_rng(0))
    assert stats.kurtosis(np.diff(paths), None) > 2


def test_substeps_add_up_to_the_shocks_that_they_are_given():
    noise, times = shocks("tails", 0, 50)[:, None, None], np.arange(51) * DT
    theta, random = np.array([0.5, 0.05, 0.05]), np.random.default_rng(0)
    values = draw(process_of("cir"), theta, np.array([[0.05]]), times, random, shocks=noise)
    found = transition_of("cir", "exact").normal_scores(steps_of(values, times), theta)
    assert found == pytest.approx(noise[:, 0], abs=0.05)


@pytest.mark.parametrize("kind", ["outlier", "tails"])
def test_outliers_make_no_regimes(kind):
    assert "s1" not in fit(path(shocks(kind, 2, 500)), REGIMES).params


def test_a_real_break_is_found_at_its_date_beside_an_outlier():
    noise = shocks("outlier", 0, 500) * np.where(np.arange(500) < 300, 1, 2)
    result = fit(path(noise), REGIMES)
    (found,) = result.breaks[["lower t", "upper t"]].to_numpy()
    assert 250 * DT < found[0] <= 300 * DT <= found[1] < 350 * DT
    assert result.loglik == pytest.approx(result.likelihood().value(result.params.to_numpy()))
    assert "shape-is-clusters" not in {warning.code for warning in result.warnings}


def test_regimes_that_follow_clusters_say_so():
    result = fit(path(shocks("clusters", 0)), ExtendedVasicek("a", "b", "regimes(s, 2)"))
    assert "shape-is-clusters" in {warning.code for warning in result.warnings}


def test_a_change_that_is_beyond_clusters_is_left_out_of_the_shocks():
    noise = shocks("clusters", 0) * np.exp(np.linspace(0, 4, 2500))
    restricted, full = fit(path(noise)), fit(path(noise), TREND)
    drawing = NullLaw(restricted, full)._restricted
    paths = drawing.draw_samples(restricted.params.to_numpy(), 5, np.random.default_rng(0))
    assert stats.kurtosis(np.diff(paths), None) < 2 < stats.kurtosis(noise)
