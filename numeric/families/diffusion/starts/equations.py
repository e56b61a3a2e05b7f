"""Regressions on the Euler step, one for each coefficient of a process.

The sizes of the moves estimate each volatility, the products of standardised moves each
correlation, and the moves themselves the drift.
"""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
import sympy as sp

from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.symbols import t
from numeric.estimation.search import local_search
from numeric.families.diffusion.reparametrisation import LocalLikelihood
from numeric.families.diffusion.starts.regression import (
    Regression,
    Target,
    regression_of,
    stacked_drift,
)
from numeric.families.diffusion.starts.structure import features_of
from numeric.processes.matrices import applied, cholesky, whitening
from numeric.processes.problem import Problem
from numeric.processes.process import middle, steps_of
from numeric.transitions.euler import EulerTransition

#: More steps than this improve a starting value by less than its next Newton step does.
_MAX_STEPS = 20_000
#: Added to a squared move before its logarithm, as a share of the mean, since rates repeat.
_OFFSET = 0.05
#: The shares of the variation in a target that are kept, in turn, until the fit is allowed.
_SHARES = (1, 0.7, 0.4, 0.1, 0)
#: So many random changes are tried where the regressions give no positive definite covariance.
_RANDOM_TRIALS = 64


class Equation(ABC):
    """One `formula` in some `variables`, and what in the data estimates it.

    Attributes
    ----------
    free : tuple of int
        The positions of the parameters that this equation sets.
    features : list of Feature
        The groups of those that shape the formula, which a screen must find.
    regression : Regression
        The regression on the rest, or on all of them if the shapes are not held.
    """

    def __init__(
        self, owner: "Regressions", formula: sp.Expr, variables: tuple, free: np.ndarray
    ) -> None:
        self._owner, self._process, self._steps = owner, owner.problem.process, owner.steps
        self.free, symbols = tuple(np.flatnonzero(free).tolist()), self._process.symbols
        self.features = features_of(formula, symbols, self.free) if owner.holds_shapes else []
        shapes = {i for feature in self.features for i in feature.indices}
        self._regressed = tuple(i for i in self.free if i not in shapes)
        self._specification = formula, variables, symbols, self._regressed

    @cached_property
    def regression(self) -> Regression:
        return regression_of(*self._specification)

    def linked(self, theta: np.ndarray, inverse: bool = False) -> np.ndarray:
        """Convert the model's parameters to the formula's or, for the `inverse`, back."""
        return theta

    @abstractmethod
    def target(self, theta: np.ndarray, most: int = _MAX_STEPS) -> Target:
        """Return what the formula should match, given the other coefficients at `theta`.

        Runs of steps are pooled, so that about `most` points are left for each state.
        """

    @abstractmethod
    def fitted(self, theta: np.ndarray) -> Target:
        """Return the formula's values, weighted so that a sum of squares is a likelihood ratio."""

    @abstractmethod
    def fit(self, theta: np.ndarray, near: bool = False) -> np.ndarray:
        """Return `theta` with this equation fitted. With `near`, `theta` starts nearly right."""

    def solved(self, theta: np.ndarray, target: Target, near: bool = False) -> np.ndarray:
        """Return `theta` with the formula matched to `target`, within the bounds."""
        found = self.regression.solve(self.linked(theta), target, [] if near else self._owner.sizes)
        theta, own = theta.copy(), list(self._regressed)
        theta[own] = self.linked(found, inverse=True)[own]
        return self._owner.problem.space.clip(theta)


