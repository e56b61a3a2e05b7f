"""The rows above the data, and the headings that they give each column."""

import re

import numpy as np

from numeric.data.files.columns import Column
from numeric.data.files.grid import DATE_LIKE, Cell, CellGrid, TextGrid
from numeric.data.files.sections import names_a_period
from numeric.data.maturities import names_maturities, unit_in, with_unit
from numeric.data.spelling import is_date
from numeric.errors import DataError

TIME_WORDS = re.compile(
    r"(?<![a-z])(dates?|datum|dato|data|fecha|day|tag|jour|time|timestamp|datetime|period[eo]?"
    r"|month|monat|mois|quarter|qtr|week|year|yr|jahr|tanggal|yy\w*|y(?:ear)?_?(?:q|qtr|m|mon|month))"
    r"(?![a-z])",
    re.IGNORECASE,
)
DECIMAL = re.compile(r"[-+−]?\d*[.,]\d")


def _width(cells: np.ndarray) -> int:
    return int(np.flatnonzero(cells != "").max(initial=-1)) + 1


def _is_section(cells: np.ndarray) -> bool:
    filled = cells[cells != ""]
    return len(filled) == 1 and cells[0] != "" and names_a_period(filled[0])


def header_rows(grid: CellGrid, start: int) -> dict[int, np.ndarray]:
    """Return the rows that head the columns: those next to the data, and others as full."""
    body = grid.head[start:]
    numbered = (grid.kinds[start:] == Cell.NUMBER).any(axis=1)
    # The words of a title or footer must not count as columns.
    if grid.separator == " " and numbered.any():
        body = body[numbered]
    width = _width(np.where((body != "").any(axis=0), "x", ""))
    rows = {i: grid.head[i] for i in range(start) if grid.kinds[i].max() > Cell.MARK}
    rows = {i: cells for i, cells in rows.items() if not (i > min(rows) and _is_section(cells))}
    if isinstance(grid, TextGrid) and grid.separator == " ":
        rows = {i: cells for i in rows if (cells := _realigned(grid, i, width)) is not None}
    if not rows:
        return {}
    top = last = max(rows)
    while top - 1 in rows:
        top -= 1
    fullest = max(np.count_nonzero(row[1:] != "") for row in rows.values())
    rows = {i: row for i, row in rows.items() if i >= top or (row[1:] != "").sum() == fullest}
    filled, named = np.flatnonzero((body != "").any(axis=0)), rows[last][rows[last] != ""]
    if grid.separator == "\t" and rows[last][0] and len(named) == len(filled):
        rows[last] = np.full_like(rows[last], "")  # Tabs may be doubled to line a heading up.
        rows[last][filled] = named
    # R writes no heading above its row names, so the header is one cell short. It is also short if
    # decimal commas have split the numbers, but then the last column holds no decimals.
    short = _width(rows[last]) == width - 1 > 0 and not TIME_WORDS.search(rows[last][0])
    if short and max(map(_width, rows.values())) < width and grid.separator is not None:
        labels = grid.kinds[start, 0] == Cell.DATE or body[0, 0] in ("0", "1")
        if labels and any(DECIMAL.match(cell) for cell in body[:, width - 1]):
            rows[last] = np.roll(rows[last], 1)
    return rows


def _realigned(grid: TextGrid, row: int, width: int) -> np.ndarray | None:
    """Match a heading line of a table split at spaces to the columns, or return None."""
    line = grid.lines[row].strip().lstrip("#").strip()
    words = [cell for cell in grid.head[row] if cell not in ("", "#")]
    wide = re.split(r"\s{2,}", line)
    ways = [cells for cells in (words, wide) if len(cells) == width]
    ways += [cells for cells in (wide, words) if len(cells) == width - 1 > 1]
    if width == 2 and TIME_WORDS.match(line):
        ways.append(line.split(maxsplit=1))
    if not ways and len(words) == width - 1:
        ways.append(words)
    if not ways:
        return None
    return np.array(ways[0] + [""] * (grid.head.shape[1] - len(ways[0])), dtype=object)


