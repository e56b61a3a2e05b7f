import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, special, stats

import numeric
from expansions import Diffusion, ModelError, get_model
from expansions.codegen.steps import Steps
from expansions.models.scalar import shifted
from numeric.transitions.numerical.exponential import Propagation
from numeric.transitions.registry import transition_of

pytestmark = pytest.mark.filterwarnings("error::numeric.TruncationWarning")

HARD = json.loads((Path(__file__).parents[2] / "reference" / "hard_densities.json").read_text())
BREAK = Diffusion("a*(b - x)", "Piecewise((s, t < 0.35), (u, True))")
#: A model with an exact law, its parameters, the start and the length of the step.
LAWS = {
    "daily, in percent": ("vasicek", [0.5, 6, 2], 5, 1 / 252),
    "25 time constants": ("vasicek", [5, 0.06, 0.02], 0.1, 5),
    "a drift of 15 deviations": ("vasicek", [2, 0.06, 0.002], 0.02, 0.25),
    "near zero": ("cir", [0.5, 0.06, 0.1], 1e-5, 1 / 12),
    "Feller's condition broken": ("cir", [0.3, 0.005, 0.08], 1e-4, 1 / 12),
    "nearly absorbing, in percent": ("cir", [0.1, 0.1, 1], 0.01, 1 / 12),
    "a floor below zero": (shifted(get_model("cir"), 0.01), [0.3, 0.005, 0.08], -0.0099, 1 / 12),
    "lognormal": ("black-karasinski", [0.5, -2.8, 1], 1e-4, 1),
    "3/2": ("three-halves", [10, 0.06, 2], 0.3, 1),
    "a cycle in the level": ("seasonal", [0.5, 0.06, 0.02, 0.01, 0.02], 0.05, 0.25),
    "time-varying near zero": ("extended-cir", [1, 0.1, 0.5, 0.2], 1e-4, 0.25),
    "a break inside the step": (BREAK, [0.5, 0.05, 0.01, 0.05], 0.05, 0.25),
}


def steps_to(ends, x0, length):
    x, t, x0, t0 = np.broadcast_arrays(np.array(ends, float), 0.3 + length, float(x0), 0.3)
    return Steps(x[:, None], t, x0[:, None], t0)


def exact_steps(model, theta, x0, length, scores):
    """Steps that end at about these normal scores of the exact law."""
    if model.floor is None:
        grid = x0 + np.linspace(-8, 8, 1001) * max(x0, 0.05)
    else:
        grid = model.floor + (x0 - model.floor) * np.exp(np.linspace(-8, 14, 1001))
    with np.errstate(all="ignore"):
        found = transition_of(model, "exact").normal_scores(steps_to(grid, x0, length), theta)[:, 0]
    known = np.isfinite(found)
    return steps_to(np.interp(scores, found[known], grid[known]), x0, length)


def density(model, params, x, x0, length=1.0, method="numerical"):
    return numeric.log_density(model, params, x, length, x0, 0, method=method)


@pytest.mark.parametrize("case", LAWS.values(), ids=LAWS)
def test_exact_laws_out_to_ten_deviations(case):
    model, theta = get_model(case[0]), np.array(case[1], float)
    steps = exact_steps(model, theta, *case[2:], [-10, -3, 0.5, 6, 10])
    ours, exact = (transition_of(model, name) for name in ("numerical", "exact"))
    found, expected = (method.rows(steps, list(theta), True) for method in (ours, exact))
    assert found[0] == pytest.approx(expected[0], abs=1e-4)
    assert found[1:].T * theta == pytest.approx(expected[1:].T * theta, abs=2e-3, rel=1e-3)
    assert not ours.warnings(steps, list(theta))
    scores = exact.normal_scores(steps, theta)
    assert ours.normal_scores(steps, theta) == pytest.approx(scores, abs=1e-3)


