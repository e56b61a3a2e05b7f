import pickle
import sys
import threading

import numpy as np
import pytest
from rich.status import Status

import numeric
from expansions import Diffusion
from numeric import fit
from numeric.cli import spinner

TIMES = np.arange(61) / 12
ROOT = {"gamma": 0.5}


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def near_zero():
    values = numeric.simulate(
        "cir", {"alpha": 1, "beta": 0.003, "sigma": 0.09}, 0.02, TIMES, seed=1
    )
    return numeric.as_series(values[0], times=TIMES)


@pytest.mark.parametrize(("method", "chosen"), [("numerical", "numerical"), (None, "hybrid")])
def test_near_zero_the_fit_is_the_exact_one(near_zero, method, chosen):
    exact, found = fit("cir", near_zero), fit("ckls", near_zero, method, fixed=ROOT)
    assert found.method == chosen
    assert (abs(found.params - exact.params).dropna() < 1e-3 * exact.std_errors.sort_index()).all()
    assert found.std_errors.iloc[:3].to_numpy() == pytest.approx(exact.std_errors, rel=1e-3)
    assert found.loglik == pytest.approx(exact.loglik, abs=1e-3)
    assert codes(found) == codes(exact)
    residuals = numeric.check_residuals(found).residuals
    assert np.array(residuals) == pytest.approx(numeric.check_residuals(exact).residuals, abs=1e-3)


def test_the_default_says_how_many_steps_are_numerical_and_keeps_it(tbill, tmp_path):
    series = numeric.as_series(np.r_[tbill.values[:-1], 1e-4], dt=0.25)
    result = fit("ckls", series)
    assert 0 < (count := result.numerical.count) < 10
    assert f"{count} of 202 steps" in result.summary()
    assert result.to_dict()["numerical"]["count"] == count
    assert result.likelihood().value(result.params.to_numpy()) == result.loglik
    result.save(tmp_path / "fit.json")
    for copy in (numeric.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert (copy.method, copy.numerical) == ("hybrid", result.numerical)
    assert fit("ckls", series, "expansion").numerical is None


def test_where_the_series_holds_the_default_is_the_series(tbill):
    default, series = fit("ckls", tbill), fit("ckls", tbill, "expansion")
    assert (default.method, default.loglik, default.numerical) == ("expansion", series.loglik, None)


def test_a_model_with_no_expansion_is_fitted_numerically(tbill):
    result = fit(Diffusion("a*(0.05 - x)", "Piecewise((s, x < 0.04), (u, True))"), tbill[:50])
    assert result.method == "numerical" and result.converged
    assert "numerical density" in numeric.check_residuals(result).summary()


def test_a_fit_names_the_steps_that_it_cannot_resolve():
    model, values = Diffusion("-x", "s*sqrt(x*(1 - x))"), [0.5, 0.4, 0.99, 0.9]
    result = fit(model, values, "numerical", fixed={"s": 1}, dt=0.1)
    assert "numerical-error" in codes(result)
    assert result.numerical.inexact


def test_the_numerical_fit_judges_a_comparison(near_zero):
    comparison = numeric.compare("ckls", near_zero, orders=[], fixed=ROOT)
    euler = comparison.fits[-1].params.drop("gamma")
    expected = fit("cir", near_zero, fixed=euler).loglik
    assert comparison.table().loc["euler", "numerical log-lik."] == pytest.approx(
        expected, abs=1e-3
    )
    assert comparison.to_dict()["fits"][-1]["numerical_loglik"] == pytest.approx(expected, abs=1e-3)


def test_the_numerical_density_judges_the_accuracy():
    params, where = {"alpha": 0.5, "beta": 0.06, "sigma": 0.1}, {"steps": [0.25], "orders": [0, 1]}
    found, exact = (
        numeric.accuracy("ckls", params | ROOT, **where),
        numeric.accuracy("cir", **where),
    )
    assert found.table().to_numpy() == pytest.approx(exact.table().to_numpy(), rel=0.05)
    assert "against the numerical density" in found.summary()


@pytest.mark.parametrize(("model", "large"), [("ckls", True), ("vasicek", False)])
def test_an_euler_fit_reports_how_far_it_is_off(model, large, tbill, tmp_path):
    euler, better = fit(model, tbill, "euler"), fit(model, tbill)
    moved = (better.params - euler.params) / euler.std_errors
    assert euler.euler_shifts.to_numpy() == pytest.approx(moved, abs=0.1)
    assert ("euler-bias" in codes(euler)) == large
    euler.save(tmp_path / "fit.json")
    assert f"would move {abs(moved).idxmax()}" in numeric.load_fit(tmp_path / "fit.json").summary()


def test_least_squares_is_not_judged_as_an_euler_fit(tbill):
    assert fit("vasicek", tbill, "least-squares").euler_shifts is None


def test_progress_is_reported_during_the_fit_alone(tbill):
    calls = []
    result = fit("cir", tbill, progress=lambda *call: calls.append(call))
    fit("cir", tbill)
    counts, heights = zip(*calls, strict=True)
    assert list(counts) == list(range(1, len(calls) + 1))
    assert heights[-1] == pytest.approx(result.loglik)


@pytest.mark.parametrize(("delay", "terminal"), [(0, True), (0, False), (600, True)])
def test_the_spinner_shows_on_a_terminal_after_its_delay(delay, terminal, tbill, monkeypatch):
    started, texts, expected = threading.Event(), [], terminal and not delay
    monkeypatch.setattr(spinner, "DELAY", delay)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(Status, "start", lambda _: started.set())
    monkeypatch.setattr(Status, "update", lambda _, text: texts.append(text))
    with spinner.fit_spinner():
        result = fit("cir", tbill)
        assert started.wait(30 * expected) == expected
    assert any(f"{result.loglik:.2f}" in text for text in texts) == terminal