def check_not_data(
    grid: CellGrid, header: dict[int, np.ndarray], start: int, at: int | None
) -> None:
    """Refuse a first row of data that would pass for a heading because it has a slip."""
    above = [i for i in range(start) if grid.kinds[i].any() and not _is_section(grid.head[i])]
    for i in above:
        cells, label = grid.head[i], grid.head[i, at or 0]
        if grid.kinds[i, at or 0] == Cell.DATE or TIME_WORDS.fullmatch(label):
            continue
        numbers = cells[grid.kinds[i] == Cell.NUMBER]
        decimals = any(map(DECIMAL.match, numbers)) and not label.endswith(":")
        figures = bool(DATE_LIKE.match(label) or DECIMAL.match(label))
        titles = [j for j in header if j < i and (grid.kinds[j][cells != ""] == Cell.TEXT).all()]
        headed = i == above[-1] and bool(titles)
        if at is None:
            numbered = i == above[-1] and grid.kinds[i, 0] == Cell.NUMBER and len(numbers) > 1
            slip = (headed and (figures or decimals)) or (
                numbered and decimals and Cell.TEXT in grid.kinds[i]
            )
        else:  # A row such as "Decimals, 2" is metadata, unless it stands below "Date".
            below_date = any(TIME_WORDS.search(grid.head[j, at]) for j in titles)
            unlabelled = label[:1].isdigit() or (below_date and grid.kinds[i, at] <= Cell.MARK)
            slip = (decimals and figures) or (
                headed
                and (figures or (decimals and below_date) or (len(numbers) > 0 and unlabelled))
            )
        if slip:
            text = ", ".join(cells[: _width(cells)])
            words = cells[1:][grid.kinds[i, 1:] == Cell.TEXT]
            advice = ""
            if at is None and len(words) and grid.kinds[i, 0] == Cell.NUMBER:
                advice = f" If {words[0]!r:.20} means no value, name it with `missing`."
            raise DataError(f"Cannot read {grid.where(i)} as data: {text!r:.60}.{advice}")


def headed_columns(
    grid: CellGrid, header: dict[int, np.ndarray], dates: int | None
) -> tuple[list[Column], int]:
    """Return the columns with the headings in `header`, and how many of them the header spans."""
    time = dates or 0

    def merit(i: int) -> tuple[int, bool, bool]:
        names = {cell for cell in np.delete(header[i], time) if cell and not is_date(cell)}
        label = header[i][time]
        return len(names), bool(TIME_WORDS.search(label)), not label.endswith(":")

    order = sorted(header, key=merit, reverse=True)
    rows = [header[i] for i in order]
    units = ["" if dates is None else _unit_label(grid, i, dates) for i in order]
    # A key above the table may give a label for each code.
    key = {row[0]: row[1] for row in grid.head[: min(header, default=0)] if len(row) > 1}
    columns = []
    for j in range(grid.head.shape[1] - 1):
        headings = [" ".join(row[j].split()) for row in rows if row[j]]
        # Above the dates, the other rows of the header hold labels of metadata, which must not name
        # the column.
        if j == dates and rows and not rows[0][j]:
            headings.insert(0, f"column {j + 1}")
        headings += [
            length
            for row, label in zip(rows, units, strict=True)
            if label and (length := with_unit(row[j], label))
        ]
        headings += [key[heading] for heading in headings if key.get(heading)]
        columns.append(Column(j, tuple(dict.fromkeys([*headings, f"column {j + 1}"]))))
    return columns, max(map(_width, header.values()), default=len(columns))


def _unit_label(grid: CellGrid, row: int, dates: int) -> str:
    """Return the text that may give a unit to the bare numbers in a header `row`, as "years:" does.

    It stands beside the row or alone above it. A plain "Month" heads the dates, and is no unit.
    """
    above = grid.head[row - 1][grid.head[row - 1] != ""] if row else []
    for label in (grid.head[row, dates], *(above if len(above) <= 2 else [])):
        plain = label.isalpha() and not label.lower().endswith("s")
        if names_maturities(label) and not plain and unit_in(label):
            return label
    return ""
