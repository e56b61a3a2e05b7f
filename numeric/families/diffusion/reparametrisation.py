"""Coordinates in which the bent ridges of a diffusion's likelihood are straight."""

from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.models.scalar import Diffusion
from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.regression import regression_of
from numeric.transitions.likelihood import Likelihood


class DiffusionReparametrisation(Reparametrisation):
    """Products in place of levels, and logarithms in place of the volatility's factors.

    In a drift a*(b - x), b passes through infinity as a changes sign, so each level b is replaced
    by a*(b - centre). The centre makes that uncorrelated with a in the `scores`, however far from
    zero the data lies.

    In a volatility with a term b*x**g, b falls exponentially as g rises, so b is replaced by
    b*exp(c*g). The `scores` give the c that keeps the term's size.
    """

    def __init__(
        self, model: Diffusion, space: ParameterSpace, start: np.ndarray, scores: np.ndarray
    ) -> None:
        super().__init__(space, start, np.array(model.coefficients.is_noise_factor, bool))
        self._tilts = []
        for amplitude, rate in _tilted(model, tuple(np.flatnonzero(space.free).tolist())):
            size = start[amplitude] * scores[amplitude] @ scores[amplitude]
            if size and not space.bounded[amplitude]:
                places = np.cumsum(space.free)[[amplitude, rate]] - 1
                self._tilts.append((*places, scores[rate] @ scores[amplitude] / size, start[rate]))
        self._speed, self._levels = _speed_and_levels(model, space, start)
        if len(self._levels):
            speed, scores = self.origin[self._speed], scores[space.free]
            slopes = np.linalg.lstsq(scores[self._levels].T, scores[self._speed])[0]
            self._centre = self.origin[self._levels] - speed * slopes
            self.origin[self._levels] = speed**2 * slopes
            # A bound of 0 on the speed can only be approached.
            self.lower[self._speed] = self.lower[self._speed] or 1e-6 * abs(speed)
            self.upper[self._speed] = self.upper[self._speed] or -1e-6 * abs(speed)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        matrix = super().jacobian(point)
        for amplitude, rate, slope, start in self._tilts:
            matrix[amplitude] *= np.exp(slope * (start - point[rate]))
            matrix[amplitude, rate] -= slope * self._values(point)[amplitude]
        if len(self._levels):
            speed = point[self._speed]
            matrix[self._levels, self._levels] = 1 / speed
            matrix[self._levels, self._speed] = -point[self._levels] / speed**2
        return matrix

    def _values(self, point: np.ndarray) -> np.ndarray:
        values = super()._values(point)
        for amplitude, rate, slope, start in self._tilts:
            values[amplitude] *= np.exp(slope * (start - point[rate]))
        if len(self._levels):
            values[self._levels] = self._centre + point[self._levels] / point[self._speed]
        return values


class LocalLikelihood(Likelihood):
    """A likelihood with these coordinates, which is all that a local search needs."""

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        assert scores is not None
        return DiffusionReparametrisation(self.model, space, start, scores)


@lru_cache(maxsize=256)
def _tilted(model: Diffusion, free: tuple[int, ...]) -> list[tuple[int, int]]:
    """The positions of b and g in each term b*x**g or b*exp(g*t) of a sum in the volatility."""
    positions, found = {model.symbols[i]: i for i in free}, {}
    for total in model.coefficients.diffusion.atoms(sp.Add):
        for factors in map(sp.Mul.make_args, total.args):
            amplitudes = [positions[f] for f in factors if f in positions]
            rates = {s for f in factors for s in f.as_base_exp()[1].free_symbols if s in positions}
            if len(amplitudes) == len(rates) == 1:
                found[amplitudes[0]] = positions[rates.pop()]
    logs = model.coefficients.is_noise_factor
    return [(b, g) for b, g in sorted(found.items()) if g not in found and not (logs[b] or logs[g])]


def _speed_and_levels(
    model: Diffusion, space: ParameterSpace, start: np.ndarray
) -> tuple[int, np.ndarray]:
    """Positions among the free parameters. There are no levels where the change cannot be made."""
    free, places, noise = space.free, np.cumsum(space.free) - 1, model.coefficients.noise_symbols
    in_drift_alone = (i for i, s in enumerate(model.symbols) if free[i] and s not in noise)
    drift = regression_of(model.coefficients.drift, model.symbols, tuple(in_drift_alone))
    if not drift.levels or space.bounded[drift.levels].any() or start[drift.nonlinear[0]] == 0:
        return 0, places[:0]
    return places[drift.nonlinear[0]], places[drift.levels]
