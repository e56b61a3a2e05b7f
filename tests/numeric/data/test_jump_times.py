import io

import pandas as pd
import pytest

import numeric

DATES = pd.to_datetime(["1994-02-04", "1994-03-22"])


@pytest.mark.parametrize(
    "text",
    [
        "1994-02-04\n1994-03-22\n",
        "FOMC meetings\r\n1994-02-04\r\n\r\n1994-03-22\r\nSource: Fed",
        "1994-02-04, 1994-03-22",
        "19940204\n19940322",
        "date\nFebruary 4, 1994\nMarch 22, 1994",
        "n,date,bp\n1,04/02/1994,25\n2,22/03/1994,",
    ],
)
def test_lists_of_dates(text):
    assert list(numeric.read_jump_times(io.StringIO(text))) == list(DATES)


def test_one_date_and_times():
    assert list(numeric.read_jump_times(io.StringIO("date\n1994-02-04"))) == [DATES[0]]
    assert list(numeric.read_jump_times(io.StringIO("0.5\n1.25\n3"))) == [0.5, 1.25, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1994-02-04\n1994-02-30\n1994-04-18", "row 2"),
        ("1994-13-04\n1994-02-20\n1994-04-18", "row 1"),
        ("1994-02-04\n1994-03-22\nFbruary 3 1995", "row 3"),
        ("1994-02-04,1994-03-22\n1995-02-04,1995-03-22", "Several columns"),
        ("no\ndates", "No dates"),
    ],
)
def test_no_date_is_lost_silently(text, words):
    with pytest.raises(numeric.DataError, match=words):
        numeric.read_jump_times(io.StringIO(text))
