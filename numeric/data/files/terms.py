"""Tables whose rows are labelled by lengths of time: a curve down the rows, or option quotes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from numeric.checks import years
from numeric.data.files.columns import Column, constant_words, is_place, unstack
from numeric.data.files.grid import Cell, CellGrid, TextGrid
from numeric.data.files.header import DECIMAL, headed_columns, header_rows
from numeric.data.files.layout import Layout
from numeric.data.files.table import Hints, Table
from numeric.data.maturities import (
    PER_YEAR,
    length_in,
    lengths_in,
    names_maturities,
    unit_in,
    words_of,
)
from numeric.data.numbers import NumberFormat, is_number, read_numbers
from numeric.data.series import Record
from numeric.errors import DataError

_FRACTION = re.compile(r"\d+/[1-9]\d{0,2}")
#: A swaption named by its expiry and its tenor: 1Yx5Y, 1x5, 6M into 2Y or 6M2Y.
PAIR = re.compile(
    r"([\d.]+ ?(?:[dwmy][a-z]{0,5}?)?)(?: ?(?:[x×*]|into) ?|(?<=[a-z])[ /_-]?(?=[\d.]+ ?y))"
    r"([\d.]+ ?[a-z]{0,6})",
    re.IGNORECASE,
)
#: Labels of header rows that hold numbers: the corner of a grid, and parameters such as EIOPA's.
_NUMERIC_HEADER = re.compile(
    r"exp|opt|tenor|swap|maturit|strike|\bcap|:$|^(coupon.freq|llp|convergence|ufr|alpha|cra|va"
    r"|decimals|multiplier|units?)$",
    re.IGNORECASE,
)
_BUSINESS_DAYS = re.compile(r"business|working|trading|uteis|ouvr|habiles")
_SUMMARY = re.compile(r"total|sum|mean|average|avg", re.IGNORECASE)
_INDEX_NAME = re.compile(r"unnamed: 0|index|id|no?\.?|nr\.?|#|rownames", re.IGNORECASE)


def is_term(cell: str) -> bool:
    """Return whether `cell` names a length of time other than by a bare number, or a pair."""
    return bool(length_in(cell) or _FRACTION.fullmatch(cell) or PAIR.fullmatch(cell))


def _is_unit(cell: str) -> bool:
    return cell.strip().isalpha() and length_in(f"1{cell.strip()}") is not None


def term_cells(grid: CellGrid) -> np.ndarray:
    """Return a mask of the cells in the first rows of `grid` that name a length of time."""
    found = grid.kinds == Cell.TEXT
    found[found] = [is_term(cell) for cell in grid.head[found]]
    return found


def term_table(
    grid: CellGrid, hints: Hints, record: Record, wanted: Sequence[str] | None = None
) -> "TermTable | None":
    """Return the table in `grid` whose rows are labelled by lengths of time, if it has numbers."""
    # Below a title, rows such as 2,90 pass for one column with decimal commas.
    headed = any("," in cell for cell in grid.head[grid.kinds == Cell.TEXT])
    if isinstance(grid, TextGrid) and grid.head.shape[1] == 2 and headed:
        grid = grid.split_at(",")
    terms, numbers = term_cells(grid), grid.kinds == Cell.NUMBER
    labels = terms | numbers | (grid.kinds == Cell.DATE)
    # A row of data has a number, and beside it a label or another number.
    rows = numbers.any(axis=1) & (labels.sum(axis=1) > 1)
    if not rows.any():
        return None
    # A third of these rows is enough, since the others may be parameters above a short table.
    anchor, *others = np.flatnonzero(3 * labels[rows].sum(axis=0) >= rows.sum()).tolist() or [0]
    # The values may come first, and have gaps.
    above = grid.head[max(rows.argmax() - 5, 0) : rows.argmax()].T
    if not terms[rows, anchor].any() and not any(map(_heads_labels, above[anchor])):
        named = (j for j in others if terms[rows, j].all() or any(map(names_maturities, above[j])))
        anchor = next(named, anchor)
    start = grid.first_data_row or _first_row(grid, terms, anchor, rows & labels[:, anchor])
    header = header_rows(grid, start)
    filled = {i: np.count_nonzero(cells != "") for i, cells in header.items()}
    # One cell above a fuller row is a title, whose words say nothing of the column below it.
    header = {i: row for i, row in header.items() if filled[i] > 1 or i == max(header)}
    last = np.flatnonzero(grid.kinds[start:].any(axis=0)).max()
    for i, cells in header.items():
        if terms[i, anchor] and cells[anchor] and last > anchor and not any(cells[last:]):
            header[i] = np.insert(cells, anchor, "")[:-1]  # The corner of a grid was left out.
    layout = Layout(start, *headed_columns(grid, header, None), dated=False, anchor=anchor)
    return TermTable(grid, layout, hints, record, None)


def _first_row(grid: CellGrid, terms: np.ndarray, anchor: int, sure: np.ndarray) -> int:
    """Return the first row of data. `sure` marks the rows that have a label and a number.

    Above those may stand rows whose value is missing or has a slip, and which are no headings.
    """
    start = first = int(sure.argmax())
    for row in np.flatnonzero(grid.kinds[:first].any(axis=1))[::-1].tolist():
        label, kinds = grid.head[row, anchor], grid.kinds[row]
        length = length_in(label) if terms[row, anchor] else None
        alike = kinds[anchor] == grid.kinds[first, anchor] != Cell.TEXT
        labelled = alike or kinds[anchor] == Cell.NUMBER or (length and length.pattern == "*")
        # The tenors that head a grid stand over its numbers, and a word over its expiries.
        heads = terms[row].sum() > max(terms[first].sum(), 1)
        if not labelled or heads or (terms[first] & ~terms[row] & (kinds == Cell.TEXT)).any():
            _check_not_data(grid, row, anchor)
            break
        start = row
    return start


def _heads_labels(cell: str) -> bool:
    return bool(_NUMERIC_HEADER.search(cell) or names_maturities(cell))


def _check_not_data(grid: CellGrid, row: int, anchor: int) -> None:
    """Refuse a first row of data that would pass for a heading because its label has a slip."""
    label, numbered = grid.head[row, anchor], grid.kinds[row] == Cell.NUMBER
    if not numbered.any() or _heads_labels(label):
        return
    worded = grid.head[:row][(grid.kinds[:row, numbered] == Cell.TEXT).all(axis=1)]
    if label:
        decimals = numbered.sum() < 3 and any(map(DECIMAL.match, grid.head[row, numbered]))
        slip = len(worded) > 0 or decimals
    else:  # Bare tenors may stand below one word such as "Tenor", but not below a full header.
        slip = any(
            cells[anchor] and len(set(cells[numbered])) == numbered.sum() for cells in worded
        )
    if slip:
        raise DataError(
            f"Cannot read {label!r:.40} in {grid.where(row)} as a length of time, such as 5, 6M or "
            "1Y. Mend the row, or delete it."
        )


class TermTable(Table):
    """A table whose rows of data are found by their lengths of time, and not by dates."""

    @cached_property
    def has_labels(self) -> bool:
        return any(names_maturities(c.name) or self.holds_terms(c) for c in self.others)

    @cached_property
    def style(self) -> NumberFormat:
        """The format of the values. No rate or quote is in the thousands, so 3,125 is a decimal."""
        style, numbers = self._number_format(), self.grid.head[self.grid.kinds == Cell.NUMBER]
        return style if "." in "".join(numbers) else replace(style, nearby_decimal=",")

    @cached_property
    def numeric(self) -> list[Column]:
        """The columns of numbers, without a first one that only numbers the rows."""
        found = [column for column in self.others if self._holds_numbers(column)]
        if len(found) < 2 or not (is_place(name := found[0].name) or _INDEX_NAME.fullmatch(name)):
            return found
        first = not self.grid.kinds[self.layout.start :, : found[0].place].any()
        if not (first and all(cell.strip().isdecimal() for cell in self.cells(found[0]))):
            return found
        # Without a heading, 1, 2, 3 may as well be maturities. They count rows only if the lengths
        # are in another column: one that is so named, has units, or is all whole months.
        if self.has_labels or (len(found) > 2 and not is_place(name)):
            return found[1:]
        if len(found) > 2 and self._counts_rows(found[0]):
            months = 12 * self._numbers(found[1], self.body, Record())
            whole = np.allclose(months, months.round(), atol=0.05) and (np.diff(months) > 0).all()
            return found[bool(whole) :]
        return found

    def holds_terms(self, column: Column) -> bool:
        """Return whether `column` holds lengths of time that have units, perhaps beside numbers."""
        cells = [cell.strip() for cell in self.cells(column)[:200]]
        terms = sum(self.grid.kind(cell) == Cell.TEXT and is_term(cell) for cell in cells)
        return terms > 0 and 2 * (terms + sum(map(is_number, cells))) > len(cells)

    def unit_of(self, column: Column) -> str | None:
        """Return the unit of time that the headings of `column` name, if any."""
        return next(filter(None, (unit_in(h) for h in column.headings if not is_place(h))), None)

    def years(self, column: Column, unit: str | None, rows: np.ndarray) -> np.ndarray:
        """Return the lengths of time in `column`, for the rows of data that `rows` marks.

        A bare number counts in the unit beside it or in its heading, else in `unit` or in years.
        """
        cells, places = self.cells(column)[rows], self.body[rows]
        beside = self._cells(column.place + 1)[places]
        if all(map(is_number, cells)) and all(map(_is_unit, set(beside))):
            cells = cells + " " + beside
        named = self.unit_of(column) if any(map(is_number, cells)) else None
        if named == "days" and _BUSINESS_DAYS.search(words_of(column.name)):
            raise DataError(
                f"{column.name!r:.40} counts business days. Write the lengths in years."
            )
        if named and unit not in (None, named):
            raise DataError(f"{column.name!r:.40} counts {named}. Leave out `maturity_units`.")
        return self._years(cells, places, column, named or unit)

    def pairs(self, column: Column, unit: str | None, rows: np.ndarray) -> list[np.ndarray]:
        """Return the expiries and the tenors in a `column` of labels such as 1Yx5Y."""
        found = (PAIR.fullmatch(cell.strip()) for cell in self.cells(column)[rows])
        halves = np.array([pair.groups() for pair in found if pair], object).T
        return [self._years(cells, self.body[rows], column, unit) for cells in halves]

    def series(self, keys: np.ndarray, labels: Sequence[Column]) -> list[Column]:
        """Return the columns of values beside the `labels`.

        If some rows have equal `keys` and another column tells them apart, as in a table that
        stacks the curves of several countries, there is one for each series.
        """
        numeric = [column for column in self.numeric if column not in labels]
        cells = {column: self.cells(column) for column in self.others if column not in labels}
        if not numeric or len(np.unique(keys)) == len(keys):
            words = constant_words(text for column, text in cells.items() if column not in numeric)
            return [column.also(word for word in words if len(keys) > 1) for column in numeric]
        return unstack(keys, cells, numeric) or numeric

    def _years(
        self, cells: np.ndarray, rows: np.ndarray, column: Column, unit: str | None
    ) -> np.ndarray:
        bare = np.array([is_number(cell) for cell in cells], dtype=bool)
        places = rows[bare]
        found = np.empty(len(cells))
        found[bare] = read_numbers(
            cells[bare],
            self._number_format(),
            column.name,
            lambda i: self.grid.where(places[i]),
            [],
        )
        found[bare] /= PER_YEAR[unit or "years"]
        texts = [cell.strip() for cell in cells[~bare]]
        lengths = lengths_in(texts, unit)
        for i, text, length in zip(np.flatnonzero(~bare), texts, lengths, strict=True):
            if length is None and not _FRACTION.fullmatch(text):
                raise DataError(
                    f"Cannot read {text!r:.40} in {self.grid.where(rows[i])} as a length of time, "
                    "such as 5, 6M or 1Y."
                )
            found[i] = length.years if length else years(text, "A length of time")
        return found

    def _labels(self) -> np.ndarray:
        return self._cells(self.layout.anchor or 0)

    def _untimed_rows(self) -> tuple[np.ndarray, None]:
        """Return the rows that have a label, or that stand among those and have a number."""
        start, kind = self.layout.start, self.grid.kind
        cells = [cell.strip() for cell in self.labels[start:]]
        labelled = np.array([Cell.MARK < kind(c) < Cell.TEXT or is_term(c) for c in cells])
        end = len(cells) - labelled[::-1].argmax()
        # The row just below the last label counts too, so that a slip there is an error.
        end += end < len(cells) and not _SUMMARY.match(cells[end])
        for row in np.flatnonzero(~labelled[:end]):
            others = (self._cells(c.place)[start + row] for c in self.others)
            labelled[row] = any(map(is_number, others))
        return start + np.flatnonzero(labelled), None


def check_percent_signs(cells: Iterable[str], units: str | None, what: str, name: str) -> None:
    """Refuse % signs on only some of the numbers in `cells`, or against the stated `units`."""
    signed = {"%" in cell or "％" in cell for cell in cells if re.search("[1-9]", cell)}
    if len(signed) > 1:
        raise DataError(f"Only some {what} have a % sign, so their units may differ.")
    if True in signed and units != "percent":
        raise DataError(f'The {what} have % signs, so they need `{name}="percent"`.')
