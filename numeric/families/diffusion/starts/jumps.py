"""The starts of a likelihood with jumps: the largest moves are taken as the jumps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from expansions.formulas.pieces import branched
from expansions.jumps.exponent import exponent_of
from expansions.jumps.limits import first_fault
from expansions.models.jumps import JumpSize
from expansions.symbols import t
from numeric.estimation.objective import Starts
from numeric.estimation.search import rough_peaks
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.choice import DiffusionStarts
from numeric.families.diffusion.starts.equations import Regressions
from numeric.families.diffusion.starts.regression import Target, regression_of
from numeric.processes.problem import Problem
from numeric.processes.process import middle
from numeric.transitions.euler import EulerTransition
from numeric.transitions.jumps.base import FrozenTransition

#: These shares of the steps are taken as jumps in turn: common ones, most of the noise, rare ones.
_SHARES = (0.1, 0.4, 0.01)


class JumpStarts(Starts):
    """The points from which to search a likelihood with jumps: rough peaks of the frozen one."""

    def __init__(self, problem: Problem) -> None:
        frozen = LocalLikelihood(FrozenTransition(problem.process), problem.steps)
        super().__init__(*rough_peaks(frozen, problem.space, list(_from_moves(problem))))


def _from_moves(problem: Problem) -> Iterator[np.ndarray]:
    """Fit the diffusion to the calm moves and the jumps to the rest, for several splits."""
    process, steps, moves = problem.process, problem.steps, problem.steps.x - problem.steps.x0
    assert process.jumps is not None
    whole = _between_jumps(problem)
    with np.errstate(all="ignore"):
        scores = np.nan_to_num(EulerTransition(process).normal_scores(steps, whole))
    scores -= np.median(scores, axis=0)
    if process.jumps.times:
        splits = [exponent_of(process.model).dates_in(steps)[1] > 0]
    else:
        sizes = list(map(_signed, process.jumps.sizes, scores.T, process.floors))
        order = np.argsort(np.argsort(-np.max(sizes, axis=0)))
        splits = [order < max(share * steps.size, 2) for share in _SHARES]
    for jumping in splits:
        calm = np.sqrt(np.sum(scores[~jumping] ** 2) / max(np.sum(~jumping), 1)) or 0.1
        kept = np.where(jumping, calm / np.maximum(abs(scores).max(axis=1), calm), 1)[:, None]
        theta = _between_jumps(replace(problem, ends=steps.x0 + kept * moves))
        # Jumps as large as the moves may cross a floor, and smaller ones are then tried.
        for scale in (1, 0.5, 0.2, 0.05):
            start = _with_jumps(problem, theta, jumping, scale)
            if not first_fault(process.model, steps, start):
                break
        yield start


def _between_jumps(problem: Problem) -> np.ndarray:
    """Return the start of the drift and the noise. Euler's own step knows nothing of jumps."""
    return DiffusionStarts(problem, Regressions(problem).likelihood).best


def _signed(size: JumpSize, scores: np.ndarray, floor: float) -> np.ndarray:
    """Return how much each of one state's moves looks like a jump of its law."""
    if len(size.law.tails) == 1:  # Exponential jumps go away from a floor, or with the skewness.
        return scores if np.isfinite(floor) or np.mean(scores**3) > 0 else -scores
    return abs(scores) * bool(size.name)


def _with_jumps(
    problem: Problem, theta: np.ndarray, jumping: np.ndarray, scale: float
) -> np.ndarray:
    """Return `theta` with the rate and the sizes fitted to the `jumping` moves times `scale`."""
    process, steps = problem.process, problem.steps
    assert process.jumps is not None
    some = steps.thinned(500)
    everywhere = np.vstack([some.x0.T, middle(some)])
    rate = -np.log1p(-min(jumping.mean(), 0.9)) / np.mean(steps.t - steps.t0)
    targets = [(process.jumps.intensity, rate)]
    for size, moves in zip(process.jumps.sizes, (steps.x - steps.x0)[jumping].T, strict=True):
        arguments = (branched(argument.expression) for argument in size.arguments)
        targets += zip(arguments, _typical(size.name, scale * moves), strict=True)
    unclaimed = problem.space.free & ~process.in_drift & ~process.in_noise
    sizes = [0.1, *Regressions(problem).sizes]
    for formula, value in targets:
        free = tuple(np.flatnonzero(unclaimed & process.appear_in(formula)).tolist())
        unclaimed[list(free)] = False
        if isinstance(formula, sp.exp) and value > 0:
            formula, value = formula.args[0], np.log(value)
        if free:
            regression = regression_of(formula, (*process.states, t), process.symbols, free)
            theta = regression.solve(theta, Target(everywhere, np.full(some.size, value)), sizes)
    return problem.space.clip(theta)


def _typical(law: str, moves: np.ndarray) -> tuple[float, ...]:
    """Return arguments of the `law` that suit these `moves`, which are the larger of its jumps."""
    size, up = abs(moves).mean(), moves > 0
    return {
        "": (),
        "normal": (moves.mean() / 2, np.sqrt(np.mean(moves**2))),
        "exponential": (np.copysign(0.7 * size, moves.mean()),),
        "double_exponential": ((up.sum() + 1) / (len(up) + 2), 0.7 * size, 0.7 * size),
    }[law]
