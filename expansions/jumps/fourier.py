"""Inverting a step's transform by the trapezoidal rule, along a line that suits its move.

Far in a tail the terms on the imaginary axis cancel to rounding error. The line is therefore moved
towards the saddle point, which tilts the law towards the move. The rule's only errors are the
frequencies that it leaves out, and copies of the tilted law that lie whole periods away. Chernoff's
bound sets the period.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

#: The log transform of each step (row) at each w (column), or NaN where it does not exist.
Cumulant = Callable[[np.ndarray], np.ndarray]

#: Each further state multiplies the nodes of a grid by twenty or more, so no more are inverted.
MAX_DIMENSION = 2
#: Tilts, periods and frequencies are powers of this, so that many steps share a grid.
_RATIO = 2**0.25
#: A step gets no more nodes than this. They serve jumps of a thousand deviations of the diffusion.
_MOST_NODES = {1: 2**13, 2: 2**15}
#: So many steps times nodes are worked on at once.
_BLOCK = 2**16


class Grid(NamedTuple):
    """The nodes `w`, a row for each, for the steps at `rows`.

    A density is the real part of the sum of `weights` × exp(log transform - w·move). The sizes of
    the terms times `doubts` add up to its error.
    """

    rows: np.ndarray
    w: np.ndarray
    weights: np.ndarray
    doubts: np.ndarray
    period: float

    def blocks(self, values: int = _BLOCK) -> Iterator["Grid"]:
        """Yield the grid for a few of its steps at a time."""
        size = max(values // len(self.w), 1)
        for start in range(0, len(self.rows), size):
            yield self._replace(rows=self.rows[start : start + size])

    def tail_weights(self, side: np.ndarray) -> np.ndarray:
        """Return the weights for the mass within half a period above (1) or below (-1) the move."""
        reach = side[:, None] * self.w.sum(axis=1) * self.period / 2
        ratio = np.divide(-np.expm1(-reach), reach, np.ones_like(reach), where=reach != 0)
        return self.weights * ratio * self.period / 2


@dataclass(frozen=True)
class Lines:
    """Each step's line w = frame (tilt + i u), with the period and the highest u on each axis.

    A line that was not found has no finite period.
    """

    frame: np.ndarray
    tilt: np.ndarray
    period: np.ndarray
    highest: np.ndarray

    def grids(self, stretch: float = 1) -> Iterator[Grid]:
        """Yield a grid for each set of steps that share a line, with a longer period if asked."""
        known = np.flatnonzero(np.isfinite(self.period + self.highest).all(axis=1))
        keys = np.hstack([self.tilt, _rounded_up(stretch * self.period, 2), self.highest])[known]
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        for i, key in enumerate(distinct):
            yield self._grid(known[which.ravel() == i], *np.split(key, 3))

    def _grid(
        self, rows: np.ndarray, tilt: np.ndarray, period: np.ndarray, highest: np.ndarray
    ) -> Grid:
        spacing, size = 2 * np.pi / period, len(tilt)
        counts = np.ceil(highest / spacing)
        excess = max(2 ** (size - 1) * counts.prod() / _MOST_NODES[size], 1)
        counts = (counts / excess ** (1 / size)).astype(int).clip(1)
        # The density is real, so the first axis needs only its positive half.
        axes = [np.arange(-count * (i > 0), count + 1) for i, count in enumerate(counts)]
        places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, size)
        volume = np.sqrt(np.linalg.det(self.frame.T @ self.frame)) / period.prod()
        weights = volume * np.where(places[:, 0] > 0, 2.0, 1.0)
        # The nodes that are left out count as a hundredth of an axis at the size of the last.
        doubts = weights * (1e-14 + (abs(places) == counts).any(axis=1) * (1 + counts.max() / 100))
        w = (tilt + 1j * spacing * places) @ self.frame.T
        return Grid(rows, w, weights, doubts, float(period[0] / abs(self.frame).max()))


def lines(
    cumulant: Cumulant,
    moves: np.ndarray,
    spreads: tuple[np.ndarray, np.ndarray],
    axis: int | None = None,
    loss: float = 4.0,
    depth: float = 20.0,
) -> Lines:
    """Choose each step's line, for the density of all states or of the one at `axis`.

    `spreads` are the covariance of the diffusion and the mean square of a jump, by step. The tilt
    is the least whose terms exceed the least possible by e^`loss`. Both errors are e^-`depth` of
    it.
    """
    frame, widest = _frame(*spreads, axis)
    size, moves = frame.shape[1], moves @ frame
    radii = _RATIO ** np.arange(np.floor(np.log(0.1 / widest) / np.log(_RATIO)), 26)
    angles = np.arange(8) * np.pi / 4
    ways = np.c_[np.cos(angles), np.sin(angles)].round(9) if size > 1 else np.array([[1.0], [-1]])
    tilts = np.vstack([np.zeros(size), (radii[:, None, None] * ways).reshape(-1, size)])
    bounds = np.nan_to_num(cumulant(tilts @ frame.T) - moves @ tilts.T, nan=np.inf, posinf=np.inf)
    # A tilt needs a larger one in its direction, to bound the tail of the tilted law.
    beyond = np.pad(bounds[:, 1 + len(ways) :], ((0, 0), (1, len(ways))), constant_values=np.inf)
    usable = np.where(np.isfinite(beyond) | (np.arange(len(tilts)) == 0), bounds, np.inf)
    chosen = (usable <= usable.min(axis=1, keepdims=True) + loss).argmax(axis=1)
    excess = bounds - bounds.min(axis=1, keepdims=True) + depth
    period, highest = np.empty((2, *moves.shape))
    frequencies = _rounded_up(2 / widest, 1) * _RATIO ** (
        2 * np.arange(4 * np.log2(widest) / 2 + 22)
    )
    for i, column in enumerate(frame.T):
        gaps = tilts[:, i] - tilts[chosen, i, None]
        reaches = [np.where(way * gaps > 0, excess / abs(gaps), np.inf).min(1) for way in (1, -1)]
        period[:, i] = np.maximum(*reaches)
        highest[:, i] = _highest(cumulant, column, frequencies, depth + min(loss, 2))
    return Lines(frame, tilts[chosen], period, highest)


def _highest(
    cumulant: Cumulant, column: np.ndarray, frequencies: np.ndarray, depth: float
) -> np.ndarray:
    """Return the frequency from which each transform stays below e^-`depth`, or the last one."""
    sizes = np.empty((0, 0))
    # High frequencies are slow for a law that needs an ODE, so they are tried only where needed.
    for count in (np.searchsorted(frequencies, 12), len(frequencies)):
        sizes = cumulant(1j * frequencies[:count, None] * column).real
        if not (sizes[:, -1] > -depth).any():
            break
    matters = sizes > -depth
    last = np.where(matters.any(axis=1), count - 1 - matters[:, ::-1].argmax(axis=1), 0)
    return frequencies[np.minimum(last + 1, count - 1)]


def _frame(diffusion: np.ndarray, jump: np.ndarray, axis: int | None) -> tuple[np.ndarray, float]:
    """Return axes on which the calmest step has unit noise, and the widest spread on them."""
    usable = np.isfinite(diffusion).all(axis=(1, 2)) & np.isfinite(jump).all(axis=1)
    usable &= np.linalg.det(np.nan_to_num(diffusion)) > 0
    frame = np.eye(jump.shape[1])[:, slice(None) if axis is None else [axis]]
    if not usable.any():
        return frame, 1.0
    diffusion, jump = diffusion[usable], jump[usable]
    if frame.shape[1] > 1:  # These axes make the diffusion and the jumps uncorrelated at once.
        frame = np.linalg.inv(np.linalg.cholesky(diffusion.mean(axis=0))).T
        frame = frame @ np.linalg.eigh(frame.T * jump.mean(axis=0) @ frame)[1]
    variances = np.einsum("ia,nij,ja->na", frame, diffusion, frame)
    unit = _rounded_up(np.sqrt(variances.min(axis=0)), 1) / _RATIO
    widest = np.sqrt((variances + 4 * jump @ frame**2).max(axis=0)) / unit
    return frame / unit, float(min(widest.max(), 1e6))


def _rounded_up(values: np.ndarray | float, every: int) -> np.ndarray:
    """Return the next powers of the ratio, of which only `every` second or so is used."""
    return _RATIO ** (every * np.ceil(np.log(values) / np.log(_RATIO**every)))
