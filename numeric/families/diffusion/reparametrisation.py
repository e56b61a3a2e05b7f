"""Coordinates in which the bent ridges of a diffusion's likelihood are straight."""

from functools import lru_cache

import numpy as np
import sympy as sp

from numeric.estimation.reparametrisation import Reparametrisation
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.starts.regression import drift_regression
from numeric.families.diffusion.starts.structure import features_of
from numeric.processes.process import Process
from numeric.transitions.likelihood import Likelihood

#: A rate or a spread of jumps has vanished where its log is this far below its start. A search
#: would else follow it until it underflows.
_VANISHED = 10


class DiffusionReparametrisation(Reparametrisation):
    """Products in place of levels, and logarithms in place of the volatilities' factors.

    In a drift a*(b - x), b passes through infinity as a changes sign, so each level b is replaced
    by a*(b - centre). The centre makes that uncorrelated with a in the `scores`, however far from
    zero the data lies.

    In a volatility with a term b*x**g, b falls exponentially as g rises, so b is replaced by
    b*exp(c*g). The `scores` give the c that keeps the term's size.

    In a shape such as exp(-c*exp(-k*t)), c grows exponentially with k, so log(c) replaces it.
    """

    def __init__(
        self, process: Process, space: ParameterSpace, start: np.ndarray, scores: np.ndarray
    ) -> None:
        super().__init__(space, start, process.is_noise_factor | process.is_jump_factor)
        vanishing = (process.is_jump_factor & (start > 0))[space.free]
        self.lower[vanishing] = np.maximum(self.lower, self.origin - _VANISHED)[vanishing]
        places, self._tilts = np.cumsum(space.free) - 1, []
        for amplitude, rate in _tilted(process, tuple(np.flatnonzero(space.free).tolist())):
            size = start[amplitude] * scores[amplitude] @ scores[amplitude]
            if size and not space.bounded[amplitude]:
                slope = scores[rate] @ scores[amplitude] / size
                self._tilts.append((places[amplitude], places[rate], slope, start[rate]))
        scales = (
            _scales(process, tuple(np.flatnonzero(space.free).tolist()))
            & ~space.bounded
            & (start != 0)
        )
        self._scales, self._signs = places[scales], np.sign(start[scales])
        self.origin[self._scales] = np.log(abs(start[scales]))
        self._products = []
        in_drift_alone = tuple(
            np.flatnonzero(space.free & process.in_drift & ~process.in_noise).tolist()
        )
        for speed, levels in drift_regression(process, in_drift_alone).levels.items():
            if start[speed] == 0 or space.bounded[levels].any():
                continue
            slopes, i = np.linalg.lstsq(scores[levels].T, scores[speed])[0], places[speed]
            self._products.append((i, places[levels], start[levels] - start[speed] * slopes))
            self.origin[places[levels]] = start[speed] ** 2 * slopes
            # A bound of 0 on the speed can only be approached.
            self.lower[i] = self.lower[i] or 1e-6 * abs(start[speed])
            self.upper[i] = self.upper[i] or -1e-6 * abs(start[speed])

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        matrix = super().jacobian(point)
        matrix[self._scales, self._scales] = self._signs * np.exp(point[self._scales])
        for amplitude, rate, slope, start in self._tilts:
            matrix[amplitude] *= np.exp(slope * (start - point[rate]))
            matrix[amplitude, rate] -= slope * self._values(point)[amplitude]
        for speed, levels, _ in self._products:
            matrix[levels, levels] = 1 / point[speed]
            matrix[levels, speed] = -point[levels] / point[speed] ** 2
        return matrix

    def _values(self, point: np.ndarray) -> np.ndarray:
        values = super()._values(point)
        values[self._scales] = self._signs * np.exp(point[self._scales])
        for amplitude, rate, slope, start in self._tilts:
            values[amplitude] *= np.exp(slope * (start - point[rate]))
        for speed, levels, centres in self._products:
            values[levels] = centres + point[levels] / point[speed]
        return values


class LocalLikelihood(Likelihood):
    """A likelihood with these coordinates, which is all that a local search needs."""

    def reparametrisation(
        self, space: ParameterSpace, start: np.ndarray, scores: np.ndarray | None
    ) -> Reparametrisation:
        assert scores is not None
        return DiffusionReparametrisation(self.process, space, start, scores)


@lru_cache(maxsize=256)
def _scales(process: Process, free: tuple[int, ...]) -> np.ndarray:
    """Mark the parameters that scale an exponential in a shape, unless otherwise transformed."""
    formulas = *process.drift, *process.volatility, *process.correlation
    features = [one for formula in formulas for one in features_of(formula, process.symbols, free)]
    found = {place.index for one in features for place in one.locations if place.scales_exponential}
    found -= {amplitude for amplitude, _ in _tilted(process, free)}
    return np.isin(np.arange(len(process.symbols)), list(found)) & ~process.is_noise_factor


@lru_cache(maxsize=256)
def _tilted(process: Process, free: tuple[int, ...]) -> list[tuple[int, int]]:
    """Find the positions of b and g in each term b*x**g or b*exp(g*t) of a sum in a volatility."""
    positions, found = {process.symbols[i]: i for i in free}, {}
    for total in sp.Tuple(*process.volatility).atoms(sp.Add):
        for factors in map(sp.Mul.make_args, total.args):
            amplitudes = [positions[f] for f in factors if f in positions]
            rates = {s for f in factors for s in f.as_base_exp()[1].free_symbols if s in positions}
            if len(amplitudes) == len(rates) == 1:
                found[amplitudes[0]] = positions[rates.pop()]
    logs = process.is_noise_factor
    return [(b, g) for b, g in sorted(found.items()) if g not in found and not (logs[b] or logs[g])]
