"""The sheets of a workbook as grids."""

import io
import re
import zipfile
import zlib
from functools import reduce
from typing import Any

from numeric.data.files.grid import CellGrid, SheetGrid, padded
from numeric.data.files.limits import check_shape, check_size
from numeric.errors import DataError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'(<c [^>]*)t="e"')


def read_sheets(data: bytes, name: str) -> dict[str | None, CellGrid]:
    """The grids of an xlsx, xls or ods file, by the name of their sheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    grids: dict[str | None, CellGrid] = {}
    try:
        stream = _checked(data, name) if data.startswith(b"PK") else io.BytesIO(data)
        book = CalamineWorkbook.from_filelike(stream)
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            grids[title] = SheetGrid(padded([list(map(_as_text, row)) for row in rows]))
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise DataError(
            f"Cannot open {name} as a workbook ({error}). If it is an archive, unpack it first."
        ) from None
    return grids


def _checked(data: bytes, name: str) -> io.BytesIO:
    """The archive within the size limits, and with #DIV/0! as text, lest it pass for a blank."""
    archive, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    check_size(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
    with zipfile.ZipFile(copy, "w") as mended:
        for member in dict.fromkeys(archive.namelist()):
            content = archive.read(member)
            if member.startswith("xl/worksheets/"):
                _check_extent(content)
                content = _ERROR_CELL.sub(rb'\1t="str"', content)
            mended.writestr(member, content)
    copy.seek(0)
    return copy


def _check_extent(sheet: bytes) -> None:
    """A sheet is held in memory as a full rectangle, however few of its cells are filled."""
    letters, row = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        row = max(row, int(cell[2]))
    widths = (reduce(lambda n, letter: 26 * n + letter - 64, name, 0) for name in letters)
    check_shape(row, max(widths, default=0))


def _as_text(cell: Any) -> str:
    """A typed cell as text that reads back to the same value."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # A fourth decimal keeps 1.234 from being taken for a thousand.
    return text + "0" if re.search(r"\.\d{3}$", text) else text
