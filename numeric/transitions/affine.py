"""The exact law of one rate that is Gaussian in x or log x, or square-root in x or 1/x.

In the changed state u the drift is linear. A square-root u is a scaled noncentral χ². Its scale,
∫ σ² exp(-∫ speed) / 4, is the shift of a linear step whose intercept is σ²/4.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.models.laws import AffineLaw
from expansions.symbols import t, x, x0, y
from numeric.estimation.status import Infeasibility
from numeric.processes.linear import with_slopes
from numeric.processes.linear_shortcuts import OneStateStep, closed_moments
from numeric.processes.process import Process, middle
from numeric.transitions.base import FORGETFUL, Transition
from numeric.transitions.bessel import log_chi2

#: At this speed × step the start counts for e^-20, so the data says nothing of the speed, while
#: the quadrature needs ever more panels.
_FASTEST = 20
#: The χ² log density is a difference of terms as large as its dimension, so past this it is
#: rounding error, which a search would climb.
_LARGEST_DIMENSION = 1e12


class AffineTransition(Transition):
    """The exact law of a scalar model that has an `affine_law`."""

    refusal = (
        "No exact law is known for this model. That needs a linear drift with noise that is free "
        "of the state, or independent states that are each Gaussian, lognormal or square-root. "
        "Leave `method` out."
    )

    def __init__(self, process: Process, order: Any = None) -> None:
        super().__init__(process)
        self.law, self.moments = _law_and_moments(process)
        state, symbols = self.law.state, process.symbols
        self._state = compiled((state, sp.log(state.diff(x) ** 2) / 2), (x,), symbols)
        self._dimension = compiled((self.law.dimension or sp.S.Zero,), (), symbols)
        self._is_gaussian = self.has_quick_scores = self.law.dimension is None

    @classmethod
    def applies_to(cls, process: Process) -> bool:
        return process.affine_law is not None

    @cached_property
    def kernel(self) -> Kernel | None:
        return _kernel(self.process) if self.moments.constant and self._is_gaussian else None

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        if not self.moments.constant:
            speed = compiled((self.law.speed,), (t,), self.process.symbols)
            some = steps.thinned(1024)
            speeds = speed(theta, np.r_[some.t, middle(some)])
            if abs(speeds).max() * np.median(some.t - some.t0) > _FASTEST:
                return FORGETFUL
        return super().infeasibility(steps, theta)

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        if self.kernel is not None:
            return self.kernel.rows("scores" if with_gradient else "value", steps, theta)
        # Each array holds a value followed by its gradient.
        point = np.array(theta, float)
        decay, shift, variance = self.moments(point, steps.t0, steps.t, with_gradient)
        end, jacobian = with_slopes(self._state, with_gradient, point, steps.x.ravel())
        start = with_slopes(self._state, with_gradient, point, steps.x0.ravel())[0]
        with np.errstate(all="ignore"):
            if self._is_gaussian:
                return jacobian + _gaussian(end, start, decay, shift, variance)
            dimension = with_slopes(self._dimension, with_gradient, point)[0]
            return jacobian + _square_root(end, start, decay, shift + 0 * variance[0], dimension)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        centre, spread, direction = self._after(steps, theta)
        state, dimension = self._state(theta, steps.x.ravel())[0], self._dimension(theta)[0]
        if self._is_gaussian:
            return (direction * (state - centre) / np.sqrt(spread))[:, None]
        from scipy import special  # SciPy loads slowly.

        import numeric.noncentral as noncentral

        value, scores = state / spread, np.empty(steps.size)
        high = value > dimension + centre
        scores[high] = -special.ndtri(noncentral.sf(value[high], dimension, centre[high]))
        scores[~high] = special.ndtri(noncentral.cdf(value[~high], dimension, centre[~high]))
        # Where the tail probability underflows, the root of a χ² is as good as normal.
        far = np.sqrt(value) - np.sqrt(centre + max(dimension - 1, 0))
        return (direction * np.where(np.isfinite(scores), scores, far))[:, None]

    def marginals(
        self, steps: Steps, theta: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        from scipy import special

        import numeric.noncentral as noncentral

        (centre, spread, direction), dimension = (
            self._after(steps, theta),
            self._dimension(theta)[0],
        )
        shares = np.where(direction > 0, shares[:, None], 1 - shares[:, None])
        # The rate is linear in u, in exp(u) or in 1/u. `typical` is the u that gives its mean.
        is_linear = self.law.inverse.diff(y, 2) == 0
        if self._is_gaussian:
            typical = centre if is_linear else centre + spread / 2
            quantiles = centre + np.sqrt(spread) * special.ndtri(shares)
        else:
            typical = spread * (dimension + centre)
            if not is_linear:
                typical = (
                    spread * max(dimension - 2, 0) / special.hyp1f1(1, dimension / 2, -centre / 2)
                )
            quantiles = spread * np.reshape(
                [noncentral.ppf(s, dimension, centre) for s in shares], shares.shape
            )
        return self._rates(theta, typical), self._rates(theta, quantiles)

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
        shocks: np.ndarray | None = None,
    ) -> np.ndarray:
        if shocks is not None and not self._is_gaussian:
            return super().sample(theta, start, times, random, substeps, shocks)
        decay, shift, variance = (part.T for part in self.moments(theta, times[:-1], times[1:]))
        if (undefined := np.isnan(variance + shift)).any():
            when = times[undefined.argmax()]
            raise ModelError(
                f"The model has no value or no positive volatility after t = {when:.6g}."
            )
        states = np.empty((len(times), len(start)))
        states[0] = self._state(theta, start[:, 0])[0]
        if self._is_gaussian:
            noise = random.standard_normal(states[1:].shape) if shocks is None else shocks[..., 0]
            states[1:] = shift + np.sqrt(variance) * noise
            _accumulate(states, decay)
            return self._rates(theta, states)
        if not (dimension := self._dimension(theta)[0]) > 0:
            raise ModelError("A square-root model needs a positive drift at zero, such as αβ > 0.")
        state = states[0] if len(start) > 1 else float(states[0, 0])  # A float is much quicker.
        for i, (kept, scale) in enumerate(zip(decay.flat, shift.flat, strict=True), start=1):
            states[i] = state = scale * random.noncentral_chisquare(
                dimension, state * (kept / scale)
            )
        return self._rates(theta, states)

    def _after(self, steps: Steps, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean and the variance of u, or its noncentrality and its χ² scale.

        The third array is the sign of du/dx, which is negative where u is 1/x.
        """
        (decay,), (shift,), (variance,) = self.moments(theta, steps.t0, steps.t)
        formulas = self.law.state, self.law.state.diff(x)
        start, slope = compiled(formulas, (x,), self.process.symbols)(theta, steps.x0.ravel())
        if self._is_gaussian:
            return start * decay + shift, variance, np.sign(slope)
        return start * decay / shift, shift + 0 * variance, np.sign(slope)

    def _rates(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        if self.law.inverse != y:
            states = compiled((self.law.inverse,), (y,), self.process.symbols)(theta, states)[0]
        return states[..., None]


@lru_cache(maxsize=128)
def _law_and_moments(process: Process) -> tuple[AffineLaw, OneStateStep]:
    law = process.affine_law
    assert law is not None
    intercept = law.intercept if law.dimension is None else law.volatility**2 / 4
    return law, OneStateStep(process, law.speed, intercept, law.volatility)


@lru_cache(maxsize=128)
def _kernel(process: Process) -> Kernel:
    """Compile a Gaussian law with constant coefficients, whose sums have sufficient statistics."""
    law = _law_and_moments(process)[0]
    start = law.state.xreplace({x: x0})
    _, move, variance = closed_moments(law.speed, law.intercept - law.speed * start, law.volatility)
    value = -((law.state - start - move) ** 2 / variance + sp.log(2 * sp.pi * variance)) / 2
    return Kernel.of(value + sp.log(law.state.diff(x) ** 2) / 2, process.symbols)


def _gaussian(
    end: np.ndarray, start: np.ndarray, decay: np.ndarray, shift: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    residual = end[0] - decay[0] * start[0] - shift[0]
    pull = residual / variance[0]
    by_residual = end[1:] - decay[0] * start[1:] - start[0] * decay[1:] - shift[1:]
    value = -(pull * residual + np.log(2 * np.pi * variance[0])) / 2
    return np.vstack([value, (pull**2 - 1 / variance[0]) / 2 * variance[1:] - pull * by_residual])


def _square_root(
    end: np.ndarray, start: np.ndarray, decay: np.ndarray, scale: np.ndarray, dimension: np.ndarray
) -> np.ndarray:
    dimension = np.where(abs(dimension[0]) < _LARGEST_DIMENSION, dimension, np.nan)
    kept = np.maximum(decay[0], 1e-130)  # The noncentrality must not underflow to 0.
    value, *slopes = log_chi2(
        end[0] / scale[0], dimension[0], start[0] * kept / scale[0], len(end) > 1
    )
    if not slopes:
        return (value - np.log(scale[0]))[None]
    by_scale = scale[1:] / scale[0]
    gradient = (
        slopes[0] * (end[1:] / end[0] - by_scale)
        + slopes[1] * dimension[1:, None]
        + slopes[2] * (start[1:] / start[0] + decay[1:] / kept - by_scale)
    )
    return np.vstack([value - np.log(scale[0]), gradient - by_scale])


def _accumulate(states: np.ndarray, decay: np.ndarray) -> None:
    """Add ``decay[i] * states[i]`` to each next row, in log(steps) passes if paths are few."""
    if states.shape[1] > 64:
        for i in range(len(decay)):
            states[i + 1] += decay[i] * states[i]
        return
    reach = 1
    while reach < len(states):
        states[reach:] += decay * states[:-reach]
        decay, reach = decay[reach:] * decay[:-reach], 2 * reach
