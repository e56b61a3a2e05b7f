"""The library names arguments, and the command line shows them as its own flags."""

import ast
import json
import re
from pathlib import Path

import pandas as pd
import pytest
import typer

import numeric
from numeric.cli.app import app
from numeric.cli.console import emit
from numeric.cli.flags import use_flags, with_flags
from numeric.output.report import Report


@pytest.fixture(autouse=True)
def flags():
    names = ["--dt", "--percent", "--no-last-column", "--method", "--column", "--drift", "--seed"]
    use_flags(names, ["my `dt` rates.csv", "--column=the `seed` rate"])


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give `dt`.", "Give --dt."),
        ("Try `dt=1/12` or `percent=True`.", "Try --dt 1/12 or --percent."),
        ("Try `last_column=False`.", "Try --no-last-column."),
        ('Try `method="exact"`.', "Try --method exact."),
        ("Name `columns`.", "Name --column."),
        ('Try `drift="a*(b - x)"`.', "Try --drift 'a*(b - x)'."),
        ("The fit's `dt` and the rates' `seed`.", "The fit's --dt and the rates' --seed."),
        ("There is no column 'a `dt` b'. Give `dt`.", "There is no column 'a `dt` b'. Give --dt."),
        ("Cannot read my `dt` rates.csv: give `dt`.", "Cannot read my `dt` rates.csv: give --dt."),
    ],
)
def test_an_argument_becomes_a_flag(message, shown):
    assert with_flags(message) == shown


@pytest.mark.parametrize("text", ["Give `shift=1`.", "a`dt`b", "In the `seed` rate.", "``dt``"])
def test_other_text_stays(text):
    assert with_flags(text) == text


class Doubtful(Report):
    def __init__(self, padding):
        self.warnings = [numeric.DataWarning("x" * padding + ' try `drift="a - b - x"` or `dt`.')]

    def title(self):
        return "Of `dt`"

    def table(self):
        return pd.DataFrame({"`seed`": [1]})

    def _fields(self):
        return {}


def test_a_summary_is_reworded_before_it_is_wrapped_and_its_tables_are_not(capsys):
    for padding in range(55, 85):
        emit(Doubtful(padding), as_json=False)
        out, err = capsys.readouterr()
        assert max(map(len, out.splitlines())) <= 100
        assert "Of `dt`" in out and "`seed`" in out
        for text in (out, err):
            assert " ".join(text.split()).endswith("try --drift 'a - b - x' or --dt.")


def test_json_keeps_the_words_of_the_library(capsys):
    emit(report := Doubtful(0), as_json=True)
    out, err = capsys.readouterr()
    assert json.loads(out)["warnings"][0]["message"] == str(report.warnings[0])
    assert "`dt`" in out and "--dt" in err


def test_an_error_names_the_flag_of_the_running_command(ratefit):
    done = ratefit("windows", "--example", "tbill", "--model", "vasicek", "--step", 2)
    assert (
        done.err == "Error: --step rolls a window of a fixed length. Give --window as a number.\n"
    )


@pytest.mark.parametrize("flag", ["--seed", "--jobs", "--scheduler"])
def test_every_command_declares_a_shared_option_alike(flag):
    commands = typer.main.get_command(app).commands.values()
    declared = {(o.help, o.metavar) for c in commands for o in c.params if flag in o.opts}
    assert len(declared) == 1


def test_the_library_names_no_flag():
    root = Path(numeric.__file__).parent
    found = [
        f"{file.name}: {node.value[:60]}"
        for file in root.rglob("*.py")
        if "cli" not in file.relative_to(root).parts
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and re.search(r"(?<![\w-])--[a-z]{2}", str(node.value))
    ]
    assert found == []
