"""ratefit inspect, and through it the data options of every command."""

import io

import pytest

TEXT = "date,a,b,c,flag\n2020-01-02,1,1,1,x\n2020-01-03,.,2,2,x\n2020-01-08,1,3,?,x\n"


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "rates.csv").write_text(TEXT)
    return path


def test_all_columns_are_described(ratefit, file):
    report = ratefit("inspect", file, "--json").json
    a, b = report["columns"]
    assert (a["n_observations"], a["n_missing"], a["share_repeated"]) == (2, 1, 1)
    assert (b["first"], b["last"], b["longest_gap"]["length"]) == ("2020-01-02", "2020-01-08", 5)
    assert (report["time_column"], report["other_columns"]) == ("date", ["flag"])
    assert "'?' at row 4 of c" in report["warnings"][0]["message"]
    assert "5 days" in ratefit("inspect", file).out


def test_options_reach_the_reader(ratefit, file):
    words = ["--column=c", "--missing=?", "--percent", "--dt=1/12", "--start=2020-01", "--json"]
    (c,) = ratefit("inspect", file, *words).json["columns"]
    assert (c["max"], c["clock"]["dt"]) == (0.02, 1 / 12)


def test_standard_input_without_dates(ratefit, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"r\x1b[2J\n1.5\n2.5\n")))
    run = ratefit("inspect", "-")
    assert run.code == 0 and "There are no dates" in run.out and "\x1b" not in run.out


def test_example(ratefit):
    (bill,) = ratefit("inspect", "--example=tbill", "--end=1998", "--json").json["columns"]
    assert (bill["n_observations"], bill["spacing"]) == (160, "quarterly")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either a FILE"),
        (["nowhere.csv"], "No such file"),
        (["FILE", "--example=tbill"], "either a FILE"),
        (["FILE", "--column=c"], "row 4"),
        (["FILE", "--column=z"], "'a', 'b', 'c'"),
        (["FILE", "--dt=monthly"], "1/12"),
        (["FILE", "--sheet=1"], "no sheets"),
        (["FILE", "--encoding=nope"], "nope"),
    ],
)
def test_bad_input(ratefit, file, words, message):
    run = ratefit("inspect", *(file if word == "FILE" else word for word in words))
    assert run.code == 2 and message in run.err
