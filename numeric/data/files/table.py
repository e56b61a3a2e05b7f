"""The table in a file: its rows of data, its columns of numbers, and what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from numeric.data.date_codes import check_serial_system, coded_format
from numeric.data.date_formats import a_format_could_read
from numeric.data.dates import read_dates
from numeric.data.files.columns import (
    Column,
    constant_words,
    find_column,
    is_pattern,
    listed,
    matching,
    squeezed,
    told_apart,
    unstack,
)
from numeric.data.files.date_parts import joined
from numeric.data.files.grid import DATE_LIKE, Cell, CellGrid
from numeric.data.files.header import TIME_WORDS
from numeric.data.files.layout import Layout
from numeric.data.files.sections import section_rows
from numeric.data.files.strays import (
    check_cell_counts,
    check_own_dates,
    check_strays,
    note_text_left_out,
)
from numeric.data.numbers import (
    MISSING_MARKS,
    NumberFormat,
    decimal_shown,
    is_number,
    read_numbers,
    tidy,
)
from numeric.data.rows import Rows
from numeric.data.series import Record
from numeric.errors import DataError

# The first filled cells, up to this many, decide whether a column holds numbers. A sample keeps
# long files quick.
SAMPLE = 200


@dataclass(frozen=True)
class Hints:
    """The user's options for reading a file, which settle what its content leaves open."""

    sheet: str | int | None = None
    time_column: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    missing: str | Sequence[str] | None = None
    encoding: str | None = None

    @property
    def marks(self) -> frozenset[str]:
        """The marks in `missing`, as `tidy` writes them."""
        given = np.atleast_1d(np.array([] if self.missing is None else self.missing, object))
        return frozenset(tidy(str(mark)) for mark in given)


