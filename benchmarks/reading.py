"""Reading a large rate file, beside pandas.read_csv with every option spelled out."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, race
from numeric import read_rates

COUNT = 10**6


def rows() -> Iterator[Row]:
    """Time the reading of a million hourly rates, of which 1% are missing."""
    random = np.random.default_rng(0)
    values = np.round(5 + 0.002 * random.standard_normal(COUNT).cumsum(), 4)
    values[random.random(COUNT) < 0.01] = np.nan
    dates = pd.date_range("1900-01-01", periods=COUNT, freq="h", name="date")
    # For pandas, "ISO8601" is quicker than the format written out.
    options = {"dtype": {"rate": float}, "na_values": ["."], "date_format": "ISO8601"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rates.csv"
        pd.Series(values, dates, name="rate").to_csv(path, na_rep=".")
        (ours, series), (theirs, frame) = race(
            lambda: read_rates(path),
            lambda: pd.read_csv(path, parse_dates=["date"], **options),
            rounds=5,
        )
    frame = frame.dropna()
    np.testing.assert_array_equal(series.dates, frame["date"])
    np.testing.assert_allclose(series.values, frame["rate"], rtol=1e-15)
    yield Row("Reading 10⁶ dated rows", "`pandas.read_csv`", ours, theirs, 3)
