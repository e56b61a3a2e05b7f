"""Conversion of pandas objects, lists and arrays to a series or a panel."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.clock import DAYS_PER_YEAR
from numeric.data.date_codes import coded_format, could_be_coded
from numeric.data.dates import read_dates
from numeric.data.numbers import NumberFormat, read_numbers
from numeric.data.rows import Rows
from numeric.data.sampling import Kind, Sampling, observe
from numeric.data.series import Observations, RatePanel, RateSeries, Record
from numeric.data.spelling import is_date
from numeric.data.timestamps import period_starts, without_zone
from numeric.errors import DataError, InputError


def as_series(
    data: Any, *, dt: float | str | None = None, times: Any = None, **options: Any
) -> RateSeries:
    """Make a series from Python objects. As in a file, NaN is a missing value and is counted.

    Parameters
    ----------
    data : RateSeries, pandas.Series, pandas.DataFrame or array_like
        Dates come from the index, or from a column beside the one of values. An index of floats
        is taken as `times`. The series keeps its own copy.
    dt : float or str, optional
        Equal steps of so many years. Needed if there are neither dates nor times.
    times : array_like, optional
        Dates, or times in years, which are used as they stand.
    **options
        `start`, `end`, `percent`, `origin`, `resample` and `date_format`, as for `read_rates`.

    Returns
    -------
    RateSeries
    """
    return _convert(RateSeries, data, times, dt=dt, **options)


def as_panel(
    data: Any, *, dt: float | str | None = None, times: Any = None, **options: Any
) -> RatePanel:
    """Make a panel from Python objects. A row that lacks one of the rates counts as missing.

    Parameters
    ----------
    data : RatePanel, pandas.DataFrame or array_like of shape (times, columns)
        The values.
    dt, times, **options
        As for `as_series`. With ``keep_gaps=True`` a row that has some values stays, with NaN
        for the others.

    Returns
    -------
    RatePanel
    """
    return _convert(RatePanel, data, times, dt=dt, **options)


def _convert(
    kind: type[Kind], data: Any, times: Any, date_format: str | None = None, **options: Any
) -> Kind:
    sampling, record = Sampling(**options), Record()
    if isinstance(data, Observations):
        return _from_observations(kind, data, times, sampling)
    names: tuple[str, ...] = ()
    if isinstance(data, pd.Series | pd.DataFrame):
        data, names, own = _from_pandas(data, date_format)
        if times is None and own is not None and (sampling.dt is None or own.dtype.kind != "f"):
            times = own
    values = _array(data)
    width = values.shape[1]
    names = names or (("rate",) if width == 1 else tuple(f"r{j + 1}" for j in range(width)))
    _check_width(kind, names)
    if values.dtype.kind in "OUS":
        values = np.column_stack([_from_text(values[:, j], names[j], record) for j in range(width)])
    stamps = None if times is None else _stamps(times, len(values), date_format, record)
    if stamps is not None and stamps.dtype.kind == "f":
        if sampling.dt is not None:
            raise InputError("Give either `dt` or `times`, not both.")
        sampling = replace(sampling, origin=sampling.origin or 0)
    rows = Rows(np.array(values, dtype=float), stamps, range(len(values)), names)
    return observe(kind, rows, sampling, record)


def _check_width(kind: type[Observations], names: tuple[str, ...]) -> None:
    if kind is RateSeries and len(names) != 1:
        some = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
        raise DataError(f"One column of values is needed, but there are {len(names)}: {some}.")


def _from_observations(
    kind: type[Kind], data: Observations, times: Any, sampling: Sampling
) -> Kind:
    _check_width(kind, data.names)
    if times is not None or replace(sampling, keep_gaps=False) != Sampling():
        raise InputError(
            f"A {type(data).__name__} already has its times and units. Give `dt` and the other "
            "options when reading it, or pass its .values."
        )
    if isinstance(data, RatePanel) and not sampling.keep_gaps and np.isnan(data.values).any():
        raise DataError("This needs whole rows. Read the panel again without `keep_gaps`.")
    if isinstance(data, kind):
        return data
    parts = {name: getattr(data, name) for name in data.__dataclass_fields__}
    shape = (len(data),) if kind is RateSeries else (len(data), 1)
    return kind(**{**parts, "values": data.values.reshape(shape)})


def _from_pandas(data: Any, date_format: str | None) -> tuple[np.ndarray, tuple[str, ...], Any]:
    """Return the values, their names, and their dates or times if there are any."""
    if isinstance(data, pd.Series):
        data = data.to_frame("rate" if data.name is None else data.name)
    index, own = data.index, None
    if isinstance(index, pd.MultiIndex):
        raise DataError("The index has several levels. Keep only the dates, as with .droplevel().")
    if index.dtype.kind not in "iu":
        own = index
    elif index.name is not None and could_be_coded(map(str, index[:200]), str(index.name)):
        # A named integer index may hold years or dates such as 20200131. An unnamed one may only
        # number the rows.
        own = index.astype(str)
    if index.dtype.kind in "iu" and len(data) and data.shape[1] > 1:
        dated = [j for j, first in enumerate(data.iloc[0]) if _is_dated(first, date_format)]
        if dated:
            own = data.iloc[:, dated[0]]
            data = data.iloc[:, [j for j in range(data.shape[1]) if j not in dated]]
    numeric = all(kind.kind in "fiu" for kind in data.dtypes)
    values = data.to_numpy(float, na_value=np.nan) if numeric else data.to_numpy()
    return values, tuple(map(str, data.columns)), own


def _is_dated(cell: Any, date_format: str | None) -> bool:
    if isinstance(cell, str) and date_format is not None:
        return not np.isnat(read_dates(np.array([cell], dtype=object), date_format, [])[0])
    return is_date(cell) if isinstance(cell, str) else isinstance(cell, date | pd.Period)


def _array(data: Any) -> np.ndarray:
    """Return `data` as an array of shape (rows, columns)."""
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError("This takes data, not a path. Read the file with read_rates first.")
    try:
        if isinstance(data, np.ma.MaskedArray):
            data = np.ma.filled(data.astype(float), np.nan)
        values = np.asarray(data)
    except ValueError:
        raise DataError("The rows of the data differ in length.") from None
    if values.ndim not in (1, 2) or values.dtype.kind not in "fiuOU":
        what = f"{values.dtype} of shape {values.shape}" if values.ndim else type(data).__name__
        raise DataError(f"The data must be real numbers in one or two dimensions, not {what}.")
    if not values.size:
        raise DataError("There are no observations.")
    return values.reshape(len(values), -1)


def _from_text(cells: np.ndarray, name: str, record: Record) -> np.ndarray:
    texts = np.array([str(cell) for cell in cells], dtype=object)
    return read_numbers(texts, NumberFormat(), name, "position {}".format, record.notes)


def _stamps(times: Any, count: int, date_format: str | None, record: Record) -> np.ndarray:
    """Return a copy of the dates as ``datetime64[us]``, or of the times as floats."""
    if np.ndim(times) != 1 or len(times) != count:
        raise InputError(
            f"There are {count} observations, but `times` has shape {np.shape(times)}."
        )
    index = pd.Index(times)
    if isinstance(index, pd.PeriodIndex):
        stamps = period_starts(index)
    elif isinstance(index, pd.DatetimeIndex):
        stamps = without_zone(index)
    elif isinstance(index, pd.TimedeltaIndex):
        stamps = index.as_unit("us").to_numpy() / np.timedelta64(1, "D") / DAYS_PER_YEAR
    elif index.dtype.kind in "fiu" and date_format is None:
        stamps = index.to_numpy(float, na_value=np.nan)
    else:
        texts = np.array([str(cell) for cell in index], dtype=object)
        date_format = date_format or coded_format(texts, str(index.name or ""))
        stamps = read_dates(texts, date_format, record.notes)
    if not (sound := np.isfinite(stamps)).all():
        i = int(sound.argmin())
        raise DataError(f"Cannot use {index[i]!s:.40} at position {i} as a date or time.")
    return stamps.copy()
