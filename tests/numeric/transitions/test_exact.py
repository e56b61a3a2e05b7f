import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from expansions import Diffusion, ExtendedVasicek, ModelError, get_model
from expansions.models.scalar import shifted
from numeric import log_density
from numeric.transitions.bessel import log_scaled_bessel

POINT = {"x": 0.054, "t": 1.08, "x0": 0.05, "t0": 1.0}


def test_the_reference_laws(density_case):
    for point in density_case["points"]:
        where = {key: point[key] for key in POINT}
        if point["exact"] is None:
            with pytest.raises(ModelError, match="No exact law"):
                log_density(density_case["model"], density_case["params"], **where, method="exact")
        else:
            found = log_density(
                density_case["model"], density_case["params"], **where, method="exact"
            )
            assert found == pytest.approx(point["exact"], abs=1e-12)


def by_mpmath(integral_of_speed, intercept, sigma, x, x0, times):
    def decay(u):
        return mpmath.exp(integral_of_speed(u) - integral_of_speed(times[-1]))

    mean = x0 * decay(times[0]) + mpmath.quad(lambda u: intercept(u) * decay(u), times)
    variance = mpmath.quad(lambda u: (sigma(u) * decay(u)) ** 2, times)
    return stats.norm.logpdf(x, float(mean), float(variance) ** 0.5)


@pytest.mark.parametrize("alpha", [-2, -1e-9, 0, 1e-13, 1e-5, 0.12, 0.3, 400])
@pytest.mark.parametrize("level", ["0.06", "0.06 + 1e-30*t"], ids=["closed", "quadrature"])
def test_any_speed(alpha, level):
    want = by_mpmath(
        lambda u: alpha * u,
        lambda u: alpha * 0.06,
        lambda u: 0.02,
        0.054,
        0.05,
        np.linspace(1, 1.08, 17),
    )
    found = log_density(ExtendedVasicek("a", level, 0.02), {"a": alpha}, **POINT, method="exact")
    assert found == pytest.approx(want, rel=1e-12, abs=1e-11)


@pytest.mark.parametrize(
    ("formula", "sigma", "times"),
    [
        ("2 + sin(40*t)", lambda u: 2 + mpmath.sin(40 * u), np.linspace(0, 3, 40)),
        ("1 + sqrt(t)", lambda u: 1 + mpmath.sqrt(u), [0, 1]),
        (
            "1 + Abs(sin(4*pi*t))",
            lambda u: 1 + abs(mpmath.sinpi(4 * u)),
            [0.1, 0.25, 0.5, 0.75, 0.9],
        ),
        (
            "1 + 9*Heaviside(t - 1) - 9*Heaviside(t - 1.001)",
            lambda u: 1 + 9 * (1 < u < 1.001),
            [0, 1, 1.001, 2],
        ),
    ],
)
def test_quadrature_is_under_control_on_rough_volatility(formula, sigma, times):
    model, point = ExtendedVasicek(0.5, 1, formula), (0.7, times[-1], 0.2, times[0])
    want = by_mpmath(lambda u: u / 2, lambda u: 0.5, sigma, 0.7, 0.2, list(times))
    assert log_density(model, {}, *point, method="exact") == pytest.approx(want, abs=1e-10)


def test_a_volatility_that_dips_below_zero_inside_a_step_is_refused():
    with pytest.raises(ModelError, match="no value"):
        log_density(ExtendedVasicek(1, 0, "0.5 + cos(2*pi*t)"), {}, 0, 1, 0, 0, method="exact")


@given(st.floats(-0.99, 3000), st.floats(-8, 3))
@example(order=-1e-313, exponent=0.0)
def test_the_bessel_function_against_mpmath(order, exponent):
    argument = 10.0**exponent
    want = float(mpmath.log(mpmath.besseli(order, argument)) - argument)
    with np.errstate(all="ignore"):
        assert log_scaled_bessel(order, np.array([argument]))[0] == pytest.approx(
            want, rel=1e-11, abs=1e-11
        )


@pytest.mark.parametrize("step", [1 / 252, 1e-9])
@pytest.mark.parametrize("sigma", [0.1, 0.001])
def test_cir_does_not_underflow_at_short_steps(step, sigma):
    params, point = (
        {"alpha": 0.5, "beta": 0.06, "sigma": sigma},
        (0.05 + sigma * step**0.5, step, 0.05, 0),
    )
    want = log_density("cir", params, *point, order=6)
    assert log_density("cir", params, *point, method="exact") == pytest.approx(want, abs=1e-7)


def test_laws_in_log_x_and_in_one_over_x():
    lognormal = stats.lognorm.logpdf(
        0.054, 0.2 * 0.08**0.5, scale=0.05 * np.exp(0.08 * (0.1 - 0.02))
    )
    assert log_density("gbm", {"mu": 0.1, "sigma": 0.2}, **POINT, method="exact") == pytest.approx(
        lognormal
    )
    params = {"alpha": 2, "beta": 0.08, "sigma": 0.8}
    want = log_density("three-halves", params, **POINT, order=8)
    assert log_density("three-halves", params, **POINT, method="exact") == pytest.approx(
        want, abs=1e-12
    )


def test_after_a_very_long_step_cir_has_its_stationary_law():
    found = log_density(
        "cir", {"alpha": 50, "beta": 0.05, "sigma": 0.1}, 0.05, 30, 0.04, 0, method="exact"
    )
    assert found == pytest.approx(stats.gamma.logpdf(0.05, 500, scale=1e-4))


@pytest.mark.parametrize(("diffusion", "mirror"), [("sqrt(1 - x)", "sqrt(x)"), ("1 - x", "x")])
def test_a_ceiling_is_a_floor_in_the_mirror(diffusion, mirror):
    found = log_density(
        Diffusion("1 - x", diffusion), {}, 0.3, 0.1, 0.2, 0, method="expansion", order=6
    )
    assert found == pytest.approx(
        log_density(Diffusion("-x", mirror), {}, 0.7, 0.1, 0.8, 0, order=6)
    )
    drift = "-x" if "sqrt" in mirror else "1 - x"
    exact, series = (
        log_density(Diffusion(drift, diffusion), {}, 0.3, 0.1, 0.2, 0, method=method, order=8)
        for method in ("exact", "expansion")
    )
    assert exact == pytest.approx(series, abs=1e-10)


def test_a_shifted_model_is_the_model_of_the_shifted_rate():
    params = {"alpha": 0.5, "beta": 0.06, "sigma": 0.1}
    for name, method in (("cir", "exact"), ("cir", "expansion"), ("black-karasinski", "exact")):
        found = log_density(
            shifted(get_model(name), 0.06), params, -0.006, 1.08, -0.01, 1, method=method
        )
        assert found == pytest.approx(log_density(name, params, **POINT, method=method), abs=1e-11)


def test_euler_takes_its_own_side_of_a_break_and_any_kink_in_x():
    model = Diffusion("-Abs(x)", "Piecewise((1, t <= 1), (2, True))")
    want = stats.norm.logpdf(0.054, 0.05 - 0.05 * 0.08, 2 * 0.08**0.5)
    assert log_density(model, {}, **POINT, method="euler") == pytest.approx(want)


def test_a_dimension_at_which_rounding_swamps_the_density_gives_no_value():
    params = {"a": 0.2, "b": 0.05, "v0": 5e-5, "v1": -1e-18}
    with pytest.raises(ValueError, match="no value"):
        log_density(
            Diffusion("a*(b - x)", "sqrt(v0 + v1*x)"), params, 0.01, 1, 0.02, 0, method="exact"
        )
