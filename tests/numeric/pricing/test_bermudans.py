import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import numeric
from expansions import ModelError
from numeric import InputError, bermudan_swaption, callable_bond, hull_white, swaption_price

BOOK = json.loads((Path(__file__).parents[2] / "reference/gaussian_on_curve.json").read_text())
CURVE = numeric.zero_curve({1: 0.03, 5: 0.035, 40: 0.04})
MODEL = hull_white(alpha=0.05, sigma=0.01, curve=CURVE)


def test_the_reference_prices(curves):
    for case in BOOK["cases"]:
        curve, params, terms = curves[case["curve"]], case["params"], case["terms"]
        if case["product"] == "bermudan":
            model = hull_white(**params, sigma=case["model"]["diffusion"], curve=curve)
            found = swaption_price(model, **terms, exercise="bermudan")
        else:
            price = numeric.cap_price if case["product"] == "cap" else swaption_price
            found = price(numeric.on_curve("g2++", params, curve=curve), **terms)
        assert found == pytest.approx(case["price"], abs=case["tolerance"] / 10)


def test_two_dates_of_g2_against_nested_europeans(curves):
    """At the first date, waiting is worth a caplet, which has Black's formula."""
    params, strike = {"a": 0.77, "sigma": 0.022, "b": 0.082, "eta": 0.0104, "rho": -0.99}, 0.047
    g2 = numeric.on_curve("g2++", params, curve=curves["rising"])
    model = g2.pricing_basis().dynamics.term_structure
    axis, times = np.linspace(-7, 7, 701), np.array([3.0, 4, 5])
    exposures = model.exposures(np.array(3.0), times)
    first, second = (np.exp(-((axis[:, None] + b) ** 2) / 2) for b in exposures.T)
    bonds = np.einsum("ik,jk,k->kij", first, second, np.exp(model.log_discount(times)))
    duration = model.log_bond_terms(4.0, np.array([5.0]))[1][0]
    deviation = np.sqrt(
        duration @ model.step(3.0, np.array([4.0])).covariance[0, :2, :2] @ duration
    )
    owed = (1 + strike) * bonds[2]
    score = np.log(bonds[1] / owed) / deviation + deviation / 2
    waiting = bonds[1] * ndtr(score) - owed * ndtr(score - deviation)
    best = np.maximum(bonds[0] - strike * bonds[1] - owed, waiting)
    expected = best.sum() * (axis[1] - axis[0]) ** 2 / (2 * np.pi)
    found = bermudan_swaption(g2, expiry=3, tenor=2, strike=strike)
    assert found.price == pytest.approx(expected, abs=1e-7)
    assert found.boundary["swap_rate"].tail(5).tolist() == pytest.approx([strike] * 5, abs=1e-8)


def test_the_boundary_is_where_exercise_is_worth_as_much_as_waiting():
    report = bermudan_swaption(MODEL, expiry=2, tenor=4, strike=0.04)
    rate, swap_rate = report.boundary.iloc[0]
    then = {"t0": 2, "r0": rate}
    bonds = numeric.bond_price(MODEL, maturity=[1, 2, 3, 4], **then)
    waiting = bermudan_swaption(MODEL, expiry=1, tenor=3, strike=0.04, **then).price
    assert (1 - bonds[-1]) / bonds.sum() == pytest.approx(swap_rate, abs=1e-8)
    assert (swap_rate - 0.04) * bonds.sum() == pytest.approx(waiting, abs=1e-6)
    assert len(json.loads(json.dumps(report.to_dict()))["boundary"]) == 4


@seed(1)
@settings(max_examples=10, deadline=None)
@given(st.floats(-0.05, 2), st.floats(0.001, 0.02), st.floats(-0.01, 0.08), st.integers(0, 5))
def test_a_bermudan_lies_between_its_best_european_and_their_sum(alpha, sigma, strike, expiry):
    model, later = hull_white(alpha=alpha, sigma=sigma, curve=CURVE), np.arange(4)
    each = swaption_price(model, expiry=expiry + later, tenor=4 - later, strike=strike)
    found = bermudan_swaption(model, expiry=expiry, tenor=4, strike=strike).price
    assert each.max() - 1e-7 <= found <= each.sum() + 1e-7


