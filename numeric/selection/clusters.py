"""Whether a shape in the volatility only follows clusters, which come and go at random."""

import numpy as np

from numeric.errors import DataWarning
from numeric.processes.problem import Problem
from numeric.processes.process import middle
from numeric.transitions.base import Transition

#: GARCH(1, 1) is tried with these weights on the last variance, and with these shares of the rest
#: on the last square. The grid comes within a few units of its highest log-likelihood.
_MEMORIES = (0.5, 0.7, 0.8, 0.87, 0.92, 0.95, 0.97, 0.985)
_REACTIONS = np.array([0.3, 0.5, 0.7, 0.85, 0.95, 0.99])[:, None]
#: Both models are scored by Student's law with these degrees of freedom, so no outlier decides.
_DEGREES = 8
#: GARCH must beat a constant volatility by this much in the BIC, which is very strong evidence.
_STRONG = 10


def cluster_warnings(problem: Problem, theta: np.ndarray, law: Transition) -> list[DataWarning]:
    """Warn where GARCH has a better BIC than the regimes or the spline of a volatility."""
    process, space, steps, warnings = problem.process, problem.space, problem.steps, []
    shapes = [s for s in process.model.shapes.values() if s.kind in ("regimes", "spline")]
    shaped = np.isin(space.names, [name for shape in shapes for name in shape.parameters])
    for i, formula in enumerate(process.volatility if shapes else ()):
        own = process.appear_in(formula) & space.free
        # A date counts twice, as in the criterion of counts. A constant has one parameter too.
        extra = (own & shaped).sum() + (own & problem.free_dates).sum() - 1
        if extra < 1:
            continue
        known = np.isfinite(innovations := law.quick_scores(steps, theta)[:, i])
        # The state is held, so that only the change with time counts.
        sigma = process.evaluate([formula], theta, steps.x0[0], middle(steps))[known, 0]
        squares, price = (innovations[known] * sigma) ** 2, np.log(known.sum())
        garch = max(_loglik(squares, variances).max() for variances in _garch(squares)) - price
        shape = _loglik(squares, sigma**2) - extra * price / 2
        if garch > max(shape, _loglik(squares, np.ones(1)) + _STRONG / 2):
            warnings.append(
                DataWarning(
                    f"The changes in the volatility{process.of_state(i)} look like clusters, not "
                    "lasting regimes: GARCH, with two parameters, has a BIC that is lower by "
                    f"{2 * (garch - shape):.0f}. The shape describes the past, and may predict "
                    "worse than a constant model does.",
                    "shape-is-clusters",
                )
            )
    return warnings


def _garch(squares: np.ndarray) -> list[np.ndarray]:
    """Return the variances of each GARCH model on the grid, with a row for each reaction."""
    mean, found = squares.mean(), []
    for memory in _MEMORIES:
        # Each pass doubles the reach of the exponentially weighted mean of the earlier squares.
        recent, reach = np.r_[squares[:25].mean(), (1 - memory) * squares[:-1]], 1
        while reach < len(recent) and memory**reach > 1e-9:
            recent[reach:] += memory**reach * recent[:-reach]
            reach *= 2
        found.append(_REACTIONS * recent + (1 - _REACTIONS) * mean)
    return found


def _loglik(squares: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the log-likelihood of each row of `variances`, at about its best common scale."""
    ratios = squares / variances
    scale = ratios.mean(axis=-1, keepdims=True)
    for _ in range(4):  # These are steps of the EM algorithm.
        scale = np.mean((_DEGREES + 1) * ratios / (_DEGREES + ratios / scale), -1, keepdims=True)
    misses = (_DEGREES + 1) * np.log1p(ratios / scale / _DEGREES)
    return -np.sum(misses + np.log(scale * variances), axis=-1) / 2
