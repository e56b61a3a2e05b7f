"""The exact law of an affine process with jumps, by Fourier inversion of its transform."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.codegen.totals import Total
from expansions.jumps import fourier
from expansions.jumps.limits import impossible_steps
from numeric.processes.process import Process, middle
from numeric.transitions.jumps.base import JumpTransition
from numeric.transitions.jumps.riccati import is_affine, riccati_of

#: The tolerance and the most substeps: for the nodes of a sum, and for the search for its line.
_FINE, _ROUGH = (1e-6, 256), (0.01, 64)
#: So many steps are inverted at once where they share a transform, and where each has its own.
_SHARED, _OWN = 4096, 256
#: So many pairs of a step and a node are solved at once, which keeps them in the processor's cache.
_ENTRIES = 2**12
#: A length that fewer steps have is not worth a solution of its own.
_FEWEST_SHARING = 16


class AffineJumpTransition(JumpTransition):
    """The law where the drift, the covariance and the rate of jumps are linear in the states."""

    refusal = (
        "No exact law is known for this model. With jumps that needs a drift, a covariance and a "
        "rate that are linear in at most two linked states, and sizes that are free of them. Leave "
        "`method` out."
    )

    def __init__(self, process: Process, order: Any = None) -> None:
        super().__init__(process)
        self._riccati = riccati_of(process)

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return process.dimension <= fourier.MAX_DIMENSION and is_affine(process)

    def _rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self._with_errors(steps, theta, with_gradient)[1:]

    def quick_total(self, steps: Steps, theta: np.ndarray) -> Total | None:
        """Return nothing for one rate whose steps share their law, since no series is quicker."""
        is_slow = self.exponent.varies_smoothly or self.process.dimension > 1
        return super().quick_total(steps, theta) if is_slow else None

    def errors(self, steps: Steps, theta: Sequence) -> tuple[np.ndarray, np.ndarray]:
        errors = self._with_errors(steps, theta, False)[0]
        return np.flatnonzero(errors > self.tolerance), errors[errors > self.tolerance]

    def _with_errors(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        found = self._inverted(steps, np.asarray(theta, float), with_gradient)
        found[0, np.isnan(found[1])] = np.inf
        if len(poor := np.flatnonzero(found[0] > self.tolerance)):
            rows, errors = self._by_series(steps.take(poor), theta, with_gradient)
            better = (errors < found[0, poor]) | (found[0, poor] > 1)
            found[:, poor[better]] = np.vstack([errors, rows])[:, better]
        return found

    def _log_tails(self, steps: Steps, theta: np.ndarray, sides: np.ndarray) -> np.ndarray:
        tails = (self._inverted(steps, theta, False, i, side)[1] for i, side in enumerate(sides.T))
        return np.stack(list(tails), axis=1)

    def _inverted(
        self,
        steps: Steps,
        theta: np.ndarray,
        with_gradient: bool,
        axis: int | None = None,
        sides: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return each step's error, log density and any gradient, or those of one state's tail."""
        found = np.full((2 + len(theta) * with_gradient, steps.size), np.nan)
        with np.errstate(all="ignore"):
            for rows, spans in self._batches(steps, theta):
                block = steps.take(rows)
                moves, starts = block.x - block.x0, np.c_[np.ones(len(rows)), block.x0]
                for grid, solved in self._solved_grids(block, spans, theta, with_gradient, axis):
                    weights = grid.weights
                    if sides is not None:
                        weights = grid.tail_weights(sides[rows[grid.rows]])
                    logs = np.einsum("sn,snk->nk", starts[grid.rows].T, solved[:, 0])
                    logs -= moves[grid.rows] @ grid.w.T
                    scale = logs.real.max(axis=1, keepdims=True)
                    terms = np.exp(logs - scale)
                    error, terms = abs(terms) @ grid.doubts, terms * weights
                    density = terms.real.sum(axis=1)
                    slopes = _summed(terms, solved[:, 1:], starts[grid.rows]) / density
                    value = scale[:, 0] + np.log(density)
                    found[:, rows[grid.rows]] = np.vstack([error / density, value, slopes])
        return found

    def _batches(self, steps: Steps, theta: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the positions of some steps, with their times: one pair if they share a law."""
        process, lengths = self.process, steps.t - steps.t0
        left = ~impossible_steps(process.model, steps, theta)
        left &= process.has_density(theta, steps.x0, middle(steps))
        if not self.exponent.varies_smoothly:
            is_plain = left & (self.exponent.dates_in(steps)[1] == 0)
            is_plain[process.breaks.inside(theta, steps.t0, steps.t)[0]] = False
            breaks = process.breaks.between(theta, steps.t0.min(), steps.t.max())
            # Lengths that differ only by the rounding of times count as one.
            keys = np.log(lengths / lengths[0]).round(9) + 1j * breaks.searchsorted(middle(steps))
            for key, count in zip(*np.unique(keys[is_plain], return_counts=True), strict=True):
                if count >= _FEWEST_SHARING:
                    left[these := np.flatnonzero(is_plain & (keys == key))] = False
                    for rows in np.array_split(these, -(-count // _SHARED)):
                        yield rows, np.array([[0], [lengths[rows].mean()]]) + steps.t0[rows[0]]
        these = np.flatnonzero(left)
        for rows in np.array_split(these, -(-len(these) // _OWN)) if len(these) else ():
            yield rows, np.array([steps.t0[rows], steps.t[rows]])

    def _solved_grids(
        self, steps: Steps, spans: np.ndarray, theta: np.ndarray, with_gradient: bool, axis: Any
    ) -> Iterator[tuple[fourier.Grid, np.ndarray]]:
        """Yield each grid with A and D on it, of the shape (A and D, derivatives, spans, nodes)."""
        starts, is_shared = np.c_[np.ones(steps.size), steps.x0], spans.shape[1] < steps.size

        def solved(wanted: list[tuple[np.ndarray, np.ndarray]], *how: Any) -> list[np.ndarray]:
            times = np.hstack([own.repeat(len(w), axis=1) for own, w in wanted])
            nodes = np.vstack([np.tile(w, (own.shape[1], 1)) for own, w in wanted])
            whole = self._riccati.solve(theta, times, nodes, abs(steps.x0).max(axis=0), *how)
            cuts = np.cumsum([own.shape[1] * len(w) for own, w in wanted])[:-1]
            parts = zip(np.split(whole, cuts, axis=-1), wanted, strict=True)
            return [part.reshape(*whole.shape[:2], -1, len(w)) for part, (_, w) in parts]

        def cumulant(w: np.ndarray) -> np.ndarray:
            # A real w that needs many substeps is near a pole, and is better left out.
            most = _ROUGH[1] if np.iscomplexobj(w) else 8
            return np.einsum("sn,snk->nk", starts.T, solved([(spans, w)], _ROUGH[0], most)[0][:, 0])

        def make() -> list[fourier.Grid]:
            spreads = self.exponent.second_moments(theta, steps)
            lines = fourier.lines(cumulant, steps.x - steps.x0, spreads, axis)
            return list(lines.grids(1 if axis is None else 2))

        grids = self._planned(steps, theta, make, axis)
        if is_shared and grids:
            found = solved([(spans, grid.w) for grid in grids], *_FINE, with_gradient)
            yield from (
                (part, own) for g, own in zip(grids, found, strict=True) for part in g.blocks()
            )
            return
        for some in _gathered([part for grid in grids for part in grid.blocks(_ENTRIES)]):
            found = solved([(spans[:, grid.rows], grid.w) for grid in some], *_FINE, with_gradient)
            yield from zip(some, found, strict=True)


def _gathered(grids: list[fourier.Grid]) -> Iterator[list[fourier.Grid]]:
    """Yield runs of grids that are few enough to solve at once."""
    runs = np.cumsum([len(grid.rows) * len(grid.w) for grid in grids]) // _ENTRIES
    return ([g for g, run in zip(grids, runs, strict=True) if run == i] for i in np.unique(runs))


def _summed(terms: np.ndarray, slopes: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the sum over nodes of `terms` times each derivative of A + D·x0, a row for each."""
    if slopes.shape[2] == 1:
        sums = (slopes[:, :, 0] @ terms.T).real
    else:
        sums = np.einsum("spnk,nk->spn", slopes, terms).real
    return np.einsum("spn,ns->pn", sums, starts)
