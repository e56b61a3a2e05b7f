"""Whole processes, from start to exit."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import numeric
from benchmarks.fitting import loglik
from benchmarks.timing import Row, race

RATEFIT = Path(sys.executable).with_name("ratefit")


def rows(monthly_file: Path | None) -> Iterator[Row]:
    """Time a fit of a monthly file in percent (else of the quarterly example), and the help."""
    from numeric.data.read import example_path

    path, step = (monthly_file, 1 / 12) if monthly_file else (example_path("tbill"), 1 / 4)
    (ours, report), (theirs, printed) = race(
        lambda: _output(RATEFIT, "fit", path, "--percent", "--model=vasicek", "--json"),
        lambda: _output(sys.executable, Path(__file__).with_name("peer.py"), path, step),
        rounds=7,
    )
    values = numeric.read_rates(path, percent=True).values
    peers = loglik("vasicek", np.array(printed.split(), float), values, step, method="exact")
    assert json.loads(report)["loglik"] > peers - 1e-6
    yield Row(f"`ratefit fit` on {Path(path).name}", "a pymle script", ours, theirs, 1)
    (ours, _), (theirs, _) = race(
        lambda: _output(RATEFIT, "--help"),
        lambda: _output(sys.executable, "-c", "import sympy"),
        rounds=15,
    )
    yield Row("`ratefit --help`", "`import sympy`", ours, theirs, 1)


def plain_run(monthly_file: Path | None) -> tuple[str, ...]:
    """Return the data of a plain run: 1963 to 1998 of the file, or else the bill example."""
    if monthly_file is None:
        return "--example=tbill", "--percent"
    return str(monthly_file), "--percent", "--start=1963", "--end=1998"


def document(*words: object) -> dict[str, Any]:
    """Return what a `ratefit` command prints as JSON."""
    return json.loads(_output(RATEFIT, *words, "--json"))


def _output(*words: object) -> str:
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout
