import json

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from numeric.errors import ConvergenceWarning, DataWarning, RatefitError
from numeric.families.forward.estimation import fit_forward_field
from numeric.families.forward.simulation import simulate_forward_field

pytestmark = pytest.mark.filterwarnings("ignore::numeric.errors.RatefitWarning")


def panel(steps, longest, seed=0, **field):
    curve = np.linspace(0.02, 0.04, steps + longest + 1)
    paths = simulate_forward_field(curve, steps=steps, longest=longest, seed=seed, **field)
    return curve, paths.forwards[0]


def joint_normal_loglik(curve, forwards, beta, a, rho, risk=None):
    """The density of the whole panel as one normal vector, straight from equation 1.11."""
    (steps, width), size = forwards.shape, len(curve)
    a = np.atleast_1d(a)
    volatility = beta * np.cumprod([1, *a, *[a[-1]] * size])[:size]
    far = np.arange(120)
    carry = np.tril(float(rho) ** np.abs(np.subtract.outer(far, far)))
    c = carry[:size] @ carry.T
    b, q = risk or (0, 0)
    shorter = np.tril(c[:, :size], -1) @ volatility
    drift = volatility * (volatility * c.diagonal() / 2 + shorter - c @ (beta * b * q**far))
    mean, loadings, means, rows = curve, np.zeros((size, steps, size)), [], []
    for k in range(steps):
        mean, loadings = mean[1:] + drift[: len(mean) - 1], loadings[1:].copy()
        loadings[:, k] = (volatility[:, None] * carry[:size, :size])[: len(mean)]
        means.append(mean[:width])
        rows.append(loadings[:width].reshape(width, -1))
    rows = np.vstack(rows)
    return stats.multivariate_normal(np.ravel(means), rows @ rows.T).logpdf(forwards.ravel())


@given(
    a=st.sampled_from([0.9, 1.0, 1.1, -0.8, (1.3, 0.6), (-0.7, 1.2)]),
    rho=st.sampled_from([-0.6, 0, 0.4, 1, 1.1]),
    risk=st.sampled_from([None, (3, 0.5), (-1, -0.3), (1, 0)]),
    beta=st.sampled_from([0.002, 0.5]),
    steps=st.integers(1, 5),
    longest=st.integers(2, 3),
)
def test_the_closed_form_maximises_the_joint_normal_density(a, rho, risk, beta, steps, longest):
    field = {"a": a, "rho": rho, "risk": risk}
    sample = panel(steps, longest, beta=beta, **field)
    fit = fit_forward_field(*sample, **field)
    best = fit.params["beta"]
    low, top, high = (joint_normal_loglik(*sample, best * h, **field) for h in (0.999, 1, 1.001))
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    assert top > max(low, high)
    curvature = (2 * top - low - high) / (best / 1000) ** 2
    assert fit.std_errors["beta"] == pytest.approx(curvature**-0.5, rel=1e-3)


@pytest.mark.parametrize(("beta", "risk"), [(0.002, None), (0.5, (3, 0.5))])
def test_joint_estimates_and_errors_match_a_plain_search(beta, risk):
    sample = panel(8, 3, beta=beta, a=0.9, rho=0.3, risk=risk)
    fit = fit_forward_field(*sample, risk=risk)

    def loss(point):
        return -joint_normal_loglik(*sample, *(fit.params + point * fit.std_errors), risk)

    assert fit.converged and list(fit.params.index) == ["beta", "a", "rho"]
    assert optimize.minimize(loss, [0.3, -0.3, 0.3], tol=1e-4).x == pytest.approx(0, abs=0.01)
    h = 0.01 * np.eye(3)
    hessian = [[loss(i + j) - loss(i - j) - loss(j - i) + loss(-i - j) for i in h] for j in h]
    assert np.linalg.inv(np.array(hessian) / 4e-4).diagonal() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("last_column", [True, False])
def test_unbiased_with_a_price_of_risk_and_the_intervals_cover(last_column):
    field = {"a": 0.9, "rho": -0.1, "risk": (3, 0.5)}
    paths = simulate_forward_field(0.03, beta=0.5, **field, steps=200, longest=3, paths=300, seed=1)
    curve = paths.initial_curve[: None if last_column else 4]
    fits = [fit_forward_field(curve, forwards, **field) for forwards in paths.forwards]
    estimates, errors = np.array([(f.params["beta"], f.std_errors["beta"]) for f in fits]).T
    assert fits[0].last_column == last_column
    assert np.mean(estimates**2) == pytest.approx(0.25, abs=0.002)  # As printed: 0.315.
    assert 0.91 < np.mean(np.abs(estimates - 0.5) < 1.96 * errors) < 0.99
    codes = [warning.code for fit in fits for warning in fit.warnings]
    assert len(codes) - codes.count("misfit") <= 2 and codes.count("misfit") <= 0.02 * len(fits)


