"""The gradient and the Hessian of an objective, by differences measured in standard errors."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Protocol

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]

#: Steps for differences of an analytic gradient, one-sided and central, in standard errors. Each
#: balances the rounding of the gradient against the change of the curvature over the step.
_ONE_SIDED, _CENTRAL = 1e-5, 1e-4
#: Differences of values alone lose twice as many digits, so their step is longer.
_OF_VALUES = 1e-2
#: Within so many standard errors a borrowed Hessian changes by less than its own error.
_SAME_PLACE = 0.1


class Derivatives(Protocol):
    """An objective in the optimiser's coordinates. `scale` holds rough standard errors."""

    def evaluate(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Return the value, followed by the gradient."""

    def information(
        self, point: np.ndarray, here: np.ndarray, scale: np.ndarray, precise: bool
    ) -> np.ndarray:
        """Return minus the Hessian at `point`, where `evaluate` gave `here`."""


@dataclass
class BorrowedHessian:
    """The value and gradient of a slow `function`, with the Hessian of a `cheap` one like it."""

    function: Function
    cheap: Derivatives
    #: The point of the last Hessian, whether that was precise, and the Hessian itself.
    _last: tuple[np.ndarray, bool, np.ndarray] | None = None

    def evaluate(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return self.function(point)

    def information(
        self, point: np.ndarray, here: np.ndarray, scale: np.ndarray, precise: bool
    ) -> np.ndarray:
        last = self._last
        if not (last and last[1] >= precise and (abs(point - last[0]) < _SAME_PLACE * scale).all()):
            found = self.cheap.information(point, self.cheap.evaluate(point, scale), scale, precise)
            last = self._last = point.copy(), precise, found
        return last[2]


@dataclass(frozen=True)
class GivenInformation:
    """A `function` of the value and the gradient, with another that gives the `matrix`."""

    function: Function
    matrix: Callable[[np.ndarray], np.ndarray | None]

    def evaluate(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return self.function(point)

    def information(
        self, point: np.ndarray, here: np.ndarray, scale: np.ndarray, precise: bool
    ) -> np.ndarray:
        found = self.matrix(point)
        assert found is not None
        return found


@dataclass(frozen=True)
class AnalyticGradient:
    """The derivatives of a `function` that returns the value and the gradient.

    With `scores`, coordinates that act on different observations are moved together, so the
    Hessian of a spline or of regimes costs a few evaluations however many parameters it has.
    """

    function: Function
    lower: np.ndarray
    upper: np.ndarray
    scores: Function | None = None

    def evaluate(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return self.function(point)

    def information(
        self, point: np.ndarray, here: np.ndarray, scale: np.ndarray, precise: bool
    ) -> np.ndarray:
        sizes = np.maximum(scale * (_CENTRAL if precise else _ONE_SIDED), 1e-13 * abs(point))
        rows, todo = np.zeros((len(point), len(point))), np.ones(len(point), bool)
        if self.scores is not None:
            todo = self._by_groups(self.scores, point, sizes, precise, rows)
        for i in np.flatnonzero(todo):
            slopes = []
            for step in (sizes[i], -sizes[i]):
                moved = point.copy()
                moved[i] += step
                if self._allows(moved) and np.isfinite(there := self.function(moved)).all():
                    slopes.append((here[1:] - there[1:]) / (moved[i] - point[i]))
                    if not precise:
                        break
            rows[i] = sum(slopes) / max(len(slopes), 1)
        return (rows + rows.T) / 2

    def _by_groups(
        self,
        scores: Function,
        point: np.ndarray,
        sizes: np.ndarray,
        precise: bool,
        rows: np.ndarray,
    ) -> np.ndarray:
        """Fill in the `rows` of coordinates that share a group, and mark those that remain."""
        base, todo = scores(point), np.ones(len(point), bool)
        support = base != 0
        for group in _disjoint_groups(support):
            ahead, behind = point.copy(), point.copy()
            ahead[group] += sizes[group]
            behind[group] -= sizes[group] * precise
            if len(group) > 1 and self._allows(ahead) and self._allows(behind):
                change = (scores(behind) if precise else base) - scores(ahead)
                if np.isfinite(change).all():
                    rows[group] = support[group] @ change.T / (ahead - behind)[group, None]
                    todo[group] = False
        return todo

    def _allows(self, point: np.ndarray) -> bool:
        return bool(((self.lower <= point) & (point <= self.upper)).all())


def _disjoint_groups(support: np.ndarray) -> list[list[int]]:
    """Group rows that share no column. An empty row is left out, as its support is unknown."""
    groups: list[tuple[list[int], np.ndarray]] = []
    for i in np.flatnonzero(support.any(axis=1)).tolist():
        group = next((group for group in groups if not (group[1] & support[i]).any()), None)
        if group is None:
            groups.append(([i], support[i].copy()))
        else:
            group[0].append(i)
            group[1][support[i]] = True
    return [members for members, _ in groups]


@dataclass(frozen=True)
class ValuesOnly:
    """The derivatives of a `function` that returns only the value, even just out of bounds."""

    function: Callable[[np.ndarray], float]

    def evaluate(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        if not np.isfinite(value := self.function(point)):
            return np.full(len(point) + 1, np.nan)
        sizes = self._sizes(point, scale) / 10  # A first difference can afford a shorter step.
        ahead, behind = self._around(point, sizes)
        # On the edge of the domain, the side that has a value gives the slope.
        slopes = np.array([ahead - value, value - behind]) / sizes
        known = np.isfinite(slopes)
        return np.r_[value, np.where(known, slopes, 0).sum(axis=0) / known.sum(axis=0)]

    def information(
        self, point: np.ndarray, here: np.ndarray, scale: np.ndarray, precise: bool
    ) -> np.ndarray:
        sizes = self._sizes(point, scale)
        steps, falls = np.diag(sizes), np.diag(2 * here[0] - sum(self._around(point, sizes)))
        for i, j in combinations(range(len(point)), 2):
            both = steps[i] + steps[j]
            fall = 2 * here[0] - self.function(point + both) - self.function(point - both)
            falls[i, j] = falls[j, i] = (fall - falls[i, i] - falls[j, j]) / 2
        return np.where(np.isfinite(falls), falls, 0) / sizes / sizes[:, None]

    def calibrated(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """Return standard errors from the curvature along each axis, starting from `scale`."""
        value = self.function(point)
        for _ in range(5):
            sizes = self._sizes(point, scale)
            fall = abs(2 * value - sum(self._around(point, sizes)))
            found = np.where(np.isfinite(fall), sizes / np.sqrt(fall), 0)
            scale, before = np.clip(found, scale / 100, scale * 10), scale
            if (abs(np.log(scale / before)) < 1).all():
                break
        return scale

    def _around(self, point: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        steps = np.diag(sizes)
        return np.array([[self.function(point + side * h) for h in steps] for side in (1, -1)])

    @staticmethod
    def _sizes(point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return np.maximum(scale * _OF_VALUES, 1e-12 * abs(point))
