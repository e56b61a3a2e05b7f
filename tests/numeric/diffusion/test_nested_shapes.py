"""Shapes that hold one function inside another, and likelihoods that have no top."""

import numpy as np
import pytest

import numeric
from expansions import Diffusion, ExtendedVasicek
from numeric.families.diffusion.result import solve
from numeric.families.diffusion.starts.warnings import shape_warnings
from numeric.processes.problem import build_problem, model_and_data
from numeric.studies import reliability

TIMES = np.arange(121) / 12


@pytest.mark.parametrize(
    ("shape", "values"),
    [
        ("exp(-g*exp(-k*t))", {"g": 400, "k": 1.2}),
        ("exp(g*exp(-k*t))", {"g": 1.5, "k": 0.8}),
        ("exp(-((t + 0.01)/h)^g)", {"h": 6, "g": 5}),
        ("t^g/(h^g + t^g)", {"h": 6, "g": 5}),
    ],
)
def test_a_nested_level_reaches_the_maximum_that_the_truth_leads_to(shape, values):
    model, truth = (
        ExtendedVasicek("a", f"b + c*{shape}", "s"),
        {"a": 3, "b": 0.03, "c": 0.04, "s": 0.01} | values,
    )
    path = numeric.simulate(model, truth, 0.05, TIMES, seed=0)[0]
    found, helped = (
        numeric.fit(model, path, times=TIMES, initial=start) for start in (None, truth)
    )
    assert found.converged and found.loglik == pytest.approx(helped.loglik, abs=1e-3)


def test_a_hyperbolic_volatility_is_not_taken_for_a_constant_one():
    model = Diffusion("-x", "s*exp(c*sqrt(d^2 + (x - m)^2))")
    truth, times = {"s": 3, "c": -0.9, "d": 0.7, "m": 0.3}, np.arange(601) / 12
    path = numeric.simulate(model, truth, 0, times, seed=0, substeps=1)[0]
    found = solve(build_problem(*model_and_data(model, path, times=times)), "euler")
    assert (
        found.converged and (abs(found.params - list(truth.values())) < 3 * found.std_errors).all()
    )


def test_a_width_that_has_vanished_is_said_to_run_towards_zero():
    model = Diffusion("-x", "s*exp(c*sqrt(d^2 + (x - m)^2))")
    truth = {"s": 3, "c": -0.9, "d": 1e-6, "m": 0.3}
    path = numeric.simulate(model, truth, 0, TIMES, seed=0, substeps=1)[0]
    problem = build_problem(*model_and_data(model, path, times=TIMES))
    (warning,) = shape_warnings(problem, np.array([truth[name] for name in model.parameters]))
    assert "d runs off towards zero" in str(warning)


def test_the_expansion_starts_from_the_peaks_of_the_exact_likelihood():
    """At a speed × step of 0.75 the first order diverges near the highest peak."""
    model = ExtendedVasicek("a", "b + c*sin(w*t + p)", "s")
    truth = {"a": 9, "b": 0.05, "c": 0.02, "w": 5, "p": 1, "s": 0.01}
    path = numeric.simulate(model, truth, 0.05, TIMES, seed=0)[0]
    series, exact = (
        numeric.fit(model, path, method, times=TIMES) for method in ("expansion", "exact")
    )
    assert series.converged and series.loglik == pytest.approx(exact.loglik, abs=0.05)


def test_a_volatility_that_collapses_on_the_last_step_is_an_unbounded_likelihood():
    model = ExtendedVasicek("a", "b", "Piecewise((s, t < 9.9166), (c, True))")
    path = numeric.simulate(
        "vasicek", {"alpha": 1, "beta": 0.05, "sigma": 0.01}, 0.05, TIMES, seed=0
    )[0]
    path[-1] = path[-2]
    found = numeric.fit(model, path, "euler", times=TIMES)
    assert found.status == "no-maximum" and "flat" not in found.summary()
    assert "unbounded where the volatility collapses on the step to position 120" in str(
        found.warnings[-1]
    )


def test_a_maximum_beside_a_collapse_is_returned_and_the_collapse_is_named():
    model = ExtendedVasicek("a", "b", "s/(1 + exp(k*(t - u)))")
    path = numeric.simulate(
        "vasicek", {"alpha": 1, "beta": 0.05, "sigma": 0.01}, 0.05, TIMES, seed=2
    )[0]
    found = numeric.fit(model, path, times=TIMES)
    assert found.converged and "unbounded-likelihood" in {w.code for w in found.warnings}
    assert found.curves()["volatility"].min() > 0.005


@pytest.mark.parametrize(("shape", "seed", "number"), [("Weibull", 2612, 2), ("Gompertz", 7731, 6)])
def test_a_peak_that_sharpens_until_it_overflows_is_not_passed_over(shape, seed, number):
    """The highest peak is a break, and a lower one converges."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    families = reliability.FAMILIES[: reliability.FAMILIES.index((shape, "level")) + 1]
    *_, trial = (reliability.draw_trial(*family, rng) for family in families)
    found = numeric.fit(trial.model, trial.values, times=trial.times)
    assert found.loglik > reliability.judged_loglik(trial) - 0.01
    assert not found.converged
