"""Finding the times at which a model's coefficients break or bend."""

from functools import lru_cache
from typing import Any

import numpy as np

from expansions.codegen import Functions
from expansions.formulas.algebra import root_of_line
from expansions.formulas.pieces import branched, switches
from expansions.models.scalar import Diffusion
from expansions.symbols import side, x

#: A break within this share of a step from one of its ends counts as lying on that end. The
#: margin absorbs the rounding of times.
TOUCHING = 1e-7
#: A step's own coefficients are read this share of its length inside its ends. That is further
#: in than `TOUCHING`, and so beyond any break that lies on an end.
INSIDE = 1e-6
#: A break whose condition is not linear in t is found by a scan of about every trading day.
_POINTS_A_YEAR = 256


class Breaks:
    """The breaks of one model; `any` tells whether it can have some."""

    def __init__(self, model: Diffusion) -> None:
        own = [branched(f.expression) for f in model.jumps.formulas] if model.jumps else []
        formulas = model.coefficients.drift, model.coefficients.diffusion, *own
        found = [s for s in switches(*formulas) if s.has(side) and not s.has(x)]
        self.any = bool(found)
        lines = {
            switch: root for switch in found if (root := root_of_line(switch, side)) is not None
        }
        self._roots = Functions(list(lines.values()), [], model.symbols)
        self._curves = [Functions([s], [side], model.symbols) for s in found if s not in lines]

    def between(self, theta: Any, start: float, end: float) -> np.ndarray:
        """Return the breaks from `start` to `end`, ascending."""
        if not self.any:
            return np.empty(0)
        found = [self._roots(theta), *(_sign_changes(c, theta, start, end) for c in self._curves)]
        times = np.unique(np.concatenate(found))
        times = times[(times >= start) & (times <= end)]
        return times[np.diff(times, prepend=-np.inf) > 1e-13 * np.abs(times)]

    def inside(self, theta: Any, t0: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each break inside a step, the index of that step and the break's time."""
        if not (self.any and len(t)):
            return np.empty(0, int), np.empty(0)
        times = self.between(theta, t0.min(), t.max())
        margin = TOUCHING * (t - t0)
        first = np.searchsorted(times, t0 + margin)
        counts = np.searchsorted(times, t - margin) - first
        steps = np.repeat(np.arange(len(t)), counts)
        rank = np.arange(len(steps)) - np.searchsorted(steps, steps)
        return steps, times[first[steps] + rank]


breaks_of = lru_cache(maxsize=128)(Breaks)


def _sign_changes(switch: Functions, theta: Any, start: float, end: float) -> np.ndarray:
    """Return the times at which `switch` changes sign, by a scan and then by bisection."""
    times = np.linspace(start, end, int(np.clip(_POINTS_A_YEAR * (end - start), 4096, 2**21)))
    above = switch(theta, times)[0] > 0
    (cells,) = np.nonzero(above[1:] != above[:-1])
    low, high = times[cells], times[cells + 1]
    for _ in range(50 if len(cells) else 0):
        middle = (low + high) / 2
        same = (switch(theta, middle)[0] > 0) == above[cells]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high
