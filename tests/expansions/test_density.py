import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from expansions import Diffusion, ExtendedVasicek, ModelError, expand
from expansions.density.precise import numpy_namespace

CIR = {"alpha": 0.22, "beta": 0.072, "sigma": 0.067}
STEP = (0.054, 1.08, 0.05, 1.0)


def where(point):
    return [point[key] for key in ("x", "t", "x0", "t0")]


def standalone(expansion):
    module = {}
    exec(expansion.render("python"), module)
    return module


def test_every_order_has_the_reference_value(density_case):
    model, params = density_case["model"], density_case["params"]
    for point in density_case["points"]:
        for order, want in enumerate(point["by_order"] or []):
            found = expand(model, order).lambdify()(*where(point), **params)
            assert found == pytest.approx(want, abs=1e-12)
        if point["by_order"] is None:
            found = expand(model, 6).lambdify()(*where(point), **params)
            assert found == pytest.approx(point["exact"], abs=1e-11)


def test_the_gradient_is_that_of_the_value(density_case):
    logpdf, params = expand(density_case["model"], 4).lambdify(), density_case["params"]
    points = np.transpose([where(point) for point in density_case["points"]])
    for name, slope in logpdf.gradient(*points, **params).items():
        h = 1e-5 * params[name]
        more, less = (logpdf(*points, **{**params, name: params[name] + d}) for d in (h, -h))
        np.testing.assert_allclose(slope, (more - less) / (2 * h), rtol=1e-6, atol=1e-7)


def test_the_standalone_module_agrees(density_case):
    expansion, params = expand(density_case["model"], 3), density_case["params"]
    module, point = standalone(expansion), where(density_case["points"][0])
    assert module["log_density"](*point, **params) == expansion.lambdify()(*point, **params)
    assert module["gradient"](*point, **params) == expansion.lambdify().gradient(*point, **params)


def test_the_standalone_generic_module_takes_functions():
    found = standalone(expand(ExtendedVasicek(), 4))["log_density"](
        *STEP, alpha=0.3, beta=0.05, sigma=lambda t, n: 0.02 * 0.1**n * np.exp(0.1 * t)
    )
    want = expand(ExtendedVasicek(0.3, 0.05, "0.02*exp(0.1*t)"), 4).lambdify()(*STEP)
    assert found == pytest.approx(want, abs=1e-13)


def test_forms_that_cannot_compose_refuse_to_cross_a_break():
    expansion = expand(ExtendedVasicek("lambda", "np", "0.02 + Heaviside(t - 1.04)/100"), 2)
    for logpdf in (standalone(expansion)["log_density"], expansion.lambdify(digits=20)):
        with pytest.raises(ValueError, match="spans a break"):
            logpdf(*STEP, **{"lambda": 0.3, "np": 0.05})


def vasicek_law(x, step, x0, alpha, beta, sigma):
    variance = sigma**2 * -mpmath.expm1(-2 * alpha * step) / (2 * alpha)
    mean = beta + (x0 - beta) * mpmath.exp(-alpha * step)
    return -((x - mean) ** 2) / (2 * variance) - mpmath.log(2 * mpmath.pi * variance) / 2


def cir_law(x, step, x0, alpha, beta, sigma):
    c = 2 * alpha / (sigma**2 * -mpmath.expm1(-alpha * step))
    u, v, q = c * x0 * mpmath.exp(-alpha * step), c * x, 2 * alpha * beta / sigma**2 - 1
    bessel = mpmath.besseli(q, 2 * mpmath.sqrt(u * v))
    return mpmath.log(c * bessel) - u - v + q / 2 * mpmath.log(v / u)


def test_the_mpmath_form_goes_beyond_double_precision():
    params = {"alpha": "0.26", "beta": "0.07", "sigma": "0.022"}
    found = expand("vasicek", 14).lambdify(digits=60)("0.051", "0.001", "0.05", 0, **params)
    with mpmath.workdps(80):
        want = vasicek_law(*map(mpmath.mpf, ["0.051", "0.001", "0.05", *params.values()]))
        assert abs(found - want) < 1e-55


def test_the_mpmath_integrals_meet_the_closed_form():
    by_integrals = expand("ckls", 2).lambdify(digits=30)(*STEP, **CIR, gamma=0.5)
    with mpmath.workdps(40):
        assert abs(by_integrals - expand("cir", 2).lambdify(digits=30)(*STEP, **CIR)) < 1e-29


