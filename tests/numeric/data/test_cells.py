"""Dates and numbers in their many spellings."""

import pandas as pd
import pytest

from numeric.errors import DataError, InputError


def column(cells, separator="\t", heading="date"):
    return f"{heading}{separator}r\n" + "".join(
        f"{c}{separator}{i}.5\n" for i, c in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("13/01/2020|01/02/2020", "2020-01-13|2020-02-01"),
        ("1/2/2020|1/13/2020", "2020-01-02|2020-01-13"),
        ("31.12.99|03.01.00", "1999-12-31|2000-01-03"),
        ("12/29/62|1/2/95|1/3/21", "1962-12-29|1995-01-02|2021-01-03"),
        ("20-01-30|20-01-31|20-02-03", "2020-01-30|2020-01-31|2020-02-03"),
        ("02 Jan 58|3-JAN-1958|06Jan1958", "1958-01-02|1958-01-03|1958-01-06"),
        ("Monday, March 2nd, 2020|Mar 3, 2020", "2020-03-02|2020-03-03"),
        ("2. März 2020|3 août 2020|4 de dic. de 2020", "2020-03-02|2020-08-03|2020-12-04"),
        ("2020年3月2日|2020/3/3", "2020-03-02|2020-03-03"),
        ("2020-03|2020M04|05/2020|Jun-20|2020 Jul", "2020-03|2020-04|2020-05|2020-06|2020-07"),
        ("2020Q1|2020-Q2|Q3 2020|4Q20", "2020-01|2020-04|2020-07|2020-10"),
        ("1959:1|1959:2|1959:3|1959:4|1960:1", "1959-01|1959-04|1959-07|1959-10|1960-01"),
        ("2020-W01|2020-W02", "2019-12-30|2020-01-06"),
        ("1999|2000", "1999-01|2000-01"),
        ("199912|200001", "1999-12|2000-01"),
        ("19991231|20000103", "1999-12-31|2000-01-03"),
        ("43831|43832.5", "2020-01-01|2020-01-02 12:00"),
        ("1577836800|1577923200", "2020-01-01|2020-01-02"),
        ("1/13/2020 12:00 AM|1/13/2020 1:30 PM", "2020-01-13|2020-01-13 13:30"),
        ("2020-03-06 00:00:00-05:00|2020-03-09 00:00:00-04:00", "2020-03-06|2020-03-09"),
        ("2020-11-01T01:30-04:00|2020-11-01T01:30-05:00", "2020-11-01 05:30|2020-11-01 06:30"),
        ("1694-10-01|2020-01-02T00:00:00.000Z", "1694-10-01|2020-01-02"),
    ],
)
def test_dates(read, cells, expected):
    dates = read(column(cells.split("|"))).dates
    assert dates.tolist() == [pd.Timestamp(text) for text in expected.split("|")]


def test_day_and_month_that_no_row_settles(read):
    text = column(["01/02/2020", "01/03/2020", "01/06/2020"])
    with pytest.raises(DataError, match='"%d/%m/%Y"` or `date_format="%m/%d/%Y"'):
        read(text)
    assert read(text, date_format="%d/%m/%Y").label(-1) == "2020-06-01"
    assert read(text, date_format="%m/%d/%Y").label(-1) == "2020-01-06"


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("step", ["MS", "QS"])
def test_first_of_the_month_for_over_a_year_settles_it(read, spelling, step):
    dates = pd.date_range("1960-01-01", "1961-04-01", freq=step)
    assert read(column(dates.strftime(spelling))).dates.tolist() == dates.tolist()


def test_day_and_month_in_both_orders(read):
    with pytest.raises(DataError, match="'01/15/2020' at row 4"):
        read(column(["13/01/2020", "14/01/2020", "01/15/2020"]))


def test_given_formats(read):
    assert read(column(["1959.10", "1959.11"]), date_format="%Y.%m").label(0) == "1959-10-01"
    assert read(column(["620102", "620103"]), date_format="%y%m%d").label(0) == "1962-01-02"
    assert read(column(["367", "368"]), date_format="excel").label(0) == "1901-01-01"
    with pytest.raises(InputError, match="no year"):
        read(column(["2020-01-02"]), date_format="DD/MM/YYYY")
    with pytest.raises(DataError, match="`date_format`"):
        read(column(["2020-01-02", "2020-01-03"]), date_format="%d/%m/%Y")


def test_date_and_time_in_two_columns(read):
    text = "Date,Time,r\n2020-01-02,09:30,1\n2020-01-02,10:30,2\n"
    assert read(text).times[1] == pytest.approx(1 / 24 / 365.25)


