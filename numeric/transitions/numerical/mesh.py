"""Where the paths between two observations run, and a mesh of elements that covers them.

Distances are in deviations of the step, along the Lamperti coordinate, which is found by
quadrature. The mesh affects only the accuracy, which comparing two resolutions measures.
"""

from typing import Any, NamedTuple

import numpy as np

from expansions.codegen.steps import Steps
from numeric.transitions.numerical.equation import ForwardEquation

#: The survey's points between the two ends, and beyond each in local deviations.
_BETWEEN = np.linspace(0, 1, 17)[1:-1]
_BEYOND = 0.25 * np.sinh(0.15 * np.arange(48))
#: An element takes this much exponential growth without a tilt. Near a floor an element with no
#: tilt is better, since it conserves probability exactly.
_UNTILTED = 1.5


class Resolution(NamedTuple):
    """How finely a step is solved."""

    degree: int
    #: The length of an element, in deviations.
    size: float
    #: Paths that leave the mesh have a probability of about exp(-reach).
    reach: float
    #: The variance of the log height over a step, at which the layer at the floor begins.
    stiffness: float
    squarings: int
    substeps: int = 1


class Mesh(NamedTuple):
    """Elements for each step. Rows of `edges` and `tilt` are padded with NaN.

    The unknown is v exp(`tilt`), with the tilt linear in each element. It carries the bulk of the
    solution to the observed end, so a far tail keeps its relative accuracy.
    """

    edges: np.ndarray
    tilt: np.ndarray
    #: The logarithm of the factor by which the tilted solution grows, roughly.
    growth: np.ndarray
    #: 2μ/σ² at the two ends of the mesh.
    end_pull: np.ndarray
    on_floor: np.ndarray
    #: The error from paths that meet a place where the model has no value: ten times their rough
    #: probability, since errors of four times that were measured.
    cut_off: np.ndarray

    @property
    def elements(self) -> np.ndarray:
        return np.isfinite(self.edges).sum(axis=1) - 1

    def take(self, which: Any) -> "Mesh":
        return Mesh(*(part[which] for part in self))


