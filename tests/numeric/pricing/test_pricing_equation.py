"""The pricing equation, against closed forms and Monte Carlo."""

import numpy as np
import pytest

import numeric
from expansions import Diffusion, ExtendedVasicek, ModelError
from numeric import InputError, PricingWarning, price

CKLS = {"alpha": 0.3, "beta": 0.05, "sigma": 0.8, "gamma": 1.5}
SEASONAL = ExtendedVasicek(0.2, "0.04 + 0.02*sin(2*pi*t)", "0.02 - 0.015*Heaviside(0.5 - t)")
CURVE = numeric.zero_curve({1: 0.02, 2: 0.025, 5: 0.032, 10: 0.038})


@pytest.mark.parametrize(
    ("model", "params", "start"),
    [
        ("vasicek", {"alpha": 0.1, "beta": 0.05, "sigma": 0.02}, {"r0": 0.01}),
        ("vasicek", {"alpha": 0.3, "beta": 0.08, "sigma": 0.001}, {"r0": 0.01}),
        ("vasicek", {"alpha": -0.02, "beta": 0, "sigma": 0.005}, {"r0": 0.02}),
        (SEASONAL, {}, {"r0": 0.03, "market_price_of_risk": -0.3}),
        ("cir", {"alpha": 0.3, "beta": 5, "sigma": 0.8}, {"r0": 3, "units": "percent"}),
        ("cir", {"alpha": 0.1, "beta": 0.02, "sigma": 0.2}, {"r0": 0.002}),  # It reaches zero.
        ("cir", {"alpha": 0.3, "beta": 0.05, "sigma": 0.1}, {"r0": 0}),
        (numeric.hull_white(alpha=0.1, sigma=0.01, curve=CURVE), None, {}),
    ],
)
def test_the_error_is_within_the_reported_one(model, params, start):
    terms = {"maturity": [1, 5], "expiry": [0.25, 1], "strike": [0.8, 0.9, 0.98], **start}
    exact, found = (price(model, params, **terms, method=method) for method in ("exact", "pde"))
    for truth, table in ((exact.bonds, found.bonds), (exact.options, found.options)):
        assert (truth["price"] - table["price"]).abs().max() <= table["std_error"].max() < 1e-6


def test_it_is_the_default_and_agrees_with_monte_carlo():
    terms = {"r0": 0.04, "maturity": 2, "expiry": 1, "strike": 0.958}
    solved, drawn = price("ckls", CKLS, **terms), price("ckls", CKLS, **terms, paths=4000, seed=1)
    assert (solved.method, drawn.method) == ("pde", "monte-carlo")
    for one, other in ((solved.bonds, drawn.bonds), (solved.options, drawn.options)):
        assert (abs(one["price"] - other["price"]) < 3.5 * other["std_error"]).all()


def test_rates_and_terms_broadcast():
    params, terms = {"alpha": 0.3, "beta": 0.05, "sigma": 0.1}, {"r0": [[0.05], [0.01]]}
    hidden = "ckls", params | {"gamma": 0.5 + 1e-9}  # This is CIR, but has no closed form.
    for function, more in (
        (numeric.bond_price, {"maturity": [0, 1, 3]}),
        (numeric.bond_option_price, {"maturity": 3, "expiry": [0, 1, 3], "strike": 0.9}),
    ):
        expected = function("cir", params, **terms, **more)
        assert function(*hidden, **terms, **more) == pytest.approx(expected, abs=1e-6)


def test_a_rate_that_starts_on_its_floor_is_the_limit_of_one_above_it():
    on, above = numeric.bond_price("ckls", CKLS, r0=[0, 1e-6], maturity=1)
    assert on == pytest.approx(above, abs=3e-6)


def test_an_error_above_the_promised_accuracy_warns(monkeypatch):
    monkeypatch.setattr("numeric.pricing.engines.base.ACCURACY", 1e-14)
    for call in (
        lambda: numeric.bond_price("ckls", CKLS, r0=0.04, maturity=2),
        lambda: numeric.bond_option_price("ckls", CKLS, r0=0.04, maturity=2, expiry=1, strike=0.95),
        lambda: numeric.cap_price("ckls", CKLS, r0=0.04, maturity=1),
        lambda: numeric.bermudan_swaption("ckls", CKLS, r0=0.04, expiry=1, tenor=2),
        lambda: price("ckls", CKLS, r0=0.04, maturity=2),
    ):
        with pytest.warns(PricingWarning, match="may be off by"):
            call()


def test_refusals():
    with pytest.raises(InputError, match="at most 1,000 values"):
        numeric.bond_price("ckls", CKLS, r0=np.linspace(0.01, 0.05, 1001), maturity=1)
    with pytest.raises(InputError, match="not simulated"):
        price("ckls", CKLS, r0=0.04, method="pde", paths=100)
    with pytest.raises(ModelError, match="negative volatility"):
        numeric.bond_price(Diffusion("0.1 - x", "0.05 - x"), r0=0.03, maturity=3)
    with pytest.raises(InputError, match="20,000 different dates"):
        numeric.bond_price("ckls", CKLS, r0=0.04, maturity=np.linspace(1, 2, 20_001))
    with pytest.raises(ModelError, match="the state explodes"):
        numeric.bond_price(Diffusion("x", "0.02*sqrt(1 + x^2)"), r0=0.03, maturity=10)
