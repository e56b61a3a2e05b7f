"""Local linearisation: a Gaussian step whose drift is linear about its start.

The coefficients are taken halfway through the step. It costs little more than the Euler step, and
is exact for a constant Vasicek model, so searches use it to rank many candidates.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.kernel import Kernel
from expansions.codegen.steps import Steps
from expansions.density.series import log_of_product
from expansions.formulas.special import exprel
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, t0, x, x0
from numeric.estimation.status import Infeasibility
from numeric.transitions.euler import EulerTransition
from numeric.transitions.exact import FORGETFUL

#: A speed that is huge on one step alone shrinks its variance, so the likelihood has false peaks.
_FASTEST = 8


class LinearisedTransition(EulerTransition):
    """A stand-in for the likelihood within a search. It is no method that a user can ask for."""

    @property
    def kernel(self) -> Kernel:
        return _kernel(self.model)

    def infeasibility(self, steps: Steps, theta: np.ndarray) -> Infeasibility | None:
        drift = self.model.coefficients.drift
        if (slope := _slope(drift)).has(t, side):
            speeds = compiled((slope,), (x, t), self.model.symbols)(
                theta, steps.x0, (steps.t0 + steps.t) / 2
            )
            if not (abs(speeds) * (steps.t - steps.t0) < _FASTEST).all():
                return FORGETFUL
        return super().infeasibility(steps, theta)


_slope = lru_cache(maxsize=128)(lambda drift: drift.diff(x))


@lru_cache(maxsize=128)
def _kernel(model: Diffusion) -> Kernel:
    step, middle = t - t0, (t + t0) / 2
    where = {x: x0, t: middle, side: middle}
    drift, sigma = model.coefficients.drift, model.coefficients.diffusion
    growth = _slope(drift).xreplace(where) * step
    residual = x - x0 - drift.xreplace(where) * step * exprel(growth)
    spread = step * exprel(2 * growth)
    scale = log_of_product(sigma).xreplace(where) + sp.log(2 * sp.pi * spread) / 2
    value = -(residual**2) / (2 * sigma.xreplace(where) ** 2 * spread) - scale
    return Kernel.of(value, model.symbols)
