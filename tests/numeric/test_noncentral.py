import mpmath as mp
import numpy as np
import pytest

import numeric
from numeric import noncentral


def by_inversion(value, dimension, noncentrality):
    """The probability above `value`, from the characteristic function (Gil-Pelaez)."""
    with mp.workdps(35):
        deviation = mp.sqrt(2 * dimension + 4 * noncentrality)

        def integrand(u):
            s = 1j * u / deviation
            exponent = noncentrality * s / (1 - 2 * s) - dimension * mp.log(1 - 2 * s) / 2
            return mp.im(mp.exp(exponent - s * value)) / u

        above = 0.5 + mp.quad(integrand, [0, 3, 6, 12], method="gauss-legendre") / mp.pi
        return float(1 - above), float(above)


@pytest.mark.parametrize("law", [(3, 9.9e6), (3, 1e7), (1e7, 0), (8e10, 1.2e11), (0, 1e15)])
@pytest.mark.parametrize("score", [-7, 0, 1.5])
def test_large_laws_agree_with_mpmath(law, score):
    deviation = np.sqrt(2 * law[0] + 4 * law[1])
    value = np.round(sum(law) + score * deviation)
    below, above = by_inversion(value, *law)
    assert noncentral.cdf(value, *law) == pytest.approx(below, abs=2e-11)
    assert noncentral.cdf(value, *law) == pytest.approx(below, rel=1e-8, abs=0)
    assert noncentral.sf(value, *law) == pytest.approx(above, abs=2e-11)
    assert noncentral.ppf(below, *law) == pytest.approx(value, abs=1e-8 * deviation)


def test_small_and_large_laws_mix_and_the_ends_hold():
    assert noncentral.cdf([2, 0, np.inf], 2, [0, 1e12, 1e12]) == pytest.approx([1 - 1 / np.e, 0, 1])
    assert noncentral.ppf([0, 1], 2, 1e12).tolist() == [0, np.inf]
    assert noncentral.cdf(1e-9, 0, 2) == pytest.approx(1 / np.e)  # The mass at zero.


@pytest.mark.parametrize("sigma", [1e-5, 1e-6, 1e-8])
def test_a_cir_put_at_the_money_is_proportional_to_a_tiny_volatility(sigma):
    params = {"alpha": 0.5, "beta": 0.04, "sigma": sigma}
    terms = {"kind": "put", "strike": 0.8521437889663656, "expiry": 1, "maturity": 5}
    price = numeric.bond_option_price("cir", params, r0=0.04, **terms)
    assert price == pytest.approx(0.0898 * sigma, rel=1e-3)
