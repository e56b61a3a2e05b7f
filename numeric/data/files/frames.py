"""Parquet and Stata files, read by pandas and turned into a grid of text."""

import io
import re
import struct

import numpy as np
import pandas as pd

from numeric.data.files.grid import CellGrid, SheetGrid, as_text
from numeric.data.files.limits import check_shape, check_size
from numeric.errors import DataError, RatefitError

# These are the first bytes of Parquet, of Stata 13 and later, and of older Stata files, which start
# with their version and byte order.
SIGNATURE = re.compile(rb"PAR1|<stata_dta>|[\x66-\x73][\x01\x02]\x01")


def read_frame(data: bytes, name: str) -> CellGrid:
    """Return the table in a Parquet or Stata file, below one row of headings."""
    kind = "Parquet" if data.startswith(b"PAR1") else "Stata"
    try:
        frame = _parquet(data, name) if kind == "Parquet" else pd.read_stata(io.BytesIO(data))
    except RatefitError:
        raise
    except (
        ValueError,
        OSError,
        LookupError,
        OverflowError,
        TypeError,
        NotImplementedError,
        struct.error,
    ) as error:
        raise DataError(f"Cannot open {name} as a {kind} file ({error!s:.150}).") from None
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    return frame_grid(frame)


def frame_grid(frame: pd.DataFrame) -> CellGrid:
    """Return the columns of `frame` as a grid of text, below one row of headings."""
    check_shape(*frame.shape)
    cells = np.full((len(frame) + 1, frame.shape[1] + 1), "", dtype=object)
    for j, (heading, column) in enumerate(frame.items()):
        cells[0, j], cells[1:, j] = as_text(heading), _texts(column)
    grid = SheetGrid(cells, np.arange(len(cells)))
    grid.first_data_row = 1
    return grid


def _parquet(data: bytes, name: str) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise DataError(
            f"{name} is a Parquet file. To read it, install the extra: "
            "pip install 'ratefit[parquet]'."
        ) from None
    about = parquet.read_metadata(io.BytesIO(data))
    check_shape(about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    check_size(unpacked, f"{name}, unpacked,")
    return pd.read_parquet(io.BytesIO(data), use_threads=False)


def _texts(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "f":
        # Through text, a single-precision 4.1 stays 4.1 and does not become 4.099999904.
        texts = column.to_numpy(na_value=np.nan).astype(str)
        return np.array(["NA" if text == "nan" else as_text(float(text)) for text in texts], object)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return column.to_numpy().astype(str).astype(object)
    if column.dtype == object:  # pandas would decode a binary cell as UTF-8, and fail.
        column = column.map(lambda c: c.decode(errors="replace") if isinstance(c, bytes) else c)
    return np.where(column.isna(), "", column.astype(str).to_numpy(object))
