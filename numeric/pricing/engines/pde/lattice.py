"""A model on one mesh and one grid of times: its state prices, its φ, and values carried back.

The state moves for half a step, is discounted for a whole one, and moves on (Strang's splitting).
Moving keeps the sum of the state prices, so each step's φ solves one equation in one unknown, and
the lattice reprices the curve to rounding.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from expansions.errors import ModelError
from numeric.pricing.engines.pde.mesh import Mesh, cubic_weights
from numeric.pricing.engines.pde.propagator import Generator, Propagator
from numeric.pricing.models.dynamics import Equation

#: A rate with a kink is averaged over so many points of each cell, which smooths its error.
_POINTS_A_CELL = 8
#: Where φ moves the mean rate by less than this, the last correction may be taken as linear.
_NEARLY = 2e-6
#: No φ is sought beyond this size, at which a formula has reached any limit that it has.
_LARGEST_PHI = 1e4


@dataclass(frozen=True, eq=False)
class Plan:
    """A `mesh`, and the `events` in time, with so many `steps` between each two at level 0."""

    mesh: Mesh
    events: np.ndarray
    steps: np.ndarray


class Lattice:
    """The `plan` with its cells and its steps halved so many times as the `level` says.

    One that `is_damped` is less accurate, but shows plainly how far the state reaches.

    Attributes
    ----------
    nodes : numpy.ndarray
    prices : numpy.ndarray
        For each event and node, today's price of 1 that is paid then if the state is there.
    middles, phi : numpy.ndarray
        The middle of each step, and its φ.
    undefined : numpy.ndarray
        The nodes at which the model has no value at some time.
    """

    def __init__(
        self, equation: Equation, state: float, plan: Plan, level: int, is_damped: bool = False
    ) -> None:
        self._equation, self.plan, self.level, self._is_damped = equation, plan, level, is_damped
        positions = np.arange(plan.mesh.cells(level) + 1.0)
        self.nodes = self._points = plan.mesh.states(level, positions)
        if equation.rate and equation.rate.has_kink:
            shares = (np.arange(_POINTS_A_CELL)[:, None] + 0.5) / _POINTS_A_CELL - 0.5
            self._points = plan.mesh.states(level, positions + shares)
        self.undefined = np.zeros(len(positions), bool)
        self._breaks = np.sort(equation.breaks(plan.events[-1]))
        self._kept: dict[tuple[int, float], Propagator] = {}
        #: Between each two events: the moves, and the discounts that lie between those.
        self._spans: list[tuple[list[Propagator], list[np.ndarray]]] = []
        self.prices = np.zeros((len(plan.events), len(positions)))
        first, weights = cubic_weights(len(positions), plan.mesh.positions(level, state))
        self.prices[0, first : first + 4] = weights
        self._march()

    def bonds(
        self, due: np.ndarray, needed: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Go back through the events, and yield each with the bonds that are alive then.

        The bonds are paid at the events `due`, and are `needed` back to these events. They come as
        their positions, and as their values with a row for each node.
        """
        alive, values = np.empty(0, int), np.empty((len(self.nodes), 0))
        for event in range(due.max(), needed.min() - 1, -1):
            if len(alive):
                values = self.back(event, values)
            (paid,) = np.nonzero(due == event)
            if len(paid):
                alive, values = (
                    np.append(alive, paid),
                    np.hstack([values, np.ones((len(values), len(paid)))]),
                )
            yield event, alive, values
            if not (kept := needed[alive] < event).all():
                alive, values = alive[kept], values[:, kept]

    def back(self, event: int, values: np.ndarray) -> np.ndarray:
        """Return columns of `values` at the next event as values at this one."""
        moves, discounts = self._spans[event]
        values = moves[-1](values, "N")
        for move, discount in zip(moves[-2::-1], discounts[::-1], strict=True):
            values = move(values * discount[:, None], "N")
        return values

    def growth(self) -> float:
        """Return the log of what 1 would be worth at the horizon if the rate stayed lowest."""
        return sum(np.log(step.max()) for _, discounts in self._spans for step in discounts)

    def _march(self) -> None:
        """Carry the state prices forward, and solve for each step's φ on the way."""
        events, counts = self.plan.events, self.plan.steps << self.level
        edges = [
            np.linspace(*span, n + 1) for span, n in zip(pairwise(events), counts, strict=True)
        ]
        ends = np.concatenate([times[1:] for times in edges])
        self.middles = np.concatenate([(times[1:] + times[:-1]) / 2 for times in edges])
        self.phi, curve, done = np.zeros(len(ends)), self._equation.curve, 0
        targets = np.exp(curve.log_discount(ends)) if curve else 0 * ends
        for event, times in enumerate(edges):
            length, middles = times[1] - times[0], self.middles[done : done + len(times) - 1]
            moves = [self._move(*span) for span in pairwise([times[0], *middles, times[-1]])]
            prices, discounts = moves[0](self.prices[event], "T"), []
            for move in moves[1:]:
                if curve:
                    discounts.append(self._fitted(prices, done, length, targets[done]))
                else:
                    discounts.append(np.exp(-length * self._rates(0.0, self.middles[done])[0]))
                prices, done = move(prices * discounts[-1], "T"), done + 1
            self.prices[event + 1] = prices
            self._spans.append((moves, discounts))

    def _move(self, start: float, end: float) -> Propagator:
        time = (start + end) / 2
        piece = (
            int(self._breaks.searchsorted(time)) if self._equation.is_stepwise else len(self._kept)
        )
        if (key := (piece, round(end - start, 12))) not in self._kept:
            generator = Generator(self._equation, self.nodes, time, self._is_damped)
            self.undefined |= generator.undefined
            self._kept[key] = generator.over(end - start)
        return self._kept[key]

    def _rates(self, phi: float, time: float) -> np.ndarray:
        """Return the short rate at each node, and its slope in φ."""
        if self._equation.rate is None:
            return self.nodes[None]
        found = self._equation.rate.with_slope(self._points, phi, time)
        return found if found.ndim == 2 else found.mean(axis=1)

    def _fitted(self, prices: np.ndarray, step: int, length: float, target: float) -> np.ndarray:
        """Return the discounts of one step that bring the sum of `prices` to the `target`."""
        time, known = self.middles[step], self.phi[max(step - 2, 0) : step]
        phi = known[-1] if step else 0.0
        if step > 1:
            before, last = self.middles[step - 2 : step]
            phi += (known[1] - known[0]) * min((time - last) / (last - before), 2)
        low, high, reach, way = -np.inf, np.inf, 0.01 + abs(phi) / 8, 1.0
        for _ in range(200):
            rates, slopes = self._rates(phi, time)
            discounts = np.exp(-length * rates)
            weights = prices * discounts
            excess, effect = float(weights.sum() - target), float(length * (weights @ slopes))
            effect = effect if math.isfinite(effect) else 0.0
            if abs(excess) <= _NEARLY * length * target and (effect or not excess):
                self.phi[step] = phi + (change := excess / effect if excess else 0.0)
                return discounts * (1 - length * change * slopes)
            # Newton's method keeps within a reach that doubles, and within any bracket.
            way = math.copysign(1, effect) if effect else way
            change = excess / effect if effect else way * np.sign(excess) * reach
            change = min(max(change, -reach), reach)
            low, high = (phi, high) if change > 0 else (low, phi)
            phi = phi + change if low < phi + change < high else (low + high) / 2
            reach *= 2
            if not abs(phi) < _LARGEST_PHI:
                break
        raise self._no_phi(prices.sum(), target, time, length, excess)

    def _no_phi(
        self, price: float, target: float, time: float, length: float, excess: float
    ) -> ModelError:
        rate = self._equation.rate
        assert rate is not None
        start = f"No phi reprices the curve at {time + length / 2:.3g} years"
        if np.isnan(excess):
            return ModelError(
                f"{start}, since the rate {rate.text} has no value at some states there."
            )
        forward, limit = (
            np.log(price / value) / length + 0.0 for value in (target, target + excess)
        )
        side, remedy = (
            ("below", "Shift it down, as in exp(x + phi) - 0.02")
            if excess < 0
            else ("above", "Raise its limit, check that the state reverts")
        )
        return ModelError(
            f"{start}: the forward rate there is {forward:.3%}, and the rate {rate.text} cannot "
            f"average {side} {round(limit, 6) + 0.0:.3%}. {remedy}, or take another formula."
        )
