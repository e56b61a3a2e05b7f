"""Prices of any model by simulation, each with its standard error.

Paths come in antithetic pairs and follow Platen's explicit scheme of weak order 2. The same noise
also drives steps twice as long, and the gap between the two prices counts towards the error.
`simulate` needs whole paths and takes the simpler Euler-Maruyama steps; a price needs only a mean,
whose bias this scheme makes small with far fewer steps, and measures.
Jumps are drawn for half a step before each step and for half a step after it (Strang's splitting),
which keeps the order, also in the integral of the rate. A step ends at each set time of a jump. The
two paths of a pair jump independently, and a path of longer steps takes the jumps of its fine one.
Arrays of paths have the axes (fine or coarse, noise or its negative, pair).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from expansions.errors import ModelError
from numeric.errors import InputError
from numeric.pricing.instruments.bond_options import Options
from numeric.pricing.models.dynamics import Equation

_STEPS_A_YEAR = 48
_STEPS_A_TIME_CONSTANT = 20
_MAX_STEPS = 10**6
#: Between two stops, the jumps are checked at about so many points of the paths.
_CHECKED = 4096


class SimulatedPrice(NamedTuple):
    """A price, its error from sampling and from the steps, and the paths that paid anything."""

    price: float
    sampling_error: float
    step_error: float
    paying: int

    @property
    def std_error(self) -> float:
        return math.hypot(self.sampling_error, self.step_error)

    @classmethod
    def of(cls, payoffs: np.ndarray) -> "SimulatedPrice":
        fine, coarse = payoffs.mean(axis=1)
        error = fine.std(ddof=1) / math.sqrt(len(fine))
        gap = abs(fine.mean() - coarse.mean())
        return cls(max(fine.mean(), 0.0), error, gap, int(np.count_nonzero(payoffs[0])))


def default_steps(equation: Equation, r0: np.ndarray) -> int:
    """Return the default number of steps a year, which is larger where the drift is fast."""
    nudge = 1e-6
    rates, jumps = r0 + np.array([nudge, 2 * nudge]), equation.jumps
    # The jumps take turns with the drift, so their speeds count apart even where they cancel.
    drifts = [equation.motion(rates, 0.0, nudge)[0], *([jumps.drift(rates)] if jumps else [])]
    speed = abs(np.nan_to_num(np.diff(drifts))).sum() / nudge
    return round(min(max(_STEPS_A_YEAR, _STEPS_A_TIME_CONSTANT * speed), _MAX_STEPS))


@dataclass(frozen=True)
class MonteCarlo:
    """A simulation of `equation` from `r0`."""

    equation: Equation
    r0: np.ndarray
    pairs: int
    steps_per_year: int
    random: np.random.Generator

    def bonds(self, maturities: np.ndarray) -> list[SimulatedPrice]:
        """Return an estimate for each maturity."""
        if jumps := self.equation.jumps:  # Far too many jumps would take long to draw.
            jumps.require_sound(np.full((2, 1), self.r0), np.array([0, 1 / self.steps_per_year]))
        walk = self._walk(self._today, 0.0, maturities)
        found = {time: SimulatedPrice.of(discount) for time, _, discount in walk}
        return [found[maturity] for maturity in maturities]

    def options(self, options: Options) -> list[SimulatedPrice]:
        """Return an estimate for each option.

        No inner simulation is needed. A bond is worth less the higher the rate, so a call is
        exercised below some rate and then yields what the bond goes on to pay, less the strike.
        """
        found = {}
        for expiry, rate, discount in self._walk(self._today, 0.0, options.expiry):
            due = options.expiry == expiry
            # Each path goes on as an antithetic pair, whose mean has little noise left.
            onward = np.stack([rate.reshape(2, -1)] * 2, axis=1)
            for maturity, _, later in self._walk(onward, expiry, options.maturity[due]):
                bond = later.mean(axis=1).reshape(rate.shape)
                for i in np.flatnonzero(due & (options.maturity == maturity)):
                    gain = options.sign * discount * (bond - options.strike[i])
                    found[i] = SimulatedPrice.of(gain * _exercised(options.sign * rate, gain))
        return [found[i] for i in sorted(found)]

    @property
    def _today(self) -> np.ndarray:
        return np.full((2, 2, self.pairs), self.r0)

    def _walk(
        self, rate: np.ndarray, start: float, stops: np.ndarray
    ) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        """Yield the time, the rates and the discount since `start` at each of `stops` in order."""
        if (stops.max() - start) * self.steps_per_year > _MAX_STEPS:
            raise InputError(f"This needs over {_MAX_STEPS:,} steps a path. Ask for fewer.")
        breaks, jumps = self.equation.breaks(stops.max()), self.equation.jumps
        if jumps:
            breaks = np.r_[breaks, jumps.set_times(stops.max())]
        rate, integral = rate.copy(), np.zeros_like(rate)
        for left, right in pairwise([start, *np.unique(np.r_[stops, breaks[breaks > start]])]):
            count = math.ceil((right - left) * self.steps_per_year / 2)
            times, watched = np.linspace(left, right, count + 1), []
            for early, late in pairwise(times):
                watched.append(rate[0, 0, : 1 + _CHECKED // count].copy())
                self._double_step(rate, integral, early, late)
            if jumps and count:
                # The limit on the number of jumps is for one of the fine steps.
                seen = np.repeat([*watched, watched[-1]], 2, axis=0)[:-1]
                jumps.require_sound(seen, np.linspace(left, right, len(seen)))
            discount = np.exp(-integral)
            if not (np.isfinite(rate).all() and np.isfinite(discount).all()):
                raise ModelError(
                    f"A path explodes or leaves the model's domain within {right:.4g} years. "
                    "Check the parameters, or use more steps a year."
                )
            if right in stops:
                yield right, rate, discount

    def _double_step(
        self, rate: np.ndarray, integral: np.ndarray, early: float, late: float
    ) -> None:
        """Advance the fine paths by two steps and the coarse paths by one, in place."""
        middle = (early + late) / 2
        noise = self.random.standard_normal((2, 1, rate.shape[-1])) * [[1], [-1]]
        noise *= math.sqrt(middle - early)
        rate[1] += self._step_with_jumps(rate[0], integral[0], early, middle, noise[0])
        later = self._step_with_jumps(rate[0], integral[0], middle, late, noise[1])
        self._step(rate[1], integral[1], early, late, noise[0] + noise[1])
        rate[1] += later

    def _step_with_jumps(
        self, rate: np.ndarray, integral: np.ndarray, start: float, end: float, noise: np.ndarray
    ) -> np.ndarray | float:
        """Take a `_step` between the jumps of its two halves, and return the sum of those."""
        jumps, middle = self.equation.jumps, (start + end) / 2
        rate += (before := jumps.draw(rate, start, middle, self.random) if jumps else 0.0)
        self._step(rate, integral, start, end, noise)
        rate += (after := jumps.draw(rate, middle, end, self.random) if jumps else 0.0)
        return before + after

    def _step(
        self, rate: np.ndarray, integral: np.ndarray, start: float, end: float, noise: np.ndarray
    ) -> None:
        """Advance `rate` and its `integral` in place. Below the floor, the rate counts as on it."""
        motion, floor = self.equation.motion, self.equation.floor
        length, inside = end - start, (start + end) / 2
        root = math.sqrt(length)
        drift, sigma = motion(rate, start, inside)
        if (sigma < 0).any():
            raise ModelError(f"The volatility is negative {start:.3g} years ahead.")
        guess = rate + drift * length
        trials = np.array([guess + sigma * noise, guess + sigma * root, guess - sigma * root])
        (drift_after, _, _), (_, above, below) = motion(trials, end, inside)
        integral += length / 2 * np.clip(rate, floor, np.inf)
        rate += (
            (drift + drift_after) * (length / 2)
            + (above + below + 2 * sigma) * noise / 4
            + (above - below) * (noise**2 - length) / (4 * root)
        )
        integral += length / 2 * np.clip(rate, floor, np.inf)


def _exercised(rank: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Mark the paths that exercise, which are those whose `rank` is up to a threshold.

    Each half of the paths uses the threshold that is best on the other half. So no path's own
    future decides its exercise, and the error from a misplaced threshold is of second order.
    """
    half = rank.shape[-1] // 2
    chosen = np.empty(rank.shape, bool)
    for own, other in ((np.s_[:half], np.s_[half:]), (np.s_[half:], np.s_[:half])):
        ranks, groups = np.unique(rank[0, :, other].ravel(), return_inverse=True)
        totals = np.r_[0, np.bincount(groups, gain[0, :, other].ravel()).cumsum()]
        threshold = np.r_[-np.inf, ranks[:-1], np.inf][totals.argmax()]
        chosen[..., own] = rank[..., own] <= threshold
    return chosen
