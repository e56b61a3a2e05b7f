"""The exact law of a process whose drift is linear in the state and whose noise is free of it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.codegen.totals import Total
from expansions.errors import ModelError
from numeric.processes.linear import LinearSystem, Moments
from numeric.processes.matrices import applied, cholesky, whitening
from numeric.processes.process import Process
from numeric.transitions.base import Transition

#: Steps × derivatives × entries of a matrix that are worked on at once, which bounds the memory.
_BLOCK_VALUES = 2**17


class GaussianTransition(Transition):
    """The law of a linear Gaussian process in any dimension, with coefficients that may vary."""

    has_quick_scores = True

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        # One rate with a floor is Gaussian only in name, and `AffineTransition` takes the others.
        return process.is_gaussian and process.scalar is None

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        result = np.empty((1 + len(theta) * with_gradient, steps.size))
        with np.errstate(all="ignore"):
            for rows, block, moments, place in self._blocks(steps, theta, with_gradient):
                inverse = whitening(cholesky(moments.covariance[0]))
                scale = np.log(inverse.diagonal(0, 1, 2) / np.sqrt(2 * np.pi)).sum(axis=1)
                means = _means(moments, place, block.x0)
                scores = applied(inverse[place], block.x - means[0])
                result[0, rows] = scale[place] - (scores**2).sum(axis=1) / 2
                pull, slopes = applied(inverse.mT[place], scores), moments.covariance[1:]
                trace = np.einsum("pnij,nij->pn", slopes, inverse.mT @ inverse)[:, place]
                moved = means[1:] + applied(slopes[:, place], pull) / 2
                result[1:, rows] = np.einsum("pni,ni->pn", moved, pull) - trace / 2
        return result

    def total(self, steps: Steps) -> Total | None:
        """Sum over a few weighted steps with the same likelihood, if the model is constant.

        The log density is quadratic in the two ends, so the steps of one length count only through
        their mean and their covariance. Two points on each axis of its root have the same.
        """
        lengths, place, counts = np.unique(steps.t - steps.t0, False, True, True)
        size = 2 * self.process.dimension
        if self.process.model.varies_in_time or 2 * size * len(lengths) > steps.size / 2:
            return None
        points = []
        for group in np.split(np.argsort(place, kind="stable"), counts.cumsum()[:-1]):
            pairs = np.hstack([steps.x0[group], steps.x[group] - steps.x0[group]])
            mean, axes = pairs.mean(axis=0), np.zeros((size, size))
            root = np.linalg.qr(pairs - mean, "r") * np.sqrt(size / len(group))
            axes[: len(root)] = root
            points += [mean + axes, mean - axes]
        start, move = np.hsplit(np.vstack(points), 2)
        times, weights = lengths.repeat(2 * size), counts.repeat(2 * size) / (2 * size)
        few = Steps(start + move, times, start, 0 * times)
        return lambda theta, with_gradient: self.rows(few, list(theta), with_gradient) @ weights

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        mean, covariance = self._law(steps, theta)
        return applied(whitening(cholesky(covariance)), steps.x - mean)

    def marginals(
        self, steps: Steps, theta: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import ndtri  # SciPy loads slowly.

        mean, covariance = self._law(steps, theta)
        return mean, mean + ndtri(shares)[:, None, None] * np.sqrt(covariance.diagonal(0, 1, 2))

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
        shocks: np.ndarray | None = None,
    ) -> np.ndarray:
        values = np.empty((len(times), *start.shape))
        values[0] = here = start
        steps = Steps(values[1:], times[1:], values[:-1], times[:-1])
        for rows, block, moments, place in self._blocks(steps, theta, False):
            root = cholesky(moments.covariance[0])[place]
            if (singular := np.isnan(root[:, -1, -1])).any():
                raise ModelError(
                    "The covariance is singular or not positive definite after "
                    f"t = {block.t0[singular.argmax()]:.6g}."
                )
            noise = random.standard_normal(block.x.shape) if shocks is None else shocks[rows]
            block.x[:] = noise @ root.mT + moments.shift[0, place].mT
            for row, decay in zip(block.x, moments.decay[0, place].mT, strict=True):
                row += here @ decay
                here = row
        return values

    def _law(self, steps: Steps, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariance at the end of each step."""
        parts = [
            (_means(moments, place, block.x0)[0], moments.covariance[0, place])
            for _, block, moments, place in self._blocks(steps, theta, False)
        ]
        means, covariances = zip(*parts, strict=True)
        return np.concatenate(means), np.concatenate(covariances)

    def _blocks(
        self, steps: Steps, theta: Any, with_gradient: bool
    ) -> Iterator[tuple[slice, Steps, Moments, np.ndarray]]:
        system = LinearSystem.of(self.process, np.array(theta), with_gradient)
        size = _BLOCK_VALUES // ((1 + len(theta) * with_gradient) * self.process.dimension**2)
        for rows, block in steps.blocks(size):
            yield rows, block, *system.moments(block.t0, block.t)


def _means(moments: Moments, place: np.ndarray, start: np.ndarray) -> np.ndarray:
    return applied(moments.decay[:, place], start) + moments.shift[:, place][..., 0]
