"""Long files: the bulk reader and the plain reader give the same values, record and errors."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric.data import read_panel
from numeric.data.files import bulk, grid
from numeric.data.files.table import Hints
from numeric.data.read import open_table
from numeric.errors import DataError

DAYS = np.arange(2100) + np.datetime64("2000-01-01")
RATES = np.random.default_rng(0).normal(size=len(DAYS)).tolist()
FORMS = {
    "dated": ("Title\n\nd,r,flag,empty\n", "{d},{r},x,", {}),
    "decimal commas": ("d;r\n", "{d};{comma}", {}),
    "spaces": ("d r s\n", "{d} {r} 1.5", {}),
    "times": ("t,r\n", "{i}.5,{r}", {"time_column": "t"}),
    "undated": ("r\n", "{r}", {"dt": 1}),
    "numbered": (",r\n", "{i},{r}", {"dt": 1}),
}


def lines_of(form, odd_value=None):
    head, row, _ = FORMS[form]
    cells = [odd_value if i == 1500 and odd_value else str(r) for i, r in enumerate(RATES)]
    pairs = enumerate(zip(DAYS, cells, strict=True))
    return [
        head,
        *(row.format(i=i, d=d, r=r, comma=r.replace(".", ",")) + "\n" for i, (d, r) in pairs),
    ]


def outcome(lines, options):
    try:
        panel = read_panel(io.StringIO("".join(lines)), **options)
    except DataError as error:
        return str(error)
    return panel.values.tolist(), panel.times.tolist(), panel.to_dict(), str(panel.warnings)


@pytest.mark.parametrize("form", FORMS)
def test_regular_files_are_read_in_bulk(form):
    text, options = "".join(lines_of(form, "NA")) + "\n", FORMS[form][2]
    table = open_table(io.StringIO(text), Hints(time_column=options.get("time_column")), None)
    assert isinstance(table, bulk.BulkTable)
    assert (
        read_panel(io.StringIO(text), **options).values[:, 0].tolist()
        == RATES[:1500] + RATES[1501:]
    )


@pytest.mark.parametrize("label", ["today", "now", "2030", "2030-01"])
def test_a_stray_label_is_not_taken_for_a_date(label):
    lines = [*lines_of("dated"), f"{label},1.5,x,\n"]
    panel = read_panel(io.StringIO("".join(lines)))
    if label == "2030-01":
        assert panel.label(-1) == "2030-01-01"
    else:
        assert (len(panel), panel.warnings[0].code) == (len(DAYS), "numbers-left-out")


@pytest.mark.parametrize("unit", ["D", "m", "s", "ms", "us"])
def test_dates_are_exact_in_bulk(unit):
    steps = np.random.default_rng(1).integers(10**11, 10**13, len(DAYS))
    dates = (np.datetime64("1600-01-01", "us") + steps.cumsum()).astype(f"M8[{unit}]")
    text = "d,r\n" + "".join(f"{date},1.5\n" for date in dates)
    assert isinstance(open_table(io.StringIO(text), Hints(), None), bulk.BulkTable)
    assert (read_panel(io.StringIO(text)).dates.to_numpy() == dates).all()


ODD_CELLS = [
    "", " ", ".", "NA", "ND", "nan", "-nan", "-999", "x", "True", "false", "inf", "-Infinity",
    "1e400", "7", "1,5", "1,234", "1.234", "1e2", "1e", "1d2", "+.5", "1_0", "0x1", "2%", "1.5*",
    "(2)", " 3.5 ", '"1', '"2.5"', '"a\nb"', "#", "today", "now", "2030", "2030-01", "2030-1-2",
    "2030/01/02", "2030-01-02", "2030-01-02 10:00", "2030-01-02T00:00Z", "2000-01-05",
    "2030-02-30", "Mar 2030",
]  # fmt: skip
TABLES = {
    "d,a,b": "{d},{r},{i}.25",
    "d,a,flag,empty": "{d},{r},ok,",
    "d,a,e,b": "{d},{r},{d},{i}.25",
    "d,a,sparse": "{d},{r},{rare}",
    "t,a": "{i}.5,{r}",
    "a": "{r}",
    "n,a,flag": "{i},{r},ok",
}


@settings(max_examples=150)
@given(
    heading=st.sampled_from(list(TABLES)),
    separator=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    named=st.booleans(),
    newest_first=st.booleans(),
    changes=st.lists(
        st.tuples(
            st.sampled_from([3, 15, 28, 29, 29]), st.integers(0, 4), st.sampled_from(ODD_CELLS)
        ),
        max_size=2,
    ),
    footer=st.lists(st.lists(st.sampled_from(ODD_CELLS), max_size=3), max_size=2),
)
@pytest.mark.filterwarnings("ignore::numeric.errors.DataWarning")
def test_the_two_readers_always_agree(
    heading, separator, decimal, named, newest_first, changes, footer
):
    rows = [
        TABLES[heading]
        .format(i=i, d=DAYS[i], r=round(RATES[i], 4), rare="p" * (i % 25 == 4))
        .split(",")
        for i in range(30)
    ]
    if separator != ",":
        rows = [[cell.replace(".", decimal) for cell in row] for row in rows]
    rows = rows[::-1] if newest_first else rows
    for row, place, cell in changes:
        rows[row][place : place + 1] = [cell]
    text = "".join(separator.join(row) + "\n" for row in [heading.split(","), *rows, *footer])
    options = {"t": {"time_column": "t"}, "d": {}}.get(heading[0], {"dt": 1})
    options = options | {"columns": "a" if named else None}
    outcomes = []
    for shortest in (0, np.inf):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(grid, "_HEAD_ROWS", 10)
            patch.setattr(bulk, "_WORTHWHILE_LINES", shortest)
            outcomes.append(outcome([text], options))
    assert outcomes[0] == outcomes[1], text


@pytest.mark.parametrize(
    "last", ["2010-01-01;x", "2010-01-01;1.5", "2010-01-xx;1,5", "2010-02-30;1,5"]
)
def test_a_fault_far_down_is_found(last):
    assert "row 2102" in outcome([*lines_of("decimal commas"), last], {})
