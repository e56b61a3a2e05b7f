"""Dates that do not stand whole in one column, ranges, languages and changes of the clocks."""

import calendar
import io
import re

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

from numeric.data import as_series, read_panel
from numeric.errors import DataError

MONTHS = pd.date_range("1999", periods=24, freq="MS")
QUARTERS = pd.date_range("1999", periods=12, freq="QS")
WEEKS = pd.date_range("1999-11-01", periods=20, freq="7D")
HOURS = pd.date_range("2021-05-03", periods=48, freq="h")
NAMES = list(calendar.month_abbr)[1:]


def table(heading, dates, spell, separator=","):
    rows = (f"{spell(date)}{separator}{i}.5\n" for i, date in enumerate(dates))
    return f"{heading}{separator}r\n" * bool(heading) + "".join(rows)


def assert_reads(series, dates):
    assert series.dates.tolist() == list(dates)
    assert series.values.tolist() == [i + 0.5 for i in range(len(dates))]
    assert not series.warnings


@pytest.mark.parametrize("separator", ",; ")
@pytest.mark.parametrize(
    ("heading", "dates", "spell"),
    [
        ("year|mon|day", WEEKS, lambda d: f"{d:%Y|%m|%d}"),
        ("DD|MM|YY", WEEKS, lambda d: f"{d:%d|%m|%y}"),
        ("y|m|d", WEEKS, lambda d: f"{d:%Y|%b|%d}"),
        ("yyyy|mm", MONTHS, lambda d: f"{d.year}|{d.month}"),
        ("Year|Period", MONTHS, lambda d: f"{d:%Y|M%m}"),
        ("Year|Period", QUARTERS, lambda d: f"{d.year}|{d.quarter}"),
        ("yr|qtr", QUARTERS, lambda d: f"{d.year}|{d.quarter}"),
        ("year|week", WEEKS, lambda d: f"{d:%G|%V}"),
        ("year|doy", WEEKS, lambda d: f"{d:%Y|%j}"),
        ("#YY|MM|DD|hh|mm", HOURS, lambda d: f"{d:%Y|%m|%d|%H|%M}"),
        ("Date|Hour", HOURS, lambda d: f"{d:%Y-%m-%d}|{d.hour}"),
        ("", MONTHS, lambda d: f"{d.year}|{d.month}"),
        ("", WEEKS, lambda d: f"{d:%Y|%m|%d}"),
    ],
)
def test_dates_spread_over_columns(read, heading, dates, spell, separator):
    assert_reads(read(table(heading, dates, spell, "|").replace("|", separator)), dates)


def test_a_short_heading_over_values_is_no_part_of_the_date(read):
    assert read("year,mm\n2001,612.5\n2002,580\n").values.tolist() == [612.5, 580]
    assert read("year,q,p\n2001,3,1.5\n2002,1,2.5\n", "p").times.tolist() == [0, 1]
    tenors = "".join(f"{y},{m},{m}.5\n" for y in (2001, 2002, 2003) for m in (1, 3, 6, 12))
    assert read(f"year,m,r\n{tenors}", "6").values.tolist() == [6.5] * 3


@pytest.mark.parametrize(("separator", "title"), [(",", ",New method"), (" ", "A new method")])
def test_the_title_of_a_section_may_reach_into_the_values(read, separator, title):
    lines = table("Date", WEEKS, lambda d: f"{d:%Y-%m-%d}", separator).splitlines()
    assert_reads(read("\n".join([*lines[:5], title, *lines[5:]]), "r"), WEEKS)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("Year,Month", lambda d: f"{d.year if d.month == 1 else ''},{d:%b}"),
        ("Period", lambda d: f"{d:%Y %b}" if d.month == 1 else f"{d:%b}"),
        ("Period", lambda d: f"{d.year},\n" * (d.month == 1) + f"{d:%B}"),
    ],
)
def test_a_year_that_is_written_once(read, heading, spell):
    assert_reads(read(table(heading, MONTHS, spell)), MONTHS)


def by_year(labels, names, separator=",", total=()):
    rows = [["Year", *names, *["Mean"] * len(total)]]
    for i, label in enumerate(labels):
        rows.append([label, *(f"{i * len(names) + j}.5" for j in range(len(names))), *total])
    return [separator.join(row) + "\n" for row in rows]


@pytest.mark.parametrize("separator", ",;\t ")
def test_a_row_for_each_year(read, separator):
    head, *rows = by_year(["1999", "2000"], NAMES, separator, total=["7.5"])
    for lines in ([head, *rows], ["Title\n", head, *rows[::-1], head, "Source: us\n"]):
        if separator != " " or len(lines) == 3:
            assert_reads(read("".join(lines)), MONTHS)
    quarters = by_year(["1999", "2000", "2001"], ["Q1", "Q2", "Q3", "Q4"], separator)
    assert_reads(read("".join(quarters)), QUARTERS)


def test_a_column_for_each_year(read):
    rows = (line.strip().split(",") for line in by_year(["1999", "2000", "2001", "2002"], NAMES))
    text = "\n".join(map(",".join, zip(*rows, strict=True)))
    assert_reads(read(text), pd.date_range("1999", periods=48, freq="MS"))


def test_a_row_for_each_fiscal_year(read):
    names = NAMES[3:] + NAMES[:3]
    assert_reads(read("".join(by_year(["1999-00", "2000-01"], names))), MONTHS.shift(3))
    with pytest.raises(DataError, match="row 2 run into another year"):
        read("".join(by_year(["1999", "2000"], names)))


