"""Whole fits: beside pymle, and at ten million steps."""

import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import numeric
from benchmarks.timing import Row, race

STEP = 1 / 252
ORDERS = {"vasicek": 3, "cir": 1}
NAMES = ["alpha", "beta", "sigma"]


def sample(
    model: str, truth: list[float], steps: int, seed: int = 1, step: float = STEP
) -> np.ndarray:
    """Draw one exact path that starts at the level."""
    params = dict(zip(NAMES, truth, strict=True))
    return numeric.simulate(model, params, truth[1], step * np.arange(steps + 1), seed=seed)[0]


def loglik(
    model: str, theta: np.ndarray, values: np.ndarray, step: float = STEP, **how: Any
) -> float:
    """Return the log-likelihood of any estimate."""
    params = dict(zip(NAMES, theta, strict=True))
    return numeric.log_density(model, params, values[1:], step, values[:-1], 0, **how).sum()


def fit(model: str, values: np.ndarray, order: int | str, step: float = STEP) -> numeric.FitResult:
    """Our fit, with standard errors and no starting values."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numeric.RatefitWarning)
        return numeric.fit(model, values, "expansion", order, dt=step)


def rows() -> Iterator[Row]:
    """Warm fits beside pymle's. Our likelihood must be no lower."""
    from benchmarks.peer import pymle_fit

    for steps, limit, rounds in ((10**5, 1 / 20, 3), (1250, 1 / 5, 10)):
        for model, order in ORDERS.items():
            values = sample(model, [3, 0.3, 0.2], steps)
            sides = partial(fit, model, values, order), partial(pymle_fit, model, values, STEP)
            (ours, result), (theirs, estimate) = race(*sides, rounds=rounds)
            gain = result.loglik - loglik(model, estimate, values, order=order)
            assert result.converged and -1e-6 < gain < 0.5, gain
            yield Row(
                f"Warm fit, {model}, order {order}, {steps:,} steps", "pymle", ours, theirs, limit
            )


def scaling_rows() -> Iterator[Row]:
    """Time and extra memory at ten million steps."""
    for model, order in [*ORDERS.items(), ("vasicek", 12), ("cir", 6)]:
        values = sample(model, [3, 0.3, 0.2], 10**7)
        sides = (partial(fit, model, part, order) for part in (values, values[: 10**6 + 1]))
        (large, result), (small, _) = race(*sides, rounds=2)
        assert (abs(result.params - [3, 0.3, 0.2]) < 4 * result.std_errors).all()
        work = f"Fit, {model}, order {order}, 10⁷ steps"
        yield Row(work, "the fit at 10⁶", large, small, 12)
        tracemalloc.start()
        fit(model, values, order)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield Row("Its extra memory", "the values alone", peak / 1e6, values.nbytes / 1e6, 5, "MB")