class Survey:
    """The coefficients around each step, averaged over its time, on a wide and rough grid.

    With `whole_law` the meshes cover the law beyond the observed end too, and have an edge there.
    """

    def __init__(
        self,
        equation: ForwardEquation,
        theta: np.ndarray,
        steps: Steps,
        cuts: np.ndarray,
        whole_law: bool,
    ) -> None:
        self._equation, self._theta, self._whole_law = equation, theta, whole_law
        self._rule = equation.time_rule(cuts, 2)
        start, end = equation.coordinate(steps.x0)[:, None], equation.coordinate(steps.x)[:, None]
        low, high = np.minimum(start, end), np.maximum(start, end)
        unit = np.sqrt(self._moments(np.hstack([low, high]))[1])
        unit = np.minimum(unit, 1) if equation.has_floor else unit
        below, above = low - unit[:, :1] * _BEYOND[::-1], high + unit[:, 1:] * _BEYOND
        self._grid = grid = np.hstack([below, low + (high - low) * _BETWEEN, above])
        # Each side lists its points outward from an end of the step.
        self._sides = np.arange(len(_BEYOND))[::-1], np.arange(-len(_BEYOND), 0) + grid.shape[1]
        drift, self._variance = self._moments(grid)
        self._pull, deviation = 2 * drift / self._variance, np.sqrt(self._variance)
        widths = np.diff(grid)
        self._lengths = widths / _middle(deviation)
        self._speed = self._outward_speed(deviation)
        velocity, energy, spare = self._likeliest_path()
        self._beyond, least, near = self._beyond_the_flow(spare / 2)
        # Harmonic means keep a point at which the volatility nearly vanishes from ruling its cell.
        self._barrier = 2 * self._lengths / _middle(np.fmax(self._speed**2 - least, 0) ** -0.5)
        self._growth = np.maximum(energy, -near) / 2
        rises = np.sign(end - start) * velocity * self._lengths - widths * _middle(self._pull) / 2
        self._tilt = _from_middle(rises)
        bends = np.diff(np.log(deviation)) ** 2 + equation.has_floor * (widths / 1.3) ** 2
        bends = np.where(
            np.isnan(bends), np.nan, np.minimum(bends, 9 * self._lengths**2 + widths**2)
        )
        # A pull narrows the law. Between the ends the tilt takes up its steepness, but not beyond.
        narrowing = 2 * abs(np.diff(self._speed)) * self._lengths
        outside = (_middle(grid) < low) | (_middle(grid) > high)
        steepness = np.maximum(narrowing, outside * (self._barrier / 6) ** 2)
        self._measure = _from_middle(np.sqrt(self._lengths**2 + steepness + bends))
        self._kinks = np.hstack([self._find_kinks(), end[:, : int(whole_law)]])

    def mesh(self, resolution: Resolution, most: int) -> Mesh:
        """A mesh for every step. One that needs more than `most` elements gets none."""
        reach = resolution.reach * (3 if self._whole_law else 1)
        (low, on_floor, lost), (high, _, more) = (
            self._end(side, reach, resolution.stiffness) for side in (0, 1)
        )
        first, last = (_interpolate(end, self._grid, self._measure) for end in (low, high))
        count = np.ceil((last - first) / resolution.size)
        count = np.where(count <= most, count, np.nan)
        ranks = np.arange(1, int(np.nanmax(count, initial=1)))
        marks = np.where(ranks < count, first + (last - first) * ranks / count, np.nan)
        kinks = np.where((self._kinks > low) & (self._kinks < high), self._kinks, np.nan)
        for kink in _interpolate(kinks, self._grid, self._measure).T:
            marks[abs(marks - kink[:, None]) < resolution.size / 5] = np.nan
        edges = np.sort(
            np.hstack([low, _interpolate(marks, self._measure, self._grid), kinks, high])
        )
        edges[:, 1:][np.diff(edges) < 1e-7 * (high - low)] = np.nan
        edges = np.where(np.isnan(count), np.nan, np.sort(edges))
        rises = np.diff(_interpolate(edges, self._grid, self._tilt), prepend=np.nan)
        rises[:, 0] = 0
        tilt = np.cumsum(rises - np.clip(rises, -_UNTILTED, _UNTILTED), axis=1)
        ends = np.hstack([low, high])
        end_pull = _interpolate(ends, self._grid, self._pull) / self._equation.stretch(ends)
        return Mesh(edges, tilt, self._growth, end_pull, on_floor, lost + more)

    def _moments(self, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The drift and the variance over each step, in the coordinate; NaN outside the domain."""
        equation, (times, weights, _) = self._equation, self._rule
        values = equation.coefficients(self._theta, equation.height(grid), times.T[..., None])
        drift, sigma = values / equation.stretch(grid)
        drift, variance = np.einsum("kijl,ji->kjl", [drift, sigma**2], weights)
        valid = (sigma > 0).all(axis=0) & np.isfinite(drift / variance + variance)
        return np.where(valid, drift, np.nan), np.where(valid, variance, np.nan)

    def _outward_speed(self, deviation: np.ndarray) -> np.ndarray:
        """The drift in deviations, which is zero where the scale function is linear."""
        if not self._equation.has_floor:
            return self._pull * deviation / 2
        # A floor that can be reached holds paths near it, but sends them back as well.
        reachable = np.gradient(deviation, axis=1) <= 0
        return (self._pull - np.where(reachable, np.clip(self._pull, 0, 1), 1)) * deviation / 2

    def _beyond_the_flow(self, duration: np.ndarray) -> tuple[list, np.ndarray, np.ndarray]:
        """For each side, the distance past where the drift carries an end within `duration`.

        The least squared speed within those points follows, and the least near them.
        """
        past, found = np.zeros_like(self._grid), []
        for sign, side in zip((-1, 1), self._sides, strict=True):
            lengths = self._lengths[:, np.minimum(side[1:], side[:-1])]
            taken = lengths / np.fmax(sign * _middle(self._speed[:, side]), 1e-9)
            carried = np.clip((duration - np.cumsum(taken, axis=1) + taken) / taken, 0, 1)
            past[:, side[1:]] = np.cumsum(lengths * (1 - carried), axis=1)
            found.append(past[:, side])
        squares = np.nan_to_num(self._speed**2, nan=np.inf)
        least, near = (np.where(past <= limit, squares, np.inf).min(axis=1) for limit in (0.1, 1))
        return found, least[:, None], near

    def _likeliest_path(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its velocity in each cell, which is sqrt(speed² + c); that constant c; its spare time.

        Bisection finds the c at which the path from one end to the other takes the whole step.
        Time that it waits in one cell is spare: the true path spends it on a detour.
        """
        inner = slice(self._sides[0][0], self._sides[1][0])
        lengths, squares = self._lengths[:, inner], _middle(self._speed)[:, inner] ** 2
        least = squares.min(axis=1, keepdims=True)
        low, high = np.zeros_like(least), lengths.sum(axis=1, keepdims=True)
        for _ in range(20):
            slowest = (low + high) / 2
            velocity = np.sqrt(squares - least + slowest**2)
            late = np.sum(lengths / velocity, axis=1, keepdims=True) > 1
            low, high = np.where(late, slowest, low), np.where(late, high, slowest)
        energy, taken = slowest**2 - least, np.nan_to_num(lengths / velocity)
        spare = 1 - taken.sum(axis=1, keepdims=True) + taken.max(axis=1, keepdims=True)
        at_ends = np.pad(velocity, ((0, 0), (len(_BEYOND) - 1,) * 2), "edge")
        velocity = np.fmin(at_ends, np.sqrt(np.fmax(_middle(self._speed) ** 2 + energy, 0)))
        return velocity, energy[:, 0], spare

    def _end(self, which: int, reach: float, stiffness: float) -> tuple[np.ndarray, ...]:
        """Where the mesh ends on one side, whether that is the floor's layer, and what is lost."""
        side, beyond = self._sides[which], self._beyond[which]
        grid, rows = self._grid[:, side], np.arange(len(beyond))
        to_floor = self._equation.has_floor and which == 0
        barrier = self._barrier[:, np.minimum(side[1:], side[:-1])] * (beyond[:, 1:] > 0)
        if to_floor:
            barrier = barrier * (self._speed[:, side[1:]] > 0)
        # A Brownian bridge strays a distance d with the probability exp(-2 d²).
        cost = np.maximum(2 * beyond**2, np.cumsum(np.pad(barrier, ((0, 0), (1, 0))), axis=1))
        if not to_floor:
            cost = np.fmax(cost, np.where(np.isnan(cost), np.nan, self._thinning(side)))
        done = progress = np.sqrt(cost / reach)
        if to_floor:
            depth = (grid[:, :1] - grid) / np.log(np.sqrt(stiffness / 10))
            thin = np.minimum(np.sqrt(self._variance[:, side] / stiffness), depth)
            done = np.maximum.accumulate(np.maximum(progress, thin), axis=1)
        last = np.maximum(np.isfinite(done).sum(axis=1) - 1, 0)
        stopped = ~(done[rows, last] >= 1)
        end = _interpolate(np.ones((len(grid), 1)), done, grid)
        end[stopped, 0] = grid[rows, last][stopped]
        crossing = np.argmax(done >= 1, axis=1)
        on_floor = ~stopped & (done > progress)[rows, crossing]
        return end, on_floor, np.where(stopped, 10 * np.exp(-cost[rows, last]), 0)

    def _thinning(self, side: np.ndarray) -> np.ndarray:
        """How far the log speed measure has fallen for good, outward from an end of the step.

        Where the volatility grows fast, paths go far but return at once, so a wall changes nothing.
        """
        grid, variance = self._grid[:, side], self._variance[:, side]
        pushes = np.maximum(np.diff(grid) * _middle(self._pull[:, side]), 0)
        fall = np.log(variance / variance[:, :1]) + self._equation.has_floor * (grid - grid[:, :1])
        fall[:, 1:] -= np.cumsum(pushes, axis=1)
        return np.fmin.accumulate(fall[:, ::-1], axis=1)[:, ::-1]

    def _find_kinks(self) -> np.ndarray:
        """The coordinates at which a coefficient jumps or bends, padded with NaN."""
        equation, times = self._equation, self._rule.times.mean(axis=1)
        signs = equation.switches(self._theta, equation.height(self._grid), times[:, None]) > 0
        rows, switch, cells = np.nonzero(np.diff(signs).swapaxes(0, 1))
        low, high = self._grid[rows, cells], self._grid[rows, cells + 1]
        for _ in range(48 if len(rows) else 0):
            middle = (low + high) / 2
            values = equation.switches(self._theta, equation.height(middle), times[rows])
            same = (values[switch, np.arange(len(rows))] > 0) == signs[switch, rows, cells]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
        kinks = np.full((len(times), ranks.max(initial=-1) + 1), np.nan)
        kinks[rows, ranks] = high
        return kinks


def _middle(values: np.ndarray) -> np.ndarray:
    return (values[:, 1:] + values[:, :-1]) / 2


def _from_middle(rises: np.ndarray) -> np.ndarray:
    """Running sums that are 0 at the lower end of the step, and level outside the domain."""
    rises, origin = np.nan_to_num(rises), len(_BEYOND) - 1
    below = -np.cumsum(rises[:, origin - 1 :: -1], axis=1)[:, ::-1]
    return np.hstack([below, np.zeros((len(rises), 1)), np.cumsum(rises[:, origin:], axis=1)])


def _interpolate(points: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear interpolation in each row, where `known` ascends."""
    cells = np.clip((known[:, None] < points[..., None]).sum(axis=2), 1, known.shape[1] - 1)
    rows = np.arange(len(known))[:, None]
    left, right = known[rows, cells - 1], known[rows, cells]
    before, after = values[rows, cells - 1], values[rows, cells]
    between = before + (after - before) * (points - left) / (right - left)
    return np.where(points == right, after, between)
