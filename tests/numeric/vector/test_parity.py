"""What a fit of one rate can do, a fit of several can do too."""

import numpy as np
import pytest

import numeric
from expansions import VectorDiffusion

TIMES = np.arange(121) / 12


def codes(result):
    return {warning.code for warning in result.warnings}


def columns(*models):
    paths = [numeric.simulate(m, p, p["beta"], TIMES, seed=i)[0] for i, (m, p) in enumerate(models)]
    return np.column_stack(paths)


@pytest.mark.parametrize(
    ("place", "shape", "values"),
    [
        ("level", "c*sin(w*t)", {"c": 1.5, "w": 4.4}),
        ("level", "c*exp(-((t - u)/h)^2)", {"c": 2, "u": 7, "h": 0.8}),
        ("volatility", "c*sin(w*t + f)", {"c": 0.7, "w": 3, "f": 1}),
        ("correlation", "c*sin(w*t)", {"c": 0.8, "w": 2}),
    ],
)
def test_a_shape_is_found_in_any_coefficient_of_a_second_state(place, shape, values):
    formulas = {"level": "b", "volatility": "s", "correlation": "0"}
    formulas[place] += f" + {shape}"
    level, volatility, correlation = formulas.values()
    model = VectorDiffusion(
        "x, y", ["-a*x", f"a*({level} - y)"], volatility=["1", volatility], correlation=correlation
    )
    truth = {"a": 2, "b": 4, "s": 1} | values
    path = numeric.simulate(model, truth, [0, 4], TIMES, seed=1)[0]
    found = numeric.fit(model, path, times=TIMES)
    at_truth = numeric.log_density(
        model, truth, path[1:], TIMES[1:], path[:-1], TIMES[:-1], method="exact"
    )
    assert found.converged and found.loglik > at_truth.sum()
    name = "w" if "w" in truth else "u"
    assert abs(found.params[name]) == pytest.approx(truth[name], rel=0.1)


def test_independent_square_roots_are_two_scalar_fits_also_where_one_touches_zero():
    data = columns(
        ("cir", {"alpha": 0.8, "beta": 0.04, "sigma": 0.08}),
        ("cir", {"alpha": 0.6, "beta": 0.01, "sigma": 0.16}),
    )
    found, (first, second) = (
        numeric.fit("cir-2", data, dt=1 / 12),
        (numeric.fit("cir", c, dt=1 / 12) for c in data.T),
    )
    assert found.method == "exact" and found.loglik == pytest.approx(first.loglik + second.loglik)
    np.testing.assert_allclose(
        found.std_errors[["alpha2", "beta2", "sigma2"]], second.std_errors, rtol=1e-3
    )
    (feller,) = [str(w) for w in found.warnings if w.code == "feller-zero"]
    alpha, beta, sigma = second.params
    assert f"for x2: 2αβ/σ² is {2 * alpha * beta / sigma**2:.3g}" in feller
    np.testing.assert_allclose(
        numeric.check_residuals(found).residuals["x2"],
        numeric.check_residuals(second).residuals,
        atol=1e-4,
    )
    np.testing.assert_allclose(
        numeric.forecast(found, 1).upper.loc["x2"], numeric.forecast(second, 1).upper, rtol=1e-4
    )


@pytest.mark.parametrize(("ratio", "fails"), [(0.9, True), (1.1, False)])
def test_fellers_condition_turns_at_a_ratio_of_one(ratio, fails):
    held = {"alpha": 1, "beta": 0.05, "kappa": 2, "theta": 0.04, "xi": (0.16 / ratio) ** 0.5}
    data = numeric.simulate(
        "fong-vasicek", held | {"xi": 0.1, "rho": 0}, [0.05, 0.04], TIMES[:25] / 20, seed=0
    )[0]
    found = numeric.fit("fong-vasicek", data, order=1, fixed=held, times=TIMES[:25] / 20)
    assert ("feller-zero" in codes(found)) == fails


def test_an_independent_state_with_no_exact_law_gets_the_numerical_one():
    data = columns(
        ("vasicek", {"alpha": 2, "beta": 0.04, "sigma": 0.01}),
        ("cir", {"alpha": 0.6, "beta": 0.01, "sigma": 0.16}),
    )[:41]
    model = VectorDiffusion("p, q", "2*(b - p), 0.6*(0.01 - q)", volatility="0.01, s*q^g")
    found, exact = (
        numeric.fit(m, data, fixed=f, dt=1 / 12)
        for m, f in (
            (model, {"g": 0.5}),
            (
                VectorDiffusion("p, q", "2*(b - p), 0.6*(0.01 - q)", volatility="0.01, s*sqrt(q)"),
                None,
            ),
        )
    )
    assert found.method == "hybrid" and 0 < found.numerical.count < 40
    assert found.loglik == pytest.approx(exact.loglik, abs=2e-3)


def test_a_state_with_a_negative_slope_on_its_past_has_no_maximum():
    noise = np.random.default_rng(0).normal(size=(201, 2))
    data = np.column_stack([noise[1:, 0].cumsum(), noise[1:, 1] - 0.8 * noise[:-1, 1]])
    assert numeric.fit("vasicek-2", data, "euler", dt=1).status == "no-maximum"
