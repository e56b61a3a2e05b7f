"""Standard normal shocks for paths, and the error of a mean over those paths. No model is known.

Sobol points are scrambled, and their first coordinates go to the principal components of the
Brownian paths. The first component carries 98.6% of the variance of a path's integral, where the
first point of a Brownian bridge carries 75%.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from numeric.checks import whole_number
from numeric.errors import InputError

#: For each kind of sampling, the word that describes its paths.
_KINDS = {"independent": "independent", "antithetic": "antithetic", "sobol": "Sobol"}
#: Later components carry too little variance to repay the scrambling, so they are pseudo-random.
_SOBOL_DIMENSIONS = 256
_SOBOL_BITS = 30
#: The scatter of fewer batches than this would be too uncertain to give a standard error.
_BATCHES = 16


@dataclass(frozen=True)
class Sampling:
    """A number of `paths`, and the `kind` of dependence between them."""

    kind: str
    paths: int

    @classmethod
    def of(cls, kind: Any, paths: Any) -> "Sampling":
        if kind not in list(_KINDS):
            raise InputError(f"`sampling` must be one of {', '.join(_KINDS)}, not {kind!r:.40}.")
        return cls(kind, whole_number(paths, "`paths`"))

    @property
    def is_ordered(self) -> bool:
        """Whether the first normals of a step are spread best, and so should count the most."""
        return self.kind == "sobol"

    @property
    def description(self) -> str:
        return f"{self.paths} {_KINDS[self.kind]} paths"

    def shocks(self, steps: int, width: int, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Yield standard normals of the shape (paths, width) for each step.

        Whatever the sampling, the shocks of any one path are independent of each other. An
        antithetic path follows its twin, and the last of an odd number has none. Sobol paths are
        the first points of the sequence, and are spread best if the steps are about equally long.
        """
        if self.kind == "sobol":
            yield from _sobol(self.paths, steps, width, random)
            return
        for _ in range(steps):
            if self.kind == "antithetic":
                half = random.standard_normal(((self.paths + 1) // 2, width))
                yield np.hstack([half, -half]).reshape(-1, width)[: self.paths]
            else:
                yield random.standard_normal((self.paths, width))

    def sample_errors(self, values: np.ndarray) -> np.ndarray:
        """Return the standard error of the mean over the last axis, from batches of paths.

        A batch is a path, an antithetic pair, or a run of Sobol points that is balanced itself.
        Such runs fill each other's gaps, so the error of Sobol paths is overstated.
        """
        run = 1 << max((self.paths // _BATCHES).bit_length() - 1, 0)
        size = {"independent": 1, "antithetic": 2, "sobol": run}[self.kind]
        count, left = divmod(self.paths, size)
        if count < 2:
            return np.full(values.shape[:-1], np.nan)
        sums = values[..., : count * size].reshape(*values.shape[:-1], count, size).sum(axis=-1)
        variance = count * sums.var(axis=-1, ddof=1) + left * values.var(axis=-1, ddof=1)
        return np.sqrt(variance) / self.paths

    def lognormal_errors(self, log_variance: np.ndarray) -> np.ndarray:
        """Return the exact relative error of the mean of exp(X), for an X linear in the shocks.

        Sobol paths have no such formula, and get the larger error of independent paths.
        """
        variance = np.expm1(log_variance)
        if self.kind == "antithetic":
            paired = 1 - self.paths % 2 / self.paths
            variance = variance + paired * np.expm1(-log_variance)
        return np.sqrt(variance / self.paths)

    def notes(self) -> list[str]:
        """Return what a reader of these paths must know to judge a mean over them."""
        if self.kind == "antithetic":
            odd = " The last path has no twin." * (self.paths % 2)
            return [f"Paths 1 and 2, 3 and 4 and so on are antithetic pairs.{odd}"]
        if self.kind == "sobol":
            uneven = " A power of two of paths is more accurate." * (self.paths.bit_count() > 1)
            return [
                "Sobol paths are not independent. Their standard errors come from batches of "
                f"paths and err on the large side, so z is mostly smaller.{uneven}"
            ]
        return []


def _sobol(paths: int, steps: int, width: int, random: np.random.Generator) -> np.ndarray:
    """Return shocks of the shape (steps, paths, width) from scrambled Sobol points."""
    from scipy.fft import dct
    from scipy.stats import qmc

    dimensions = min(steps * width, _SOBOL_DIMENSIONS)
    engine = qmc.Sobol(dimensions, bits=_SOBOL_BITS, seed=int(random.integers(2**63)))
    points = engine.random_base2((paths - 1).bit_length())[:paths]
    normals = np.empty((steps * width, paths))
    # The points lie on a grid that includes 0, so each is moved to the middle of its cell.
    normals[:dimensions] = ndtri(points.T + 0.5 ** (_SOBOL_BITS + 1))
    random.standard_normal(out=normals[dimensions:])
    # The components of Brownian increments are cosines. The transform is orthogonal, so the
    # shocks stay independent standard normals.
    components = normals.reshape(steps, width, paths)
    return dct(components, type=4, axis=0, norm="ortho", overwrite_x=True).swapaxes(1, 2)
