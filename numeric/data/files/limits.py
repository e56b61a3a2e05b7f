"""Limits on the size of a file, which keep a wrong one from filling the memory."""

from numeric.errors import DataError

# Cells held as text take many times the size of their file, so these limits allow a few GB.
MAX_BYTES = 256 * 2**20
_MAX_CELLS = 50_000_000
_MAX_COLUMNS = 50_000
# An empty cell takes about 70 bytes while a sheet is read, so this many take 350 MB.
_MAX_SPARSE_CELLS = 5_000_000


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


def check_extent(rows: int, columns: int, filled: int) -> None:
    """Refuse a sheet whose few cells span a huge rectangle, all of which would be in memory."""
    if rows * columns > max(_MAX_SPARSE_CELLS, 20 * filled):
        raise DataError(
            f"A sheet reaches row {rows:,} and column {columns:,}, but is nearly empty, and so is "
            "over the size limit. Delete the stray cells far from the table, or save it as CSV."
        )
    check_shape(rows, columns)