@pytest.mark.parametrize(
    "field",
    [
        {"beta": 0.002, "a": 0.6, "rho": 0.95},
        {"beta": 0.002, "a": 1.0, "rho": -0.9},
        {"beta": 0.02, "a": 1.02, "rho": 0.8},
        {"beta": 1e-7, "a": 0.9, "rho": 1.05},
    ],
)
def test_the_search_recovers_awkward_fields(field):
    fit = fit_forward_field(*panel(150, 5, **field))
    assert fit.converged and not fit.warnings
    assert ((fit.params - list(field.values())).abs() < 4 * fit.std_errors).all()


@pytest.mark.parametrize(("a", "rho"), [(0.5, 0.3), (1.2, -0.1), (0.5, 1.5)])
def test_a_long_history_does_not_overflow(a, rho):
    steps = 2200
    forwards = 0.03 + 0.002 * np.random.default_rng(0).standard_normal((steps, 2))
    fit = fit_forward_field(np.full(steps + 2, 0.03), forwards, a=a, rho=rho)

    a, rho = mpmath.mpf(a), mpmath.mpf(rho)
    big_a, big_b, big_c, theta, tau, powers = steps / 4, 2 * steps, 0, 0, 0, 0
    for k, (short, long) in enumerate(forwards.tolist(), 1):
        powers += rho ** (2 * k - 2)
        theta += (a ** (2 * k - 1) * (a + rho) * powers + (a * rho) ** (2 * k)) / 2
        tau += a ** (2 * k)
        big_a += theta**2 / tau
        before = forwards[k - 2, 1] if k > 1 else 0.03
        big_c += (short - before) ** 2 + (long - 0.03 - rho * a * (short - 0.03)) ** 2 / tau
    square = (-big_b + mpmath.sqrt(big_b**2 + 4 * big_a * big_c)) / (2 * big_a)
    assert fit.params["beta"] == pytest.approx(float(mpmath.sqrt(square)), rel=1e-8, abs=0)
    assert 0 < fit.std_errors["beta"] < np.inf
    json.dumps(fit.to_dict(), allow_nan=False)


def test_shocks_lost_in_rounding_are_flagged():
    with pytest.warns(DataWarning, match="rounding"):
        fit_forward_field(*panel(20, 60, beta=0.002, a=0.5, rho=0), a=0.5, rho=0)


def test_a_wrong_field_is_flagged():
    with pytest.warns(DataWarning, match="does not fit"):
        fit_forward_field(*panel(200, 4, beta=0.002, a=0.7, rho=0), a=1, rho=0)


def test_a_neglected_price_of_risk_is_flagged():
    sample = panel(400, 3, beta=0.002, a=0.9, rho=0, risk=(150, 0.5))
    with pytest.warns(DataWarning, match="drift does not fit"):
        fit_forward_field(*sample)


def test_a_curve_that_moves_at_one_maturity_only_has_no_maximum():
    levels = 0.03 + 0.002 * np.random.default_rng(0).standard_normal(40).cumsum()
    with pytest.warns(ConvergenceWarning):
        fit = fit_forward_field(np.full(5, 0.03), np.c_[levels, np.full((40, 4), 0.03)])
    assert not fit.converged


CURVE, FORWARDS = panel(6, 2, beta=0.002, a=0.9, rho=0)


@pytest.mark.parametrize(
    ("sample", "options", "words"),
    [
        ((CURVE,), {}, "curve and forwards"),
        ((CURVE, FORWARDS[0]), {}, "one table"),
        ((CURVE[:2], FORWARDS), {}, "at least 3 rates"),
        ((CURVE[:-1], FORWARDS), {"last_column": True}, "= 9 rates"),
        ((CURVE, FORWARDS * np.nan), {}, "missing"),
        ((CURVE, FORWARDS), {"a": [1, 2, 3]}, "constant from a_2"),
        ((CURVE[:2], FORWARDS[:, :2]), {}, "too small"),
        ((np.ones(9), np.ones((6, 3))), {}, "never move"),
    ],
)
def test_bad_samples_are_named(sample, options, words):
    with pytest.raises(RatefitError, match=words):
        fit_forward_field(*sample, **options)
