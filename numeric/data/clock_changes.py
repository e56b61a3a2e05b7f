"""Local times of day in which an hour repeats, because the clocks go back."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from numeric.data.rows import Rows
from numeric.data.series import Record

# These time zones cover the common rules for when the clocks change.
_ZONES = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland "
    "America/Mexico_City America/Sao_Paulo America/Santiago Asia/Jerusalem Europe/Moscow"
)
_HOUR = np.timedelta64(1, "h")


def across_clock_changes(rows: Rows, record: Record) -> Rows:
    """Return `rows` on the clock of the earliest row, if a time zone explains every repeat."""
    if not rows.dated or len(rows.values) < 3:
        return rows
    assert rows.stamps is not None
    stamps = rows.stamps
    if (stamps[1:] > stamps[:-1]).all():
        return rows
    limit = 1 + np.ptp(stamps) / np.timedelta64(365, "D")  # The clocks go back once a year.
    order = np.arange(len(stamps))[:: 1 if stamps[0] <= stamps[-1] else -1]
    if np.count_nonzero(np.diff(stamps[order]) <= 0 * _HOUR) > limit:  # The rows are in no order.
        order = order[stamps[order].argsort(kind="stable")]
    local = stamps[order]
    steps = np.diff(local)
    back = np.flatnonzero(steps <= 0 * _HOUR)
    if not 0 < len(back) <= limit or np.median(steps) > _HOUR:
        return rows
    empty = np.isnan(rows.values[order]).all(axis=1)
    # An hour may be labelled by its start or by its end.
    for lag, zone in product((0 * _HOUR, _HOUR), _ZONES.split()):
        utc = _in_utc(local - lag, zone)
        # Some files keep an empty row for the hour that is skipped in spring.
        real = ~np.isnat(utc)
        if real.any() and (real | empty).all() and (np.diff(utc[real]) > 0 * _HOUR).all():
            record.notes.append(
                f"The clocks go back at {pd.Timestamp(local[back[0] + 1])}, as in {zone}. "
                "All times are put on the clock of the earliest row, so that steps are true."
            )
            steady = np.empty_like(stamps)
            steady[order] = utc + (local - utc)[real][0]
            return replace(rows, stamps=steady).take(~np.isnat(steady))
    return rows


def _in_utc(local: np.ndarray, zone: str) -> np.ndarray:
    """Convert `local` times to UTC. A time that occurs for the second time is winter time."""
    summer = np.r_[True, local[1:] > np.maximum.accumulate(local)[:-1]]
    try:
        zoned = pd.DatetimeIndex(local).tz_localize(zone, summer, nonexistent="NaT")
    except KeyError:  # This system has no table of zones.
        return np.full_like(local, "NaT")
    return zoned.tz_convert(None).as_unit("us").to_numpy()
