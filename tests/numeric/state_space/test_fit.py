"""Fits by a filter: their estimates, their warnings and their refusals."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import numeric
from expansions import Diffusion, ModelError, StateSpace, VectorDiffusion

pytestmark = pytest.mark.usefixtures("quiet")
WEEK = 1 / 52


def codes(fit):
    return [warning.code for warning in fit.warnings]


def message(fit, code):
    return str(fit.warnings[codes(fit).index(code)])


def test_the_estimate_is_the_maximum_of_a_dense_normal_likelihood(weekly):
    values = weekly.to_numpy()[:80]
    fit = numeric.fit("noisy-vasicek", values, dt=WEEK)
    times, values = np.flatnonzero(np.isfinite(values)) * WEEK, values[np.isfinite(values)]

    def loglik(alpha, beta, sigma, h):
        """With a flat prior, the first state is normal around the first value."""
        t, s = times[1:, None], times[1:]
        own = sigma**2 / (2 * alpha) * (np.exp(-alpha * abs(t - s)) - np.exp(-alpha * (t + s)))
        covariance = own + h**2 * (np.exp(-alpha * (t + s)) + np.eye(len(s)))
        mean = beta + (values[0] - beta) * np.exp(-alpha * s)
        return stats.multivariate_normal.logpdf(values[1:], mean, covariance)

    theta = fit.params.to_numpy()
    assert fit.method == "kalman" and fit.loglik == pytest.approx(loglik(*theta), abs=1e-6)
    slopes = optimize.approx_fprime(
        np.zeros(4), lambda u: loglik(*theta + u * fit.std_errors), 1e-4
    )
    assert abs(slopes).max() < 1e-3


def test_data_in_percent_gives_the_same_fit(noisy_fit, weekly):
    fit = numeric.fit("noisy-vasicek", 100 * weekly)
    assert fit.params.to_numpy() == pytest.approx(noisy_fit.params * [1, 100, 100, 100], rel=1e-3)


def test_the_states_have_a_row_for_each_date_and_lie_in_their_bands(any_fit):
    states, bands = any_fit.states, any_fit.state_bands(0.9)
    assert states.index.equals(any_fit.series.index) and states.notna().all().all()
    assert states.iloc[-1].to_numpy() == pytest.approx(any_fit.filtered_states.iloc[-1], abs=1e-9)
    assert ((bands["x lower"] < states["x"]) & (states["x"] < bands["x upper"])).all()
    assert any_fit.residuals.std().to_numpy() == pytest.approx(1, abs=0.1)


def test_the_likelihood_of_a_fit_is_that_of_its_estimates(any_fit):
    logs = numeric.log_likelihood(any_fit.model, any_fit.params, any_fit.series)
    assert logs.sum() == pytest.approx(any_fit.loglik, abs=1e-9)


def test_fixed_values_and_bounds_hold(weekly):
    options = {"fixed": {"beta": 0.05}, "bounds": {"h": (0.002, 0.01)}, "initial": {"sigma": 0.02}}
    fit = numeric.fit("noisy-vasicek", weekly, **options)
    assert fit.params[["beta", "h"]].tolist() == pytest.approx([0.05, 0.002])
    assert "estimate-on-bound" in codes(fit) and "zero-noise" not in codes(fit)


def test_shapes_with_counts_and_set_dates(noisy_fit, weekly):
    model = StateSpace(
        Diffusion("a*(fourier(b, 1) - x)", "spline(s, 4)"), noise="steps(h, 2003-01-01)"
    )
    fit = numeric.fit(model, weekly)
    assert fit.converged and 0 < fit.loglik - noisy_fit.loglik < 10


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_no_noise_is_an_estimate_on_its_bound(clean, name):
    fit, plain = (numeric.fit(m, clean, dt=WEEK) for m in (StateSpace(name, noise="h"), name))
    assert fit.converged and fit.params["h"] == 0 and "zero-noise" in codes(fit)
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert fit.std_errors.tolist() == pytest.approx([*plain.std_errors, np.inf], rel=0.02)
    assert fit.states["x"].to_numpy() == pytest.approx(clean)


def test_an_unseen_level_is_found_where_there_is_one():
    params = {"alpha": 30, "kappa": 1, "beta": 0.05, "sigma": 0.06, "eta": 0.015}
    values = numeric.simulate("central-tendency", params, [0.05] * 2, np.arange(600) * WEEK, seed=1)
    fit = numeric.fit("central-tendency", values[0], dt=WEEK)
    assert (abs(fit.params - pd.Series(params)) < 3 * fit.std_errors).all()
    assert "unseen-unidentified" not in codes(fit)


def test_an_unseen_volatility_is_unidentified_where_there_is_none(clean):
    fit = numeric.fit("log-volatility", clean[:100], dt=WEEK, fixed={"kappa": 5})
    assert "unseen state h" in message(fit, "unseen-unidentified")


def test_an_unseen_volatility_fits_the_bill_in_any_units(tbill):
    fit, percent = (numeric.fit("log-volatility", k * tbill.values, dt=0.25) for k in (1, 100))
    assert fit.loglik > numeric.fit("vasicek", tbill).loglik + 50 and fit.loglik_error < 0.5
    assert percent.states["h"].to_numpy() == pytest.approx(fit.states["h"] + np.log(100), abs=0.01)
    assert "unseen-unidentified" not in codes(fit)


def test_jumps_that_the_data_lacks_are_unidentified(clean):
    fixed = {"alpha": 4, "beta": 0.05, "eta": 0, "delta": 0.002}
    fit = numeric.fit(StateSpace("das", noise=0.0003), clean[:60], dt=WEEK, fixed=fixed)
    assert "jumps-unidentified" in codes(fit)


def test_an_unseen_volatility_has_no_maximum_on_a_rate_that_seldom_moves():
    moves, fixed = (
        np.r_[1, -1, 1, 1, np.zeros(16), -1, 1],
        {"alpha": 0, "beta": 0, "kappa": 20, "m": -7},
    )
    fit = numeric.fit("log-volatility", 0.01 + 1e-4 * moves.cumsum(), dt=1 / 252, fixed=fixed)
    assert not fit.converged and "whose value repeats" in message(fit, "no-maximum")


def test_the_misfit_warning_names_the_model_that_suits_its_cause():
    times, random = np.arange(1000) * WEEK, np.random.default_rng(0)
    noisy = 0.05 + 1e-4 * (random.standard_normal(1000).cumsum() + random.standard_normal(1000))
    assert "noisy-vasicek" in message(numeric.fit("vasicek", noisy, dt=WEEK), "misfit")
    clustered = 0.05 + np.cumsum(1e-4 * np.exp(np.sin(times)) * random.standard_normal(1000))
    averaged = 0.05 + np.convolve(1e-4 * random.standard_normal(1001).cumsum(), [1, 1], "valid")
    for values, name in ((clustered, "log-volatility"), (averaged, "central-tendency")):
        for model in ("vasicek", "noisy-vasicek"):
            assert name in message(numeric.fit(model, values, dt=WEEK), "misfit")


def test_rows_before_the_state_is_revealed_are_left_out_with_a_warning(panel_fit):
    values = panel_fit.series.values.copy()
    values[0, 1] = np.nan
    with pytest.warns(numeric.DataWarning, match="left out"):
        logs = numeric.log_likelihood(panel_fit.model, panel_fit.params, values, dt=1 / 12)
    assert len(logs) == len(values) - 2


WALK = VectorDiffusion("r,u", ["a*(u - r)", "0"], volatility=["s", "e"])


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (StateSpace("fong-vasicek", "r", "h"), {}, "No filter takes this model"),
        (StateSpace("cir", noise="h"), {"method": "kalman"}, "needs linear drifts"),
        ("noisy-vasicek", {"method": "euler"}, "kalman or quadrature"),
        ("noisy-vasicek", {"order": 2}, "not for a filter"),
        ("noisy-vasicek", {"shift": 0.01}, "Write it into `observe`"),
        ("noisy-vasicek", {"fixed": {"h": -0.01}}, "cannot be negative"),
        (StateSpace("vasicek", ["x", "x"], "h"), {}, "wrong shape"),
        (StateSpace("vasicek", "x + sin(x)"), {}, "cannot be solved for x"),
        (StateSpace("vasicek", "Max(x, 0.05)"), {}, "cannot give Max"),
        (StateSpace(WALK, "r"), {}, "stationary law of u"),
        ("log-volatility", {"fixed": {"kappa": -1}}, "stationary law of h"),
        (StateSpace(Diffusion("a*(b - x)", "spline(s)"), noise="h"), {}, "choose the count"),
        (StateSpace(Diffusion("a*(b - x)", "steps(s, T)"), noise="h"), {}, "search for the break"),
    ],
)
def test_a_model_beyond_the_filters_is_refused_with_the_reason(clean, model, options, words):
    with pytest.raises(
        (ModelError, numeric.InputError, numeric.DataError, numeric.EstimationError), match=words
    ):
        numeric.fit(model, clean[:60], dt=WEEK, **options)


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        ("noisy-vasicek", [0.05] * 20, "constant"),
        ("noisy-vasicek", [0.05, 0.04, 0.06, 0.05], "Too few"),
        (StateSpace("vasicek", ["x", "2*x"]), np.arange(40.0).reshape(20, 2), "determine it"),
    ],
)
def test_unsuitable_data_is_refused(model, values, words):
    with pytest.raises((ModelError, numeric.DataError), match=words):
        numeric.fit(model, values, dt=WEEK)


@pytest.mark.parametrize(
    "call",
    [
        lambda model, data: numeric.compare(model, data),
        lambda model, data: numeric.fit_windows(model, data),
        lambda model, data: numeric.rank_shapes(data, model),
        lambda model, _: numeric.accuracy(
            model, {"alpha": 1, "beta": 0.05, "sigma": 0.01, "h": 0.001}
        ),
        lambda model, _: numeric.log_density(model, {}, 0.05, 1, 0.05, 0),
    ],
)
def test_what_works_on_single_steps_refuses_a_state_space(weekly, call):
    with pytest.raises(ModelError, match="seen exactly"):
        call("noisy-vasicek", weekly)


def test_noisy_fed_funds_reach_the_maximum_of_an_independent_filter(published_file):
    table = pd.read_csv(published_file("fred_DFF_daily.csv"), index_col=0, parse_dates=True)
    rates = table.iloc[:, 0].loc["1988":"1997"]
    fit = numeric.fit("noisy-vasicek", rates[rates.index.weekday < 5].to_numpy() / 100, dt=1 / 260)
    assert fit.loglik == pytest.approx(11756.8394, abs=1e-3)
    assert fit.std_errors.tolist() == pytest.approx(
        [0.17123, 0.022122, 7.9817e-4, 4.2514e-5], rel=0.01
    )


def test_a_negative_noise_is_not_simulated():
    params = {"alpha": 0.5, "beta": 0.05, "sigma": 0.02, "h": -0.001}
    with pytest.raises(numeric.InputError, match="h scales a noise"):
        numeric.simulate("noisy-vasicek", params, 0.05, [0, 1])


def test_rows_before_the_states_are_revealed_are_left_out_with_a_warning():
    model = StateSpace(VectorDiffusion("x, y", "-x, -2*y", volatility="s, s"), noise="h, h")
    values = numeric.simulate(model, {"s": 1, "h": 0.3}, [0, 0], np.arange(60) * WEEK, seed=1)[0]
    values[:2, 1] = np.nan
    fit, later = (numeric.fit(model, rows, dt=WEEK) for rows in (values, values[2:]))
    assert "incomplete-rows" in codes(fit) and "incomplete-rows" not in codes(later)
    assert fit.loglik == pytest.approx(later.loglik)
