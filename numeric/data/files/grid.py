"""Text cells in rows and columns. Only the columns that are asked for are kept in memory."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.files.limits import check_shape
from numeric.data.numbers import MISSING_MARKS, is_number, tidy
from numeric.data.spelling import is_date
from numeric.errors import DataError

_HEAD_ROWS = 500
# The start of a cell that was meant as a date, readable or not.
DATE_LIKE = re.compile(r"\s*(\d{1,4}[-/.]\w+[-/.]|\d{4}[-/ ]?[QqMm]?\d|\d\d?[- ]\w{3}[- ]\d)")
_QUOTED_WHOLE = re.compile(r'^"((?:[^"\n]|"")*)"$\n?', re.MULTILINE)
_SPACED_DATE = re.compile(
    r"^ *((?:\d\d?\.? [^\W\d]{3,9}\.? \d{2,4}|[^\W\d]{3,9}\.? (?:\d\d?, ?)?\d{4}"
    r"|\d{4} Q\d|Q\d \d{4})(?: \d\d?:\d\d\S*)?|[\d/.-]{8,10} \d\d?:\d\d\S*(?: [AP]M)?)(?= )",
    re.MULTILINE,
)


class Cell(IntEnum):
    """What a cell looks like."""

    EMPTY, MARK, NUMBER, DATE, TEXT = range(5)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Cell:
    """What the stripped `cell` looks like."""
    if not cell:
        return Cell.EMPTY
    if is_number(cell):
        return Cell.NUMBER
    if tidy(cell) in MISSING_MARKS:
        return Cell.MARK
    return Cell.DATE if is_date(cell) else Cell.TEXT


class CellGrid(ABC):
    """Cells, of which the first rows, `head`, show the layout. The last column is spare."""

    head: np.ndarray
    separator: str | None = None
    row_word = "row"

    @abstractmethod
    def columns(self, wanted: Iterable[int]) -> list[np.ndarray]:
        """Whole columns of text."""

    @cached_property
    def kinds(self) -> np.ndarray:
        """The `Cell` of each cell in `head`."""
        return np.frompyfunc(kind_of, 1, 1)(self.head).astype(np.int8)

    def transposed(self) -> "CellGrid":
        """The grid with its rows as columns."""
        turned = SheetGrid(padded(self.columns(range(self.head.shape[1]))))
        turned.row_word = "column"
        return turned


class SheetGrid(CellGrid):
    """Cells that are all in memory."""

    def __init__(self, cells: np.ndarray) -> None:
        self._cells = cells
        self.head = _stripped(cells[:_HEAD_ROWS])

    def columns(self, wanted: Iterable[int]) -> list[np.ndarray]:
        return [self._cells[:, j] for j in wanted]


class TextGrid(CellGrid):
    """Delimited text, split by pandas when a column is asked for."""

    separator: str

    def __init__(self, text: str, separator: str) -> None:
        self.separator = separator
        self.lines = _first_lines(text)
        self.head = _stripped(padded(_split(self.lines, separator)))
        self._data = text.encode(errors="replace")
        self.line_count = self._data.count(b"\n") + (not text.endswith("\n"))
        self._loaded: dict[int, np.ndarray] = {}
        check_shape(self.line_count, self.head.shape[1] - 1)
        if len(self.head) < len(self.lines):
            self._check_quotes(self.lines)

    def columns(self, wanted: Iterable[int]) -> list[np.ndarray]:
        wanted = list(wanted)
        if new := set(wanted) - set(self._loaded):
            frame = self.parse(new, 0, dtype=object, na_filter=False)
            self._loaded |= {j: frame[j].to_numpy() for j in new}
            if len(frame) < self.line_count:
                self._check_quotes(io.StringIO(self._data.decode()))
        return [self._loaded[j] for j in wanted]

    def parse(self, places: set[int] | None, skip: int, **options: Any) -> pd.DataFrame:
        """Columns from line `skip` on, through `pandas.read_csv` with these `options`.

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

    def last_rows(self) -> list[list[str]]:
        """The cells of the last few lines."""
        lines = self._data[-20_000:].decode(errors="replace").removesuffix("\n").split("\n")
        return [_split([line], self.separator)[0] for line in lines[1:][-50:]]

    def has_no_blank_rows(self, skip: int) -> bool:
        """Whether each line from line `skip` to the last filled one has more than separators."""
        blank = re.compile(rb'\n[ "%s]*\n' % re.escape(self.separator.encode()))
        return not blank.search(bytes(self._from_line(skip)).rstrip(b"\n") + b"\n")

    def _from_line(self, skip: int) -> memoryview:
        return memoryview(self._data)[len("".join(self.lines[:skip]).encode(errors="replace")) :]

    def _check_quotes(self, lines: Iterable[str]) -> None:
        """A stray quotation mark would hide the rows after it in one cell."""
        for number, row in enumerate(_rows(lines, self.separator), 1):
            hidden = (line for cell in row for line in cell.split("\n")[1:])
            if any(DATE_LIKE.match(line) and self.separator in line for line in hidden):
                raise DataError(f"A quotation mark in row {number} is not closed on its line.")


