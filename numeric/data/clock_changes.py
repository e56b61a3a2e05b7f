"""Local times of day in which an hour repeats, because the clocks go back."""

from dataclasses import replace
from zoneinfo import ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from numeric.data.rows import Rows
from numeric.data.series import Record

# One zone for each common rule of when the clocks change.
_ZONES = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland "
    "America/Mexico_City America/Sao_Paulo America/Santiago Asia/Jerusalem Europe/Moscow"
)
_HOUR = np.timedelta64(1, "h")


def across_clock_changes(rows: Rows, record: Record) -> Rows:
    """`rows` on the clock of the earliest, if the rule of a time zone explains every repeat."""
    if not rows.dated or len(rows.values) < 3:
        return rows
    assert rows.stamps is not None
    order = 1 if rows.stamps[0] <= rows.stamps[-1] else -1
    local = rows.stamps[::order]
    back = np.flatnonzero(local[1:] <= local[:-1])
    years = (local[-1] - local[0]) / np.timedelta64(365, "D")
    if not 0 < len(back) <= years + 1 or np.median(np.diff(local)) > _HOUR:
        return rows
    first_time = np.r_[True, local[1:] > np.maximum.accumulate(local)[:-1]]
    empty = np.isnan(rows.values[::order]).all(axis=1)
    for zone in _ZONES.split():
        try:
            zoned = pd.DatetimeIndex(local).tz_localize(zone, first_time, nonexistent="NaT")
        except (ZoneInfoNotFoundError, KeyError):
            break
        utc = zoned.tz_convert(None).as_unit("us").to_numpy()
        # Some files keep an empty row for the hour that is skipped in spring.
        real = ~np.isnat(utc)
        utc = utc[real]
        if (real | empty).all() and (utc[1:] > utc[:-1]).all():
            record.notes.append(
                f"The clocks go back at {pd.Timestamp(local[back[0] + 1])}, as in {zone}. "
                "All times are put on the clock of the earliest row, so that steps are true."
            )
            steady = utc + (local[real][0] - utc[0])
            return replace(rows.take(real[::order]), stamps=steady[::order])
    return rows
