import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from numeric.families.fractional.noise import (
    FractionalNoise,
    _fractional_autocovariance,
    compound_poisson_noise,
    fractional_gaussian_noise,
    increment_autocovariance,
)


def exact_autocovariance(hurst, lag):
    with mpmath.workdps(50):
        k, power = mpmath.mpf(int(lag)), 2 * mpmath.mpf(hurst)
        return float(((k + 1) ** power - 2 * k**power + abs(k - 1) ** power) / 2)


class UnitVectors:
    """Stands in for a generator, to read off the linear map from normals to noise."""

    def __init__(self, position):
        self.position = position

    def standard_normal(self, size):
        return (np.arange(size) == self.position).astype(float)


@given(st.floats(0.01, 0.99), st.integers(1, 14))
def test_circulant_embedding_has_exactly_the_fractional_covariance(hurst, size):
    columns = np.array([fractional_gaussian_noise(hurst, size, UnitVectors(i)) for i in range(32)])
    exact = linalg.toeplitz([exact_autocovariance(hurst, k) for k in range(size)])
    np.testing.assert_allclose(columns.T @ columns, exact, atol=1e-12)


@pytest.mark.parametrize("hurst", [0.1, 0.95])
def test_far_autocovariances_do_not_cancel(hurst):
    found = _fractional_autocovariance(hurst, 10**6)[-1]
    assert found == pytest.approx(exact_autocovariance(hurst, 10**6), rel=1e-8, abs=0)


def test_autocovariance_of_steps_follows_from_the_variance():
    found = increment_autocovariance(FractionalNoise(np.array([0.3, 0.8])), 0.25, 4)
    exact = [[0.25 ** (2 * h) * exact_autocovariance(h, k) for h in (0.3, 0.8)] for k in range(5)]
    np.testing.assert_allclose(found, exact)


def test_compound_poisson_steps_have_their_law():
    steps = compound_poisson_noise(0.5, 400_000, np.random.default_rng(0))
    assert (steps == 0).mean() == pytest.approx(np.exp(-0.5), abs=0.003)
    assert steps.var() == pytest.approx(1, abs=0.015)
    assert stats.kurtosis(steps) == pytest.approx(3 / 0.5, abs=0.4)