@pytest.mark.parametrize("order", range(6))
def test_the_error_falls_as_the_step_to_the_order_plus_one(order):
    """At fixed y and y0, against the Gaussian law with all three coefficients varying."""
    logpdf = expand(ExtendedVasicek("1 + t", "cos(t)", "exp(t/2)"), order).lambdify(digits=50)

    def error(step):
        t, t0 = mpmath.mpf(1), 1 - step
        x, x0 = 0.7 * mpmath.exp(t / 2), 0.4 * mpmath.exp(t0 / 2)

        def decay(u):
            return mpmath.exp(-(t - u) - (t**2 - u**2) / 2)

        mean = x0 * decay(t0) + mpmath.quad(lambda u: (1 + u) * mpmath.cos(u) * decay(u), [t0, t])
        variance = mpmath.quad(lambda u: mpmath.exp(u) * decay(u) ** 2, [t0, t])
        exact = -((x - mean) ** 2) / (2 * variance) - mpmath.log(2 * mpmath.pi * variance) / 2
        return abs(logpdf(x, t, x0, t0) - exact)

    with mpmath.workdps(50):
        measured = mpmath.log(error(mpmath.mpf(2) ** -10) / error(mpmath.mpf(2) ** -11), 2)
    assert float(measured) == pytest.approx(order + 1, abs=0.02)


def test_the_error_against_the_cir_law_falls_with_each_order():
    with mpmath.workdps(50):
        exact = cir_law(*map(mpmath.mpf, [0.056, 0.25, 0.05, *CIR.values()]))
        errors = [
            abs(expand("cir", k).lambdify(digits=40)(0.056, 0.25, 0.05, 0, **CIR) - exact)
            for k in range(9)
        ]
    assert all(later < earlier / 5 for earlier, later in pairwise(errors))


@pytest.mark.parametrize(
    "x0, x", [(0.05, 0.05), (0.05, 0.05 + 1e-9), (0.0065, 0.0005), (1e-4, 0.003)]
)
def test_integrals_meet_closed_forms_on_tiny_and_huge_moves(x0, x):
    """CKLS at a power of 1/2 is CIR, and so is a diffusion whose transform needs quadrature."""
    point = (x, 1 / 252, x0, 0)
    want = expand("cir", 4).lambdify()(*point, **CIR)
    hidden = Diffusion("alpha*(beta - x)", "sigma*sqrt(x + c*x**3)")
    assert expand("ckls", 4).lambdify()(*point, **CIR, gamma=0.5) == pytest.approx(want, abs=1e-9)
    assert expand(hidden, 4).lambdify()(*point, **CIR, c=0) == pytest.approx(want, abs=1e-7)


@pytest.mark.parametrize("gamma", [1, 1 + 1e-13, 1 - 1e-9])
def test_a_power_of_one_is_no_singularity(gamma):
    want = expand("brennan-schwartz", 3).lambdify()(*STEP, **CIR)
    assert expand("ckls", 3).lambdify()(*STEP, **CIR, gamma=gamma) == pytest.approx(want, abs=1e-6)


@pytest.mark.parametrize("name", ["ckls", "cev"])
def test_the_gradient_in_the_power_holds_at_one(name):
    logpdf = expand(name, 2).lambdify()
    params = CIR if name == "ckls" else {"mu": 0.1, "sigma": 0.3}
    slope = (
        logpdf(*STEP, **params, gamma=1 + 1e-5) - logpdf(*STEP, **params, gamma=1 - 1e-5)
    ) / 2e-5
    assert logpdf.gradient(*STEP, **params, gamma=1)["gamma"] == pytest.approx(slope, rel=1e-7)


def test_a_step_across_breaks_is_the_integral_of_its_pieces():
    model = Diffusion("0.2*(0.07 - x)", "Piecewise((0.05, t < 1.02), (0.1, True))*sqrt(x)")

    def through(w):
        first = cir_law(w, 0.02, 0.05, 0.2, 0.07, 0.05)
        return mpmath.exp(first + cir_law(0.054, 0.06, w, 0.2, 0.07, 0.1))

    want = mpmath.log(mpmath.quad(through, np.linspace(0.035, 0.07, 8)))
    assert expand(model, 6).lambdify()(*STEP) == pytest.approx(float(want), abs=1e-9)


def test_points_parameters_and_constant_terms_broadcast():
    logpdf = expand("merton", 3).lambdify()
    x, mu = np.linspace(0, 1, 3), np.array([[0.1], [0.2]])
    want = -((x - mu) ** 2) / 2 - np.log(2 * np.pi) / 2
    np.testing.assert_allclose(logpdf(x, 1, 0, 0, mu=mu, sigma=1), want)
    np.testing.assert_allclose(logpdf.gradient(x, 1, 0, 0, mu=mu, sigma=1)["mu"], x - mu)
    assert logpdf([], 1, 0, 0, mu=0, sigma=1).shape == (0,)


