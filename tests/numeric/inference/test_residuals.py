import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numeric
from expansions import get_model
from expansions.codegen.steps import Steps
from numeric.processes.process import steps_of
from numeric.transitions.registry import transition_of


def test_vasicek_residuals_are_the_regressions(vasicek, tbill):
    line = stats.linregress(tbill.values[:-1], tbill.values[1:])
    errors = tbill.values[1:] - line.intercept - line.slope * tbill.values[:-1]
    check = numeric.check_residuals(vasicek, lags=2)
    assert check.residuals.to_numpy() == pytest.approx(errors / errors.std(), abs=1e-3)
    assert check.residuals.index.equals(tbill.dates[1:])
    assert check.outliers.index[0] == pd.Timestamp("1980-04-01")
    tests = check.tests["statistic"]
    assert tests["normality"] == pytest.approx(stats.jarque_bera(errors).statistic, rel=1e-3)
    sums = np.correlate(errors, errors, "full")[201:]
    ljung_box = 202 * 204 * ((sums[1] / sums[0]) ** 2 / 201 + (sums[2] / sums[0]) ** 2 / 200)
    assert tests["autocorrelation"] == pytest.approx(ljung_box, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("cir", [2, 0.05, 0.2]),
        ("three-halves", [40, 0.05, 1.5]),
        ("black-karasinski", [2, -3, 0.4]),
    ],
)
def test_the_exact_law_and_the_integrated_expansion_agree(name, params):
    model, theta = get_model(name), np.array(params, float)
    steps = steps_of(np.array([0.05, 0.052, 0.04, 0.11, 0.03, 0.03]), np.arange(6) / 12)
    exact = transition_of(model, "exact").normal_scores(steps, theta)
    assert abs(exact).max() > 4
    assert transition_of(model, "expansion", 3).normal_scores(steps, theta) == pytest.approx(
        exact, abs=2e-3
    )


def test_a_far_outlier_keeps_its_size():
    model, one = get_model("cir"), np.ones(2)
    steps = Steps(np.array([[0.1], [0.02]]), one / 250, 0.05 * one[:, None], 0 * one)
    scores = transition_of(model, "exact").normal_scores(steps, np.array([1, 0.05, 0.05]))[:, 0]
    lamperti = [2 * (mpmath.sqrt(x) - mpmath.sqrt(0.05)) / 0.05 * 250**0.5 for x in (0.1, 0.02)]
    assert scores == pytest.approx(np.array(lamperti, float), rel=0.01)


def test_the_true_model_passes_and_each_fault_is_named(sample, said):
    series = sample("ckls", sigma=1.0, gamma=1.25, alpha=1.0, years=60)
    check = numeric.check_residuals(numeric.fit("ckls", series))
    assert "No test rejects" in check.summary() and not check.warnings
    gaussian = said(numeric.check_residuals(numeric.fit("vasicek", series)))
    assert "not normal" in gaussian and "clusters" in gaussian
    averages = np.convolve(series.values, [0.5, 0.5], "valid")
    assert "autocorrelated" in said(
        numeric.check_residuals(numeric.fit("cir", averages, dt=1 / 12))
    )
    held = numeric.fit("vasicek", sample(), fixed={"sigma": 0.02})
    assert "variance 1" in said(numeric.check_residuals(held))


def test_the_mean_and_the_variance_are_tested_through_the_sample(sample):
    def p_value(values):
        fit = numeric.fit("vasicek", values, "closed-form", dt=1 / 12)
        return numeric.check_residuals(fit).tests.loc["mean and variance", "p_value"]

    p_values = [p_value(sample(alpha=0.5, seed=seed).values) for seed in range(40)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    calm = sample().values - 0.05
    assert p_value(calm * np.linspace(1, 2.5, len(calm))) < 0.01


def test_where_the_series_fails_the_numerical_density_stands_in(sample, said):
    fit = numeric.fit(
        "brennan-schwartz", sample(alpha=60, years=5, seed=3), "euler", fixed={"alpha": 40}
    )
    check = numeric.check_residuals(fit)
    assert "numerical density" in check.summary() and np.isfinite(check.residuals).all()
    assert "come from the Euler step" not in said(check)


def test_bad_arguments(vasicek, tbill):
    with pytest.raises(numeric.InputError, match="lags"):
        numeric.check_residuals(vasicek, lags=202)
    with pytest.raises(numeric.DataError, match="8 steps"):
        numeric.check_residuals(numeric.fit("merton", tbill[:6]))
