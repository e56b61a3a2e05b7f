"""pandas objects, lists and arrays as observations."""

from typing import Any

import numpy as np
import pandas as pd

from numeric.data.dates import without_zone
from numeric.data.sampling import Kind, Rows, Sampling, observe
from numeric.data.series import RatePanel, RateSeries, Record
from numeric.errors import DataError


def as_series(data: Any, *, dt: Any = None, times: Any = None, **options: Any) -> RateSeries:
    """One rate, from a pandas object, a list or an array."""
    return _convert(RateSeries, data, times, dict(options, dt=dt))


def as_panel(data: Any, *, dt: Any = None, times: Any = None, **options: Any) -> RatePanel:
    """Several rates, from a DataFrame or an array."""
    return _convert(RatePanel, data, times, dict(options, dt=dt))


def _convert(kind: type[Kind], data: Any, times: Any, options: dict[str, Any]) -> Kind:
    if isinstance(data, kind):
        return data
    names, stamps = None, None
    if isinstance(data, pd.Series | pd.DataFrame):
        frame = data.to_frame(data.name or "rate") if isinstance(data, pd.Series) else data
        names, index = tuple(map(str, frame.columns)), frame.index
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if isinstance(index, pd.DatetimeIndex):
            stamps = without_zone(index).as_unit("us").to_numpy()
    values = np.asarray(data, dtype=float)
    values = values[:, None] if values.ndim == 1 else values
    if kind is RateSeries and values.shape[1] != 1:
        raise DataError("A series has one column.")
    if times is not None:
        stamps, options = np.asarray(times, dtype=float), {"origin": 0, **options}
    names = names or (
        ("rate",) if kind is RateSeries else tuple(f"r{j + 1}" for j in range(values.shape[1]))
    )
    return observe(
        kind, Rows(values, stamps, range(len(values)), names), Sampling(**options), Record()
    )
