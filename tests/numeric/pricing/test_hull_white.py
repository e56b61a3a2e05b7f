import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from expansions import ExtendedVasicek, ModelError
from numeric import (
    InputError,
    PricingWarning,
    bond_option_price,
    bond_price,
    bond_yield,
    hull_white,
    price,
)

PARAMS = {"alpha": 0.1, "sigma": 0.01}
TERMS = np.array([0.25, 1, 2, 5, 10, 30])
RATES = np.array([0.053, 0.05, 0.043, -0.002, 0.02, 0.035])
CURVE = {"maturities": TERMS, "zero_rates": RATES}


def test_an_option_on_a_flat_curve_matches_quantlib():
    model = hull_white("vasicek", PARAMS, maturities=[1, 10], zero_rates=[0.05, 0.05])
    found = bond_option_price(model, strike=0.8, expiry=1, maturity=5)
    assert found == pytest.approx(0.02105602020920183, rel=0, abs=1e-13)


@pytest.mark.parametrize("alpha", [0.3, 0])
def test_the_drift_on_a_flat_curve(alpha):
    model = hull_white("vasicek", PARAMS | {"alpha": alpha}, maturities=2, zero_rates=0.05)
    s = np.array([0, 1, 7.0])
    variance = 1e-4 * (-np.expm1(-2 * alpha * s) / (2 * alpha) if alpha else s)
    assert model.drift(s) == pytest.approx(0.05 * alpha + variance, rel=1e-12, abs=1e-16)


@pytest.mark.parametrize(("speed", "trend"), [(0, 0), (0.4, 0.05)])
def test_another_integrator_gets_the_curve_back_from_the_drift(speed, trend):
    source = ExtendedVasicek(f"{speed} + {trend}*t", "b", f"0.01*exp({trend}*t)")
    model = hull_white(source, maturities=TERMS[:4], zero_rates=RATES[:4], t0=3)

    def equations(s, state):
        mean, variance, covariance, _ = state
        alpha, sigma = speed + trend * (3 + s), 0.01 * np.exp(trend * (3 + s))
        return [
            model.drift(s) - alpha * mean,
            sigma**2 - 2 * alpha * variance,
            variance - alpha * covariance,
            covariance - mean,
        ]

    state, start = [model.r0, 0, 0, 0], 0
    for term, rate in zip(TERMS[:4], RATES, strict=False):
        state = solve_ivp(equations, (start, term), state, "DOP853", rtol=1e-12, atol=1e-13).y[
            :, -1
        ]
        start = term
        assert np.exp(state[3]) == pytest.approx(np.exp(-rate * term), rel=0, abs=1e-11)


@settings(max_examples=10)
@given(
    alpha=st.sampled_from([0, 1e-8, -0.05, 12]) | st.floats(0, 2),
    rates=st.lists(st.floats(-0.01, 0.15).map(lambda r: round(r, 8)), min_size=6, max_size=6),
)
def test_any_curve_is_repriced(alpha, rates):
    model = hull_white("vasicek", PARAMS | {"alpha": alpha}, maturities=TERMS, zero_rates=rates)
    assert bond_price(model, maturity=TERMS) == pytest.approx(np.exp(-TERMS * rates), abs=1e-12)
    assert model.repricing_error < 1e-12


def test_the_drift_of_a_fast_model_needs_no_quadrature(monkeypatch):
    """Inside the quadrature of `repricing_error`, a second one stalls."""
    model = hull_white(alpha=2, sigma=0.01, **CURVE)
    monkeypatch.setattr("numeric.pricing.models.linear.span_moments", None)
    forward = model.curve.forward(40.0)[0]
    assert model.drift(40) == pytest.approx(2 * forward + 0.01**2 / 4, rel=1e-12)


def test_the_drift_is_continuous_and_the_last_forward_rate_is_held():
    model = hull_white("merton", {"sigma": 0.01}, **CURVE)
    assert model.drift(TERMS - 1e-9) == pytest.approx(model.drift(TERMS + 1e-9), abs=1e-8)
    with pytest.warns(PricingWarning, match="held beyond"):
        near, far = bond_price(model, maturity=[30, 40])
    assert np.log(near / far) / 10 == pytest.approx(model.table().loc[30, "forward_rate"])


