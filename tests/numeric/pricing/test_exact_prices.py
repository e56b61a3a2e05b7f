import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from expansions import Diffusion, ExtendedVasicek, ModelError
from numeric import InputError, bond_option_price, bond_price, bond_yield

VASICEK = {"alpha": 0.1, "beta": 0.05, "sigma": 0.01}
CIR = {"alpha": 0.3, "beta": 0.06, "sigma": 0.1}


def near(value, tolerance=1e-13):
    return pytest.approx(value, rel=0, abs=tolerance)


def backward(speed, intercept, variance, start, end, breaks=(), slope=0):
    """A and B of exp(A - B r), from the Riccati equations. The variance is variance + slope*r."""

    def equations(t, state):
        b = state[1]
        return [intercept(t) * b - variance(t) * b**2 / 2, speed(t) * b + slope * b**2 / 2 - 1]

    state, edges = [0, 0], [end, *sorted(b for b in breaks if start < b < end)[::-1], start]
    for late, early in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        span = np.nextafter(late, early), np.nextafter(early, late)
        state = integrate.solve_ivp(equations, span, state, "DOP853", rtol=1e-13, atol=1e-15).y
        state = state[:, -1]
    return state


@pytest.mark.parametrize(
    ("r0", "alpha", "beta", "sigma", "maturity", "expected"),
    [  # In 60-digit arithmetic.
        (0.05, 0.1, 0.05, 0.01, 5, 0.7799356052658476),
        (-0.004, 0.8, 0.02, 0.015, 30, 0.568328232898599),
        (0.05, 1e-7, 0.05, 0.01, 5, 0.780424975373259),
        (0.05, 1e-8, 0.03, 0.01, 10, 0.6167242197654975),
        (0.03, -0.05, 0.04, 0.01, 7, 0.8280431705075744),
        (0.05, 0, 0.03, 0.01, 10, math.exp(-0.5 + 0.1 / 6)),
    ],
)
def test_vasicek_bonds(r0, alpha, beta, sigma, maturity, expected):
    params = {"alpha": alpha, "beta": beta, "sigma": sigma}
    found = bond_price("vasicek", params, r0=r0, maturity=maturity)
    assert type(found) is float and found == near(expected, 1e-14)


def test_vasicek_options_match_quantlib():
    terms = {"r0": 0.05, "strike": 0.8, "expiry": 1, "maturity": 5}
    assert bond_option_price("vasicek", VASICEK, **terms) == near(0.021933357907860107)
    assert bond_option_price("vasicek", VASICEK, kind="put", **terms) == near(0.0029930670142151727)


@given(
    alpha=st.sampled_from([1e-12, -1e-8, 1e-4, 300]) | st.floats(0.01, 20) | st.floats(-0.1, -0.01),
    maturity=st.floats(1e-6, 20),
    risk=st.floats(-1, 1),
)
def test_vasicek_against_mpmath(alpha, maturity, risk):
    with mp.workdps(80):
        a, term, sigma = mp.mpf(alpha), mp.mpf(maturity), mp.mpf(0.01)
        b, level = -mp.expm1(-a * term) / a, 0.05 - risk * sigma / a
        log = (level - sigma**2 / (2 * a**2)) * (b - term) - sigma**2 * b**2 / (4 * a) - b * 0.02
    terms = {"r0": 0.02, "maturity": maturity, "market_price_of_risk": risk}
    assert bond_yield("vasicek", VASICEK | {"alpha": alpha}, **terms) == near(float(-log / term))


def test_ho_lee_from_a_later_time():
    params, term = {"theta0": 0.004, "theta1": -0.0002, "sigma": 0.01}, np.array([0.5, 12])
    mean = 0.03 * term + (0.004 - 0.0002 * 7) * term**2 / 2 - 0.0002 * term**3 / 6
    found = bond_price("ho-lee", params, r0=0.03, maturity=term, t0=7)
    assert found == near(np.exp(-mean + 1e-4 * term**3 / 6))


