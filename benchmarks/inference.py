"""Simulated intervals on a long daily series, as whole processes, beside the plain fit."""

import json
import subprocess
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.processes import RATEFIT
from benchmarks.timing import Row, race


def rows() -> Iterator[Row]:
    """The median-unbiased and the default interval of Vasicek's speed, on 14,802 days."""
    methods = ("median-unbiased", "auto")
    (theirs, fit), *timed = race(
        partial(_document, "fit"),
        *(partial(_document, "intervals", f"--interval={method}") for method in methods),
        rounds=3,
    )
    for method, (ours, found) in zip(methods, timed, strict=True):
        assert found["lower"]["alpha"] < fit["params"]["alpha"] < found["upper"]["alpha"]
        work = f"`ratefit intervals --interval {method}` on treasury10y"
        yield Row(work, "`ratefit fit`", ours, theirs, 5)


def _document(*words: str) -> dict[str, Any]:
    command = [str(RATEFIT), *words, "--example=treasury10y", "--percent", "--model=vasicek"]
    return json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)
