import numpy as np
import pytest
from scipy import optimize, stats

import numeric
from expansions import Diffusion, ExtendedVasicek

CUT = stats.chi2.ppf(0.95, 1)


def test_wald_is_the_fits_own_and_works_from_a_file(vasicek, tmp_path):
    vasicek.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    found = numeric.intervals(loaded, "wald", 0.9)
    assert found.conf_int().to_numpy() == pytest.approx(vasicek.conf_int(0.9).to_numpy())
    assert [warning.code for warning in found.warnings] == ["slow-reversion", "misfit"]
    with pytest.raises(numeric.InputError, match="needs the data"):
        numeric.intervals(loaded, "profile")


@pytest.mark.parametrize("lags", [0, 3])
def test_sandwich_is_white_and_newey_west_on_the_regression(vasicek, tbill, lags):
    before, after = tbill.values[:-1], tbill.values[1:]
    line = stats.linregress(before, after)
    centred = before - before.mean()
    terms = centred * (after - line.intercept - line.slope * before) / (centred @ centred)
    apart = abs(np.subtract.outer(*[np.arange(len(terms))] * 2))
    slope_error = np.sqrt(terms @ np.clip(1 - apart / (lags + 1), 0, 1) @ terms)
    found = numeric.intervals(vasicek, "sandwich", lags=lags)
    assert found.std_errors["alpha"] == pytest.approx(slope_error / line.slope / 0.25, rel=1e-3)


def test_profile_of_the_speed_is_that_of_the_regression(vasicek, tbill):
    line, count = stats.linregress(tbill.values[:-1], tbill.values[1:]), len(tbill) - 1
    reach = line.stderr * np.sqrt((count - 2) * np.expm1(CUT / count))
    found = numeric.intervals(vasicek, "profile")
    expected = -np.log([line.slope + reach, line.slope - reach]) / 0.25
    assert found.conf_int().loc["alpha"].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert found.std_errors is None


def test_profile_of_the_level_is_open_when_the_speed_may_be_zero(vasicek, said):
    found = numeric.intervals(vasicek, "profile")
    assert found.lower["alpha"] < 0
    assert (found.lower["beta"], found.upper["beta"]) == (-np.inf, np.inf)
    assert "beta has no lower and no upper end" in said(found)
    assert found.to_dict()["upper"]["beta"] is None


def test_profile_of_the_level_is_fiellers_interval(vasicek, tbill):
    def statistic(level):
        before, after = tbill.values[:-1] - level, tbill.values[1:] - level
        return len(before) * np.log(after @ after - (before @ after) ** 2 / (before @ before))

    level, cut = vasicek.params["beta"], stats.chi2.ppf(0.9, 1)
    ends = [
        optimize.brentq(lambda b: statistic(b) - statistic(level) - cut, level, far)
        for far in (-0.05, 0.15)
    ]
    found = numeric.intervals(vasicek, "profile", 0.9)
    assert found.conf_int().loc["beta"].to_numpy() == pytest.approx(ends, abs=1e-6)


def test_profile_stops_at_a_bound_and_leaves_fixed_values(tbill, said):
    fit = numeric.fit("vasicek", tbill, bounds={"alpha": (0.1, None)}, fixed={"beta": 0.05})
    found = numeric.intervals(fit, "profile")
    assert found.lower["alpha"] == 0.1 and "cut at its bound" in said(found)
    assert found.table().loc["beta"].isna().sum() == 2


def test_profile_of_the_only_parameter(sample):
    series = sample(years=2)
    fit = numeric.fit(Diffusion("0", "s"), series)
    ratio = (fit.params["s"] / numeric.intervals(fit, "profile").conf_int().loc["s"]) ** 2
    assert (24 * (ratio - 1 - np.log(ratio))).to_numpy() == pytest.approx(CUT, rel=1e-4)


def test_bootstrap_meets_the_exact_law_of_a_random_walk(sample):
    fit = numeric.fit("merton", sample(times=np.arange(9) / 12))
    found = numeric.intervals(fit, "bootstrap", 0.8, replications=150)
    sigma, law = fit.params["sigma"], stats.chi(7, scale=8**-0.5)
    assert found.params["sigma"] / sigma == pytest.approx(2 - law.mean(), abs=0.05)
    assert found.upper["sigma"] / sigma == pytest.approx(2 - law.ppf(0.1), abs=0.08)
    assert found.std_errors["mu"] == pytest.approx(sigma / np.sqrt(8 / 12), rel=0.15)


def test_bootstrap_honours_the_method_fixed_values_and_bounds(sample):
    series = sample(alpha=12, years=10)
    fit = numeric.fit("vasicek", series, "euler", fixed={"beta": 0.05}, bounds={"alpha": (0, 7)})
    draws = numeric.intervals(fit, "bootstrap", replications=39).draws
    assert (draws["beta"] == 0.05).all() and draws["alpha"].max() <= 7
    # Euler's estimate tends to (1 - exp(-αΔ))/Δ, where the exact one tends to α.
    assert draws["alpha"].mean() == pytest.approx(
        -12 * np.expm1(-fit.params["alpha"] / 12), abs=0.5
    )


def test_bootstrap_is_the_same_on_any_number_of_workers(vasicek, said):
    calls = []
    one = numeric.intervals(
        vasicek, "bootstrap", 0.9, replications=30, progress=lambda *p: calls.append(p)
    )
    two = numeric.intervals(vasicek, "bootstrap", 0.9, replications=30, jobs=2)
    assert one.draws.equals(two.draws) and calls[-1] == (30, 30)
    assert one.params["alpha"] < vasicek.params["alpha"] and "far too narrow" in said(one)


def test_bootstrap_counts_failures(sample, said):
    fit = numeric.fit("vasicek", sample(alpha=20, years=5, seed=1), "closed-form")
    found = numeric.intervals(fit, "bootstrap", replications=40)
    failed = found.to_dict()["failed"]
    assert failed == 40 - len(found.draws) > 0 and f"{failed} of 40 replications" in said(found)


def test_bootstrap_of_a_model_with_no_exact_law(sample):
    fit = numeric.fit("brennan-schwartz", sample("brennan-schwartz", years=5, sigma=0.2), "euler")
    found = numeric.intervals(fit, "bootstrap", replications=39)
    assert found.std_errors["sigma"] == pytest.approx(fit.std_errors["sigma"], rel=0.35)


@pytest.mark.parametrize("method", ["sandwich", "profile"])
def test_what_is_not_identified_has_no_limits(sample, method):
    fit = numeric.fit(ExtendedVasicek("a", "b + c", "s"), sample())
    found = numeric.intervals(fit, method)
    assert np.isinf(found.upper[["b", "c"]]).all() and np.isfinite(found.upper[["a", "s"]]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "bayes"}, "one of wald"),
        ({"level": 95}, "between 0 and 1"),
        ({"method": "wald", "lags": 2}, "for sandwich"),
        ({"method": "sandwich", "lags": 500}, "below the number"),
        ({"method": "profile", "replications": 100}, "for bootstrap"),
        ({"method": "bootstrap", "replications": 10}, "at least 39"),
    ],
)
def test_bad_arguments(vasicek, arguments, message):
    with pytest.raises(numeric.InputError, match=message):
        numeric.intervals(vasicek, **arguments)


def test_a_likelihood_is_needed(tbill):
    with pytest.raises(numeric.InputError, match="maximum of a likelihood"):
        numeric.intervals(numeric.fit("vasicek", tbill, "moments"), "sandwich")
