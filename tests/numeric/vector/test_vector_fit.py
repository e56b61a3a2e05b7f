"""Fitting vector models: against a vector autoregression, a known truth, and bad data."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import numeric
from expansions import ModelError, VectorDiffusion
from numeric.estimation.search import local_search
from numeric.families.diffusion.objective import DiffusionObjective
from numeric.processes.problem import build_problem
from numeric.processes.process import steps_of
from numeric.transitions.registry import transition_of

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
HESTON = {"mu": 0.05, "kappa": 3, "theta": 0.1, "xi": 0.25, "rho": -0.8}
SYMMETRIC = {"alpha11": 2, "beta1": 0.04, "alpha12": -0.5, "beta2": 0.06, "alpha22": 1.5}
SYMMETRIC |= {"sigma1": 0.02, "sigma2": 0.01, "rho12": 0.5}


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_exact_fit_is_the_vector_autoregression(rates, vasicek):
    before, after = np.column_stack([rates.values[:-1], np.ones(190)]), rates.values[1:]
    slopes = np.linalg.lstsq(before, after)[0]
    errors, speed = after - before @ slopes, -4 * linalg.logm(slopes[:2].T).real
    loglik = -95 * (np.log(np.linalg.det(2 * np.pi * errors.T @ errors / 190)) + 2)
    assert (vasicek.method, vasicek.loglik) == ("exact", pytest.approx(loglik, abs=1e-7))
    names = ["alpha11", "alpha12", "alpha21", "alpha22"]
    np.testing.assert_allclose(vasicek.params[names], speed.ravel(), atol=1e-4)
    assert codes(vasicek) == {"slow-reversion", "misfit"}


def test_condensed_steps_keep_the_likelihood_and_its_gradient(rates, vasicek):
    times = np.cumsum(np.random.default_rng(0).choice([0.25, 0.5], 191))
    times[-1] += 1  # One step has a length of its own.
    law, steps = transition_of(vasicek.model, "exact"), steps_of(rates.values, times)
    total, theta = law.total(steps), vasicek.params.to_numpy()
    np.testing.assert_allclose(total(theta, True), law.rows(steps, theta, True).sum(axis=1))


def test_the_automatic_order_settles_on_the_exact_estimates(rates, vasicek):
    series = numeric.fit("vasicek-2", rates, "expansion")
    assert (abs(series.params - vasicek.params) < 0.02 * vasicek.std_errors).all()
    assert series.loglik + series.truncation.loglik_error == pytest.approx(vasicek.loglik, abs=1e-3)
    assert "order-too-low" in codes(numeric.fit("vasicek-2", rates, order=1))


def test_heston_is_recovered_on_uneven_steps_with_no_start():
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.03, 400))
    path = numeric.simulate("heston", HESTON, [0, 0.1], times, seed=1, substeps=5)[0]
    result = numeric.fit("heston", path, order=1, times=times)
    assert (abs(result.params - pd.Series(HESTON)) < 3 * result.std_errors).all()
    assert result.to_dict()["transform"] == ["y", "sqrt(v)"]
    assert "y, sqrt(v) (chosen automatically)" in result.summary()


def test_a_speed_can_change_its_sign_in_the_search(rates):
    """The level then passes through infinity."""
    model = VectorDiffusion("r, l", "a*(m - r), b*(n - l)", volatility="s, u")
    problem = build_problem(model, rates)
    objective, best = (
        DiffusionObjective(problem, transition_of(model, "exact")),
        numeric.fit(model, rates),
    )
    peak = local_search(objective, problem.space, best.params.to_numpy() * [-1, 1, -1, 1, 1, 1])
    assert peak.converged and peak.value == pytest.approx(best.loglik)


def test_a_correlation_stays_where_the_typed_formulas_have_a_value():
    """The covariance stays positive definite beyond c = 1, where sqrt(1 - c**2) has no value."""
    model = VectorDiffusion("p, q", "0, 0", "2, 0, 0; c, sqrt(1 - c**2), 3")
    moves = np.random.default_rng(0).multivariate_normal([0, 0], [[4, 4], [4, 10]], 200)
    result = numeric.fit(model, moves.cumsum(axis=0), dt=1)
    assert not result.converged and abs(result.params["c"]) <= 1


def test_a_fit_is_saved_copied_and_simulated_onward(vasicek, rates, tmp_path):
    vasicek.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    for other in (loaded, copy.deepcopy(vasicek), pickle.loads(pickle.dumps(vasicek))):
        assert other.model == vasicek.model and other.summary() == vasicek.summary()
    paths = numeric.simulate_ahead(loaded, horizon=1, paths=2, seed=0)
    assert list(paths) == ["x1_path1", "x2_path1", "x1_path2", "x2_path2"]
    np.testing.assert_array_equal(paths.iloc[0], np.tile(rates.values[-1], 2))
    with pytest.raises(ModelError, match="one rate"):
        numeric.bond_price(loaded, maturity=1)


def test_warnings_about_the_dynamics(rates):
    low = rates.values - [0.0008, 0]  # The bill ends at 0.04%.
    assert {"feller-zero", "floor-within-reach"} <= codes(
        numeric.fit("cir-2", low, dt=0.25, order=1)
    )
    assert "floor-within-reach" not in codes(numeric.fit("cir-2", rates[:150], order=1))
    growing = SYMMETRIC | {"alpha11": -0.3}
    path = numeric.simulate("symmetric-vasicek-2", growing, [0.05, 0.05], range(15), seed=0)[0]
    assert "no-mean-reversion" in codes(numeric.fit("symmetric-vasicek-2", path, dt=1))


@pytest.mark.parametrize(
    ("model", "change", "cause"),
    [
        ("vasicek-3", lambda x: x, "wrong shape"),
        ("cir-2", lambda x: x - 0.01, "needs x1 above 0"),
        ("vasicek-2", lambda x: x[:, [0, 0]] * [1, 2], "singular"),
        ("vasicek-2", lambda x: x * [1, 0], "constant"),
        ("vasicek-2", lambda x: x[:5], "Too few"),
        ("vasicek-2", lambda x: pd.DataFrame(x, columns=["x2", "x1"]), "order of the state"),
        (VectorDiffusion("p, q", "0, 0", "s*sqrt(q - p), 0; 0, u"), lambda x: x, "domain at"),
    ],
)
def test_bad_data_is_refused_with_its_cause(model, change, cause, rates):
    with pytest.raises(numeric.DataError, match=cause):
        numeric.fit(model, change(rates.values), "euler", dt=0.25)


def test_a_break_inside_a_step_is_exact_or_refused(rates):
    def model(when):
        return VectorDiffusion(
            "p, q", "0, 0", volatility=[f"Piecewise((a, t < {when}), (b, True))", "c"]
        )

    assert numeric.fit(model(20.1), rates).converged
    with pytest.raises(ModelError, match="spans a break"):
        numeric.fit(model(20.1), rates, "expansion")
    exact, series = (numeric.fit(model(20), rates, method) for method in ("exact", "expansion"))
    assert series.loglik == pytest.approx(exact.loglik)


def test_the_riccati_estimate_is_that_of_fit_multivariate():
    times = np.arange(1000) / 20
    path = numeric.simulate("symmetric-vasicek-2", SYMMETRIC, [0.04, 0.06], times, seed=0)[0]
    ours = numeric.fit("symmetric-vasicek-2", path, "riccati", dt=0.05).params
    theirs = numeric.fit_multivariate(path, dt=0.05, hurst=0.5, correlated=True, bootstrap=0)
    want = [*theirs.speed[np.triu_indices(2)], *theirs.level, *theirs.sigma.diagonal()]
    names = ["alpha11", "alpha12", "alpha22", "beta1", "beta2", "sigma1", "sigma2"]
    np.testing.assert_allclose(ours[names], want, rtol=1e-6)
    with pytest.raises(ModelError, match="all free"):
        numeric.fit("symmetric-vasicek-2", path, "riccati", fixed={"alpha12": 0}, dt=0.05)


def test_compare_sets_the_riccati_estimator_beside_the_likelihoods(rates):
    table = numeric.compare("symmetric-vasicek-2", rates, orders=[2]).table()
    assert list(table.index) == ["expansion, order 2", "exact", "euler", "riccati"]
    assert table["exact log-lik."].idxmax() == "exact"
    assert table["distance (s.e.)"].rank().tolist() == [2, 1, 3, 4]


def test_an_euler_fit_tells_its_distance_from_the_exact_one(rates, vasicek):
    euler = numeric.fit("vasicek-2", rates, "euler")
    want = (vasicek.params - euler.params) / euler.std_errors
    np.testing.assert_allclose(euler.euler_shifts, want, atol=1e-3)


@pytest.mark.parametrize("model", ["hull-white-2", "cir-2"])
def test_accuracy_falls_at_the_stated_rate(model):
    errors = numeric.accuracy(model, orders=[1, 2], steps=[1 / 1000, 1 / 100]).errors.to_numpy()
    np.testing.assert_allclose(np.log10(errors[1] / errors[0]), [2, 3], atol=0.15)


def test_a_study_gives_the_efficiency_of_each_method():
    methods = ["exact", "riccati"]
    study = numeric.study(
        "symmetric-vasicek-2", SYMMETRIC, sizes=300, methods=methods, replications=2
    )
    rows = study.estimates.query("parameter == 'sigma1'")
    squares = ((rows["estimate"] - 0.02) ** 2).groupby(rows["method"]).mean()
    assert f"{squares['exact'] / squares['riccati']:.6g}" in study.summary()
