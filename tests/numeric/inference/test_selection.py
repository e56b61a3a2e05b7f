import numpy as np
import pytest
from scipy import stats

import numeric
from expansions import Diffusion, ExtendedVasicek


def test_a_fixed_speed_gives_the_regressions_statistic(sample):
    series = sample(alpha=10)
    before, after = series.values[:-1], series.values[1:]
    slope = stats.linregress(before, after).slope
    ratio = np.var(after - np.exp(-9 / 12) * before) / np.var(after - slope * before)
    test = numeric.lr_test(
        numeric.fit("vasicek", series, fixed={"alpha": 9}), numeric.fit("vasicek", series)
    )
    assert test.statistic == pytest.approx(240 * np.log(ratio), rel=1e-6)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1)) and not test.warnings


def test_the_simulated_p_value_meets_students(sample):
    series = sample(times=np.arange(6) / 12, x0=0.03, seed=1)
    fits = numeric.fit(Diffusion("0", "s"), series), numeric.fit("merton", series)
    exact = stats.ttest_1samp(np.diff(series.values), 0).pvalue
    assert numeric.lr_test(*fits).p_value == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize(
    ("full", "options", "doubt"),
    [
        (Diffusion("c0 + c1*t - k*x", "exp(v0 + v1*t)"), {}, None),
        ("ckls", {"order": 4}, None),
        ("vasicek-trend-vol", {"fixed": {"beta1": 0}, "bounds": {"sigma1": (0, 1)}}, "on a bound"),
        (ExtendedVasicek("a", "b + c*sin(w*t)", "s"), {}, "cannot determine c, w"),
    ],
)
def test_nesting_is_found_under_any_names(sample, said, full, options, doubt):
    series = sample(alpha=10)
    test = numeric.lr_test(
        numeric.fit("vasicek", series), numeric.fit(full, series, **options), replications=0
    )
    assert "cannot be confirmed" not in said(test)
    assert doubt in said(test) if doubt else "doubtful" not in said(test)


def test_doubts_on_real_data(vasicek, tbill, said):
    test = numeric.lr_test(vasicek, numeric.fit("extended-cir", tbill), replications=0)
    assert "rejects too often" in said(test) and "cannot be confirmed" in said(test)


def test_refusals(vasicek, tbill):
    trend = numeric.fit("vasicek-trend", tbill)
    stuck = numeric.fit("vasicek-trend", tbill, "expansion", 0)
    for restricted, full, message in [
        (numeric.fit("vasicek", tbill[1:]), trend, "other data"),
        (numeric.fit("vasicek", 100 * tbill.values, dt=0.25), trend, "other data"),
        (numeric.fit("vasicek", tbill.values, dt=1), trend, "other data"),
        (numeric.fit("vasicek", tbill, "euler"), trend, "cannot be compared"),
        (numeric.fit("vasicek", tbill, "moments"), trend, "maximum of a likelihood"),
        (vasicek, stuck, "did not converge"),
        (trend, vasicek, "Swap them"),
        (numeric.fit("cir", tbill), trend, "does not seem to hold"),
        ("vasicek", trend, "result of fit"),
    ]:
        with pytest.raises(ValueError, match=message):
            numeric.lr_test(restricted, full)


def test_ranking_finds_the_true_model_and_takes_fits(sample):
    series = sample("cir", sigma=0.3)
    fit = numeric.fit("cir", series)
    ranking = numeric.rank_models(["merton", "vasicek", fit])
    assert list(ranking.fits) == ["cir", "vasicek", "merton"]
    assert ranking.table().loc["cir", "BIC"] == pytest.approx(3 * np.log(240) - 2 * fit.loglik)
    with pytest.raises(numeric.DataError, match="other data"):
        numeric.rank_models({"mine": fit}, series[1:])


def test_ranking_says_what_it_left_out(sample, said):
    series = sample(beta=0.0, x0=0.0)
    ranking = numeric.rank_models(["vasicek", "cir"], series)
    assert list(ranking.left_out) == ["cir"] and "cir is left out" in said(ranking)
    assert not numeric.rank_models(["vasicek", "cir"], series, shift=0.1).left_out
    with pytest.raises(ValueError, match="Unknown model"):
        numeric.rank_models(["vasicek", "cri"], series)
