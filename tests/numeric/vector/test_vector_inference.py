"""Residuals, forecasts, intervals and tests on vector fits, and their commands."""

import numpy as np
import pytest
from scipy import linalg, stats

import numeric

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")


def test_residuals_are_the_whitened_errors_of_the_autoregression(rates, vasicek):
    before, after = np.column_stack([rates.values[:-1], np.ones(190)]), rates.values[1:]
    errors = after - before @ np.linalg.lstsq(before, after)[0]
    want = np.linalg.solve(np.linalg.cholesky(errors.T @ errors / 190), errors.T)
    check = numeric.check_residuals(vasicek)
    np.testing.assert_allclose([check.residuals["x1"], check.residuals["x2"]], want, atol=1e-4)
    statistic = check.tests.loc[("x2", "normality"), "statistic"]
    assert statistic == pytest.approx(stats.jarque_bera(want[1]).statistic, rel=1e-3)
    assert "residual-normality" in {warning.code for warning in check.warnings}
    assert len(check.plot().axes) == 8


def test_a_long_forecast_is_the_stationary_law(vasicek):
    a11, b1, a12, b2, a21, a22, s1, s2, rho = vasicek.params
    noise = [[s1**2, rho * s1 * s2], [rho * s1 * s2, s2**2]]
    still = linalg.solve_continuous_lyapunov([[a11, a12], [a21, a22]], noise)
    ahead = numeric.forecast(vasicek, 200, levels=0.9, steps=3)
    want = stats.norm([b1, b2], np.sqrt(still.diagonal())).ppf(0.95)
    np.testing.assert_allclose([ahead.upper[0.9][s].iloc[-1] for s in ("x1", "x2")], want)
    np.testing.assert_allclose(ahead.to_dict()["bands"][0]["upper"][-1], want)
    assert len(ahead.plot().axes) == 2


def test_a_simulated_forecast_has_the_mean_of_a_linear_drift(rates):
    fit = numeric.fit("cir-2", rates, "euler", fixed={"alpha1": 1, "beta1": 0.05})
    ahead = numeric.forecast(fit, 0.25, paths=2000)
    want = 0.05 + (rates.values[-1, 0] - 0.05) * np.exp(-0.25)
    assert ahead.mean["x1"].iloc[-1] == pytest.approx(want, rel=0.05)


def test_a_symmetric_speed_is_nested_and_another_model_is_not(rates, vasicek):
    test = numeric.lr_test(numeric.fit("symmetric-vasicek-2", rates), vasicek, replications=0)
    assert {warning.code for warning in test.warnings} == {"chi2-doubtful", "misfit", "robust-test"}
    other = numeric.lr_test(numeric.fit("hull-white-2", rates), vasicek, replications=0)
    assert "nesting-unconfirmed" in {warning.code for warning in other.warnings}


def test_the_bootstrap_of_a_rejected_fit_agrees_with_its_robust_errors(rates):
    drift = dict.fromkeys(["alpha11", "alpha22"], 0.3) | {
        "alpha12": 0,
        "beta1": 0.05,
        "beta2": 0.07,
    }
    fit = numeric.fit("symmetric-vasicek-2", rates, fixed=drift)
    found = numeric.intervals(fit, "bootstrap", 0.8, replications=15)
    np.testing.assert_allclose(found.std_errors, fit.robust_std_errors, rtol=0.6)


def test_a_typed_model_is_fitted_saved_simulated_and_fitted_again(ratefit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    typed = ["--state", "r,l", "--drift", "a*(l - r), 0", "--volatility", "s, u"]
    data = ["--example", "bill-and-bond", "--percent"]
    first = ratefit("fit", *data, *typed, "--save", "fit.json", "--plot", "fit.png", "--json").json
    assert (
        ratefit("simulate", "--fit=fit.json", "--horizon=200", "--seed=0", "--output=p.csv").code
        == 0
    )
    (tmp_path / "m.toml").write_text('state = "r,l"\ndrift = "a*(l - r), 0"\nvolatility = "s, u"')
    second = ratefit("fit", "p.csv", "--model-file", "m.toml", "--json").json
    for name, error in second["std_errors"].items():
        assert second["params"][name] == pytest.approx(first["params"][name], abs=3 * error)
    assert "--state" in ratefit("fit", *data, *typed[2:]).err
    assert "for vector models" in ratefit("fit", *data, "--model=cir", "--transform=none").err
