"""Regressions on the Euler step: the moves on the drift, and their sizes on the volatility."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.models.scalar import Diffusion
from numeric.estimation.search import local_search
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.problem import Problem
from numeric.families.diffusion.regression import Target, regression_of
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.transitions.base import steps_of
from numeric.transitions.euler import EulerTransition

#: More steps than this improve a starting value by less than its next Newton step does.
_MAX_STEPS = 20_000
#: Added to a squared move before its logarithm, as a share of the mean, since rates repeat.
_OFFSET = 0.05


@dataclass(frozen=True)
class Link:
    """The function of the volatility that is most nearly linear in its parameters.

    That is the logarithm of a product of exponentials and powers, the square of a root of a sum,
    and else the volatility itself.

    Attributes
    ----------
    formula : sympy.Expr
    power : int
        Of the volatility; 0 stands for the logarithm.
    factors : list of int
        The parameters that `formula` holds as their own logarithms.
    """

    formula: sp.Expr
    power: int
    factors: list[int]

    def linked(self, theta: np.ndarray) -> np.ndarray:
        """The parameters as `formula` takes them."""
        theta = theta.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            theta[self.factors] = np.log(theta[self.factors])
        return theta

    def unlinked(self, theta: np.ndarray) -> np.ndarray:
        """The inverse of `linked`."""
        theta = theta.copy()
        with np.errstate(over="ignore"):
            theta[self.factors] = np.exp(theta[self.factors])
        return theta


@lru_cache(maxsize=128)
def link_of(model: Diffusion) -> Link:
    """The link for the volatility of `model`."""
    sigma, symbols = model.coefficients.diffusion, model.symbols
    parts = [factor.as_base_exp() for factor in sp.Mul.make_args(sigma)]
    sums = any(base.is_Add and base.has(*symbols) for base, _ in parts)
    if sums or not any(exponent.has(*symbols) for _, exponent in parts):
        power = 2 if sigma.is_Pow and sigma.exp == sp.S.Half else 1
        return Link(sigma**power, power, [])
    plain = [s for s in symbols if (s, 1) in parts and sigma.count(s) == 1]
    terms = [base if base in plain else power * sp.log(base) for base, power in parts]
    return Link(sp.Add(*terms), 0, [symbols.index(s) for s in plain])


def split_free(model: Diffusion, space: ParameterSpace) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The free parameters of the drift alone, and those of the volatility."""
    free, noise = np.flatnonzero(space.free).tolist(), model.coefficients.noise_symbols
    noisy = tuple(i for i in free if model.symbols[i] in noise)
    return tuple(i for i in free if i not in noisy), noisy


