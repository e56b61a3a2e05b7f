"""The log density of a jump diffusion to an order, with its gradient.

The paths with no jump have Choi's series, times the chance that none comes. The other paths have
the frozen Poisson mixture with its corrections, and the log of the sum is expanded in their weight.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE, breaks_of
from expansions.density.composed import series_rows
from expansions.density.vector_series import vector_kernel
from expansions.jumps.exponent import exponent_of
from expansions.jumps.frozen import FrozenSteps, require_invertible
from expansions.jumps.limits import impossible_steps
from expansions.jumps.recursion import corrections
from expansions.jumps.rings import ModelRing
from expansions.jumps.terms import Terms
from expansions.models.catalogue import without_jumps
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from expansions.symbols import side, t

#: So many steps times products of coefficients are worked on at once.
_BLOCK_VALUES = 2**18


class JumpSeries:
    """The series of a model with jumps to an `order`, or its frozen step if that is None."""

    def __init__(self, model: Diffusion | VectorDiffusion, order: int | None) -> None:
        self.exponent, self.order, self._model = exponent_of(model), order, model
        self._weight, self._plain = 2 * (order or 0), without_jumps(model)
        self._shared = [model.parameters.index(name) for name in self._plain.parameters]
        self._ring = cache(lambda dates: ModelRing(self.exponent, self._weight, dates))
        self._terms = cache(self._find_terms)
        require_invertible(self.exponent)
        self._terms(int(bool(self.exponent.jumps.times)))

    def rows(self, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        """Return, by step, the "value", the "scores" (value first) or the "terms".

        The terms add up to the value: a row of the frozen step, one of zeros, and one for each
        order. Besides, "sizes" gives a measure of each of the last two half orders.
        """
        count = {"value": 1, "scores": 1 + len(theta), "terms": 2 + self._weight // 2, "sizes": 2}
        found = np.full((count[what], steps.size), np.nan)
        with np.errstate(all="ignore"):
            for rows, frozen, scalars in self._blocks(steps, theta):
                found[:, rows] = self._rows(what, frozen, scalars)
        if self.order is not None:
            found[:, breaks_of(self._model).inside(theta, steps.t0, steps.t)[0]] = np.nan
        return found

    def tails(self, steps: Steps, theta: Sequence, sides: np.ndarray) -> np.ndarray:
        """Return the log of each state's own mass above (1) or below (-1) the end of each step."""
        found = np.full(steps.x.shape, np.nan)
        with np.errstate(all="ignore"):
            for rows, frozen, scalars in self._blocks(steps, theta):
                terms = self._terms(frozen.dates)[0]
                for i, own in enumerate(sides[rows].T):
                    scale, masses = frozen.densities(terms.monomials[: terms.needed], (i, own))
                    added = terms.values(scalars, masses)
                    logs = _log_series(added[1:] / added[0]).sum(axis=0)
                    found[rows, i] = scale + np.log(added[0]) + logs
        return found

    def expected_jumps(self, steps: Steps, theta: Sequence) -> np.ndarray:
        """Return the mean of the sum of each step's jumps, given its ends, under the frozen law."""
        found = np.full(steps.x.shape, np.nan)
        with np.errstate(all="ignore"):
            for rows, frozen, scalars in self._blocks(steps, theta):
                ring = self._ring(frozen.dates)
                whole = ring.size**frozen.dates
                for i in range(ring.dimension):
                    # Tilting the sizes alone by exp(η J) and differentiating in η gives their sum.
                    jumps = ring.psi - ring.convert(self.exponent.diffusion)
                    slope = ring.slope(whole, i) + ring.step * ring.slope(jumps, i) * whole
                    both = Terms(ring, ring.psi, [whole]), Terms(ring, ring.psi, [slope or whole])
                    (a, density), (b, total) = (_evaluated(one, frozen, scalars) for one in both)
                    found[rows, i] = np.exp(b - a) * total[0] / density[0] * (slope != 0)
        return found

    def _find_terms(self, dates: int) -> tuple[Terms, Terms | None]:
        """Return the corrections, and those of the diffusion if Choi's series replaces them."""
        ring = self._ring(dates)
        whole = Terms(ring, ring.psi, corrections(ring, ring.psi, self._weight))
        if dates or self.order is None:
            return whole, None
        psi = ring.convert(self.exponent.diffusion)
        return whole, Terms(ring, psi, corrections(ring, psi, self._weight))

    @cached_property
    def _jets(self) -> Any:
        variables = (*self.exponent.states, t, side)
        return compiled(tuple(self._ring(0).jets.values()), variables, self._model.symbols)

    def _start(self, steps: Steps) -> tuple[np.ndarray, ...]:
        """Return where the coefficients are frozen: at the start, on the step's side of a break."""
        return *steps.x0.T, steps.t0, steps.t0 + INSIDE * (steps.t - steps.t0)

    def _blocks(
        self, steps: Steps, theta: Sequence
    ) -> Iterator[tuple[np.ndarray, FrozenSteps, np.ndarray]]:
        """Yield blocks of steps with equally many set jumps, and the ring's scalars on them."""
        own, (first, counts) = self.exponent, self.exponent.dates_in(steps)
        possible = ~impossible_steps(self._model, steps, theta)
        for dates in np.unique(counts[possible]).tolist():
            these = np.flatnonzero(possible & (counts == dates))
            size = min(max(_BLOCK_VALUES // self._terms(dates)[0].size, 32), 4096)
            for rows in np.array_split(these, -(-len(these) // size)):
                block = steps.take(rows)
                start, length = self._start(block), block.t - block.t0
                waits = own.jumps.instants[first[rows] + np.arange(dates)[:, None]] - block.t0
                scalars = np.vstack([length, np.minimum(waits, length), self._jets(theta, *start)])
                frozen = FrozenSteps(own, theta, block, own.coefficients(theta, *start), dates)
                yield rows, frozen, scalars

    def _choi(self, what: str, frozen: FrozenSteps) -> np.ndarray:
        """Return the rows of the diffusion's own series, in its own parameters."""
        assert self.order is not None
        steps, theta = frozen.steps, [frozen.theta[i] for i in self._shared]
        if isinstance(self._plain, VectorDiffusion):
            return vector_kernel(self._plain, self.order).rows(what, steps, theta)
        flat = steps._replace(x=steps.x[:, 0], x0=steps.x0[:, 0])
        return series_rows(self._plain, self.order, what, flat, theta)

    def _rows(self, what: str, frozen: FrozenSteps, scalars: np.ndarray) -> np.ndarray:
        """Return `rows` on one block. Densities are in units of exp(scale)."""
        whole, plain = self._terms(frozen.dates)
        kept = None if what == "scores" else whole.needed
        scale, densities = frozen.densities(whole.monomials[:kept])
        added = whole.values(scalars, densities)
        choi, log_no_jump = np.full((1, len(scale)), -np.inf), -scale
        if plain:
            # The paths with no jump are taken out of the corrections, and Choi's series put in.
            log_no_jump = -scale - frozen.values[self.exponent.rate] * scalars[0]
            own_scale, own = frozen.without_jumps(plain.monomials)
            own *= np.exp(own_scale + log_no_jump)
            removed = plain.values(scalars, own)
            added = added - removed
            added[:, ~(added[0] > 1e-13 * removed[0])] *= 0  # All that is left is rounding error.
            choi = self._choi("terms" if what == "sizes" else what, frozen)
        if what in ("terms", "sizes"):
            return self._by_order(what, scale, added, log_no_jump + choi[0], choi[1:])
        base = np.logaddexp(np.log(added[0]), log_no_jump + choi[0])
        ratios = _ratios(added, base)
        value = scale + base + _log_series(ratios).sum(axis=0)
        if what == "value":
            return value[None]
        # The chain rule runs back from the value, through each row of `added`, to the jets.
        by_ratio = _inverse_series(ratios).cumsum(axis=0)[::-1][1:]
        by_base = 1 - (by_ratio * ratios).sum(axis=0)
        by_added = np.vstack([by_base, by_ratio]) * np.exp(np.minimum(-base, 600))
        by_scalar = whole.slopes(scalars, densities, by_added)
        gradient = np.zeros((len(frozen.theta), len(value)))
        if plain:
            by_choi = by_base * np.exp(log_no_jump + choi[0] - base)
            by_scalar -= plain.slopes(scalars, own, by_added)
            if (rate := self._rate_position) is not None:
                by_scalar[rate] += scalars[0] * ((by_added * removed).sum(axis=0) - by_choi)
            gradient[self._shared] = by_choi * choi[1:]
        jets = self._jets.with_gradient(frozen.theta, *self._start(frozen.steps))[1]
        return np.vstack([value, gradient + np.einsum("gn,gpn->pn", by_scalar[-len(jets) :], jets)])

    @cached_property
    def _rate_position(self) -> int | None:
        ring, letter = self._ring(0), self.exponent.letters[self.exponent.rate]
        return None if letter == 0 else ring.keys.index((letter, (0,) * (2 * ring.dimension + 1)))

    def _by_order(
        self,
        what: str,
        scale: np.ndarray,
        added: np.ndarray,
        gaussian: np.ndarray,
        choi: np.ndarray,
    ) -> np.ndarray:
        """Return the "terms" or the "sizes", given the leading term of Choi's and the others."""
        orders = self._weight // 2 + 1
        choi = choi if len(choi) else np.zeros((orders, len(scale)))
        bases = np.logaddexp(np.log(added[0]), gaussian + choi.cumsum(axis=0))
        logs = [_log_series(_ratios(added, base)) for base in bases]
        if what == "sizes":
            # Choi's terms lie a whole order apart, so the one before the last counts for less.
            own = abs(choi[-2:]) * np.exp(gaussian + choi.sum(axis=0) - bases[-1])
            return abs(logs[-1][-2:]) + own * [[0.01], [1]]
        values = [scale + bases[k] + logs[k][: 2 * k].sum(axis=0) for k in range(orders)]
        return np.vstack([values[0], 0 * scale, np.diff(values, axis=0)])


jump_series = lru_cache(maxsize=64)(JumpSeries)


def _evaluated(terms: Terms, frozen: FrozenSteps, scalars: np.ndarray) -> tuple[np.ndarray, ...]:
    scale, densities = frozen.densities(terms.monomials[: terms.needed])
    return scale, terms.values(scalars, densities)


def _ratios(added: np.ndarray, log_base: np.ndarray) -> np.ndarray:
    """Return each correction as a share of the density that it corrects."""
    return added[1:] * np.where(added[0] > 0, np.exp(-log_base), 0)


def _inverse_series(ratios: np.ndarray) -> np.ndarray:
    """Return the terms of 1 / (1 + r_1 + r_2 + ...) by weight, from weight 0."""
    found = np.ones((len(ratios) + 1, ratios.shape[1]))
    for n in range(1, len(found)):
        found[n] = -(ratios[:n] * found[n - 1 :: -1]).sum(axis=0)
    return found


def _log_series(ratios: np.ndarray) -> np.ndarray:
    """Return the terms of log(1 + r_1 + r_2 + ...) by weight, from weight 1."""
    found, weights = np.empty_like(ratios), np.arange(1, len(ratios) + 1)[:, None]
    for n in range(len(ratios)):
        earlier = weights[:n] * found[:n] * ratios[:n][::-1]
        found[n] = ratios[n] - earlier.sum(axis=0) / (n + 1)
    return found