def test_one_month_of_each_year_can_still_be_chosen(read):
    text = "".join(by_year(["1999", "2000"], NAMES))
    assert read(text, "Feb").values.tolist() == [1.5, 13.5]
    assert read_panel(io.StringIO(text)).columns == tuple(NAMES)


def test_faults_in_a_row_of_months_are_named(read):
    with pytest.raises(DataError, match="'x' at row 3"):
        read("".join(by_year(["1999", "2000"], NAMES)).replace("20.5", "x"))
    with pytest.raises(DataError, match="too few cells at row 2"):
        read("".join(by_year(["1999", "2000"], NAMES, " ")).replace(" 3.5", ""))
    with pytest.raises(DataError, match="more cells than headings at row 2"):
        read("".join(by_year(["1999", "2000"], NAMES)).replace(",3.5", ",3,5"))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d %b %Y", "%Y%m%d"])
@pytest.mark.parametrize("label", ["%Y", "%B %Y", "2010-11", "2024-25", "FY %Y", "Auctions of %Y"])
def test_labels_of_sections_are_left_out(read, label, spelling):
    def spell(date):
        return f"{date:{label}},\n" * (date in WEEKS[::7]) + f"{date:{spelling}}"

    series = read(table("Date", WEEKS, spell))
    assert_reads(series, WEEKS)
    assert series.to_dict()["n_missing"] == 0


@pytest.mark.parametrize(
    ("dates", "length", "first", "second"),
    [
        (HOURS, "1h", "%d.%m.%Y %H:%M - ", "%d.%m.%Y %H:%M"),
        (HOURS, "1h", "%m/%d/%Y %H:%M - ", "%m/%d/%Y %H:%M (CET)"),
        (HOURS, "1h", "%d.%m.%Y %H:%M - ", "%H:%M"),
        (HOURS, "1h", "%Y-%m-%d %H:%M-", "%H:%M"),
        (WEEKS, "6D", "%Y-%m-%d/", "%Y-%m-%d"),
        (WEEKS[:2], "4D", "%d/%m/%Y to ", "%d/%m/%Y"),
        (QUARTERS, "70D", "%b-", "%b %Y"),
    ],
)
def test_a_range_is_dated_at_its_start(read, dates, length, first, second):
    text = table("Period", dates, lambda d: f"{d:{first}}{d + pd.Timedelta(length):{second}}")
    assert_reads(read(text), dates)


@pytest.mark.parametrize(
    "spelling", ["%d/%m/%Y %H:%M", "Mon %d. %m. %Y %H:%M", "%d.%m.%Y %H:%M - 23:59"]
)
def test_the_format_that_is_advised_works_with_times(read, spelling):
    text = table("Date", HOURS[:5], lambda d: f"{d:{spelling}}")
    with pytest.raises(DataError, match="ambiguous") as asked:
        read(text)
    day_first = re.search(r'`date_format="(.*?)"`', str(asked.value))[1]
    assert_reads(read(text, date_format=day_first), HOURS[:5])


@pytest.mark.parametrize("width", ["MMM", "MMMM"])
@pytest.mark.parametrize("language", ["id", "tr", "pl", "hr", "cs", "fi", "ru", "el", "hu", "ro"])
def test_month_names_in_other_languages(read, language, width):
    dates = MONTHS + pd.Timedelta(days=19)
    text = table("Date", dates, lambda d: format_date(d, f"d {width} y", language), ";")
    assert_reads(read(text), dates)


def test_a_month_name_that_two_languages_share(read):
    with pytest.raises(DataError, match="'listopada' names different months"):
        read("Date;r\n2 listopada 2020;1\n3 listopada 2020;2\n")
    assert read("Date;r\n2 listopada 2020;1\n3 grudnia 2020;2\n").label(0) == "2020-11-02"
    assert read("Date;r\n2 listopada 2020;1\n3 prosinca 2020;2\n").label(0) == "2020-10-02"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("zone", "first", "minutes", "count"),
    [
        ("Europe/Berlin", "2021-10-30", 60, 60),
        ("Europe/London", "2021-10-30", 15, 200),
        ("America/Chicago", "2021-03-01", 60, 6200),
    ],
)
def test_an_hour_that_repeats_as_the_clocks_go_back(zone, first, minutes, count, order):
    local = pd.date_range(first, periods=count, freq=f"{minutes}min", tz=zone).tz_localize(None)
    series = as_series(pd.Series(np.arange(count), local)[::order])
    assert series.values.tolist() == list(range(count))
    assert series.times * 365.25 * 1440 == pytest.approx(minutes * np.arange(count))
    assert series.dates[0] == local[0] and not series.warnings


def test_hours_that_are_labelled_by_their_end():
    starts = pd.date_range("2014-11-01", periods=60, freq="h", tz="America/New_York")
    ends = pd.Series(range(60), starts.tz_localize(None) + pd.Timedelta("1h"))
    series = as_series(pd.concat([ends[:10], ends[40:], ends[10:40]]))
    assert series.values.tolist() == list(range(60))
    assert series.times * 365.25 * 24 == pytest.approx(range(60))


def test_an_hour_that_repeats_on_another_day_is_an_error():
    with pytest.raises(DataError, match="two values"):
        as_series(pd.Series(range(49), HOURS.insert(2, HOURS[2])))


def test_short_years_may_have_lost_their_leading_zero(read):
    days = pd.date_range("1999-12-20", "2000-01-31")
    rows = [f"{day.day},{day.month},{day.year % 100},{3 + i / 100}" for i, day in enumerate(days)]
    assert list(read("\n".join(["dd,mm,yy,rate", *rows])).dates) == list(days)
