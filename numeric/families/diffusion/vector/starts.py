"""Starting values for any typed vector model, from the Euler step.

The noise is fitted to the moves with no drift, then the drift by generalised least squares, and
then both by the Euler likelihood.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t, x
from numeric.estimation.objective import Starts
from numeric.estimation.search import local_search
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.regression import Regression, Target
from numeric.families.diffusion.vector.reparametrisation import VectorLikelihood
from numeric.transitions.vector.euler import VectorEulerTransition
from numeric.transitions.vector.gaussian import applied, whitening

#: The steps that the regression and the Euler fit see, and those on which values are only tried.
_MAX_STEPS, _TRIAL_STEPS = 20_000, 400
_SWEEPS, _RANDOM_TRIALS = 2, 64


class VectorStarts(Starts):
    """Points from which to search the likelihood of `steps`."""

    def __init__(self, model: VectorDiffusion, steps: Steps, space: ParameterSpace) -> None:
        self._model, self._space, self._steps = model, space, steps.thinned(_MAX_STEPS)
        self._euler = VectorLikelihood(VectorEulerTransition(model), self._steps)
        given = model.coefficients
        self._noisy = space.free & [symbol in given.noise_symbols for symbol in model.symbols]
        self._factors = np.array(given.is_noise_factor, bool)
        self._drift = _regression(model, tuple(np.flatnonzero(space.free & ~self._noisy).tolist()))
        self._sizes = _plausible_sizes(self._steps)
        self._rough = self._with_drift(self._fit_noise(0.0))
        polished = self._polished(self._rough)
        self.best = self._rough if polished is None else polished
        shapes = (self._noisy & ~self._factors).sum()
        plain = self._drift.exact or (given.line is not None and not model.varies_in_time)
        self.one_basin = plain and shapes <= model.dimension * (model.dimension - 1) / 2

    def alternative_starts(self) -> Iterator[np.ndarray]:
        """The maxima of the Euler likelihood from other values. Most lead back to the best."""
        others = [self._with_drift(self._fit_noise(0.5))]
        if self._drift.nonlinear:
            mirrored = self.best.copy()
            mirrored[self._drift.nonlinear] *= -1
            others.append(
                self._space.clip(self._drift.project(mirrored, self._target(mirrored))[0])
            )
        yield from (peak for peak in map(self._polished, others) if peak is not None)

    def fallback_starts(self) -> Iterator[np.ndarray]:
        """Starts that fit worse, but that nearly every model allows: a slow pull to the mean."""
        steps = self._steps
        pull = (steps.x.mean(axis=0) - steps.x0) * 4 / (steps.t[-1] - steps.t0[0])
        yield self._with_drift(self._rough, pull)

    def _fit_noise(self, neutral: float) -> np.ndarray:
        """Try each parameter of the noise at many sizes, from factors of 1 and `neutral` shapes."""
        space, steps = self._space, self._steps.thinned(_TRIAL_STEPS)
        length = (steps.t - steps.t0)[:, None]
        moves, times = (steps.x - steps.x0) / np.sqrt(length), (steps.t0 + steps.t) / 2

        def height(theta: np.ndarray) -> float:
            inverse = whitening(self._model.coefficients(theta, steps.x0, times)[1])
            with np.errstate(all="ignore"):
                logs = np.log(inverse.diagonal(0, 1, 2)) - applied(inverse, moves) ** 2 / 2
                return float(np.nan_to_num(logs.sum(), nan=-np.inf, posinf=-np.inf, neginf=-np.inf))

        def allowed(values: np.ndarray) -> np.ndarray:
            return space.clip(np.where(space.free, values, space.fixed))

        random = np.random.default_rng(0)
        draws = np.exp(2 * random.normal(size=(_RANDOM_TRIALS, len(space.free))) - 1)
        shapes = np.where(self._noisy, neutral, 0.5)
        first = [np.where(self._factors, 1.0, shapes), np.where(self._factors, 1.0, 0.1), *draws]
        theta = next((p for p in map(allowed, first) if height(p) > -np.inf), allowed(first[0]))
        grid = list(10 ** np.arange(2, -7, -0.5))
        order = sorted(np.flatnonzero(self._noisy), key=lambda i: not self._factors[i])
        for i in order * _SWEEPS:
            sizes = grid if self._factors[i] else [*grid, *self._sizes]
            tried = [allowed(np.where(np.arange(len(theta)) == i, size, theta)) for size in sizes]
            theta = max([theta, *tried], key=height)
        return theta

    def _with_drift(self, theta: np.ndarray, drift: np.ndarray | None = None) -> np.ndarray:
        regression, target = self._drift, self._target(theta, drift)
        found = [regression.solve(theta, target, self._sizes)]
        if not regression.exact:
            found.insert(0, regression.polish(self._centred(theta), target))
        misfits = [np.sum(regression.project(point, target)[1] ** 2) for point in found]
        return self._space.clip(found[np.argmin(np.nan_to_num(misfits, nan=np.inf))])

    def _centred(self, theta: np.ndarray) -> np.ndarray:
        """Each level b of a term b - x at the mean of x. From elsewhere it can run to infinity."""
        given, theta = self._model.coefficients, theta.copy()
        for gap in sorted(given.drift.atoms(sp.Add), key=sp.default_sort_key):
            for i in self._drift.nonlinear:
                slope = gap.diff(given.symbols[i])
                if slope in (1, -1) and gap.has(*given.states):
                    values = compiled((gap / slope,), (*given.states, t), given.symbols)
                    theta[i] -= values(theta, *self._steps.x0.T, self._steps.t0).mean()
        return theta

    def _target(self, theta: np.ndarray, drift: np.ndarray | None = None) -> Target:
        """The whitened `drift`, by default that of the moves, with a row for each state."""
        steps, size = self._steps, self._model.dimension
        length = (steps.t - steps.t0)[:, None]
        times = steps.t0 + INSIDE * length[:, 0]
        covariance = self._model.coefficients(theta, steps.x0, times)[1]
        weights = whitening(covariance / length[:, :, None])
        values = applied(weights, (steps.x - steps.x0) / length if drift is None else drift)
        points = np.hstack([steps.x0.repeat(size, axis=0), weights.reshape(-1, size)])
        return Target(points, times.repeat(size), values.ravel())

    def _polished(self, theta: np.ndarray) -> np.ndarray | None:
        """The maximum of the Euler likelihood that `theta` leads to, if it leads to one."""
        peak = local_search(self._euler, self._space, theta)
        if not (peak and peak.converged):
            return None
        even = np.array(self._model.coefficients.is_even, bool) & self._space.free
        return self._space.clip(np.where(even, abs(peak.point), peak.point))


class _StackedRegression(Regression):
    """A regression whose points have a column for each of several `variables`."""

    def __init__(
        self, formula: sp.Expr, symbols: tuple, free: tuple[int, ...], variables: tuple
    ) -> None:
        own = {symbol: sp.Dummy() for symbol in (*symbols, *variables) if symbol == x}
        names = tuple(own.get(symbol, symbol) for symbol in (*symbols, *variables))
        super().__init__(formula.xreplace(own), names, free)
        parts = self._parts

        def at_points(theta: np.ndarray, points: np.ndarray, times: np.ndarray) -> np.ndarray:
            return parts(np.broadcast_arrays(*theta, *points.T), times, times)

        self._parts: Any = at_points


@lru_cache(maxsize=128)
def _regression(model: VectorDiffusion, free: tuple[int, ...]) -> Regression:
    """All the drifts as one formula, with a weight on each."""
    weights = sp.symbols(f"w:{model.dimension}", cls=sp.Dummy)
    formula = sp.Add(*map(sp.Mul, weights, model.coefficients.drift))
    return _StackedRegression(formula, model.symbols, free, (*model.coefficients.states, *weights))


def _plausible_sizes(steps: Steps) -> list[float]:
    """What a parameter may be: a plain number, a rate, a time, or a state's level."""
    span, levels = steps.t[-1] - steps.t0[0], abs(steps.x).mean(axis=0)
    signed = [0.1, 0.5, 0.9, 1.5, 3, 1 / span, 5 / span, span**-2, *levels, *1 / levels]
    times = steps.t0[0] + span * np.array([0.25, 0.5, 0.75])
    return [*signed, *np.negative(signed), *times, *np.log(levels)]
