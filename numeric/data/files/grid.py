"""Text cells in rows and columns. Only the columns that are asked for are kept in memory."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import islice, takewhile
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.files.limits import check_shape
from numeric.data.numbers import MISSING_MARKS, is_number, tidy
from numeric.data.spelling import is_date
from numeric.errors import DataError

# The layout is found from this many rows, which is far more than any publisher's preamble.
_HEAD_ROWS = 500
# This matches the start of a cell that was meant as a date, whether or not it can be read.
DATE_LIKE = re.compile(r"\s*(\d{1,4}[-/.]\w+[-/.]|\d{4}[-/ ]?[QqMm]?\d|\d\d?[- ]\w{3}[- ]\d)")


class Cell(IntEnum):
    """The kind of content that a cell appears to have. MARK is a mark for a missing value."""

    EMPTY, MARK, NUMBER, DATE, TEXT = range(5)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Cell:
    """Classify the stripped `cell`."""
    if not cell:
        return Cell.EMPTY
    if is_number(cell):
        return Cell.NUMBER
    if tidy(cell) in MISSING_MARKS:
        return Cell.MARK
    return Cell.DATE if is_date(cell) else Cell.TEXT


class CellGrid(ABC):
    """The cells of one sheet or text file. The first rows, `head`, show the layout.

    One empty column is added on the right, where rows that are too long show up.
    """

    head: np.ndarray
    separator: str | None = None
    row_word = "row"
    # These are the user's own marks for a missing value.
    marks: frozenset[str] = frozenset()
    # This is the date format of serial numbers, which count from 1900 or 1904.
    serial_format = "excel"
    # This is set if the format of the file says where the headings end.
    first_data_row: int | None = None

    @abstractmethod
    def columns(self, wanted: Iterable[int]) -> list[np.ndarray]:
        """Return the text of the `wanted` columns, with all their rows."""

    @cached_property
    def kinds(self) -> np.ndarray:
        """The `Cell` of each cell in `head`."""
        return np.frompyfunc(self.kind, 1, 1)(self.head).astype(np.int8)

    def kind(self, cell: str) -> Cell:
        """Classify the stripped `cell`, taking the user's marks as missing values."""
        kind = kind_of(cell)
        return Cell.MARK if self.marks and kind > Cell.NUMBER and tidy(cell) in self.marks else kind

    def numbers(self, rows: Any) -> Any:
        """Return the row numbers that `rows` have in the file."""
        return rows + 1

    def where(self, row: Any) -> str:
        """Return words such as "row 5" that name `row` in a message."""
        return f"{self.row_word} {self.numbers(row)}"

    def rewritten(self, cells: np.ndarray, numbers: np.ndarray | None) -> "CellGrid":
        """Return a grid of other `cells` from this file, whose rows have these `numbers` there."""
        grid = SheetGrid(cells, numbers)
        grid.separator = self.separator
        grid.row_word = self.row_word
        grid.marks = self.marks
        grid.serial_format = self.serial_format
        return grid

    def transposed(self) -> "CellGrid":
        """Return the grid with its rows as columns."""
        turned = self.rewritten(padded(self.columns(range(self.head.shape[1]))), None)
        turned.row_word, turned.separator = "column", None
        return turned


class SheetGrid(CellGrid):
    """A grid whose cells are all in memory."""

    def __init__(self, cells: np.ndarray, numbers: np.ndarray | None = None) -> None:
        self._cells, self._numbers = cells, numbers
        self.head = _stripped(cells[:_HEAD_ROWS])

    def numbers(self, rows: Any) -> Any:
        return rows + 1 if self._numbers is None else self._numbers[rows]

    def columns(self, wanted: Iterable[int]) -> list[np.ndarray]:
        return [self._cells[:, j] for j in wanted]


