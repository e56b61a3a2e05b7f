"""The exact law, the Euler step, sampling and residuals of vector models."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import numeric
from expansions import ModelError, VectorDiffusion, get_model
from expansions.codegen.steps import Steps
from numeric.transitions.registry import transition_of

VARYING = VectorDiffusion(
    ["p", "q"],
    ["a*(1 + sin(9*t))*(q - p)", "Piecewise((b, t < 0.5), (2*b, True)) - c*q + p*t"],
    [["s*exp(t)", 0, "0.1"], ["Piecewise((u, t < 0.8), (s, True))", "u", 0]],
)
THETA = np.array([1.5, 0.3, 2.0, 0.4, 0.7])
STEPS = Steps(
    np.array([[0.2, 0.1], [-0.5, 0.9]]),
    np.array([0.1, 1.7]),
    np.array([[0.1, 0.2], [0.3, -0.4]]),
    np.array([0.0, 0.2]),
)
HESTON = {"mu": 0.05, "kappa": 3, "theta": 0.1, "xi": 0.25, "rho": -0.8}


def moments_by_ode(x0, t0, t):
    def slope(time, y):
        (drift, noise), spread = VARYING.coefficients(THETA, y[:2], time), y[2:].reshape(2, 2)
        pull = (VARYING.coefficients(THETA, y[:2] + np.eye(2), time)[0] - drift).T @ spread
        return np.r_[drift, (pull + pull.T + noise).ravel()]

    y = integrate.solve_ivp(slope, (t0, t), [*x0, 0, 0, 0, 0], "DOP853", rtol=1e-11, atol=1e-13).y
    return y[:2, -1], y[2:, -1].reshape(2, 2)


def test_the_exact_law_with_waves_and_breaks_solves_the_moment_equations():
    got = transition_of(VARYING, "exact").rows(STEPS, THETA, False)[0]
    for value, (x, t, x0, t0) in zip(got, zip(*STEPS, strict=True), strict=True):
        law = stats.multivariate_normal(*moments_by_ode(x0, t0, t))
        assert value == pytest.approx(law.logpdf(x), abs=1e-8)


@pytest.mark.parametrize("step", [1e-4, 0.25, 400.0])
def test_the_constant_law_matches_the_matrix_exponential(step):
    speed, level = np.array([[2.0, -7.0], [3.0, 0.5]]), np.array([0.04, 0.06])
    noise = np.array([[4e-4, -1e-4], [-1e-4, 1e-4]])
    params = {f"alpha{i + 1}{j + 1}": value for (i, j), value in np.ndenumerate(speed)}
    params |= {"beta1": 0.04, "beta2": 0.06, "sigma1": 0.02, "sigma2": 0.01, "rho12": -0.5}
    decay, still = linalg.expm(-speed * step), linalg.solve_continuous_lyapunov(speed, noise)
    x0 = np.array([0.03, 0.05])
    law = stats.multivariate_normal(level + decay @ (x0 - level), still - decay @ still @ decay.T)
    x = law.rvs(3, random_state=0)
    got = numeric.log_density("vasicek-2", params, x, step, x0, 0, method="exact")
    np.testing.assert_allclose(got, law.logpdf(x), atol=1e-8)


def test_the_euler_density_is_the_frozen_gaussian():
    drift, noise = VARYING.coefficients(THETA, STEPS.x0[0], 0.0)
    want = stats.multivariate_normal(STEPS.x0[0] + drift * 0.1, noise * 0.1).logpdf(STEPS.x[0])
    assert transition_of(VARYING, "euler").rows(STEPS, THETA, False)[0, 0] == pytest.approx(want)


@pytest.mark.parametrize("method", ["exact", "euler"])
def test_gradients_match_differences(method):
    rows = transition_of(VARYING, method).rows
    for shift, slope in zip(1e-6 * np.eye(5), rows(STEPS, THETA, True)[1:], strict=True):
        change = rows(STEPS, THETA + shift, False)[0] - rows(STEPS, THETA - shift, False)[0]
        np.testing.assert_allclose(slope, change / 2e-6, rtol=1e-6, atol=1e-7)


def test_exact_steps_have_the_exact_moments():
    params = dict(zip(VARYING.parameters, THETA, strict=True))
    paths = numeric.simulate(VARYING, params, [0.3, -0.4], [0.2, 0.6, 1.7], 20_000, seed=1)
    assert paths.shape == (20_000, 3, 2)
    mean, covariance = moments_by_ode([0.3, -0.4], 0.2, 1.7)
    scores = np.linalg.solve(np.linalg.cholesky(covariance), (paths[:, -1] - mean).T)
    np.testing.assert_allclose(scores.mean(axis=1), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(scores), np.eye(2), atol=0.04)


def test_simulated_steps_have_normal_residuals_under_the_expansion():
    ends = numeric.simulate("heston", HESTON, [0, 0.1], [0, 1 / 12], 300, 2, substeps=100)[:, 1]
    steps = Steps(ends, np.full(300, 1 / 12), np.tile([0, 0.1], (300, 1)), np.zeros(300))
    theta = np.array(list(HESTON.values()))
    scores = transition_of(get_model("heston"), "expansion", 2).normal_scores(steps, theta)
    assert min(stats.kstest(column, "norm").pvalue for column in scores.T) > 0.01
    assert abs(np.corrcoef(scores.T)[0, 1]) < 0.15
    # From a low variance the drift outweighs the noise, and the series holds no unit mass.
    low = steps.take([0])._replace(x0=np.array([[0, 0.02]]))
    assert np.isnan(
        transition_of(get_model("heston"), "expansion", 2).normal_scores(low, theta)
    ).all()


def test_residuals_under_the_expansion_match_the_exact_ones():
    steps = STEPS.take([0])._replace(t=np.array([0.02]))
    want = transition_of(VARYING, "exact").normal_scores(steps, THETA)
    got = transition_of(VARYING, "expansion", 2).normal_scores(steps, THETA)
    np.testing.assert_allclose(got, want, atol=2e-3)


def test_simulation_refuses_what_has_no_paths():
    with pytest.raises(ModelError, match="not positive definite"):
        numeric.simulate("heston", HESTON | {"rho": 2}, [0, 0.1], [0, 1])
    with pytest.raises(ValueError, match="a value for each state"):
        numeric.simulate("heston", HESTON, 0.1, [0, 1])
    with pytest.raises(ValueError, match="needs v > 0"):
        numeric.simulate("heston", HESTON, [0, 0], [0, 1])
    with pytest.raises(ModelError, match="No exact law"):
        numeric.log_density("heston", HESTON, [0, 0.1], 1, [0, 0.1], 0, method="exact")