def test_breaks_kinks_and_seasons_in_the_coefficients():
    model = ExtendedVasicek(
        alpha="Piecewise((0.8, t < 3.3), (0, t < 5.05), (-0.1, True))",
        beta="0.04 + 0.01*sin(2*pi*t) + 0.002*Abs(t - 4.4)",
        sigma="0.01*exp(0.05*t) + 0.005*Heaviside(t - 2.71)",
    )

    def speed(t):
        return 0.8 if t < 3.3 else 0 if t < 5.05 else -0.1

    def intercept(t):
        return speed(t) * (0.04 + 0.01 * math.sin(2 * math.pi * t) + 0.002 * abs(t - 4.4))

    def variance(t):
        return (0.01 * math.exp(0.05 * t) + 0.005 * (t > 2.71)) ** 2

    def bond(start, end):
        return backward(speed, intercept, variance, start, end, (2.71, 3.3, 4.4, 5.05))

    short, long = (math.exp(a - 0.02 * b) for a, b in (bond(2, 4), bond(2, 9)))
    assert bond_price(model, r0=0.02, maturity=[2, 7], t0=2) == near([short, long], 1e-12)

    def decayed(t):
        return variance(t) * math.exp(-1.6 * max(3.3 - t, 0))

    spread = bond(4, 9)[1] * integrate.quad(decayed, 2, 4, points=[2.71, 3.3])[0] ** 0.5
    forward = stats.lognorm(spread, scale=long / short * math.exp(-(spread**2) / 2))
    call = short * forward.expect(lambda p: p - 0.85, lb=0.85, ub=3, epsabs=1e-14)
    terms = {"r0": 0.02, "strike": 0.85, "expiry": 2, "maturity": 7, "t0": 2}
    assert bond_option_price(model, **terms) == near(call, 1e-12)


def test_a_level_with_an_infinite_slope():
    found = bond_yield(Diffusion("0.01*sqrt(t)", 0.01), r0=0.03, maturity=4)
    assert found == near(0.03 + 0.01 * 4 / 15 * 8 - 1e-4 * 16 / 6)


@pytest.mark.parametrize(
    ("alpha", "beta", "sigma", "risk"),
    [(0.3, 0.06, 0.1, -0.5), (1e-8, 0.05, 0.1, 0), (-0.1, -0.02, 0.05, 0), (40, 0.03, 1e-6, 0)],
)
def test_cir_bonds_solve_their_riccati_equation(alpha, beta, sigma, risk):
    speed = alpha + risk * sigma
    a, b = backward(lambda t: speed, lambda t: alpha * beta, lambda t: 0, 0, 10, slope=sigma**2)
    params = {"alpha": alpha, "beta": beta, "sigma": sigma}
    found = bond_price("cir", params, r0=[0, 0.03], maturity=10, market_price_of_risk=risk)
    assert found == near(np.exp(a - b * np.array([0, 0.03])), 1e-12)


@pytest.mark.parametrize("shift", ["0.02", "c"])
def test_shifted_cir_discounts_by_the_shift(shift):
    model = Diffusion(f"alpha*(beta - (x + {shift}))", f"sigma*sqrt(x + {shift})")
    params, terms = CIR | ({"c": 0.02} if shift == "c" else {}), {"expiry": 1, "maturity": 5}
    plain = bond_price("cir", CIR, r0=0.015, maturity=5)
    assert bond_price(model, params, r0=-0.005, maturity=5) == near(plain * math.exp(0.1))
    plain = bond_option_price("cir", CIR, r0=0.015, strike=0.9 * math.exp(-0.08), **terms)
    found = bond_option_price(model, params, r0=-0.005, strike=0.9, **terms)
    assert found > 0.005 and found == near(plain * math.exp(0.1))


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_options_solve_the_pricing_equation(model):
    params, h = CIR | ({"sigma": 0.02} if model == "vasicek" else {}), 1e-4
    rates, ahead = 0.04 + h * np.array([[-1], [0], [1]]), h * np.array([-1, 0, 1])
    v = bond_option_price(model, params, r0=rates, strike=0.8, expiry=1 + ahead, maturity=5 + ahead)
    slope, bend = (v[2, 1] - v[0, 1]) / (2 * h), (v[2, 1] - 2 * v[1, 1] + v[0, 1]) / h**2
    ageing = (v[1, 2] - v[1, 0]) / (2 * h)  # Both have a drift of 0.006, a variance of 0.0004.
    assert 0.006 * slope + 0.0002 * bend - 0.04 * v[1, 1] == near(ageing, 1e-8)


