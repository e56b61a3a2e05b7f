import numpy as np
import pytest
from scipy import linalg, special

from numeric.errors import InputError
from numeric.families.fractional.simulation import simulate_multivariate

SPEED = np.array([[0.5, 0.1], [0.1, 0.3]])


def test_without_noise_the_path_is_the_matrix_exponential():
    path = simulate_multivariate(SPEED, [1, 2], 0, dt=0.7, steps=5, x0=[4, -1])
    exact = [[1, 2] + linalg.expm(-SPEED * 0.7 * k) @ [3, -3] for k in range(6)]
    np.testing.assert_allclose(path, exact, atol=1e-12)


@pytest.mark.parametrize("noise", [{}, {"jump_rate": [0.5, 3]}])
def test_stationary_covariance_solves_the_lyapunov_equation(noise):
    path = simulate_multivariate(SPEED, 0, [1, 2], dt=2, steps=60_000, seed=1, **noise)
    exact = linalg.solve_continuous_lyapunov(SPEED, np.diag([1, 4]))
    np.testing.assert_allclose(np.cov(path.T), exact, rtol=0.04)


def test_each_component_has_the_variance_of_its_own_fractional_noise():
    hurst, speed = np.array([0.25, 0.7]), np.array([0.5, 0.3])
    path = simulate_multivariate(speed, 0, 2, dt=2, steps=30_000, hurst=hurst, seed=2)
    exact = 4 * hurst * special.gamma(2 * hurst) * speed ** (-2 * hurst)
    np.testing.assert_allclose((path**2).mean(axis=0), exact, rtol=0.04)


def test_a_seed_fixes_the_paths_and_paths_differ():
    one, other = (simulate_multivariate(SPEED, 0, 1, dt=1, steps=9, paths=3, seed=5) for _ in "ab")
    assert one.shape == (3, 10, 2)
    assert (one == other).all()
    assert (one[0, 1:] != one[1, 1:]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"speed": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"speed": [[1, 2], [2, 1]]}, "positive definite"),
        ({"speed": [[1, 2], [2]]}, "rows of one length"),
        ({"speed": [[1, 2, 3], [2, 1, 3]]}, "square"),
        ({"speed": [1e12, 1]}, "too long"),
        ({"level": [1, 2, 3]}, "each of the 2"),
        ({"level": np.nan}, "finite"),
        ({"sigma": -1}, "negative"),
        ({"sigma": SPEED}, "each of the 2"),
        ({"hurst": 1}, "between 0 and 1"),
        ({"hurst": 0.7, "jump_rate": 1}, "not both"),
        ({"jump_rate": 0}, "positive"),
        ({"dt": 0}, "positive"),
        ({"steps": 2.5}, "whole"),
        ({"paths": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        simulate_multivariate(
            **{"speed": SPEED, "level": 0, "sigma": 1, "dt": 1, "steps": 5} | change
        )
