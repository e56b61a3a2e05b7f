"""Finding the separator of a text file."""

import re

from numeric.data.files.grid import Cell, TextGrid, first_lines, kind_of, split_lines
from numeric.data.spelling import is_date

_QUOTED_WHOLE = re.compile(r'^"((?:[^"\n]|"")*)"$\n?', re.MULTILINE)
# A maturity such as "3 Mo" is as readable as a number, and its space is no separator.
_TENOR = re.compile(r"\d[\d.]* [^\W\d]{1,9}")
_SPACED_DATE = re.compile(
    r"^ *((?:\d\d?\.? [^\W\d]{3,9}\.? \d{2,4}|[^\W\d]{3,9}\.? (?:\d\d?, ?)?\d{4}"
    r"|\d{4} Q\d|Q\d \d{4})(?: \d\d?:\d\d\S*)?|[\d/.-]{8,10} \d\d?:\d\d\S*(?: [AP]M)?)(?= )",
    re.MULTILINE,
)


def text_grid(text: str, decimal: str | None) -> TextGrid:
    """Split `text` at the separator that leaves the most cells readable."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = first_lines(text)
    if len(lines) > 1 and all(_QUOTED_WHOLE.fullmatch(line) for line in lines):
        # A spreadsheet that took each line for one cell has saved it in quotes.
        text = _QUOTED_WHOLE.sub(lambda line: line[1].replace('""', '"') + "\n", text)
        lines = first_lines(text)
    # No file holds the character 1F, so splitting at it tests for a single column.
    scores = {mark: _score(lines, mark) for mark in ("\t", ";", ",", "|", "\x1f")}
    scores[" "] = _score([_spaced(line) for line in lines], " ")
    if _only_tabs_line_up(lines):
        del scores[" "]
    if decimal == "," and not any('"' in line for line in lines):
        del scores[","]
    separator = max(scores, key=scores.__getitem__)
    return TextGrid(_spaced(text) if separator == " " else text, separator)


def _only_tabs_line_up(lines: list[str]) -> bool:
    """Return whether tabs give all rows one length while spaces do not."""
    rows = [line for line in lines if "\t" in line and re.search(r"\d", line)]
    even = len({line.count("\t") for line in rows}) == 1 and 2 * len(rows) > len(lines)
    return even and len({len(line.split()) for line in rows}) > 1


def _spaced(text: str) -> str:
    """Prepare `text` to be split at spaces, by quoting the dates that hold spaces."""
    text = text.replace("\t", "  ")
    if not _SPACED_DATE.search(text[:50_000]):
        return text
    return _SPACED_DATE.sub(lambda found: f'"{found[1]}"' if is_date(found[1]) else found[0], text)


def _score(lines: list[str], separator: str) -> tuple[float, bool]:
    """Score how readable the rows are when split at `separator`.

    The second entry breaks a tie. It says whether the first row is as wide as the last.
    """
    sample = [line[:2000] for line in lines if line.strip()]
    sample = sample[:: 1 + len(sample) // 60]
    if not sample or (separator != "\x1f" and not any(separator in line for line in sample)):
        return -1, False
    rows = [split_lines([line], separator)[0][:20] for line in sample]
    score = 0.0
    for row in rows:
        kinds = [kind for cell in row if (kind := kind_of(cell.strip()))]
        if kinds and (len(row) > 1 or separator == "\x1f"):
            tenors = sum(kind_of(c) == Cell.TEXT and bool(_TENOR.fullmatch(c)) for c in row)
            score += 1 - (kinds.count(Cell.TEXT) - tenors) / len(kinds)
            score += 2 * (len(row) > 1 and Cell.DATE in kinds)
    return round(score, 6), len(rows[0]) == len(rows[-1])
