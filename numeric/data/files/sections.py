"""Labels that head a section of rows, such as 2024-25 or March 2024 among daily dates."""

import re

import numpy as np

from numeric.data.spelling import read_day

_YEARS = re.compile(r"(\d{4})(?:[-–/](\d\d|\d{4}))?(?:\s+\D*)?:?")


def names_a_period(label: str) -> bool:
    """Return whether `label` is a year, a quarter, a month or the like, and not one day."""
    return bool(_YEARS.fullmatch(label) or ((day := read_day(label)) and day.months))


def section_rows(labels: np.ndarray, empty: np.ndarray) -> list[int]:
    """Return the `empty` rows whose label names a period in another form than the dates have."""
    filled = np.flatnonzero(~empty)
    if not len(filled):
        return []
    shapes = {_shape(label) for label in labels[filled[:: 1 + len(filled) // 500]]}
    yearly = all(_is_fiscal(label.strip()) for label in labels[filled[:20]])
    rows = []
    for row in np.flatnonzero(empty[: filled[-1]]).tolist():
        label = labels[row].strip()
        # Among months, 2024-25 has the right shape but can only be a fiscal year.
        fiscal = _is_fiscal(label) and label[5:7] > "12" and not yearly
        if (fiscal or _shape(label) not in shapes) and names_a_period(label):
            rows.append(row)
    return rows


def _is_fiscal(label: str) -> bool:
    years = _YEARS.fullmatch(label)
    return bool(years and years[2] and str(int(years[1]) + 1).endswith(years[2]))


def _shape(label: str) -> str:
    """Return the form of `label`: a for a word, n for one or two digits, and 9 for other digits."""
    words = re.sub(r"[^\W\d]+", "a", label.strip())
    return re.sub(r"\d", "9", re.sub(r"(?<!\d)\d\d?(?!\d)", "n", words))
