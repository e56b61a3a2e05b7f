"""Starting values for any typed model, from regressions on the Euler step."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.symbols import t, x
from numeric.families.diffusion.newton import Peak
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.regression import Regression, Target, regression_of
from numeric.families.diffusion.search import search
from numeric.likelihoods.base import Likelihood, steps_of
from numeric.likelihoods.euler import EulerLikelihood

_MAX_STEPS = 20_000


class Starts:
    """Points to search from. `given` holds values not to touch."""

    def __init__(self, problem: Problem, given: np.ndarray) -> None:
        model, series = problem.model, problem.series
        self._problem, self._blank = problem, np.where(np.isnan(given), 0.5, given)
        stride = -(-problem.steps.size // _MAX_STEPS)
        self._fine = self._coarse = problem.steps.thinned(_MAX_STEPS)
        # Long steps keep what a long series says about its drift, while they stay persistent.
        thinned = steps_of(series.values[::stride], series.times[::stride])
        if stride > 1 and np.var(thinned.x - thinned.x0) < 0.2 * np.var(thinned.x):
            self._coarse = thinned
        unknown = [i for i in range(len(given)) if np.isnan(given[i])]
        noisy = tuple(i for i in unknown if model.symbols[i] in model.coefficients.noise_symbols)
        self._noisy = np.isin(np.arange(len(given)), noisy)
        # Under a square root, as in sqrt(v0 + v1*x), it is the variance that is linear.
        self._power = (
            2
            if model.coefficients.diffusion.is_Pow and model.coefficients.diffusion.exp == sp.S.Half
            else 1
        )
        self._noise = self._regression(model.coefficients.diffusion**self._power, noisy)
        self._drift = self._regression(
            model.coefficients.drift, tuple(i for i in unknown if i not in noisy)
        )
        self._sigma = compiled((model.coefficients.diffusion,), (x, t), model.symbols)
        self._sizes = _plausible_sizes(self._fine)

    @property
    def one_basin(self) -> bool:
        """Whether a clean maximum found from the first point is sure enough to be the best."""
        return self._drift.exact and len(self._noise.nonlinear) <= 1

    @cached_property
    def best(self) -> np.ndarray:
        """The least-squares fit of the Euler step."""
        return self._complete(self._fit_noise())

    def rivals(self) -> Iterator[np.ndarray]:
        """Starts that may lie in other basins."""
        mirrored = self.best.copy()
        mirrored[self._drift.nonlinear] *= -1
        yield self._clip(self._drift.project(mirrored, self._moves(self.best))[0])
        if self._noise.nonlinear:
            yield self._complete(self._fit_noise(shares=(0.1, 0)))

    def awakenings(self, peak: Peak, likelihood: Likelihood) -> Iterator[np.ndarray]:
        """Values at which a parameter that does nothing at `peak`, such as a floor, would help."""
        for i in np.flatnonzero(self._problem.free & (peak.information.diagonal() == 0)):
            noise = self._sigma(peak.point, self._fine.x0, _middle(self._fine)).mean()
            sizes = np.outer([noise, self._fine.x.mean()], 2 ** np.arange(-8, 3, 0.25)).ravel()
            tried = self._clip(
                np.where(np.arange(len(peak.point)) == i, sizes[:, None], peak.point)
            )
            heights = np.nan_to_num(
                [likelihood.total(theta, False)[0] for theta in tried], nan=-np.inf
            )
            if heights.max() > peak.value + 1e-3:
                yield tried[heights.argmax()]

    def last_resorts(self) -> Iterator[np.ndarray]:
        """Starts that fit worse, but that nearly every model allows."""
        yield self._gentle(self.best)
        yield self._gentle(self._fit_noise(shares=(0,)))

    def _regression(self, formula: sp.Expr, free: tuple[int, ...]) -> Regression:
        return regression_of(formula, self._problem.model.symbols, free)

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
            euler = EulerLikelihood(self._problem.model, self._fine)
            if (peak := search(self._problem, euler, theta, self._noisy)) and not peak.failure:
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
        return np.clip(theta, self._problem.lower, self._problem.upper)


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
