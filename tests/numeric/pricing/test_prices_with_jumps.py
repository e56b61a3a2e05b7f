"""Prices with jumps, against the Riccati equations of affine models."""

import numpy as np
import pytest
from scipy import integrate, stats

import numeric
from expansions import Diffusion, ExtendedVasicek, ModelError
from numeric.errors import InputError

VASICEK = {"alpha": 0.5, "beta": 0.04, "sigma": 0.01}
SIZES = {"eta": 0.01, "delta": 0.012}
DAS = VASICEK | SIZES | {"lam": 3}


def duration(years):
    return (1 - np.exp(-0.5 * years)) / 0.5


def log_transform(b):
    return -0.01 * b + (0.012 * b) ** 2 / 2


def das_bond(maturity, r0=0.03):
    jumps = integrate.quad(lambda s: 3 * np.expm1(log_transform(duration(s))), 0, maturity)[0]
    return numeric.bond_price("vasicek", VASICEK, r0=r0, maturity=maturity) * np.exp(jumps)


def assert_close(table, exact):
    assert (abs(table["price"] - exact) < 3.5 * table["std_error"]).all()


def test_bonds_of_vasicek_with_normal_jumps_also_in_percent():
    how = {"maturity": [0.5, 3], "paths": 4000, "steps_per_year": 12, "seed": 1}
    prices = numeric.price("das", DAS, r0=0.03, **how)
    assert_close(prices.bonds, [das_bond(0.5), das_bond(3)])
    assert "Jump risk carries no premium" in prices.summary()
    percent = DAS | {name: 100 * DAS[name] for name in ("beta", "sigma", *SIZES)}
    again = numeric.price("das", percent, r0=3, units="percent", **how)
    np.testing.assert_allclose(again.bonds, prices.bonds, rtol=1e-8)


@pytest.mark.parametrize("date", [10.1, 10.3, 10.3 + 1e-12])
def test_set_jumps_count_once_and_only_ahead(date):
    """The bond of 0.3 years ends a step on the date, up to rounding."""
    model = ExtendedVasicek(
        "alpha", "beta", "sigma", jump_size="normal(eta, delta)", jump_times=[9, 10, date, 12]
    )
    how = {"r0": 0.03, "t0": 10, "maturity": [0.3, 1], "paths": 4000, "steps_per_year": 4}
    prices = numeric.price(model, VASICEK | SIZES, seed=1, **how)
    plain = numeric.bond_price("vasicek", VASICEK, r0=0.03, maturity=1)
    assert_close(prices.bonds.loc[[1]], plain * np.exp(log_transform(duration(11 - date))))
    assert "holds 1 of the set times" in " ".join(prices.notes())


def test_an_option_that_expires_on_a_set_jump_sees_it():
    model = ExtendedVasicek(0.5, 0.04, 1e-4, jump_size="normal(0, 0.012)", jump_times=[10.3])
    bonds = numeric.price(model, {}, r0=0.04, t0=10, maturity=0.3, paths=100, seed=0).bonds
    terms = {"expiry": 0.3, "maturity": 1.3, "strike": np.exp(-0.04)}
    prices = numeric.price(model, {}, r0=0.04, t0=10, paths=4000, seed=1, **terms)
    spread = 0.012 * duration(1)
    black = np.exp(spread**2 / 2) * stats.norm.cdf(spread) - 0.5
    assert_close(prices.options, bonds["price"].item() * np.exp(-0.04) * black)


@pytest.mark.filterwarnings("ignore:Halving the number of steps")
def test_jumps_that_raise_their_own_rate():
    model = Diffusion(
        "5*(0.008 - x)", "0.05*sqrt(x)", jump_rate="1500*x", jump_size="exponential(0.003)"
    )

    def slopes(_, y):
        b = y[0]
        return [1 - 5 * b - (0.05 * b) ** 2 / 2 - 1500 * (1 / (1 + 0.003 * b) - 1), -0.04 * b]

    b, a = integrate.solve_ivp(slopes, (0, 2), [0, 0], rtol=1e-9, atol=1e-12).y[:, -1]
    prices = numeric.price(model, {}, r0=0.03, maturity=2, paths=4000, steps_per_year=40, seed=1)
    assert_close(prices.bonds, np.exp(a - 0.03 * b))
    solved = numeric.bond_price(model, r0=0.03, maturity=2)
    assert solved == pytest.approx(np.exp(a - 0.03 * b), abs=1e-6)
    default = numeric.price(model, {}, r0=0.03, maturity=0.01, paths=100, seed=1)
    assert "190 steps a year" in default.facts()["Method"]


@pytest.mark.parametrize(
    ("rate", "size", "words"),
    [
        ("1 - t", "exponential(0.01)", "rate of jumps is negative"),
        ("1e9", "exponential(1e-9)", "more than 20 jumps"),
        ("5*t", "normal(0, 0.03)", "below its floor"),
    ],
)
def test_unsound_jumps_are_refused(rate, size, words):
    model = Diffusion("0.04 - x", "0.05*sqrt(x)", jump_rate=rate, jump_size=size)
    with pytest.raises(ModelError, match=words):
        numeric.price(model, {}, r0=0.03, maturity=2, paths=100, steps_per_year=12, seed=0)


def test_sizes_in_percent_are_noticed():
    with pytest.raises(InputError, match="volatility of the jumps"):
        numeric.price("das", DAS | {"delta": 1.2}, r0=0.03)


def test_hull_white_refuses_jumps():
    with pytest.raises(ModelError, match="`on_curve` takes"):
        numeric.hull_white("das", DAS, maturities=[10], zero_rates=[0.05])


def test_the_pricing_equation_takes_jumps_that_come_at_a_rate():
    prices = numeric.price("das", DAS, r0=0.03, maturity=[0.5, 3])
    assert prices.method == "pde"
    assert prices.bonds["price"].tolist() == pytest.approx([das_bond(0.5), das_bond(3)], abs=1e-6)


def test_set_jumps_have_only_monte_carlo_prices():
    model = ExtendedVasicek(0.5, 0.04, 0.01, jump_size="normal(0, 0.012)", jump_times=[0.3])
    with pytest.raises(ModelError, match="only if they come at a rate"):
        numeric.cap_price(model, r0=0.03, maturity=2)
    assert numeric.price(model, r0=0.03, maturity=0.5, seed=1).method == "monte-carlo"
