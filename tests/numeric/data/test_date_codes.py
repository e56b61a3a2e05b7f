"""Dates written as codes, which are weighed by heading and regularity."""

import io
import re
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from numeric.data import as_series
from numeric.errors import DataError

QUARTERS = pd.date_range("2000", periods=24, freq="QS")
MONTHS = pd.date_range("2000", periods=30, freq="MS")
YEARS = pd.date_range("1996", periods=12, freq="YS")
WEEKS = pd.date_range("2001-01-01", periods=70, freq="7D")
DAYS = pd.bdate_range("1955-01-03", periods=60)
HOURS = pd.date_range("2020-01-30", periods=80, freq="h")
ROMAN = ["I", "II", "III", "IV"]


def column(cells, heading="date"):
    return f"{heading};r\n" + "".join(f"{cell};{i}.5\n" for i, cell in enumerate(cells))


def serial(day, zero="1899-12-30"):
    return (day - pd.Timestamp(zero)).days


CODES = {
    "20001": (QUARTERS, lambda d: f"{d.year}{d.quarter}"),
    "20001.0": (QUARTERS, lambda d: f"{d.year}{d.quarter}.0"),
    "99/00": (YEARS, lambda d: f"{d:%y}/{(d.year + 1) % 100:02}"),
    "1996-2000": (YEARS[::4], lambda d: f"{d.year}-{d.year + 4}"),
    "200001 as quarter": (QUARTERS, lambda d: f"{d.year}0{d.quarter}"),
    "2000-1": (QUARTERS, lambda d: f"{d.year}-{d.quarter}"),
    "2000-01 as quarter": (QUARTERS, lambda d: f"{d.year}-0{d.quarter}"),
    "2000:01 as quarter": (QUARTERS, lambda d: f"{d.year}:0{d.quarter}"),
    "2000.1": (QUARTERS, lambda d: f"{d.year}.{d.quarter}"),
    "1/2000": (QUARTERS, lambda d: f"{d.quarter}/{d.year}"),
    "2000 IV": (QUARTERS, lambda d: f"{d.year} {ROMAN[d.quarter - 1]}"),
    "quarters by first month": (QUARTERS, lambda d: f"{d:%Y%m}"),
    "quarters with a gap": (QUARTERS.delete([5, 6]), lambda d: f"{d.year}{d.quarter}"),
    "200001 as month": (MONTHS, lambda d: f"{d:%Y%m}"),
    "20001 as month": (MONTHS, lambda d: f"{d.year}{d.month}"),
    "scattered months": (MONTHS[[0, 13, 27]], lambda d: f"{d:%Y-%m}"),
    "first months": (MONTHS[:3], lambda d: f"{d:%Y-%m}"),
    "2001-02": (YEARS[5:11], lambda d: f"{d.year}-{d.year % 100 + 1:02}"),
    "1999/00": (YEARS, lambda d: f"{d.year}/{(d.year + 1) % 100:02}"),
    "200102": (YEARS[5:11], lambda d: f"{d.year}{d.year % 100 + 1:02}"),
    "2001–2002": (YEARS, lambda d: f"{d.year}–{d.year + 1}"),
    "FY 2001-02": (YEARS, lambda d: f"FY {d.year}-{(d.year + 1) % 100:02}"),
    "weeks": (WEEKS, lambda d: f"{d:%G%V}"),
    "serials of the 1950s": (DAYS, serial),
    "yymmdd": (DAYS, lambda d: f"{d:%y%m%d}"),
    "days of the year": (DAYS, lambda d: f"{d:%Y%j}"),
    "hours, not Unix times": (HOURS, lambda d: f"{d:%Y%m%d%H}"),
    "years with a footnote": (YEARS, lambda d: f"{d.year}{'*' * (d.year > 2005)}"),
}


