"""A report of how a file was understood."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from numeric.data.files.columns import Column
from numeric.data.files.source import Source
from numeric.data.read import as_names, observed, open_table, split_options
from numeric.data.series import RateSeries
from numeric.errors import DataError, DataWarning, RatefitWarning, announce
from numeric.output.report import Report

_NAME_WIDTH = 32
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}


@dataclass(frozen=True, repr=False)
class Inspection(Report):
    """A report of how a file was read, with one row of `table` for each column of numbers."""

    _file: dict[str, Any]
    _columns: list[dict[str, Any]]
    _remarks_on_reading: list[str]
    warnings: tuple[RatefitWarning, ...]

    def table(self) -> pd.DataFrame:
        rows = []
        for column, label in zip(self._columns, self._labels(), strict=True):
            gap = column["longest_gap"]
            rows.append(
                {
                    "column": label,
                    "observations": column["n_observations"],
                    **{key: column[key] for key in ("first", "last", "spacing")},
                    "missing": column["n_missing"],
                    "longest gap": gap
                    and f"{gap['length']:.5g} {gap['unit'][: -1 if gap['length'] == 1 else None]}",
                    "repeated": f"{column['share_repeated']:.0%}",
                    **{key: column[key] for key in ("min", "max")},
                }
            )
        return pd.DataFrame(rows).set_index("column")

    def _labels(self) -> list[str]:
        """Return the names of the columns, cut short if that leaves them distinct."""
        names = [column["name"] for column in self._columns]
        short = [textwrap.shorten(name, _NAME_WIDTH, placeholder=" ...") for name in names]
        return short if len(set(short)) == len(names) and "..." not in short else names

    def title(self) -> str:
        return f"Rates in {self._file['source']}"

    def facts(self) -> dict[str, Any]:
        facts = {**self._file, "other_columns": ", ".join(self._file["other_columns"])}
        del facts["source"]
        return {key.replace("_", " ").capitalize(): fact for key, fact in facts.items() if fact}

    def _details(self) -> dict[str, pd.DataFrame]:
        headings = {
            label: "; ".join(column["headings"])
            for column, label in zip(self._columns, self._labels(), strict=True)
            if len(column["headings"]) > 2 or label != column["name"]
        }
        table = pd.Series(headings, name="headings").rename_axis("column").to_frame()
        return {"`column` takes any heading, or a code within one": table} if headings else {}

    def notes(self) -> list[str]:
        return self._remarks_on_reading

    def _fields(self) -> dict[str, Any]:
        return {**self._file, "columns": self._columns, "notes": self._remarks_on_reading}


def inspect_rates(
    path: Source, columns: str | Sequence[str] | None = None, **options: Any
) -> Inspection:
    """Show how a file is understood: columns, range, spacing, missing values, gaps and repeats.

    Parameters
    ----------
    path : path, file object or "-"
        As for `read_rates`.
    columns : str or sequence of str, optional
        By default all that hold numbers; one that cannot be read then gives a warning.
    **options
        The options of `read_rates`. A file without dates needs no `dt` here.

    Returns
    -------
    Inspection
    """
    hints, sampling = split_options(options)
    wanted = as_names(columns)
    table = open_table(path, hints, wanted)
    untimed = table.stamps is None and sampling.dt is None
    if untimed:
        sampling = replace(sampling, dt=1)
    described, notes, faults = [], [], []
    found: list[RatefitWarning] = []
    for column in table.choose(wanted):
        try:
            series = observed(RateSeries, table, [column], sampling)
        except DataError as error:
            faults.append(error)
            continue
        described.append(_described(column, series, untimed))
        notes += described[-1]["notes"]
        found += series.warnings
    if faults and (wanted or not described):
        raise faults[0]
    if untimed:
        notes.append("There are no dates: a fit needs `dt`, or a column of times.")
    layout, used = table.layout, {column.place for column in table.candidates}
    file = {
        "source": table.record.source,
        "sheet": table.record.sheet,
        "separator": _SEPARATORS.get(table.grid.separator or ""),
        f"data_{table.grid.row_word}s": f"{table.grid.numbers(table.body[0])} to {table.last_row}",
        "time_column": ", ".join(layout.columns[place].name for place in layout.time) or None,
        "other_columns": [c.name for c in table.others if c.place not in used and c.headings[1:]],
    }
    unreadable = [DataWarning(str(fault), "unreadable-column") for fault in faults]
    warnings = tuple({str(warning): warning for warning in [*unreadable, *found]}.values())
    announce(warnings)
    return Inspection(file, described, list(dict.fromkeys(notes)), warnings)


def _described(column: Column, series: RateSeries, untimed: bool) -> dict[str, Any]:
    facts = {k: v for k, v in series.to_dict().items() if k not in ("source", "sheet", "columns")}
    if untimed:
        gap = facts["longest_gap"] and {**facts["longest_gap"], "unit": "rows"}
        ends = {"first": series.label(0), "last": series.label(-1)}
        facts |= {**ends, "spacing": "unknown", "longest_gap": gap, "clock": None}
    extremes = {"min": series.values.min(), "max": series.values.max()}
    return {"name": column.name, "headings": column.headings, **facts, **extremes}
