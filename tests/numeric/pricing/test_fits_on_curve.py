"""Fits on today's curve, and the prices and paths of models with noise or unseen states."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import numeric
from expansions import Diffusion, ModelError, StateSpace, VectorDiffusion
from numeric import InputError, bond_price, on_curve, simulate_ahead, swaption_price

pytestmark = pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")

CURVE = numeric.zero_curve({1: 0.02, 2: 0.025, 5: 0.032, 10: 0.038})
SWAP = {"expiry": 1, "tenor": 3}
VASICEK = {"alpha": 0.5, "beta": 0.04, "sigma": 0.01}
TENDENCY = {"alpha": 2, "kappa": 0.2, "beta": 0.04, "sigma": 0.01, "eta": 0.015}
DECIMAL, NEUTRAL = {"units": "decimal"}, {"measure": "risk-neutral"}


def fitted(model, params, x0, free="beta"):
    """Fit one parameter to a simulated path, which is quick."""
    data = numeric.simulate(model, params, x0, np.arange(30) / 12, seed=1)[0]
    fixed = {name: value for name, value in params.items() if name != free}
    return numeric.fit(model, data, dt=1 / 12, fixed=fixed, initial={free: params[free]})


@pytest.fixture(scope="module")
def tendency():
    return fitted("central-tendency", TENDENCY, [0.03, 0.05])


def test_a_cir_fit_in_percent_is_cir_plus_plus_from_its_last_rate():
    fit = numeric.fit("cir", series := numeric.load_example("tbill"))
    alpha, beta, sigma = fit.params
    params = {"alpha": alpha, "beta": beta / 100, "sigma": sigma / 10}
    same = on_curve("cir++", params, curve=CURVE, x0=series.values[-1] / 100)
    found = on_curve(fit, curve=CURVE, units="percent")
    assert swaption_price(found, **SWAP) == pytest.approx(swaption_price(same, **SWAP), rel=1e-9)
    assert {w.code for w in found.warnings} == {w.code for w in fit.warnings} != set()
    with pytest.raises(InputError, match="percent or in decimals"):
        on_curve(fit, curve=CURVE)


def test_the_rate_of_a_vector_fit_is_its_first_state():
    model = VectorDiffusion("u, v", "0.5*(beta - u), -v", volatility=[0.01, 0.02])
    found = on_curve(fitted(model, {"beta": 0.04}, [0.03, 0]), curve=CURVE, **DECIMAL)
    same = numeric.hull_white(alpha=0.5, sigma=0.01, curve=CURVE)
    assert swaption_price(found, **SWAP) == pytest.approx(swaption_price(same, **SWAP), abs=1e-10)


def test_a_fit_of_yields_keeps_its_volatility_and_takes_the_curve():
    years, random = np.array([0.5, 2, 5, 10]), np.random.default_rng(1)
    rates = numeric.simulate("vasicek", VASICEK, 0.03, np.arange(40) / 12, seed=1)[0]
    yields = numeric.bond_yield("vasicek", VASICEK, r0=rates[:, None], maturity=years)
    dates = pd.date_range("2020-01-01", periods=40, freq="MS")
    panel = pd.DataFrame(yields + random.normal(0, 2e-4, yields.shape), dates, years)
    fit = numeric.fit_yields(100 * panel, factors=1, percent=True, quotes="zero")
    speed, sigma = fit.factor_model()["params"].values()
    assert (speed, sigma) == pytest.approx((0.5, 0.01), rel=0.25)
    own = numeric.zero_curve({term: numeric.bond_yield(fit, maturity=term) for term in range(1, 5)})
    found = swaption_price(on_curve(fit, curve=own), **SWAP)
    assert found == pytest.approx(swaption_price(fit, **SWAP), abs=1e-10)
    assert on_curve(fit, curve=CURVE).repricing_error < 1e-10
    assert on_curve(fit, curve=CURVE, rate="Max(x + phi, 0)").repricing_error < 1e-10
    with pytest.raises(InputError, match="holds its parameters"):
        on_curve(fit, curve=CURVE, x0=0)


def test_the_factors_of_yields_may_be_large_since_they_cancel():
    model = VectorDiffusion("u, v", "-0.1*u, -0.101*v", volatility=[0.6, 0.6], correlation=-0.9999)
    given = {"model": model, "params": {}, "rate": "u + v + phi", "x0": [0, 0]}
    assert not on_curve(SimpleNamespace(warnings=[], factor_model=given.copy), curve=CURVE).warnings


def test_a_noisy_fit_prices_from_its_filtered_rate():
    fit = fitted("noisy-vasicek", VASICEK | {"h": 0.003}, 0.03)
    params, r0 = VASICEK | {"beta": fit.params["beta"]}, fit.last_state.fitted.sample.last_value
    risk = {"market_price_of_risk": -1, **DECIMAL}
    expected = bond_price("vasicek", params, r0=r0, maturity=5, **risk)
    assert bond_price(fit, maturity=5, **risk) == pytest.approx(expected, rel=1e-12)
    paths = simulate_ahead(fit, horizon=2, step=2, paths=4000, seed=1, **NEUTRAL, **risk)
    level = params["beta"] + 0.01 / 0.5
    assert paths.iloc[-1].mean() == pytest.approx(level + (r0 - level) / np.e, abs=5e-4)
    with pytest.raises(InputError, match="filtered state"):
        bond_price(fit, r0=0.03, maturity=5, **DECIMAL)


def test_a_fit_of_a_log_rate_prices_and_draws_the_rate():
    model = StateSpace(Diffusion("0.5*(beta - x)", "0.2"), observe=["exp(x)"], noise=[0.001])
    fit, risk = fitted(model, {"beta": -3.2}, -3.2), {"market_price_of_risk": -1, **DECIMAL}
    paths = simulate_ahead(fit, horizon=2, paths=4000, seed=1, **NEUTRAL, **risk)
    drawn = np.exp(-np.trapezoid(paths, dx=1 / 12, axis=0))
    gap = bond_price(fit, maturity=2, **risk) - drawn.mean()
    assert abs(gap) < 3.5 * drawn.std() / 4000**0.5


def test_an_unseen_level_against_a_matrix_exponential(tendency):
    """Van Loan's formula gives the law of (r, u, the integral of r, 1)."""
    drift = np.array([[-2, 2, 0, 0], [0, -0.2, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]])
    drift[1, 3] = 0.2 * tendency.params["beta"]
    noise = np.diag([0.01, 0.015, 0, 0]) ** 2
    both = expm(3 * np.block([[-drift, noise], [0 * noise, drift.T]]))
    decay = both[4:, 4:].T
    mean = decay @ [*tendency.last_state.fitted.sample.last_value, 0, 1]
    expected = np.exp(-mean[2] + (decay @ both[:4, 4:])[2, 2] / 2)
    assert bond_price(tendency, maturity=3, **DECIMAL) == pytest.approx(expected, rel=1e-10)
    paths = simulate_ahead(tendency, horizon=3, step=3, paths=4000, seed=1, **NEUTRAL, **DECIMAL)
    assert paths.iloc[-1].mean() == pytest.approx(mean[0], abs=1e-3)
    with pytest.raises(InputError, match="Scenarios of a Gaussian fit"):
        simulate_ahead(tendency, horizon=1, market_price_of_risk=1, **NEUTRAL, **DECIMAL)