@pytest.mark.parametrize("heading", ["date", "obs"])
@pytest.mark.parametrize("name", CODES)
def test_the_sequence_settles_a_code(read, name, heading):
    dates, code = CODES[name]
    series = read(column(map(code, dates), heading))
    assert series.dates.tolist() == dates.tolist()
    assert not series.warnings


@pytest.mark.parametrize(
    ("heading", "cells", "last"),
    [
        ("yyyyq", "20001 20002 20003", "2000-07-01"),
        ("Excel date", "20001 20002 20003", "1954-10-06"),
        ("Quarter", "2000-01 2000-02 2000-03", "2000-07-01"),
        ("Month", "2000-1 2000-2 2000-3 2000-4 2001-1 2001-2 2001-3 2001-4", "2001-04-01"),
        ("Week", "2001-01 2001-02 2001-03", "2001-01-15"),
        ("Half", "2000-1 2000-2 2001-1 2001-2", "2001-07-01"),
        ("Year", "1311 1312 1313", "1313-01-01"),
    ],
)
def test_the_heading_settles_a_code(read, heading, cells, last):
    assert read(column(cells.split(), heading)).label(-1) == last


@pytest.mark.parametrize(
    ("cells", "readings"),
    [
        (
            "20001 20002 20003",
            {"months": "2000-03-01", "quarters": "2000-07-01", "excel": "1954-10-06"},
        ),
        ("2000-03 2000-04 2001-01 2001-02", {"months": "2001-02-01", "quarters": "2001-04-01"}),
    ],
)
def test_a_code_that_stays_open_is_asked_about_and_each_answer_works(read, cells, readings):
    text = column(cells.split())
    with pytest.raises(DataError, match="ambiguous") as asked:
        read(text)
    offered = re.findall(r'`date_format="(.*?)"`', str(asked.value))
    assert {name: read(text, date_format=name).label(-1) for name in offered} == readings


def test_a_slip_does_not_turn_quarters_into_days(read):
    cells = [f"{d.year}{d.quarter}" for d in QUARTERS]
    with pytest.raises(DataError, match="'20017' at row 8"):
        read(column([*cells[:6], "20017", *cells[7:]]))


def test_the_index_of_a_pandas_series_is_weighed_too():
    index = pd.Index([10 * d.year + d.quarter for d in QUARTERS], name="t")
    assert as_series(pd.Series(range(24), index)).dates.tolist() == QUARTERS.tolist()


def test_serial_numbers_count_as_their_workbook_does(read):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [["Date", "r"], *([serial(d, "1904-01-01"), d.month] for d in MONTHS)]:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    for given in (None, "excel"):
        assert read(stream.getvalue(), date_format=given).dates.tolist() == MONTHS.tolist()
    assert read(stream.getvalue(), date_format="excel-1900").label(0) == "1995-12-31"


def test_serial_numbers_that_are_business_days_only_from_1904(read):
    days = pd.bdate_range("2020-01-06", periods=15)
    text = column(serial(day, "1904-01-01") for day in days)
    with pytest.raises(DataError, match='`date_format="excel-1904"`'):
        read(text)
    assert read(text, date_format="excel-1904").dates.tolist() == days.tolist()


def test_dates_reach_beyond_the_range_of_nanoseconds(read):
    written = read(column(["20/10/1310", "02/01/2320"]), date_format="%d/%m/%Y")
    assert written.times[-1] * 365.25 == pytest.approx((date(2320, 1, 2) - date(1310, 10, 20)).days)
    elapsed = as_series([1, 2], times=np.array([0, 146_100], "m8[D]"))
    assert elapsed.times.tolist() == [0, 400]
    periods = pd.period_range("1500", periods=900, freq="Y")
    series = as_series(pd.Series(range(900), periods), origin=1400, end=periods[-2])
    assert series.times[[0, -1]].tolist() == [100, 998]
    assert series.clock.time_of("2500") == 1100
    assert series.clock.date_of(1100).year == 2500
