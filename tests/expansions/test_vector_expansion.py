"""The vector expansion against exact laws, the scalar expansion, and its own proofs."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import numeric
from expansions import Diffusion, ModelError, VectorDiffusion, expand, get_model, model_names
from expansions.choi import rational
from expansions.choi.vector.modular import ModularRing
from expansions.choi.vector.rational import RationalField
from expansions.choi.vector.recursion import solve
from expansions.choi.vector.verification import checks, transform_check
from expansions.models.coordinates import coordinates

CASES = json.loads((Path(__file__).parents[1] / "reference" / "vector_laws.json").read_text())
HESTON = {"mu": 0.05, "kappa": 3, "theta": 0.1, "xi": 0.25, "rho": -0.8}
STEP = ([4.62, 0.085], 1.32, [4.6, 0.09], 1.3)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_density_matches_exact_laws(case):
    model = VectorDiffusion(**case["model"])
    *step, exact = ([p[key] for p in case["points"]] for key in ("x", "t", "x0", "t0", "exact"))
    for order in (1, 2):
        got = expand(model, order).lambdify()(*step, **case["params"])
        np.testing.assert_allclose(got, exact, rtol=0, atol=case["tolerance"][str(order)])


def square_root_law(x, x0, step, speed, level, sigma):
    c = 2 * speed / (sigma**2 * -mpmath.expm1(-speed * step))
    u, v, q = c * x0 * mpmath.exp(-speed * step), c * x, 2 * speed * level / sigma**2 - 1
    return mpmath.log(c * (v / u) ** (q / 2) * mpmath.besseli(q, 2 * mpmath.sqrt(u * v))) - u - v


@pytest.mark.parametrize("order", range(4))
def test_the_error_falls_like_the_step_to_the_order_plus_one(order):
    """Two independent square-root factors, seen as their sum and one of them."""
    model = VectorDiffusion(
        ["r", "q"], ["2*(1 - r + q) + (3 - q)", "3 - q"], "sqrt(r - q), sqrt(q)/2; 0, sqrt(q)/2"
    )
    logpdf, errors = expand(model, order).lambdify(digits=40), []
    with mpmath.workdps(50):
        one = mpmath.mpf(1)
        for step in (one / 2**12, one / 2**16):
            p, q = 1 + mpmath.sqrt(step), 2 - mpmath.sqrt(step) / 2
            exact = square_root_law(p, one, step, 2, one, one)
            exact += square_root_law(q, 2 * one, step, one, 3, one / 2)
            errors.append(abs(logpdf([p + q, q], step, [3, 2], 0) - exact))
        assert float(mpmath.log(errors[0] / errors[1], 16)) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("order", [1, 2])
def test_one_dimension_agrees_with_the_scalar_expansion_to_its_order(order):
    drift, sigma = "2*(1 + t/3 - x)", "exp(t/5)*sqrt(x)"
    scalar = expand(Diffusion(drift, sigma), order).lambdify()
    vector = expand(VectorDiffusion(["x"], [drift], [[sigma]]), order).lambdify()
    step = np.array([4e-3, 1e-3])
    x = 1.2 + np.sqrt(step)
    gaps = abs(scalar(x, 1 + step, 1.2, 1) - vector(x[:, None], 1 + step, [1.2], 1))
    assert np.log(gaps[0] / gaps[1]) / np.log(4) > order + 0.8


@pytest.mark.parametrize("name", model_names(vector=True))
def test_every_catalogue_model_is_proved(name):
    report = expand(name, 1).verify()
    assert report.ok and "prime" not in report.summary()
    assert ("gaussian" in report.summary()) == get_model(name).coefficients.gaussian


@pytest.mark.parametrize(("name", "order"), [("cir-2", 4), ("vasicek-3", 3), ("vasicek-4", 2)])
def test_the_highest_orders_are_proved_and_the_next_refused(name, order, monkeypatch):
    monkeypatch.setattr(rational, "_BUDGET", 1_000_000)
    assert expand(name, order).verify().ok
    with pytest.raises(ModelError, match=f"from 0 to {order}"):
        expand(name, order + 1)


@pytest.mark.parametrize(
    "given",
    [
        {"drift": ["m(a, b, t)", "-b"], "volatility": ["s(b)", 1], "undefined": "m,s"},
        {"volatility": ["Piecewise((s*a, t < 1), (u, True))", "sqrt(1 + a**2)"]},
        {"volatility": ["sqrt(a + b)", "b**(g*t)"], "transform": ["sqrt(a + b)", "log(b)"]},
    ],
)
def test_awkward_models_are_proved_and_printed(given):
    expansion = expand(VectorDiffusion(**{"state": "a, b", "drift": "-a, sin(t)"} | given), 1)
    assert expansion.verify().ok
    assert "C^(1)" in expansion.render() and "C^{(1)}" in expansion.render("latex")


@pytest.mark.parametrize("ring", [RationalField, ModularRing])
@pytest.mark.parametrize("name", ["heston", "hull-white-2"])
def test_any_corrupted_coefficient_fails_every_check(name, ring):
    model = get_model(name)
    field = ring(where := coordinates(model))
    solution, gaussian = solve(field, where, field.jets, 1), model.coefficients.gaussian
    assert all(check.ok for check in checks(solution, gaussian=gaussian))
    for w, part in enumerate(solution.parts):
        for monomial in list(part)[::3]:
            parts = [*solution.parts]
            parts[w] = part | {monomial: field.dot([(2, part[monomial], field.one)])}
            found = checks(replace(solution, parts=parts), gaussian=gaussian)
            assert {check.detail for check in found} == {f"fails from order {w // 2}"}


def test_a_wrong_drift_of_the_coordinates_is_caught():
    model = get_model("heston-cev")
    where = coordinates(model)
    wrong = replace(where, drift=(where.drift[0], model.drift[1] / where.states[1]))
    assert transform_check(model.coefficients, where).ok
    assert not transform_check(model.coefficients, wrong).ok


def test_one_rate_with_no_lamperti_transform_is_expanded():
    model = Diffusion("a*(b - r)", "s*sqrt(1 + t*x**2)")
    params, step = {"a": 2, "b": 1, "s": 0.5}, ([0.9, 1.0, 1.1], 1.02, 1.0, 1.0)
    want = numeric.log_density(model, params, *step, method="numerical")
    expansion, module = expand(model, 3), {}
    exec(expansion.render("python"), module)
    assert expansion.verify().ok and expansion.model == model
    for logpdf in (expansion.lambdify(), module["log_density"]):
        np.testing.assert_allclose(logpdf(*step, **params), want, atol=2e-5)
    np.testing.assert_allclose(numeric.log_density(model, params, *step, order=3), want, atol=2e-5)


def test_all_forms_give_one_number():
    expansion = pickle.loads(pickle.dumps(expand("heston", 1)))
    value = expansion.lambdify()(*STEP, **HESTON)
    names = HESTON | {"y": 4.62, "v": 0.085, "t": 1.32, "y0": 4.6, "v0": 0.09, "t0": 1.3}
    assert float(expansion.log_density().subs(names)) == pytest.approx(value, abs=1e-11)
    assert float(expansion.lambdify(digits=30)(*STEP, **HESTON)) == pytest.approx(value, abs=1e-11)
    module = {}
    exec(expansion.render("python"), module)
    assert module["log_density"](*STEP, **HESTON) == pytest.approx(value, abs=1e-11)
    assert module["gradient"](*STEP, **HESTON) == pytest.approx(
        expansion.lambdify().gradient(*STEP, **HESTON)
    )
    for compact in (False, True):
        sheet, known = json.loads(expansion.render("json", compact=compact)), dict(names)

        def number(text, known=known):
            return eval(text, {"sqrt": np.sqrt}, known)  # noqa: S307

        for name, text in (sheet["moves"] | sheet["definitions"]).items():
            known[name] = number(text)
        total = sum(number(c) * 0.02 ** int(k) for k, c in sheet["coefficients"].items())
        volume = (2 * np.pi * 0.02) ** 2 * number(sheet["determinant"])
        assert total + np.log(number(sheet["jacobian"]) / volume**0.5) == pytest.approx(value)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(-0.9, 0.9), st.floats(0.1, 0.6))
def test_the_gradient_matches_differences(rho, xi):
    logpdf, params = expand("heston", 1).lambdify(), HESTON | {"rho": rho, "xi": xi}
    for name, slope in logpdf.gradient(*STEP, **params).items():
        up, down = logpdf(*STEP, **params | {name: params[name] + np.array([1e-6, -1e-6])})
        assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("step", "params", "cause"),
    [
        (([4.6, -0.1], 1, [4.6, 0.09], 0), {}, "needs v > 0"),
        (([4.6], 1, [4.6, 0.09], 0), {}, "wrong shape"),
        (([4.6, 0.1], 0, [4.6, 0.09], 0), {}, "later"),
        (STEP, {"rho": 1}, "singular"),
        (STEP, {"rho": 1.2}, "not positive definite"),
    ],
)
def test_a_bad_step_is_refused(step, params, cause):
    with pytest.raises(ModelError, match=cause):
        expand("heston", 0).lambdify()(*step, **HESTON | params)


def test_a_transform_that_folds_has_no_value():
    model = VectorDiffusion("a, b", "0, 0", volatility="1, 1", transform="a, b**2")
    with pytest.raises(ModelError, match="no value"):
        expand(model, 0).lambdify()([0, 1], 1, [0, -1], 0)


def test_pieces_hold_on_each_side_of_a_break_and_not_across_it():
    def logpdf(sigma):
        return expand(VectorDiffusion("a, b", "-a, a - b", volatility=[sigma, "b"]), 1)

    pieces = logpdf("Piecewise((2, t < 1), (3, True))")
    module = {}
    exec(pieces.render("python"), module)
    for sigma, times in ((2, (1, 0.9)), (3, (1.1, 1))):
        step = ([0.1, 1.1], times[0], [0, 1], times[1])
        assert pieces.lambdify()(*step) == pytest.approx(logpdf(sigma).lambdify()(*step))
        assert module["log_density"](*step) == pytest.approx(pieces.lambdify()(*step))
    for function in (pieces.lambdify(), module["log_density"]):
        with pytest.raises(ValueError, match="spans a break"):
            function([0.1, 1.1], 1.05, [0, 1], 0.95)


def test_names_that_the_model_has_taken_are_avoided():
    model = VectorDiffusion("a, b", "z1 - a, a0*b", volatility="c1, 1")
    assert {sp.Symbol("z1_"), sp.Symbol("a0_")} <= expand(model, 0).coefficient(0).free_symbols
