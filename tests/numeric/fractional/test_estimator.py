import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

from numeric.families.fractional.estimator import NoSolutionError, solve_riccati
from numeric.families.fractional.moments import Span, Windows, autocovariances, sample_moments

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(1, 4), st.integers(0, 12))
def test_fft_autocovariances_are_those_of_the_shifted_slices(seed, d, lags):
    values = 100 + np.random.default_rng(seed).normal(size=(30, d)).cumsum(axis=0)
    plain = [np.cov(values[k:].T, values[: 30 - k].T)[:d, d:] for k in range(lags + 1)]
    np.testing.assert_allclose(autocovariances(values, lags), plain, atol=1e-10)


def test_corrected_moments_integrate_by_the_trapezoid_rule():
    values = np.random.default_rng(0).normal(size=(40, 2))
    gaps = values - values.mean(axis=0)
    rows = np.array(
        [[*(gaps[u + 5] - gaps[u]), *np.trapezoid(gaps[u : u + 6], axis=0)] for u in range(35)]
    )
    found = sample_moments(values, 5, "corrected")[Span.HORIZON]
    np.testing.assert_allclose(found, rows.T @ rows / 35)


def test_published_moments_are_those_of_their_windows_but_for_the_ends():
    noise = np.random.default_rng(0).normal(size=100_001)
    values = np.column_stack([noise[1:], noise[:-1] + noise[1:] / 2])  # One leads, so B is not 0.
    windows = Windows(values, 4, "published").moments()
    np.testing.assert_allclose(sample_moments(values, 4, "published"), windows, atol=2e-3)


def test_the_true_speed_solves_the_equation_of_the_exact_covariances():
    speed, noise, t = np.array([[0.5, 0.1], [0.1, 0.3]]), np.diag([1.0, 4.0]), 5
    variance = linalg.solve_continuous_lyapunov(speed, noise)

    def gamma(s):
        return linalg.expm(-speed * s) @ variance

    b = integrate.quad_vec(lambda s: gamma(s) - gamma(s).T, 0, t)[0]
    c = integrate.quad_vec(lambda s: (t - s) * (gamma(s) + gamma(s).T), 0, t)[0]
    moment = np.block([[2 * variance - gamma(t) - gamma(t).T, -b.T], [-b, c]])
    np.testing.assert_allclose(solve_riccati(moment, noise * t), speed, atol=1e-9)


@given(seeds, st.integers(1, 6))
def test_the_solution_is_scipys(seed, d):
    rows = np.random.default_rng(seed).normal(size=(50, 2 * d))
    moment, gap = rows.T @ rows, np.diag(np.arange(1.0, d + 1))
    root = np.linalg.cholesky(moment[d:, d:])
    theirs = linalg.solve_continuous_are(-moment[d:, :d], root, gap, np.eye(d))
    np.testing.assert_allclose(solve_riccati(moment, moment[:d, :d] + gap), theirs, atol=1e-9)


@pytest.mark.parametrize("allowed", [np.diag([2.0, 0.5]), np.array([[2, 1.5], [1.5, 2]])])
def test_an_indefinite_gap_has_no_solution(allowed):
    with pytest.raises(NoSolutionError):
        solve_riccati(np.eye(4), allowed)
