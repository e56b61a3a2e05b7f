"""Where the paths between two observations run, and a mesh of elements that covers them.

Distances are in standard deviations of the step, along the Lamperti coordinate, which is found by
quadrature. The mesh and its tuned constants affect only the cost and the accuracy, and `refinement`
measures the accuracy by comparing two resolutions.
"""

from typing import Any, NamedTuple

import numpy as np

from expansions.codegen.steps import Steps
from numeric.transitions.numerical.equation import ForwardEquation

#: The survey's points from one end of a step to the other. Even a move of 16 standard deviations
#: then has cells of about one.
_POINTS_BETWEEN = 17
#: Beyond each end the points follow a sinh, in local standard deviations. They start 0.04 apart,
#: where the law has its mass, and spread geometrically to 144, which covers a strong drift.
_BEYOND_SCALE, _BEYOND_GROWTH, _POINTS_BEYOND = 0.25, 0.15, 48
_BETWEEN = np.linspace(0, 1, _POINTS_BETWEEN)[1:-1]
_BEYOND = _BEYOND_SCALE * np.sinh(_BEYOND_GROWTH * np.arange(_POINTS_BEYOND))
#: The survey needs only a rough average over time, so it takes few substeps.
_SURVEY_SUBSTEPS = 2
#: Above a floor, this change of the log height counts as one standard deviation of length. The
#: density is a power of the height there, so elements must be short even where paths move fast.
_LOG_HEIGHT_UNIT = 1.3
#: A change of the volatility counts for at most about this many times a cell's length, so that a
#: break in it does not draw all the elements to one cell.
_MOST_BENDING = 3
#: Beyond a step's ends, this fall of the log density counts as one standard deviation of length.
#: A normal density falls as fast six deviations out, near the end of a mesh (exp(-18)).
_FALL_UNIT = 6
#: Normal scores need the tails of the whole law, so their meshes multiply the reach by this.
_WHOLE_LAW_REACH = 3
#: An edge gives way to a kink within an element's length over this, since a sliver is stiff.
_KINK_CLEARANCE = 5
#: Edges closer than this share of the mesh are merged, since they would make an empty element.
_SAME_EDGE = 1e-7
#: A point is within the drift's reach up to the first distance, which allows for the survey's
#: coarse cells, and near it up to the second, which is the noise of one step.
_WITHIN_FLOW, _NEAR_FLOW = 0.1, 1
#: A drift that is zero or points inward counts as this speed, to keep travel times finite.
_LEAST_SPEED = 1e-9
#: The likeliest path only sets the tilt, so six digits do. A kink is an edge, and needs them all.
_PATH_BISECTIONS, _KINK_BISECTIONS = 20, 48
#: The floor's layer begins at least a factor sqrt(stiffness / this) below the step's lower end.
#: The factor is 3 on the coarsest mesh and grows, so that refinement measures the layer's error.
_LAYER_STIFFNESS = 10
#: The cut-off error is this many times the rough probability of the paths that are cut off, since
#: errors of four times that probability were measured.
_CUT_OFF_MARGIN = 10
#: An element takes this much exponential growth without a tilt. Near a floor an element with no
#: tilt is better, since it conserves probability exactly.
_UNTILTED = 1.5


