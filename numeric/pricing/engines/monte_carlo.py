"""Prices of any model by simulation, each with its standard error.

Paths come in antithetic pairs and follow Platen's scheme. The same noise also drives steps twice
as long, and the gap between the two prices counts towards the error. A step ends at each set time
of a jump. The two paths of a pair jump independently, and a path of longer steps takes the jumps
of its fine one.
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
from numeric.pricing.engines.base import require_finite
from numeric.pricing.engines.platen import MAX_STEPS, Platen
from numeric.pricing.instruments.bond_options import Options
from numeric.pricing.models.basis import Basis
from numeric.pricing.models.formula_basis import FormulaBasis
from numeric.transitions.simulation import draw

#: Between two stops, the jumps are checked at about so many points of the paths.
_CHECKED = 4096
#: So many steps times paths of several states take about ten minutes.
_MOST_VECTOR_DRAWS = 5 * 10**9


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


@dataclass(frozen=True)
class MonteCarlo:
    """A simulation by the steps of `scheme` from today's `state`."""

    scheme: Platen
    state: float
    pairs: int
    steps_per_year: int

    def bonds(self, maturities: np.ndarray) -> list[SimulatedPrice]:
        """Return an estimate for each maturity."""
        if jumps := self.scheme.equation.jumps:  # Far too many jumps would take long to draw.
            jumps.require_sound(np.full((2, 1), self.state), np.array([0, 1 / self.steps_per_year]))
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
            due, ranks = options.expiry == expiry, rate
            if self.scheme.equation.rate:
                ranks = self.scheme.short_rate(rate, expiry)
            # Each path goes on as an antithetic pair, whose mean has little noise left.
            onward = np.stack([rate.reshape(2, -1)] * 2, axis=1)
            for maturity, _, later in self._walk(onward, expiry, options.maturity[due]):
                bond = later.mean(axis=1).reshape(rate.shape)
                for i in np.flatnonzero(due & (options.maturity == maturity)):
                    gain = options.sign * discount * (bond - options.strike[i])
                    found[i] = SimulatedPrice.of(gain * _exercised(options.sign * ranks, gain))
        return [found[i] for i in sorted(found)]

    @property
    def _today(self) -> np.ndarray:
        return np.full((2, 2, self.pairs), self.state)

    def _walk(
        self, rate: np.ndarray, start: float, stops: np.ndarray
    ) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        """Yield the time, the rates and the discount since `start` at each of `stops` in order."""
        if (stops.max() - start) * self.steps_per_year > MAX_STEPS:
            raise InputError(f"This needs over {MAX_STEPS:,} steps a path. Ask for fewer.")
        breaks, jumps = self.scheme.equation.breaks(stops.max()), self.scheme.equation.jumps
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
        noise = self.scheme.random.standard_normal((2, 1, rate.shape[-1])) * [[1], [-1]]
        noise *= math.sqrt(middle - early)
        rate[1] += self.scheme.step_with_jumps(rate[0], integral[0], early, middle, noise[0])
        later = self.scheme.step_with_jumps(rate[0], integral[0], middle, late, noise[1])
        self.scheme.step(rate[1], integral[1], early, late, noise[0] + noise[1])
        rate[1] += later


def vector_bonds(
    basis: Basis,
    maturities: np.ndarray,
    paths: int,
    steps_per_year: int,
    random: np.random.Generator,
) -> list[SimulatedPrice]:
    """Price bonds under a filter's fit of several states, from draws of its last state."""
    assert isinstance(basis, FormulaBasis) and basis.start.last is not None
    start, rate = basis.start, basis.formula
    if basis.measure.risk:
        raise InputError("Only a Gaussian model of several states takes a `market_price_of_risk`.")
    if maturities[-1] * steps_per_year * paths > _MOST_VECTOR_DRAWS:
        raise InputError(
            "This takes too many steps. Ask for fewer `paths` or a shorter `maturity`."
        )
    states, integral, found = (
        basis.start.last.draw(paths, random).reshape(paths, -1),
        np.zeros(paths),
        [],
    )
    for left, right in pairwise([0.0, *maturities]):
        # Each run of at most a month is drawn alone, which bounds the memory.
        for early, late in pairwise(np.linspace(left, right, math.ceil(12 * (right - left)) + 1)):
            times = np.linspace(early, late, math.ceil((late - early) * steps_per_year) + 1)
            run = draw(start.process, start.theta, states, start.t0 + times, random, substeps=1)
            rates = rate.scale * rate.at((rate.formula,), run, 0.0, times[:, None])[0]
            states, integral = run[-1], integral + np.trapezoid(rates, times, axis=0)
        discounts = require_finite(np.exp(-integral))
        found.append(
            SimulatedPrice(discounts.mean(), discounts.std(ddof=1) / paths**0.5, 0.0, paths)
        )
    return found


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