def test_an_unseen_level_on_the_curve_is_g2(tendency):
    """The rate is y = alpha u/(alpha - kappa), plus a rest that reverts at the speed alpha."""
    eta = 0.015 * 2 / 1.8
    sigma = np.hypot(0.01, eta)
    g2 = {"a": 2, "b": 0.2, "sigma": sigma, "eta": eta, "rho": -eta / sigma}
    expected = swaption_price(on_curve("g2++", g2, curve=CURVE), **SWAP)
    from_fit = pickle.loads(pickle.dumps(on_curve(tendency, curve=CURVE, **DECIMAL)))
    for model in (from_fit, on_curve("central-tendency", TENDENCY, curve=CURVE)):
        assert swaption_price(model, **SWAP) == pytest.approx(expected, abs=1e-10)


def test_an_unseen_volatility_has_only_bonds_by_monte_carlo():
    params = {"alpha": 0.5, "beta": 0.04, "kappa": 1, "m": -4.6, "xi": 0.3}
    fit = fitted("log-volatility", params, [0.03, -4.6])
    how = {"maturity": 1, "paths": 2000, "steps_per_year": 48, "seed": 1, **DECIMAL}
    found = numeric.price(fit, **how).bonds.loc[1]
    # The volatility moves a bond of one year by far less than the sampling error.
    r0, plain = fit.last_state.fitted.sample.last_value[0], VASICEK | {"beta": fit.params["beta"]}
    expected = bond_price("vasicek", plain, r0=r0, maturity=1)
    assert abs(found["price"] - expected) < 3.5 * found["std_error"] < 1e-3
    with pytest.raises(InputError, match="Only a Gaussian"):
        numeric.price(fit, **how, market_price_of_risk=1)
    with pytest.raises(ModelError, match="only the prices of bonds"):
        swaption_price(fit, **SWAP, **DECIMAL)
    with pytest.raises(ModelError, match="linear and Gaussian"):
        on_curve(fit, curve=CURVE, **DECIMAL)


def test_a_typed_model_gives_paths_of_its_columns():
    how = {"params": VASICEK | {"h": 0.002}, "x0": 0.03, "horizon": 1 / 12}
    first = simulate_ahead("noisy-vasicek", **how, paths=2000, seed=1).iloc[0]
    assert (first.mean(), first.std()) == pytest.approx((0.03, 0.002), abs=1.5e-4)
    with pytest.raises(InputError, match="columns are real-world"):
        simulate_ahead("noisy-vasicek", **how, **NEUTRAL)
