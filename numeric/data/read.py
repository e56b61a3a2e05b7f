"""Rate files."""

from pathlib import Path
from typing import Any

import pandas as pd

from numeric.data.convert import as_panel, as_series
from numeric.data.series import RatePanel, RateSeries
from numeric.errors import DataError


def read_rates(
    path: Any,
    column: Any = None,
    start: Any = None,
    end: Any = None,
    percent: bool = False,
    dt: Any = None,
    origin: Any = None,
    **options: Any,
) -> RateSeries:
    """One column of a CSV file."""
    frame = _frame(path)
    return as_series(
        frame if column is None else frame[column],
        start=start,
        end=end,
        percent=percent,
        dt=dt,
        origin=origin,
        **options,
    )


def read_panel(path: Any, columns: Any = None, **options: Any) -> RatePanel:
    """Several columns of a CSV file."""
    frame = _frame(path)
    return as_panel(frame if columns is None else frame[list(columns)], **options)


def load_example(name: str, **options: Any) -> RateSeries:
    """Example data, in percent."""
    return read_rates(Path(__file__).with_name("examples") / f"{name}.csv", **options)


def _frame(path: Any) -> pd.DataFrame:
    try:
        frame = pd.read_csv(path, index_col=0, na_values=[".", "ND"])
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    if frame.index.dtype.kind not in "if":
        frame.index = pd.to_datetime(frame.index, format="mixed")
    return frame


def example_path(name: str) -> Path:
    """The file of an example."""
    return Path(__file__).with_name("examples") / f"{name}.csv"
