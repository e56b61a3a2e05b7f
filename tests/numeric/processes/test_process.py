"""One numerical interface for scalar and vector models."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import numeric
from expansions import Diffusion, VectorDiffusion
from numeric.processes.process import process_of

ONE_RATE = Diffusion("a*(b - x)", "s*x^g")
ONE_STATE = VectorDiffusion("v", "a*(b - v)", volatility="s*v^g")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.1, 2), min_size=6, max_size=6))
def test_one_rate_is_a_process_of_one_state(values):
    *theta, start, end = values
    ours, theirs = (
        process_of(m).coefficients(theta, [[start], [end]], 0.0) for m in (ONE_RATE, ONE_STATE)
    )
    assert ours[0].shape == (2, 1) and ours[1].shape == (2, 1, 1)
    np.testing.assert_allclose(ours[0], theirs[0], atol=1e-15)
    np.testing.assert_allclose(ours[1], theirs[1])
    a, b, s, g = theta
    want = stats.norm.logpdf(end, start + a * (b - start) / 4, s * start**g / 2)
    params = dict(zip("absg", theta, strict=True))
    assert numeric.log_density(
        ONE_RATE, params, end, 0.25, start, 0, method="euler"
    ) == pytest.approx(want)
    assert numeric.log_density(
        ONE_STATE, params, [end], 0.25, [start], 0, method="euler"
    ) == pytest.approx(want)


def test_the_euler_density_of_three_correlated_states_is_the_normal_one():
    model = VectorDiffusion(
        "p, q, u", "a*q, -p, 1", volatility="s, 2*p, 3", correlation="0.3, -0.5, c"
    )
    start, end, sigma = np.array([-1, 2, 0]), np.array([-0.5, 1.5, 1]), np.array([0.7, -2, 3])
    covariance = np.array([[1, 0.3, -0.5], [0.3, 1, 0.2], [-0.5, 0.2, 1]]) * np.outer(sigma, sigma)
    want = stats.multivariate_normal.logpdf(end, start + np.array([4, 1, 1]) / 2, covariance / 2)
    found = numeric.log_density(
        model, {"a": 2, "s": 0.7, "c": 0.2}, end, 0.5, start, 0, method="euler"
    )
    assert found == pytest.approx(want)


@pytest.mark.parametrize(
    ("noise", "groups"),
    [
        ({"volatility": "s, s, sqrt(u)", "correlation": "0, 0, 0"}, [[0], [1], [2]]),
        ({"volatility": "s, s, sqrt(u)", "correlation": "0, c, 0"}, [[0, 2], [1]]),
        ({"volatility": "s*sqrt(u), s, sqrt(u)"}, [[0, 2], [1]]),
        ({"diffusion": "s, 0, 0; c, s, 0; 0, 0, sqrt(u)"}, [[0, 1], [2]]),
        ({"covariance": "s; 0, s; c, c, u"}, []),
    ],
)
def test_states_are_grouped_by_what_links_them(noise, groups):
    process = process_of(VectorDiffusion("p, q, u", "-p, -q, 1 - u", **noise))
    assert [component.states for component in process.components] == groups


@pytest.mark.parametrize(
    "noise",
    [
        {"volatility": "r*sqrt(u), x*sqrt(v)"},
        {"volatility": "-r*sqrt(u), x*sqrt(v)"},
        {"covariance": "r^2*u; 0, x^2*v"},
        {"diffusion": "0.6*r*sqrt(u), 0.8*r*sqrt(u), 0; 0, 0, x*sqrt(v)"},
    ],
)
def test_independent_states_have_their_own_laws_however_they_are_typed(noise):
    """The parameters x and r would be the rate in a scalar model, and x has the wrong sign."""
    model = VectorDiffusion("u, v", "a*(0.04 - u), a*(0.01 - v)", **noise)
    params, start, end = {"a": 0.6, "r": 0.08, "x": -0.13}, [0.03, 0.002], [0.035, 0.0001]
    want = sum(
        numeric.log_density(
            "cir", {"alpha": 0.6, "beta": b, "sigma": s}, x, 0.25, x0, 0, method="exact"
        )
        for b, s, x0, x in zip([0.04, 0.01], [0.08, 0.13], start, end, strict=True)
    )
    assert numeric.log_density(
        model, params, end, 0.25, start, 0, method="hybrid"
    ) == pytest.approx(want, abs=2e-4)


def test_linked_states_have_no_numerical_density():
    with pytest.raises(ValueError, match="independent"):
        numeric.fit("heston", np.random.default_rng(0).uniform(1, 2, (30, 2)), "numerical", dt=1)


def test_a_process_travels_as_its_model():
    assert pickle.loads(pickle.dumps(process_of("heston"))) is process_of("heston")
