"""Long files: the quick way and the careful way give the same values, record and errors."""

import io

import numpy as np
import pytest

from numeric.data import read_panel
from numeric.data.files import bulk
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
    assert isinstance(table, bulk._BulkTable)
    assert (
        read_panel(io.StringIO(text), **options).values[:, 0].tolist()
        == RATES[:1500] + RATES[1501:]
    )


@pytest.mark.parametrize("form", FORMS)
def test_both_ways_agree(form, monkeypatch):
    whole = lines_of(form)
    files = [lines_of(form, value) for value in ("ND", "-999", "x", "1,5", "inf", " ", '"1', "2%")]
    files += [[*whole[:1500], extra, *whole[1500:]] for extra in ("\n", "a word\n", whole[9])]
    files += [
        [*whole, last] for last in ("\nSource: us\n", "Mean,1.5\n", "2030-01-", "2030-01-01,1,x,7")
    ]
    quick = [outcome(lines, FORMS[form][2]) for lines in files]
    monkeypatch.setattr(bulk, "_WORTHWHILE_LINES", np.inf)
    for i, lines in enumerate(files):
        assert outcome(lines, FORMS[form][2]) == quick[i], i


@pytest.mark.parametrize("last", ["2010-01-01;x", "2010-01-01;1.5", "2010-01-xx;1,5"])
def test_a_fault_far_down_is_found(last):
    assert "row 2102" in outcome([*lines_of("decimal commas"), last], {})
