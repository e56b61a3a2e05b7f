import numpy as np
import pytest

from expansions import Diffusion, ExtendedVasicek, get_model
from numeric import log_density, simulate
from numeric.processes.process import scalar_steps, steps_of
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of

CASES = {
    "vasicek": (get_model("vasicek"), [0.5, 0.06, 0.02]),
    "cir": (get_model("cir"), [0.5, 0.06, 0.1]),
    "extended-cir": (get_model("extended-cir"), [9, 0.08, 0.01, 0.4]),
    "black-karasinski": (get_model("black-karasinski"), [0.3, -3, 0.25]),
    "seasonal": (
        ExtendedVasicek("a0 + a1*sin(2*pi*t)", "b*(2 + cos(2*pi*t))", "s0*exp(s1*sin(2*pi*t))"),
        [0.8, 0.3, 0.03, 0.02, 0.2],
    ),
    "pieces": (
        ExtendedVasicek("a", "b*Abs(t - c)", "s + Heaviside(t - 3.01)/99"),
        [1, 0.01, 2.02, 0.02],
    ),
    "free shift": (Diffusion("a*(b - x)", "s*sqrt(x + c)"), [0.5, 0.06, 0.1, 0.01]),
}


@pytest.mark.parametrize("method", ["expansion", "exact", "euler"])
@pytest.mark.parametrize("name", CASES)
def test_the_fast_total_is_the_sum_of_the_densities_and_has_their_gradient(name, method):
    model, theta = CASES[name]
    theta = np.array(theta, float)
    times = np.cumsum(np.random.default_rng(0).choice([1, 3], 9000) / 3650)  # More than one block.
    values = simulate(model, dict(zip(model.parameters, theta, strict=True)), 0.05, times, seed=1)[
        0
    ]
    steps = steps_of(values, times)

    def plain(point):
        params = dict(zip(model.parameters, point, strict=True))
        return log_density(model, params, *scalar_steps(steps), method=method, order=3).sum()

    value, *gradient = Likelihood(transition_of(model, method, 3), steps).value_and_gradient(theta)
    slopes = [(plain(theta + h) - plain(theta - h)) / (2 * h.sum()) for h in np.diag(1e-5 * theta)]
    assert value == pytest.approx(plain(theta), rel=1e-12)
    np.testing.assert_allclose(gradient * theta, slopes * theta, rtol=1e-5, atol=1e-4)
