"""Calendars, marks and file formats that few publishers use."""

import bz2
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest

from numeric.errors import DataError
from numeric.families.forward.files import read_forwards


@pytest.mark.parametrize(
    ("written", "dates"),
    [
        ("S64.1.6|H1.1.9|H31.4.26|R1.5.7", "1989-01-06 1989-01-09 2019-04-26 2019-05-07"),
        ("平成31年4月26日|令和元年5月7日|令和2年1月6日", "2019-04-26 2019-05-07 2020-01-06"),
        ("平成31年4月|令和元年5月|令和元年6月", "2019-04-01 2019-05-01 2019-06-01"),
        ("H1-20|H2-20|H1-21", "2020-01-01 2020-07-01 2021-01-01"),
        ("जन॰ 2020|फ़र॰ 2020|मई 2020|जून 2020", "2020-01-01 2020-02-01 2020-05-01 2020-06-01"),
        ("3 जनवरी 2020|4 मई 2020|5 जून 2020", "2020-01-03 2020-05-04 2020-06-05"),
    ],
)
def test_era_dates_and_short_month_names(read, written, dates):
    series = read("d,r\n" + "".join(f"{day},{i}.5\n" for i, day in enumerate(written.split("|"))))
    assert series.dates.strftime("%Y-%m-%d").tolist() == dates.split()


@pytest.mark.parametrize("mark", [": m", ": @C", ":z", ": bc"])
def test_a_flagged_colon_is_missing(read, mark):
    series = read(f"d,r\n2020-01,1.1\n2020-02,{mark}\n2020-03,1.3\n")
    assert series.values.tolist() == [1.1, 1.3] and series.times[1] == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64" + bytes(200), "a MATLAB file"),
        (b"RDX3\nX\n\0\0\0\x03", "an R data file"),
        (gzip.compress(b"X\n\0\0\0\x03" + bytes(50)), "an R data file"),
        (bz2.compress(b"RDX2\nX\n" + bytes(50)), "an R data file"),
        (lzma.compress(b"RDX3\nX\n" + bytes(50)), "an R data file"),
        (gzip.compress(b"d,r\n2020-01,1\n"), "compressed"),
    ],
    ids=["mat", "rda", "rds", "bzip2", "xz", "csv.gz"],
)
def test_a_format_that_is_not_read_is_named(read, content, words):
    with pytest.raises(DataError, match=words):
        read(content)


def test_a_binary_column_of_a_parquet_file_is_passed_over(read):
    pytest.importorskip("pyarrow")
    columns = {"d": pd.date_range("2020", periods=3), "id": [b"\xff\xfe", None, b"\x80"]}
    pd.DataFrame(columns | {"r": [1.5, 2.5, 3.5]}).to_parquet(stream := io.BytesIO())
    assert read(stream.getvalue()).values.tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("mark", ["-", ""])
@pytest.mark.parametrize("first_ends", [2100, 1800])
def test_a_column_may_start_far_down_an_undated_file(read, mark, first_ends):
    rows = (f"{1.5 if i < first_ends else ''},{i + 0.5 if i >= 900 else mark}" for i in range(2100))
    series = read("short,long\n" + "\n".join(rows), "long", dt=1)
    assert np.array_equal(series.values, np.arange(900, 2100) + 0.5) and not series.warnings


def test_a_decimal_among_whole_hundreds_is_no_thousand(read):
    series = read("d;a;b\n2020-01;1,5;134\n2020-02;1,5;135,125\n", "b")
    assert series.values.tolist() == [134, 135.125]


def test_forward_curves_are_read_as_a_spreadsheet_saves_them(tmp_path):
    rows = "step;maturity;forward\n0;0;0,01\n0;1;0,02\n1;0;0,03\n"
    (tmp_path / "forwards.csv").write_text(rows, encoding="utf-16")
    first, later = read_forwards(tmp_path / "forwards.csv")
    assert (first.tolist(), later.tolist()) == ([0.01, 0.02], [[0.03]])
