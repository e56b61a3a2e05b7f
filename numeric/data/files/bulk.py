"""A quick way through long, regular text files."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from numeric.data.files.columns import Column
from numeric.data.files.grid import DATE_LIKE, Cell, CellGrid, TextGrid, kind_of
from numeric.data.files.layout import Layout
from numeric.data.files.strays import note_text_left_out
from numeric.data.files.table import Hints, Table
from numeric.data.rows import Rows
from numeric.data.series import Record

_WORTHWHILE_LINES = 2000
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
# From 3.1 on, pandas rounds correctly without being asked, and objects to being asked.
_EXACT = (
    {}
    if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    else {"float_precision": "round_trip"}
)


def read_table(
    grid: CellGrid, layout: Layout, hints: Hints, record: Record, wanted: Sequence[str] | None
) -> Table:
    """The table in `grid`, read in bulk where that is sure to give the same."""
    if isinstance(grid, TextGrid) and grid.line_count > _WORTHWHILE_LINES and not hints.missing:
        try:
            return _BulkTable(grid, layout, hints, record.copy(), wanted)
        except ValueError:
            pass  # Something is irregular. The careful way deals with it, or names the row.
    return Table(grid, layout, hints, record, wanted)


class _BulkTable(Table):
    """The first rows are read with care; pandas converts all rows, and must agree on those."""

    def __init__(
        self,
        grid: TextGrid,
        layout: Layout,
        hints: Hints,
        record: Record,
        wanted: Sequence[str] | None,
    ) -> None:
        super().__init__(
            TextGrid("".join(grid.lines), grid.separator), layout, hints, record, wanted
        )
        dated = self.stamps is not None and layout.dated
        _require(len(layout.time) < 2 and len(grid.head) == len(grid.lines))
        _require(
            not dated or (not layout.date_format and _ISO.fullmatch(self.labels[layout.start]))
        )
        chosen = self.choose(wanted)
        careful, _ = super().rows(chosen)
        _require(all(column.rows is None for column in chosen))
        self._frame = self._convert(grid, chosen, dated, find_columns=wanted is None)
        self._stamps = self._frame[layout.time[0]].to_numpy() if layout.time else None
        if self._stamps is not None and self.stamps is not None:
            _require(self._stamps.dtype.kind == ("M" if dated else "f"))
            self._stamps = self._stamps.astype("M8[us]" if dated else float, copy=False)
            earlier, later = self._stamps[:-1], self._stamps[1:]
            _require((earlier < later).all() or (earlier > later).all())
            _require(np.array_equal(self._stamps[: len(self.body)], self.stamps))
        else:  # Blank rows and marks would be alike from here on.
            _require(
                not self._frame.isna().all(axis=1).any() or grid.has_no_blank_rows(layout.start)
            )
        quick = self._frame[[column.place for column in chosen]][: len(self.body)]
        _require(np.array_equal(quick, careful.values, equal_nan=True))

    @property
    def last_row(self) -> int:
        return self.layout.start + len(self._frame)

    def rows(self, chosen: Sequence[Column]) -> tuple[Rows, Record]:
        first, record = super().rows(chosen)
        values = self._frame[[column.place for column in chosen]].to_numpy()
        numbers = range(self.layout.start + 1, self.last_row + 1)
        return Rows(values, self._stamps, numbers, first.names), record

    def _convert(
        self, grid: TextGrid, chosen: list[Column], dated: bool, find_columns: bool
    ) -> pd.DataFrame:
        layout, spaces = self.layout, grid.separator == " "
        numeric = [column.place for column in chosen]
        if spaces or not layout.time:  # Any column may be the one to show a short or stray row.
            found = (grid.kinds[layout.start :] == Cell.NUMBER).any(axis=0)
            numeric = [column.place for column in self.others if found[column.place]]
        marks = [mark for mark in self.style.spellings if mark or not spaces]
        unused = np.flatnonzero((grid.kinds[layout.start :] <= Cell.MARK).all(axis=0)).tolist()
        empty = {layout.spare, *(unused if find_columns else [])} - set(numeric)
        count = grid.line_count - layout.start - self._footer_length(grid, dated)
        places = {*layout.time, *numeric, *empty}
        whole = (
            len(places) == grid.head.shape[1]
        )  # Then pandas itself finds rows that are too long.
        empty -= {grid.head.shape[1] - 1} if whole else set()
        frame = grid.parse(
            None if whole else places,
            layout.start,
            nrows=count,
            dtype=dict.fromkeys([*numeric, *empty, *([] if dated else layout.time)], float),
            parse_dates=list(layout.time) if dated else False,
            date_format="ISO8601",
            decimal=self.style.decimal or self.style.nearby_decimal or ".",
            na_values={j: marks if j in numeric else [""] for j in [*numeric, *empty]},
            keep_default_na=False,
            **_EXACT,
        )
        _require(len(frame) == count)
        _require(all(frame[j].isna().all() for j in empty))
        if find_columns and not layout.time:  # What was taken for row numbers must go on counting.
            counters = set(numeric) - {column.place for column in chosen}
            _require(all((np.diff(frame[j]) == 1).all() for j in counters))
        return frame

    def _footer_length(self, grid: TextGrid, dated: bool) -> int:
        """The number of last lines that are blank or, below dated rows, plain text."""

        def is_text(cell: str) -> bool:
            return dated and kind_of(cell.strip()) == Cell.TEXT and not DATE_LIKE.match(cell)

        rows = reversed(grid.last_rows())
        footer = list(takewhile(lambda row: all(map(is_text, filter(None, row))), rows))
        if filled := [grid.line_count - 1 - i for i, row in enumerate(footer) if any(row)]:
            note_text_left_out(grid, filled[::-1], self.record)
        return len(footer)


def _require(regular: object) -> None:
    if not regular:
        raise ValueError("The table is not regular.")
