import numpy as np
import pytest
from scipy import stats

import numeric
from expansions import Diffusion, ExtendedVasicek
from numeric.inference.linear_gaussian import linear_gaussian
from numeric.inference.null_law import NullLaw
from numeric.inference.resampling import require_most
from numeric.parallel import Failure, Replications, Runner
from numeric.studies.catalogue import reproduce


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ("vasicek-trend", None),
        ("seasonal", {"beta1": 0}),
        ("vasicek", {"beta": 0.06}),
        ("vasicek", {"alpha": 0.3}),
        ("ho-lee", None),
        (Diffusion("c0 + c1*t - k*x", "exp(v)"), None),
        (Diffusion("0", "s"), None),
    ],
)
def test_the_regression_gives_the_maximum_on_other_data(sample, model, fixed):
    regression = linear_gaussian(numeric.fit(model, sample(), fixed=fixed))
    other = sample(alpha=0.5, seed=1)
    expected = numeric.fit(model, other, fixed=fixed).loglik
    assert regression.loglik(other.values[:, None]) == pytest.approx([expected], abs=2e-3)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("cir", {}),
        ("vasicek-trend-vol", {}),
        ("vasicek", {"fixed": {"sigma": 0.01}}),
        ("vasicek", {"bounds": {"alpha": (0, None)}}),
        (ExtendedVasicek("a", "exp(b)", "s"), {}),
    ],
)
def test_other_models_are_no_regression(sample, model, options):
    assert linear_gaussian(numeric.fit(model, sample(), **options)) is None


def test_a_slow_drift_is_simulated_unless_chi2_is_asked_for(unchecked, vasicek, tbill):
    trend = numeric.fit("vasicek-trend", tbill)
    test, forced = (numeric.lr_test(vasicek, trend, replications=n) for n in (None, 0))
    assert test.simulation["replications"] == 999
    assert [warning.code for warning in test.warnings] == ["chi2-replaced"]
    assert test.p_value > 1.5 * forced.p_value
    assert forced.simulation is None and [w.code for w in forced.warnings] == ["chi2-doubtful"]


def test_a_random_walk_has_dickey_and_fullers_law(sample):
    series = sample(alpha=0.1)
    fits = numeric.fit(Diffusion("0", "s"), series), numeric.fit("vasicek", series)
    # Their statistic Φ₁ has the 5% point 4.63 for n = 250.
    statistic = 240 * np.log1p(2 * 4.63 / 238)
    assert NullLaw(*fits).p_value(statistic, Runner(4000))[0] == pytest.approx(0.05, abs=0.012)


def test_paths_are_drawn_at_a_less_biased_speed(vasicek, tbill):
    theta = NullLaw(vasicek, numeric.fit("vasicek-trend", tbill))._theta
    assert theta[0] == pytest.approx(vasicek.params["alpha"] - 4 / 50.5)


def test_on_a_bound_half_of_the_statistics_are_zero_and_the_search_stops_early(sample):
    series = sample(years=10, seed=3)
    restricted = numeric.fit(Diffusion("0", "s"), series)
    sign = np.sign(series.values[-1] - series.values[0])
    full = numeric.fit("merton", series, bounds={"mu": sorted([0, sign * np.inf])})
    test = numeric.lr_test(restricted, full)
    assert test.simulation["replications"] < 199 and "on a bound" in str(test.warnings[-1])
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2, abs=0.2)


def test_a_simulation_that_fails_leaves_chi2_with_a_warning(
    unchecked, vasicek, tbill, monkeypatch, said
):
    def fail(*_):
        raise numeric.EstimationError("No maximum.")

    monkeypatch.setattr(numeric.FitResult, "refit", fail)
    full = numeric.fit("vasicek-trend", tbill, bounds={"alpha": (0, None)})
    test = numeric.lr_test(vasicek, full)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))
    assert "cannot be simulated. 25 of 25" in said(test)


def test_fits_that_need_numerical_densities_are_not_simulated_unasked(tbill, said, monkeypatch):
    monkeypatch.setattr("numeric.inference.likelihood_ratio.NullLaw", None)
    trend = numeric.fit(Diffusion("a*(b0 + b1*t - x)", "s*sqrt(x)"), tbill)
    test = numeric.lr_test(numeric.fit("cir", tbill), trend)
    assert test.simulation is None and "Give `replications=99`" in said(test)


def test_the_study_counts_the_rejections(monkeypatch):
    monkeypatch.setattr("numeric.studies.size._SIZE", 0.5)
    study = reproduce("size", replications=4)
    rows = study.estimates.query("test == 'random walk' and parameter == 'chi2'")
    rejected = study.table().loc[("random walk", 0, "chi2"), "rejects_pct"]
    assert rejected == 100 * np.mean(rows["estimate"] <= 0.5) > 0


def test_replications_lost_with_a_worker_are_not_failures():
    lost, failed = [Failure("A worker died.", lost=True)] * 5, [Failure("No maximum.")]
    assert require_most(Replications([1.0, 2.0, *failed, *lost], 0)).values == [1.0, 2.0]
    with pytest.raises(numeric.EstimationError, match=r"3 of 5 .* No maximum"):
        require_most(Replications([1.0, 2.0, *failed * 3, *lost], 0))