def test_a_volatility_that_stops_leaves_nothing_to_wait_for():
    model = hull_white(alpha=0.05, sigma="Piecewise((0.01, t < 1), (0, True))", curve=CURVE)
    axis, times = np.linspace(-8, 8, 20001), np.arange(1.0, 6)
    deviations = 0.01 * np.sqrt(-np.expm1(-0.1) / 0.1) * -np.expm1(-0.05 * (times - 1)) / 0.05
    bonds = CURVE.discount(times) * np.exp(-((axis[:, None] + deviations) ** 2) / 2)
    swaps = [bonds[:, k] - bonds[:, -1] - 0.038 * bonds[:, k + 1 :].sum(axis=1) for k in range(4)]
    expected = np.trapezoid(np.max(swaps, axis=0).clip(0), axis) / np.sqrt(2 * np.pi)
    found = bermudan_swaption(model, expiry=1, tenor=4, strike=0.038)
    assert found.price == pytest.approx(expected, abs=1e-6)


def test_callable_and_puttable_bonds():
    terms = {"maturity": 3.25, "coupon": [0.03, 0.05], "period": 0.5, "expiry": 1}
    times = np.arange(0.25, 3.3, 0.5)
    straight = np.array([0.015, 0.025]) * CURVE.discount(times).sum() + CURVE.discount(3.25)
    for kind, side, sign in (("call", "receiver", -1), ("put", "payer", 1)):
        swaps = {"expiry": 1.25, "tenor": 2, "strike": [0.03, 0.05], "period": 0.5, "kind": side}
        expected = straight + sign * swaption_price(MODEL, **swaps, exercise="bermudan")
        assert callable_bond(MODEL, **terms, kind=kind).price == pytest.approx(expected, abs=1e-12)
    once = callable_bond(MODEL, maturity=5, coupon=0, expiry=4, strike=0.96).table()["option"]
    call = numeric.bond_option_price(MODEL, strike=0.96, expiry=4, maturity=5)
    assert once.item() == pytest.approx(call, abs=1e-8)


def test_a_grid_that_is_too_coarse_warns(monkeypatch):
    monkeypatch.setattr("numeric.pricing.engines.convolution._MOST_NODES", 0)
    monkeypatch.setattr("numeric.pricing.engines.convolution._FINEST_START", {1: 1.0})
    with pytest.warns(numeric.PricingWarning) as caught:
        swaption_price(MODEL, expiry=5, tenor=5, exercise="bermudan")
    assert [warning.message.code for warning in caught] == ["inexact-price"]


def test_refusals(factor_model):
    swaption = {"model": MODEL, "expiry": 1, "tenor": 30, "exercise": "bermudan"}
    for change, error, words in (
        ({"exercise": "american"}, InputError, "`exercise`"),
        ({"vol": 0.2}, InputError, "European options only"),
        ({"model": CURVE}, InputError, "needs a model"),
        ({"period": 1 / 52}, InputError, "600 payments"),
        ({"expiry": [1] * 700}, InputError, "20,000"),
        ({"model": factor_model([0.1, 0.5, 1], [0.01] * 3, 0)}, ModelError, "one or two"),
        ({"model": hull_white(alpha=-0.3, sigma=0.01, curve=CURVE)}, ModelError, "too widely"),
    ):
        with pytest.raises(error, match=words):
            swaption_price(**swaption | change)
    for change, words in (({"coupon": 4}, "0.04"), ({"expiry": 4.5}, "No coupon date")):
        with pytest.raises(InputError, match=words):
            callable_bond(MODEL, **{"maturity": 5, "coupon": 0.04, "expiry": 1} | change)
