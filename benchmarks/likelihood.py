"""One evaluation of a seasonal log-likelihood on a million steps, as a fit makes it."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

import numeric
from benchmarks.timing import Row, race
from expansions import ExtendedVasicek, expand
from numeric.processes.process import scalar_steps, steps_of
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of

MODEL = ExtendedVasicek("a0 + a1*sin(2*pi*t)", "b0 + b1*cos(2*pi*t)", "s0*exp(s1*sin(2*pi*t))")
PARAMS = {"a0": 0.8, "a1": 0.3, "b0": 0.05, "b1": 0.01, "s0": 0.02, "s1": 0.2}


def rows() -> Iterator[Row]:
    """Yield the three likelihood rows."""
    times = np.arange(10**6 + 1) / 252
    steps = steps_of(numeric.simulate(MODEL, PARAMS, 0.05, times, seed=1)[0], times)
    theta = np.array(list(PARAMS.values()))
    likelihood = Likelihood(transition_of(MODEL, "expansion", 2), steps)
    plain = sp.lambdify(
        sp.symbols(["x", "t", "x0", "t0", *PARAMS]), expand(MODEL, 2).log_density(), "numpy"
    )
    (value, ours), (gradient, both), (euler, by_euler) = race(
        lambda: likelihood.value(theta),
        lambda: likelihood.value_and_gradient(theta),
        lambda: numpy_euler(*scalar_steps(steps), *theta),
        rounds=15,
    )
    ((lambdified, by_plain),) = race(lambda: plain(*scalar_steps(steps), *theta).sum(), rounds=3)
    assert np.allclose([both[0], by_plain], ours, rtol=1e-12)
    assert np.isclose(
        by_euler,
        Likelihood(transition_of(MODEL, "euler"), steps).value_and_gradient(theta)[0],
        rtol=1e-12,
    )
    step = 1e-6 * np.eye(len(theta))
    slopes = [
        likelihood.value_and_gradient(theta + h)[0] - likelihood.value_and_gradient(theta - h)[0]
        for h in step
    ]
    assert np.allclose(np.array(slopes) / 2e-6, both[1:], rtol=1e-3, atol=0.01)
    work = "Seasonal log-likelihood, order 2, 10⁶ steps"
    yield Row(work, "plain `lambdify`", value, lambdified, 1 / 50)
    yield Row("The same", "NumPy Euler likelihood", value, euler, 1)
    yield Row("The same with its gradient", "the value alone", gradient, value, 3)


def numpy_euler(
    x: np.ndarray, t: np.ndarray, x0: np.ndarray, t0: np.ndarray, *theta: float
) -> float:
    """Return the Euler likelihood as one would write it, with nothing computed twice."""
    a0, a1, b0, b1, s0, s1 = theta
    angle, step = 2 * np.pi * t0, t - t0
    sine = np.sin(angle)
    variance = s0**2 * np.exp(2 * s1 * sine) * step
    residual = x - x0 - (a0 + a1 * sine) * (b0 + b1 * np.cos(angle) - x0) * step
    return -0.5 * np.sum(residual**2 / variance + np.log(2 * np.pi * variance))
