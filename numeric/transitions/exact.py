"""The exact law of the Gaussian and the square-root models."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.models.laws import exact_law
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x, x0
from numeric.estimation.status import Infeasibility
from numeric.transitions.base import Transition
from numeric.transitions.laws.bessel import log_chi2
from numeric.transitions.laws.moments import closed_moments, dual, reach, step_moments
from numeric.transitions.laws.paths import exact_paths
from numeric.transitions.laws.step import StepLaw

#: At this speed × step the start counts for e^-20, so the data says nothing of the speed, while
#: the quadrature needs ever more panels.
_FASTEST = 20
#: The χ² log density is a difference of terms as large as its dimension, so past this it is
#: rounding error, which a search would climb.
_LARGEST_DIMENSION = 1e12
FORGETFUL = Infeasibility("the rate forgets its past within a step")


class ExactTransition(Transition):
    """For models that are Gaussian in x or log x, or square-root in x or 1/x."""

    def __init__(self, model: Diffusion, order: Any = None) -> None:
        super().__init__(model)
        if not self.applies_to(model):
            raise ModelError("No exact law is known for this model. Leave `method` out.")
        self._moments = step_moments(model)
        law = self._moments.law
        slope = sp.log(law.state.diff(x) ** 2) / 2
        self._state = compiled((law.state, slope), (x,), model.symbols)
        self._dimension = None
        if law.dimension is not None:
            self._dimension = compiled((law.dimension,), (), model.symbols)

    @classmethod
    def applies_to(cls, model: Diffusion) -> bool:
        return exact_law(model) is not None

    @property
    def kernel(self) -> Kernel | None:
        if self._moments.constant and self._dimension is None:
            return _constant_gaussian(self.model)
        return None

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        if not self._moments.constant:
            speed = compiled((self._moments.law.speed,), (t,), self.model.symbols)
            some = steps.thinned(1024)
            speeds = speed(theta, np.r_[some.t, (some.t0 + some.t) / 2])
            if abs(speeds).max() * np.median(some.t - some.t0) > _FASTEST:
                return FORGETFUL
        return super().infeasibility(steps, theta)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        return StepLaw(self.model, theta, steps.x0, steps.t0, steps.t).normal_scores(steps.x)

    def sample(
        self,
        theta: np.ndarray,
        start: np.ndarray,
        times: np.ndarray,
        random: np.random.Generator,
        substeps: int | None = None,
    ) -> np.ndarray:
        return exact_paths(self.model, theta, start, times, random)

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        if (kernel := self.kernel) is not None:
            return kernel.rows("scores" if with_gradient else "value", steps, theta)
        # Each of these is a value followed by its gradient.
        point = np.array(theta, float)
        log_decay, shift, spread = self._moments(point, steps.t0, steps.t, with_gradient)
        end, jacobian = dual(self._state, with_gradient, point, steps.x)
        start = dual(self._state, with_gradient, point, steps.x0)[0]
        with np.errstate(all="ignore"):
            if self._dimension is None:
                return jacobian + _gaussian(end, start, log_decay, shift, spread)
            dimension = dual(self._dimension, with_gradient, point)[0]
            return jacobian + _square_root(end, start, log_decay, spread, dimension)


def _gaussian(
    end: np.ndarray,
    start: np.ndarray,
    log_decay: np.ndarray,
    shift: np.ndarray,
    variance: np.ndarray,
) -> np.ndarray:
    decay = np.exp(log_decay[0])
    residual = (end[0] - start[0]) - start[0] * np.expm1(log_decay[0]) - shift[0]
    pull = residual / variance[0]
    by_residual = end[1:] - decay * (start[1:] + start[0] * log_decay[1:]) - shift[1:]
    value = -(pull * residual + np.log(2 * np.pi * variance[0])) / 2
    return np.vstack([value, (pull**2 - 1 / variance[0]) / 2 * variance[1:] - pull * by_residual])


def _square_root(
    end: np.ndarray,
    start: np.ndarray,
    log_decay: np.ndarray,
    scale: np.ndarray,
    dimension: np.ndarray,
) -> np.ndarray:
    dimension = np.where(abs(dimension[0]) < _LARGEST_DIMENSION, dimension, np.nan)
    centre = start[0] * np.exp(np.maximum(log_decay[0], -300)) / scale[0]  # Never 0.
    value, *slopes = log_chi2(end[0] / scale[0], dimension[0], centre, len(end) > 1)
    if not slopes:
        return (value - np.log(scale[0]))[None]
    by_scale = scale[1:] / scale[0]
    gradient = (
        slopes[0] * (end[1:] / end[0] - by_scale)
        + slopes[1] * dimension[1:, None]
        + slopes[2] * (start[1:] / start[0] + log_decay[1:] - by_scale)
    )
    return np.vstack([value - np.log(scale[0]), gradient - by_scale])


@lru_cache(maxsize=128)
def _constant_gaussian(model: Diffusion) -> Kernel:
    law = step_moments(model).law
    variance, start = closed_moments(law)[2], law.state.xreplace({x: x0})
    residual = law.state - start - reach(law.speed) * (law.intercept - law.speed * start)
    value = -(residual**2 / variance + sp.log(2 * sp.pi * variance)) / 2
    return Kernel.of(value + sp.log(law.state.diff(x) ** 2) / 2, model.symbols)
