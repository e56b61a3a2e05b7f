"""Simulated intervals on a long daily series, as whole processes, beside a plain run."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.processes import document, plain_run
from benchmarks.timing import Row, race

_DAILY = "--example=treasury10y", "--percent", "--model=vasicek"


def rows(monthly_file: Path | None) -> Iterator[Row]:
    """Time the median-unbiased and the default interval of Vasicek's speed, on 14,802 days."""
    methods, speed = ("median-unbiased", "auto"), document("fit", *_DAILY)["params"]["alpha"]
    (plain, _), *timed = race(
        partial(document, "fit", *plain_run(monthly_file), "--model=vasicek"),
        *(partial(document, "intervals", *_DAILY, f"--interval={method}") for method in methods),
        rounds=3,
    )
    for method, (ours, found) in zip(methods, timed, strict=True):
        assert found["lower"]["alpha"] < speed < found["upper"]["alpha"]
        work = f"`ratefit intervals --interval {method}`, on 14,802 days"
        yield Row(work, "a plain run", ours, plain, 5)
