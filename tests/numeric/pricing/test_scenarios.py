import numpy as np
import pytest

import numeric
from numeric import InputError, PricingWarning, hull_white, simulate_scenarios

CURVE = numeric.zero_curve({0.5: 0.053, 2: 0.043, 5: 0.03, 30: 0.035})
VARYING = hull_white(
    alpha="0.2 - 0.05*t", sigma="Piecewise((0.03, t < 1.3), (0.015, True))", curve=CURVE
)


def assert_mean(payoffs, expected):
    error = payoffs.std() / np.sqrt(len(payoffs))
    assert abs(payoffs.mean() - expected) < 3.5 * error < 0.05 * expected


@pytest.mark.parametrize("step", [1 / 4, 3])
@pytest.mark.parametrize("factors", [1, 3])
def test_paths_reprice_the_curve_and_the_swaptions(factor_model, factors, step):
    model = VARYING if factors == 1 else factor_model([0.02, 0.4, 3], [0.02, 0.03, 0.02], -0.4)
    drawn = simulate_scenarios(model, horizon=6, step=step, paths=50_000, seed=3)
    discounts = drawn.discount_factors
    for time in (3, 6):
        assert_mean(discounts.loc[time], numeric.bond_price(model, maturity=time))
        terms = np.arange(1, 6)
        bonds = np.exp(-drawn.curves(time, terms).mul(terms, axis=0))
        swap = 1 - bonds.loc[5] - 0.035 * bonds.sum()
        for kind, sign in (("payer", 1), ("receiver", -1)):
            exact = numeric.swaption_price(model, expiry=time, tenor=5, strike=0.035, kind=kind)
            assert_mean(discounts.loc[time] * (sign * swap).clip(0), exact)
    report = drawn.table()
    assert report["z"].abs().max() < 3.5 and not drawn.warnings
    sample_error = discounts.loc[6].std() / np.sqrt(50_000)
    assert report.loc[(6, 6), "std_error"] == pytest.approx(sample_error, rel=0.03)


def test_the_discount_factor_is_that_of_the_rates_drawn():
    drawn = simulate_scenarios(VARYING, horizon=2, step=1 / 1000, paths=3, seed=1)
    integrals = np.trapezoid(drawn.rates, drawn.times, axis=0)
    assert np.exp(-integrals) == pytest.approx(drawn.discount_factors.iloc[-1], abs=5e-5)


def test_later_bonds_are_those_of_bond_price():
    drawn = simulate_scenarios(VARYING, horizon=2, paths=4, seed=1, maturities=[5])
    expected = numeric.bond_price(VARYING, t0=2, r0=drawn.rates.loc[2], maturity=5)
    assert drawn.bond_prices(5).loc[2].tolist() == pytest.approx(expected)
    assert drawn.to_frame().loc[(3, 2), "zero_rate_5"] == pytest.approx(-np.log(expected[2]) / 5)
    ahead = numeric.simulate_ahead(VARYING, horizon=2, paths=4, seed=1, measure="risk-neutral")
    assert ahead.equals(drawn.rates)


def test_warnings_and_refusals():
    with pytest.warns(PricingWarning, match="standard error of"):
        simulate_scenarios(hull_white(alpha=0, sigma=0.03, curve=CURVE), horizon=30, step=10)
    drawn = simulate_scenarios(VARYING, horizon=1, paths=2)
    with pytest.warns(PricingWarning, match="curve ends"):
        drawn.zero_rates(30)
    with pytest.raises(InputError, match="No step ends"):
        drawn.curves(0.3, [1])
    with pytest.raises(InputError, match="fewer `paths`"):
        simulate_scenarios(VARYING, horizon=10, paths=10**7)


@pytest.mark.parametrize("paths", [300, 400])
def test_a_standard_error_above_a_tenth_of_a_price_gets_a_warning(paths, recwarn):
    # With no reversion, the integral of the rate to T has the variance σ²T³/3.
    noise = np.sqrt(np.expm1(0.013**2 * 30**3 / 3) / paths)
    model = hull_white(alpha=0, sigma=0.013, curve=CURVE)
    drawn = simulate_scenarios(model, horizon=30, step=10, paths=paths, seed=0)
    expected = ["curve-not-repriced"] * int(noise > 0.1)
    assert [w.code for w in drawn.warnings] == [w.message.code for w in recwarn] == expected
    assert all(f"standard error of {noise:.2g} times" in str(w) for w in drawn.warnings)


def test_paths_that_miss_the_curve_get_a_warning():
    class Biased(np.random.Generator):
        def standard_normal(self, size):
            return super().standard_normal(size) + 0.2

    with pytest.warns(PricingWarning, match="misses its price by") as caught:
        drawn = simulate_scenarios(VARYING, horizon=2, step=2, seed=Biased(np.random.PCG64(0)))
    assert [w.message.code for w in caught] == ["curve-not-repriced"]
    discounts = drawn.discount_factors.loc[2]
    assert np.exp(-2 * 0.043) - discounts.mean() > 4.5 * discounts.sem()
