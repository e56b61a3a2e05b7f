"""The fast path for long, regular text files, which lets pandas convert whole columns."""

import re
from collections.abc import Sequence
from functools import reduce
from itertools import takewhile

import numpy as np
import pandas as pd

from numeric.data.date_formats import iso_format
from numeric.data.files.columns import Column, matching
from numeric.data.files.grid import DATE_LIKE, Cell, CellGrid, TextGrid, kind_of
from numeric.data.files.layout import Layout
from numeric.data.files.strays import note_text_left_out, other_dates
from numeric.data.files.table import SAMPLE, Hints, Table
from numeric.data.numbers import decimal_shown, is_number
from numeric.data.rows import Rows
from numeric.data.series import Record

# The fast path reads the first 500 rows twice, so it gains little on a shorter file than this.
_WORTHWHILE_LINES = 2000
# Dates are converted in blocks of this many, which fit in the processor's cache.
_BLOCK = 16384
# From version 3.1 on, pandas rounds floats correctly by default and warns about this option.
_EXACT = (
    {}
    if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    else {"float_precision": "round_trip"}
)


def read_table(
    grid: CellGrid, layout: Layout, hints: Hints, record: Record, wanted: Sequence[str] | None
) -> Table:
    """Return the table in `grid`, read in bulk if that is sure to give the plain result."""
    if isinstance(grid, TextGrid) and grid.line_count > _WORTHWHILE_LINES and not hints.missing:
        try:
            return BulkTable(grid, layout, hints, record.copy(), wanted)
        except ValueError:
            pass  # Something is irregular. The plain reader deals with it, or names the row.
    return Table(grid, layout, hints, record, wanted)


class BulkTable(Table):
    """A table whose first rows the plain reader reads, and whose other rows pandas converts.

    It raises ValueError wherever the plain reader might treat one of those rows differently.
    """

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
        _require(not dated or (iso_format(self.labels[layout.start]) and not layout.date_format))
        _require(len(self.body) == len(grid.head) - layout.start)
        # A column that is chosen by the words in another column can be found only from all the
        # rows.
        _require(all(len(matching(self.others, name)) == 1 for name in wanted or []))
        chosen = self.choose(wanted)
        plain, _ = super().rows(chosen)
        _require(all(column.rows is None for column in chosen))
        _require(hints.time_column or not other_dates(grid, layout, chosen))
        _require(all(map(self._shows_its_decimal_mark, chosen)))
        # pandas reads True and False as numbers where they stand among missing values only.
        _require(not grid.contains(b"rue", b"RUE", b"alse", b"ALSE"))
        self._frame = self._convert(grid, chosen, dated, find_columns=wanted is None)
        self._stamps = self._frame[layout.time[0]].to_numpy() if layout.time else None
        if self._stamps is not None and self.stamps is not None:
            if dated:
                self._stamps = _iso_dates(self._stamps, self.labels[layout.start])
            earlier, later = self._stamps[:-1], self._stamps[1:]
            _require((earlier < later).all() or (earlier > later).all())
            _require(np.array_equal(self._stamps[: len(self.body)], self.stamps))
        else:  # pandas gives NaN both for a blank row and for a missing mark.
            blank = self._frame.isna().all(axis=1).any()
            _require(not blank or grid.has_no_blank_rows(layout.start))
        quick = self._frame[[column.place for column in chosen]][: len(self.body)]
        _require(np.array_equal(quick, plain.values, equal_nan=True))

    @property
    def last_row(self) -> int:
        return self.layout.start + len(self._frame)

    def rows(self, chosen: Sequence[Column]) -> tuple[Rows, Record]:
        first, record = super().rows(chosen)
        values = self._frame[[column.place for column in chosen]].to_numpy()
        numbers = range(self.layout.start + 1, self.last_row + 1)
        return Rows(values, self._stamps, numbers, first.names), record

    def _shows_its_decimal_mark(self, column: Column) -> bool:
        """Return whether the first rows settle how the plain reader takes a number like 1,234."""
        style = self.style
        if style.decimal or not (style.semicolons or style.nearby_decimal == ","):
            return True
        shown = decimal_shown(self.grid.head[self.layout.start :, column.place])
        return shown is not None and shown == style.nearby_decimal

    def _unsettled_words(self, numeric: set[int]) -> dict[int, set[str]]:
        """Return the words so far of each text column whose role later rows could change.

        Such a column has too few cells to rule out numbers, or one word that may not stay constant.
        """
        found = {}
        for j in {column.place for column in self.others} - numeric:
            cells = self.grid.head[self.layout.start :, j]
            filled = np.count_nonzero(self.grid.kinds[self.layout.start :, j] > Cell.MARK)
            if filled and (filled < SAMPLE or len(set(cells)) == 1):
                found[j] = set(cells)
        return found

    def _convert(
        self, grid: TextGrid, chosen: list[Column], dated: bool, find_columns: bool
    ) -> pd.DataFrame:
        layout, spaces = self.layout, grid.separator == " "
        numeric = [column.place for column in chosen]
        # Every column of numbers is read, since any may reveal a short or stray row.
        if spaces or not layout.time:
            found = (grid.kinds[layout.start :] == Cell.NUMBER).any(axis=0)
            found[numeric] = True  # A chosen column may be empty in all of the first rows.
            numeric = [column.place for column in self.others if found[column.place]]
        marks = [mark for mark in self.style.spellings if mark or not spaces]
        unused = np.flatnonzero((grid.kinds[layout.start :] <= Cell.MARK).all(axis=0)).tolist()
        empty = {layout.spare, *(unused if find_columns else [])} - set(numeric)
        count = grid.line_count - layout.start - self._footer_length(grid, dated)
        words = self._unsettled_words({*numeric, *empty}) if find_columns else {}
        places = {*layout.time, *numeric, *empty, *words}
        # If every column is read, pandas itself finds rows that are too long.
        whole = len(places) == grid.head.shape[1]
        empty -= {grid.head.shape[1] - 1} if whole else set()
        # Dates are read as bytes, with room for one more to show a cell that is too long.
        time_type = f"S{len(self.labels[layout.start]) + 1}" if dated else float
        frame = grid.parse(
            None if whole else places,
            layout.start,
            nrows=count,
            dtype=dict.fromkeys(words, object)
            | dict.fromkeys([*numeric, *empty], float)
            | dict.fromkeys(layout.time, time_type),
            decimal=self.style.decimal or self.style.nearby_decimal or ".",
            na_values={j: marks if j in numeric else [""] for j in [*numeric, *empty]},
            keep_default_na=False,
            **_EXACT,
        )
        _require(len(frame) == count)
        _require(not any(np.isinf(frame[j]).any() for j in frame if frame[j].dtype == float))
        # The later rows must add no numbers to a text column, and a constant word must stay
        # constant.
        for j, earlier in words.items():
            cells = set(frame[j].fillna(""))
            _require(not any(map(is_number, cells)) and (len(earlier) > 1 or len(cells) == 1))
        _require(all(frame[j].isna().all() for j in empty))
        # A column that was taken for row numbers must go on counting.
        if find_columns and not layout.time:
            counters = set(numeric) - {column.place for column in chosen}
            _require(all((np.diff(frame[j]) == 1).all() for j in counters))
        return frame

    def _footer_length(self, grid: TextGrid, dated: bool) -> int:
        """Count the last lines that are blank or, below dated rows, plain text."""

        def is_text(cell: str) -> bool:
            return dated and kind_of(cell.strip()) == Cell.TEXT and not DATE_LIKE.match(cell)

        rows = reversed(grid.last_rows())
        footer = list(takewhile(lambda row: all(map(is_text, filter(None, row))), rows))
        if filled := [grid.line_count - 1 - i for i, row in enumerate(footer) if any(row)]:
            note_text_left_out(grid, filled[::-1], self.record)
        return len(footer)