class EulerRegressions:
    """Both regressions for a problem, in the free parameters that are not among `held`."""

    def __init__(self, problem: Problem, held: list[int]) -> None:
        model = self._model = problem.model
        self._series, self._space = problem.series, problem.space
        self.steps, self.link = problem.steps.thinned(_MAX_STEPS), link_of(model)
        self.likelihood = LocalLikelihood(EulerTransition(model), self.steps)
        drift, noise = (
            tuple(i for i in part if i not in held) for part in split_free(model, problem.space)
        )
        self.drift = regression_of(model.coefficients.drift, model.symbols, drift)
        self.noise = regression_of(self.link.formula, model.symbols, noise)
        self._noisy = np.isin(np.arange(len(model.symbols)), noise)
        self._sizes = _plausible_sizes(self.steps)

    def fit_noise(
        self,
        theta: np.ndarray,
        shares: tuple[float, ...] = (1, 0.7, 0.4, 0.1, 0),
        near: bool = False,
    ) -> np.ndarray:
        """Match the volatility to the moves' sizes, evened out until it is positive throughout.

        With `near`, `theta` is a fit already, so its residuals serve and nothing is swept.
        """
        start = self.link.linked(theta)
        for share in shares:
            target = self.move_sizes(theta if near else None, share)
            found = self.noise.solve(start, target, [] if near else self._sizes)
            fitted = self._space.clip(np.where(self._noisy, self.link.unlinked(found), theta))
            if (self.sigma(fitted, target.x, target.t) > 0).all():
                break
        return fitted

    def fit_drift(self, theta: np.ndarray, near: bool = False) -> np.ndarray:
        """Match the drift to the moves, weighted by the volatility at `theta`."""
        sizes = [] if near else self._sizes
        return self._space.clip(self.drift.solve(theta, self.moves(theta), sizes))

    def complete(self, theta: np.ndarray) -> np.ndarray:
        """Fit the drift, and once more if the likelihood then reshapes the volatility."""
        theta = self.fit_drift(theta)
        if self._noisy.sum() > 1 or self.link.power == 0:
            space = self._space.holding(~self._noisy, theta[~self._noisy])
            if (peak := local_search(self.likelihood, space, theta)) and peak.converged:
                theta = self.fit_drift(peak.point)
        return theta

    def gentle(self, theta: np.ndarray) -> np.ndarray:
        """`theta` with a slow pull to the sample's mean as its drift."""
        steps = self.steps
        pull = (steps.x.mean() - steps.x0) * 4 / (steps.t[-1] - steps.t0[0])
        target = Target(steps.x0, middle(steps), pull)
        return self._space.clip(self.drift.solve(theta, target, self._sizes))

    def sigma(self, theta: np.ndarray, rates: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The volatility."""
        return self._model.coefficients(theta, rates, times)[1]

    def moves(self, theta: np.ndarray) -> Target:
        """The change per unit of time, weighted by the volatility at `theta`."""
        series, steps = self._series, self.steps
        if (stride := -(-(len(series) - 1) // _MAX_STEPS)) > 1:
            # Long steps keep what a long series says about its drift, while they stay persistent.
            long = steps_of(series.values[::stride], series.times[::stride])
            steps = long if np.var(long.x - long.x0) < 0.2 * np.var(long.x) else steps
        length = steps.t - steps.t0
        times = steps.t0 + INSIDE * length
        with np.errstate(all="ignore"):
            weights = np.sqrt(length) / self.sigma(theta, steps.x0, times)
        if not np.isfinite(weights).all():
            weights = np.sqrt(length)
        return Target(steps.x0, times, (steps.x - steps.x0) / length, weights)

    def move_sizes(
        self, theta: np.ndarray | None, share: float = 1, most: int = _MAX_STEPS
    ) -> Target:
        """The link of each move's size, with only this share of its gap to the typical size.

        The drift at `theta` is taken off first. Runs of moves are pooled, to leave at most `most`.
        """
        steps, power = self.steps, self.link.power
        length, moves = steps.t - steps.t0, steps.x - steps.x0
        if theta is not None:
            drift = self._model.coefficients(theta, steps.x0, middle(steps))[0]
            moves = moves - drift * length if np.isfinite(drift).all() else moves
        starts = np.arange(0, steps.size, -(-steps.size // most))
        squares, rates, times = (
            np.add.reduceat(values, starts) / np.diff(starts, append=steps.size)
            for values in (moves**2 / length, steps.x0, middle(steps))
        )
        mean = squares.mean() or 1.0
        if power == 0:
            logs = np.log(squares / mean + _OFFSET) / 2
            return Target(rates, times, np.log(mean) / 2 + share * (logs - logs.mean()))
        sizes = squares ** (power / 2)
        return Target(
            rates, times, mean ** (power / 2) * (1 + share * (sizes / (sizes.mean() or 1) - 1))
        )


def middle(steps: Steps) -> np.ndarray:
    """The time halfway through each step."""
    return (steps.t0 + steps.t) / 2


def _plausible_sizes(steps: Steps) -> list[float]:
    """What a parameter may be: a plain number, a rate, a time, a level or a volatility."""
    span = steps.t[-1] - steps.t0[0]
    level = abs(steps.x).mean()
    noise = np.sqrt(np.mean((steps.x - steps.x0) ** 2 / (steps.t - steps.t0))) or level
    signed = [0.1, 1.1, 3, 1 / span, 5 / span, span**-2, level, 1 / level, noise]
    times = steps.t0[0] + span * np.array([0.25, 0.5, 0.75])
    return [1.5, *signed, *np.negative(signed), *times, np.log(level), np.log(noise), noise**2]
