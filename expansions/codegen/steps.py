"""Transitions of a series, handled in blocks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

#: The steps in a block: enough to hide Python's overhead, few enough for the processor's cache.
BLOCK = 8192


class Steps(NamedTuple):
    """Transitions from (x0, t0) to (x, t), as arrays of one length.

    For a vector model, `x` and `x0` have a column for each state.
    """

    x: np.ndarray
    t: np.ndarray
    x0: np.ndarray
    t0: np.ndarray

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        """The steps as flat arrays, in the order of `column_names`."""
        if self.x.ndim == self.t.ndim:
            return tuple(self)
        return (*self.x.T, self.t, *self.x0.T, self.t0)

    def take(self, which: Any) -> "Steps":
        return Steps(self.x[which], self.t[which], self.x0[which], self.t0[which])

    def thinned(self, most: int) -> "Steps":
        """Return an evenly spread selection of no more than `most` steps."""
        return self.take(slice(None, None, -(-self.size // most)))

    def blocks(self, size: int = BLOCK) -> Iterator[tuple[slice, "Steps"]]:
        for start in range(0, self.size, size):
            yield (rows := slice(start, start + size)), self.take(rows)


def column_names(dimension: int = 1) -> tuple[str, ...]:
    """Return the names that generated code gives to the columns of steps with so many states."""
    if dimension == 1:
        return Steps._fields
    each = range(dimension)
    return (*(f"x_{i}" for i in each), "t", *(f"x0_{i}" for i in each), "t0")
