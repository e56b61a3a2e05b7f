"""Refining each step until two resolutions agree, and solving again on the meshes so found."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from expansions.codegen.steps import Steps
from numeric.processes.process import Process
from numeric.transitions.numerical.elements import Solution
from numeric.transitions.numerical.equation import equation_of
from numeric.transitions.numerical.mesh import Mesh, Resolution, Survey

#: Each resolution is finer than the last in every respect, so their difference shows every error.
_IN_SPACE = (
    Resolution(12, 4.0, 14, 100, 3),
    Resolution(15, 4.0, 16, 300, 4),
    Resolution(17, 3.6, 19, 1e3, 5),
    Resolution(19, 3.1, 23, 3e3, 6),
    Resolution(21, 2.6, 28, 1e4, 8),
    Resolution(23, 2.0, 35, 1e5, 10),
)
#: The number of levels in time. The substeps double from 1 at each, if coefficients vary in a step.
_TIME_LEVELS = 8
_SPACE, _TIME = 0, 1
#: The share of the change from the coarser level that counts as the finer level's error. In time
#: the method is of order four, so the true share is about 1/15.
_SHARE = (1.0, 0.2)
#: The error allowed in space, and again in time.
_ALLOWED = 4e-5
#: The work grows as the cube of the nodes. With this many, one exponential takes about 0.1 s.
_MOST_NODES = 400
#: Matrix entries in one batch: enough to hide Python's overhead, few enough for the cache.
_BATCH = 40_000

#: The positions of steps that span equally many breaks, the ends of their pieces, and their survey.
_Surveyed = tuple[np.ndarray, np.ndarray, Survey]


@dataclass(frozen=True)
class _Group:
    """Steps at one resolution that span equally many breaks."""

    positions: np.ndarray
    cuts: np.ndarray
    mesh: Mesh
    resolution: Resolution

    def take(self, which: np.ndarray) -> "_Group":
        return _Group(
            self.positions[which], self.cuts[which], self.mesh.take(which), self.resolution
        )


class Refinement:
    """Meshes that resolve each of `steps` at `theta`.

    Attributes
    ----------
    values : numpy.ndarray
        The log densities or, if asked for, the normal scores. NaN where none was found.
    errors : numpy.ndarray
        An estimate of the error of each, which is infinite where there is none.
    """

    def __init__(
        self, process: Process, steps: Steps, theta: np.ndarray, scores: bool = False
    ) -> None:
        equation = equation_of(process, steps, theta)
        self._equation, self._steps, self._theta, self._scores = equation, steps, theta, scores
        self.values = np.full(steps.size, np.nan)
        self._levels = np.zeros((steps.size, 2), int)
        self._surveys = list(self._survey(theta))
        everywhere = np.ones(steps.size, bool)
        self.errors = self._refine(_SPACE, everywhere, self._evaluate(self._levels, everywhere))
        if equation.varies:
            in_time = self._refine(_TIME, np.isfinite(self.errors), self.values.copy())
            # Many substeps can lead the paths elsewhere than one did, so space is checked again.
            moved = self._levels[:, _TIME] > 1
            self._levels[moved, _SPACE] -= 1
            again = self._refine(_SPACE, moved, self._evaluate(self._levels, moved))
            self.errors = np.where(moved, again, self.errors) + in_time
        self._groups = list(self._meshed(self._surveys, self._levels, np.isfinite(self.values)))
        for group in self._groups:
            self.errors[group.positions] += group.mesh.cut_off
        del self._surveys

    def serves(self, theta: np.ndarray) -> bool:
        """Return whether the meshes can be reused at `theta`, which needs a mesh for every step."""
        return bool(np.isfinite(self.values).all()) or np.array_equal(theta, self._theta)

    def rows(self, theta: np.ndarray, with_gradient: bool) -> np.ndarray:
        """Return the log densities at a nearby `theta`, in which fixed meshes make them smooth."""
        if not with_gradient and np.array_equal(theta, self._theta):
            return self.values[None].copy()
        groups: Iterable[_Group] = self._groups
        if (theta != self._theta)[self._equation.moves_edges].any():
            groups = self._meshed(self._survey(theta), self._levels, np.isfinite(self.values))
        rows = np.full((1 + with_gradient * len(theta), self._steps.size), np.nan)
        if with_gradient and np.isnan(self.values).any():
            return rows  # A likelihood with no value needs no gradient.
        for group in groups:
            for positions, values in self._solved(group, theta, with_gradient, Solution.rows):
                rows[:, positions] = values
        return rows

    def _refine(self, axis: int, todo: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Refine the steps `todo` along `axis`, from the values `before`; return their errors."""
        errors, levels = np.full(len(todo), np.inf), self._levels.copy()
        top = (len(_IN_SPACE), _TIME_LEVELS)[axis] - 1
        while (todo := todo & (errors > _ALLOWED) & (levels[:, axis] < top)).any():
            levels[todo, axis] += 1
            values = self._evaluate(levels, todo)
            change = np.nan_to_num(_SHARE[axis] * abs(values - before), nan=np.inf, posinf=np.inf)
            better = np.isfinite(values) & (change <= errors)
            self.values[better], errors[better] = values[better], change[better]
            self._levels[better], before = levels[better], values
        return errors

    def _evaluate(self, levels: np.ndarray, which: np.ndarray) -> np.ndarray:
        found = np.full(len(which), np.nan)
        read = Solution.normal_scores if self._scores else lambda solution: solution.rows()[0]
        for group in self._meshed(self._surveys, levels, which):
            for positions, values in self._solved(group, self._theta, False, read):
                found[positions] = values
        return found

    def _survey(self, theta: np.ndarray) -> Iterator[_Surveyed]:
        for positions, cuts in self._equation.pieces(self._steps, theta):
            steps = self._equation.in_heights(self._steps.take(positions), theta)
            yield positions, cuts, Survey(self._equation, theta, steps, cuts, self._scores)

    def _meshed(
        self, surveys: Iterable[_Surveyed], levels: np.ndarray, which: np.ndarray
    ) -> Iterator[_Group]:
        for positions, cuts, survey in surveys:
            for space, time in np.unique(levels[positions[which[positions]]], axis=0):
                resolution = _IN_SPACE[space]
                resolution = resolution._replace(
                    substeps=2**time, squarings=max(resolution.squarings - time, 1)
                )
                mesh = survey.mesh(resolution, _MOST_NODES // resolution.degree)
                these = which[positions] & (levels[positions] == (space, time)).all(axis=1)
                yield _Group(positions, cuts, mesh, resolution).take(these)

    def _solved(
        self,
        group: _Group,
        theta: np.ndarray,
        with_gradient: bool,
        read: Callable[[Solution], np.ndarray],
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield positions and what `read` takes from their solution, in batches of one shape."""
        counts, resolution = group.mesh.elements, group.resolution
        for count in np.unique(counts[counts > 0]):
            (alike,) = np.nonzero(counts == count)
            factors = self._equation.time_rule(group.cuts[:1], resolution.substeps).times.size
            size = max(1, _BATCH // (factors * (count * resolution.degree) ** 2))
            for start in range(0, len(alike), size):
                batch = group.take(alike[start : start + size])
                steps = self._equation.in_heights(self._steps.take(batch.positions), theta)
                solution = Solution(
                    self._equation, theta, steps, batch.cuts, batch.mesh, resolution, with_gradient
                )
                yield batch.positions, read(solution)
