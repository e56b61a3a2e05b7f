"""Lists and grids of option quotes, in the layouts that people use."""

import io

import numpy as np
import pandas as pd
import pytest

import numeric
from numeric.errors import RatefitError

pytestmark = pytest.mark.usefixtures("quiet")

CURVE = numeric.zero_curve({1: 0.03, 5: 0.035, 40: 0.04})
#: Every file in SAME holds these expiries, tenors and normal volatilities.
QUOTES = [[0.5, 1, 101], [0.5, 5, 92], [2, 1, 99], [2, 5, 90]]


def calibrated(text, **options):
    options = {"quote": "normal", "vol_units": "bp", "fixed": {"alpha": 0.03}} | options
    return numeric.calibrate(io.StringIO(text), curve=CURVE, **options)


def rows_of(result, *columns):
    table = result.quotes.assign(vol=1e4 * result.quotes["vol"]).reset_index()
    return np.array(sorted(table[list(columns)].to_numpy().tolist()))


def listed(headings, row):
    return "\n".join([headings, *(row.format(*quote, i=i) for i, quote in enumerate(QUOTES))])


SAME = {
    "expiries last": ("5Y,1Y,Expiry\n92,101,6M\n90,99,2Y\n", {}),
    "a gap first": ("9Y,5Y,1Y,\n,92,101,6M\n,90,99,2Y\n", {}),
    "no corner": ("1Y,5Y,9Y\n6M,101,92\n2Y,99,90,-\n", {}),
    "row numbers": (",Expiry,1Y,5Y\n0,6M,101,92\n1,2Y,99,90\n", {}),
    "extra columns": ("ccy,Expiry,1Y,5Y,mean,note\nEUR,6M,101,92,96,a\nEUR,2Y,99,90,95,\n", {}),
    "headed vol": ("expiry,vol_1y,vol_5y\n0.5,101,92\n2,99,90\n", {}),
    "bare tenors": ("expiry/tenor,1,5\n0.5,101,92\n2,99,90\n", {}),
    "months": ("Expiry (months),12,60\n6,101,92\n24,99,90\n", {"maturity_units": "months"}),
    "German": ("Titel\n;1J;5J\n6M;101,0;92\n2J;99;90\nQuelle: erfunden\n", {}),
    "pairs without units": ("name,vol\n0.5x1,101\n0.5x5,92\n2x1,99\n2x5,90\n", {}),
    "a mark": ("x,1Y,5Y,9Y\n6M,101,92,tbd\n2Y,99,90,tbd\n", {"missing": "tbd"}),
    "other names": (listed("id,Option Term,Swap Length,Implied Vol", "{i},{},{},{}"), {}),
    "no word for vol": (listed("expry,tail,mid", "{},{},{}"), {}),
    "two formulas": (listed("expiry,tenor,lognormal vol,normal vol", "{},{},30,{}"), {}),
    "pairs": (listed("swaption,vol", "{}Yx{}Y,{}"), {}),
    "joined pairs": ("name,vol\n6M1Y,101\n6M5Y,92\n2Y1Y,99\n2Y5Y,90\n", {}),
    "dates beside": (listed("expiry date,expiry,tenor,vol", "2031-01-2{i},{},{},{}"), {}),
    "named": (listed("a,b,bid,ask", "{},{},1,{}"), {"column": ["ask", "expiry=a", "tenor=b"]}),
    "a shift left out": (listed("expiry,tenor,vol,shift", "{},{},{},2"), {"column": "vol"}),
}


@pytest.mark.parametrize("name", SAME)
def test_each_layout_gives_the_same_quotes(name):
    result = calibrated(SAME[name][0], **SAME[name][1])
    assert rows_of(result, "expiry", "tenor", "vol") == pytest.approx(np.array(QUOTES))
    assert not result.warnings


