import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import numeric
from numeric import DataError, InputError, zero_curve

HISTORY = """Date,"1 Mo","4 Mo","1 Yr","2 Yr","10 Yr"
10/13/2023,5.6,5.5,5.4,5.0,4.7
10/10/2023,5.5,,5.3,4.9,4.6
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
        return tmp_path / "curve.csv"

    return save


def par_yield(curve, years):
    bonds = curve.discount(np.arange(1, 2 * years + 1) / 2)
    return 200 * (1 - bonds[-1]) / bonds.sum()


def test_a_dated_row_of_par_yields_prices_its_bonds_at_par(saved):
    given = {"source": saved(HISTORY), "quotes": "par", "units": "percent"}
    latest, earlier = zero_curve(**given), zero_curve(**given, date="2023-10-10")
    assert [par_yield(latest, n) for n in (1, 2, 10)] == pytest.approx([5.4, 5.0, 4.7])
    assert par_yield(earlier, 10) == pytest.approx(4.6) and "2023-10-13" in latest.source
    assert earlier.discount(1 / 12) == pytest.approx(1 / (1 + 0.055 / 12))
    with pytest.raises(DataError, match="nearest is that of 2023-10-13"):
        zero_curve(**given, date="2023-10-12")
    with pytest.raises(InputError, match="State what"):
        zero_curve(given["source"], units="percent")


def test_the_file_of_the_treasury(published_file):
    path = published_file("ustreasury_par_yield_2023.csv")
    curve = zero_curve(path, quotes="par", units="percent", date="2023-10-06")
    assert [par_yield(curve, n) for n in (2, 20, 30)] == pytest.approx([5.08, 5.13, 4.95])


def test_a_curve_is_read_as_a_spreadsheet_saves_it(saved):
    path = saved("Laufzeit;Zins\n0,25;−0,1%\n18M;3,125%\n10Y;3,5 %\n")
    curve = zero_curve(path, units="percent")
    assert curve.maturities.tolist() == [0.25, 1.5, 10]
    assert curve.zero_rates == pytest.approx([-0.001, 0.03125, 0.035])
    with pytest.raises(DataError, match="have % signs"):
        zero_curve(path, units="decimal")
    with pytest.raises(DataError, match="some have none"):
        zero_curve(saved("1,3%\n2,0.04\n"), units="percent")


@pytest.mark.parametrize(
    "factors", [[0.97, 0.94, 0.7], [1.005, 1.008, 0.98], [97, 94, 70], [0.7, 0.52, 0.08]]
)
@pytest.mark.parametrize("units", ["decimal", "percent"])
def test_discount_factors_are_never_read_as_rates(saved, factors, units):
    path = saved("".join(f"{t},{f}\n" for t, f in zip([1, 2, 10], factors, strict=True)))
    with pytest.raises(InputError, match="look like discount factors"):
        zero_curve(path, units=units)
    with pytest.raises(InputError, match="look like discount factors"):
        numeric.hull_white(
            alpha=0, sigma=0.01, maturities=[1, 2, 10], zero_rates=factors, curve_units="decimal"
        )


def test_discount_factors_and_rates_that_resemble_them(saved):
    path = saved("years,discount factor\n0,1\n1,0.97\n5,0.82\n")
    assert zero_curve(path, quotes="discount").discount([1, 5]) == pytest.approx([0.97, 0.82])
    with pytest.raises(InputError, match="names discount factors"):
        zero_curve(path, quotes="zero", units="percent")
    with pytest.raises(InputError, match="cannot be a discount factor"):
        zero_curve({1: 0.03, 5: 0.04}, quotes="discount")
    with pytest.warns(numeric.PricingWarning, match="read as rates in percent"):
        low = zero_curve({1: 0.97, 5: 0.82}, quotes="zero", units="percent")
    assert low.zero_rates == pytest.approx([0.0097, 0.0082])
    assert not zero_curve({"3M": 0.6, 1: 0.8, 10: 1.1}, units="percent").warnings


def bond_price(curve, years, coupon, frequency):
    """The price of a bond whose coupons count back from maturity, the first for a part period."""
    dates = np.arange(years, 1e-9, -1 / frequency)[::-1]
    return coupon * np.diff(dates, prepend=0) @ curve.discount(dates) + curve.discount(years)


@given(
    days=st.lists(st.integers(1, 11000), min_size=1, max_size=8, unique=True),
    months=st.lists(st.integers(1, 360), max_size=5, unique=True),
    level=st.floats(-0.01, 0.1).map(lambda rate: round(rate, 8)),
    slope=st.floats(-0.01, 0.01).map(lambda rate: round(rate, 8)),
    frequency=st.sampled_from([1, 2, 4, 12]),
)
def test_every_par_yield_reprices(days, months, level, slope, frequency):
    terms = np.unique([*(np.array(days) / 365.25), *(np.array(months) / 12)])
    quotes = dict(zip(terms, level + slope * -np.expm1(-terms / 3), strict=True))
    curve = zero_curve(quotes, quotes="par", frequency=frequency)
    prices = [bond_price(curve, *quote, frequency) for quote in quotes.items()]
    assert prices == pytest.approx([1] * len(quotes), abs=1e-8)


def test_par_yields_between_the_coupon_dates():
    bills = zero_curve({"4W": 5.3, "13W": 5.2, "26W": 5.1, "52W": 4}, quotes="par", units="percent")
    assert bills.zero_rates[-1] == pytest.approx(0.0395, abs=1e-4)
    odd = zero_curve({"3M": 3, "6M": 3.2, "9M": 3.8, "1Y": 3.5}, quotes="par", units="percent")
    assert odd.discount(0.75) == pytest.approx((1 - 0.0095 / 1.0075) / 1.019)


@pytest.mark.parametrize(
    ("options", "price"),
    [
        ({"quotes": "par", "frequency": 1}, 1.04**-3),
        ({"quotes": "par", "frequency": 4}, 1.01**-12),
        ({"compounding": "annual"}, 1.04**-3),
        ({"compounding": "semiannual"}, 1.02**-6),
        ({"compounding": "simple"}, 1 / 1.12),
    ],
)
def test_coupons_and_compounding(saved, ratefit, options, price):
    assert zero_curve({1: 0.04, 3: 0.04}, **options).discount(3) == pytest.approx(price)
    path = saved("t,r\n1,4\n3,4\n")
    flags = [f"--{name}={value}" for name, value in (options | {"units": "percent"}).items()]
    shown = ratefit("curve", path, *flags, "--json").json["curve"][-1]
    assert shown["discount_factor"] == pytest.approx(price)
    words = ["price", "--alpha=0", "--sigma=0.01", "--maturity=3", f"--curve={path}"]
    assert f"{price:.6f}" in ratefit(*words, *(f"--curve-{flag[2:]}" for flag in flags)).out