def values(cells, separator="\t"):
    rows = (f"{2000 + i}-01-01{separator}{cell}\n" for i, cell in enumerate(cells.split("|")))
    return f"date{separator}r\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        ("4.5%|−0.25 %|0", "\t", [4.5, -0.25, 0]),
        ("+1e-3| .5 |(2.5)|３．５", "\t", [0.001, 0.5, -2.5, 3.5]),
        ("1,234.5|987.25|1,000", "\t", [1234.5, 987.25, 1000]),
        ("1.234,5|987,25|1.000", ";", [1234.5, 987.25, 1000]),
        ("1 234,5|1\xa0235,5", ";", [1234.5, 1235.5]),
        ("1'234.5|1’235.5", ";", [1234.5, 1235.5]),
        ("3,242|3,233|3", ";", [3.242, 3.233, 3]),
        ("3.242|3.233", ";", [3.242, 3.233]),
        ("3,242|0,233", "\t", [3.242, 0.233]),
        ("98.5|99.99|999.99|1001", "\t", [98.5, 99.99, 999.99, 1001]),
    ],
)
def test_numbers(read, cells, separator, expected):
    assert read(values(cells, separator)).values.tolist() == expected


@pytest.mark.parametrize(
    "mark", ["", ".", "-", "ND", "NA", "#N/A", "null", "NaN", "n.a.", "-999.99", "-9999", "9999"]
)
def test_missing_marks_become_longer_steps(read, mark):
    series = read(values(f"1.5|{mark}|2.5|3.5"))
    assert (series.values.tolist(), series.times.tolist()) == ([1.5, 2.5, 3.5], [0, 2, 3])
    assert "1 missing" in series.describe()


@pytest.mark.parametrize(
    ("cells", "separator", "message"),
    [
        ("1,234|1,250", "\t", "`decimal="),
        ("987|1.250", ";", "`decimal="),
        ("3,25|3.242|3,5", ";", "'3.242' at row 3"),
        ("3.25|3,5|3.75", ";", "'3,5' at row 3"),
        ("4.5%|0.046|4.7%", "\t", "row 3.*% sign"),
        ("4.5|10²|4.7", "\t", "row 3"),
    ],
)
def test_doubtful_numbers_are_refused(read, cells, separator, message):
    with pytest.raises(DataError, match=message):
        read(values(cells, separator))


def test_options_settle_numbers(read):
    assert read(values("1,234|1,250"), decimal=",").values.tolist() == [1.234, 1.25]
    assert read(values("1,234|1,250"), decimal=".").values.tolist() == [1234, 1250]
    assert read(values("1|Closed|0|2"), missing=["closed", "0"]).values.tolist() == [1, 2]


@pytest.mark.parametrize(
    "mark", ["*", " **", "†", "²", " (p)", "[1]", " 1/", "p", " r", " e", "%*"]
)
def test_footnote_marks_are_left_off(read, mark):
    unit = "%" * ("%" in mark)
    series = read(values(f"1,5{unit}|2,25{mark}|3{mark}", ";"))
    assert series.values.tolist() == [1.5, 2.25, 3]
    assert any("Footnote" in note for note in series.to_dict()["notes"])


@pytest.mark.parametrize("cell", ["2k", "2 m", "2 bp", "2e", "2*3", "2 (0.3)"])
def test_a_unit_or_a_second_number_is_no_footnote(read, cell):
    with pytest.raises(DataError, match="row 3"):
        read(values(f"1.5|{cell}|3"))


@pytest.mark.parametrize("mark", ["***", "closed"])
@pytest.mark.parametrize("heading", ["Year,a,b\n", ""])
def test_a_mark_in_the_first_row(read, heading, mark):
    text = f"{heading}1990,4.5,{mark}\n1991,4.25,1.5\n1992,4,2.5\n"
    assert read(text, "column 2", missing=mark).values.tolist() == [4.5, 4.25, 4]
    assert read(text, "column 3", missing=mark).values.tolist() == [1.5, 2.5]
    with pytest.raises(DataError, match="`missing`"):
        read(text, "column 3")


@pytest.mark.parametrize(
    "text",
    [
        column(["2020-01-02", "2020-01-3x", "2020-01-06"]),
        column(["2 Foo 2020", "3 Bar 2020", "4 Baz 2020"]),
        "r\n1.5\n2.5\n",
    ],
)
def test_no_option_is_advised_that_cannot_help(read, text):
    with pytest.raises(DataError) as refused:
        read(text)
    assert "date_format" not in str(refused.value) and "time_column" not in str(refused.value)
