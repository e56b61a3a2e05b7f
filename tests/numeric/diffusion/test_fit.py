import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import numeric
from expansions import Diffusion, ExtendedVasicek, get_model, model_names
from numeric import fit, log_density, simulate

TREND = ExtendedVasicek("a", "b0 + b1*t", "s0*exp(s1*t)")


def test_reaches_the_reference_maxima(fit_case, published_file):
    case = fit_case
    series = numeric.read_rates(
        published_file(case["file"]), case["column"], case["start"], case["end"], True
    )
    for order in [case["order"]] if case["order"] else [None, 6]:
        result = fit(case["model"], series, order=order)
        errors = pd.Series(case["std_errors"])
        assert result.converged
        assert result.n_transitions == case["n_transitions"]
        assert result.loglik == pytest.approx(case["loglik"], abs=5e-3)
        assert (abs(result.params - pd.Series(case["params"])) < 0.01 * errors).all()
        np.testing.assert_allclose(result.std_errors, errors, rtol=0.03)


def test_vasicek_is_the_autoregression(tbill):
    line = stats.linregress(tbill.values[:-1], tbill.values[1:])
    count, alpha = len(tbill) - 1, -4 * np.log(line.slope)
    noise = np.std(tbill.values[1:] - line.slope * tbill.values[:-1])
    want = [
        alpha,
        line.intercept / (1 - line.slope),
        noise * np.sqrt(2 * alpha / (1 - line.slope**2)),
    ]
    exact, closed = fit("vasicek", tbill), fit("vasicek", tbill, "closed-form")
    for result in (exact, closed):
        np.testing.assert_allclose(result.params, want, rtol=1e-7)
        assert result.loglik == pytest.approx(-count / 2 * np.log(2 * np.pi * np.e * noise**2))
    np.testing.assert_allclose(exact.covariance, closed.covariance, rtol=1e-3, atol=1e-10)
    assert exact.std_errors["alpha"] == pytest.approx(4 * line.stderr / line.slope, rel=0.01)
    assert exact.method == "exact"
    assert exact.half_life == pytest.approx(np.log(2) / alpha)
    assert (exact.aic, exact.bic) == (
        6 - 2 * exact.loglik,
        pytest.approx(3 * np.log(count) - 2 * exact.loglik),
    )
    assert exact.conf_int(0.9).upper["alpha"] == pytest.approx(
        alpha + 1.644854 * exact.std_errors["alpha"]
    )


@pytest.mark.parametrize("name", model_names())
def test_scipy_cannot_improve_on_a_catalogue_fit(name, tbill):
    series, model = tbill[:190], get_model(name)
    if model.jumps:  # Their densities are slow, so they get a short path whose jumps are clear.
        true = {"mu": 0, "alpha": 2, "beta": 0.04, "lam": 8, "eta": 0.01, "delta": 0.005}
        true["sigma"] = 0.01 if model.floor is None else 0.05
        true = {key: true[key] for key in model.parameters}
        path = numeric.simulate(model, true, 0.05, np.arange(81) / 52, seed=1, substeps=2)
        series = numeric.as_series(path[0], dt=1 / 52)
    result = fit(name, series)
    values, times = series.values, series.times
    root = np.linalg.cholesky(result.covariance)

    def loss(move):
        params = result.params + root @ move
        how = {"method": result.method, "order": result.order}
        return -log_density(
            name, params, values[1:], times[1:], values[:-1], times[:-1], **how
        ).sum()

    best = optimize.minimize(loss, np.full(len(root), 0.01), method="BFGS", tol=1e-4)
    assert result.converged
    assert -best.fun == pytest.approx(result.loglik, abs=1e-6)


@settings(max_examples=12)
@given(
    st.floats(-6, 9),
    st.floats(-100, 100),
    st.sampled_from([0, 1959]),
    st.sampled_from(["exact", "expansion"]),
)
def test_units_level_and_origin_do_not_matter(tbill, exponent, offset, origin, method):
    # With a varying σ the series itself depends on the level, through y0 = x0/σ(t0).
    scale, offset = 10**exponent, offset * (method == "exact")
    plain = fit(TREND, tbill, method, 2)
    moved = fit(TREND, (tbill.values + offset) * scale, method, 2, times=tbill.times + origin)
    assert moved.converged
    assert moved.loglik + moved.n_transitions * np.log(scale) == pytest.approx(
        plain.loglik, abs=1e-5
    )
    np.testing.assert_allclose(moved.params[["a", "s1"]], plain.params[["a", "s1"]], rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (ExtendedVasicek("a", "b0 + b1*sin(w*t + 1)", "s"), [3, 0.05, 0.03, 2.5, 0.02]),
        (ExtendedVasicek("a0 + a1*t", "b", "exp(l0 + l1*t)"), [1, 0.1, 5, -1, 0.03]),
        (ExtendedVasicek("1/tau", "b", "s0 + s1*t"), [0.5, 0.05, 0.04, -0.0009]),
        (ExtendedVasicek("a", "b", "Max(s0 + s1*t, s2)"), [1, 0.05, 0.05, -0.002, 0.01]),
        (ExtendedVasicek("a", "b0 + b1*Abs(t - c)", "s"), [2, 0.02, 0.004, 17.3, 0.02]),
        (ExtendedVasicek("a", "b", "Piecewise((s1, t < 7.77), (s2, True))"), [1, 0.05, 0.01, 0.04]),
        (Diffusion("a*(b - x)", "sqrt(v0 + v2*x**2)"), [1, 0.05, 1e-4, 0.1]),
        (get_model("ckls"), [1, 0.05, 0.3, 1.0]),
    ],
    ids=lambda value: getattr(value, "equation", ""),
)
def test_recovers_typed_models_with_no_starting_values(model, truth):
    times = np.cumsum(np.random.default_rng(1).choice([1, 2, 3], 1000) / 52)
    params = dict(zip(model.parameters, truth, strict=True))
    values = simulate(model, params, 0.05, times, seed=3, substeps=8)[0]
    for method in (None, "expansion"):
        result = fit(model, values, method, times=times)
        assert result.converged
        assert not result.warnings
        at_truth = fit(model, values, method, times=times, fixed=params).loglik
        assert 0 < 2 * (result.loglik - at_truth) < stats.chi2.ppf(0.999, len(truth))


