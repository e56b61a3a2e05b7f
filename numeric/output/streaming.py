"""CSV and JSON in pieces, for tables whose text would not fit in memory."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from numeric.output.report import plain

#: A piece holds this many numbers. Formatting them takes about 30 MB; longer pieces are no faster.
_BLOCK = 200_000


def csv_pieces(table: pd.DataFrame) -> Iterator[str]:
    """Yield the text of ``table.to_csv()``, some rows at a time."""
    # pandas omits the time of day if all are midnight, so format the whole index at once.
    index = table.index.astype(str) if isinstance(table.index, pd.DatetimeIndex) else table.index
    rows = max(1, _BLOCK // (table.shape[1] + index.nlevels))
    for first in range(0, max(len(table), 1), rows):
        part = slice(first, first + rows)
        yield table.iloc[part].set_axis(index[part]).to_csv(header=first == 0, lineterminator="\n")


def json_pieces(value: Any, margin: str = "\n") -> Iterator[str]:
    """Yield the text of ``json.dumps(plain(value), indent=2)``, with large arrays cut up."""
    inner = margin + "  "
    if isinstance(value, Mapping) and value:
        for i, (key, item) in enumerate(value.items()):
            yield f"{',' if i else '{'}{inner}{json.dumps(str(key))}: "
            yield from json_pieces(item, inner)
        yield margin + "}"
    elif isinstance(value, np.ndarray) and value.size > _BLOCK:
        rows = _BLOCK // (value.size // len(value))
        for first in range(0, len(value), max(rows, 1)):
            yield "," if first else "["
            if rows:
                yield _text(value[first : first + rows], margin)[1 : -len(margin) - 1]
            else:
                yield inner
                yield from json_pieces(value[first], inner)
        yield margin + "]"
    else:
        yield _text(value, margin)


def _text(value: Any, margin: str) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False).replace("\n", margin)
