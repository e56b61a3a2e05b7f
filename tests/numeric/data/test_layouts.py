"""Made-up files in the shapes that publishers and spreadsheets give them."""

import io

import pytest

from numeric.data import read_panel
from numeric.errors import DataError

DATES = ["2021-03-12", "2021-03-15", "2021-03-16"]
VALUES = [1.5, -0.25, 2.0]


def table(row, head="", foot="", dates=DATES, values=("1.5", "-0.25", "2")):
    rows = (
        row.format(d=d, v=v, i=i) for i, (d, v) in enumerate(zip(dates, values, strict=True), 1)
    )
    return head + "\n".join(rows) + "\n" + foot


COMMAS = ("1,5", "-0,25", "2")
WORDS = ["12 Mar 2021", "15 Mar 2021", "16 Mar 2021"]
SHAPES = {
    "no header": (table("{d},{v}"), None),
    "tabs": (table("{d}\t{v}", "when\trate\n"), None),
    "bars": (table("| {d} | {v} |", "| date | rate |\n|---|---|\n"), "rate"),
    "semicolons": (table("{d};{v}", "sep=;\nDatum;Zins\n", values=COMMAS), None),
    "quoted decimal commas": (table('{d},"{v}"', "Date,Taux\n", values=COMMAS), None),
    "spaces": (table("  {d}   {v}  9", "# date  a  b\n"), "a"),
    "spaces in headings": (table("{d}  7.5  {v}", "Title of it\nDate   3 Mo   6 Mo\n"), "6mo"),
    "spaces in dates": (table("{d} {v}", "Date Bank rate\n", dates=WORDS), "bank rate"),
    "R row names": (table('"{i}" {d} {v}', '"when" "r"\n'), "r"),
    "R dates as row names": (table("{d},7.5,{v}", "a,b\n"), "b"),
    "pandas index": (table("{i},{d},{v}", ",date,rate\n"), None),
    "dates last": (table("{v},{d}", "rate,date\n"), None),
    "blank rows and columns": (table(",{d},,{v},\n,,,,", ",,,,\n,Date,,Rate,\n\n"), None),
    "title with a date": (table("{d},{v}", "Rates\n2021-04-01\n\nDate,Rate\n"), None),
    "footer": (table("{d},{v}", "Date,Rate\n", "Source: us\n\n2021-04-01 printed,x\n"), None),
    "comments": (table("{d},{v}\n# checked", "# by us, today\nDate,Rate\n"), None),
    "page headers": (table("Date,Rate\n{d},{v}"), None),
    "flags": (table("{d},{v},p,", "Date,Rate,Status,Note\n"), None),
    "download date": (table("2021-04-01,{d},{v}", "Fetched,Date,Rate\n"), None),
    "second date column": (table("{d},{d} 09:00,{v}", "Date,Published,Rate\n"), None),
    "maturities as headings": (table("{d},7,{v}", "Date,0.25,0.5\n"), "0.5"),
    "maturities below a title": (table("{d},7,{v}", ",Maturity,\nyears:,0.5,1.5\n"), "1.5"),
    "metadata between headings": (
        table(
            "{d},9,{v}",
            "F1 MONEY MARKET\nTitle,Target,Overnight\nUnits,Per cent,Per cent\n\n\n"
            "Publication date,17-Mar-2021,17-Mar-2021\nSeries ID,XT1,XO2\n",
        ),
        "overnight",
    ),
    "ticker rows": (table("{d},{v},0", "Price,Close,Volume\nTicker,^X,^X\nDate,,\n"), "close"),
    "code inside a heading": (table("{d},1,{v}", "Date,Mean (A.B1),Mean (A.B12)\n"), "a.b12"),
    "key of codes": (table("{d},1,{v}", "id,label\nV1,Bills\nV2,Bonds\n\ndate,V1,V2\n"), "bonds"),
    "one heading twice": (table("{d},1,{v}", "Date,Rate,Rate\n"), "column 3"),
    "heading on two lines": (table("{d},1,{v}", 'Date,a,"Bank\nrate"\n'), "bank rate"),
    "SDMX": (
        table("B,K.1,{d},{v},3,0", "FREQ,KEY,TIME_PERIOD,OBS_VALUE,DECIMALS,UNIT_MULT\n"),
        None,
    ),
    "long": (table("{d};AA;9\n{d};BB;{v}", "Cube;x\n\nDate;D0;Value\n"), "bb"),
    "long, by label": (
        table("A,Aland,{d},9\nB,Borduria,{d},{v}", "AREA,Area,TIME_PERIOD,OBS_VALUE\n"),
        "Borduria",
    ),
    "long and wide": (
        table("{d},XR,9,80\n{d},YR,{v},70", "Effective Date,Type,Rate (%),Volume\n"),
        "YR / rate",
    ),
    "long, by maturity": (table("{d},1,9.5\n{d},10,{v}", "date,maturity,yield\n"), "10"),
    "year, month, day": (table("2021,3,{d},{v}", "Year,Month,Day,r\n", dates=[12, 15, 16]), None),
    "dates across": (
        "Country,2021-03-12,2021-03-15,2021-03-16,2021-03-17\nA,9,9,9,9\nB,1.5,-0.25,2,\n",
        "B",
    ),
    "one series of a long table": (table("{d};Key rate;{v}", "Period;Name;Value\n"), "key rate"),
    "doubled tabs": (table("{d}\t{v}\t9", "date\t\ta\tb\n"), "a"),
    "metadata with numbers": (table("{d},{v}", "Series,Yield\nMaturity,0.25\n"), None),
    "old Mac line ends": (table("{d},{v}", "Date,Rate\n").replace("\n", "\r"), None),
    "lines quoted whole": (table('"{d},{v}"', '"Date,Rate"\n'), "rate"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shape(read, shape):
    series = read(*SHAPES[shape])
    assert series.values.tolist() == VALUES
    assert series.dates.strftime("%Y-%m-%d").tolist() == DATES
    assert not series.warnings


HEAD = "Date,Rate\n"
GOOD = table("{d},{v}", HEAD)
REFUSED = {
    "bad first date": (table("{d},{v}", HEAD + "2021-03-1x,4.5\n"), "row 2"),
    "word for first date": (table("{d},{v}", HEAD + "soon,4.5\n"), "row 2"),
    "no first date": (table("{d},{v}", HEAD + ",4.5\n"), "row 2"),
    "bad first date, no header": (table("{d},{v}", "2021-03-1x,4.5\n"), "row 1"),
    "bad first date, whole value": (table("{d},{v}", HEAD + "2021,4\n"), "row 2"),
    "no such day": (GOOD + "2021-04-31,3\n", "'2021-04-31' at row 5"),
    "today": (GOOD + "today,3\n2021-04-01,3\n", "'today' at row 5"),
    "no last date": (GOOD + ",3\n", "no date at row 5"),
    "cut-off last row": (GOOD + "2021-03-", "row 5"),
    "other separator": (GOOD + "2021-03-17;3\n", "row 5"),
    "bad value": (GOOD + "2021-03-17,3.o\n", "'3.o' at row 5"),
    "bad first value": (table("{d},{v}", HEAD + "2021-03-11,abc\n"), "'abc' at row 2"),
    "underscore": (GOOD + "2021-03-17,1_0\n", "row 5"),
    "infinite": (GOOD + "2021-03-17,inf\n", "infinite at row 5"),
    "two values": (GOOD + "2021-03-15,7\n", "2021-03-15 has two .* row 3 and 7 at row 5"),
    "split decimals": (table("{d},{v}", HEAD, values=COMMAS), "more cells than headings at row 2"),
    "one split decimal": (GOOD + "2021-03-17,3,5\n", "more cells than headings at row 5"),
    "second table": (GOOD + "\nDate,Other\n2021-04-01,7\n", "row 6"),
    "open quote": (GOOD + '2021-03-17,"3\n', "row 5 is never closed"),
    "rows within quotes": (
        'd,r,note\n2021-03-12,1,"a\n2021-03-15,2,\n2021-03-16,3,b"\n2021-03-17,4,\n',
        "quotation mark in row 2",
    ),
    "several columns": (table("{d},{v},1", "Date,a,b\n"), "`column`: 'a', 'b'"),
    "several series": (table("{d},A,{v}\n{d},B,1", "Date,k,v\n"), "`column`: 'A', 'B'"),
    "blank among spaces": ("d a b\n2021-03-12 1 2\n2021-03-15   3\n", "too few cells at row 3"),
    "no dates": ("r\n1.5\n2.5\n", "`dt`"),
    "header only": (HEAD, "No rows of numbers"),
    "empty": (" \n", "is empty"),
    "web page": ("<!DOCTYPE html><p>1,2", "HTML"),
    "gzip": (b"\x1f\x8b\x08\x00", "unpack"),
    "broken workbook": (b"PK\x03\x04 and so on", "workbook"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_fault_is_named(read, fault):
    text, message = REFUSED[fault]
    with pytest.raises(DataError, match=message):
        read(text)


def test_column_is_never_picked_among_several(read):
    text = table("{d},{v},1,2", "Date,1 Mo,1.5 Mo,1 Yr\n")
    with pytest.raises(DataError, match="several columns: '1 Mo', '1 Yr'"):
        read(text, "1")
    with pytest.raises(DataError, match=r"no column '5 Mo'.*'1.5 Mo'"):
        read(text, "5 Mo")


def test_tables_side_by_side_keep_their_own_dates(read):
    text = "d1,a,d2,b\n2021-03-12,1,2020-01-02,4\n2021-03-15,2,2020-01-03,5\n2021-03-16,3,,\n"
    assert read(text, "a").label(0) == "2021-03-12"
    with pytest.raises(DataError, match="`time_column="):
        read(text, "b")
    assert read(text, "b", time_column="d2").label(-1) == "2020-01-03"


def test_what_is_left_out_or_moved_is_said(read):
    assert "row 5 ('Average')" in str(read(GOOD + "Average,1.08\n").warnings[0])
    assert "row 5 has 2021-03-11" in str(read(GOOD + "2021-03-11,3\n").warnings[0])
    again = read(GOOD + "2021-03-16,2.0\nThe end\n")
    assert again.values.tolist() == VALUES
    assert again.to_dict()["notes"] == [
        "Text is left out at row 6.",
        "Values given again for the same date are used once (1).",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "1.5\nNA\n-0.25\n2\n",
        "Title\nrate\n1.5\n\n-0.25\n2\nSource: us\n",
        "rate\n1,5\n.\n-0,25\n2\n",
        ",0\n0,1.5\n1,\n2,-0.25\n3,2\n",
        "rownames,r\n1,1.5\n2,NA\n3,-0.25\n4,2\n",
    ],
)
def test_without_dates_a_missing_value_keeps_its_place(read, text):
    series = read(text, dt="1/4")
    assert (series.values.tolist(), series.times.tolist()) == (VALUES, [0, 0.5, 0.75])
    assert series.dates is None


@pytest.mark.parametrize("text", ["r\n1.5x\n2\n3\n", "r\n1\nabc\n3\n", "r\n1\n2\n3.x\n"])
def test_without_dates_a_bad_cell_is_still_an_error(read, text):
    with pytest.raises(DataError, match=r"row \d"):
        read(text, dt=1)


def test_numeric_times_start_at_zero_unless_an_origin_is_given(read):
    text = "t,r\n1990.5,1.5\n1990.75,-0.25\n1992,2\n"
    assert read(text, time_column="t").times.tolist() == [0, 0.25, 1.5]
    assert read(text, time_column="t", origin="1990", end=1991).times.tolist() == [0.5, 0.75]


@pytest.mark.parametrize(
    "text",
    [
        "Country,1990,1991,1992,1993\nA,1.5,-0.25,2,\n",
        "geo\t1993 \t1992 \t1991 \t1990 \nA\t: \t2 p\t-0.25 \t1.5 e\n",
        "year,quarter,r\n1990,Q1,1.5\n1991,Q1,-0.25\n1992,Q1,2\n",
        "Year,Month,r\n1990,Jan,1.5\n1991,January,-0.25\n1992,jan,2\n",
    ],
)
def test_years(read, text):
    series = read(text)
    assert (series.values.tolist(), series.times.tolist()) == (VALUES, [0, 1, 2])


def test_unreadable_dates_are_not_passed_over_when_dt_is_given(read):
    assert "`date_format`" in str(read("Date,r\n20-Feb,1\n20-Jan,2\n", dt=1).warnings[0])


def test_panel_keeps_the_rows_that_are_complete():
    wide = "date,a,b\n2021-01,1,4\n2021-02,2,\n2021-03,3,6\n"
    long = "k,date,v\na,2021-01,1\na,2021-02,2\na,2021-03,3\nb,2021-01,4\nb,2021-03,6\n"
    for text in (wide, long):
        panel = read_panel(io.StringIO(text), ["B", "a"])
        assert (panel.columns, panel.values.tolist()) == (("b", "a"), [[4, 1], [6, 3]])
        assert (panel.times.tolist(), panel.to_dict()["n_missing"]) == ([0, 2 / 12], 1)
        assert not panel.warnings


MONTHS = [(2019, 8), (2019, 9), (2019, 10), (2019, 11), (2019, 12), (2020, 1)]


@pytest.mark.parametrize(
    ("head", "spell"),
    [
        ("Date", lambda year, month: f"{year}.{month:02}"),
        ("Date", lambda year, month: f"{year + month / 100:g}"),
        ("Monat", lambda year, month: f"{month:02}.{year}"),
        ("Jahr;Monat", lambda year, month: f"{year};{month}"),
        ("Année;Mois", lambda year, month: f"{year};{month}"),
    ],
)
def test_months_written_as_numbers_are_dates(read, head, spell):
    rows = "".join(f"{spell(*month)};{i}.5\n" for i, month in enumerate(MONTHS))
    series = read(f"{head};rate\n{rows}")
    assert [(date.year, date.month) for date in series.dates] == MONTHS


@pytest.mark.parametrize(
    ("times", "doubted"),
    [
        ("191230 191330 200102", True),
        ("737821 737822 737823", True),
        ("2019.2 2019.3 2020.1", True),
        ("2019.5 2019.75 2020", False),
        ("2019.8 2019.9 2020.1", False),
        ("0 1 3", False),
    ],
)
def test_times_that_look_like_dates_are_doubted(read, times, doubted):
    series = read(table("{d},{v}", "t,rate\n", dates=times.split()), time_column="t")
    assert any("look like dates" in str(warning) for warning in series.warnings) == doubted


@pytest.mark.parametrize(
    "mark", ["-999.999", "-99.9999", "9999.999", "-999.989990234375", "#N/A N/A"]
)
def test_longer_marks_are_missing(read, mark):
    series = read(table("{d},{v}", "date,rate\n", values=("1.5", mark, "2")))
    assert list(series.values) == [1.5, 2] and series.to_dict()["n_missing"] == 1


def test_named_zones_keep_steps_true_across_a_change_of_clocks(read):
    times = ["2021-03-14 00:00 EST", "2021-03-14 01:00 EST", "2021-03-14 03:00 EDT"]
    series = read(table("{d},{v}", "time,rate\n", dates=times))
    assert series.times * 365.25 * 24 == pytest.approx([0, 1, 2])
