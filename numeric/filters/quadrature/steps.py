"""The density of the steps between nodes: the normal mixture, and better ones to check it by."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.jumps.exponent import exponent_of
from expansions.models.vector import VectorDiffusion
from numeric.filters.quadrature.kernel import step_kernel
from numeric.processes.independence import own_model
from numeric.processes.process import Component, Process, process_of
from numeric.transitions.affine import AffineTransition


class MixtureStep:
    """The `step_kernel` of a process, with a term for each count of jumps up to `most`.

    Where the `first` state is a square-root process of its own, its exact law takes the place of
    the normal one, which is poor near the floor.
    """

    def __init__(self, process: Process, first: int, most: int) -> None:
        self._process, self._first, self._most = process, first, most
        self.own = _square_root_part(process, first)

    def with_more_jumps(self) -> "MixtureStep":
        """Return the mixture with two more terms, if it has any for jumps."""
        return MixtureStep(self._process, self._first, self._most + 2 * bool(self._most))

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        """Return a column for each of `steps`: its log density and then, if asked, the gradient."""
        found = self._evaluated("scores" if with_gradient else "value", steps, theta)
        if self.own:
            exact = self._exact(steps, theta, with_gradient)
            found[[0, *(1 + i for i in self.own.parameters)][: len(exact)]] += exact
        return found

    def laws(self, steps: Steps, theta: Sequence) -> np.ndarray:
        """Return the density and the two tails of each state, given the states before it.

        The axes are the states, of which the first is that on the grid; those three; and the steps.
        """
        laws = self._evaluated("terms", steps, theta).reshape(-1, 3, steps.size)
        if self.own:
            laws[0, 0] = np.exp(self._exact(steps, theta, False)[0])
        return laws

    def _exact(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        assert self.own is not None
        own = steps._replace(x=steps.x[:, self.own.states], x0=steps.x0[:, self.own.states])
        values = [theta[i] for i in self.own.parameters]
        return AffineTransition(self.own.process).rows(own, values, with_gradient)

    def _evaluated(self, what: str, steps: Steps, theta: Sequence) -> np.ndarray:
        lengths, jumps = steps.t - steps.t0, self._process.jumps

        def rows(counts: range, which: Any, length: Any) -> np.ndarray:
            kernel = step_kernel(self._process, self._first, tuple(counts), bool(self.own))
            return kernel.rows(what, steps.take(which), [*theta, length])

        if jumps and jumps.times:
            counts = exponent_of(self._process.model).dates_in(steps)[1]
            groups = {n: np.flatnonzero(counts == n) for n in np.unique(counts).tolist()}
            parts = [rows(range(n, n + 1), these, lengths[these]) for n, these in groups.items()]
            return np.hstack(parts)[:, np.argsort(np.concatenate([*groups.values()]))]
        is_even = np.ptp(lengths) < 1e-9 * lengths[0]  # Times far from zero round their steps.
        return rows(range(self._most + 1), slice(None), lengths[0] if is_even else lengths)


@lru_cache(maxsize=128)
def _square_root_part(process: Process, i: int) -> Component | None:
    """Return state `i` as a process of its own, if it is one with a noncentral χ² law."""
    own, names = process, process.model.parameters
    if isinstance(process.model, VectorDiffusion):
        if not (found := own_model(process.model, i)):
            return None
        own, names = process_of(found[0]), found[1]
    if not (own.affine_law and own.affine_law.dimension is not None):
        return None
    return Component(own, [i], list(map(process.model.parameters.index, names)))