def test_finds_a_floor_and_a_power_that_the_first_start_leaves_idle(fed_funds):
    series = fed_funds("1963", "1998")
    floored = fit(ExtendedVasicek("a", "b", "Max(s0 + s1*t, s2)"), series)
    assert floored.converged
    assert floored.loglik == pytest.approx(1620.99, abs=0.01)  # The best of eight SciPy starts.
    free, square = (
        fit(Diffusion("a*(b - x)", f"sqrt(b0 + b1*x + b2*x^{power})"), series, "euler")
        for power in ("b3", 2)
    )
    assert free.converged
    assert free.loglik > square.loglik


def test_a_linear_diffusion_gets_all_that_vasicek_gets(tbill):
    for method in ("exact", "closed-form", "moments", "least-squares"):
        alpha, beta, sigma = fit("vasicek", tbill, method).params
        result = fit(Diffusion("theta - a*x", "s"), tbill, method)
        np.testing.assert_allclose(result.params, [alpha * beta, alpha, sigma], rtol=1e-6)
        assert result.half_life == pytest.approx(np.log(2) / alpha)


def test_fixed_values_are_held_and_not_counted(tbill):
    result = fit("vasicek", tbill, "euler", fixed={"beta": 0.04})
    gap, move = 0.04 - tbill.values[:-1], np.diff(tbill.values)
    assert result.params["alpha"] == pytest.approx(4 * (gap @ move) / (gap @ gap))
    assert (result.params["beta"], result.std_errors["beta"]) == (0.04, 0)
    assert result.aic == 4 - 2 * result.loglik
    assert fit("vasicek", tbill, "euler", fixed=result.params).loglik == pytest.approx(
        result.loglik
    )


def test_the_volatility_stays_positive_between_observations():
    times = np.arange(200) / 2  # The cosine is 1 or -1 here, and the shape is lowest between.
    values = np.cumsum(np.random.default_rng(0).normal(size=200) * np.tile([0.01, 1], 100))
    model = ExtendedVasicek("a", 0, "s0 + s1*cos(2*pi*t)*(1 + cos(2*pi*t))")
    result = fit(model, values, "euler", times=times)
    s0, s1 = result.params[["s0", "s1"]]
    cosine = np.cos(2 * np.pi * np.linspace(0, 1, 1001))
    assert (s0 + s1 * cosine * (1 + cosine)).min() > -1e-3 * s0
    assert "volatility reaches zero" in str(result.warnings[0])


def test_a_shift_fits_the_shifted_rate(tbill):
    plain, shifted = fit("cir", tbill), fit("cir", tbill.values - 0.03, dt=0.25, shift=0.03)
    np.testing.assert_allclose(shifted.params, plain.params, rtol=1e-5)
    assert shifted.loglik == pytest.approx(plain.loglik)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"series": np.full(50, 0.03)}, "constant"),
        ({"series": [0.01, 0.02, 0.03]}, "Too few"),
        ({"series": [0.01, 0.02, np.inf, 0.03, 0.01, 0.02]}, "inf"),
        (
            {"series": [0.01, 0.02, 0, -0.01, 0.01, 0.02], "model": "cir"},
            "position 2 is 0.00.*shift",
        ),
        ({"model": Diffusion("-x", "s*sqrt(x*(0.1 - x))")}, "no positive volatility at position"),
        ({"model": ExtendedVasicek("a")}, r"no formula for beta, sigma"),
        ({"model": Diffusion("Heaviside(c - x)", "s")}, "c sets where"),
        ({"method": "newton"}, "must be one of"),
        ({"method": "expansion", "order": 99}, "order"),
        ({"model": "ckls", "method": "exact"}, "No exact law"),
        ({"model": "cir", "method": "moments"}, "Vasicek"),
        ({"fixed": {"kappa": 1}}, "Unknown parameter 'kappa'"),
        ({"fixed": {"sigma": -1}}, "no positive volatility"),
        ({"initial": {"alpha": np.nan}}, "finite"),
        ({"bounds": {"alpha": (2, 1)}}, "below the upper"),
        ({"bounds": {"alpha": (0, 1)}, "initial": {"alpha": 2}}, "outside its bounds"),
        ({"shift": 0.01}, "takes any"),
    ],
)
def test_bad_input_names_its_cause(change, words, tbill):
    with pytest.raises(ValueError, match=words):
        fit(**{"model": "vasicek", "series": tbill.values, "dt": 0.25} | change)