@pytest.mark.parametrize(
    "text",
    [
        "cap,3%,4.5%\n2Y,90,91\n5Y,92,\n",
        "id,Maturity,premium,norm_vol,K\na,2,1,90,3\nb,2,1,91,4.5\nc,5,1,92,3\n",
    ],
)
def test_caps_by_strike(text):
    found = rows_of(calibrated(text, strike_units="percent"), "maturity", "strike", "vol")
    assert found == pytest.approx(np.array([[2, 0.03, 90], [2, 0.045, 91], [5, 0.03, 92]]))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("expiry,2.00,3.00\n1Y,97,92\n", {}, "look like strikes"),
        ("expiry,2%,3%\n1Y,97,92\n", {}, "look like strikes"),
        ("expiry,-50,0,50\n1Y,97,92,95\n", {}, "look like strikes"),
        ("expiry,0.02,0.035\n1Y,97,92\n", {}, "look like strikes"),
        ("expiry,ATM,2,3\n1Y,90,97,92\n", {}, "look like strikes"),
        ("expiry/strike,2,3\n1Y,97,92\n", {}, "look like strikes"),
        (",Strike,\nexpiry,2,3\n1Y,97,92\n", {}, "look like strikes"),
        ("expiry,2,3\n1Y,97,92\n", {"strike_units": "percent"}, "look like strikes"),
        ("expiry,tenor,2,3\n1Y,5Y,97,92\n", {}, "are strikes"),
        ("strike,1Y,2Y\n3,97,92\n", {}, "corner"),
        ("maturity,1Y,2Y\n3,97,92\n", {}, "corner"),
        ("expiry,shift,1Y,2Y\n3,2,97,92\n", {}, "'shift'"),
        ("expiry,1Y,2Y\n3,inf,92\n4,90,91\n", {}, "infinite"),
        ("cap,2,3\n2Y,97,92\n", {}, "`strike_units`"),
        ("x,1Y,2Y\n1Y,97,92\n1Y,4,4\n", {}, "two rows"),
        ("x,1Y,12M\n1Y,97,92\n", {}, "two columns"),
        ("expiry,tenor,black vol\n1,5,90\n", {}, 'quote="black"'),
        ("expiry,tenor,model,vol\n1,5,Black,90\n", {}, 'quote="black"'),
        ("maturity,caplet vol\n2,90\n", {}, "flat"),
        ("expiry,tenor,bid vol,ask vol\n1,5,90,91\n", {}, 'column="bid vol"'),
        ("expiry,maturity,vol\n1,5,90\n", {}, "tenor=NAME"),
        ("expiry,tenor,price\n1,5,0.02\n", {}, 'quote="price"'),
        ("expiry,tenor,moneyness,vol\n1,5,1.1,90\n", {}, "moneyness"),
        ("expiry,tenor,strike spread,vol\n1,5,1,90\n", {}, "strike spread"),
        ("ccy,expiry,tenor,vol\nA,1,5,90\nB,1,5,70\n", {}, "differ in 'ccy'"),
        ("type,expiry,tenor,vol\ncap,1,5,90\npayer,2,5,70\n", {}, "says 'cap'"),
        ("expiry,tenor,vol\n1,5,90\n", {"column": "side=vol"}, "not 'side'"),
        ("expiry,tenor,vol\n1,5,90\n", {"price_units": "bp"}, "`price_units`"),
        ("expiry,tenor,price\n1,5,2\n", {"quote": "price", "vol_units": None}, "far too high"),
        (
            "expiry,tenor,strike,price\n1,5,1,0.01\n",
            {"quote": "price", "vol_units": None, "strike_units": "percent"},
            "intrinsic",
        ),
    ],
)
def test_doubtful_quotes_are_refused_with_the_cause(text, options, words):
    with pytest.raises(RatefitError, match=words):
        calibrated(text, **options)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (",1,2\n1,92,92\n2,92,92\n", "columns-taken-as-tenors"),
        ("expiry,tenor,level,vol\n1,5,3.5,90\n", "columns-left-out"),
        ("expiry,1Y,2Y,3Z\n1Y,92,92,92\n", "columns-left-out"),
    ],
)
def test_each_warning(text, code):
    assert [warning.code for warning in calibrated(text).warnings] == [code]


def test_a_quote_of_nines_is_not_missing():
    assert rows_of(calibrated("maturity,vol\n2,99.99\n"), "vol") == pytest.approx(
        np.array([[99.99]])
    )


def test_a_grid_may_give_each_row_a_strike():
    result = calibrated("expiry,strike,1Y\n1Y,3,90\n1Y,4,91\n", strike_units="percent")
    assert rows_of(result, "strike", "vol") == pytest.approx(np.array([[0.03, 90], [0.04, 91]]))


def test_the_prices_of_a_model_give_it_back(tmp_path, ratefit):
    model = numeric.hull_white(alpha=0.07, sigma=0.009, curve=CURVE)
    terms = {"expiry": [1, 2, 5], "tenor": [10, 2, 5], "strike": [0.03, 0.045, 0.05]}
    payer, receiver = (
        numeric.swaption_price(model, **terms, kind=k) for k in ("payer", "receiver")
    )
    mixed = {"price": [payer[0], receiver[1], payer[2] + receiver[2]]}
    caps = {"maturity": [2, 10], "price": numeric.cap_price(model, maturity=[2, 10])}
    for quotes in (
        terms | {"price": payer},
        terms | mixed | {"side": ["Payer", "Receiver", "Straddle"]},
        caps,
    ):
        result = numeric.calibrate(quotes, quote="price", curve=CURVE)
        assert result.params.tolist() == pytest.approx([0.07, 0.009], rel=1e-6)
    pd.DataFrame(caps).eval("price = 1e4 * price").to_csv(tmp_path / "caps.csv")
    words = "--quote price --price-units bp --zero-rate 1=0.03,5=0.035,40=0.04 --save"
    ratefit("calibrate", tmp_path / "caps.csv", *words.split(), tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    assert numeric.cap_price(loaded, maturity=[2, 10]) == pytest.approx(caps["price"])
