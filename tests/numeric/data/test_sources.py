"""Encodings, workbooks, limits, published files and random dialects."""

import csv
import datetime
import io
import json
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric.data import load_example, read_rates
from numeric.data.files.limits import MAX_BYTES
from numeric.errors import DataError, InputError

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize(
    ("encoding", "heading", "options"),
    [
        *((encoding, "Taux €STR à vue", {}) for encoding in ENCODINGS),
        ("cp932", "無担保コールレート", {}),
        ("cp1251", "Ставка", {"encoding": "cp1251"}),
    ],
)
def test_encodings(read, encoding, heading, options):
    text = f"date;{heading}\r\n2020-01-02;1,5\r\n2020-01-03;2\r\n"
    series = read(text.encode(encoding), **options)
    assert (series.name, series.values.tolist()) == (heading, [1.5, 2])


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def dated(heading, *values):
    rows = ([datetime.date(2020, 1, day), value] for day, value in enumerate(values, 1))
    return [["Title"], [], ["Date", heading], *rows]


def test_the_sheet_with_the_data_is_found(read):
    notes = [["Updated", datetime.date(2020, 2, 1)], ["Series", 1], ["Version", 2]]
    series = read(workbook(Notes=notes, Daily=dated("r", 0.1 + 0.7, "#N/A", "1.25", 1.234)))
    assert series.values.tolist() == [0.1 + 0.7, 1.25, 1.234]
    assert (series.label(-1), series.to_dict()["sheet"]) == ("2020-01-04", "Daily")


def test_several_sheets_of_data(read):
    book = workbook(A=dated("a", 1, 2), B=dated("b", 3, 4))
    with pytest.raises(DataError, match="`sheet`: 'A', 'B'"):
        read(book)
    with pytest.raises(DataError, match="no sheet 'C'"):
        read(book, sheet="C")
    for options in ({"sheet": "b"}, {"sheet": 3}, {"column": "b"}):
        assert read(book, **options).values.tolist() == [3, 4]


def test_a_failed_formula_is_not_a_missing_value(read):
    with pytest.raises(DataError, match="'#DIV/0!' at row 5"):
        read(workbook(A=dated("a", 1, "#DIV/0!", 2)))


