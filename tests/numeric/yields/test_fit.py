import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import numeric

BOOK = json.loads((Path(__file__).parents[2] / "reference" / "yield_panel.json").read_text())
ONE = {"level": 0.04, "speed": 0.2, "sigma": 0.01, "lambda": -0.2, "h": 0.001}


def codes(fit):
    return {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("case", BOOK["fits"], ids=lambda case: case["name"])
def test_the_reference_fits(judge, published_file, case):
    yields = np.loadtxt(published_file("r_Ecdat_Irates.csv"), delimiter=",", skiprows=1)[:, 1:]
    options = {"factors": case["factors"], "correlated": case["correlated"], "lags": 0}
    fit = judge.fit(
        yields, np.array(BOOK["maturities_months"]) / 12, dt=1 / 12, percent=True, **options
    )
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert dict(fit.params) == pytest.approx(case["params"], rel=1e-4)
    assert dict(fit.std_errors) == pytest.approx(case["std_errors"], rel=3e-3)
    assert dict(fit.robust_std_errors) == pytest.approx(case["sandwich_errors"], rel=3e-3)


def test_a_simulated_panel_gives_its_parameters_back_with_no_warning(judge, fit, frame):
    assert fit.converged
    assert not fit.warnings
    assert (abs(fit.params - pd.Series(judge.truth)) < 3 * fit.std_errors).all()
    assert fit.errors["dates"].tolist() == frame.count().tolist()


def test_the_order_of_the_columns_and_the_units_do_not_matter(judge, fit, frame):
    again = judge.fit(100 * frame.iloc[::-1, ::-1], percent=True, factors=2, correlated=True)
    assert dict(again.params) == pytest.approx(dict(fit.params), rel=1e-4)


def test_the_maximum_at_which_convexity_sets_the_volatility_is_found_and_named(judge):
    # The curve is bent as if sigma were 0.05, but it moves as if it were 0.004.
    years, calm = np.array([0.5, 2, 5, 10, 20, 30]), ONE | {"sigma": 0.004, "h": 0.0003}
    wild = calm | {"sigma": 0.05, "lambda": -0.2}
    bent, plain = (judge.law(p, years, np.zeros(1)).intercepts for p in (wild, calm))
    yields = judge.draw(calm, years) + bent - plain
    fit = judge.fit(yields, years, dt=1 / 12)
    assert fit.params["sigma"] > 0.03
    assert "volatility-from-convexity" in codes(fit)
    assert judge.fit(yields, years, dt=1 / 12, bounds={"sigma": (0, 0.01)}).loglik < fit.loglik


def test_the_treasurys_curves_of_2023_have_their_highest_maximum_there(judge, published_file):
    path = published_file("ustreasury_par_yield_2023.csv")
    fit = judge.fit(path, percent=True, quotes="par", factors=2, end="2023-10-10")
    assert fit.loglik > 12326  # The maximum near the observed volatilities is 90 lower.
    assert "volatility-from-convexity" in codes(fit)


def test_the_best_maturities_to_fit_exactly_are_found(judge, published_file):
    yields = np.loadtxt(published_file("r_Ecdat_Irates.csv"), delimiter=",", skiprows=1)[250:400]
    years = np.array(BOOK["maturities_months"]) / 12
    fit = judge.fit(yields[:, 1:] / 100, years, dt=1 / 12, factors=2, errors="by-maturity")
    assert fit.loglik > 6965  # The maximum nearest to the fit with one deviation is 170 lower.


def test_a_deviation_that_goes_to_zero_is_named(judge):
    truth = {name: v for name, v in ONE.items() if name != "h"}
    truth |= {"h1": 2e-3, "h2": 1e-3, "h3": 1e-7, "h4": 1e-3, "h5": 2e-3}
    fit = judge.fit(judge.draw(truth, seed=0), judge.years, dt=1 / 12, errors="by-maturity")
    assert fit.converged
    assert codes(fit) == {"zero-error-deviation"}
    assert fit.params["h3"] == pytest.approx(1e-6)
    assert fit.std_errors[np.isinf(fit.std_errors)].index.tolist() == ["h3"]
    assert fit.params["h5"] == pytest.approx(2e-3, rel=0.3)


def test_lasting_errors_widen_the_robust_standard_errors(judge):
    yields = judge.draw(ONE | {"h": 1e-5}, times=np.arange(150) / 12)
    errors = np.random.default_rng(0).normal(0, 5e-4, yields.shape)
    for row in range(1, len(errors)):
        errors[row] += 0.85 * errors[row - 1]
    fit = judge.fit(yields + errors, judge.years, dt=1 / 12)
    assert "autocorrelated-errors" in codes(fit)
    assert fit.errors["autocorrelation"].between(0.65, 0.95).all()
    assert fit.table().loc["h", "robust/plain"] > 1.6
    with pytest.warns(numeric.DataWarning):
        sandwich = numeric.intervals(fit, "sandwich", lags=fit.lags).table()["std. error"]
    assert dict(sandwich) == pytest.approx(dict(fit.robust_std_errors))


def test_a_factor_that_hardly_reverts_is_named(judge):
    yields = judge.draw(ONE | {"speed": 1e-4, "h": 2e-4})
    fit = judge.fit(yields - yields.mean() + 0.05, judge.years, dt=1 / 12)
    assert fit.converged
    assert "no-mean-reversion" in codes(fit)


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": {"speed2": 1.0}},
        {"fixed": {"level": 0.03, "lambda1": 0.0}},
        {"bounds": {"speed1": (0.3, None), "lambda2": (0, 1)}},
    ],
)
def test_restricted_fits_are_maxima_within_their_restrictions(judge, frame, options):
    fit = judge.fit(frame, factors=2, **options)
    assert fit.converged
    assert fit.params["speed1"] < fit.params["speed2"]
    assert all(fit.params[name] == value for name, value in options.get("fixed", {}).items())
    assert ("estimate-on-bound" in codes(fit)) == ("bounds" in options)
    limits = {n: (v, v) for n, v in options.get("fixed", {}).items()} | options.get("bounds", {})
    objective = fit.likelihood()
    best = optimize.minimize(
        lambda theta: -objective.value(theta),
        fit.params.to_numpy(),
        method="Nelder-Mead",
        bounds=[limits.get(name, (None, None)) for name in fit.params.index],
        options={"maxfev": 150},
    )
    assert -best.fun < fit.loglik + 1e-6


