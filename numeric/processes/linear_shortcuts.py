"""Faster forms of the step in ``linear``, for the cases that fits evaluate thousands of times.

One state needs no linear solve, and constant independent speeds have closed forms. The benchmarks
time both beside the general step, and the tests hold them to it.
"""

from functools import partial

import numpy as np
import sympy as sp

from expansions.codegen import Functions
from expansions.formulas.pieces import Above, Branch
from expansions.formulas.special import exprel
from expansions.symbols import side, t, t0
from numeric.processes.linear import RULE, Moments, integrated, with_slopes
from numeric.processes.process import Process

#: So many steps are integrated at once, which keeps their nodes in the processor's cache.
_BLOCK = 2048
#: Below this speed × time, the closed form of a slope cancels, and its series is right to 1e-14.
_SHORT = 1e-3


class OneStateStep:
    """The moments of du = (intercept - speed*u) dt + volatility dW, for formulas in time.

    The formulas have the parameters and the breaks of `process`.
    """

    def __init__(
        self, process: Process, speed: sp.Expr, intercept: sp.Expr, volatility: sp.Expr
    ) -> None:
        parts, self._breaks = sp.Tuple(speed, intercept, volatility), process.breaks
        self.constant, self._stepwise = not parts.has(t, side), not parts.has(t)
        if self._stepwise:
            closed = [moment.xreplace({side: (t0 + t) / 2}) for moment in closed_moments(*parts)]
            self._functions = Functions(closed, [t0, t], process.symbols)
        else:
            self._functions = Functions(parts, [t], process.symbols)

    def __call__(
        self, theta: np.ndarray, starts: np.ndarray, ends: np.ndarray, with_gradient: bool = False
    ) -> list[np.ndarray]:
        """Return the decay, the shift and the variance, each a row followed by any derivatives.

        A step's variance is NaN if the volatility is not positive on it or the quadrature fails.
        """
        if self.constant:
            return list(with_slopes(self._functions, with_gradient, theta, starts, ends))
        panels = partial(self._panels, theta, with_gradient)
        cuts = partial(self._breaks.inside, theta)
        with np.errstate(all="ignore"):
            blocks = [
                integrated(panels, cuts, starts[i : i + _BLOCK], ends[i : i + _BLOCK])
                for i in range(0, max(len(ends), 1), _BLOCK)
            ]
        return [np.hstack(parts)[..., 0, 0] for parts in zip(*blocks, strict=True)]

    def _panels(
        self, theta: np.ndarray, with_gradient: bool, left: np.ndarray, width: np.ndarray
    ) -> tuple[Moments, np.ndarray]:
        if self._stepwise:
            panels = with_slopes(self._functions, with_gradient, theta, left, left + width)
            return Moments(*panels[..., None, None]), 0 * width
        times, slopes = RULE.times(left, width), list[tuple]()
        if with_gradient:
            (speed, intercept, sigma), slopes = self._functions.with_sparse_gradient(theta, times)
        else:
            speed, intercept, sigma = self._functions(theta, times)
        decay = np.exp(-RULE.to_end(speed, width))
        noise = np.where(sigma > 0, sigma, np.nan) * decay**2
        integrands = np.array([-speed, intercept * decay, noise * sigma])
        panels = np.zeros((3, 1 + len(theta) * with_gradient, len(left)))
        panels[:, 0] = RULE.integral(integrands, width)
        if slopes:
            # Each coefficient's value at each node has these effects on the three integrals.
            weights = width * RULE.weights[:, None]
            shift, variance = -RULE.to_end_transposed(weights * integrands[1:], width)
            effects = [
                {0: -weights, 1: shift, 2: 2 * variance},
                {1: weights * decay},
                {2: 2 * weights * noise},
            ]
            for coefficient, parameter, slope in slopes:
                for integral, effect in effects[coefficient].items():
                    panels[integral, 1 + parameter] += np.einsum(
                        "ij,ij->j", effect, np.broadcast_to(slope, effect.shape)
                    )
        panels[0, 0] = np.exp(panels[0, 0])
        panels[0, 1:] *= panels[0, 0]
        sizes = abs(integrands).max(axis=1) + 1e-300
        sizes[0] += 1e-6 / width  # A speed so small changes nothing within the panel.
        return Moments(*panels[..., None, None]), (RULE.tail(integrands) / sizes).max(axis=0)


def closed_moments(speed: sp.Expr, intercept: sp.Expr, volatility: sp.Expr) -> list[sp.Expr]:
    """Return the decay, the shift and the variance from t0 to t, for constant coefficients."""
    step, variance = t - t0, volatility * Branch(Above(volatility), volatility, sp.nan)
    shift = intercept * step * exprel(-speed * step)
    return [sp.exp(-speed * step), shift, variance * step * exprel(-2 * speed * step)]


def duration(speed: np.ndarray | float, years: np.ndarray) -> np.ndarray:
    """Return the integral of exp(-speed·u) over so many `years`. The speed may be complex."""
    speed = speed + 1e-200 * (speed == 0)
    return -np.expm1(-speed * years) / speed


def duration_slope(speed: np.ndarray | float, years: np.ndarray) -> np.ndarray:
    """Return the derivative of `duration` in the speed."""
    z = speed * years
    series = z * (1 / 3 - z * (1 / 8 - z / 30)) - 1 / 2
    closed = (z * np.exp(-z) + np.expm1(-z)) / np.maximum(z**2, _SHORT**2)
    return years**2 * np.where(abs(z) < _SHORT, series, closed)


def independent_step(speeds: np.ndarray, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the decay, and the noise per unit covariance, of states that each revert alone."""
    return np.exp(-speeds * years[:, None]), duration(
        speeds + speeds[:, None], years[:, None, None]
    )
