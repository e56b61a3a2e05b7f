"""Searching for the dates of breaks over the whole sample. Each lies on an observation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, islice, permutations

import numpy as np

from numeric.errors import DataError
from numeric.estimation.objective import Objective
from numeric.estimation.search import local_search
from numeric.estimation.space import ParameterSpace
from numeric.processes.matrices import applied, whitening
from numeric.processes.problem import Problem
from numeric.processes.process import middle
from numeric.selection.breaks.dates import (
    BreakSequence,
    changed_by,
    sequences_of,
)
from numeric.selection.breaks.partition import Partitions
from numeric.selection.breaks.sweep import sweep

#: A sweep's gains are approximate, so the best few positions that come this close are refitted.
_CLOSE, _REFITS = 1.0, 3
#: Where no sweep is possible, a date is first refitted at this many evenly spread positions.
_SCANNED = 40
#: A profile is refitted at these quantiles of its positions, if the sweep's log-likelihood nearby
#: comes within `_PLAUSIBLE` of the present one.
_ANCHORS, _PLAUSIBLE = np.linspace(0.05, 0.95, 7), 25.0
_MAX_ROUNDS, _MAX_ARRANGEMENTS = 12, 8
#: A move must gain more than the optimiser's own error.
GAIN = 1e-4


@dataclass(frozen=True, eq=False)
class Dating:
    """The observation on which each date lies, by parameter, and the best fit with those."""

    positions: dict[int, int]
    theta: np.ndarray
    loglik: float
    inactive: int = 0


class DateScan:
    """A search for the break dates of `problem`, on an `objective` that is cheap to evaluate."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self._problem, self._objective, self._times = problem, objective, problem.series.times
        self.dates = problem.free_dates
        self.sequences = sequences_of(problem.process, tuple(np.flatnonzero(self.dates).tolist()))
        moves = np.diff(problem.states, axis=0)
        self._moved = np.r_[0, np.cumsum((moves != 0).all(axis=1))]
        self._fitted: dict[tuple, Dating] = {}

    def best(self) -> Dating:
        """Partition each sequence given the others, and move each date, until nothing gains."""
        found = self._first()
        for _ in range(_MAX_ROUNDS):
            before = found
            for sequence in self.sequences:
                proposed = (self._refit(p, None) for p in self._proposals(sequence, found))
                found = max(map(self._refined, [found, *proposed]), key=lambda d: d.loglik)
            if not found.loglik > before.loglik + GAIN:
                break
        return found

    def space_at(self, positions: dict[int, int]) -> ParameterSpace:
        """Return the parameter space with the dates held on these observations."""
        theta = self._dated(self._problem.space.fixed, positions)
        return self._problem.space.holding(self.dates, theta[self.dates])

    def gains(
        self, sequence: BreakSequence, date: int, at: Dating, objective: Objective | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the positions open to one date, its value at each, and each one's rough gain."""
        here = at.positions[date]
        others = [p for p in self._cuts(sequence, at.positions) if p != here]
        first, last = max(p for p in others if p < here), min(p for p in others if p > here)
        positions = np.arange(first, last + 1)
        values = sequence.value(sequence.dates.index(date), at.theta, self._times[positions])
        space = self._problem.space
        allowed = self._allows(first, positions) & self._allows(positions, last)
        allowed &= (space.lower[date] <= values) & (values <= space.upper[date])
        allowed |= positions == here
        early, late = (self._dated(at.theta, at.positions | {date: p}) for p in (first, last))
        with np.errstate(all="ignore"):
            gains = sweep(
                objective or self._objective,
                (early, at.theta, late),
                (first, here, last),
                space.free & ~self.dates,
            )
        gains = self._scan(date, at, positions[allowed]) if gains is None else gains[allowed]
        return positions[allowed], values[allowed], gains

    def profile(
        self, sequence: BreakSequence, date: int, at: Dating, objective: Objective
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the result of `gains`, with distant positions recomputed from a refit near them.

        One scoring step does not follow the other parameters far, so it understates those gains.
        """
        (positions, values, gains), here = (
            self.gains(sequence, date, at, objective),
            at.positions[date],
        )
        plausible, present = positions[gains > -_PLAUSIBLE], self._refit(at.positions, at)
        distances = abs(positions - here)
        for anchor in np.quantile(positions, _ANCHORS, method="nearest"):
            if not (abs(plausible - anchor) < abs(plausible - here)).any():
                continue
            near = self._refit(at.positions | {date: int(anchor)}, present)
            nearer = abs(positions - anchor) < distances
            if np.isfinite(near.loglik):
                again = self.gains(sequence, date, near)[2] + near.loglik - present.loglik
                gains[nearer], distances[nearer] = again[nearer], abs(positions - anchor)[nearer]
        return positions, values, gains

    def _first(self) -> Dating:
        """Fit evenly spread dates, in whichever order leaves no piece of the formula empty."""
        positions: dict[int, int] = {}
        for sequence in self.sequences:
            positions |= next(self._arrangements(sequence))
        found = self._refit(positions, None)
        for sequence in self.sequences:
            for other in islice(self._arrangements(sequence), 1, _MAX_ARRANGEMENTS):
                if found.inactive or sequence.given:
                    tried = self._refit(found.positions | other, None)
                    found = max(found, tried, key=lambda d: (-d.inactive, d.loglik))
        return found

    def _arrangements(self, sequence: BreakSequence) -> Iterator[dict[int, int]]:
        """Yield the dates spread between the given breaks in each way, and in each order."""
        cuts, count, any_fits = self._cuts(sequence, {}), len(sequence.dates), False
        orders = [sequence.dates, sequence.dates[::-1], *islice(permutations(sequence.dates), 6)]
        for order in dict.fromkeys(orders):
            for gaps in combinations_with_replacement(range(len(cuts) - 1), count):
                spread = [
                    np.linspace(cuts[g], cuts[g + 1], gaps.count(g) + 2)[1:-1]
                    for g in sorted(set(gaps))
                ]
                positions = self._within_bounds(sequence, order, np.concatenate(spread))
                if self._is_allowed(sequence, positions):
                    any_fits = True
                    yield positions
        if not any_fits:
            raise DataError(
                f"The data has no room for {count + len(cuts) - 1} regimes of "
                f"{self._problem.shortest_regime} steps, in half of which the rate moves. Ask for "
                "fewer regimes, a lower `shortest_regime`, or wider bounds on the dates."
            )

    def _proposals(self, sequence: BreakSequence, at: Dating) -> Iterator[dict[int, int]]:
        """Yield the best partitions of the shocks that the first piece's formulas leave."""
        process, steps = self._problem.process, self._problem.steps
        order = sorted(sequence.dates, key=at.positions.__getitem__)
        one_piece = self._dated(at.theta, at.positions | dict.fromkeys(order, steps.size))
        is_usable = process.has_density(one_piece, steps.x0, middle(steps)).all()
        drift, root = process.coefficients(
            one_piece if is_usable else at.theta, steps.x0, middle(steps)
        )
        length = np.sqrt(steps.t - steps.t0)[:, None]
        errors = (steps.x - steps.x0) / length - drift * length
        sigma = np.linalg.norm(root, axis=-1)
        partitions = Partitions(steps.size, len(order), self._allows)
        changing = changed_by(process, order)
        columns = zip((errors / sigma).T, (length / sigma).T, steps.x0.T, strict=True)
        proposed = [cuts for column in columns for cuts in partitions.proposals(*column, changing)]
        if "volatility" in changing and process.dimension > 1:
            proposed.append(partitions.of_covariance(applied(whitening(root), errors)))
        for cuts in proposed:
            positions = self._within_bounds(sequence, order, cuts)
            if self._is_allowed(sequence, positions):
                yield at.positions | positions
        initial = self._problem.space.initial[list(sequence.dates)]
        if np.isfinite(initial).all():
            values = (sequence.value(k, at.theta, self._times) for k in range(len(initial)))
            nearest = [
                int(abs(v - start).argmin()) for v, start in zip(values, initial, strict=True)
            ]
            if self._is_allowed(
                sequence, positions := dict(zip(sequence.dates, nearest, strict=True))
            ):
                yield at.positions | positions

    def _refined(self, found: Dating) -> Dating:
        """Move one date at a time to its best position, until none moves."""
        for _ in range(_MAX_ROUNDS if np.isfinite(found.loglik) else 0):
            before = found
            for sequence in self.sequences:
                for date in sequence.dates:
                    positions, _, gains = self.gains(sequence, date, found)
                    best = [
                        i for i in np.argsort(-gains)[:_REFITS] if gains[i] > gains.max() - _CLOSE
                    ]
                    moved = [
                        self._refit(found.positions | {date: int(positions[i])}, found)
                        for i in best
                    ]
                    found = max([found, *moved], key=lambda d: d.loglik - GAIN * (d is not found))
            if found is before:
                break
        return found

    def _scan(self, date: int, at: Dating, positions: np.ndarray) -> np.ndarray:
        """Find the gains by refitting, on a coarse grid and then ever closer around the best."""
        logliks: dict[int, float] = {}
        stride = max(1, len(positions) // _SCANNED)
        todo = {*range(0, len(positions), stride), len(positions) - 1}
        todo.add(int(np.searchsorted(positions, at.positions[date])))
        while todo := {i for i in todo if 0 <= i < len(positions)} - set(logliks):
            for i in todo:
                logliks[i] = self._refit(at.positions | {date: int(positions[i])}, at).loglik
            stride = -(-stride // 2)
            best = sorted(logliks, key=logliks.__getitem__)[-2:]
            todo = {i + side * step for i in best for side in (-1, 1) for step in (stride, 1)}
        known = sorted(logliks)
        values = np.maximum([logliks[i] for i in known], -1e300)
        present = self._refit(at.positions, at).loglik
        return np.interp(np.arange(len(positions)), known, values) - present

    def _refit(self, positions: dict[int, int], near: Dating | None) -> Dating:
        """Return the best fit with the dates at `positions`, starting from any fit `near` it."""
        if (key := tuple(sorted(positions.items()))) not in self._fitted:
            space, peak = self.space_at(positions), None
            if near is not None:
                peak = local_search(self._objective, space, self._dated(near.theta, positions))
            if peak is None:
                start = self._objective.starts(space).best
                peak = local_search(self._objective, space, start)
            if peak is None:
                self._fitted[key] = Dating(positions, start, -np.inf)
            else:
                inactive = int(np.sum(space.free & (peak.information.diagonal() == 0)))
                self._fitted[key] = Dating(positions, peak.point, peak.value, inactive)
        return self._fitted[key]

    def _dated(self, theta: np.ndarray, positions: dict[int, int]) -> np.ndarray:
        theta = theta.copy()
        for sequence in self.sequences:
            # A second pass serves a date that is counted from another, as in t < u + d.
            for k, date in [*enumerate(sequence.dates)] * 2:
                theta[date] = sequence.value(k, theta, self._times[positions[date]])
        return theta

    def _cuts(self, sequence: BreakSequence, positions: dict[int, int]) -> list[int]:
        """Return the two ends of the sample, and the positions of all the breaks of `sequence`."""
        last = len(self._times) - 1
        given = np.searchsorted(self._times, sequence.given_times(self._problem.space.fixed))
        fixed = {0, last, *np.minimum(given, last).tolist()}
        return sorted([*fixed, *(positions[date] for date in sequence.dates if date in positions)])

    def _allows(self, start: np.ndarray | int, stop: np.ndarray | int) -> np.ndarray:
        """Return whether a regime is long enough, and moves enough to bound its likelihood."""
        shortest, moved = self._problem.shortest_regime, self._moved[stop] - self._moved[start]
        return (np.subtract(stop, start) >= shortest) & (2 * moved >= shortest)

    def _is_allowed(self, sequence: BreakSequence, positions: dict[int, int]) -> bool:
        cuts = np.array(self._cuts(sequence, positions))
        estimated = np.isin(cuts, list(positions.values()))
        return bool(self._allows(cuts[:-1], cuts[1:])[estimated[:-1] | estimated[1:]].all())

    def _within_bounds(
        self, sequence: BreakSequence, order: list[int] | tuple[int, ...], cuts: np.ndarray
    ) -> dict[int, int]:
        """Return the dates in `order` at the `cuts`, or as near them as their bounds allow."""
        space, positions = self._problem.space, {}
        for date, cut in zip(order, cuts.round().astype(int), strict=True):
            values = sequence.value(sequence.dates.index(date), space.fixed, self._times)
            (inside,) = np.nonzero(~((values < space.lower[date]) | (values > space.upper[date])))
            if not len(inside):
                raise DataError(
                    f"The bounds of {space.names[date]} hold no observation: in the sample it runs "
                    f"from {values[0]:.6g} to {values[-1]:.6g}. A bound is a time, or a date in "
                    "full, as in 1979-10-01."
                )
            positions[date] = int(np.clip(cut, inside[0], inside[-1]))
        return positions