def test_a_restriction_stays_with_the_factor_that_it_names(judge, frame):
    fit = judge.fit(frame, factors=2, fixed={"speed1": 1.2})
    assert fit.params["speed2"] >= 1.2


def test_a_poor_initial_value_does_no_harm(judge, frame):
    poor = judge.fit(frame, initial={"speed": 9, "sigma": 0.5})
    assert poor.loglik == pytest.approx(judge.fit(frame).loglik, abs=1e-6)


def test_a_factor_too_many_is_not_reported_as_estimated(judge):
    yields = judge.draw(ONE | {"h": 1e-6})
    fit = judge.fit(yields, judge.years, dt=1 / 12, factors=2, fixed={"h": 0.002})
    assert not fit.converged or "flat-likelihood" in codes(fit)
    assert np.isinf(fit.std_errors[["sigma1", "sigma2"]]).all()


def test_factors_that_merge_give_no_estimates(judge):
    # The difference of these factors has the loading of the curvature of Nelson and Siegel.
    near = {"speed1": 0.5, "speed2": 0.501, "sigma1": 5.0, "sigma2": 5.0, "rho": -0.999998}
    yields = judge.draw(judge.truth | near | {"lambda1": 0.0, "lambda2": 0.0}, seed=2)
    fit = judge.fit(yields, judge.years, dt=1 / 12, factors=2, correlated=True)
    assert fit.status is numeric.Status.INFEASIBLE_AHEAD
    assert list(fit.table()) == ["stopped at"]
    with pytest.raises(ValueError, match="did not converge"):
        numeric.bond_price(fit, maturity=1)
    with pytest.raises(ValueError, match="did not converge"):
        fit.forecast(1)


