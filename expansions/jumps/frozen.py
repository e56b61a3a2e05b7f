"""The law of a step whose coefficients are frozen, and the densities of its monomials."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps import fourier
from expansions.jumps.exponent import Exponent
from expansions.jumps.mixture import NormalJumps

#: A density by Fourier's sum counts as unknown if its error may exceed this share of it.
_DOUBTFUL = 1e-4


def require_invertible(exponent: Exponent) -> None:
    """Refuse a model whose frozen step has neither a normal mixture nor a small Fourier grid."""
    if exponent.poles and len(exponent.w) > fourier.MAX_DIMENSION:
        raise ModelError(
            f"Exponential jumps have a density in at most {fourier.MAX_DIMENSION} linked states, "
            "since it is a Fourier sum over all of them. Use normal sizes."
        )


@dataclass(frozen=True)
class FrozenSteps:
    """`steps` under the coefficients `values`, with a row for each of the exponent's formulas.

    Set jumps are no part of this law: the monomials bring them in. There are `dates` in each step.
    """

    exponent: Exponent
    theta: Any
    steps: Steps
    values: np.ndarray
    dates: int = 0

    def densities(
        self, monomials: np.ndarray, tail: tuple[int, np.ndarray] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a log scale by step, and the density of each monomial over its exponential.

        A `tail` is a state and a side for each step. The result is then the mass of that state
        alone above (1) or below (-1) its move.
        """
        if self.exponent.poles:
            return self._by_fourier(monomials, tail)
        size = len(self.exponent.w)
        powers, jumps = monomials[:, :size], monomials[:, size:].sum(axis=1)
        if tail is None:
            return self._mixture(np.arange(size)).densities(powers, jumps)
        axis, side = tail
        scale, found = self._mixture(np.array([axis])).densities(powers[:, [axis]], jumps, side)
        return scale, found * (powers.sum(axis=1) == powers[:, axis])[:, None]

    def without_jumps(self, monomials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `densities` for the diffusion alone, whose monomials hold no atom."""
        size = len(self.exponent.w)
        law = self._mixture(np.arange(size))._replace(frequency=np.zeros(self.steps.size))
        return law.densities(monomials[:, :size], np.zeros(len(monomials), int))

    def _mixture(self, kept: np.ndarray) -> NormalJumps:
        own, values, steps = self.exponent, self.values, self.steps
        length = steps.t - steps.t0
        return NormalJumps(
            (steps.x - steps.x0).T[kept] - values[own.drift[kept]] * length,
            values[own.covariance[np.ix_(kept, kept)]] * length,
            values[own.rate] * length,
            values[own.mean[kept]],
            values[own.variance[kept]],
        )

    def _by_fourier(
        self, monomials: np.ndarray, tail: tuple[int, np.ndarray] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        own, steps, size = self.exponent, self.steps, len(self.exponent.w)
        moves, axis = steps.x - steps.x0, None if tail is None else tail[0]
        # A power of w or of an atom reaches further, in frequency and along the move.
        depth = 19 + min(monomials.sum(axis=1).max(), 16)
        cumulant = partial(own.cumulant, self.values, steps, dates=self.dates)
        lines = fourier.lines(
            cumulant, moves, own.second_moments(self.theta, steps), axis, 4, depth
        )
        scale, found = np.full(steps.size, np.nan), np.zeros((len(monomials), steps.size))
        kinds, kind_of = np.unique(monomials[:, size:], axis=0, return_inverse=True)
        parts = own.function(own.psi, *(atom.symbol for atom in own.atoms))
        for whole in lines.grids(1 if tail is None else 2):
            powers = (whole.w[:, None] ** monomials[:, :size]).prod(axis=2)
            for grid in whole.blocks():
                rows = grid.rows
                psi, *atoms = parts(_distinct(self.values[:, rows, None]), grid.w.T)
                logs = psi * (steps.t - steps.t0)[rows, None] - moves[rows] @ grid.w.T
                scale[rows] = logs.real.max(axis=1)
                terms = np.exp(logs - scale[rows, None])
                error = abs(terms) @ grid.doubts
                terms *= grid.weights if tail is None else grid.tail_weights(tail[1][rows])
                for i, term in enumerate(_products(terms, atoms, kinds)):
                    these = np.flatnonzero(kind_of.ravel() == i)
                    found[np.ix_(these, rows)] = (term @ powers[:, these]).real.T
                if tail is None and not self.dates:  # The first monomial is then 1.
                    scale[rows[~(error < _DOUBTFUL * found[0, rows])]] = np.nan
        return scale, found


def _distinct(values: np.ndarray) -> list[np.ndarray]:
    """Return each coefficient by step, or only once if all steps share it, which saves work."""
    return [row[:1] if (row == row[0]).all() else row for row in values]


def _products(terms: np.ndarray, atoms: list[np.ndarray], kinds: np.ndarray) -> Any:
    """Yield `terms` times the atoms to the powers in each row of `kinds`, which are sorted."""
    known = {(0,) * len(atoms): terms}

    def product(powers: tuple[int, ...]) -> np.ndarray:
        if powers not in known:
            i = int(np.flatnonzero(powers)[-1])
            known[powers] = atoms[i] * product(tuple(p - (k == i) for k, p in enumerate(powers)))
        return known[powers]

    return (product(tuple(powers)) for powers in kinds.tolist())
