"""Curve files in the layouts that publishers use. All the figures are made up."""

import io
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import numeric
from numeric.data.files.table import Hints
from numeric.data.maturities import length_in
from numeric.data.quotes import QuoteChoice, read_quotes
from numeric.errors import RatefitError

pytestmark = pytest.mark.usefixtures("quiet")

DAY = 1 / 365.25
#: Every file in SAME holds these zero rates in percent.
TERMS, RATES = [0.5, 2, 10], [3.1, 3.4, 3.7]
EIOPA = (
    ",Main menu,North,South\n,,NO_31_12_SWP,SO_31_12_GVT\n,Coupon_freq,1,0\n,LLP,20,10\n"
    ",Convergence,40,50\n,UFR,3.45,3.45\n,alpha,0.12,0.1\n,CRA,10,10\n,VA,,\n"
    ",1,0.021,0.03\n,2,0.022,0.031\n,3,0.024,0.032\n,4,0.025,0.033\n"
)


def curve(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return numeric.zero_curve(io.BytesIO(data), **{"quotes": "zero", "units": "percent"} | options)


def codes(found):
    return [warning.code for warning in found.warnings]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


SAME = {
    "no headings": ("6M,3.1\n2Y,3.4\n10Y,3.7\n", {}),
    "notes and gaps": ("term,rate,note\n1M,,no trade\n6M,3.1,ok\n1,n/a,\n2,3.4,ok\n10,3.7,\n", {}),
    "title, footer": (
        "3 month swap history\n\nt,rate\n0.5,3.1\n\n2,3.4\n10,3.7\nSource: a 30 day mean\n",
        {},
    ),
    "a title in months": ("Curve in 6 months\nmaturity,r\n0.5,3.1\n2,3.4\n10,3.7\n", {}),
    "today's rate": ("years,rate\n0,3\n0.5,3.1\n2,3.4\n10,3.7\n", {}),
    "German months": ("Monate;Zins\n6;3,1\n24;3,4\n120;3,7\n", {}),
    "Polish months": ("Stopa;Miesiące\n3,1;6\n3,4;24\n3,7;120\n", {}),
    "a unit below": ("Maturity,Rate\n(months),(%)\n6,3.1\n24,3.4\n120,3.7\n", {}),
    "a unit beside": ("Term,Unit,Rate\n6,MO,3.1\n2,YR,3.4\n10,YR,3.7\n", {}),
    "a stated unit": ("x,y\n6,3.1\n24,3.4\n120,3.7\n", {"maturity_units": "months"}),
    "fractions": ("1/2,3.1\n2,3.4\n10,3.7\n", {}),
    "three decimals": ("t\tr\n6M\t3,100\n2\t3,400\n10\t3,700\n", {}),
    "spaces": ("tenor  zero\n6M  3.1\n2Y  3.4\n10Y  3.7\n", {}),
    "row numbers": (",x,y\n0,0.5,3.1\n1,2,3.4\n2,10,3.7\n", {}),
    "an index's name": ("index,x,y\nEUR 6M,0.5,3.1\nEUR 6M,2,3.4\nEUR 6M,10,3.7\n", {}),
    "volumes": ("tenor,volume,yield\n6M,10,3.1\n2Y,20,3.4\n10Y,15,3.7\n", {}),
    "three kinds": ("t,DF,zero,forward\n0.5,0.98,3.1,3\n2,0.93,3.4,4\n10,0.7,3.7,4\n", {}),
    "exact years": ("tenor,years,zero\n26W,0.5,3.1\n2Y,2,3.4\n10Y,10,3.7\n", {}),
    "bid and ask": ("tenor,bid,ask\n6M,3,3.1\n2Y,3,3.4\n10Y,3,3.7\n", {"column": "ask"}),
    "stacked": (
        "ccy,tenor,rate\nA,6M,1\nA,2Y,1\nA,10Y,1\nB,6M,3.1\nB,2Y,3.4\nB,10Y,3.7\n",
        {"column": "B"},
    ),
    "side by side": (
        "term,A,,term,B\n1Y,1,,6M,3.1\n3Y,1,,2Y,3.4\n5Y,1,,10Y,3.7\n",
        {"column": "B", "time_column": "column 4"},
    ),
    "values first": ("rate,maturity\n,0.25\n3.1,0.5\n3.4,2\n3.7,10\n", {}),
    "a unit in the title": ("Maturities in months\nt,r\n6,3.1\n24,3.4\n120,3.7\n", {}),
    "quarters": ("quarter,r\n2,3.1\n8,3.4\n40,3.7\n", {}),
    "tickers": ("id,tenor,mid\nE006M,6M,3.1\nE024M,2Y,3.4\nSA10,10Y,3.7\n", {}),
    "start dates": (
        "start,tenor,r\n2020-01-15,6M,3.1\n2020-01-17,2Y,3.4\n2020-01-17,10Y,3.7\n",
        {},
    ),
    "stacked, with end dates": (
        "ccy,tenor,date,r\n"
        + "".join(
            f"{ccy},{term},{2020 + int(term)}-07-15,{rate + (ccy == 'A')}\n"
            for ccy in "AB"
            for term, rate in zip(TERMS, RATES, strict=True)
        ),
        {"column": "B"},
    ),
    "the word maturity": ("d,6m maturity,2y maturity,10y maturity\n2020-01-15,3.1,3.4,3.7\n", {}),
    "one row": ("6M,2Y,10Y\n3.1,3.4,3.7\n", {}),
    "two rows": ("maturity,0.5,2,10\nrate,3.1,3.4,3.7\n", {}),
    "a row a country": (",6M,2Y,10Y\nA,1,1,1\nB,3.1,3.4,3.7\n", {"column": "B"}),
    "dates across": ("tenor,2020-01-14,2020-01-15\n6M,1,3.1\n2Y,1,3.4\n10Y,1,3.7\n", {}),
    "bare years": ("Date,0.5,2.0,10.0\n2020-01-14,1,1,1\n2020-01-15,3.1,3.4,3.7\n", {}),
    "under months": (
        "Spot curve,,,\nmonths:,6,24,120\n,,,\n2020-01-14,1,1,1\n2020-01-15,3.1,3.4,3.7\n",
        {},
    ),
    "below a label": (",Maturity (months),,\nDate,6,24,120\n2020-01-15,3.1,3.4,3.7\n", {}),
    "coded months": (
        "Month,r6,r24,r120\n202001,1,1,1\n202002,3.1,3.4,3.7\n",
        {"maturity_units": "months"},
    ),
    "a text column": ("Date,6M,2Y,10Y,source,spread\n2020-01-15,3.1,3.4,3.7,x,0.3\n", {}),
    "hundredths": ("Date, ZC050YR, ZC200YR, ZC1000YR,\n2020-01-15, 3.1, 3.4, 3.7,\n", {}),
    "Japanese": (
        "国債金利,,,(単位 : %)\n基準日,6ヶ月,2年,10年\nR1.5.7,3.1,3.4,3.7\n".encode("cp932"),
        {},
    ),
    "above codes": (
        ",Swap,Bond,Bond,Bond\n,2 year,6 month,2 year,10 year\nId,S,A,B,C\n"
        "2020-01-15,1,3.1,3.4,3.7\n",
        {"columns": "Bond"},
    ),
    "a key to codes": (
        "id,label\nV1,6-month\nV2,2-year\nV3,10-year\n\nOBSERVATIONS\ndate,V1,V2,V3\n"
        "2020-01-15,3.1,3.4,3.7\n",
        {},
    ),
    "with flags": (
        ";K.A;K.A_FLAGS;K.B;K.C\n;RLZ 0,5 Jahr(e);;RLZ 2,0 Jahr(e);RLZ 10,0 Jahr(e)\n"
        "2020-01-14;.;Kein Wert;.;.\n2020-01-15;3,1;;3,4;3,7\n",
        {},
    ),
    "a pattern": ("d,a_6m,a_2y,a_10y,b_2y\n2020-01-15,3.1,3.4,3.7,1\n", {"columns": "A_*"}),
    "a family by kind": ("d,fwd 2y,spot 6m,spot 2y,spot 10y\n2020-01-15,1,3.1,3.4,3.7\n", {}),
    "a mark of nines": ("d,6m,1y,2y,10y\n2020-01-15,3.1,-999,3.4,3.7\n", {}),
    "long": (
        "d,D0,v\n2020-01-14,6M,1\n2020-01-14,2J,1\n2020-01-14,10J,1\n"
        "2020-01-15,6M,3.1\n2020-01-15,2J,3.4\n2020-01-15,10J,3.7\n",
        {},
    ),
    "long, in months": (
        "d,v,months\n20200114,3.1,6\n20200114,3.4,24\n20200114,3.7,120\n"
        "20200115,1,3\n20200115,1,24\n20200115,1,120\n",
        {"date": "2020-01-14"},
    ),
    "long, SDMX": (
        "KEY,TYPE,TIME_PERIOD,OBS_VALUE,DECIMALS\n"
        + "".join(
            f"YC.{kind}_{term},{kind}_{term},2020-01-{day},{rate * (kind == 'SR') + 15 - day},6\n"
            for kind in ("IF", "SR")
            for term, rate in zip(["6M", "2Y", "10Y"], RATES, strict=True)
            for day in (14, 15)
        ),
        {},
    ),
    "long, by country": (
        "date,country,maturity,yield\n"
        + "".join(
            f"2020-01-{day},{land},{term},{rate + (land == 'B') + 15 - day}\n"
            for day in (14, 15)
            for land in "AB"
            for term, rate in zip(TERMS, RATES, strict=True)
        ),
        {"column": "A"},
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_each_layout_gives_the_same_curve(name):
    found = curve(SAME[name][0], **SAME[name][1])
    assert found.maturities == pytest.approx(TERMS) and 100 * found.zero_rates == pytest.approx(
        RATES
    )
    assert not found.warnings


@pytest.mark.parametrize(
    ("text", "years"),
    [
        *{"BC_1_5MONTH": 1 / 8, "ZC025YR": 0.25, "y0_25y": 0.25, "z1p5y": 1.5}.items(),
        *{"1J": 1, "10年国債": 10, "3개월": 0.25, "5A": 5, "2 года": 2, "6 kuukautta": 0.5}.items(),
        *{"1,825 days": 1825 * DAY, "1,5 Jahre": 1.5, "O/N": DAY, "SR_1Y6M": 1.5}.items(),
        *dict.fromkeys(["5y5y", "1 to 3 years", "swap_2_5y", "025Y", "2020年", "BETA0"]).items(),
    ],
)
def test_the_length_that_a_label_names(text, years):
    assert (length_in(text) or [None])[0] == (years and pytest.approx(years))


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ('days,rate\n30,3.0\n365,3.1\n"1,825",3.2\n', np.array([30, 365, 1825]) * DAY),
        ("Tage;Zins\n30;3,0\n365;3,1\n1.825;3,2\n", np.array([30, 365, 1825]) * DAY),
        ("7J,3.0\n3M,3.1\n2A,3.2\n", [7 * DAY, 0.25, 2]),
    ],
)
def test_maturities_in_days(text, terms):
    assert curve(text).maturities == pytest.approx(terms)


def test_maturities_may_be_dates():
    years = np.array([366, 1827]) * DAY
    factors = curve(
        "Dates,DFs\n2020-01-15,1\n2021-01-15,0.97\n2025-01-15,0.8\n", quotes="discount", units=None
    )
    assert factors.discount(years) == pytest.approx([0.97, 0.8])
    rates = "maturity,zero\n2021-01-15,3\n2025-01-15,4\n"
    assert curve(rates, date="2020-01-15").maturities == pytest.approx(years)
    both = "as of,end,zero\n2020-01-15,2021-01-15,3\n2020-01-15,2025-01-15,4\n"
    assert curve(both).maturities == pytest.approx(years)


def test_a_table_of_countries_with_annual_compounding():
    found = curve(EIOPA, units="decimal", column="North", compounding="annual")
    assert found.discount([1, 4]) == pytest.approx([1 / 1.021, 1.025**-4]) and not found.warnings


def test_a_long_table_sorted_by_series():
    days = np.datetime64("2020-01-01") + np.arange(520)
    rates = {"IF_1Y": 9, "IF_2Y": 9, "SR_1Y": 3, "SR_2Y": 4}
    rows = "".join(f"{key},{day},{rate}\n" for key, rate in rates.items() for day in days)
    assert curve("key,date,value\n" + rows).zero_rates.tolist() == [0.03, 0.04]


def test_a_named_column_that_is_empty_is_not_replaced_by_a_similar_one():
    found = curve("d,1Y,2Y,5Y,5Y real\n2020-01-15,3,3,,1\n", columns=["1Y", "2Y", "5Y"])
    assert found.maturities.tolist() == [1, 2]


def test_sheets():
    rows = [["tenor", "rate"], ["6M", 3.1], ["2Y", 3.4]]
    notes = [["Made up"], ["Version", 2], ["Rows", 3]]
    assert curve(workbook(notes=notes, data=rows)).maturities.tolist() == [0.5, 2]
    both = workbook(spot=rows, forward=[*rows, ["5Y", 4]])
    assert curve(both, sheet="spot").maturities.tolist() == [0.5, 2]
    assert codes(curve(both, sheet=2)) == ["title-names-other-quotes"]
    with pytest.raises(RatefitError, match="`sheet`"):
        curve(both)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("d,1Y par yield,2Y par yield\n2020-01-15,3,3\n", {}, 'quotes="par"'),
        ("d,DGS1,DGS2\n2020-01-15,3,3\n", {}, 'quotes="par"'),
        ("d,SVENY01,SVENY02\n2020-01-15,3,3\n", {"quotes": "par"}, 'quotes="zero"'),
        (
            "d,4 WEEKS BANK DISCOUNT,8 WEEKS BANK DISCOUNT\n2020-01-15,3,3\n",
            {"quotes": "par"},
            "bank discount rates",
        ),
        ("t,forward\n1,3\n2,3\n", {}, "forward rates"),
        ("d,1,2,5\n2020-01-15,3,3,3\n", {}, "`maturity_units`"),
        ("Month,3,6,12\n2020-01,3,3,3\n", {}, "`maturity_units`"),
        ("d,y025y,y100y,y200y\n2020-01-15,3,3,3\n", {}, "ambiguous"),
        ("30J,3\n90J,3\n180J,3\n", {}, "years or for days"),
        ("1J,3\n7J,3\n1M,3\n3M,3\n", {}, "years or for days"),
        ("d,a_1y,a_2y,b_1y,b_2y\n2020-01-15,3,3,3,3\n", {}, "'a_\\*', 'b_\\*'"),
        ("t,bid,ask\n1,3,3\n2,3,3\n", {}, "`column`: 'bid', 'ask'"),
        ("t,bid,ask\n1,3,3\n2,3,3\n", {"column": "mid"}, "no column 'mid'"),
        ("term,A,,term,B\n1Y,1,,6M,3\n3Y,1,,2Y,3\n", {"column": "B"}, "`time_column"),
        ("t,r\nsoon,3\n1Y,3\n2Y,3\n", {}, "'soon' in row 2"),
        ("soon,3.5\n1Y,3\n2Y,3\n", {}, "'soon' in row 1"),
        ("t,r\n1Y,3\nsoon,3\n2Y,3\n", {}, "'soon' in row 3"),
        ("t,r\n1Y,3\n2Y,3\nsoon,3\n", {}, "'soon' in row 4"),
        ("t,r\n1Y,3\n2Y,x\n3Y,3\n", {}, "'x' at row 3"),
        ("t,r\n1Y,about 3\n2Y,3\n3Y,3\n", {}, "'about 3' at row 2"),
        ("t,r\n,3.5\n2,3\n3,3\n", {}, "'' in row 2"),
        ("years,months,r\n1,0,3\n2,6,3\n", {}, "different maturities"),
        ("business days,r\n21,3\n252,3\n", {}, "business days"),
        ("kind,t,r\npar,1,3\npar,2,3\n", {}, 'quotes="par"'),
        ("t,r\n1Y,3,1\n2Y,3,4\n", {}, "more cells than headings"),
        ("t,r\n1Y,3\n12M,4\n", {}, "given twice"),
        ("months,r\n1,3\n2,3\n", {"maturity_units": "days"}, "counts months"),
        ("t,r\n1,3\n2,3\n", {"maturity_units": "hours"}, "`maturity_units` must be"),
        ("t,r\n1,3\n2,3\n", {"date": "2020"}, "no dates"),
        ("d,r\n2021-01-15,3\n2025-01-15,4\n", {}, "today's date"),
        ("d,r\n2021-01-15,3\n2025-01-15,4\n", {"date": "2022-01-15"}, "today's date"),
        ("d,r\n2021-01-15,3\n2025-01-15,4\n", {"date": "2020"}, "one day"),
        ("d,1Y,2Y\n2020-01-15,3,3\n2020-01-15,3,4\n", {}, "different curves"),
        ("d,1Y,2Y\n2020-01-15,3%,3%\n", {"units": "decimal"}, "% signs"),
        ("t,r\n1,3\n2,3\n", {"frequency": 1}, "`compounding`"),
        ("t,r\n1,3\n2,3\n", {"quotes": "par", "compounding": "annual"}, "`frequency`"),
        ("t,r\n1,3\n2,3\n", {"quotes": "par", "frequency": 5}, "1, 2, 4 or 12"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(text, options, words):
    with pytest.raises(RatefitError, match=words):
        curve(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("d,x_0,x_3m,x_1y\n2020-01-15,3,3,3\n", {}, "columns-left-out"),
        ("d,1y,2y,5y breakeven\n2020-01-15,3,3,2\n", {}, "mixed-columns"),
        ("Laufzeit,r\n1,3\n3,3\n6,3\n12,3\n", {}, "maturities-taken-as-years"),
        ("t,r\n7,3\n30,3\n91,3\n", {}, "maturities-taken-as-years"),
        ("t,swap rate\n1,3\n2,3\n", {"quotes": "par"}, "frequency-not-stated"),
        (EIOPA, {"units": "decimal", "column": "South"}, "compounding-not-stated"),
        ("Forward curve\nt,r\n1,3\n2,3\n", {}, "title-names-other-quotes"),
        ("t,r\n1,3\n2,3\nmean,3\n", {}, "numbers-left-out"),
        (
            "d,r\n" + "".join(f"2020-0{month}-15,3\n" for month in range(2, 7)),
            {"date": "2020-01-15"},
            "dates-taken-as-maturities",
        ),
    ],
)
def test_each_warning(text, options, code):
    assert codes(curve(text, **options)) == [code]


@given(
    months=st.lists(st.integers(1, 600), min_size=2, max_size=6, unique=True).map(sorted),
    label=st.sampled_from(["{}M", "{} Mo", "{} Monate", "y_{}m"]),
    marks=st.sampled_from([",.", ";,", "\t.", "|."]),
    layout=st.sampled_from(["down", "across", "long"]),
    title=st.sampled_from(["", "Made-up curve\n", "Made-up curve\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_curve_reads_the_same_however_it_is_saved(months, label, marks, layout, title, encoding):
    rates = np.round(np.log(months) - 0.55, 2)
    labels = pd.Index([label.format(count) for count in months], name="tenor")
    table = pd.DataFrame({"2020-01-14": rates + 1, "2020-01-15": rates}, labels)
    shaped = {"down": table.iloc[:, 1].rename("r"), "across": table.T, "long": table.T.stack()}
    text = title + shaped[layout].to_csv(sep=marks[0], decimal=marks[1], float_format="%.2f")
    found = curve(text.encode(encoding))
    assert 12 * found.maturities == pytest.approx(months)
    assert 100 * found.zero_rates == pytest.approx(rates)


CELLS = "|1|2|0.5|-3|3M|1Y|5Y|1x5|n/a|ATM|4%|2020-01-15|2021-01-15|x|tenor|expiry|vol|date|cap"


@settings(max_examples=100)
@given(st.lists(st.lists(st.sampled_from(CELLS.split("|")), min_size=1, max_size=4), max_size=5))
def test_any_table_is_read_or_refused_in_words(rows):
    text = "\n".join(map(",".join, rows))
    with suppress(RatefitError):
        found = curve(text)
        assert np.isfinite(found.zero_rates).all() and found.maturities.min() > 0
    with suppress(RatefitError):
        quotes = read_quotes(io.StringIO(text), Hints(), QuoteChoice("normal", {}, None, True))
        assert {len(quotes.values)} == set(map(len, [*quotes.lengths.values(), quotes.strikes]))


def history(headings, level=4.0):
    """A file of flat curves, whose level moves from month to month."""
    levels = level + np.sin(np.arange(12) ** 2) / 5
    dates = pd.date_range("2020-01-01", periods=12, freq="MS", name="date")
    return io.StringIO(pd.DataFrame(dict.fromkeys(headings, levels), dates).to_csv()), levels / 100


@pytest.mark.parametrize(
    ("headings", "options"),
    [
        (["1Y", "2Y", "spread"], {"compounding": "annual"}),
        (["1Y", "2Y"], {"quotes": "par", "frequency": 1}),
        (["a_1y", "a_2y", "b_1y"], {"columns": "a_*", "compounding": "annual"}),
    ],
)
def test_a_panel_takes_the_options_of_a_curve(headings, options, tmp_path):
    file, levels = history(headings)
    fit = numeric.fit_yields(file, percent=True, fixed={"h": 0.001}, **options)
    fit.save(tmp_path / "fit.json")
    loaded = numeric.load_fit(tmp_path / "fit.json")
    assert loaded.yields.to_numpy() == pytest.approx(np.outer(np.log1p(levels), [1, 1]))
    assert ("yearly coupons" if "quotes" in options else "annual compounding") in loaded.summary()


def test_a_panel_of_bills_and_its_headings():
    file, levels = history(["3M par", "9M par"])
    panel = numeric.read_panel(file, percent=True)
    assert "heading-names-other-quotes" in codes(numeric.forward_panel(panel))
    forwards = numeric.forward_panel(panel, quotes="par", frequency=4).initial_curve
    assert forwards == pytest.approx(np.full(3, np.log1p(levels[0] / 4)))
    fit = numeric.fit_yields(panel, quotes="par", frequency=4, fixed={"h": 0.001})
    assert fit.yields[0.75].to_numpy() == pytest.approx(4 * np.log1p(levels / 4))


def test_the_families_of_gurkaynak_sack_and_wright_agree(published_file):
    path = published_file("gsw_feds200628_head.csv")
    zero = numeric.zero_curve(path, quotes="zero", units="percent", columns="SVENY*")
    par = numeric.zero_curve(path, quotes="par", units="percent")
    assert zero.maturities.tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert par.discount(zero.maturities) == pytest.approx(zero.discount(zero.maturities), abs=1e-4)


def test_the_codes_of_one_publisher_are_one_family():
    for names in ("RIFLGFCM06_N.B,RIFLGFCY01_N.B", "DGS6MO,DGS1"):
        found = curve(f"d,{names}\n2020-01-15,4,4\n", quotes="par")
        assert found.discount(1) == pytest.approx(1.02**-2) and not found.warnings