def test_a_parameter_that_moves_a_break_broadcasts():
    logpdf = expand(ExtendedVasicek(1, 0.05, "0.02 + Heaviside(t - c)/50"), 2).lambdify()
    breaks = [1.06, 0.0, 1.02, 0.0]
    np.testing.assert_allclose(logpdf(*STEP, c=breaks), [logpdf(*STEP, c=c) for c in breaks])


def test_an_idle_branch_without_a_value_does_not_spoil_the_gradient():
    model = ExtendedVasicek(1, 0.05, "Piecewise((s, t < 2), (s + k*sqrt(t - 2), True))")
    slopes = expand(model, 2).lambdify().gradient(*STEP, s=0.02, k=0.01)
    plain = expand(ExtendedVasicek(1, 0.05, "s"), 2).lambdify().gradient(*STEP, s=0.02)
    assert slopes == pytest.approx({**plain, "k": 0})


@pytest.mark.parametrize(
    ("point", "change", "words"),
    [
        ((0.05, 1, 0.05, 1), {}, "later than t0"),
        ((0.0, 1, 0.05, 0), {}, "x > 0"),
        ((np.nan, 1, 0.05, 0), {}, "x must be finite"),
        (([1, 2], [1, 2, 3], 1, 0), {}, "broadcast"),
        (STEP, {"sigma": -0.1}, "volatility must be positive"),
        (STEP, {"kappa": 1}, "Unknown parameter 'kappa'"),
    ],
)
def test_bad_input_is_an_error_and_never_nan(point, change, words):
    with pytest.raises(ModelError, match=words):
        expand("cir").lambdify()(*point, **{**CIR, **change})


SHAPES = ["p", "p + t/5", "p*exp(-t/3)", "p + sin(2*t)/4", "sqrt(p + t)", "p/(1 + t)", "(1 + t)**p"]


@settings(max_examples=10)
@given(st.tuples(*[st.sampled_from(SHAPES)] * 3), st.floats(0.5, 1.5))
def test_the_tuned_code_equals_plain_lambdify(formulas, p):
    expansion = expand(ExtendedVasicek(*formulas), 2)
    plain = sp.lambdify(sp.symbols("x t x0 t0 p"), expansion.log_density(), "math")
    assert expansion.lambdify()(*STEP, p=p) == pytest.approx(plain(*STEP, p), abs=1e-11)


def test_the_mpmath_form_neither_sets_nor_reads_the_global_precision(monkeypatch):
    logpdf = expand("ckls", 0).lambdify(digits=25)
    want = logpdf(*STEP, **CIR, gamma=mpmath.phi)
    with mpmath.workprec(4), monkeypatch.context() as patch:
        fixed = property(
            lambda context: context._prec, lambda context, bits: set_own(context, bits)
        )

        def set_own(context, bits):
            assert context is not mpmath.mp
            context._set_prec(bits)

        patch.setattr(mpmath.MPContext, "prec", fixed)
        assert logpdf(*STEP, **CIR, gamma=mpmath.phi) == want
    assert type(want) is mpmath.mpf


def test_the_mpmath_form_is_right_in_threads():
    functions = [expand("cir", 6).lambdify(digits=digits) for digits in (5, 200)]
    want = [logpdf(*STEP, **CIR) for logpdf in functions]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda logpdf: logpdf(*STEP, **CIR), functions * 40))
    finally:
        sys.setswitchinterval(interval)
    assert found == want * 40


def test_the_mpmath_form_refuses_a_value_that_is_not_real():
    with pytest.raises(ModelError, match="no value"):
        expand(ExtendedVasicek(1, "sqrt(b)", 1), 1).lambdify(digits=20)(*STEP, b=-1)


def test_the_mpmath_namespace_has_the_functions_of_splines():
    context = mpmath.MPContext()
    context.dps = 40
    library, third = numpy_namespace(context)["np"], context.mpf(1) / 3
    values = np.array([-third, third])
    assert list(library.maximum(values, 0)) == [0, third]
    assert list(library.sign(values)) == [-1, 1]
    assert list(library.where(values > 0, values, 2)) == [2, third]


def test_the_mpmath_form_gives_no_digit_that_the_offset_of_a_power_spoils():
    expansion = expand(Diffusion("t**p", 1), 0)
    with mpmath.workdps(300):
        want = mpmath.cbrt(2) - mpmath.mpf(1) / 2 - mpmath.log(2 * mpmath.pi) / 2
        assert abs(expansion.lambdify(digits=250)(1, 2, 0, 1, p=Fraction(1, 3)) - want) < 1e-250
    with pytest.raises(ModelError, match="up to 250"):
        expansion.lambdify(digits=400)
