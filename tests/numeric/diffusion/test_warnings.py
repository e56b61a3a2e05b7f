import json

import numpy as np
import pandas as pd
import pytest

import numeric
from expansions import ExtendedVasicek
from numeric import fit, simulate

TIMES = np.arange(600) / 12


def kinds(result):
    """The kinds of its warnings, but for the two that nearly all real rates show."""
    json.dumps(result.to_dict(), allow_nan=False)
    assert not np.isnan([*result.params, *result.std_errors, result.loglik]).any()
    found = [w for w in result.warnings if w.code not in ("slow-reversion", "misfit")]
    return {type(warning).__name__.removesuffix("Warning") for warning in found}


def codes(result):
    return [warning.code for warning in result.warnings if warning.code != "misfit"]


def sample(model, alpha, beta, sigma, times=TIMES):
    return simulate(model, {"alpha": alpha, "beta": beta, "sigma": sigma}, 0.05, times, seed=5)[0]


def test_a_sound_search_has_no_warning_of_its_own(fed_funds):
    for model in ("vasicek", "hull-white-vol", "cir", "ckls"):
        assert kinds(fit(model, fed_funds("1963", "1998"))) == set()


def test_slow_reversion_is_a_warning_that_follows_the_fit(tbill):
    slow = fit("vasicek", tbill)
    for result in (slow, numeric.forecast(slow, 1), numeric.price(slow)):
        assert "slow-reversion" in codes(result)
    assert not codes(fit("vasicek", tbill, fixed={"alpha": 0.1}))
    assert not codes(fit("vasicek", sample("vasicek", 1, 0.05, 0.01), times=TIMES))


def test_no_mean_reversion_is_issued_kept_and_shown():
    with pytest.warns(numeric.MeanReversionWarning, match="No mean reversion"):
        result = fit("vasicek", sample("vasicek", -0.08, 0.01, 0.005), times=TIMES)
    assert "MeanReversion" in kinds(result)
    assert "MeanReversionWarning" in result.summary()
    assert result.half_life is None


def test_the_fed_funds_rate_did_not_revert_from_1955_to_1979(fed_funds):
    assert "MeanReversion" in kinds(fit("vasicek", fed_funds("1955", "1979")))


@pytest.mark.parametrize("method", ["exact", "expansion", "euler"])
@pytest.mark.parametrize(
    ("level", "volatility", "lost"),
    [
        ("b", "s1*s2", ["s1", "s2"]),
        ("b1 + b2", "s", ["b1", "b2"]),
        ("b", "Piecewise((s1, t < 99), (s2, True))", ["s2"]),
    ],
)
def test_parameters_that_cannot_be_told_apart(level, volatility, lost, method, tbill):
    result, plain = (
        fit(ExtendedVasicek("a", level, volatility), tbill, method),
        fit("vasicek", tbill, method),
    )
    assert kinds(result) == {"Identification"}
    assert list(result.std_errors.index[np.isinf(result.std_errors)]) == lost
    assert result.std_errors["a"] == pytest.approx(plain.std_errors["alpha"], rel=0.01)


def test_a_level_that_can_run_off(published_file):
    """The maximum lies at a = 0.3, yet the ridge towards a = 0 is only 1.3 lower."""
    series = numeric.read_rates(
        published_file("fred_DTB3_old.csv"), start="1984", end="2000", percent=True
    )
    result = fit(ExtendedVasicek("a", "b0 + b1*t", "s0*exp(s1*t)"), series, order=2)
    assert kinds(result) == {"Identification"}
    assert result.params["a"] == pytest.approx(0.297, abs=0.002)


def test_a_power_fitted_to_rates_that_hardly_move(no_euler_bias):
    values = sample("vasicek", 20, 0.05, 0.002)[:60]
    assert "sigma is barely identified" in fit("ckls", values, "euler", dt=1 / 12).summary()


def test_the_truncated_likelihood_has_a_false_peak(fed_funds):
    series = fed_funds()
    steps = series.values[1:], series.times[1:], series.values[:-1], series.times[:-1]
    far = {"alpha": 500, "beta": 0.05, "sigma": 7}
    assert numeric.log_density("cir", far, *steps, order=1).sum() == pytest.approx(20_718, abs=1)


def test_a_level_that_has_run_off():
    values = simulate("merton", {"mu": 0.01, "sigma": 0.002}, 0.0, TIMES, seed=3)[0]
    assert "Identification" in kinds(fit("vasicek", values, times=TIMES))


@pytest.mark.parametrize(
    ("name", "bounds"), [("alpha", (1, None)), ("beta", (0, 0.03)), ("sigma", (0, 0.01))]
)
def test_an_estimate_on_a_bound(name, bounds, tbill):
    result = fit("vasicek", tbill, bounds={name: bounds})
    held = fit("vasicek", tbill, fixed={name: bounds[1] or bounds[0]})
    assert "Bound" in kinds(result)
    np.testing.assert_allclose(result.params, held.params, rtol=1e-4)


@pytest.mark.parametrize(
    "values",
    [
        np.tile([0.01, 0.03], 50) + np.random.default_rng(0).normal(0, 0.003, 100),
        np.linspace(1, 2, 50),
        0.9 ** np.arange(40),
    ],
    ids=["zigzag", "line", "decay"],
)
def test_data_with_no_maximum_is_never_a_quiet_fit(values):
    exact, series = (fit("vasicek", values, m, dt=1 / 12) for m in ("exact", "expansion"))
    assert not exact.converged and exact.status in codes(exact)
    assert ("order-unsettled" if series.converged else series.status) in codes(series)


