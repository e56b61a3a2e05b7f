"""Local linearisation: a Gaussian step whose drift is linear about its start.

The coefficients are taken halfway through the step. It costs little more than the Euler step, and
is exact for a constant Vasicek model, so searches use it to rank many candidates.
"""

from functools import lru_cache

import sympy as sp

from expansions.codegen.kernel import Kernel
from expansions.density.series import log_of_product
from expansions.formulas.special import exprel
from expansions.models.scalar import Diffusion
from expansions.symbols import side, t, t0, x, x0
from numeric.transitions.euler import EulerTransition


class LinearisedTransition(EulerTransition):
    """A stand-in for the likelihood within a search. It is no method that a user can ask for."""

    @property
    def kernel(self) -> Kernel:
        return _kernel(self.model)


@lru_cache(maxsize=128)
def _kernel(model: Diffusion) -> Kernel:
    step, middle = t - t0, (t + t0) / 2
    where = {x: x0, t: middle, side: middle}
    drift, sigma = model.coefficients.drift, model.coefficients.diffusion
    growth = drift.diff(x).xreplace(where) * step
    residual = x - x0 - drift.xreplace(where) * step * exprel(growth)
    spread = step * exprel(2 * growth)
    scale = log_of_product(sigma).xreplace(where) + sp.log(2 * sp.pi * spread) / 2
    value = -(residual**2) / (2 * sigma.xreplace(where) ** 2 * spread) - scale
    return Kernel.of(value, model.symbols)