def _iso_dates(cells: np.ndarray, first: str) -> np.ndarray:
    """Parse ISO dates whose digits and marks stand in the same places as in the `first`.

    pandas' quick parser would also take 2030 and "today" for dates. NumPy's crashes the process on
    a day such as February 30 in a long array of bytes.
    """
    zeros = np.frombuffer(re.sub(r"\d", "0", first).encode() + b"\0", np.uint8)
    table = np.ascontiguousarray(cells, f"S{len(zeros)}").view(np.uint8).reshape(len(cells), -1)
    blocks = np.array_split(table, 1 + len(table) // _BLOCK)
    return np.concatenate([_from_digits(block, zeros) for block in blocks])


def _from_digits(block: np.ndarray, zeros: np.ndarray) -> np.ndarray:
    digits = np.ascontiguousarray(block.T) - zeros[:, None]
    _require((digits.max(axis=1) <= 9 * (zeros == ord("0"))).all())

    def number(start: int, stop: int) -> np.ndarray:
        return reduce(
            lambda n, digit: 10 * n + digit, digits[start:stop], np.zeros(len(block), np.int32)
        )

    year, month, day = number(0, 4), number(5, 7), number(8, 10)
    hour, minute, second = number(11, 13), number(14, 16), number(17, 19)
    _require(year.min() > 0 and 0 < month.min() <= month.max() <= 12 and day.min() > 0)
    _require(hour.max() < 24 and minute.max() < 60 and second.max() < 60)
    months = 12 * (year - 1970) + month - 1
    starts = (
        np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    )
    months -= months.min()
    _require((day <= np.diff(starts)[months]).all())
    seconds = 86400 * (starts[months] + day - 1) + (3600 * hour + 60 * minute + second)
    # The fraction of a second starts at place 20, and the last place is the closing zero.
    fraction = number(20, -1) * 10 ** (27 - len(zeros)) if len(zeros) > 21 else 0
    return (10**6 * seconds + fraction).view("M8[us]")


def _require(regular: object) -> None:
    if not regular:
        raise ValueError("The table is not regular.")
