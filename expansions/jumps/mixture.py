"""Densities of a Poisson mixture of normal laws, and their derivatives: Hermite polynomials."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

#: The sum over the number of jumps ends where a term is below this share of the largest.
_NEGLIGIBLE = 1e-12
#: A step that needs more jumps than this lies hundreds of their deviations out.
_MOST_JUMPS = 400


class NormalJumps(NamedTuple):
    """A normal step plus a Poisson number of normal jumps. The last axis runs over the steps."""

    #: The move less the drift over the step, and the covariance of the diffusion over it.
    move: np.ndarray
    covariance: np.ndarray
    #: The mean number of jumps, and the mean and the variance of each state's size.
    frequency: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    def densities(
        self, powers: np.ndarray, jumps: np.ndarray, tail: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Invert the step's transform times w^powers M^jumps, for each row of `powers`.

        Return a log scale by step, and the densities over its exponential. With one state, a `tail`
        of 1 or -1 for each step gives instead their integrals above or below the move.
        """
        extra, mean = int(jumps.max()), np.nanmax(self.frequency, initial=0)
        most = int(mean + 5 * np.sqrt(mean)) + 7 * (mean > 0) + 1
        while True:
            weights = _log_poisson(self.frequency, most)
            logs, precision, pull = self._normal_laws(most + extra)
            terms = weights + logs[:most]
            if most > _MOST_JUMPS or not (mean and (terms[-1] > _limit(terms)).any()):
                break
            most += most // 2
        scale = np.fmax(terms.max(axis=0), (weights + logs[extra:]).max(axis=0))
        hermite = _hermite(precision, pull)
        if tail is not None:
            hermite = _integrated(hermite, logs, precision, pull, tail)
        found = np.empty((len(jumps), len(self.frequency)))
        for j in np.unique(jumps):
            factor = np.exp(weights + logs[j : j + most] - scale)
            for row in np.flatnonzero(jumps == j):
                own = hermite(tuple(powers[row].tolist()))[j : j + most]
                found[row] = np.einsum("kn,kn->n", own, factor)
        return np.where((most > _MOST_JUMPS) & (terms[-1] > _limit(terms)), np.nan, scale), found

    def _normal_laws(self, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, for each number of jumps, the log density, the precision and it times the gap."""
        counts, size = np.arange(most)[:, None], len(self.move)
        gap = self.move[:, None] - counts * self.mean[:, None]
        added = np.eye(size)[..., None, None] * counts * self.variance[:, None]
        matrix, log_volume = self.covariance[:, :, None] + added, 0.0
        for k in range(size):  # Each sweep inverts one more row and column of all matrices.
            pivot, row = matrix[k, k].copy(), matrix[k].copy()
            matrix -= row[:, None] * (row / pivot)
            matrix[k], matrix[:, k], matrix[k, k] = row / pivot, row / pivot, -1 / pivot
            log_volume = log_volume + np.log(2 * np.pi * pivot)
        pull = -np.einsum("ijkn,jkn->ikn", matrix, gap)
        return -(np.einsum("ikn,ikn->kn", pull, gap) + log_volume) / 2, -matrix, pull


def _limit(terms: np.ndarray) -> np.ndarray:
    return terms.max(axis=0) + np.log(_NEGLIGIBLE)


def _log_poisson(mean: np.ndarray, most: int) -> np.ndarray:
    ratios = np.log(mean) - np.log(np.arange(1, most))[:, None]
    return np.vstack([0 * mean, ratios.cumsum(axis=0)]) - mean


def _hermite(precision: np.ndarray, pull: np.ndarray) -> Callable[[tuple[int, ...]], np.ndarray]:
    """Return the function that gives (-∂)^powers of a normal density, over that density."""

    @cache
    def polynomial(powers: tuple[int, ...]) -> np.ndarray:
        if not any(powers):
            return np.ones(pull.shape[1:])
        i = next(i for i, power in enumerate(powers) if power)
        found = pull[i] * polynomial(lower := _lowered(powers, i))
        for k in (k for k, power in enumerate(lower) if power):
            found -= lower[k] * precision[i, k] * polynomial(_lowered(lower, k))
        return found

    return polynomial


def _lowered(powers: tuple[int, ...], i: int) -> tuple[int, ...]:
    return tuple(power - (k == i) for k, power in enumerate(powers))


def _integrated(
    hermite: Callable[[tuple[int, ...]], np.ndarray],
    logs: np.ndarray,
    precision: np.ndarray,
    pull: np.ndarray,
    tail: np.ndarray,
) -> Callable[[tuple[int, ...]], np.ndarray]:
    """Return `hermite` for the integral over a tail, which has one derivative fewer."""
    from scipy.special import log_ndtr  # SciPy loads slowly.

    mills = np.exp(np.minimum(log_ndtr(-tail * pull[0] / np.sqrt(precision[0, 0])) - logs, 700))
    return lambda powers: tail * hermite((powers[0] - 1,)) if powers[0] else mills
