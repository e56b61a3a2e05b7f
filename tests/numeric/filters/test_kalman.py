"""The Kalman filter against a textbook loop, and the quadrature filter against it."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import numeric
from expansions import Diffusion, StateSpace, VectorDiffusion, get_model

UNEVEN = np.cumsum(np.resize([0.02, 0.1, 0.05, 0.3], 24)) - 0.02
TWO = VectorDiffusion("x,y", ["a*(b - x)", "-k*y"], volatility=["s", "e"], correlation="rho")
OF_TWO = {"a": 0.5, "b": 0.05, "k": 4, "s": 0.01, "e": 0.02, "rho": -0.4}
OF_ONE = {"alpha": 1, "beta": 0.05, "sigma": 0.01}
#: Name -> the model, its parameters, its first state, and the positions of its unseen states.
MODELS = {
    "noise": (get_model("noisy-vasicek"), OF_ONE | {"h": 0.002}, 0.05, []),
    "sum": (StateSpace(TWO, "x + y"), OF_TWO, [0.05, 0], [1]),
    "central tendency": (
        get_model("central-tendency"),
        {"alpha": 3, "kappa": 0.8, "beta": 0.05, "sigma": 0.01, "eta": 0.015},
        [0.05, 0.04],
        [1],
    ),
    "parameters in the columns": (
        StateSpace(TWO, ["x + g*y", "c + x + y"], [0, "h"]),
        OF_TWO | {"g": 0.3, "c": 0.01, "h": 0.002},
        [0.05, 0],
        [],
    ),
    "varying": (
        StateSpace(Diffusion("a*(b + c*t - x)", "s"), "(1 + g*t)*x", "h*exp(-t/3)"),
        {"a": 1, "b": 0.05, "c": 0.01, "s": 0.01, "g": 0.2, "h": 0.003},
        0.05,
        [],
    ),
    "four states": (
        StateSpace(
            VectorDiffusion(
                "r,u,v,w", ["a*(u - r)", "b + v - u", "-k*v", "-2*w"], volatility=["s"] * 4
            ),
            ["r + w", "u + w*g"],
            [0, "h"],
        ),
        {"a": 3, "b": 0.05, "k": 0.7, "s": 0.01, "g": 0.5, "h": 0.002},
        [0.05, 0.05, 0, 0],
        [2, 3],
    ),
}


def with_gaps(case, name):
    found = case(*MODELS[name][:3], UNEVEN)
    if found.values.ndim == 2:
        found.values[[4, 11], 0] = found.values[[7, 23], 1] = np.nan
    return found


def coefficients(found):
    """Return functions of time: B, a, V, the columns' loadings and intercepts, and their noise."""
    model, process = found.model, found.filter().process
    zero, values = (
        dict.fromkeys(process.states, 0),
        dict(zip(model.symbols, found.theta, strict=True)),
    )
    drift, columns = sp.Matrix(process.drift), sp.Matrix(model.observe)
    tables = [drift.jacobian(process.states), drift.subs(zero), process.covariance]
    tables += [columns.jacobian(process.states), columns.subs(zero), sp.Matrix(model.noise)]
    tables = [table.subs(values) for table in tables]
    time = sp.Tuple(*tables).free_symbols or {sp.Dummy()}
    return [sp.lambdify(list(time), table, "numpy") for table in tables]


def textbook(found, unseen):
    """Return each date's log density, and the filtered and the smoothed means and covariances."""
    slope, intercept, variance, loadings, offsets, noise = coefficients(found)
    b, v, times = slope(0.0), variance(0.0), found.times
    size = len(b)
    stationary = linalg.solve_continuous_lyapunov(b, -v)
    mean, covariance = -np.linalg.solve(b, intercept(0.0))[:, 0], 1e3 * np.eye(size)
    covariance[np.ix_(unseen, unseen)] = stationary[np.ix_(unseen, unseen)]
    logs, filtered, predicted = [], [], []
    for before, now, row in zip(
        [0, *times], times, found.values.reshape(len(times), -1), strict=False
    ):
        decay = linalg.expm(b * (now - before))
        if now > before:
            shift = integrate.fixed_quad(
                lambda at, now=now: np.hstack(
                    [linalg.expm(b * (now - u)) @ intercept(u) for u in at]
                ),
                before,
                now,
                n=8,
            )[0]
            mean = decay @ mean + shift
            covariance = decay @ (covariance - stationary) @ decay.T + stationary
        predicted.append((decay, mean, covariance))
        seen = np.isfinite(row)
        h = loadings(now)[seen]
        error = row[seen] - offsets(now)[seen, 0] - h @ mean
        spread = h @ covariance @ h.T + np.diag(noise(now)[seen, 0] ** 2.0)
        logs.append(stats.multivariate_normal.logpdf(error, cov=spread) if now > before else 0)
        gain = covariance @ h.T @ np.linalg.inv(spread)
        rest = np.eye(size) - gain @ h
        mean = mean + gain @ error
        covariance = rest @ covariance @ rest.T + gain * noise(now)[seen, 0] ** 2.0 @ gain.T
        filtered.append((mean, covariance))
    smoothed = [filtered[-1]]
    for (mean, covariance), (decay, ahead, spread) in zip(
        filtered[-2::-1], predicted[::-1], strict=False
    ):
        gain, (later, its) = covariance @ decay.T @ np.linalg.inv(spread), smoothed[0]
        smoothed.insert(
            0, (mean + gain @ (later - ahead), covariance + gain @ (its - spread) @ gain.T)
        )
    return logs[1:], filtered, smoothed