@pytest.mark.parametrize("case", HARD, ids=[case["name"] for case in HARD])
def test_the_hard_reference_densities(case):
    model = Diffusion(**case["model"])
    points = {key: [point[key] for point in case["points"]] for key in case["points"][0]}
    expected = points.pop("exact")
    found = numeric.log_density(model, case["params"], **points, method="numerical")
    assert found == pytest.approx(expected, abs=1e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(*[st.floats(0, 1)] * 4, st.floats(-8, 8), st.sampled_from([1, 100]))
def test_any_square_root_step_is_within_the_promise(level, noise, start, length, score, unit):
    model = get_model("cir")
    theta = np.array([0.4, 0.002 * 40**level * unit, 0.03 * 10**noise * unit**0.5])
    steps = exact_steps(model, theta, 1e-4 * 1000**start * unit, 252**-length, [score])
    exact, *found = (
        transition_of(model, name).rows(steps, list(theta), False)
        for name in ("exact", "numerical", "hybrid")
    )
    assert np.ravel(found) == pytest.approx(exact[0, 0], abs=1e-4)


@pytest.mark.parametrize("power", [0.2, 0.5, 0.8, 1.5])
def test_a_floor_at_which_the_drift_vanishes_absorbs(power):
    x, x0, sigma, b = (
        np.array([1e-5, 1e-3, 5e-3, 0.02]),
        2e-3,
        0.1 * 0.01 ** (0.5 - power),
        1 - power,
    )
    x = x[power > 1 :]
    y, y0 = x**b / abs(b) / sigma, x0**b / abs(b) / sigma
    bessel = np.log(y * special.ive(1 / abs(2 * b), y * y0)) - np.log(y / y0) / (2 * b)
    expected = bessel - (y - y0) ** 2 / 2 - np.log(sigma * x**power)
    found = density("cev", {"mu": 0, "sigma": sigma, "gamma": power}, x, x0)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("drift", [0.4, -0.4])
def test_any_other_floor_that_can_reflect_does(drift):
    x, x0, normal = np.array([0.01, 0.3, 2.0]), 0.5, stats.norm
    mirrored = normal.pdf(x + x0 + drift) - 2 * drift * normal.sf(x + x0 + drift)
    expected = np.log(normal.pdf(x - x0 - drift) + np.exp(2 * drift * x) * mirrored)
    found = density(Diffusion("m", "x**g"), {"m": drift, "g": 0}, x, x0)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("diffusion", ["s*sqrt(x + c)", "sqrt(s**2*c + s**2*x)"])
def test_a_floor_that_is_a_parameter(diffusion):
    x, params = np.array([1e-5, 1e-3, 0.02]), {"s": 0.08, "c": 0.01}
    expected = density("cir", {"alpha": 0.3, "beta": 0.005, "sigma": 0.08}, x, 1e-4, method="exact")
    found = density(Diffusion("0.3*(-0.005 - x)", diffusion), params, x - 0.01, 1e-4 - 0.01)
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_volatility_with_a_break_in_x():
    """In x/σ it is a skew Brownian motion."""
    x, x0, below, above = np.array([-2, -0.1, 0.2, 3]), 0.4, 0.5, 2
    sigma, skew = np.where(x < 0, below, above), (below - above) / (below + above)
    y, y0 = x / sigma, x0 / above
    expected = stats.norm.pdf(y - y0) + np.sign(y) * skew * stats.norm.pdf(abs(y) + y0)
    model = Diffusion(0, "Piecewise((s, x < 0), (u, True))")
    with pytest.raises(ModelError, match='method="numerical"'):
        density(model, {"s": below, "u": above}, x, x0, method="expansion")
    found = density(model, {"s": below, "u": above}, x, x0)
    assert found == pytest.approx(np.log(expected / sigma), abs=1e-4)


def test_a_volatility_that_mixes_x_and_t():
    """It is sinh of a Brownian motion on the clock (exp(2kt) - 1)/2k, divided by exp(t)."""
    model = Diffusion("x*(exp(2*k*t)/2 - 1)", "exp(k*t)*sqrt(exp(-2*t) + x**2)")
    x = np.array([-3, 0.1, 8])
    law = stats.norm(np.arcsinh(0.2), np.sqrt(np.e - 1))
    expected = law.logpdf(np.arcsinh(np.e * x)) - np.log(np.hypot(1 / np.e, x))
    assert density(model, {"k": 0.5}, x, 0.2) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("drift", "diffusion", "theta"),
    [
        ("a*(b - x)", "s*x**g", [0.3, 0.2, 0.8, 0.35]),
        ("a*(b - x)", "s*x**g", [0.3, -0.2, 0.8, 0.6]),
        ("a*(b - x)", "s*(x + c)**g", [0.3, 0.2, 0.8, 0.05, 0.6]),
        ("a*(b - x)", "sqrt(v0 + v1*x)", [0.3, 0.2, 0.02, 0.5]),
        ("-a*x", "s + u*Max(x - c, 0)", [0.5, 0.4, 0.6, 0.3]),
        ("a*Max(t - c, 0) - x", "s", [2, 0.5, 0.4]),
    ],
)
def test_the_gradient_is_that_of_the_value_and_is_smooth(drift, diffusion, theta):
    model, steps = Diffusion(drift, diffusion), steps_to([0.02, 0.25, 0.9], 0.1, 0.5)
    transition, theta = transition_of(model, "numerical"), np.array(theta, float)
    here = transition.rows(steps, theta, True)
    for i, axis in enumerate(np.eye(len(theta))):
        ahead, behind = (transition.rows(steps, theta + h * axis, True) for h in (1e-4, -1e-4))
        slopes = (ahead - behind) / 2e-4
        assert here[1 + i] == pytest.approx(slopes[0], rel=1e-3, abs=1e-3)
        close = (transition.rows(steps, theta + 1e-6 * axis, True) - here) / 1e-6
        assert close[1:] == pytest.approx(slopes[1:], rel=0.01, abs=0.01)


