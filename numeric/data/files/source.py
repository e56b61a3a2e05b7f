"""A file, a stream or standard input as grids of cells: one for text, one for each sheet."""

import codecs
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from numeric.data.files import frames, workbook
from numeric.data.files.grid import CellGrid
from numeric.data.files.limits import MAX_BYTES, check_size
from numeric.data.files.separators import text_grid
from numeric.errors import DataError, InputError

Source = str | os.PathLike[str] | IO[Any]

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_R_SIGNATURE = rb"RD[XAB]\d\n|X\n\0\0\0[\x02\x03]"
_NOT_TABLES = {
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file: save the table with writetable or writematrix",
    _R_SIGNATURE: "an R data file: save the table with write.csv",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc|\x28\xb5\x2f\xfd": "compressed: unpack it first",
    rb"%PDF|ARROW1|\$FL2|\x89HDF": "in a format that is not read: save it as CSV",
    rb"(\xef\xbb\xbf)?\s*<(?i:!doctype|html|\?xml|table)": "HTML or XML: download it as CSV",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON: download it as CSV",
}


def is_file(source: Any) -> bool:
    """Return whether `source` is a path or an open file, and not data in memory."""
    return isinstance(source, str | os.PathLike) or hasattr(type(source), "read")


def name_of(path: Source) -> str:
    """Return the name of `path` for a message."""
    if isinstance(path, str | os.PathLike):
        return "standard input" if path == "-" else os.fspath(path)
    return str(getattr(path, "name", "the stream"))


def load_grids(
    path: Source, encoding: str | None, decimal: str | None, notes: list[str]
) -> dict[str | None, CellGrid]:
    """Return the grid of each sheet by its name. A text file has one grid, under None."""
    name = name_of(path)
    content = _content(path, name)
    if isinstance(content, bytes):
        if content.startswith(workbook.SIGNATURES):
            return workbook.read_sheets(content, name)
        if frames.SIGNATURE.match(content):
            return {None: frames.read_frame(content, name)}
        _refuse_other_formats(content, name)
        content = _decode(content, encoding, notes)
    content = content.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in content:
        raise DataError(f"{name} is neither text nor a workbook.")
    if not content or content.isspace():
        raise DataError(f"{name} is empty.")
    return {None: text_grid(content, decimal)}


def _refuse_other_formats(content: bytes, name: str) -> None:
    """Name the format of a file that is recognised but cannot be read."""
    for start, what in _NOT_TABLES.items():
        if re.match(start, content[:1000]):
            # R compresses its files, so their signature shows only once the start is unpacked.
            from_r = re.match(_R_SIGNATURE, _unpacked_start(content))
            raise DataError(f"{name} is {_NOT_TABLES[_R_SIGNATURE] if from_r else what}.")


def _unpacked_start(content: bytes) -> bytes:
    """Return the first bytes within gzip, bzip2 or xz data, and none for other data."""
    import bz2
    import lzma
    import zlib

    for unpacker in (zlib.decompressobj(wbits=31), bz2.BZ2Decompressor(), lzma.LZMADecompressor()):
        with suppress(zlib.error, OSError, lzma.LZMAError):
            return unpacker.decompress(content, 8)
    return b""


def _content(path: Source, name: str) -> bytes | str:
    try:
        if path == "-":
            if sys.stdin is None:
                raise DataError("Standard input is closed. Name a file, or pipe one in.")
            content = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_BYTES + 1)
        elif isinstance(path, str | os.PathLike):
            if "://" in name:
                raise DataError(f"{name} is an address. Download the file first.")
            file = Path(path).expanduser()
            check_size(file.stat().st_size, name)
            with file.open("rb") as stream:
                content = stream.read(MAX_BYTES + 1)
        elif hasattr(path, "read"):
            content = path.read(MAX_BYTES + 1)
        else:
            raise InputError(f"Give a path or an open file, not a {type(path).__name__}.")
    except OSError as error:
        raise DataError(f"Cannot read {name}: {error.strerror or error}.") from None
    except UnicodeError:
        raise DataError(f"Cannot decode {name}. Open it in binary mode.") from None
    check_size(len(content), name)
    return content


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    advice = "Check `encoding`." if encoding else "It may be cut off or damaged."
    encoding = encoding or next((e for mark, e in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if encoding is None and abs(even - odd) > len(data[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r:.40}.") from None
    except UnicodeError:
        if encoding is not None:
            raise DataError(f"The file is not whole {encoding} text. {advice}") from None
    # Digits are the same in every code page, so a wrong guess garbles only words.
    japanese = re.search("[ぁ-ヿ]{2}|[0-9]年", data[:20_000].decode("cp932", "replace"))
    guess = "cp932" if japanese else "cp1252"
    notes.append(f"The text is not UTF-8 and is read as {guess}; `encoding` names another.")
    return data.decode(guess, "replace")
