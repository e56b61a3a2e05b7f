"""How large a file may be."""

from numeric.errors import DataError

MAX_BYTES = 256 * 2**20
_MAX_CELLS = 50_000_000
_MAX_COLUMNS = 50_000


def check_size(size: int, name: str) -> None:
    """Refuse a file of too many bytes."""
    if size > MAX_BYTES:
        raise DataError(
            f"{name} is over the size limit of {MAX_BYTES // 2**20} MiB. "
            "Cut it down, or load it yourself and pass an array."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table of too many cells."""
    if columns > _MAX_COLUMNS or rows * columns > _MAX_CELLS:
        raise DataError(
            f"With {rows:,} rows and {columns:,} columns, the table is over the size limit of "
            f"{_MAX_COLUMNS:,} columns or {_MAX_CELLS:,} cells."
        )
