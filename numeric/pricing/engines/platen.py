"""Platen's explicit scheme of weak order 2, for a state together with the integral of its rate.

`simulate` needs whole paths and takes the simpler Euler-Maruyama steps. A price needs only a mean,
whose bias this scheme makes small with far fewer steps. Jumps are drawn for half a step before each
step and for half a step after it (Strang's splitting), which keeps the order.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.models.dynamics import Equation

_STEPS_A_YEAR = 48
_STEPS_A_TIME_CONSTANT = 20
MAX_STEPS = 10**6


def default_steps(equation: Equation, state: np.ndarray | float) -> int:
    """Return the default number of steps a year, which is larger where the drift is fast."""
    nudge = 1e-6
    states, jumps = state + np.array([nudge, 2 * nudge]), equation.jumps
    # The jumps take turns with the drift, so their speeds count apart even where they cancel.
    drifts = [equation.motion(states, 0.0, nudge)[0], *([jumps.drift(states)] if jumps else [])]
    speed = abs(np.nan_to_num(np.diff(drifts))).sum() / nudge
    return round(min(max(_STEPS_A_YEAR, _STEPS_A_TIME_CONSTANT * speed), MAX_STEPS))


@dataclass(frozen=True)
class Platen:
    """Steps of `equation`, whose rate takes the function `phi`. `random` draws any jumps."""

    equation: Equation
    phi: Callable[[np.ndarray], np.ndarray]
    random: np.random.Generator

    def short_rate(self, states: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        """Return the rate at these states."""
        return self.equation.short_rate(states, self.phi(np.asarray(time)), time)

    def step_with_jumps(
        self, state: np.ndarray, integral: np.ndarray, start: float, end: float, noise: np.ndarray
    ) -> np.ndarray | float:
        """Take a `step` between the jumps of its two halves, and return the sum of those."""
        jumps, middle = self.equation.jumps, (start + end) / 2
        state += (before := jumps.draw(state, start, middle, self.random) if jumps else 0.0)
        self.step(state, integral, start, end, noise)
        state += (after := jumps.draw(state, middle, end, self.random) if jumps else 0.0)
        return before + after

    def step(
        self, state: np.ndarray, integral: np.ndarray, start: float, end: float, noise: np.ndarray
    ) -> None:
        """Advance `state` and the `integral` in place. Below the floor, a state counts as on it."""
        motion, length, inside = self.equation.motion, end - start, (start + end) / 2
        root = math.sqrt(length)
        drift, sigma = motion(state, start, inside)
        if (sigma < 0).any():
            raise ModelError(f"The volatility is negative {start:.3g} years ahead.")
        guess = state + drift * length
        trials = np.array([guess + sigma * noise, guess + sigma * root, guess - sigma * root])
        (drift_after, _, _), (_, above, below) = motion(trials, end, inside)
        integral += length / 2 * self.short_rate(state, inside)
        state += (
            (drift + drift_after) * (length / 2)
            + (above + below + 2 * sigma) * noise / 4
            + (above - below) * (noise**2 - length) / (4 * root)
        )
        integral += length / 2 * self.short_rate(state, inside)
