"""The exact law of a model whose drift is linear in the state and whose noise is free of it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from numeric.transitions.vector.base import VectorTransition
from numeric.transitions.vector.gaussian import applied, cholesky, whitening
from numeric.transitions.vector.moments import Moments, linear_moments

#: Steps × derivatives × entries of a matrix that are worked on at once, which bounds the memory.
_BLOCK_VALUES = 2**17


class VectorExactTransition(VectorTransition):
    """For linear Gaussian models, whose coefficients may vary and jump in time."""

    def __init__(self, model: Any, order: Any = None) -> None:
        super().__init__(model)
        if not self.applies_to(model):
            raise ModelError(
                "No exact law is known for this model: that needs a drift that is linear in the "
                "state, and noise that is free of it. Use the expansion."
            )
        self._moments = linear_moments(model)

    @classmethod
    def applies_to(cls, model: Any) -> bool:
        return model.coefficients.gaussian

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        result = np.empty((1 + len(theta) * with_gradient, steps.size))
        with np.errstate(all="ignore"):
            for rows, block, moments, place in self._blocks(steps, theta, with_gradient):
                inverse = whitening(moments.covariance[0])
                scale = np.log(inverse.diagonal(0, 1, 2) / np.sqrt(2 * np.pi)).sum(axis=1)
                means = _means(moments, place, block.x0)
                scores = applied(inverse[place], block.x - means[0])
                result[0, rows] = scale[place] - (scores**2).sum(axis=1) / 2
                pull, slopes = applied(inverse.mT[place], scores), moments.covariance[1:]
                trace = np.einsum("pnij,nij->pn", slopes, inverse.mT @ inverse)[:, place]
                moved = means[1:] + applied(slopes[:, place], pull) / 2
                result[1:, rows] = np.einsum("pni,ni->pn", moved, pull) - trace / 2
        return result

    def condensed(self, steps: Steps) -> tuple[Steps, np.ndarray] | None:
        """A few weighted steps with the same log-likelihood, if the coefficients are constant.

        The log density is quadratic in the two ends, so the steps of one length count only through
        their mean and their covariance. Two points on each axis of its root have the same.
        """
        lengths, place, counts = np.unique(steps.t - steps.t0, False, True, True)
        size = 2 * self.model.dimension
        if not self._moments.constant or 2 * size * len(lengths) > steps.size / 2:
            return None
        points = []
        for group in np.split(np.argsort(place, kind="stable"), counts.cumsum()[:-1]):
            pairs = np.hstack([steps.x0[group], steps.x[group] - steps.x0[group]])
            mean, axes = pairs.mean(axis=0), np.zeros((size, size))
            root = np.linalg.qr(pairs - mean, "r") * np.sqrt(size / len(group))
            axes[: len(root)] = root
            points += [mean + axes, mean - axes]
        start, move = np.hsplit(np.vstack(points), 2)
        times = lengths.repeat(2 * size)
        return Steps(start + move, times, start, 0 * times), counts.repeat(2 * size) / (2 * size)

    def law(self, steps: Steps, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance at the end of each step. ``steps.x`` is not used."""
        parts = [
            (_means(moments, place, block.x0)[0], moments.covariance[0, place])
            for _, block, moments, place in self._blocks(steps, theta, False)
        ]
        means, covariances = zip(*parts, strict=True)
        return np.concatenate(means), np.concatenate(covariances)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        mean, covariance = self.law(steps, theta)
        return applied(whitening(covariance), steps.x - mean)

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
    ) -> np.ndarray:
        values = np.empty((len(times), *start.shape))
        values[0] = here = start
        steps = Steps(values[1:], times[1:], values[:-1], times[:-1])
        for _, block, moments, place in self._blocks(steps, theta, False):
            root = cholesky(moments.covariance[0])[place]
            if (lost := np.isnan(root[:, -1, -1])).any():
                raise ModelError(
                    "The covariance is singular or not positive definite after "
                    f"t = {block.t0[lost.argmax()]:.6g}."
                )
            noise = random.standard_normal(block.x.shape) @ root.mT
            block.x[:] = noise + moments.shift[0, place].mT
            for row, decay in zip(block.x, moments.decay[0, place].mT, strict=True):
                row += here @ decay
                here = row
        return values

    def _blocks(
        self, steps: Steps, theta: Any, with_gradient: bool
    ) -> Iterator[tuple[slice, Steps, Moments, np.ndarray]]:
        size = _BLOCK_VALUES // ((1 + len(theta) * with_gradient) * self.model.dimension**2)
        for rows, block in steps.blocks(size):
            yield rows, block, *self._moments(np.array(theta), block.t0, block.t, with_gradient)


def _means(moments: Moments, place: np.ndarray, start: np.ndarray) -> np.ndarray:
    return applied(moments.decay[:, place], start) + moments.shift[:, place][..., 0]