def test_a_density_that_misses_its_accuracy_warns_or_fails():
    params = {"alpha": 0.5, "beta": 0.05, "sigma": 0.01}
    with pytest.raises(ModelError, match="no value"):
        density("vasicek", params, 5, 0.05)
    # The volatility vanishes at a place that is no floor, and paths reach it.
    model = Diffusion("-x", "sqrt(x*(1 - x))")
    with pytest.warns(numeric.TruncationWarning, match="misses its accuracy") as caught:
        density(model, {}, 0.9, 0.99, 0.1)
    assert caught[0].message.code == "numerical-error"


def test_the_hybrid_sees_a_floor_that_no_term_of_the_series_shows():
    model, params = Diffusion("m", "x**g"), {"m": 1e-9, "g": 0}
    expected = np.log(stats.norm.pdf(0.1) + stats.norm.pdf(1.1))
    assert density(model, params, 0.6, 0.5, method="hybrid") == pytest.approx(expected, abs=1e-4)


def test_parameters_broadcast():
    params = {"alpha": 0.3, "beta": 0.005, "sigma": np.array([[0.05], [0.08]])}
    found, exact = (
        density("cir", params, [1e-4, 3e-3], 1e-3, method=name) for name in ("numerical", "exact")
    )
    assert found == pytest.approx(exact, abs=1e-4)


def test_the_propagation_and_its_adjoint_are_scipys():
    random = np.random.default_rng(0)
    (first, second, change), (start, weights) = random.normal(size=(3, 4, 4)), np.eye(4)[:2]
    propagation = Propagation(np.array([[first, second]]), start[None], 4)
    value, slope = linalg.expm_frechet(first, change)
    assert propagation.end[0] == pytest.approx(linalg.expm(second) @ value @ start)
    found = np.sum(propagation.adjoint(weights[None])[0][0, 0] * change)
    assert found == pytest.approx(weights @ linalg.expm(second) @ slope @ start)


def test_paths_that_go_to_infinity_and_return_are_kept():
    # Without a drift, x^-3/(3s) is a Bessel process of dimension 7/3.
    s, x0, length, ends = 170, 0.19, 1 / 12, np.array([0.11, 0.16, 0.2, 0.3])
    start, squares = ((x**-3.0 / (3 * s)) ** 2 / length for x in (x0, ends))
    exact = stats.ncx2.logpdf(squares, 7 / 3, start) + np.log(6 * squares / ends)
    model = Diffusion("0", "s*x^g")
    found = numeric.log_density(model, {"s": s, "g": 4}, ends, length, x0, 0, method="numerical")
    assert found == pytest.approx(exact, abs=1e-5)
