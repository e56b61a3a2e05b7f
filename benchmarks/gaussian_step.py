"""The faster forms of the Gaussian step beside the general one, which is why they are kept."""

from collections.abc import Iterator

import numpy as np

from benchmarks.likelihood import MODEL, PARAMS
from benchmarks.timing import Row, race
from expansions import VectorDiffusion
from numeric.processes.linear import LinearSystem
from numeric.processes.linear_shortcuts import OneStateStep, independent_step
from numeric.processes.process import process_of

#: A shortcut is worth its code only if it is at least this many times faster.
_WORTHWHILE = 2


def rows() -> Iterator[Row]:
    """Yield a row for each shortcut."""
    yield _one_state()
    yield _independent_states()


def _one_state() -> Row:
    process, theta = process_of(MODEL), np.array(list(PARAMS.values()))
    times, line = np.arange(10**4 + 1) / 252, process.linear_drift
    step = OneStateStep(process, line.speed[0], line.intercept[0], process.volatility[0])
    (ours, fast), (theirs, (general, _)) = race(
        lambda: step(theta, times[:-1], times[1:], True),
        lambda: LinearSystem.of(process, theta, True).moments(times[:-1], times[1:]),
        rounds=5,
    )
    assert np.allclose(fast[2], general.covariance[..., 0, 0], rtol=1e-8, atol=0)
    work = "Moments of 10⁴ seasonal steps of one rate, with gradients"
    return Row(work, "the general Gaussian step", ours, theirs, 1 / _WORTHWHILE)


def _independent_states() -> Row:
    model = VectorDiffusion(state=["u", "v"], drift=["-a*u", "-b*v"], volatility=["1", "1"])
    process, speeds, years = process_of(model), np.array([0.1, 2.0]), np.arange(1.0, 31)
    (ours, fast), (theirs, (general, _)) = race(
        lambda: independent_step(speeds, years),
        lambda: LinearSystem.of(process, speeds).moments(0 * years, years),
        rounds=20,
    )
    assert np.allclose(fast[1] * np.eye(2), general.covariance[0])
    work = "Moments of two constant factors at 30 maturities"
    return Row(work, "the general Gaussian step", ours, theirs, 1 / _WORTHWHILE)