def test_size_limits(read, tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ100000"] = 1
    book.save(tmp_path / "sparse.xlsx")
    for source in (path, tmp_path / "sparse.xlsx", io.StringIO("1," * 2000 + "\n1,1" * 30_000)):
        with pytest.raises(DataError, match="size limit"):
            read_rates(source)


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def test_ods_is_measured_by_its_filled_cells(read):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'.format
    blanks = '<table:table-cell table:number-columns-repeated="99"/>'
    data = "".join(row(1, cell(2000 + i) + cell(i + 0.5)) for i in range(3)) + row(99_996, blanks)
    assert read(ods(data)).values.tolist() == [0.5, 1.5, 2.5]
    with pytest.raises(DataError, match="row 100,000 and column 100,"):
        read(ods(data + row(1, blanks + cell(1))))


@pytest.mark.parametrize(("number", "style"), [(-1e20, "yyyy-mm-dd"), (1e11, "[h]:mm:ss")])
def test_a_date_cell_out_of_range_is_named(read, capfd, monkeypatch, number, style):
    book = openpyxl.load_workbook(io.BytesIO(workbook(A=dated("a", 1, 2, 3))))
    book["A"]["A5"], book["A"]["A5"].number_format = number, style
    book.save(stream := io.BytesIO())
    with pytest.raises(DataError, match="at row 5"):
        read(stream.getvalue())
    assert not capfd.readouterr().err
    # An xls file cannot be mended before calamine sees it.
    monkeypatch.setattr("numeric.data.files.workbook._checked", lambda data, _: (data, False))
    with pytest.raises(DataError, match="out of range"):
        read(stream.getvalue())


FRAME = pd.DataFrame(
    {"r": [4.1, None, 1.234, 2]}, pd.date_range("2020", periods=4, freq="QS", name="when")
).astype("float32")


@pytest.mark.parametrize("version", [114, 118])
def test_stata(read, version):
    FRAME.to_stata(stream := io.BytesIO(), convert_dates={"when": "tq"}, version=version)
    series = read(stream.getvalue())
    assert (series.values.tolist(), series.times.tolist()) == ([4.1, 1.234, 2], [0, 0.5, 0.75])
    with pytest.raises(DataError, match="as a Stata file"):
        read(stream.getvalue()[:150])


def test_parquet(read, monkeypatch):
    pytest.importorskip("pyarrow")
    series = read(data := FRAME.to_parquet())
    assert (series.values.tolist(), series.times.tolist()) == ([4.1, 1.234, 2], [0, 0.5, 0.75])
    numbered = pd.DataFrame({"0.5": [1.5, 2.5], "2": [3.5, 4.5]}).to_parquet()
    assert read(numbered, "0.5", dt=1).values.tolist() == [1.5, 2.5]
    with pytest.raises(DataError, match="as a Parquet file"):
        read(data[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DataError, match=r"ratefit\[parquet\]"):
        read(data)


def test_examples():
    bill, bond = load_example("tbill", percent=True), load_example("treasury10y")
    assert (len(bill), bill.times[-1], bill.label(-1)) == (203, 50.5, "2009-07-01")
    assert bill.values[[0, -1]] == pytest.approx([0.0282, 0.0012])
    assert (len(bond), bond.values.max(), bond.label(0)) == (14802, 15.84, "1962-01-02")
    with pytest.raises(InputError, match="tbill, treasury10y and bill-and-bond"):
        load_example("../tbill")


def test_bill_and_bond_cover_the_same_months(ratefit):
    panel, daily = load_example("bill-and-bond"), load_example("treasury10y")
    assert (panel.columns, len(panel), panel.times[-1]) == (("bill", "bond"), 191, 47.5)
    months = [daily.values[daily.dates.strftime("%Y%m") == f"19800{m}"].mean() for m in (5, 6, 7)]
    spring = load_example("bill-and-bond", start="1980Q2").values[0]
    assert spring == pytest.approx([7.90, sum(months) / 3], abs=0.005)
    assert load_example("bill-and-bond", column="bond").values[0] == panel.values[0, 1]
    report = ratefit("inspect", "--example=bill-and-bond", "--json").json
    assert [column["first"] for column in report["columns"]] == ["1962-01-01"] * 2


def test_the_bill_averages_february_to_april(published_file):
    daily, bill = read_rates(published_file("fred_DTB3_old.csv")), load_example("tbill")
    monthly = pd.Series(daily.values, daily.dates).resample("MS").mean()
    later = monthly.rolling(3).mean().shift(-3)[bill.dates]
    assert later.to_numpy() == pytest.approx(bill.values, abs=0.02)


def test_published_files(published_file):
    for name, want in json.loads(published_file("expected.json").read_text()).items():
        dt = None if want["first_date"] else 1
        series = read_rates(published_file(name), want["column"], dt=dt)
        found = [len(series), series.values[0], series.values[-1], series.values.mean()]
        assert found == pytest.approx([want[key] for key in ("n", "first", "last", "mean")]), name
        assert dt or [series.label(0), series.label(-1)] == [want["first_date"], want["last_date"]]


@settings(max_examples=80)
@given(
    hundredths=st.lists(st.none() | st.integers(-900, 9000), min_size=25, max_size=40),
    first=st.dates(datetime.date(1955, 1, 1), datetime.date(2024, 1, 1)),
    step=st.sampled_from(["B", "W-FRI", "ME"]),
    spelling=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %y", "%B %d, %Y", "%Y%m%d"]
    ),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    unit=st.sampled_from(["", "%"]),
    mark=st.sampled_from([".", "ND", "#N/A", "-999.99"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(ENCODINGS),
    extras=st.sets(st.sampled_from(["title", "header", "footer", "flags", "newest first"])),
)
def test_random_dialects_read_back(
    hundredths, first, step, spelling, separator, decimal, unit, mark, quoting, ending, encoding,
    extras,
):  # fmt: skip
    values = [1.25, *(None if n is None else n / 100 for n in hundredths)]
    dates = pd.date_range(first, periods=len(values), freq=step)
    cells = [mark if value is None else f"{value:.2f}" for value in values]
    cells = [cell.replace(".", decimal) + unit if cell[-1].isdigit() else cell for cell in cells]
    flags = ["ok"] * ("flags" in extras)
    rows = [[day, cell, *flags] for day, cell in zip(dates.strftime(spelling), cells, strict=True)]
    rows = [
        *[["Zinssätze, täglich"], []] * ("title" in extras),
        *[["Date", "Rate", *flags]] * ("header" in extras),
        *(rows[::-1] if "newest first" in extras else rows),
        *[[], ["Source: a bank"]] * ("footer" in extras),
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(rows)
    series = read_rates(io.BytesIO(text.getvalue().encode(encoding)))
    expected = pd.Series(values, dates, dtype=float).dropna()
    assert series.values.tolist() == expected.tolist()
    assert series.dates.tolist() == expected.index.tolist()
    assert series.to_dict()["n_missing"] == values.count(None)
