"""A floor that moves in time: a CIR rate plus a known shift, against the exact law of CIR."""

import numpy as np
import pytest

import numeric
from expansions import Diffusion
from expansions.codegen.steps import Steps
from numeric.transitions.registry import transition_of

CIR = {"alpha": 0.6, "beta": 0.01, "sigma": 0.15}
HEIGHTS = np.array([1e-6, 1e-4, 0.002, 0.01])
SHIFTS = {
    "line": ("c*t", "c", lambda t: 0.02 * t),
    "wave": ("c*sin(4*t)", "4*c*cos(4*t)", lambda t: 0.02 * np.sin(4 * t)),
    "step": ("Piecewise((0, t < 1), (c, True))", "0", lambda t: 0.02),
}


def shifted_cir(shift, slope):
    return Diffusion(f"{slope} + alpha*(beta - (x - ({shift})))", f"sigma*sqrt(x - ({shift}))")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["numerical", "hybrid"])
@pytest.mark.parametrize("name", SHIFTS)
def test_the_density_keeps_its_accuracy_near_the_floor(name, method):
    *formulas, floor = SHIFTS[name]
    start = 1.001
    want = numeric.log_density("cir", CIR, HEIGHTS, 1.25, 0.001, start, method="exact")
    where = HEIGHTS + floor(1.25), 1.25, 0.001 + floor(start), start
    found = numeric.log_density(shifted_cir(*formulas), CIR | {"c": 0.02}, *where, method=method)
    np.testing.assert_allclose(found, want, atol=1e-4)


def test_the_gradient_follows_the_floor_at_both_ends_of_the_step():
    model, ones = shifted_cir(*SHIFTS["line"][:2]), np.ones(3)
    steps = Steps(HEIGHTS[1:, None] + 0.025, 1.25 * ones, 0.021 * ones[:, None], ones)
    theta = np.array([(CIR | {"c": 0.02})[name] for name in model.parameters])

    def exact(values):
        named = dict(zip(model.parameters, values, strict=True))
        c = named.pop("c")
        return numeric.log_density(
            "cir", named, steps.x[:, 0] - 1.25 * c, 1.25, 0.021 - c, 1, method="exact"
        )

    want = [(exact(theta + h) - exact(theta - h)) / (2 * h.sum()) for h in np.diag(1e-6 * theta)]
    found = transition_of(model, "numerical").rows(steps, list(theta), True)[1:]
    np.testing.assert_allclose(found, want, rtol=2e-3, atol=1e-3)