def test_order_0_has_no_maximum_and_shows_no_estimate(tbill):
    result = fit("vasicek", tbill, order=0)
    assert not result.converged
    assert codes(result) == ["infeasible-ahead"]
    assert list(result.table()) == ["stopped at"]


def test_fellers_condition():
    assert kinds(fit("cir", sample("cir", 1, 0.02, 0.25), times=TIMES)) == {"Feller"}
    assert kinds(fit("cir", sample("cir", 1, 0.05, 0.1), times=TIMES)) == set()


@pytest.fixture
def no_euler_bias(monkeypatch):
    """Skip the slow measurement of an Euler fit's bias, which has tests of its own."""
    monkeypatch.setattr("numeric.families.fitting.with_euler_shifts", lambda fit: fit)


def test_fellers_condition_goes_by_the_dynamics_and_not_by_the_name(no_euler_bias):
    values = sample("cir", 1, 0.02, 0.25)
    assert "Feller" in kinds(fit("ckls", values, "euler", fixed={"gamma": 0.5}, times=TIMES))
    assert "can explode" in fit("three-halves", 1 / values, times=TIMES).summary()


def test_a_bound_at_a_power_of_one_is_a_bound_like_any_other(tbill):
    at, near = (fit("ckls", tbill[:190], order=1, bounds={"gamma": (low, 2)}) for low in (1, 1.001))
    assert "Bound" in kinds(at)
    np.testing.assert_allclose(at.std_errors, near.std_errors, rtol=0.02)


def test_the_truncation_report_foretells_the_next_order(tbill):
    first, second = (fit("vasicek", tbill, order=order) for order in (1, 2))
    moved = (second.params - first.params) / first.std_errors
    np.testing.assert_allclose(first.truncation.shifts, moved, atol=0.05 * abs(moved).max())
    assert first.truncation.loglik_error == pytest.approx(second.loglik - first.loglik, rel=0.05)


def test_auto_takes_the_lowest_order_that_settles():
    values = sample("vasicek", 4, 0.05, 0.02)
    chosen, exact = (
        fit("vasicek", values, method, times=TIMES) for method in ("expansion", "exact")
    )
    shifts = [
        fit("vasicek", values, order=k, times=TIMES).truncation.largest_shift
        for k in range(1, chosen.order + 1)
    ]
    assert min(shifts[:-1]) > 0.01 >= shifts[-1]
    assert (abs(chosen.params - exact.params) < 0.02 * exact.std_errors).all()
    assert kinds(chosen) == set()
    assert codes(fit("vasicek", values, order=1, times=TIMES)) == ["order-too-low"]


def test_auto_settles_the_log_likelihood_when_all_is_fixed():
    values, truth = sample("vasicek", 4, 0.05, 0.02), {"alpha": 4, "beta": 0.05, "sigma": 0.02}
    auto, exact = (
        fit("vasicek", values, m, fixed=truth, dt=1 / 12) for m in ("expansion", "exact")
    )
    assert auto.loglik == pytest.approx(exact.loglik, abs=0.02)
    assert codes(fit("vasicek", values, order=1, fixed=truth, dt=1 / 12)) == [
        "likelihood-truncated"
    ]


def test_auto_is_not_fooled_by_an_even_order_that_adds_nothing():
    values = sample("vasicek", 1.2, 1, 0.004)[:40]
    chosen, exact = (fit("vasicek", values, method, dt=1 / 12) for method in ("expansion", "exact"))
    assert (abs(chosen.params - exact.params) < 0.02 * exact.std_errors).all()


def test_auto_says_when_no_order_settles():
    result = fit(
        "seasonal", sample("vasicek", 1.5, 0.05, 0.02, 11 * TIMES), "expansion", times=11 * TIMES
    )
    assert codes(result) == ["infeasible-ahead"]


def test_steps_where_the_series_diverges_are_dated(tbill):
    values = tbill.values.copy()
    values[-3] = 0.0001
    series = numeric.as_series(pd.Series(values, tbill.dates))
    result = fit("cir", series, order=2, fixed={"alpha": 0.2, "beta": 0.06, "sigma": 0.07})
    assert tbill.label(-3) in result.truncation.diverging
    assert tbill.label(-3) in result.summary()
    assert codes(result) == ["likelihood-truncated", "series-diverges", "floor-within-reach"]


@pytest.mark.parametrize(("model", "loglik"), [("cir", 3389.99), ("ckls", 3432.03)])
def test_no_start_leads_to_a_false_maximum(model, loglik, fed_funds):
    series, random = fed_funds(), np.random.default_rng(0)
    starts = [
        (500, 0.05, 7, 0.5),
        *(10 ** random.uniform([-2, -3, -2, -1], [3, 0, 1, 0.3], (12, 4))),
    ]
    names = ["alpha", "beta", "sigma", "gamma"][: 3 + (model == "ckls")]
    for start in starts:
        result = fit(model, series, order=1, initial=dict(zip(names, start, strict=False)))
        assert result.converged
        assert result.loglik == pytest.approx(loglik, abs=0.01)


@pytest.mark.parametrize("model", ["cir", "ckls"])
def test_a_search_confined_to_where_the_series_diverges_reports_failure(model, tbill):
    result = fit(
        model,
        tbill,
        order=1,
        bounds={"alpha": (100, None)},
        initial={"alpha": 500, "beta": 0.05, "sigma": 7},
    )
    assert not result.converged
    assert "diverges" in str(result.warnings[0])
