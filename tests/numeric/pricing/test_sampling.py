import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import numeric
from expansions import ModelError
from numeric import InputError, hull_white, simulate_scenarios
from numeric.pricing.engines.paths import GaussianPaths
from numeric.pricing.engines.sampling import Sampling

CURVE = numeric.zero_curve({1: 0.03, 10: 0.04, 30: 0.042})
MODEL = hull_white(alpha=0.03, sigma=0.01, curve=CURVE)
KINDS = ["independent", "antithetic", "sobol"]


def shocks(kind, paths, steps, width, seed=0):
    return np.array([*Sampling(kind, paths).shocks(steps, width, np.random.default_rng(seed))])


@settings(max_examples=25)
@given(st.sampled_from(KINDS), st.integers(1, 40), st.integers(1, 100), st.integers(1, 4))
def test_any_count_gives_finite_shocks_that_the_seed_repeats(kind, paths, steps, width):
    drawn = shocks(kind, paths, steps, width)
    assert drawn.shape == (steps, paths, width) and np.isfinite(drawn).all()
    assert (drawn == shocks(kind, paths, steps, width)).all()
    assert (drawn != shocks(kind, paths, steps, width, seed=1)).all()
    if kind == "antithetic":
        assert (drawn[:, : paths - 1 : 2] == -drawn[:, 1::2]).all()


def test_sobol_shocks_are_white_also_beyond_the_sobol_dimensions():
    drawn = shocks("sobol", 4096, 150, 2).swapaxes(1, 2).reshape(300, -1)
    assert abs(np.cov(drawn) - np.eye(300)).max() < 0.12 and abs(drawn.mean(axis=1)).max() < 0.05


def test_the_default_draws_the_numbers_of_earlier_releases():
    model = hull_white(alpha=0.1, sigma=0.01, curve=numeric.zero_curve({1: 0.03, 10: 0.04}))
    drawn = simulate_scenarios(model, horizon=2, step=1, paths=2, seed=1)
    assert drawn.rates.loc[2].tolist() == pytest.approx([0.05008526954912637, 0.02965642147675902])
    assert drawn.to_dict()["sampling"] == "independent"


@pytest.mark.parametrize("factors", [1, 2])
def test_sobol_paths_reprice_thirty_years(factor_model, factors):
    model = MODEL if factors == 1 else factor_model([0.03, 0.1], [0.01, 0.01], -0.5)
    terms = {"horizon": 30, "step": 1 / 2, "paths": 1024, "sampling": "sobol"}
    drawn = [simulate_scenarios(model, **terms, seed=seed) for seed in range(10)]
    means = np.array([one.discount_factors.loc[30].mean() for one in drawn])
    misses = abs(means / numeric.bond_price(model, maturity=30) - 1)
    assert np.sum(misses < 0.005) >= 9 and np.median(misses) < 0.0015
    payoffs = drawn[0].discount_factors.loc[5] * (drawn[0].bond_prices(5).loc[5] - 0.8).clip(0)
    exact = numeric.bond_option_price(model, strike=0.8, expiry=5, maturity=10)
    assert payoffs.mean() == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("paths", [3, 128, 201])
@pytest.mark.parametrize("kind", KINDS)
def test_the_errors_are_the_spread_of_the_mean_over_seeds(kind, paths):
    sampling, count = Sampling(kind, paths), 60 if kind == "sobol" else 1000
    logs = np.array([shocks(kind, paths, 1, 1, seed)[0, :, 0] for seed in range(count)])
    values = np.exp(0.3 * logs - 0.045)
    spread, exact = values.mean(axis=1).std(), sampling.lognormal_errors(np.array(0.09))
    sample = np.sqrt(np.mean(sampling.sample_errors(values) ** 2))
    if kind == "sobol":
        assert spread < min(sample, exact) and (paths == 3 or sample < 0.7 * exact)
    else:
        assert exact == pytest.approx(spread, rel=0.1)
        assert paths == 3 or sample == pytest.approx(spread, rel=0.1)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("kind", ["antithetic", "sobol"])
def test_a_bias_that_independent_paths_would_hide_is_found(kind, exact, monkeypatch):
    def codes(sampling):
        drawn = simulate_scenarios(MODEL, horizon=2, step=1, paths=1024, seed=1, sampling=sampling)
        return [warning.code for warning in drawn.warnings]

    if not exact:
        monkeypatch.setattr(GaussianPaths, "log_variance", lambda *_: None)
    assert codes(kind) == []
    monkeypatch.setattr(GaussianPaths, "log_discount", lambda _, t: CURVE.log_discount(t) + 3e-4)
    with pytest.warns(numeric.PricingWarning, match="misses its price"):
        assert codes(kind) == ["curve-not-repriced"] and codes("independent") == []


def test_sobol_paths_do_not_hide_a_tail_that_they_miss():
    wild = hull_white(alpha=0, sigma=0.03, curve=CURVE)
    with pytest.warns(numeric.PricingWarning, match="standard error of 1.8 times"):
        simulate_scenarios(wild, horizon=30, step=10, paths=1024, seed=1, sampling="sobol")


def test_rounding_is_not_taken_for_a_bias():
    calm = hull_white(alpha=0.1, sigma=1e-9, curve=CURVE)
    assert not simulate_scenarios(calm, horizon=1, seed=1, sampling="antithetic").warnings


@pytest.mark.parametrize("kind", KINDS)
def test_an_overflow_is_refused(kind):
    with pytest.raises(ModelError, match="overflows"):
        params = {"alpha": -30, "beta": 0.03, "sigma": 0.01}
        simulate_scenarios("vasicek", params, r0=0.03, horizon=60, step=30, sampling=kind)


def test_the_sampling_is_named(ratefit):
    words = "scenarios --alpha 0.1 --sigma 0.01 --zero-rate 5=0.03 --horizon 1 --sampling sobol"
    assert ratefit(*words.split(), "--json").json["sampling"] == "sobol"
    summary = " ".join(ratefit(*words.split()).out.split())
    assert "1000 Sobol paths" in summary and "power of two" in summary
    with pytest.raises(InputError, match="`sampling` must be"):
        simulate_scenarios(MODEL, horizon=1, sampling="halton")
