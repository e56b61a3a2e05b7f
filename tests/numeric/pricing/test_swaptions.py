import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import numeric
from expansions import Diffusion, ModelError
from numeric import InputError, cap_price, cap_vol, hull_white, swaption_price, swaption_vol
from numeric.pricing.engines.jamshidian import one_factor

CURVE = numeric.zero_curve({1: 0.03, 5: 0.035, 40: 0.04})
MODEL = hull_white(alpha=0.05, sigma=0.01, curve=CURVE)
TERMS = ("expiry", "tenor", "maturity", "period", "strike", "kind")


def functions_and_terms(case):
    functions = (swaption_price, swaption_vol) if "tenor" in case else (cap_price, cap_vol)
    return *functions, {name: case[name] for name in TERMS if name in case}


def test_the_reference_prices_and_their_volatilities(book):
    for case in book["prices"]:
        spec = book["models"][case["model"]]
        pieces = zip(spec["sigmas"], [*(f"t < {end}" for end in spec["breaks"]), True], strict=True)
        sigma = f"Piecewise({', '.join(f'({s}, {when})' for s, when in pieces)})"
        model = hull_white(alpha=spec["a"], sigma=sigma, **book["curves"][case["curve"]])
        price, vol, terms = functions_and_terms(case)
        assert price(model, **terms) == pytest.approx(case["price"], abs=1e-11)
        for quote in ("black", "normal"):
            if expected := case.get(f"{quote}_vol"):
                assert vol(model, **terms, quote=quote) == pytest.approx(expected, rel=1e-8)


def test_the_reference_quotes_both_ways(book):
    for case in book["quotes"]:
        curve = numeric.zero_curve(dict(zip(*book["curves"][case["curve"]].values(), strict=True)))
        price, vol, terms = functions_and_terms(case)
        terms |= {"quote": case["quote"], "shift": case["shift"]}
        assert price(curve, **terms, vol=case["vol"]) == pytest.approx(case["price"], rel=1e-12)
        assert vol(curve, **terms, price=case["price"]) == pytest.approx(case["vol"], rel=1e-11)


@pytest.mark.filterwarnings("ignore::numeric.PricingWarning")
@given(size=st.floats(0.1, 1.5), strike=st.floats(0.02, 0.2), normal=st.booleans())
def test_volatilities_come_back(size, strike, normal):
    vol = size / 10 * (0.5 if normal else 10)
    terms = {"strike": strike, "quote": "normal" if normal else "black"}
    for price, implied, more in (
        (swaption_price, swaption_vol, {"expiry": 5, "tenor": 2}),
        (cap_price, cap_vol, {"maturity": 10}),
    ):
        found = price(CURVE, **terms, **more, vol=vol)
        assert implied(CURVE, **terms, **more, price=found) == pytest.approx(vol, rel=1e-7)


def test_parity_broadcasting_and_an_expiry_of_today():
    expiry, strike = np.array([[0], [3]]), np.array([-0.5, -0.01, 0, 0.04, 0.2])
    payer, receiver = (
        swaption_price(MODEL, expiry=expiry, tenor=2, strike=strike, kind=kind)
        for kind in ("payer", "receiver")
    )
    first, middle, last = (CURVE.discount(expiry + k) for k in range(3))
    swap = first - last - strike * (middle + last)
    assert payer - receiver == pytest.approx(swap, abs=1e-15)
    assert payer[0] == pytest.approx(swap[0].clip(0), abs=1e-15)


@pytest.mark.parametrize("speeds", [[0.2], [0.0, 0.9], [0.02, 0.4, 3]])
def test_a_caplet_is_a_put_on_a_bond(factor_model, speeds):
    model = factor_model(speeds, [0.01, 0.02, 0.015][: len(speeds)], -0.4)
    put = numeric.bond_option_price(model, kind="put", strike=1 / 1.04, expiry=1, maturity=2)
    assert cap_price(model, maturity=2, period=1, strike=0.04) == pytest.approx(
        1.04 * put, rel=1e-10
    )


@pytest.mark.parametrize("speed", [0.2, 1e-9, -0.03, 40])
def test_factors_of_one_speed_are_a_single_rate(factor_model, speed):
    model = factor_model([speed, speed], [0.01, 0.02], -0.5)
    single = Diffusion(f"{0.003 + 0.03 * speed!r} - {speed!r}*x", 3e-4**0.5)
    for price, terms in (
        (numeric.bond_price, {"maturity": [0, 1, 12]}),
        (swaption_price, {"expiry": 3, "tenor": 9}),
    ):
        assert price(model, **terms) == pytest.approx(price(single, r0=0.035, **terms), rel=1e-10)


