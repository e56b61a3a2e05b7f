"""Transitions of a series, handled in blocks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

#: Steps at a time: enough to hide Python's overhead, few enough to stay in the processor's cache.
BLOCK = 8192


class Steps(NamedTuple):
    """Transitions from (x0, t0) to (x, t), as flat arrays of one length."""

    x: np.ndarray
    t: np.ndarray
    x0: np.ndarray
    t0: np.ndarray

    @property
    def size(self) -> int:
        return len(self.x)

    def take(self, which: Any) -> "Steps":
        return Steps(self.x[which], self.t[which], self.x0[which], self.t0[which])

    def thinned(self, most: int) -> "Steps":
        """At most this many steps, evenly spread."""
        return self.take(slice(None, None, -(-self.size // most)))

    def blocks(self, size: int = BLOCK) -> Iterator[tuple[slice, "Steps"]]:
        for start in range(0, self.size, size):
            yield (rows := slice(start, start + size)), self.take(rows)
