"""The noise that drives a path: normal, or resampled from the residuals of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class ResampledShocks:
    """The circular block bootstrap of `values`, a row for each step, in runs of `run` steps."""

    values: np.ndarray
    run: int

    @classmethod
    def of(cls, innovations: np.ndarray, run: int) -> Self:
        """Give the `innovations` a mean of 0 and a variance of 1. One with no value counts as 0."""
        values = np.nan_to_num(innovations, posinf=0, neginf=0)
        return cls((values - values.mean(axis=0)) / values.std(axis=0), run)

    def draw(self, paths: int, random: np.random.Generator) -> np.ndarray:
        """Return shocks of the shape (steps, paths, states)."""
        count = len(self.values)
        starts = random.integers(count, size=(-(-count // self.run), 1, paths))
        rows = (starts + np.arange(self.run)[:, None]).reshape(-1, paths)[:count]
        return self.values.take(rows, axis=0, mode="wrap")


def wiener_increments(
    shape: tuple[int, ...],
    times: np.ndarray,
    counts: np.ndarray,
    random: np.random.Generator,
    shocks: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """Yield the noise of each substep, with `counts` of them between the `times`.

    With `shocks`, the noise of each step is a Brownian bridge to that many deviations.
    """
    for i, (length, count) in enumerate(zip(np.diff(times), counts, strict=True)):
        left = None if shocks is None else shocks[i] * np.sqrt(length)
        for remaining in range(count, 0, -1):
            noise = np.sqrt(length / count) * random.standard_normal(shape)
            if left is not None:
                noise = left / remaining + noise * np.sqrt(1 - 1 / remaining)
                left = left - noise
            yield noise