@given(
    model=st.sampled_from(["vasicek", "cir"]),
    strike=st.floats(0.3, 1.2),
    expiry=st.sampled_from([0, 5]) | st.floats(1e-3, 5),
)
def test_put_call_parity(model, strike, expiry):
    terms = {"r0": 0.03, "strike": strike, "expiry": expiry, "maturity": 5}
    call, put = (bond_option_price(model, CIR, kind=kind, **terms) for kind in ("call", "put"))
    short, long = bond_price(model, CIR, r0=0.03, maturity=[expiry, 5])
    assert min(call, put) >= 0 and call - put == near(long - strike * short)


def test_arguments_broadcast_in_the_order_given():
    def call(**terms):
        return bond_option_price("vasicek", VASICEK, r0=0.05, expiry=1, **terms)

    each = [[call(strike=k, maturity=m) for m in (7, 2, 7)] for k in (0.9, 0.7)]
    assert call(strike=[[0.9], [0.7]], maturity=[7, 2, 7]) == near(np.array(each))
    assert bond_price("vasicek", VASICEK, r0=0.05, maturity=0) == 1
    assert bond_yield("vasicek", VASICEK, r0=0.05, maturity=0) == 0.05


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"r0": None}, "Give today's rate"),
        ({"r0": math.nan}, "finite"),
        ({"maturity": -1}, "from 0"),
        ({"maturity": "soon"}, "numeric"),
        ({"expiry": 6}, "must expire"),
        ({"strike": 80}, "pays 1"),
        ({"kind": "cal"}, '"call" or "put"'),
        ({"strike": [0.7, 0.8], "maturity": [3, 4, 5]}, "broadcast"),
        ({"units": "bp"}, '"decimal" or "percent"'),
    ],
)
def test_bad_terms(change, words):
    terms = {"r0": 0.05, "strike": 0.8, "expiry": 1, "maturity": 5} | change
    with pytest.raises(InputError, match=words):
        bond_option_price("vasicek", VASICEK, **terms)


@pytest.mark.parametrize(
    ("model", "params", "words"),
    [
        ("cir", CIR | {"beta": -0.01}, "positive drift"),
        ("vasicek", VASICEK | {"alpha": -2}, "overflows"),
        (ExtendedVasicek(1, 0.05, "0.01 - 0.001*t"), {}, "negative volatility 10 years"),
        (ExtendedVasicek(1, "0.01/(t - 3.3)**2", 0.01), {}, "unbounded"),
        (ExtendedVasicek(1, "0.01*sqrt(3 - t)", 0.01), {}, "no value"),
    ],
)
def test_no_number_where_there_is_no_price(model, params, words):
    with pytest.raises(ModelError, match=words):
        bond_price(model, params, r0=0.03, maturity=30)


def test_cir_with_no_drift_is_the_limit_of_a_slow_one():
    still, slow = CIR | {"alpha": 0}, CIR | {"alpha": 1e-9}
    root = math.sqrt(2) * CIR["sigma"]
    duration = 2 / root * math.tanh(root * 9 / 2)
    assert bond_price("cir", still, r0=0.02, maturity=9) == near(math.exp(-0.02 * duration))
    for kind in ("call", "put"):
        terms = {"r0": 0.02, "kind": kind, "strike": 0.9, "expiry": 2, "maturity": 9}
        wanted = bond_option_price("cir", slow, **terms)
        assert bond_option_price("cir", still, **terms) == near(wanted, 1e-8)