def text_grid(text: str, decimal: str | None) -> TextGrid:
    """`text` split at the separator that leaves the most cells readable."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = _first_lines(text)
    if len(lines) > 1 and all(_QUOTED_WHOLE.fullmatch(line) for line in lines):
        # A spreadsheet that took each line for one cell has saved it in quotes.
        text = _QUOTED_WHOLE.sub(lambda line: line[1].replace('""', '"') + "\n", text)
        lines = _first_lines(text)
    # A unit separator stands for none: the file may have a single column.
    scores = {mark: _score(lines, mark) for mark in ("\t", ";", ",", "|", "\x1f")}
    scores[" "] = _score([_spaced(line) for line in lines], " ")
    if decimal == "," and not any('"' in line for line in lines):
        del scores[","]
    separator = max(scores, key=scores.__getitem__)
    return TextGrid(_spaced(text) if separator == " " else text, separator)


def _spaced(text: str) -> str:
    """Text to be split at spaces, with the dates that hold spaces in quotes."""
    text = text.replace("\t", "  ")
    if not _SPACED_DATE.search(text[:50_000]):
        return text
    return _SPACED_DATE.sub(lambda found: f'"{found[1]}"' if is_date(found[1]) else found[0], text)


def _score(lines: list[str], separator: str) -> tuple[float, bool]:
    """How readable the rows are; then, for a tie, whether the first is as wide as the last."""
    sample = [line[:2000] for line in lines if line.strip()]
    sample = sample[:: 1 + len(sample) // 60]
    if not sample or (separator != "\x1f" and not any(separator in line for line in sample)):
        return -1, False
    rows = [_split([line], separator)[0][:20] for line in sample]
    score = 0.0
    for row in rows:
        kinds = [kind for cell in row if (kind := kind_of(cell.strip()))]
        if kinds and (len(row) > 1 or separator == "\x1f"):
            score += 1 - kinds.count(Cell.TEXT) / len(kinds)
            score += 2 * (len(row) > 1 and Cell.DATE in kinds)
    return round(score, 6), len(rows[0]) == len(rows[-1])


def _first_lines(text: str) -> list[str]:
    return [line[0] for line in islice(re.finditer(r".*\n|.+", text), _HEAD_ROWS)]


def _split(lines: Iterable[str], separator: str) -> list[list[str]]:
    return list(_rows(lines, separator))


def _rows(lines: Iterable[str], separator: str) -> Iterable[list[str]]:
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise DataError(f"Cannot split the file into cells: {error}. Is a quote open?") from None


def padded(rows: list[Any]) -> np.ndarray:
    """Ragged rows as a rectangle, with a spare column."""
    width = max(map(len, rows), default=0) + 1
    check_shape(len(rows), width - 1)
    cells = np.full((len(rows), width), "", dtype=object)
    for i, row in enumerate(rows):
        cells[i, : len(row)] = row
    return cells


def _stripped(cells: np.ndarray) -> np.ndarray:
    return np.frompyfunc(str.strip, 1, 1)(cells)