@pytest.mark.parametrize("name", MODELS)
def test_the_kalman_filter_matches_a_textbook_loop(case, name):
    found = with_gaps(case, name)
    logs, *laws = textbook(found, MODELS[name][3])
    ours = found.run()
    assert ours.contributions == pytest.approx(logs, abs=1e-5)
    assert ours.loglik == pytest.approx(sum(logs), abs=1e-5)
    for smoothed, law in enumerate(laws):
        means, deviations = ours.states(smoothed)
        assert means == pytest.approx(np.array([mean for mean, _ in law]), abs=1e-7)
        assert deviations**2 == pytest.approx(np.array([c.diagonal() for _, c in law]), abs=1e-10)
    found.assert_exact_gradient(1e-5)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "four states"])
def test_the_quadrature_filter_matches_the_kalman_filter(case, name):
    found = case(*MODELS[name][:3], UNEVEN / 10)
    exact, ours = found.run("kalman"), found.run("quadrature")
    assert ours.loglik == pytest.approx(exact.loglik, abs=5e-3)
    assert ours.gradient * found.theta == pytest.approx(exact.gradient * found.theta, abs=0.02)
    # A second column is predicted given the first by one filter, and without it by the other.
    assert ours.normal_scores[:, 0] == pytest.approx(exact.normal_scores[:, 0], abs=0.02)
    for smoothed in (False, True):
        means, deviations = exact.states(smoothed)
        slack = 0.02 * deviations + 1e-12
        assert (abs(ours.states(smoothed)[0] - means) <= slack).all()
        assert (abs(ours.states(smoothed)[1] - deviations) <= slack).all()
        for share in (0.025, 0.9):
            gaps = ours.quantiles(smoothed, share) - exact.quantiles(smoothed, share)
            assert (abs(gaps) <= 3 * slack).all()


@pytest.mark.parametrize("method", ["kalman", "quadrature"])
def test_draws_have_the_filtered_law(case, method):
    filtered = case(*MODELS["sum"][:3], UNEVEN).run(method)
    draws = filtered.draw(-1, 4000, np.random.default_rng(0))
    means, deviations = (part[-1] for part in filtered.states(smoothed=False))
    assert draws.mean(axis=0) == pytest.approx(means, abs=0.06 * deviations[0])
    assert draws.std(axis=0) == pytest.approx(deviations, rel=0.05)
    assert np.ptp(draws.sum(axis=1)) < 1e-9


@settings(max_examples=8)
@given(st.floats(0.05, 30), st.floats(1e-4, 1e-2), st.floats(1e-2, 1e3))
def test_other_units_change_the_likelihood_by_their_jacobian(speed, noise, unit):
    values = 0.05 + 0.003 * np.sin(np.arange(24) ** 2)

    def logs(unit):
        params = {"alpha": speed, "beta": 0.05 * unit, "sigma": 0.01 * unit, "h": noise * unit}
        return numeric.log_likelihood("noisy-vasicek", params, values * unit, times=UNEVEN)

    assert logs(unit) + np.log(unit) == pytest.approx(logs(1), abs=1e-7)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_no_noise_gives_the_likelihood_of_the_diffusion(name):
    values = numeric.simulate(name, OF_ONE, 0.05, UNEVEN, seed=1)[0]
    noisy = numeric.log_likelihood(
        StateSpace(name, noise="h"), OF_ONE | {"h": 0}, values, times=UNEVEN
    )
    assert noisy == pytest.approx(numeric.log_likelihood(name, OF_ONE, values, times=UNEVEN))
