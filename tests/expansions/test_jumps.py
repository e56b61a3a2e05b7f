"""Models with jumps: how they are typed, and their series."""

import datetime
import json
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from expansions import Diffusion, ExtendedVasicek, ModelError, VectorDiffusion, expand
from expansions.jumps.recursion import backward_failures
from expansions.models.catalogue import model_from_dict, without_jumps
from expansions.models.scalar import shifted

CKLS = Diffusion("a*(b - x)", "s*x^g", jump_rate="l", jump_size="normal(0, d*x)")
VALUES = {"a": 0.3, "b": 0.05, "s": 0.12, "g": 0.9, "l": 40, "d": 0.035}
PAIR = VectorDiffusion(
    ["r", "h"],
    ["a*(b - r)", "-k*h"],
    volatility=["s*exp(h)", "xi"],
    jump_rate="l",
    jump_size=["normal(0, d*exp(h))", 0],
)
DATED = ExtendedVasicek(
    "a", "b", "s", jump_times=[0.5, datetime.date(1994, 2, 4)], jump_size="exponential(m)"
)


@pytest.mark.parametrize("model", [CKLS, PAIR, DATED])
def test_a_model_reads_back_from_its_text_and_differs_from_its_diffusion(model):
    assert model_from_dict(json.loads(json.dumps(model.to_dict()))) == model
    assert pickle.loads(pickle.dumps(model)) == model != without_jumps(model)
    assert " dN" in model.equation and "jump_size" in repr(model)


def test_a_shift_reaches_the_jumps_and_dates_wait_for_data():
    assert shifted(CKLS, 0.01).to_dict()["jump_size"] == "normal(0, d*(x + 0.01))"
    assert DATED.unplaced == ("1994-02-04",)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"jump_rate": -1}, "must not be negative"),
        ({"jump_size": "cauchy(m)"}, "Unknown law"),
        ({"jump_size": "__import__('os')"}, "Unknown law"),
        ({"jump_size": "normal(m)"}, "1 argument"),
        ({"jump_size": "normal(0, -1)"}, "deviation is negative"),
        ({"jump_size": "normal(0, 0)"}, "0 throughout"),
        ({"jump_size": "double_exponential(2, u, d)"}, "between 0 and 1"),
        ({"jump_size": None}, "need a `jump_size`"),
        ({"jump_times": [1]}, "either"),
        ({"jump_rate": None, "jump_times": [1, 1.0]}, "twice"),
        ({"jump_rate": None, "jump_times": ["soon"]}, "times and dates"),
        ({"jump_rate": None, "jump_times": range(10_001)}, "10,000"),
    ],
)
def test_bad_jumps_are_refused(arguments, words):
    with pytest.raises(ModelError, match=words):
        Diffusion("m", "s", **{"jump_rate": "l", "jump_size": "normal(0, d)"} | arguments)


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (CKLS, 2),
        (PAIR, 1),
        (Diffusion("-x^3", "1", jump_times=[1], jump_size="double_exponential(p, u*x, u*x)"), 2),
        (
            ExtendedVasicek(jump_rate="l(x, t)", jump_size="normal(m(t), d(x))", undefined="l,m,d"),
            2,
        ),
    ],
)
def test_the_series_is_proved_and_printed(model, order):
    expansion = expand(model, order)
    assert expansion.verify().ok
    assert f"C^({order}) =" in expansion.render() and r"\psi_{" in expansion.render("latex")
    assert json.loads(expansion.render("json"))["coefficients"]["-1"] == "psi"


def test_the_proof_fails_for_a_wrong_term():
    notation = expand(CKLS, 1)._notation
    first, second, third = notation.series
    assert backward_failures(notation.ring, [first, second, third + second * second]) == [2]


def test_the_coefficients_are_those_of_an_exact_transform():
    # With a rate l*t, the log transform is that of the diffusion plus (M - 1) times ∫ l t dt.
    model = Diffusion("0", "s", jump_rate="l*t", jump_size="exponential(m)")
    (rate, m, w, t, t0), expansion = sp.symbols("l m w t t0"), expand(model, 2)
    gain = rate * (1 / (1 - m * w) - 1) * (t - t0) ** 2 / 2
    assert sp.simplify(expansion.coefficient(1) - gain) == 0
    assert sp.simplify(expansion.coefficient(2) - gain**2 / 2) == 0


@settings(max_examples=10)
@given(move=st.floats(-0.06, 0.06), count=st.floats(0.001, 15), mean=st.floats(-0.002, 0.002))
def test_mertons_series_is_his_poisson_mixture(move, count, mean):
    values = {"mu": 0.01, "sigma": 0.004, "lam": 4 * count, "eta": mean, "delta": 0.003}
    n = np.arange(200)
    normal = stats.norm.pdf(move, 0.0025 + n * mean, np.hypot(0.002, np.sqrt(n) * 0.003))
    found = expand("merton-jumps", 1).lambdify()(move, 0.25, 0, 0, **values)
    assert found == pytest.approx(np.log(stats.poisson.pmf(n, count) @ normal), abs=1e-9)


def test_with_a_rate_of_zero_it_is_chois_series():
    ends, plain = np.array([0.047, 0.05, 0.054]), {k: VALUES[k] for k in "absg"}
    want = expand(without_jumps(CKLS), 1).lambdify()(ends, 0.02, 0.05, 0, **plain)
    found = expand(CKLS, 1).lambdify()(ends, 0.02, 0.05, 0, **VALUES | {"l": 0})
    assert found == pytest.approx(want, abs=1e-12)


@pytest.mark.parametrize(
    ("model", "values", "end", "start"),
    [
        (CKLS, VALUES, 0.054, 0.05),
        (
            PAIR,
            {"a": 1, "b": 0.04, "k": 3, "s": 0.01, "xi": 0.8, "l": 30, "d": 0.003},
            [0.046, 0.1],
            [0.05, 0.05],
        ),
    ],
)
def test_the_gradient_is_that_of_the_value(model, values, end, start):
    logpdf, point = expand(model, 1).lambdify(), (end, 0.004, start, 0)
    for name, slope in logpdf.gradient(*point, **values).items():
        up, down = (logpdf(*point, **values | {name: values[name] * f}) for f in (1.00001, 0.99999))
        assert slope * values[name] == pytest.approx((up - down) / 2e-5, abs=1e-6)


def test_what_has_no_form_with_jumps_is_refused():
    expansion = expand(CKLS, 1)
    for work, words in [
        (lambda: expansion.render("c"), "standalone"),
        (lambda: expansion.lambdify(digits=30), "digits"),
        (lambda: expansion.verify({1: "0"}), "without jumps"),
        (lambda: expand(CKLS, 5), "0 to 4"),
        (lambda: expansion.lambdify()(0.05, 1, 0.05, 0, **VALUES), "more than 20 jumps"),
    ]:
        with pytest.raises(ModelError, match=words):
            work()