class Table:
    """A grid read by its layout. `body` holds the rows of data, `stamps` their dates or times."""

    def __init__(
        self,
        grid: CellGrid,
        layout: Layout,
        hints: Hints,
        record: Record,
        wanted: Sequence[str] | None,
    ) -> None:
        self.grid, self.layout, self.hints, self.record = grid, layout, hints, record
        record.row_word = grid.row_word
        self.others = told_apart([c for c in layout.columns if c.place not in layout.time])
        # The columns that will be needed are split off together, in one pass over the text.
        likely = [c for name in wanted for c in matching(self.others, name)] if wanted else []
        places = self._places = [column.place for column in likely or self.others]
        grid.columns([*layout.time, *places, layout.spare])
        self.labels = self._labels()
        if layout.time and layout.dated and places:
            self._leave_out_sections(grid.columns(places))
        self.stamps: np.ndarray | None
        self.body, self.stamps = self._timed_rows() if layout.time else self._untimed_rows()
        check_cell_counts(grid, layout, self.body)

    @property
    def last_row(self) -> int:
        """The number of the last row of data."""
        return int(self.grid.numbers(self.body[-1]))

    @property
    def has_labels(self) -> bool:
        """Whether the rows have dates or other labels, which a sheet of notes would lack."""
        return self.stamps is not None

    @cached_property
    def titles(self) -> tuple[str, ...]:
        """The text above the data that heads no column of values."""
        used = {heading for column in self.others for heading in column.headings}
        above = self.grid.head[: self.layout.start][
            self.grid.kinds[: self.layout.start] == Cell.TEXT
        ]
        return tuple(text for cell in above if (text := " ".join(cell.split())) not in used)

    def cells(self, column: Column) -> np.ndarray:
        """Return the text of `column` in the rows of data."""
        return self._cells(column.place)[self.body]

    def choose(self, wanted: Sequence[str] | None) -> list[Column]:
        """Return the columns called `wanted`, or all that hold numbers."""
        if wanted is None:
            if not self.candidates:
                raise DataError(f"No column of {self.record.source} holds numbers{self._sample()}.")
            return self.candidates
        chosen = [column for name in wanted for column in self._find(name)]
        if len(set(chosen)) < len(chosen):
            raise DataError(f"A column is named twice in {listed(chosen)}.")
        return chosen

    def rows(self, chosen: Sequence[Column]) -> tuple[Rows, Record]:
        """Return the values of the `chosen` columns, and the record of reading them."""
        headings = {column.name: column.headings for column in chosen}
        record = self.record.copy(titles=self.titles, headings=headings)
        if self.hints.time_column is None:
            check_own_dates(self.grid, self.layout, chosen)
        check_strays(self.grid, self.layout, self.labels, self.body, chosen, record)
        values = np.full((len(self.body), len(chosen)), np.nan)
        for j, column in enumerate(chosen):
            own = slice(None) if column.rows is None else column.rows
            values[own, j] = self._numbers(column, self.body[own], record)
        names = tuple(column.name for column in chosen)
        rows = Rows(values, self.stamps, self.grid.numbers(self.body), names)
        stacked = [column.rows for column in chosen if column.rows is not None]
        if stacked and self.stamps is not None:
            used = np.flatnonzero(np.any(stacked, axis=0))
            # Series that follow one another in the file are not rows out of order.
            rows = rows.take(used[self.stamps[used].argsort()] if len(stacked) > 1 else used)
        return rows, record

    @cached_property
    def candidates(self) -> list[Column]:
        """The columns, or the series of a long table, that hold numbers."""
        if self._stacked is None:
            words = [self.cells(c) for c in self.others if not self._holds_numbers(c)]
            aliases = constant_words(words) if len(self.body) > 1 else []
            return [column.also(aliases) for column in self._numeric]
        return [column for column in self._stacked if self._holds_numbers(column)]

    @cached_property
    def style(self) -> NumberFormat:
        """The format of the numbers, as far as the user and the first rows tell."""
        return self._number_format()

    def _number_format(self) -> NumberFormat:
        marks = MISSING_MARKS | self.hints.marks
        start, places = self.layout.start, [column.place for column in self.others]
        numbers = self.grid.head[start:, places][self.grid.kinds[start:, places] == Cell.NUMBER]
        nearby = decimal_shown(map(tidy, numbers[:2000]))
        return NumberFormat(self.hints.decimal, marks, nearby, self.grid.separator == ";")

    def _find(self, name: str) -> list[Column]:
        found = matching(self._stacked or self.others, name)
        if len(found) == 1:
            return found
        if is_pattern(name) and (found := matching(self.candidates, name)):
            return found
        # If a rate and its column of flags share the heading, the rate is meant.
        return [find_column(self.candidates or self.others, name)]

    @cached_property
    def _numeric(self) -> list[Column]:
        self.grid.columns(column.place for column in self.others)
        numeric = [column for column in self.others if self._holds_numbers(column)]
        # The SDMX standard gives its values this heading; its other numbers are attributes.
        standard = [c for c in numeric if "obs_value" in map(squeezed, c.headings)]
        counted = len(numeric) > 1 and self._counts_rows(numeric[0])
        return standard or numeric[counted:]

    @cached_property
    def _stacked(self) -> list[Column] | None:
        if self.stamps is None or (self.stamps[1:] > self.stamps[:-1]).all():
            return None
        # A few repeated dates are slips. In a long table most dates repeat.
        if len(pd.unique(self.stamps)) > 0.9 * len(self.stamps) - 1 or not self._numeric:
            return None
        cells = {column: self.cells(column) for column in self.others}
        return unstack(self.stamps, cells, self._numeric)

    def _cells(self, place: int) -> np.ndarray:
        return self.grid.columns([place])[0]

    def _numbers(self, column: Column, rows: np.ndarray, record: Record) -> np.ndarray:
        def where(i: int) -> str:
            return self.grid.where(rows[i])

        cells = self._cells(column.place)[rows]
        return read_numbers(cells, self.style, column.name, where, record.notes)

    def _holds_numbers(self, column: Column) -> bool:
        rows = self.body if column.rows is None else self.body[column.rows]
        filled = (cell for cell in self._cells(column.place)[rows] if cell)
        sample = list(islice((c for c in filled if tidy(c) not in self.style.marks), SAMPLE))
        # One number in five is enough, so that a column with an unknown mark gets a clear error.
        return 5 * sum(map(is_number, sample)) > len(sample)

    def _counts_rows(self, column: Column) -> bool:
        """Return whether `column` numbers the rows: from 0 or 1, or from anywhere if unnamed."""
        cells = self.cells(column)
        first = cells[0].strip()
        if not (first in ("0", "1") or (first.isdecimal() and len(column.headings) == 1)):
            return False
        return len(first) < 10 and all(c.strip() == str(i) for i, c in enumerate(cells, int(first)))

    def _labels(self) -> np.ndarray:
        """Return the label of each row, which is its date or else its first cell."""
        parts = self.grid.columns(self.layout.time or [0])
        if len(parts) == 1:
            return parts[0]
        start = self.layout.start
        labels = np.array(
            [" ".join(cells).strip() for cells in zip(*(p[:start] for p in parts), strict=True)],
            object,
        )
        below = {part: cells[start:] for part, cells in zip(self.layout.parts, parts, strict=True)}
        return np.concatenate([labels, joined(below, self.record.notes)])

    def _leave_out_sections(self, values: list[np.ndarray]) -> None:
        start = self.layout.start
        empty = np.all([cells[start:] == "" for cells in values], axis=0)
        if rows := [start + row for row in section_rows(self.labels[start:], empty)]:
            self.labels = self.labels.copy()
            self.labels[rows] = ""
            note_text_left_out(self.grid, rows, self.record)

    def _date_format(self, cells: np.ndarray) -> str | None:
        """Return the date format that the user gave, or else the format of coded dates."""
        layout, serial = self.layout, self.grid.serial_format
        if layout.date_format is not None:
            return serial if layout.date_format == "excel" else layout.date_format
        heading = layout.columns[layout.time[-1]].name
        found = coded_format(cells, heading)
        if found == "excel":
            check_serial_system(cells, found := serial)
        if found is not None:
            self.record.notes.append(f"{heading} is read as dates ({found}).")
        return found

    def _timed_rows(self) -> tuple[np.ndarray, np.ndarray]:
        layout = self.layout
        cells, column = self.labels[layout.start :], layout.columns[layout.time[0]]
        if layout.dated:
            stamps = read_dates(cells, self._date_format(cells), self.record.notes)
            rows = np.flatnonzero(~np.isnat(stamps))
        else:
            rows = np.flatnonzero([cell[:1].isdigit() or is_number(cell) for cell in cells])
            stamps = np.full(len(cells), np.nan)
            stamps[rows] = self._numbers(column, rows + layout.start, self.record)
            rows = np.flatnonzero(np.isfinite(stamps))
        if not len(rows):
            advice = " Check `time_column`." * (self.hints.time_column is not None)
            if layout.date_format or a_format_could_read(cells[:50]):
                advice += f" {'Check' if layout.date_format else 'Try'} `date_format`."
            raise DataError(
                f"Cannot read {cells[0]!r:.40} at {self.grid.where(layout.start)} of "
                f"{column.name} as a date or time.{advice}"
            )
        return rows + layout.start, stamps[rows]

    def _untimed_rows(self) -> tuple[np.ndarray, None]:
        """Return the rows of an undated table, down to the last row of numbers."""
        start, kinds = self.layout.start, self.grid.kinds[self.layout.start :]
        for column in self.others:
            cells = self.grid.head[start:, column.place][kinds[:, column.place] >= Cell.DATE]
            named = TIME_WORDS.fullmatch(column.name) and len(cells) > len(kinds) / 2
            if named or sum(bool(DATE_LIKE.match(cell)) for cell in cells) > len(kinds) / 2:
                helps = a_format_could_read(cells)
                advice = "Try `date_format`." if helps else "Write the dates as in 2020-01-31."
                self.record.warn(
                    "unreadable-dates",
                    f"{cells[0]!r:.40} in {column.name} cannot be read as a date, so the rows are "
                    f"taken to run from oldest to newest. {advice}",
                )
        numbered = (kinds == Cell.NUMBER).any(axis=0)
        for place in self._places:  # The numbers of a column may start below the first rows.
            if kinds[:, place].max() <= Cell.MARK:
                numbered[place] = any(map(is_number, filter(None, self._cells(place)[start:])))
        numeric = self.grid.columns(np.flatnonzero(numbered).tolist())

        def is_data(row: int) -> bool:
            found = {self.grid.kind(cells[row].strip()) for cells in numeric} - {Cell.EMPTY}
            return bool(found) and (max(found) <= Cell.NUMBER or self.labels[row][:1].isdigit())

        last = next(row for row in range(len(self.labels) - 1, start - 1, -1) if is_data(row))
        rows = np.arange(start, last + 1)
        blank = np.all([cells[rows] == "" for cells in numeric], axis=0)
        # There are no blank rows, or the file is double-spaced.
        if not blank.any() or blank[1::2].all():
            return rows[~blank], None
        alone = len(numeric) == 1
        self.record.warn(
            "blank-rows",
            f"Blank rows, the first being row {rows[blank][0] + 1}, are "
            f"{'taken as missing values' if alone else 'left out'}. With no dates this sets the "
            "length of a step: write NA for a missing value, and delete other blank rows.",
        )
        return (rows if alone else rows[~blank]), None

    def _sample(self) -> str:
        cells = ", ".join(filter(None, self.grid.head[self.layout.start]))
        return f"; {self.grid.where(self.layout.start)} is {cells!r:.80}"
