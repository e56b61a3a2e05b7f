"""The sheets of a workbook as grids."""

import io
import re
import zipfile
import zlib
from functools import reduce
from xml.parsers import expat

from numeric.data.files.grid import CellGrid, SheetGrid, as_text, padded
from numeric.data.files.limits import check_extent, check_size
from numeric.errors import DataError, RatefitError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]* )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'(<c [^>]*)t="e"')
# This matches the style of a number with seven digits or more. The style is removed, because
# calamine may panic if it is a date style.
_STYLE_OF_HUGE = re.compile(
    rb' s="\d+"(?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>-?(?:\d{7}|[\d.]+[eE]\+?\d|(?i:inf|nan)))'
)
_1904_IN_XML = re.compile(rb'date1904="(?:1|true)"|null-date [^>]*date-value="1904')
# In an xls file, the DATEMODE record follows the record that opens the workbook.
_DATE_MODE = re.compile(
    rb"\x09\x08..\x00[\x05\x06]\x05\x00.*?\x22\x00\x02\x00([\x00\x01])\x00", re.S
)
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    RuntimeError,
    ArithmeticError,
    ValueError,
    EOFError,
)


def read_sheets(data: bytes, name: str) -> dict[str | None, CellGrid]:
    """Return the grids of an xlsx, xls or ods file, by the name of their sheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    grids: dict[str | None, CellGrid] = {}
    try:
        if data.startswith(b"PK"):
            data, from_1904 = _checked(data, name)
        else:
            from_1904 = bool((mode := _DATE_MODE.search(data)) and mode[1] == b"\x01")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            grids[title] = SheetGrid(padded([list(map(as_text, row)) for row in rows]))
            grids[title].serial_format = "excel-1904" if from_1904 else "excel"
    except RatefitError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust code has a class that cannot be imported.
        if type(error).__name__ == "PanicException" or isinstance(error, OverflowError):
            raise DataError(
                f"Cannot read {name}: a cell, probably a date, is out of range ({error!s:.80}). "
                "Mend it, or save the sheet as CSV."
            ) from None
        if not isinstance(error, (CalamineError, *_FAULTS)):
            raise
        raise DataError(
            f"Cannot open {name} as a workbook ({error}). If it is an archive, unpack it first."
        ) from None
    return grids


def _checked(data: bytes, name: str) -> tuple[bytes, bool]:
    """Check the archive's size, and return it with whether its days count from 1904.

    An error such as #DIV/0! is rewritten as text, because calamine would return it as a blank.
    """
    archive, copy, from_1904 = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), False
    check_size(sum(member.file_size for member in archive.infolist()), f"{name}, unpacked,")
    with zipfile.ZipFile(copy, "w") as mended:
        for member in dict.fromkeys(archive.namelist()):
            content = archive.read(member)
            if member.startswith("xl/worksheets/"):
                _check_xlsx_extent(content)
                content = _STYLE_OF_HUGE.sub(b"", _ERROR_CELL.sub(rb'\1t="str"', content))
            if member == "content.xml":
                _OdsExtent(name).check(content)
            if member in ("xl/workbook.xml", "content.xml"):
                from_1904 = bool(_1904_IN_XML.search(content))
            mended.writestr(member, content)
    return copy.getvalue(), from_1904


def _check_xlsx_extent(sheet: bytes) -> None:
    letters, row, filled = set(), 0, 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        row, filled = max(row, int(cell[2])), filled + 1
    widths = (reduce(lambda n, letter: 26 * n + letter - 64, name, 0) for name in letters)
    check_extent(row, max(widths, default=0), filled)


class _OdsExtent:
    """A parser that measures an ods file's sheets, where one element may be a million rows."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.spaces = 0
        self._start_sheet()

    def check(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.Parse(content, True)
        self._check_sheet()

    def _start_sheet(self) -> None:
        self.row = self.column = self.height = self.width = self.filled = 0

    def _check_sheet(self) -> None:
        check_extent(self.height, self.width, self.filled)
        check_size(self.spaces, f"{self.name}, unpacked,")

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._check_sheet()
            self._start_sheet()
        elif tag == "table:table-row":
            self.row += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self.height, self.width = self.row, max(self.width, self.column)
                self.filled += 1
        elif tag == "text:s":
            self.spaces += abs(int(attributes.get("text:c", 1)))