def test_simulating_the_drift_gives_the_curve():
    source = ExtendedVasicek("0.2 + Heaviside(t - 0.6)", 0, 0.02)
    model = hull_white(source, **CURVE)
    found = price(model, maturity=TERMS[:2], method="monte-carlo", paths=1000, seed=1).bonds
    assert (abs(found["yield"] - RATES[:2]) < 3.5 * found["yield_std_error"]).all()
    assert found["yield_std_error"].max() < 1e-4


def test_percent_tenors_and_any_order():
    model = hull_white(
        "vasicek",
        {"alpha": 0.1, "sigma": 1},
        maturities=["5Y", "3M", "1/2"],
        zero_rates=[4, 3, 3.5],
        units="percent",
        curve_units="percent",
    )
    same = hull_white("vasicek", PARAMS, maturities=[0.25, 0.5, 5], zero_rates=[0.03, 0.035, 0.04])
    assert model.drift(3) == pytest.approx(same.drift(3), rel=1e-12)
    assert bond_yield(model, maturity=5) == pytest.approx(0.04)
    assert model.to_dict()["params"] == {"alpha": 0.1, "sigma": 1}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"zero_rates": 100 * RATES}, "curve_units"),
        ({"units": "percent"}, "curve_units"),
        ({"zero_rates": RATES[1:]}, "6 maturities but 5"),
        ({"maturities": [1, 1, 2, 3, 4, 5]}, "twice"),
        ({"maturities": [0, 1, 2, 3, 4, 5]}, "positive"),
        ({"maturities": ["1Y1Y", 2, 3, 4, 5, 6]}, "1Y1Y"),
    ],
)
def test_bad_curves(change, words):
    with pytest.raises(InputError, match=words):
        hull_white("vasicek", PARAMS, **CURVE | change)


def test_other_refusals():
    with pytest.raises(ModelError, match="Hull-White needs"):
        hull_white("cir", PARAMS, **CURVE)
    with pytest.raises(ModelError, match="must be positive"):
        hull_white(alpha=0.1, sigma=-0.01, **CURVE)
    with pytest.raises(InputError, match="either `alpha` and `sigma`"):
        hull_white("vasicek", sigma=0.01, **CURVE)
    for extra in ({"r0": 0.03}, {"market_price_of_risk": -0.1}):
        with pytest.raises(InputError, match="curve sets"):
            bond_price(hull_white("vasicek", PARAMS, **CURVE), maturity=1, **extra)


def test_numbers_and_formulas_give_the_model_of_the_released_form():
    terms = {"strike": 0.9, "expiry": 2, "maturity": 5}
    expected = bond_option_price(hull_white("vasicek", PARAMS, **CURVE), **terms)
    for typed in (PARAMS, {"alpha": "0.1 + 0*t", "sigma": "s/2", "params": {"s": 0.02}}):
        assert bond_option_price(hull_white(**typed, **CURVE), **terms) == pytest.approx(expected)


def test_an_explosive_variance_leaves_the_curve_exact():
    model = hull_white(alpha=-0.6, sigma=0.01, **CURVE)
    assert bond_yield(model, maturity=TERMS) == pytest.approx(RATES, abs=1e-14)


def test_a_later_bond_has_the_textbook_price():
    model = hull_white(**PARAMS, maturities=[30], zero_rates=[0.05])
    rates, duration = np.array([-0.01, 0.07]), -np.expm1(-0.1 * 4) / 0.1
    variance = 1e-4 * -np.expm1(-0.2 * 3) / 0.2
    expected = np.exp(-0.05 * 4 - duration * (rates - 0.05) - duration**2 * variance / 2)
    assert bond_price(model, t0=3, r0=rates, maturity=4) == pytest.approx(expected, rel=1e-13)
    drawn = price(
        model, t0=3, r0=0.07, maturity=4, method="monte-carlo", paths=200, seed=1, steps_per_year=8
    ).bonds.loc[4]
    assert abs(drawn["price"] - expected[1]) < 3.5 * drawn["std_error"] < 1e-3
    with pytest.raises(InputError, match="short rate `r0` of that day"):
        bond_price(model, t0=3, maturity=4)
