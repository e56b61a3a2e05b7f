"""Starting values for any typed model, from regressions on the Euler step."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.symbols import t, x
from numeric.estimation.objective import Starts
from numeric.estimation.optimiser import OptimiserResult
from numeric.estimation.search import local_search
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.regression import Regression, Target, regression_of
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.transitions.base import steps_of
from numeric.transitions.euler import EulerTransition
from numeric.transitions.likelihood import Likelihood

_MAX_STEPS = 20_000


class DiffusionStarts(Starts):
    """Points from which to search `likelihood`."""

    def __init__(self, problem: Problem, likelihood: Likelihood) -> None:
        model, series, given = problem.model, problem.series, problem.space.fixed
        self._likelihood = likelihood
        self._problem, self._blank = problem, np.where(np.isnan(given), 0.5, given)
        stride = -(-problem.steps.size // _MAX_STEPS)
        self._fine = self._coarse = problem.steps.thinned(_MAX_STEPS)
        # Long steps keep what a long series says about its drift, while they stay persistent.
        thinned = steps_of(series.values[::stride], series.times[::stride])
        if stride > 1 and np.var(thinned.x - thinned.x0) < 0.2 * np.var(thinned.x):
            self._coarse = thinned
        self._drift, self._noise, self._power = _regressions(problem)
        self._noisy = np.isin(np.arange(len(given)), self._noise.linear + self._noise.nonlinear)
        self._sigma = compiled((model.coefficients.diffusion,), (x, t), model.symbols)
        self._sizes = _plausible_sizes(self._fine)
        self.one_basin = has_one_basin(problem)
        self.best = self._complete(self._fit_noise())

    def alternative_starts(self) -> Iterator[np.ndarray]:
        """Starts that may lie in other basins."""
        mirrored = self.best.copy()
        mirrored[self._drift.nonlinear] *= -1
        yield self._clip(self._drift.project(mirrored, self._moves(self.best))[0])
        if self._noise.nonlinear:
            yield self._complete(self._fit_noise(shares=(0.1, 0)))

    def restarts_for_inactive_parameters(self, peak: OptimiserResult) -> Iterator[np.ndarray]:
        """Values at which a parameter that does nothing at `peak`, such as a floor, would help."""
        for i in np.flatnonzero(self._problem.space.free & (peak.information.diagonal() == 0)):
            noise = self._sigma(peak.point, self._fine.x0, _middle(self._fine)).mean()
            sizes = np.outer([noise, self._fine.x.mean()], 2 ** np.arange(-8, 3, 0.25)).ravel()
            tried = self._clip(
                np.where(np.arange(len(peak.point)) == i, sizes[:, None], peak.point)
            )
            heights = np.nan_to_num([self._likelihood.value(theta) for theta in tried], nan=-np.inf)
            if heights.max() > peak.value + 1e-3:
                yield tried[heights.argmax()]

    def fallback_starts(self) -> Iterator[np.ndarray]:
        """Starts that fit worse, but that nearly every model allows."""
        yield self._gentle(self.best)
        yield self._gentle(self._fit_noise(shares=(0,)))

    def _fit_noise(self, shares: tuple[float, ...] = (1, 0.7, 0.4, 0.1, 0)) -> np.ndarray:
        """Match the volatility to the moves' sizes, evened out until it is positive throughout."""
        for share in shares:
            target = self._move_sizes(share)
            theta = self._clip(self._noise.solve(self._blank, target, self._sizes))
            if (self._sigma(theta, target.x, target.t) > 0).all():
                break
        return theta

    def _move_sizes(self, share: float) -> Target:
        """The size of each move, with only this share of its gap to the mean size."""
        steps = self._fine
        sizes = abs(steps.x - steps.x0) / np.sqrt(steps.t - steps.t0)
        typical, sizes = np.sqrt(np.mean(sizes**2)) ** self._power, sizes**self._power
        shape = 1 + share * (sizes / (sizes.mean() or 1) - 1)
        return Target(steps.x0, _middle(steps), typical * shape)

    def _complete(self, theta: np.ndarray) -> np.ndarray:
        """Fit the drift, and once more if the likelihood then reshapes the volatility."""
        theta = self._clip(self._drift.solve(theta, self._moves(theta), self._sizes))
        if self._noisy.sum() > 1:
            euler = LocalLikelihood(EulerTransition(self._problem.model), self._fine)
            space = self._problem.space.holding(~self._noisy, theta[~self._noisy])
            if (peak := local_search(euler, space, theta)) and peak.converged:
                theta = self._drift.solve(peak.point, self._moves(peak.point), self._sizes)
        return self._clip(theta)

    def _gentle(self, theta: np.ndarray) -> np.ndarray:
        """A slow pull to the sample's mean."""
        steps = self._fine
        pull = (steps.x.mean() - steps.x0) * 4 / (steps.t[-1] - steps.t0[0])
        return self._clip(
            self._drift.solve(theta, Target(steps.x0, _middle(steps), pull), self._sizes)
        )

    def _moves(self, theta: np.ndarray) -> Target:
        steps = self._coarse
        length, times = steps.t - steps.t0, steps.t0 + INSIDE * (steps.t - steps.t0)
        with np.errstate(all="ignore"):
            weights = np.sqrt(length) / self._sigma(theta, steps.x0, times)[0]
        return Target(steps.x0, times, (steps.x - steps.x0) / length, weights)

    def _clip(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(theta, self._problem.space.lower, self._problem.space.upper)


def has_one_basin(problem: Problem) -> bool:
    """Whether the regressions lead to the highest maximum, if they lead to a clean one."""
    drift, noise, _ = _regressions(problem)
    return drift.exact and len(noise.nonlinear) <= 1


def _regressions(problem: Problem) -> tuple[Regression, Regression, int]:
    """Those of the drift and of a power of the volatility, and that power."""
    symbols, coefficients = problem.model.symbols, problem.model.coefficients
    free, sigma = np.flatnonzero(problem.space.free).tolist(), coefficients.diffusion
    noisy = tuple(i for i in free if symbols[i] in coefficients.noise_symbols)
    # Under a square root, as in sqrt(v0 + v1*x), it is the variance that is linear.
    power = 2 if sigma.is_Pow and sigma.exp == sp.S.Half else 1
    drift = regression_of(coefficients.drift, symbols, tuple(i for i in free if i not in noisy))
    return drift, regression_of(sigma**power, symbols, noisy), power


def _middle(steps: Steps) -> np.ndarray:
    return (steps.t0 + steps.t) / 2


def _plausible_sizes(steps: Steps) -> list[float]:
    """What a parameter may be: a plain number, a rate, a time, a level or a volatility."""
    span = steps.t[-1] - steps.t0[0]
    level = abs(steps.x).mean()
    noise = np.sqrt(np.mean((steps.x - steps.x0) ** 2 / (steps.t - steps.t0))) or level
    signed = [0.1, 1.1, 3, 1 / span, 5 / span, span**-2, level, 1 / level, noise]
    times = steps.t0[0] + span * np.array([0.25, 0.5, 0.75])
    return [1.5, *signed, *np.negative(signed), *times, np.log(level), np.log(noise), noise**2]
