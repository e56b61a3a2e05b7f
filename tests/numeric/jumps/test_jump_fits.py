"""Fits with jumps, and what follows them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import numeric
from expansions import Diffusion

pytestmark = pytest.mark.usefixtures("quiet")
DT, COUNTS = 1 / 250, np.arange(12)[:, None]


def codes(result):
    return {warning.code for warning in result.warnings}


def mixture(moves, mu, sigma, lam, eta, delta):
    """Each number of jumps' part of Merton's density."""
    spread = np.sqrt(sigma**2 * DT + COUNTS * delta**2)
    return stats.poisson.pmf(COUNTS, lam * DT) * stats.norm.pdf(
        moves, mu * DT + COUNTS * eta, spread
    )


def walk(moves):
    return 0.05 + np.r_[0, moves].cumsum()


@pytest.fixture(scope="module")
def moves():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.12, 500)
    return rng.normal(0.001 * counts, np.sqrt(0.01**2 * DT + counts * 0.003**2))


@pytest.fixture(scope="module")
def merton(moves):
    return numeric.fit("merton-jumps", walk(moves), dt=DT)


def test_the_fit_is_the_maximum_of_the_mixture(merton, moves):
    units = np.array([0.01, 0.01, 30, 0.001, 0.003])
    best = optimize.minimize(lambda p: -np.log(mixture(moves, *p * units).sum(0)).sum(), np.ones(5))
    assert (merton.method, merton.loglik) == ("exact", pytest.approx(-best.fun, abs=1e-4))
    assert merton.params.to_numpy() == pytest.approx(best.x * units, rel=1e-2, abs=1e-5)
    assert not merton.warnings


def test_each_date_has_bayes_probability_and_expected_size(merton, moves):
    mu, sigma, _, eta, delta = merton.params
    shares = mixture(moves, *merton.params) / mixture(moves, *merton.params).sum(axis=0)
    gain = COUNTS * delta**2 / (sigma**2 * DT + COUNTS * delta**2)
    sizes = COUNTS * eta + gain * (moves - mu * DT - COUNTS * eta)
    assert merton.jumps["probability"].to_numpy() == pytest.approx(1 - shares[0], abs=1e-5)
    assert merton.jumps["expected size"].to_numpy() == pytest.approx((shares * sizes).sum(0))


def test_inference_follows_a_fit_with_jumps(merton):
    assert numeric.check_residuals(merton).tests["p_value"].min() > 0.01
    assert np.allclose(numeric.intervals(merton).conf_int(), merton.conf_int())
    assert next(iter(numeric.rank_models(["merton", merton]).fits)) == "merton-jumps"


def test_the_test_of_no_jumps_is_simulated_from_normal_shocks(merton, moves):
    test = numeric.lr_test(numeric.fit("merton", walk(moves), dt=DT), merton, replications=4)
    assert test.p_value == 1 / 5 and "chi2-replaced" in codes(test)
    assert not codes(test) & {"nesting-unconfirmed", "robust-test"}


def test_a_restriction_of_the_jumps_is_nested(merton, moves):
    centred = Diffusion("mu", "sigma", jump_rate="l", jump_size="normal(0, d)")
    test = numeric.lr_test(numeric.fit(centred, walk(moves), dt=DT), merton)
    assert not test.warnings and test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))


def test_a_saved_fit_has_a_new_version_and_loads(merton, tmp_path):
    merton.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    assert loaded.to_dict() == merton.to_dict() and loaded.to_dict()["format_version"] == 3
    kept = numeric.load_fit(Path(__file__).parents[2] / "reference" / "fit_version_3.json")
    assert kept.model.jumps.times[0].startswith("1979-10-01@") and "dN" in kept.summary()


def test_data_with_no_jumps_leaves_them_unidentified_and_can_be_tested():
    values = walk(np.random.default_rng(1).normal(0, 0.001, 200))
    plain, full = (numeric.fit(model, values, dt=DT) for model in ("merton", "merton-jumps"))
    assert "jumps-unidentified" in codes(full)
    assert numeric.lr_test(plain, full, replications=2).statistic < 10


def test_repeated_rates_give_the_interior_maximum_or_none_but_never_the_spike(moves):
    rounded = numeric.fit("merton-jumps", walk(moves).round(4), dt=DT)
    assert rounded.converged and rounded.params["sigma"] == pytest.approx(0.01, rel=0.15)
    still = np.where(np.arange(500) % 5, 0, moves)
    spiked = numeric.fit("merton-jumps", walk(still).round(4), dt=DT)
    assert spiked.status is numeric.Status.NO_MAXIMUM and "collapses" in spiked.summary()


def test_a_rate_that_is_held_at_zero_is_no_jumps(merton, moves):
    held = numeric.fit("merton-jumps", walk(moves), dt=DT, fixed={"lam": 0})
    assert held.loglik == pytest.approx(stats.norm.logpdf(moves, moves.mean(), moves.std()).sum())
    assert numeric.lr_test(held, merton, replications=1).p_value == 1 / 2


def test_set_times_outside_the_sample_are_refused(moves):
    with pytest.raises(numeric.DataError, match="None of the `jump_times`"):
        numeric.fit(Diffusion(0, "s", jump_times=[1994], jump_size="normal(0, d)"), moves, dt=DT)


def test_methods_that_know_no_jumps_refuse_them(moves):
    for method in ("moments", "least-squares", "closed-form"):
        with pytest.raises(ValueError, match="without jumps"):
            numeric.fit("das", walk(moves), method, dt=DT)


def test_the_fed_funds_rate_reaches_its_known_maximum(published_file):
    rates = numeric.read_rates(published_file("fred_DFF_daily.csv"), start="1988", end="1997")
    fit = numeric.fit("das", rates.values[rates.dates.dayofweek < 5] / 100, dt=1 / 260)
    assert fit.loglik == pytest.approx(12536.3911, abs=1e-3)
    assert fit.std_errors["lam"] == pytest.approx(6.2098, rel=1e-3)
