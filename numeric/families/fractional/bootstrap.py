"""Standard errors by a circular block bootstrap of the windows."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from numeric.errors import IdentificationWarning, RatefitWarning
from numeric.families.fractional.arguments import Array
from numeric.families.fractional.estimator import Estimator, RiccatiEstimate
from numeric.families.fractional.moments import Windows, memory
from numeric.families.fractional.problem import RiccatiProblem
from numeric.parallel import Progress, replicate

_FEWEST_BLOCKS = 10


@dataclass(frozen=True)
class Bootstrap:
    """The covariance of b and then of `RiccatiEstimate.vector`, and how it was found."""

    covariance: Array
    replications: int
    failed: int
    block: int
    seed: int
    warnings: list[RatefitWarning]


def block_bootstrap(
    problem: RiccatiProblem,
    estimate: RiccatiEstimate,
    replications: int,
    *,
    block: int | None,
    seed: int | None,
    jobs: int,
    progress: Progress | None,
) -> Bootstrap:
    """Refit on blocks of `block` steps drawn with replacement."""
    windows = Windows(problem.values, problem.lag, problem.variant)
    reach = max(problem.lag, memory(problem.values))
    if block is None:  # Blocks that grow as n^(1/3) minimise the error of a variance.
        block = min(round((windows.steps * reach**2) ** (1 / 3)), windows.steps // 4)
    # The published moments differ from those of the windows at the ends of the sample.
    offset = problem.moments - windows.moments()
    refit = partial(_refit, windows, offset, problem.estimator, estimate, block)
    found = replicate(refit, replications, seed=seed, batch=25, jobs=jobs, progress=progress)

    dimension, draws = len(problem.names), np.array(found.values)
    covariance = np.full((dimension + len(estimate.vector()),) * 2, np.nan)
    if len(draws) > replications / 2:
        draws[:, :dimension] = _to_full_sample(draws[:, :dimension], problem, estimate, block)
        covariance = np.cov(draws, rowvar=False)
    warnings = found.warnings
    if windows.steps < _FEWEST_BLOCKS * block or block < 2 * reach:
        warnings.append(
            IdentificationWarning(
                f"The standard errors are rough and likely too small: the sample holds "
                f"{windows.steps // block} blocks of {block} steps, and its windows stay dependent "
                f"for about {reach}. They need {_FEWEST_BLOCKS} or more blocks, each several "
                "times that long, so use a longer sample if there is one.",
                "few-blocks",
            )
        )
    failed = replications - len(draws)
    return Bootstrap(covariance, replications, failed, block, found.seed, warnings)


def _refit(
    windows: Windows,
    offset: Array,
    estimator: Estimator,
    estimate: RiccatiEstimate,
    block: int,
    rng: np.random.Generator,
) -> Array:
    steps = windows.steps
    starts = rng.integers(steps, size=-(-steps // block))
    drawn = np.add.outer(starts, np.arange(block)).ravel()[:steps] % steps
    shift, moments = windows.reweighted(np.bincount(drawn, minlength=steps).astype(float))
    return np.concatenate([shift, estimator.solve(moments + offset, estimate, 1e-5).vector()])


def _to_full_sample(
    shifts: Array, problem: RiccatiProblem, estimate: RiccatiEstimate, block: int
) -> Array:
    """Rescale the changes in b for the noise's memory across blocks, which resampling loses.

    Over a long span t the mean of the rates is off by Θ⁻¹σX(t)/t.
    """
    spans = problem.dt * np.array([block, len(problem.values) - 1])
    in_block, in_sample = problem.noise_at(estimate).variance(spans) / spans[:, None] ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.sqrt(in_sample / ((in_block - in_sample) * spans[0] / spans[1]))
    return (shifts @ estimate.speed * factor) @ np.linalg.inv(estimate.speed)
