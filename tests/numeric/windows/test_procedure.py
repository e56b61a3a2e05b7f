import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import expansions
from numeric.processes.process import process_of, steps_of
from numeric.transitions.euler import EulerTransition
from numeric.windows.levy import euler_paths, wiener_paths
from numeric.windows.mean_curve import mean_curve
from numeric.windows.statistics import chi_square, t_tests

STEPS = st.lists(st.floats(0.01, 2), min_size=1, max_size=20)


class UnitShocks:
    """Gives path i the i-th unit vector of shocks, so that paths.T @ paths is the covariance."""

    def __init__(self, count):
        self.columns = iter(np.eye(count))

    def standard_normal(self, shape):
        width = shape[1] if isinstance(shape, tuple) else 1
        return np.column_stack([next(self.columns) for _ in range(width)]).reshape(shape)


@given(STEPS)
def test_levys_construction_has_the_wiener_covariance_on_any_grid(steps):
    elapsed = np.cumsum([0, *steps])
    paths = wiener_paths(3 + elapsed, len(steps), UnitShocks(len(steps)))
    assert paths.T @ paths == pytest.approx(np.minimum.outer(elapsed, elapsed))


@given(STEPS)
def test_the_residuals_of_an_euler_path_are_its_shocks(steps):
    model, theta = expansions.get_model("hull-white-vol"), np.array([0.4, 5, 0.1, 2, 0.01])
    times = np.cumsum([0, *steps])
    wiener = wiener_paths(times, 1, np.random.default_rng(0))
    (path,) = euler_paths(process_of(model), theta, 4, times, wiener)
    shocks = np.diff(wiener[0]) / np.sqrt(steps)
    assert EulerTransition(process_of(model)).normal_scores(steps_of(path, times), theta)[
        :, 0
    ] == pytest.approx(shocks)


def test_euler_paths_follow_the_papers_recursion():
    wiener = np.array([[0, 1, -1.0]])
    found = euler_paths(process_of("vasicek"), [0.5, 10, 2], 6, np.arange(3.0), wiener)
    assert found.tolist() == [[6, 10, 6]]


def test_euler_paths_stay_above_the_floor():
    times = np.arange(30.0)
    wiener = wiener_paths(times, 50, np.random.default_rng(0))
    assert euler_paths(process_of("cir"), [0.1, 0.01, 0.3], 0.01, times, wiener).min() > 0


TIMES = np.linspace(2, 3, 5)
REVERTING = 0.06 - 0.03 * np.exp(-0.7 * (TIMES - 2))


@pytest.mark.parametrize(
    ("model", "theta", "expected"),
    [
        ("vasicek", [0.7, 0.06, 0.02], REVERTING),
        ("cir", [0.7, 0.06, 0.1], REVERTING),
        ("ckls", [0.7, 0.06, 0.1, 0.8], REVERTING),
        ("gbm", [0.2, 0.3], 0.03 * np.exp(0.2 * (TIMES - 2))),
        ("ho-lee", [0.01, 0.02, 0.1], 0.03 + 0.01 * (TIMES - 2) + 0.01 * (TIMES**2 - 4)),
    ],
)
def test_the_mean_curve_is_exact_for_a_linear_drift(model, theta, expected):
    mean, error = mean_curve(expansions.get_model(model), np.array(theta), 0.03, TIMES, None)
    assert mean == pytest.approx(expected, rel=1e-10)
    assert not error.any()


def test_the_mean_curve_of_a_nonlinear_drift_is_simulated():
    # This is the 3/2 model in a form whose law is not recognised.
    theta, random = np.array([0, 0, 0.6, -10, 2.0]), np.random.default_rng(1)
    mean, error = mean_curve(expansions.get_model("ait-sahalia"), theta, 0.03, TIMES, random)
    three_halves = expansions.get_model("three-halves")
    exact, _ = mean_curve(three_halves, np.array([10, 0.06, 2.0]), 0.03, TIMES, None)
    assert (abs(mean - exact)[1:] < 3 * error[1:]).all()
    assert error.max() < 3e-4


def test_the_t_tests_are_scipys():
    paths, mean = np.random.default_rng(0).normal(size=(20, 6)), np.linspace(0, 1, 6)
    found, expected = t_tests(paths, mean, 0 * mean), stats.ttest_1samp(paths, mean[None])
    assert found["t"][1:] == pytest.approx(expected.statistic[1:])
    assert found["p_value"][1:] == pytest.approx(expected.pvalue[1:])


def test_the_chi_square_test_is_pearsons_on_a_long_sample():
    sample = np.random.default_rng(0).normal(3, 2, 100_000)
    test = chi_square([sample])
    counts = np.histogram(stats.norm.cdf(stats.zscore(sample)), len(test.counts), (0, 1))[0]
    assert abs(test.counts - counts).max() <= 2
    assert test.p_value == pytest.approx(stats.chisquare(test.counts, ddof=2).pvalue)


@pytest.mark.parametrize(("windows", "count", "runs"), [(1, 20, 1000), (100, 12, 150)])
def test_the_chi_square_test_holds_its_size_on_short_windows(windows, count, runs):
    samples = np.random.default_rng(0).normal(size=(runs, windows, count))
    rejected = np.mean([chi_square(sample).p_value < 0.05 for sample in samples])
    assert 0.02 <= rejected <= 0.09


def test_the_chi_square_test_sees_heavy_tails_and_skips_short_samples():
    samples = np.random.default_rng(0).standard_t(3, size=(90, 20))
    assert chi_square(samples).p_value < 1e-3
    assert chi_square(samples[:, :9]) is None
