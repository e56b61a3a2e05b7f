"""Residuals, forecasts, intervals, tests, rankings and studies of fits by a filter."""

import numpy as np
import pytest
from scipy import stats

import numeric
from expansions import StateSpace
from numeric.inference.intervals.profile import profile

pytestmark = pytest.mark.usefixtures("quiet")
WEEK = 1 / 52


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_residuals_of_a_right_model_pass(any_fit):
    check = numeric.check_residuals(any_fit)
    assert len(check.residuals) == any_fit.residuals.count().sum()
    assert check.tests["p_value"].min() > 0.002


def test_a_forecast_starts_from_the_filtered_state_and_adds_the_noise(noisy_fit):
    alpha, beta, sigma, h = noisy_fit.params
    last = noisy_fit.state_bands(2 * stats.norm.cdf(1) - 1, smoothed=False).iloc[-1]
    found = numeric.forecast(noisy_fit, 0.1, steps=2, levels=0.9)
    decay = np.exp(-alpha * (found.times - noisy_fit.series.times[-1]))
    variance = (decay * (last["x upper"] - last["x"])) ** 2 + h**2
    variance += sigma**2 * (1 - decay**2) / (2 * alpha)
    law = stats.norm(beta + (last["x"] - beta) * decay, np.sqrt(variance))
    assert found.mean.to_numpy() == pytest.approx(law.mean())
    assert found.upper[0.9].to_numpy() == pytest.approx(law.ppf(0.95))


def test_both_filters_forecast_alike(noisy_fit, weekly):
    by_grid = numeric.fit("noisy-vasicek", weekly, "quadrature", fixed=dict(noisy_fit.params))
    exact, drawn = (numeric.forecast(fit, WEEK, steps=1).table() for fit in (noisy_fit, by_grid))
    assert drawn.to_numpy() == pytest.approx(exact.to_numpy(), abs=1.5e-4)


def test_paths_ahead_agree_with_the_forecast(any_fit):
    found = numeric.forecast(any_fit, 0.25, steps=1)
    ends = numeric.simulate_ahead(any_fit, horizon=0.25, step=0.25, paths=2000, seed=1).iloc[-1]
    assert ends.to_numpy().reshape(2000, -1).mean(axis=0) == pytest.approx(found.mean, abs=7e-4)
    assert str(found) and found.to_dict()


def test_the_profile_interval_of_no_noise_starts_at_zero(clean):
    fit = numeric.fit("noisy-vasicek", clean, dt=WEEK)
    found = profile(fit, 0.95, None, only=[3])
    at_end = numeric.fit("noisy-vasicek", clean, dt=WEEK, fixed={"h": found.upper[3]})
    assert found.lower[3] == 0
    assert 2 * (fit.loglik - at_end.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_the_default_interval_of_the_quadrature_filter_is_quick(grid_fit):
    assert numeric.intervals(grid_fit).method == "wald"


def test_samples_for_the_bootstrap_keep_the_gaps_and_refit(any_fit):
    theta = any_fit.params.to_numpy()
    (sample,) = any_fit.draw_samples(theta, 1, np.random.default_rng(0))
    assert (np.isnan(sample) == np.isnan(any_fit.series.values)).all()
    assert any_fit.refit(sample).converged


def test_the_test_of_no_noise_is_simulated(clean):
    fixed = {"alpha": 4, "beta": 0.05}
    fits = [numeric.fit(m, clean, dt=WEEK, fixed=fixed) for m in ("vasicek", "noisy-vasicek")]
    found = numeric.lr_test(*fits, replications=5)
    assert found.p_value == 1 and "chi2-replaced" in codes(found)


def test_a_slow_test_of_no_noise_halves_the_p_value_if_the_models_are_nested(grid_fit):
    nested = numeric.lr_test(numeric.fit("cir", grid_fit.series), grid_fit)
    assert nested.p_value == pytest.approx(stats.chi2.sf(nested.statistic, 1) / 2)
    assert "even mixture" in nested.facts()["p-value"]
    other = numeric.lr_test(numeric.fit("vasicek", grid_fit.series), grid_fit)
    assert "nesting-unconfirmed" in codes(other)
    assert other.p_value == pytest.approx(stats.chi2.sf(other.statistic, 1))


def test_a_test_within_a_model_has_the_usual_law(panel_fit):
    held = numeric.fit(panel_fit.model, panel_fit.series, fixed={"g": 0.4})
    found = numeric.lr_test(held, panel_fit)
    assert found.simulation is None and "nesting-unconfirmed" not in codes(found)


def test_a_holdout_score_is_the_likelihood_of_the_later_dates(weekly):
    ranking = numeric.rank_models(["vasicek", "noisy-vasicek"], weekly, holdout="2003")
    table, count = ranking.table(), weekly[:"2003"].count()
    assert list(table.index) == ["noisy-vasicek", "vasicek"] and ranking.to_dict()["holdout"]
    for name, fit in ranking.fits.items():
        assert fit.loglik == pytest.approx(numeric.fit(name, weekly[:"2003"]).loglik)
        later = numeric.log_likelihood(name, fit.params, weekly)[count - 1 :]
        assert table.loc[name, "log score"] == pytest.approx(later.sum())
    alpha, beta, sigma = ranking.fits["vasicek"].params
    values, decay = weekly.dropna().to_numpy()[count - 1 :], np.exp(-alpha * WEEK)
    errors = values[1:] - beta - decay * (values[:-1] - beta)
    inside = abs(errors) < stats.norm.ppf(0.9) * sigma * np.sqrt((1 - decay**2) / (2 * alpha))
    assert table.loc["vasicek", "inside 80%"] == pytest.approx(inside.mean())
    assert table.loc["noisy-vasicek", "inside 80%"] == pytest.approx(0.8, abs=0.1)


def test_a_holdout_leaves_out_a_fit_that_has_seen_the_later_dates(noisy_fit, weekly):
    ranking = numeric.rank_models({"all": noisy_fit, "early": "vasicek"}, weekly, holdout="2003")
    assert list(ranking.left_out) == ["all"]


@pytest.mark.parametrize(("holdout", "words"), [("2010", "on each side"), (2.5, "must be a date")])
def test_a_holdout_must_split_the_data(weekly, holdout, words):
    with pytest.raises((numeric.DataError, numeric.InputError), match=words):
        numeric.rank_models(["vasicek"], weekly, holdout=holdout)


def test_a_ranking_leaves_out_a_model_that_no_filter_takes(weekly):
    beyond = StateSpace("fong-vasicek", "r", "h")
    ranking = numeric.rank_models({"beyond": beyond, "noisy": "noisy-vasicek"}, weekly)
    assert list(ranking.fits) == ["noisy"] and "No filter" in ranking.left_out["beyond"]


def test_a_study_recovers_the_noise():
    params = {"alpha": 4, "beta": 0.05, "sigma": 0.01, "h": 0.002}
    found = numeric.study("noisy-vasicek", params, sizes=200, dt=WEEK, replications=4, seed=1)
    assert abs(found.table().xs("h", level="parameter")["bias"].item()) < 3e-4
