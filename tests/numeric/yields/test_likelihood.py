import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from numeric.data import Clock
from numeric.families.yields.likelihood import LEAST_DEVIATION, PanelLikelihood
from numeric.families.yields.model import FactorModel, Maturities, YieldSystem
from numeric.families.yields.panel import YieldPanel


def case(judge, seed, factors, correlated, by_maturity, **changes):
    random = np.random.default_rng(seed)
    model = FactorModel(factors, correlated and factors > 1, 5 if by_maturity else 1)
    ranges = {"level": (0, 0.08), "speed": (0.02, 4), "sigma": (0.005, 0.03), "lambda": (-1, 1)}
    ranges |= {"h": (3e-4, 3e-3), "rho": (-0.45, 0.45)}
    params = {n: random.uniform(*ranges[n.rstrip("0123456789")]) for n in model.names} | changes
    times = np.cumsum(random.choice([1 / 365, 1 / 12, 0.7], 12))
    values = judge.draw(params, times=times, seed=seed)
    values[random.random(values.shape) < 0.25] = np.nan
    panel = YieldPanel(values, judge.years, times, None, Clock(), "zero", False, "")
    return PanelLikelihood(panel, model), params, np.array(list(params.values()))


def dense_loglik(judge, panel, params, dates=None):
    law, values = judge.law(params, panel.years, panel.times[:dates]), panel.values[:dates].ravel()
    seen = np.isfinite(values)
    root = stats.Covariance.from_cholesky(np.linalg.cholesky(law.covariance[np.ix_(seen, seen)]))
    return stats.multivariate_normal(law.mean[seen], root).logpdf(values[seen])


def differences(function, theta, steps):
    return [(function(theta + d) - function(theta - d)) / (2 * d.sum()) for d in np.diag(steps)]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.booleans())
def test_it_is_the_dense_normal_likelihood(judge, seed, factors, correlated, by_maturity):
    likelihood, params, theta = case(judge, seed, factors, correlated, by_maturity)
    panel, found = likelihood.panel, likelihood.value_and_gradient(theta)
    assert found[0] == pytest.approx(dense_loglik(judge, panel, params), abs=1e-8)
    so_far = np.cumsum(likelihood.contributions(theta))
    assert so_far[-1] == pytest.approx(found[0], abs=1e-8)
    assert so_far[4] == pytest.approx(dense_loglik(judge, panel, params, 5), abs=1e-8)
    slopes = differences(likelihood.value, theta, 1e-5 * abs(theta))
    assert found[1:] * theta == pytest.approx(slopes * theta, rel=1e-5, abs=1e-6)


def test_a_deviation_of_zero_leaves_the_value_and_the_gradient_sound(judge):
    likelihood, params, theta = case(judge, 3, 2, True, True, h2=LEAST_DEVIATION)

    def dense(point):
        return dense_loglik(judge, likelihood.panel, dict(zip(params, point, strict=True)))

    found = likelihood.value_and_gradient(theta)
    assert found[0] == pytest.approx(dense(theta), abs=1e-6)
    slopes = differences(dense, theta, 1e-4 * abs(theta))
    assert found[1:] * theta == pytest.approx(slopes * theta, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_deviation_of_zero_leaves_the_gradient_enough_digits_for_a_hessian(judge, seed):
    likelihood, params, theta = case(judge, seed, 2, True, True, h2=LEAST_DEVIATION)
    panel = likelihood.panel
    law, values = judge.law(params, panel.years, panel.times), panel.values.ravel()
    seen = np.isfinite(values)
    # The level adds to every mean, so its slope is the sum of Σ⁻¹(y - mean).
    slope = np.linalg.solve(law.covariance[np.ix_(seen, seen)], (values - law.mean)[seen]).sum()
    assert likelihood.value_and_gradient(theta)[1] == pytest.approx(slope, rel=2e-9)


@pytest.mark.parametrize("speed", [1e-12, 1e-6, 1e-3, 3, 80])
def test_no_speed_loses_digits(judge, speed):
    params = judge.truth | {"speed1": speed}
    p = FactorModel(2, True, 1).unpack(np.array(list(params.values())))
    system = YieldSystem(p, Maturities(judge.years))
    law = judge.law(params, judge.years, np.zeros(1))
    assert system.intercept == pytest.approx(law.intercepts, abs=1e-14)
    assert system.loadings == pytest.approx(law.loadings, rel=1e-14)


def test_concentrating_finds_the_best_level_and_lambdas(judge):
    whole, _, theta = case(judge, 5, 2, True, False)
    linear = whole.model.marks("level", "lambda")
    concentrated = PanelLikelihood(whole.panel, whole.model, linear)
    found = whole.value_and_gradient(concentrated.completed(theta))
    assert found[1:][linear] == pytest.approx(0, abs=1e-6)
    assert concentrated.value_and_gradient(theta) == pytest.approx(found, abs=1e-5)


@pytest.mark.parametrize("change", [{"speed1": -0.1}, {"sigma2": 0}, {"h": -1e-3}, {"rho": 1.01}])
def test_it_has_no_value_outside_the_model(judge, change):
    likelihood, params, _ = case(judge, 0, 2, True, False)
    assert np.isnan(likelihood.value(np.array(list((params | change).values()))))
