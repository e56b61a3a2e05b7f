"""Rows as they were given, and putting them in order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from numeric.data.series import Record
from numeric.errors import DataError
from numeric.output.tables import show

_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 8) for part in range(7)]
# 99 and 99.9 are not taken as marks, since a rate may have these values. The marks are also listed
# in single precision, which turns -999.99 into -999.98999.
_SENTINELS = [mark for nines in _NINES for mark in (-nines, nines) if mark not in (99, 99.9)]
_SENTINELS += [single for single in np.array(_SENTINELS, np.float32).tolist() if single % 10]


@dataclass(frozen=True)
class Rows:
    """Values of shape (rows, columns) with NaN where missing, and their dates or times, if any."""

    values: np.ndarray
    stamps: np.ndarray | None
    numbers: np.ndarray | range
    names: tuple[str, ...]

    def take(self, chosen: np.ndarray) -> "Rows":
        stamps = None if self.stamps is None else self.stamps[chosen]
        numbers = self.numbers
        if isinstance(numbers, range):
            numbers = np.arange(numbers.start, numbers.stop)
        return Rows(self.values[chosen], stamps, numbers[chosen], self.names)

    @property
    def dated(self) -> bool:
        return self.stamps is not None and self.stamps.dtype.kind == "M"

    def when(self, i: int) -> str:
        assert self.stamps is not None
        return show(pd.Timestamp(self.stamps[i])) if self.dated else f"t = {self.stamps[i]:.10g}"


def without_sentinels(rows: Rows, record: Record) -> Rows:
    """Refuse infinities, and blank out runs of nines that lie far from all other values."""
    values = rows.values
    if np.fmin.reduce(values, axis=None) > -99 and np.fmax.reduce(values, axis=None) < 99:
        return rows
    for j, name in enumerate(rows.names):
        column = rows.values[:, j]
        if (infinite := np.isinf(column)).any():
            i = int(infinite.argmax())
            where = f"{record.row_word} {rows.numbers[i]}"
            where += f" ({rows.when(i)})" if rows.dated else ""
            raise DataError(f"{name} is infinite at {where}. Mend it, or mark it as missing.")
        suspect = np.isin(column, _SENTINELS)
        if not suspect.any():
            continue
        others = column[~suspect & ~np.isnan(column)]
        for mark in np.unique(column[suspect]):
            if (others * np.sign(mark) < abs(mark) / 2).all():
                values = values.copy() if values is rows.values else values
                values[column == mark, j] = np.nan
                record.notes.append(f"{mark:.10g} in {name} is taken as a mark for missing.")
    return replace(rows, values=values)


def in_order(rows: Rows, record: Record) -> Rows:
    """Sort `rows` from the oldest, with a warning if they ran neither forwards nor backwards."""
    assert rows.stamps is not None
    back = rows.stamps[1:] < rows.stamps[:-1]
    if not back.any():
        return rows
    forward = rows.stamps[1:] > rows.stamps[:-1]
    if not forward.any():
        record.notes.append("The rows run from newest to oldest and were turned round.")
    else:
        i = int((back if back.sum() <= forward.sum() else forward).argmax()) + 1
        record.warn(
            "rows-out-of-order",
            f"The rows were out of order and have been sorted: {record.row_word} "
            f"{rows.numbers[i]} has {rows.when(i)} after {rows.when(i - 1)}. Check for a slip.",
        )
    return rows.take(np.argsort(rows.stamps, kind="stable"))


def merge_repeats(rows: Rows, record: Record) -> Rows:
    """Keep one row for each time, and refuse two different values for one time."""
    assert rows.stamps is not None
    new = np.r_[True, rows.stamps[1:] != rows.stamps[:-1]]
    if new.all():
        return rows
    starts = np.flatnonzero(new)
    low, high = (extreme.reduceat(rows.values, starts) for extreme in (np.fmin, np.fmax))
    if (low < high).any():
        group, j = np.argwhere(low < high)[0]
        first, second = sorted(
            starts[group] + (rows.values[starts[group] :, j] == value[group, j]).argmax()
            for value in (low, high)
        )
        raise DataError(
            f"{rows.when(first)} has two values of {rows.names[j]}: "
            + " and ".join(
                f"{rows.values[i, j]:.10g} at {record.row_word} {rows.numbers[i]}"
                for i in (first, second)
            )
            + ". Keep one."
        )
    if repeats := np.count_nonzero(~np.isnan(rows.values)) - np.count_nonzero(~np.isnan(low)):
        record.notes.append(f"Values given again for the same date are used once ({repeats}).")
    return replace(rows.take(starts), values=low)
