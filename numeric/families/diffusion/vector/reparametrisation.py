"""Coordinates in which the bent ridges of a vector model's likelihood are straight."""

from functools import lru_cache
from typing import Any

import numpy as np

from expansions.formulas.algebra import monomials
from expansions.models.vector import VectorDiffusion
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.transitions.likelihood import Likelihood


class VectorReparametrisation(Reparametrisation):
    """Products in place of levels, and logarithms in place of the volatilities' factors.

    As for one rate, the level b of a drift a*(b - x) is replaced by a*(b - centre), so that a can
    change its sign. Here each level has a speed of its own.
    """

    def __init__(
        self, model: VectorDiffusion, space: ParameterSpace, start: np.ndarray, scores: np.ndarray
    ) -> None:
        super().__init__(space, start, np.array(model.coefficients.is_noise_factor, bool))
        usable = space.free & ~space.bounded & scores.any(axis=1)
        pairs = [(a, b) for a, b in _levels(model) if usable[a] and usable[b] and start[a]]
        speeds, levels = np.array(pairs, int).reshape(-1, 2).T
        slopes = (scores[speeds] * scores[levels]).sum(axis=1) / (scores[levels] ** 2).sum(axis=1)
        self._speeds, self._levels = np.cumsum(space.free)[[speeds, levels]] - 1
        self._centres = start[levels] - start[speeds] * slopes
        self.origin[self._levels] = start[speeds] ** 2 * slopes

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        matrix, speeds = super().jacobian(point), point[self._speeds]
        matrix[self._levels, self._levels] = 1 / speeds
        matrix[self._levels, self._speeds] = -point[self._levels] / speeds**2
        return matrix

    def _values(self, point: np.ndarray) -> np.ndarray:
        values = super()._values(point)
        values[self._levels] = self._centres + point[self._levels] / point[self._speeds]
        return values


class VectorLikelihood(Likelihood):
    """A likelihood with these coordinates, which is all that a local search needs."""

    model: Any

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        assert scores is not None
        return VectorReparametrisation(self.model, space, start, scores)


@lru_cache(maxsize=128)
def _levels(model: VectorDiffusion) -> list[tuple[int, int]]:
    """The positions of a and b wherever b enters the drift only as a*b, and a also without it."""
    given = model.coefficients
    places = {s: i for i, s in enumerate(model.symbols) if s not in given.noise_symbols}
    found = []
    for level in places:
        slopes = [slope for slope in given.drift.diff(level) if slope != 0]
        factors = {s for slope in slopes for s in slope.free_symbols} & set(model.symbols)
        if len(factors) == 1 and (speed := factors.pop()) != level and speed in places:
            scaled = all(set(monomials(slope, speed) or ()) == {1} for slope in slopes)
            if scaled and given.slope.has(speed) and not given.slope.has(level):
                found.append((places[speed], places[level]))
    return found