class Resolution(NamedTuple):
    """How finely a step is solved."""

    degree: int
    #: The length of an element, in standard deviations.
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
    #: The values of 2μ/σ² at the two ends of the mesh.
    end_pull: np.ndarray
    on_floor: np.ndarray
    #: The estimated error from paths that reach a place where the model has no value.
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
        self._rule = equation.time_rule(cuts, _SURVEY_SUBSTEPS)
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
        # Harmonic means keep a point where the volatility nearly vanishes from dominating its cell.
        self._barrier = 2 * self._lengths / _middle(np.fmax(self._speed**2 - least, 0) ** -0.5)
        self._growth = np.maximum(energy, -near) / 2
        rises = np.sign(end - start) * velocity * self._lengths - widths * _middle(self._pull) / 2
        self._tilt = _from_middle(rises)
        bends = (
            np.diff(np.log(deviation)) ** 2 + equation.has_floor * (widths / _LOG_HEIGHT_UNIT) ** 2
        )
        bends = np.where(
            np.isnan(bends),
            np.nan,
            np.minimum(bends, _MOST_BENDING**2 * self._lengths**2 + widths**2),
        )
        # A restoring drift narrows the law. The tilt absorbs its steep decay between the ends of
        # the step, but beyond them the elements must resolve it.
        narrowing = 2 * abs(np.diff(self._speed)) * self._lengths
        outside = (_middle(grid) < low) | (_middle(grid) > high)
        steepness = np.maximum(narrowing, outside * (self._barrier / _FALL_UNIT) ** 2)
        self._measure = _from_middle(np.sqrt(self._lengths**2 + steepness + bends))
        self._kinks = np.hstack([self._find_kinks(), end[:, : int(whole_law)]])

    def mesh(self, resolution: Resolution, most: int) -> Mesh:
        """Return a mesh for every step, left empty where it needs more than `most` elements."""
        reach = resolution.reach * (_WHOLE_LAW_REACH if self._whole_law else 1)
        (low, on_floor, cut_below), (high, _, cut_above) = (
            self._end(side, reach, resolution.stiffness) for side in (0, 1)
        )
        first, last = (_interpolate(end, self._grid, self._measure) for end in (low, high))
        count = np.ceil((last - first) / resolution.size)
        count = np.where(count <= most, count, np.nan)
        ranks = np.arange(1, int(np.nanmax(count, initial=1)))
        marks = np.where(ranks < count, first + (last - first) * ranks / count, np.nan)
        kinks = np.where((self._kinks > low) & (self._kinks < high), self._kinks, np.nan)
        for kink in _interpolate(kinks, self._grid, self._measure).T:
            marks[abs(marks - kink[:, None]) < resolution.size / _KINK_CLEARANCE] = np.nan
        edges = np.sort(
            np.hstack([low, _interpolate(marks, self._measure, self._grid), kinks, high])
        )
        edges[:, 1:][np.diff(edges) < _SAME_EDGE * (high - low)] = np.nan
        edges = np.where(np.isnan(count), np.nan, np.sort(edges))
        rises = np.diff(_interpolate(edges, self._grid, self._tilt), prepend=np.nan)
        rises[:, 0] = 0
        tilt = np.cumsum(rises - np.clip(rises, -_UNTILTED, _UNTILTED), axis=1)
        ends = np.hstack([low, high])
        end_pull = _interpolate(ends, self._grid, self._pull) / self._equation.stretch(ends)
        return Mesh(edges, tilt, self._growth, end_pull, on_floor, cut_below + cut_above)

    def _moments(self, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each step's drift and variance in the coordinate, or NaN outside the domain."""
        equation, (times, weights, _) = self._equation, self._rule
        values = equation.coefficients(self._theta, equation.height(grid), times.T[..., None])
        drift, sigma = values / equation.stretch(grid)
        drift, variance = np.einsum("kijl,ji->kjl", [drift, sigma**2], weights)
        valid = (sigma > 0).all(axis=0) & np.isfinite(drift / variance + variance)
        return np.where(valid, drift, np.nan), np.where(valid, variance, np.nan)

    def _outward_speed(self, deviation: np.ndarray) -> np.ndarray:
        """Return the drift in standard deviations, zero where the scale function is linear."""
        if not self._equation.has_floor:
            return self._pull * deviation / 2
        # A floor that can be reached holds paths near it, but sends them back as well.
        reachable = np.gradient(deviation, axis=1) <= 0
        return (self._pull - np.where(reachable, np.clip(self._pull, 0, 1), 1)) * deviation / 2

    def _beyond_the_flow(self, duration: np.ndarray) -> tuple[list, np.ndarray, np.ndarray]:
        """Return, for each side, the distances past where the drift carries an end in `duration`.

        The least squared speed within the drift's reach, and the least near it, are returned too.
        """
        past, found = np.zeros_like(self._grid), []
        for sign, side in zip((-1, 1), self._sides, strict=True):
            lengths = self._lengths[:, np.minimum(side[1:], side[:-1])]
            taken = lengths / np.fmax(sign * _middle(self._speed[:, side]), _LEAST_SPEED)
            carried = np.clip((duration - np.cumsum(taken, axis=1) + taken) / taken, 0, 1)
            past[:, side[1:]] = np.cumsum(lengths * (1 - carried), axis=1)
            found.append(past[:, side])
        squares = np.nan_to_num(self._speed**2, nan=np.inf)
        least, near = (
            np.where(past <= limit, squares, np.inf).min(axis=1)
            for limit in (_WITHIN_FLOW, _NEAR_FLOW)
        )
        return found, least[:, None], near

    def _likeliest_path(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the likeliest path's velocity sqrt(speed² + c) by cell, c, and its spare time.

        Bisection finds the c at which the path from one end to the other takes the whole step.
        Time that it waits in one cell is spare: the true path spends it on a detour.
        """
        inner = slice(self._sides[0][0], self._sides[1][0])
        lengths, squares = self._lengths[:, inner], _middle(self._speed)[:, inner] ** 2
        least = squares.min(axis=1, keepdims=True)
        low, high = np.zeros_like(least), lengths.sum(axis=1, keepdims=True)
        for _ in range(_PATH_BISECTIONS):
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
        """Return one end of the mesh, whether it is the floor's layer, and the cut-off error."""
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
            depth = (grid[:, :1] - grid) / np.log(np.sqrt(stiffness / _LAYER_STIFFNESS))
            thin = np.minimum(np.sqrt(self._variance[:, side] / stiffness), depth)
            done = np.maximum.accumulate(np.maximum(progress, thin), axis=1)
        last = np.maximum(np.isfinite(done).sum(axis=1) - 1, 0)
        stopped = ~(done[rows, last] >= 1)
        end = _interpolate(np.ones((len(grid), 1)), done, grid)
        end[stopped, 0] = grid[rows, last][stopped]
        crossing = np.argmax(done >= 1, axis=1)
        on_floor = ~stopped & (done > progress)[rows, crossing]
        return end, on_floor, np.where(stopped, _CUT_OFF_MARGIN * np.exp(-cost[rows, last]), 0)

    def _thinning(self, side: np.ndarray) -> np.ndarray:
        """Return the lasting fall of the log speed measure, outward from an end of the step.

        Where the volatility grows fast, paths go far but return at once, so a wall changes nothing.
        """
        grid, variance = self._grid[:, side], self._variance[:, side]
        pushes = np.maximum(np.diff(grid) * _middle(self._pull[:, side]), 0)
        fall = np.log(variance / variance[:, :1]) + self._equation.has_floor * (grid - grid[:, :1])
        fall[:, 1:] -= np.cumsum(pushes, axis=1)
        return np.fmin.accumulate(fall[:, ::-1], axis=1)[:, ::-1]

    def _find_kinks(self) -> np.ndarray:
        """Return the coordinates at which a coefficient has a break or a kink, padded with NaN."""
        equation, times = self._equation, self._rule.times.mean(axis=1)
        signs = equation.switches(self._theta, equation.height(self._grid), times[:, None]) > 0
        rows, switch, cells = np.nonzero(np.diff(signs).swapaxes(0, 1))
        low, high = self._grid[rows, cells], self._grid[rows, cells + 1]
        for _ in range(_KINK_BISECTIONS if len(rows) else 0):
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
    """Return running sums that are 0 at the step's lower end and constant outside the domain."""
    rises, origin = np.nan_to_num(rises), len(_BEYOND) - 1
    below = -np.cumsum(rises[:, origin - 1 :: -1], axis=1)[:, ::-1]
    return np.hstack([below, np.zeros((len(rises), 1)), np.cumsum(rises[:, origin:], axis=1)])


def _interpolate(points: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate linearly in each row, where `known` ascends."""
    cells = np.clip((known[:, None] < points[..., None]).sum(axis=2), 1, known.shape[1] - 1)
    rows = np.arange(len(known))[:, None]
    left, right = known[rows, cells - 1], known[rows, cells]
    before, after = values[rows, cells - 1], values[rows, cells]
    between = before + (after - before) * (points - left) / (right - left)
    return np.where(points == right, after, between)
