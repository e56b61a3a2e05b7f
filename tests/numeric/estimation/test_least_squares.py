"""The least-squares objective, against the textbook linear regression."""

import numpy as np
import pytest
from scipy import stats

from numeric.estimation import LeastSquares, ParameterSpace, maximise_likelihood

X = np.arange(6.0)


class Line(LeastSquares):
    def __init__(self, values):
        self.values = values

    def residuals(self, theta):
        return theta[0] + theta[1] * X - self.values, np.array([X**0, X])


def fitted(values):
    return maximise_likelihood(Line(values), ParameterSpace.of(["a", "b"], {"a": 0, "b": 0}))


def test_the_errors_are_those_of_a_regression_with_its_degrees_of_freedom():
    values = 2 * X + np.array([5, -7, 2, 9, -8, 1])
    found, want = fitted(values), stats.linregress(X, values)
    assert found.theta == pytest.approx([want.intercept, want.slope])
    assert np.sqrt(found.covariance.diagonal()) == pytest.approx(
        [want.intercept_stderr, want.stderr]
    )


def test_an_exact_fit_keeps_the_errors_of_unit_residuals():
    assert fitted(1 + 2 * X).covariance == pytest.approx(np.linalg.inv([[6, 15], [15, 55]]))
