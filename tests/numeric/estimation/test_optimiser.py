"""The optimiser on functions whose maxima and curvatures are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, rosen, rosen_der, rosen_hess

from numeric.estimation.derivatives import AnalyticGradient, ValuesOnly
from numeric.estimation.optimiser import maximise
from numeric.estimation.status import Infeasibility, Status

FORBIDDEN = Infeasibility("the point is forbidden")


def climb(value, gradient, start, *, lower=-np.inf, upper=np.inf, forbid=None, scale=1, **more):
    """Maximise `value`, by differences of values if there is no `gradient`."""
    start = np.array(start, float)
    lower, upper, scale = (np.broadcast_to(v, start.shape) * 1.0 for v in (lower, upper, scale))
    derivatives = ValuesOnly(value)
    if gradient is not None:
        derivatives = AnalyticGradient(lambda p: np.r_[value(p), gradient(p)], lower, upper)

    def infeasibility(point):
        return FORBIDDEN if forbid is not None and forbid(point) else None

    with np.errstate(all="ignore"):
        return maximise(derivatives, start, scale, lower, upper, infeasibility, **more)


def bowl(centre):
    return lambda p: -np.sum((p - centre) ** 2) / 2, lambda p: centre - p


@pytest.mark.parametrize("analytic", [True, False])
@given(powers=st.lists(st.integers(-30, 30), min_size=2, max_size=2))
def test_rosenbrock_in_any_units(analytic, powers):
    units = 10.0 ** np.array(powers)
    gradient = (lambda p: -rosen_der(p / units) / units) if analytic else None
    peak = climb(lambda p: -rosen(p / units), gradient, [-1.2, 1] * units, scale=units / 10)
    assert peak.status is Status.CONVERGED
    assert peak.point / units == pytest.approx([1, 1], abs=1e-4)
    information = peak.information * units * units[:, None]
    assert information == pytest.approx(rosen_hess(np.ones(2)), rel=2e-3)


@pytest.mark.parametrize("analytic", [True, False])
@given(seed=st.integers(0, 10**6))
def test_bounded_least_squares_agree_with_scipy(analytic, seed):
    rng = np.random.default_rng(seed)
    design, target = rng.normal(size=(8, 4)), 3 * rng.normal(size=8)
    gradient = (lambda p: design.T @ (target - design @ p)) if analytic else None
    peak = climb(
        lambda p: -np.sum((design @ p - target) ** 2) / 2, gradient, [0] * 4, lower=-1, upper=1
    )
    known = lsq_linear(design, target, (-1, 1), method="bvls")
    assert peak.converged and peak.point == pytest.approx(known.x, abs=1e-4)
    assert list(peak.on_bound) == list(known.active_mask != 0)
    assert peak.value == pytest.approx(-known.cost, abs=1e-6)


def test_an_analytic_gradient_is_never_asked_for_outside_the_bounds():
    seen = []
    value, gradient = bowl(2)
    peak = climb(lambda p: seen.append(p[0]) or value(p), gradient, [0], lower=0, upper=1)
    assert (peak.point[0], min(seen), max(seen)) == (1, 0, 1)


def test_a_start_on_a_saddle_is_left():
    peak = climb(
        lambda p: -(p[0] ** 2) - (p[1] ** 2 - 1) ** 2,
        lambda p: [-2 * p[0], -4 * p[1] * (p[1] ** 2 - 1)],
        [0, 0],
    )
    assert peak.converged and abs(peak.point) == pytest.approx([0, 1], abs=1e-4)


def test_a_search_stops_before_an_infeasible_region():
    peak = climb(*bowl(5), [0], forbid=lambda p: p[0] > 2)
    assert (peak.status, peak.infeasibility) == (Status.INFEASIBLE_AHEAD, FORBIDDEN)
    assert 1.9 < peak.point[0] <= 2


def test_a_start_inside_an_infeasible_region_is_named():
    peak = climb(*bowl(5), [4], forbid=lambda p: True)
    assert (peak.status, peak.infeasibility) == (Status.INFEASIBLE_START, FORBIDDEN)


@pytest.mark.parametrize(
    ("value", "gradient"),
    [(lambda p: p[0], lambda p: [1]), (lambda p: np.log(p[0]), np.reciprocal)],
)
def test_a_function_without_a_maximum_is_still_rising(value, gradient):
    assert climb(value, gradient, [1]).status is Status.STILL_RISING


def test_a_function_that_rises_to_the_edge_of_its_domain():
    value, gradient = bowl(5)
    far, near = (climb(lambda p: value(p) if p[0] <= 2 else np.nan, gradient, [x]) for x in (0, 2))
    assert not far.converged and far.point[0] == pytest.approx(2, abs=1e-3)
    assert near.status is Status.DOMAIN_EDGE


def test_a_wrong_gradient_stalls_and_does_not_converge():
    assert climb(bowl(0)[0], bowl(3)[1], [0]).status is Status.STALLED


def test_a_start_without_a_value_gives_nothing():
    assert climb(lambda p: np.nan, None, [0]) is None


@pytest.mark.parametrize("precise", [False, True])
def test_grouped_differences_equal_dense_ones_and_cost_less(precise):
    # Observation i is Poisson with the log mean p[i] + 2 p[i + 1], so the Hessian is tridiagonal.
    design, calls = np.eye(19, 20) + 2 * np.eye(19, 20, 1), []

    def scores(p):
        calls.append(p)
        return design.T * (3 - np.exp(design @ p))

    def function(p):
        return np.r_[np.sum(3 * design @ p - np.exp(design @ p)), scores(p).sum(axis=1)]

    point, wide = np.linspace(-0.3, 0.3, 20), np.full(20, np.inf)
    here, costs = function(point), []
    for given_scores in (None, scores):
        calls.clear()
        derivatives = AnalyticGradient(function, -wide, wide, given_scores)
        found = derivatives.information(point, here, np.ones(20), precise)
        assert found == pytest.approx(design.T * np.exp(design @ point) @ design, rel=1e-4)
        costs.append(len(calls))
    assert costs == [20 * (1 + precise), 1 + 2 * (1 + precise)]


def test_scoring_saves_evaluations_and_reports_the_observed_information():
    counts, calls = np.arange(1.0, 13), []

    def value(p):
        calls.append(p)
        return counts @ p - np.exp(p).sum()

    def run(**more):
        calls.clear()
        peak = climb(value, lambda p: counts - np.exp(p), np.log(counts) + 1, **more)
        assert peak.converged and peak.point == pytest.approx(np.log(counts), abs=1e-5)
        assert peak.information == pytest.approx(np.diag(counts), rel=1e-3)
        return len(calls)

    assert run(approximate=lambda p: 1.05 * np.diag(np.exp(p))) < run() / 2
    run(approximate=lambda p: 1e4 * np.eye(12))  # A poor stand-in must not change the answer.
