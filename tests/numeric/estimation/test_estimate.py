"""Judging a search: standard errors, flat directions, bounds and rival peaks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from numeric.errors import EstimationError, InputError
from numeric.estimation.curvature import curvature, delta_error, with_infinite_variances
from numeric.estimation.estimate import convergence_warning, maximise_likelihood
from numeric.estimation.objective import Objective, Starts
from numeric.estimation.space import ParameterSpace
from numeric.estimation.status import Infeasibility, Status

SAMPLE = np.random.default_rng(0).normal(3, 2, 200)


class Sum(Objective):
    """The sum of ``terms(*theta)``, searched from each of `starts`."""

    def __init__(self, terms, *starts):
        self.terms, self.points = terms, [np.array(start, float) for start in starts]

    def contributions(self, theta):
        return np.atleast_1d(self.terms(*theta))

    def value(self, theta):
        return self.contributions(theta).sum()

    def starts(self, space):
        return Starts(*(np.where(space.free, point, space.fixed) for point in self.points))


def estimate(names, terms, *starts, **space):
    return maximise_likelihood(Sum(terms, *starts), ParameterSpace.of(names, **space))


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_normal_sample_has_its_textbook_errors(unit):
    sample = unit * SAMPLE
    found = estimate(["m", "s"], lambda m, s: stats.norm.logpdf(sample, m, s), [unit, unit])
    assert (found.status, codes(found)) == (Status.CONVERGED, [])
    assert found.theta == pytest.approx([sample.mean(), sample.std()], rel=1e-6)
    errors = np.sqrt(found.covariance.diagonal())
    assert errors == pytest.approx(sample.std() / np.sqrt([200, 400]), rel=1e-3)


def test_a_fixed_parameter_keeps_its_value_and_has_no_variance():
    terms = lambda m, s: stats.norm.logpdf(SAMPLE, m, s)  # noqa: E731
    found = estimate(["m", "s"], terms, [1, 1], fixed={"m": 0})
    assert found.theta == pytest.approx([0, np.sqrt(np.mean(SAMPLE**2))], rel=1e-6)
    assert not found.covariance[0].any()


def test_parameters_that_only_appear_as_a_sum_are_not_identified():
    found = estimate(list("abs"), lambda a, b, s: stats.norm.logpdf(SAMPLE, a + b, s), [1, 1, 1])
    assert codes(found) == ["flat-likelihood"] and "a and b," in str(found.warnings[0])
    variances = [np.inf, np.inf, SAMPLE.var() / 400]
    assert found.covariance.diagonal() == pytest.approx(variances, rel=1e-3)


def test_an_estimate_on_its_bound_is_named():
    found = estimate(["m"], lambda m: -((SAMPLE - m) ** 2), [0], bounds={"m": (None, 1)})
    assert (found.theta[0], codes(found)) == (1, ["estimate-on-bound"])


@pytest.mark.parametrize(("gap", "expected"), [(1, ["rival-peak"]), (10, [])])
def test_the_highest_peak_wins_and_a_close_rival_is_named(gap, expected):
    def terms(x):
        return np.logaddexp(-gap - (x + 9) ** 2, -((x - 9) ** 2))

    found = estimate(["x"], terms, [-8], [8], [10])
    (rival,) = found.rivals
    assert [*found.theta, *rival.theta, rival.loglik] == pytest.approx([9, -9, -gap], abs=1e-5)
    assert codes(found) == expected


def test_the_same_fit_under_another_phase_is_no_rival():
    found = estimate(["phase"], lambda phase: 50 * np.cos(SAMPLE - phase), [3], [9])
    assert found.converged and (found.rivals, codes(found)) == ([], [])


def test_a_search_that_fails_has_no_standard_errors():
    found = estimate(["x"], np.log, [1])
    assert not found.converged and np.isinf(found.covariance).all()
    assert codes(found) == [found.status.value]


def test_an_objective_without_a_value_or_a_start_is_an_error():
    with pytest.raises(EstimationError, match="no value"):
        estimate(["x"], np.log, [-1], [-2])
    with pytest.raises(InputError, match="Give y a value"):
        Objective.starts(Sum(np.log), ParameterSpace.of(["x", "y"], initial={"x": 1}))


def test_each_failure_has_its_own_code_and_words():
    failures = [status for status in Status if status is not Status.CONVERGED]
    found = [convergence_warning(s, Infeasibility("it rains", "Wait.")) for s in failures]
    assert [Status(warning.code) for warning in found] == failures
    assert len(set(map(str, found))) == len(failures)
    assert all(str(warning).endswith("Wait.") and "{" not in str(warning) for warning in found)


@given(powers=st.lists(st.integers(-60, 60), min_size=3, max_size=3))
def test_the_information_is_inverted_in_any_units(powers):
    units = np.outer(10.0 ** np.array(powers), 10.0 ** np.array(powers))
    information = np.array([[4.0, 1, 2], [1, 3, 1], [2, 1, 5]])
    found = curvature(information * units, np.ones(3, bool))
    assert found.inverse * units == pytest.approx(np.linalg.inv(information))
    assert not found.unidentified.any()


@pytest.mark.parametrize("second", [0, -1, np.nan])
def test_a_direction_that_does_not_curve_down_is_unidentified(second):
    found = curvature(np.diag([4.0, second, 9]), np.array([True, True, False]))
    assert list(found.unidentified) == [False, True, False]
    assert found.inverse == pytest.approx(np.diag([0.25, 0, 0]))


def test_the_delta_method_is_infinite_only_where_it_uses_an_unknown_variance():
    covariance = with_infinite_variances(np.eye(3) + 1, np.array([False, False, True]))
    assert delta_error(np.array([1.0, 2, 0]), covariance) == pytest.approx(np.sqrt(14))
    assert delta_error(np.array([1.0, 2, 1e-9]), covariance) == np.inf
