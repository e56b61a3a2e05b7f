"""The Euler method: a Gaussian step with the coefficients frozen at its start."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE
from expansions.density.series import log_of_product
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, t0, x, x0
from numeric.transitions.base import Transition
from numeric.transitions.euler_maruyama import euler_step


class EulerTransition(Transition):
    """Works for any model, with an error of the order of the step."""

    @property
    def kernel(self) -> Kernel:
        return _euler_kernel(self.model)

    def rows(self, steps: Steps, theta: Sequence, with_gradient: bool) -> np.ndarray:
        return self.kernel.rows("scores" if with_gradient else "value", steps, theta)

    def normal_scores(self, steps: Steps, theta: np.ndarray) -> np.ndarray:
        length = steps.t - steps.t0
        mean, sigma = euler_step(self.model, theta, steps.x0, steps.t0, length)
        with np.errstate(all="ignore"):
            return (steps.x - mean) / (sigma * np.sqrt(length))


@lru_cache(maxsize=128)
def _euler_kernel(model: Diffusion) -> Kernel:
    step = t - t0
    start = {x: x0, t: t0, side: t0 + INSIDE * step}  # A step that starts on a break is past it.
    drift, sigma = (
        model.coefficients.drift.xreplace(start),
        model.coefficients.diffusion.xreplace(start),
    )
    value = -((x - x0 - drift * step) ** 2) / (2 * sigma**2 * step)
    scale = (
        log_of_product(model.coefficients.diffusion).xreplace(start) + sp.log(2 * sp.pi * step) / 2
    )
    return Kernel.of(value - scale, model.symbols)