@pytest.mark.parametrize("rho", [0.3, -0.95])
def test_two_factors_against_the_integral_of_the_payoff(factor_model, rho):
    model = factor_model([0.03, 0.8], [0.01, 0.04], rho)
    structure, times = model.structure, 2.0 + np.arange(11)
    flows = np.exp(structure.log_discount(times)) * np.r_[1, [-0.045] * 9, -1.045]
    exposures = structure.exposures(np.array(2.0), times)
    axis = np.linspace(-7, 7, 501)
    points = np.stack(np.meshgrid(axis, axis), axis=-1)
    swap = np.exp(-points @ exposures.T - (exposures**2).sum(axis=1) / 2) @ flows
    expected = np.average(swap.clip(0), weights=np.exp(-(points**2).sum(axis=-1) / 2))
    found = swaption_price(model, expiry=2, tenor=10, strike=0.045)
    assert found == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"tenor": 2.5}, "whole number of periods"),
        ({"strike": 4}, "write 4% as 0.04"),
        ({"kind": "call"}, "payer"),
        ({"period": 1e-9}, "payments"),
        ({"vol": 20}, "Write 20% as 0.2"),
        ({"vol": 0.2, "quote": "normal"}, "Check `quote`"),
        ({"vol": 0.2, "strike": -0.01}, "`shift`"),
        ({"vol": 0.2, "shift": 3}, "such as 0.03"),
        ({"vol": 0}, "positive"),
        ({"model": CURVE}, "curve alone"),
    ],
)
def test_bad_terms(change, words):
    with pytest.raises(InputError, match=words):
        swaption_price(**{"model": MODEL, "expiry": 1, "tenor": 5} | change)


def test_other_refusals_and_warnings():
    for price in (0.0, 0.001, 0.5):
        with pytest.raises(InputError, match="intrinsic value"):
            swaption_vol(CURVE, expiry=1, tenor=5, strike=0.02, price=price)
    for change, words in (({"vol": 0.008}, "unusual"), ({"strike": 0.5}, "50% a year")):
        with pytest.warns(numeric.PricingWarning, match=words):
            cap_price(MODEL, maturity=2, **change)


@pytest.mark.parametrize("strike", [-0.02, 0.0, 0.03, 0.08])
def test_bonds_that_move_against_their_swap(factor_model, strike):
    model = factor_model([0.0, 0.1], [0.01, 0.035], -0.999)
    structure, times = model.structure, 10.0 + np.arange(31)
    flows = np.exp(structure.log_discount(times)) * np.r_[1, [-strike] * 29, -1 - strike]
    exposures = structure.exposures(np.array(10.0), times)
    axis = np.linspace(-9, 9, 1201)
    first, second = (np.exp(-((axis[:, None] + b) ** 2) / 2) for b in exposures.T)
    expected = (first * flows @ second.T).clip(0).sum() * (axis[1] - axis[0]) ** 2 / (2 * np.pi)
    found = swaption_price(model, expiry=10, tenor=30, strike=strike)
    assert found == pytest.approx(expected, abs=1e-7)


def test_a_swap_with_two_zeros_along_one_axis():
    flows, exposures = np.array([[1, -0.3, -0.5]]), np.array([[0, -1.0, 0.8]])
    axis = np.linspace(-10, 10, 40001)
    swap = norm.pdf(axis[:, None] + exposures) @ flows[0]
    for sign in (1, -1):
        expected = np.trapezoid((sign * swap).clip(0), axis)
        assert one_factor(flows, exposures, np.array([sign]))[0] == pytest.approx(
            expected, abs=1e-8
        )


def test_a_price_that_does_not_settle_is_refused(factor_model, monkeypatch):
    monkeypatch.setattr("numeric.pricing.engines.jamshidian._MOST_NODES", 0)
    with pytest.raises(ModelError, match="does not settle"):
        swaption_price(
            factor_model([0.0, 0.1], [0.1, 0.25], -0.5), expiry=10, tenor=30, strike=0.03
        )


def test_one_strike_without_a_volatility_does_not_fail_an_array():
    for implied, terms in ((swaption_vol, {"expiry": 1, "tenor": 5}), (cap_vol, {"maturity": 5})):
        with pytest.warns(numeric.PricingWarning, match="1 of 2") as caught:
            vols = implied(MODEL, **terms, strike=[0.04, -0.01])
        assert [warning.message.code for warning in caught] == ["no-implied-volatility"]
        assert vols[0] == pytest.approx(implied(MODEL, **terms, strike=0.04))
        assert np.isnan(vols[1])


def test_the_closed_form_for_a_stepwise_volatility_agrees_with_quadrature():
    sigma = "Piecewise((0.013, t < 1), (0, t < 3), (0.009, True))"
    terms = {"expiry": [0, 0.25, 2, 7], "tenor": 5, "t0": 0.5, "r0": 0.03}
    closed, integrated = (
        swaption_price(hull_white(alpha=alpha, sigma=sigma, curve=CURVE), **terms)
        for alpha in (-0.03, "-0.03 + 1e-20*t")
    )
    assert closed == pytest.approx(integrated, abs=1e-13)
