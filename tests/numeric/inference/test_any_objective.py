"""Inference on a fit that is no diffusion, against the joint normal density of the whole panel."""

import numpy as np
import pytest
from scipy import optimize, stats

import numeric
from numeric.families.forward.estimation import fit_forward_field
from numeric.families.forward.simulation import simulate_forward_field

STEPS, LONGEST = 12, 3
CURVE = np.linspace(0.02, 0.04, STEPS + LONGEST + 1)
FORWARDS = simulate_forward_field(
    CURVE, steps=STEPS, longest=LONGEST, seed=0, beta=0.002, a=0.9, rho=0.4
).forwards[0]


def loglik(beta, rho, a=0.9):
    size = len(CURVE)
    volatility = beta * a ** np.arange(size)
    shocks = volatility[:, None] * np.tril(rho ** abs(np.subtract.outer(*[np.arange(size)] * 2)))
    covariance = shocks @ shocks.T
    drift = covariance.diagonal() / 2 + np.tril(covariance, -1).sum(axis=1)
    mean, loadings, means, rows = CURVE, np.zeros((size, STEPS, size)), [], []
    for k in range(STEPS):
        mean, loadings = mean[1:] + drift[: len(mean) - 1], loadings[1:].copy()
        loadings[:, k] = shocks[: len(mean)]
        means.append(mean[: LONGEST + 1])
        rows.append(loadings[: LONGEST + 1].reshape(LONGEST + 1, -1))
    rows = np.vstack(rows)
    return stats.multivariate_normal(np.ravel(means), rows @ rows.T).logpdf(FORWARDS.ravel())


def profile(rho):
    found = optimize.minimize_scalar(
        lambda log: -loglik(np.exp(log), rho), bounds=(-8, -4), options={"xatol": 1e-4}
    )
    return -found.fun


@pytest.fixture(scope="module")
def fits():
    return [fit_forward_field(CURVE, FORWARDS, a=0.9, rho=rho) for rho in (0, None)]


def test_the_default_interval_is_the_profile(fits):
    found, top = numeric.intervals(fits[1]), profile(fits[1].params["rho"])
    drops = [2 * (top - profile(end)) for end in found.conf_int().loc["rho"]]
    assert found.method == "profile"
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, abs=1e-3)


def test_the_likelihood_ratio_and_the_ranking(fits):
    logliks = np.array([profile(0.0), profile(fits[1].params["rho"])])
    test = numeric.lr_test(*fits)
    assert test.p_value == pytest.approx(stats.chi2.sf(2 * np.ptp(logliks), 1), rel=1e-3)
    assert test.df == 1 and not test.warnings
    table = numeric.rank_models(dict(zip(["none", "free"], fits, strict=True))).table()
    assert table.loc[["none", "free"], "AIC"].to_numpy() == pytest.approx([2, 4] - 2 * logliks)


def test_what_needs_paths_is_refused(fits):
    with pytest.raises(numeric.InputError, match="cannot be simulated"):
        numeric.lr_test(*fits, replications=9)
    with pytest.raises(numeric.InputError, match="not available"):
        numeric.intervals(fits[1], "inverted")
