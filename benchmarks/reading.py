"""Reading a large rate file, beside pandas.read_csv with every option spelled out."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from numeric.data import read_rates


def measure(rows: int = 1_000_000, repeats: int = 5) -> tuple[float, float]:
    """The best seconds of `read_rates` and of pandas on hourly rates, 1% of them missing."""
    random = np.random.default_rng(0)
    values = np.round(5 + 0.002 * random.standard_normal(rows).cumsum(), 4)
    values[random.random(rows) < 0.01] = np.nan
    dates = pd.date_range("1900-01-01", periods=rows, freq="h", name="date")
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rates.csv"
        pd.Series(values, dates, name="rate").to_csv(path, na_rep=".")
        for _ in range(repeats):
            start = time.perf_counter()
            series = read_rates(path)
            middle = time.perf_counter()
            frame = pd.read_csv(
                path,
                dtype={"rate": float},
                na_values=["."],
                parse_dates=["date"],
                date_format="ISO8601",  # Quicker than the format written out.
            )
            ours.append(middle - start)
            theirs.append(time.perf_counter() - middle)
    frame = frame.dropna()
    np.testing.assert_array_equal(series.dates, frame["date"])
    np.testing.assert_allclose(series.values, frame["rate"], rtol=1e-15)
    return min(ours), min(theirs)


if __name__ == "__main__":
    ratefit_seconds, pandas_seconds = measure()
    print(f"read_rates {ratefit_seconds:.2f} s, pandas.read_csv {pandas_seconds:.2f} s")