def test_par_yields_give_back_the_zero_rates_of_flat_curves(judge):
    par = 0.04 + np.cumsum(np.random.default_rng(0).normal(0, 0.002, (30, 1)), axis=0) + np.zeros(4)
    par[3, 1] = par[7, 1:] = par[9, :3] = np.nan
    fit = judge.fit(par, [0.5, 2, 5, 10], dt=1 / 12, quotes="par", fixed={"h": 0.001})
    assert fit.yields.to_numpy() == pytest.approx(2 * np.log1p(par / 2), abs=1e-14, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "options", "code"),
    [
        (lambda f: f + 0.3, {}, "large-for-decimals"),
        (lambda f: f, {"percent": True}, "small-for-decimals"),
        (lambda f: f.rename(columns={"3M": "3 Mo"}), {}, "quotes-not-stated"),
        (lambda f: f, {"maturities": [3, 12, 24, 60, 120]}, "maturities-taken-as-years"),
        (lambda f: f.reset_index(drop=True), {"dt": 1}, "steps-taken-as-years"),
    ],
)
def test_doubtful_units_are_named(frame, change, options, code):
    with pytest.warns(numeric.RatefitWarning):
        assert code in codes(numeric.fit_yields(change(frame[:20]), **options))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda f: 100 * f, {}, "`percent=True`"),
        (lambda f: f.iloc[:, :2], {"factors": 2}, "more maturities"),
        (lambda f: f.dropna()[:4], {}, "5 or more dates"),
        (lambda f: 0 * f + 0.03, {}, "never change"),
        (lambda f: f.set_axis(list("abcde"), axis=1), {}, "names no maturity"),
        (lambda f: f.set_axis(pd.date_range("2001", periods=90, freq="MS")), {"dt": 1}, "months"),
        (None, {"maturities": [1, 2]}, "5 columns"),
        (None, {"quotes": "swap"}, "zero or par"),
        (None, {"factors": 4}, "1, 2 or 3"),
        (None, {"correlated": True}, "two or three"),
        (None, {"errors": "each"}, "common or by-maturity"),
        (None, {"lags": 90}, "below the number of dates"),
        (None, {"fixed": {"speed": 0}}, "speed must be above 0"),
        (None, {"fixed": {"h": 0}}, "h must be at least"),
        (None, {"fixed": {"kappa": 1}}, "kappa"),
        (None, {"factors": 2, "correlated": True, "fixed": {"rho": 1}}, "between -1 and 1"),
        (None, {"factors": 2, "fixed": {"speed1": 1}, "bounds": {"speed2": (0, 1)}}, "ascend"),
    ],
)
def test_bad_input_is_refused_in_words(frame, change, options, words):
    with pytest.raises(ValueError, match=words):
        numeric.fit_yields(change(frame) if change else frame, **options)


def test_a_maturity_without_values_is_left_out(judge, frame):
    emptied, without = (
        judge.fit(frame.assign(**{"2Y": np.nan})),
        judge.fit(frame.drop(columns="2Y")),
    )
    assert emptied.loglik == pytest.approx(without.loglik)
    assert codes(emptied) - codes(without) == {"empty-maturity"}


def test_bare_headings_are_years_only_if_one_is_a_fraction(judge, frame):
    first = judge.fit(frame)
    assert judge.fit(first.yields).loglik == pytest.approx(first.loglik)
    with pytest.raises(ValueError, match="months or years"):
        judge.fit(frame.set_axis([3, 12, 24, 60, 120], axis=1))