class NoiseEquation(Equation):
    """An equation of the covariance, whose target is evened out until the fit is allowed."""

    def fit(self, theta: np.ndarray, near: bool = False, shares: tuple = _SHARES) -> np.ndarray:
        for share in shares:
            target = self._target(theta, near, share, _MAX_STEPS)
            if self._allows(found := self.solved(theta, target, near), target):
                break
        return found

    def target(self, theta: np.ndarray, most: int = _MAX_STEPS) -> Target:
        return self._target(theta, True, 1, most)

    def fitted(self, theta: np.ndarray) -> Target:
        points = np.vstack([self._steps.x0.T, middle(self._steps)])
        values = self._process.compiled([self.regression.formula])(self.linked(theta), *points)[0]
        with np.errstate(all="ignore"):
            return Target(points, values, self._weights(values))

    def _shocks(self, theta: np.ndarray, less_drift: bool) -> np.ndarray:
        """Return each move over the root of its length, perhaps less the drift at `theta`."""
        steps = self._steps
        length, moves = (steps.t - steps.t0)[:, None], steps.x - steps.x0
        if less_drift:
            drift = self._process.evaluate(self._process.drift, theta, steps.x0, middle(steps))
            moves = moves - drift * length if np.isfinite(drift).all() else moves
        return moves / np.sqrt(length)

    def _pooled(self, values: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the points and the `values`, each averaged over runs of steps."""
        steps = self._steps
        starts = np.arange(0, steps.size, -(-steps.size // most))
        sums = np.add.reduceat(np.vstack([steps.x0.T, middle(steps), values]), starts, axis=1)
        means = sums / np.diff(starts, append=steps.size)
        return means[:-1], means[-1]

    @abstractmethod
    def _target(self, theta: np.ndarray, less_drift: bool, share: float, most: int) -> Target:
        """Return the target, with only this `share` of its gap to a constant."""

    @abstractmethod
    def _allows(self, theta: np.ndarray, target: Target) -> bool:
        """Return whether the coefficient is in its range at all the points of `target`."""

    @abstractmethod
    def _weights(self, values: np.ndarray) -> np.ndarray | float:
        """Return the root of the information that one step has about each of the `values`."""


class Volatility(NoiseEquation):
    """The volatility of one state, through the function of it that is most nearly linear.

    That function is the logarithm of a product of exponentials and powers, the square of a root of
    a sum, and else the volatility itself. Its `power` is 0 for the logarithm.
    """

    def __init__(self, owner: "Regressions", state: int, free: np.ndarray) -> None:
        process, self._state = owner.problem.process, state
        formula, self.power, self._logged = _link(process.volatility[state], process.symbols)
        super().__init__(owner, formula, (*process.states, t), free)

    @property
    def is_sum_in_state(self) -> bool:
        """Whether the volatility depends on a state and is a sum of terms with free amplitudes."""
        regression = self.regression
        return (
            self.power > 0
            and len(regression.linear) > 1
            and regression.formula.has(*self._process.states)
        )

    def linked(self, theta: np.ndarray, inverse: bool = False) -> np.ndarray:
        theta = theta.copy()
        with np.errstate(all="ignore"):
            theta[self._logged] = (np.exp if inverse else np.log)(theta[self._logged])
        return theta

    def _target(self, theta: np.ndarray, less_drift: bool, share: float, most: int) -> Target:
        points, squares = self._pooled(self._shocks(theta, less_drift)[:, self._state] ** 2, most)
        mean = squares.mean() or 1.0
        if self.power == 0:
            logs = np.log(squares / mean + _OFFSET) / 2
            return Target(points, np.log(mean) / 2 + share * (logs - logs.mean()))
        sizes = squares ** (self.power / 2)
        return Target(
            points, mean ** (self.power / 2) * (1 + share * (sizes / (sizes.mean() or 1) - 1))
        )

    def _allows(self, theta: np.ndarray, target: Target) -> bool:
        logs = self._process.compiled([self._process.log_volatility[self._state]])
        return bool(np.isfinite(logs(theta, *target.points)).all())

    def _weights(self, values: np.ndarray) -> np.ndarray | float:
        return np.sqrt(2) / (self.power * values) if self.power else np.sqrt(2)


class Correlation(NoiseEquation):
    """The correlation of one pair of states."""

    def __init__(self, owner: "Regressions", pair: tuple[int, int], free: np.ndarray) -> None:
        process, self._pair = owner.problem.process, list(pair)
        super().__init__(owner, process.correlation[pair], (*process.states, t), free)

    def _target(self, theta: np.ndarray, less_drift: bool, share: float, most: int) -> Target:
        process, steps = self._process, self._steps
        sigma = process.evaluate(process.volatility, theta, steps.x0, middle(steps))
        with np.errstate(all="ignore"):
            scores = np.nan_to_num(
                (self._shocks(theta, less_drift) / sigma)[:, self._pair], posinf=0, neginf=0
            )
            scores /= np.sqrt(np.mean(scores**2, axis=0))
        products = scores[:, 0] * scores[:, 1]
        mean = products.mean()
        # This is the likelihood's score at the mean correlation. Where that is high, the squares
        # take most of the noise out of the products.
        points, local = self._pooled(
            products - mean / (1 + mean**2) * (scores**2).sum(axis=1), most
        )
        return Target(points, mean + share * (local - local.mean()))

    def _allows(self, theta: np.ndarray, target: Target) -> bool:
        values = self._process.compiled([self.regression.formula])(theta, *target.points)
        # Near ±1 a small error in the shape ruins the likelihood, so a start goes only halfway.
        return bool((abs(values) < (1 + abs(target.values.mean())) / 2).all())

    def _weights(self, values: np.ndarray) -> np.ndarray | float:
        return np.sqrt(1 + values**2) / (1 - values**2)


class Drift(Equation):
    """The drifts of all the states together, by generalised least squares."""

    def __init__(self, owner: "Regressions", free: np.ndarray) -> None:
        super().__init__(owner, *stacked_drift(owner.problem.process), free)

    def fit(self, theta: np.ndarray, near: bool = False) -> np.ndarray:
        return self.solved(theta, self.target(theta), near)

    def target(self, theta: np.ndarray, most: int = _MAX_STEPS) -> Target:
        series, steps = self._owner.problem.series, self._steps
        if (stride := -(-(len(series) - 1) // _MAX_STEPS)) > 1:
            # Long steps keep what a long series says about its drift, while they stay persistent.
            long = steps_of(series.values[::stride], series.times[::stride])
            is_persistent = np.var(long.x - long.x0, axis=0) < 0.2 * np.var(long.x, axis=0)
            steps = long if is_persistent.all() else steps
        length = steps.t - steps.t0
        times, slopes = steps.t0 + INSIDE * length, (steps.x - steps.x0) / length[:, None]
        parts = steps.x0, times, slopes, self._whitening(theta, steps, times)
        return _stacked(*(_pooled(*parts, most) if steps.size > most * steps.x.shape[1] else parts))

    def fitted(self, theta: np.ndarray) -> Target:
        steps, times = self._steps, middle(self._steps)
        drift = self._process.evaluate(self._process.drift, theta, steps.x0, times)
        return _stacked(steps.x0, times, drift, self._whitening(theta, steps, times))

    def gentle(self, theta: np.ndarray) -> np.ndarray:
        """Return `theta` with a slow pull to the sample's mean as its drift."""
        steps = self._steps
        pull = (steps.x.mean(axis=0) - steps.x0) * 4 / (steps.t[-1] - steps.t0[0])
        weights = np.broadcast_to(np.diag(1 / steps.x.std(axis=0)), (*pull.shape, pull.shape[1]))
        return self.solved(theta, _stacked(steps.x0, middle(steps), pull, weights))

    def _whitening(self, theta: np.ndarray, steps: Steps, times: np.ndarray) -> np.ndarray:
        """Weight each step by the covariance at `theta` or, if that has no value, by the data's."""
        root = np.sqrt(steps.t - steps.t0)[:, None]
        weights = whitening(self._process.coefficients(theta, steps.x0, times)[1])
        if not np.isfinite(weights).all():
            shocks = (steps.x - steps.x0) / root
            weights = np.nan_to_num(whitening(cholesky(shocks.T @ shocks / len(shocks))), nan=1)
        return weights * root[..., None]


class Regressions:
    """All the equations of a problem. The shape parameters are held unless `holds_shapes` is false.

    Each parameter belongs to the first equation that has it. The noise comes first, since it
    weights the drift's data.
    """

    def __init__(self, problem: Problem, holds_shapes: bool = True) -> None:
        self.problem, self.holds_shapes, process = problem, holds_shapes, problem.process
        self.steps, unclaimed = problem.steps.thinned(_MAX_STEPS), problem.space.free.copy()

        def claim(formula: sp.Expr) -> np.ndarray:
            own = unclaimed & process.appear_in(formula)
            unclaimed[own] = False
            return own

        self.volatilities = [
            Volatility(self, i, claim(s)) for i, s in enumerate(process.volatility)
        ]
        pairs = combinations(range(process.dimension), 2)
        linked = [
            Correlation(self, ij, own)
            for ij in pairs
            if (own := claim(process.correlation[ij])).any()
        ]
        self.noises: list[NoiseEquation] = [*self.volatilities, *linked]
        self.drift = Drift(self, unclaimed & process.in_drift)
        self.equations: list[Equation] = [*self.noises, self.drift]
        self.shapes = [i for one in self.equations for f in one.features for i in f.indices]

    @cached_property
    def likelihood(self) -> LocalLikelihood:
        """The Euler likelihood of the steps that the regressions use."""
        return LocalLikelihood(EulerTransition(self.problem.process), self.steps)

    @cached_property
    def sizes(self) -> list[float]:
        """The plausible sizes of a number, a rate, a time, a level and a volatility."""
        steps = self.steps
        span, levels = steps.t[-1] - steps.t0[0], abs(steps.x).mean(axis=0)
        noises = np.sqrt(np.mean((steps.x - steps.x0) ** 2 / (steps.t - steps.t0)[:, None], axis=0))
        noises = np.where(noises > 0, noises, levels)
        signed = [0.1, 1.1, 3, 1 / span, 5 / span, span**-2, *levels, *1 / levels, *noises]
        times = steps.t0[0] + span * np.array([0.25, 0.5, 0.75])
        return [1.5, *signed, *np.negative(signed), *times, *np.log([*levels, *noises]), *noises**2]

    def fit_noise(self, theta: np.ndarray, shares: tuple = _SHARES) -> np.ndarray:
        """Return `theta` with the covariance fitted to the moves, as if there were no drift."""
        for equation in self.noises:
            theta = equation.fit(theta, shares=shares)
        process, steps = self.problem.process, self.steps
        if process.dimension == 1:
            return theta
        # Equations that are fitted one by one can leave the whole matrix singular.
        random, noisy = np.random.default_rng(0), self.problem.space.free & process.in_noise
        factors = np.exp(random.normal(size=(_RANDOM_TRIALS, len(theta))) * noisy)
        trials = (self.problem.space.clip(theta * factor) for factor in (1, *factors))
        return next(
            (p for p in trials if process.has_density(p, steps.x0, middle(steps)).all()), theta
        )

    def complete(self, theta: np.ndarray) -> np.ndarray:
        """Fit the drift, and once more if the Euler likelihood then reshapes the noise."""
        theta, space = self.drift.fit(theta), self.problem.space
        held = ~self.problem.process.in_noise
        held[self.shapes] = True
        if (space.free & ~held).sum() > 1 or any(one.power == 0 for one in self.volatilities):
            peak = local_search(self.likelihood, space.holding(held, theta[held]), theta)
            if peak and peak.converged:
                theta = self.drift.fit(peak.point)
        return theta


@lru_cache(maxsize=256)
def _link(sigma: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, int, list[int]]:
    """Return the link's formula and power, and the parameters that it holds as their logarithms."""
    parts = [factor.as_base_exp() for factor in sp.Mul.make_args(sigma)]
    sums = any(base.is_Add and base.has(*symbols) for base, _ in parts)
    if sums or not any(exponent.has(*symbols) for _, exponent in parts):
        roots = [base.has(*symbols) for base, exponent in parts if exponent == sp.S.Half]
        power = 2 if any(roots) or len(roots) == len(parts) else 1
        return sigma**power, power, []
    plain = [s for s in symbols if (s, 1) in parts and sigma.count(s) == 1]
    terms = [base if base in plain else power * sp.log(base) for base, power in parts]
    return sp.Add(*terms), 0, [symbols.index(s) for s in plain]


def _stacked(
    states: np.ndarray, times: np.ndarray, drift: np.ndarray, weights: np.ndarray
) -> Target:
    """Return a target for `stacked_drift`, with a point for each row of each of `weights`."""
    size = states.shape[1]
    points = [*states.repeat(size, axis=0).T, *weights.reshape(-1, size).T, times.repeat(size)]
    return Target(np.array(points), applied(weights, drift).ravel())


def _pooled(
    states: np.ndarray, times: np.ndarray, drift: np.ndarray, weights: np.ndarray, most: int
) -> tuple[np.ndarray, ...]:
    """Replace each run of steps by two points for each state, on that run's own regression plane.

    Nothing is lost to a formula that is linear in the states and slow in time.
    """
    count, size = states.shape
    starts = np.linspace(0, count, most // 2, endpoint=False).astype(int)
    importance = abs(weights.diagonal(0, 1, 2)).prod(axis=1) ** (2 / size)
    shares = importance / np.repeat(
        np.add.reduceat(importance, starts), np.diff(starts, append=count)
    )

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat((values.T * shares).T, starts)

    gaps = states - np.repeat(mean(states), np.diff(starts, append=count), axis=0)
    variances, axes = np.linalg.eigh(mean(gaps[:, :, None] * gaps[:, None]))
    spread = np.sqrt(np.where(variances > 1e-12 * variances[:, -1:], variances, 0))[:, None]
    rises = mean(drift[:, :, None] * gaps[:, None]) @ axes / np.where(spread > 0, spread, np.inf)
    moved, raised = (np.sqrt(size) * np.moveaxis(part, 2, 0) for part in (axes * spread, rises))
    points = np.maximum(mean(states) + np.vstack([-moved, moved]), states.min(axis=0))
    pooled = cholesky(np.add.reduceat(weights.mT @ weights, starts) / (2 * size)).mT
    values = mean(drift) + np.vstack([-raised, raised])
    return (
        np.vstack(points),
        np.tile(mean(times), 2 * size),
        np.vstack(values),
        np.vstack([pooled] * 2 * size),
    )
