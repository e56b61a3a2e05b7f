import numpy as np
import pytest

from expansions import RatefitError
from numeric.families.forward.simulation import simulate_forward_field

SETTINGS = {"beta": 0.05, "a": [1.2, 0.7, 0.9], "rho": 0.5, "steps": 5, "longest": 4}


@pytest.mark.parametrize("risk", [None, (3, 0.5), (-2, -0.9)])
def test_discounted_bond_prices_are_martingales(risk):
    curve = np.linspace(0.02, 0.05, 10)
    paths = simulate_forward_field(curve, **SETTINGS, risk=risk, paths=40_000, seed=1)
    prices, discount = paths.bond_prices, paths.discount
    assert prices[0, 0] == pytest.approx(np.exp(-np.cumsum([0, *curve[:5]])))
    for date in range(1, 6):
        for k in range(date):
            before, after = (discount[:, j] * prices[:, j, date - j] for j in (k, k + 1))
            # No gain on average, and none from trading on what is known at step k.
            for holding in (1, np.sign(before - np.median(before))):
                gain = holding * (after - before)
                assert abs(gain.mean()) <= 4 * gain.std() / len(gain) ** 0.5 + 1e-15


def test_the_discount_factor_carries_the_shocks_beyond_the_curve():
    beta, rho, b, q = 0.05, 0.5, 2, 0.95
    paths = simulate_forward_field(
        0.03, beta=beta, a=1, rho=rho, steps=1, longest=1, risk=(b, q), paths=100_000, seed=2
    )
    maturities = np.arange(400)
    shocks = np.tril(rho ** np.abs(np.subtract.outer(maturities, maturities)))
    variance = np.sum((beta * b * q**maturities @ shocks) ** 2)
    assert np.log(paths.discount[:, 1]).var() == pytest.approx(variance, rel=0.02)


def test_a_seed_repeats_the_paths():
    first, again, other = (simulate_forward_field(0.03, **SETTINGS, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.forwards, again.forwards)
    assert not np.array_equal(first.forwards, other.forwards)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"beta": 0}, "beta must be positive"),
        ({"a": [1, 0]}, "none may be 0"),
        ({"rho": np.nan}, "rho must be a finite"),
        ({"risk": (1, 1)}, r"\|q\| < 1"),
        ({"risk": (1, 0.6), "rho": 2}, r"\|q\| < 1"),
        ({"risk": 1}, "two numbers"),
        ({"steps": 2.5}, "steps must be a whole"),
        ({"initial_curve": [0.03] * 9}, "= 10 rates"),
        ({"a": 3, "steps": 700}, "overflow"),
    ],
)
def test_bad_settings_are_named(change, words):
    with pytest.raises(RatefitError, match=words):
        simulate_forward_field(**{"initial_curve": 0.03, **SETTINGS, **change})