class TextGrid(CellGrid):
    """Delimited text, split by pandas when a column is asked for."""

    separator: str

    def __init__(self, text: str, separator: str) -> None:
        self.separator = separator
        self.lines = first_lines(text)
        self.head = _stripped(padded(split_lines(self.lines, separator)))
        self._data = text.encode(errors="replace")
        self.line_count = self._data.count(b"\n") + (not text.endswith("\n"))
        self._loaded: dict[int, np.ndarray] = {}
        check_shape(self.line_count, self.head.shape[1] - 1)
        if len(self.head) < len(self.lines):
            self._check_quotes(self.lines)

    def uncut(self) -> "TextGrid":
        """Return the same text with each line as one cell. No file holds the character 1F."""
        return TextGrid(self._data.decode(), "\x1f")

    def columns(self, wanted: Iterable[int]) -> list[np.ndarray]:
        wanted = list(wanted)
        if new := set(wanted) - set(self._loaded):
            frame = self.parse(new, 0, dtype=object, na_filter=False)
            self._loaded |= {j: frame[j].to_numpy() for j in new}
            if len(frame) < self.line_count:
                self._check_quotes(io.StringIO(self._data.decode()))
        return [self._loaded[j] for j in wanted]

    def parse(self, places: set[int] | None, skip: int, **options: Any) -> pd.DataFrame:
        """Parse columns from line `skip` on, with `pandas.read_csv` and these `options`.

        Without `places`, all but the spare column are read, and a longer row is an error.
        """
        names = list(range(self.head.shape[1] - (places is None)))
        # A full first line lets pandas pad short rows, however narrow the real first one is.
        first = self.separator.join(map(str, names)).encode()
        try:
            return pd.read_csv(
                io.BytesIO(b"\n".join([first, self._from_line(skip)])),
                sep=self.separator,
                header=0,
                names=names,
                usecols=None if places is None else sorted(places),
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                **options,
            )
        except pd.errors.ParserError as error:
            row = re.search(r"string starting at row (\d+)", str(error))
            why = f"a quotation mark in row {row[1]} is never closed" if row else str(error)
            raise DataError(f"Cannot split the file into cells: {why.strip()}.") from None

    def split_at(self, separator: str) -> "TextGrid":
        """Return the same text, split at another separator."""
        grid = TextGrid(self._data.decode(), separator)
        grid.marks = self.marks
        return grid

    def last_rows(self) -> list[list[str]]:
        """Return the cells of the last few lines, back to one with an open quotation mark."""
        lines = self._data[-20_000:].decode(errors="replace").removesuffix("\n").split("\n")
        whole = takewhile(lambda line: line.count('"') % 2 == 0, lines[:0:-1][:50])
        return [split_lines([line], self.separator)[0] for line in whole][::-1]

    def contains(self, *words: bytes) -> bool:
        """Return whether any of `words` stands anywhere below the first lines."""
        start = len("".join(self.lines))
        # A search for one byte is ten times quicker, and usually settles it.
        return any(
            self._data.find(word[1:2], start) >= 0 and self._data.find(word, start) >= 0
            for word in words
        )

    def has_no_blank_rows(self, skip: int) -> bool:
        """Return whether no line from line `skip` to the last filled one is blank."""
        blank = re.compile(rb'\n[ "%s]*\n' % re.escape(self.separator.encode()))
        return not blank.search(bytes(self._from_line(skip)).rstrip(b"\n") + b"\n")

    def _from_line(self, skip: int) -> memoryview:
        return memoryview(self._data)[len("".join(self.lines[:skip]).encode(errors="replace")) :]

    def _check_quotes(self, lines: Iterable[str]) -> None:
        """Refuse a stray quotation mark, which would hide the following rows in one cell."""
        for number, row in enumerate(_rows(lines, self.separator), 1):
            hidden = (line for cell in row for line in cell.split("\n")[1:])
            if any(DATE_LIKE.match(line) and self.separator in line for line in hidden):
                raise DataError(f"A quotation mark in row {number} is not closed on its line.")


def first_lines(text: str) -> list[str]:
    """Return the first lines of `text`, from which the layout is found."""
    return [line[0] for line in islice(re.finditer(r".*\n|.+", text), _HEAD_ROWS)]


def split_lines(lines: Iterable[str], separator: str) -> list[list[str]]:
    """Return the cells of each row in `lines`."""
    return list(_rows(lines, separator))


def _rows(lines: Iterable[str], separator: str) -> Iterable[list[str]]:
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise DataError(f"Cannot split the file into cells: {error}. Is a quote open?") from None


def padded(rows: list[Any]) -> np.ndarray:
    """Pad ragged `rows` to a rectangle, with a spare column on the right."""
    width = max(map(len, rows), default=0) + 1
    check_shape(len(rows), width - 1)
    cells = np.full((len(rows), width), "", dtype=object)
    for i, row in enumerate(rows):
        cells[i, : len(row)] = row
    return cells


def as_text(cell: Any) -> str:
    """Write a typed cell as text that reads back to the same value."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(float(cell)).removesuffix(".0")
    # A fourth decimal keeps 1.234 from being taken for a thousand.
    return text + "0" if re.search(r"\.\d{3}$", text) else text


def _stripped(cells: np.ndarray) -> np.ndarray:
    return np.frompyfunc(str.strip, 1, 1)(cells)
