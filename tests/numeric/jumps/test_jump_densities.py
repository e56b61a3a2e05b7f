"""The likelihoods with jumps, against values that were computed apart from them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numeric
from expansions import Diffusion, ExtendedVasicek, ModelError, VectorDiffusion
from expansions.codegen.steps import Steps
from expansions.models.catalogue import model_from_dict
from numeric.transitions.registry import applies, transition_of

BOOK = json.loads((Path(__file__).parents[2] / "reference" / "jumps.json").read_text())
TOLERANCES = {"exact": 1e-5, "hybrid": 1e-3, "numerical": 1e-3}
DAS = {"alpha": 0.5, "beta": 0.05, "sigma": 0.01, "lam": 30, "eta": 0.001, "delta": 0.004}
CIR = {"alpha": 0.5, "beta": 0.05, "sigma": 0.05}
CASES = [
    pytest.param(case, method, id=f"{case['name']}, {method}")
    for case in BOOK["densities"]
    for method in TOLERANCES
    if method != "exact" or "CKLS" not in case["name"]
]


@pytest.mark.parametrize(("case", "method"), CASES)
def test_a_density_and_its_gradient_are_right_on_every_step(case, method):
    model, points = model_from_dict(case["model"]), pd.DataFrame(case["points"])
    theta = np.array([case["params"][name] for name in model.parameters], float)
    steps = Steps(*(points[key].to_numpy() for key in (["x"], "t", ["x0"], "t0")))
    law = transition_of(model, method)
    value, *gradient = law.rows(steps, theta, True)
    assert value == pytest.approx(points["exact"], abs=TOLERANCES[method])
    assert not law.warnings(steps, theta)
    change = 1e-5 * theta * np.cos(np.arange(len(theta)))
    up, down = (law.rows(steps, theta + sign * change, False)[0] for sign in (1, -1))
    assert change @ gradient == pytest.approx((up - down) / 2, abs=5e-9)


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_residuals_are_the_integral_of_the_density(method):
    ends, theta = np.linspace(0, 0.1, 2001), np.array(list(DAS.values()))
    density = np.exp(numeric.log_density("das", DAS, ends, 0.02, 0.05, 0, method="exact"))
    want = stats.norm.ppf((density.cumsum() - density / 2) * (ends[1] - ends[0]))
    some = np.array([600, 980, 1010, 1500])
    steps = Steps(ends[some, None], np.full(4, 0.02), np.full((4, 1), 0.05), np.zeros(4))
    assert transition_of("das", method).normal_scores(steps, theta)[:, 0] == pytest.approx(
        want[some], abs=1e-3
    )


def test_a_valley_between_jumps_keeps_its_digits():
    values = {"mu": 0, "sigma": 0.002, "lam": 1, "eta": 0.02, "delta": 0.001}
    n = np.arange(9)
    normal = stats.norm.pdf(0.008, 0.02 * n, np.sqrt(4e-8 + n * 1e-6))
    found = numeric.log_likelihood("merton-jumps", values, [0, 0.008], dt=0.01)
    assert found == pytest.approx([np.log(stats.poisson.pmf(n, 0.01) @ normal)], abs=1e-6)


def test_a_step_that_no_method_resolves_warns():
    values = CIR | {"beta": 0.001, "sigma": 0.1, "lam": 1, "eta": 0.005}
    with pytest.warns(numeric.TruncationWarning, match="misses its accuracy of 0.001"):
        numeric.log_likelihood("cir-jumps", values, [2e-5, 1e-6], dt=0.1)


def test_a_break_inside_a_step_is_crossed_by_the_exact_and_the_numerical_density():
    model = ExtendedVasicek(
        1, 0.05, "steps(s, 0.03)", jump_rate="steps(l, 0.06)", jump_size="exponential(0.003)"
    )
    given = model, {"s0": 0.01, "s1": 0.02, "l0": 2, "l1": 20}, [0.05, 0.062]
    exact, hybrid = (numeric.log_likelihood(*given, dt=0.1, method=m) for m in ("exact", "hybrid"))
    assert hybrid == pytest.approx(exact, abs=1e-3)
    with pytest.raises(ModelError, match="spans a break"):
        numeric.log_likelihood(*given, dt=0.1, order=1)


def test_a_step_includes_its_end_and_not_its_start():
    model = Diffusion(0, 0.01, jump_times=["2001-01-03"], jump_size="normal(0, 0.004)")
    rates = pd.Series([0.05, 0.051, 0.054, 0.053], pd.date_range("2001-01-01", periods=4))
    deviations = np.hypot(0.001, [0, 0.004, 0])
    found = numeric.log_likelihood(model, {}, rates, dt=0.01)
    assert found == pytest.approx(stats.norm.logpdf(np.diff(rates), 0, deviations), abs=1e-6)


def test_two_linked_states_have_an_exact_law_that_the_series_nears():
    model = VectorDiffusion(
        ["r", "v"],
        ["0.5*(0.05 - r)", "2*(0.0001 - v)"],
        volatility=["sqrt(v)", "0.005*sqrt(v)"],
        correlation=-0.4,
        jump_rate="200000*v",
        jump_size=["normal(0, 0.002)", 0],
    )
    data = [[0.05, 1e-4], [0.0503, 0.98e-4], [0.046, 1.06e-4]]
    exact, series = (numeric.log_likelihood(model, {}, data, dt=0.004, order=k) for k in (None, 1))
    assert series == pytest.approx(exact, abs=1e-3)


def test_an_independent_state_keeps_its_own_law():
    model = VectorDiffusion(
        ["r", "q"],
        ["0.5*(0.05 - r)", "0.5*(0.05 - q)"],
        volatility=["0.01", "0.05*sqrt(q)"],
        jump_rate=30,
        jump_size=["normal(0.001, 0.004)", 0],
    )
    data = np.array([[0.05, 0.04], [0.056, 0.041]])
    parts = [
        numeric.log_likelihood(name, values, column, dt=0.02)
        for name, values, column in zip(["das", "cir"], [DAS, CIR], data.T, strict=True)
    ]
    assert numeric.log_likelihood(model, {}, data, dt=0.02) == pytest.approx(sum(parts))
    assert applies(model, "exact")


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        ("das", DAS | {"lam": -1}, "rate of jumps is negative"),
        ("das", DAS | {"lam": 1e9}, "more than 20 jumps"),
        ("cir-jumps", CIR | {"lam": 1, "eta": -0.02}, "below its floor"),
    ],
)
def test_jumps_that_make_no_sense_are_refused(model, values, words):
    with pytest.raises(ModelError, match=words):
        numeric.log_likelihood(model, values, [0.05, 0.051], dt=0.02)
    with pytest.raises(ModelError, match=words):
        numeric.simulate(model, values, 0.05, [0, 0.02], seed=0)


def test_the_log_likelihood_of_a_plain_model_is_that_of_its_fit(tbill, quiet):
    fit = numeric.fit("cir", tbill)
    assert numeric.log_likelihood("cir", fit.params, tbill).sum() == pytest.approx(fit.loglik)
    with pytest.raises(numeric.DataError, match="a column for each state"):
        numeric.log_likelihood("vasicek-2", {}, np.ones((5, 3)), dt=1)


def test_simulated_steps_have_the_exact_law():
    model = Diffusion(
        "0.05 - x", 0.01, jump_rate="400*x", jump_size="double_exponential(0.3, 0.002, 0.004)"
    )
    ends = numeric.simulate(model, {}, 0.05, [0, 0.05], 2000, seed=0)[:, 1:]
    steps = Steps(ends, np.full(2000, 0.05), np.full((2000, 1), 0.05), np.zeros(2000))
    scores = transition_of(model, "exact").normal_scores(steps, np.empty(0))
    assert stats.kstest(scores[:, 0], "norm").pvalue > 0.01
