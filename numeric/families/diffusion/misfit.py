"""Whether a diffusion's own residuals reject it, and what to try if they do."""

import numpy as np

from expansions.codegen.steps import Steps
from numeric.estimation.misfit import Cause, find_misfit
from numeric.families.diffusion.estimate import DiffusionEstimate
from numeric.processes.problem import Problem

#: A longer sample is checked on so many runs of so many steps. They show any departure that is
#: large enough to be reported.
_RUNS, _RUN_STEPS = 32, 1024
_NARROW = "The plain standard errors of the volatility are too small, so use the robust ones."
ADVICE = {
    Cause.NOISE: "Noise makes the speed and the volatility too high, often several times over, "
    'and no standard error cures that. Allow for it with `noise="h"`, as noisy-vasicek does.',
    Cause.AVERAGING: "Averaging makes the speed and the volatility too low, and no standard "
    "error cures that. Try end-of-period rates, or an unseen level, as in central-tendency.",
    Cause.OUTLIER: "It raises the volatility, whose plain standard error is too small. Check that "
    "value, or allow for jumps with `jump_rate` and `jump_size`.",
    Cause.CLUSTERS: f"{_NARROW} Try an unseen volatility: the model log-volatility, or "
    "log-volatility-jumps if the tails are heavy too.",
    Cause.HEAVY_TAILS: f'{_NARROW} Try jumps: `jump_rate="l"` with `jump_size="normal(m, d)"`, '
    "or log-volatility-jumps.",
}
_ADVICE_WITH_JUMPS = ADVICE | {
    Cause.OUTLIER: "It makes the jumps too large. Check that value, or try another `jump_size`.",
    Cause.HEAVY_TAILS: f"{_NARROW} Try jumps that are double exponential, or that vary in time.",
}


def check_innovations(problem: Problem, estimate: DiffusionEstimate) -> None:
    """Warn, on a maximum-likelihood `estimate`, if its innovations reject the model."""
    if not (estimate.converged and (transition := estimate.transition(problem.process))):
        return
    kept = _checked_steps(problem.steps)
    if misfit := find_misfit(transition.quick_scores(problem.steps.take(kept), estimate.theta)):
        row = kept[misfit.row] if isinstance(kept, np.ndarray) else misfit.row
        date, of = problem.series.label(int(row) + 1), problem.process.of_state(misfit.column)
        advice = _ADVICE_WITH_JUMPS if problem.model.jumps else ADVICE
        estimate.warnings.append(misfit.warning(advice, date, of))
        estimate.inflation = misfit.inflation


def _checked_steps(steps: Steps) -> slice | np.ndarray:
    """Select every step, or else runs that are spread evenly and one around the largest move."""
    if steps.size <= _RUNS * _RUN_STEPS:
        return slice(None)
    runs = np.linspace(0, steps.size // _RUN_STEPS - 1, _RUNS).astype(int)
    largest = np.array([_largest_moves(block) for _, block in steps.blocks()])
    starts = np.array([rows.start for rows, _ in steps.blocks()])
    best = largest[:, 0].argmax(axis=0)
    places = starts[best] + largest[best, 1, np.arange(len(best))].astype(int)
    kept = np.union1d(runs, places // _RUN_STEPS)[:, None] * _RUN_STEPS + np.arange(_RUN_STEPS)
    return kept[kept < steps.size]


def _largest_moves(steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """Return the size and the position of each state's largest move."""
    moves = abs(steps.x - steps.x0)
    places = moves.argmax(axis=0)
    return moves[places, np.arange(len(places))], places
