import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numeric
from expansions import ExtendedVasicek


def test_vasicek_by_the_textbook(vasicek, tbill):
    alpha, beta, sigma = vasicek.params
    ahead = np.arange(1, 21) / 4
    mean = beta + (tbill.values[-1] - beta) * np.exp(-alpha * ahead)
    deviation = sigma * np.sqrt(-np.expm1(-2 * alpha * ahead) / (2 * alpha))
    found = numeric.forecast(vasicek, 5)
    assert found.mean.to_numpy() == pytest.approx(mean)
    assert found.lower[0.8].to_numpy() == pytest.approx(stats.norm.ppf(0.1, mean, deviation))
    assert list(found.dates) == list(pd.date_range("2009-10-01", periods=20, freq="QS"))
    assert numeric.forecast(vasicek, "2014-07").table().equals(found.table())
    assert "Parameter uncertainty is not included" in " ".join(found.summary().split())


@pytest.mark.parametrize("name", ["cir", "three-halves", "black-karasinski", "vasicek-trend-vol"])
def test_exact_bands_hold_their_share_of_paths(sample, name):
    series = sample("cir", sigma=0.2)
    fit = numeric.fit(name, series)
    found = numeric.forecast(fit, 2, levels=0.9, steps=1)
    ends = numeric.simulate(name, fit.params, series.values[-1], [20, 22], 100_000, 0)[:, 1]
    assert np.mean(ends < found.lower[0.9].iloc[0]) == pytest.approx(0.05, abs=0.003)
    assert np.mean(ends > found.upper[0.9].iloc[0]) == pytest.approx(0.05, abs=0.003)
    assert found.mean.iloc[0] == pytest.approx(ends.mean(), abs=4 * stats.sem(ends))


def test_simulated_bands_meet_the_exact_ones(sample):
    series = sample("cir", sigma=0.2)
    simulated = numeric.forecast(numeric.fit("ckls", series, fixed={"gamma": 0.5}), 0.25)
    exact = numeric.forecast(numeric.fit("cir", series), 0.25)
    assert simulated.table().to_numpy() == pytest.approx(exact.table().to_numpy(), rel=0.03)
    assert "10000 paths" in simulated.summary()


def test_a_saved_fit_gives_the_same_with_its_date_and_warnings(tbill, tmp_path):
    fit = numeric.fit("extended-cir", tbill)
    fit.save(tmp_path / "fit.json")
    with pytest.warns(numeric.FellerWarning):
        found = numeric.forecast(numeric.load_fit(tmp_path / "fit.json"), 3)
    assert found.to_dict() == numeric.forecast(fit, 3).to_dict()
    assert "carried forward from 2009-07-01" in found.summary()


def test_daily_data_gives_a_short_table_of_whole_days():
    fit = numeric.fit("vasicek", numeric.load_example("treasury10y", percent=True)[-500:])
    found = numeric.forecast(fit, 1)
    assert len(found.dates) <= 60 and found.dates.is_normalized
    assert (found.dates[-1] - fit.series.dates[-1]).days == 365


def test_a_volatility_that_runs_out_is_refused(tbill):
    fit = numeric.fit(ExtendedVasicek("a", "b", "s0 + s1*t"), tbill[84:])
    with pytest.raises(ValueError, match="no positive volatility"):
        numeric.forecast(fit, 100)


@pytest.mark.parametrize("horizon", [0, -1, float("nan"), 2030, "2001-01", "soon", None, True])
def test_bad_horizons(vasicek, horizon):
    with pytest.raises(ValueError, match=r"horizon|date"):
        numeric.forecast(vasicek, horizon)


def test_a_square_root_model_with_no_drift_is_a_martingale(tbill):
    found = numeric.forecast(numeric.fit("cir", tbill, fixed={"alpha": 0, "beta": 1}), 2)
    assert found.mean.to_numpy() == pytest.approx(tbill.values[-1])
    assert found.lower[0.95].iloc[-1] == pytest.approx(0, abs=1e-12)


def test_a_trend_that_is_carried_far_gets_a_warning(tbill):
    fit = numeric.fit("vasicek-trend", tbill)
    near, far = ([w.code for w in numeric.forecast(fit, years).warnings] for years in (5, 40))
    assert "trend-extrapolated" in far and "trend-extrapolated" not in near
