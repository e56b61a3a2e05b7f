"""The transform of an affine process's step, from its Riccati equations.

Where ψ(x, t, w) = F(t, w) + x·G(t, w), the transform is E exp(w·(X - x0)) = exp(A + D·x0). Going
back from the end of the step, A' = F(t, w + D) and D' = G(t, w + D), from A = D = 0. A set jump
adds log M(w + D) to A (Duffie, Pan and Singleton, 2000).
"""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.formulas.algebra import tidy
from expansions.formulas.pieces import switches
from expansions.jumps.exponent import Exponent, exponent_of
from expansions.symbols import t
from numeric.processes.process import Process

#: A solution that still has no value with so many substeps has none.
_PATIENCE = 8


@cache
def is_affine(process: Process) -> bool:
    """Return whether ψ is linear in the states, which needs jump sizes that are free of them."""
    exponent, states = exponent_of(process.model), process.states
    if any(switch.has(*states) for switch in switches(*exponent.formulas)):
        return False
    return not any(
        (sp.Tuple(*(tidy(formula.diff(s)) for s in states)) if i <= exponent.rate else formula).has(
            *states
        )
        for i, formula in enumerate(exponent.formulas)
    )


class Riccati:
    """Solves the equations for many steps and many w at once, with their gradients."""

    def __init__(self, process: Process) -> None:
        self._process, self._exponent = process, exponent_of(process.model)
        own, origin = self._exponent, dict.fromkeys(process.states, sp.S.Zero)
        linear, laws = own.formulas[: own.rate + 1], own.formulas[own.rate + 1 :]
        # F and each G are ψ itself, with these in place of its coefficients.
        lines = [[tidy(formula).xreplace(origin) for formula in linear]]
        lines += [[tidy(formula.diff(state)) for formula in linear] for state in process.states]
        formulas = tuple(formula for line in lines for formula in [*line, *laws])
        self._coefficients = compiled(formulas, (t,), process.symbols)
        self._varies = own.varies

    def solve(
        self,
        theta: np.ndarray,
        times: np.ndarray,
        w: np.ndarray,
        sizes: np.ndarray,
        tolerance: float,
        most: int,
        with_gradient: bool = False,
    ) -> np.ndarray:
        """Return A and each D, with the shape (1 + states, 1 + derivatives, entries).

        An entry is a column of `times`, the start and the end, with a row of `w`. Its substeps are
        doubled until that changes A + D·x by less than the share `tolerance`, for states of these
        `sizes`. It is NaN if `most` do not do, or if the transform does not exist there.
        """
        size = 1 + len(theta) * with_gradient
        state = np.zeros((1 + w.shape[1], size, len(w)), w.dtype)
        is_new = np.r_[True, np.diff(times).any(axis=0)]  # A step's entries come together.
        for piece in self._pieces(theta, *times[:, is_new]):
            start, end, is_jump = (part[is_new.cumsum() - 1] for part in piece)
            if is_jump.any():
                at = end[is_jump] - INSIDE * np.diff(times, axis=0)[0, is_jump]
                state[:1, :, is_jump] += self._slopes(theta, at, w[is_jump], state[..., is_jump], 1)
            todo, count = np.flatnonzero((end > start) & np.isfinite(state[0, 0])), 1
            march = partial(self._march, theta, np.array([start, end]), w)
            rough = march(state[:, :1], todo, count)
            while len(todo) and count < most:
                fine = march(state[:, :1], todo, 2 * count)
                change, size = (np.r_[1, sizes] @ abs(f[:, 0]) for f in (fine - rough, fine))
                done = change < tolerance * (1 + size)
                if with_gradient:  # The rough solution is right enough for the derivatives.
                    state[..., todo[done]] = march(state, todo[done], count)
                # Once errors are small, they fall sixteenfold with each doubling.
                state[:, :1, todo[done]] = (fine + (fine - rough) / 15)[..., done]
                lost = ~np.isfinite(size) & (count >= _PATIENCE)
                state[..., todo[lost]] = np.nan
                todo, rough, count = todo[~(done | lost)], fine[..., ~(done | lost)], 2 * count
            state[..., todo] = np.nan
        return state

    def _pieces(
        self, theta: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Cut the spans at breaks and set jumps, and list the pieces from the last.

        Each is its start, its end, and whether a jump comes at that end. A span that has run out of
        pieces gets empty ones.
        """
        own = self._exponent
        first, counts = own.dates_in(Steps(ends, ends, starts, starts))
        jumping = np.arange(len(ends)).repeat(counts)
        dates = own.jumps.instants[first[jumping] + _ranks(jumping)]
        breaking, breaks = self._process.breaks.inside(theta, starts, ends)
        owners = np.r_[np.arange(len(ends)), jumping, breaking]
        cuts = np.r_[ends, np.minimum(dates, ends[jumping]), breaks]
        is_jump = np.r_[0 * ends, 1 + 0 * dates, 0 * breaks] > 0
        order = np.lexsort((-cuts, owners))
        ranks = _ranks(owners[order])
        edges, jumps = (
            np.tile(starts, (ranks.max() + 2, 1)),
            np.zeros((ranks.max() + 1, len(ends)), bool),
        )
        edges[ranks, owners[order]], jumps[ranks, owners[order]] = cuts[order], is_jump[order]
        return list(zip(edges[1:], edges[:-1], jumps, strict=True))

    def _march(
        self,
        theta: np.ndarray,
        times: np.ndarray,
        w: np.ndarray,
        state: np.ndarray,
        entries: np.ndarray,
        count: int,
    ) -> np.ndarray:
        """Take `count` Runge-Kutta substeps on these `entries`, back from the end of a piece.

        At a high frequency a square-root state's D changes fast at first, and then like 1/time. The
        substeps therefore grow geometrically, by as much in all as that first change is large.
        """
        (start, end), w, state = times[:, entries], w[entries], state[..., entries]
        if not len(w):
            return state
        length = end - start
        first = self._slopes(theta, end - INSIDE * length, w, state)
        stiffness = abs(first[1:, 0]).max(axis=0) * length / (abs(w).max(axis=1) + 1e-300)
        growth = np.log1p(np.fmin(stiffness, 1e9)) + 1e-9

        def slopes(share: float, at: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
            back = (np.expm1(growth * share) / np.expm1(growth)).clip(1e-10, 1 - 1e-10)
            found = self._slopes(theta, end - back * length, w, at) if known is None else known
            return found * (length * growth * np.exp(growth * share) / np.expm1(growth) / count)

        for i in range(count):
            a = slopes(i / count, state, None if i or self._varies else first)
            b = slopes((i + 0.5) / count, state + a / 2)
            c = slopes((i + 0.5) / count, state + b / 2)
            state = state + (a + 2 * (b + c) + slopes((i + 1) / count, state + c)) / 6
        return state

    def _slopes(
        self, theta: np.ndarray, times: np.ndarray, w: np.ndarray, state: np.ndarray, jump: int = 0
    ) -> np.ndarray:
        """Return F and each G at w + D with their derivatives, or only log M for a `jump`."""
        with_gradient, size = state.shape[1] > 1, len(state) - 1
        times = times[:1] if not self._varies or (times == times[0]).all() else times
        values, slopes = (
            self._coefficients.with_sparse_gradient(theta, times)
            if with_gradient
            else (self._coefficients(theta, times), [])
        )
        count = len(self._exponent.formulas)
        values = values.reshape(1 + size, count, -1)[: 1 if jump else None].swapaxes(0, 1)
        function = _function(self._exponent, bool(jump), with_gradient)
        value, poles, *parts = function(values, w.T + state[1:, 0])
        found = np.zeros((values.shape[1], *state.shape[1:]), state.dtype)
        found[:, 0] = value
        for pole in poles:
            found[:, 0] = np.where(pole.real < 1, found[:, 0], np.nan)
        parts = [np.broadcast_to(part, found[:, 0].shape) for part in parts]
        for k in range(size * with_gradient):
            found[:, 1:] += parts[k][:, None] * state[1 + k, 1:]
        for row, parameter, slope in slopes:
            if (line := row // count) < len(found):
                found[line, 1 + parameter] += parts[size + row % count][line] * slope
        return found


riccati_of = lru_cache(maxsize=64)(Riccati)


@cache
def _function(exponent: Exponent, jump: bool, with_gradient: bool) -> Any:
    """Return the function for ψ or log M, its poles, and then its slope in each w and letter."""
    value = exponent.log_size if jump else exponent.written_out(exponent.psi)
    variables = [*exponent.w, *exponent.letters] * with_gradient
    slopes = (sp.diff(value, variable) if variable else sp.S.Zero for variable in variables)
    return exponent.function(value, sp.Tuple(*exponent.poles), *slopes)


def _ranks(owners: np.ndarray) -> np.ndarray:
    """Return each entry's position among those with the same owner. The owners are sorted."""
    return np.arange(len(owners)) - owners.searchsorted(owners)
