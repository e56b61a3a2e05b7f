import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import numeric
from expansions import get_model
from numeric.processes.process import process_of
from numeric.transitions.numerical.equation import ForwardEquation
from numeric.transitions.numerical.floor import reservoir


@pytest.mark.parametrize("theta", [(0.3, 0.005, 0.08), (0.5, 0.06, 0.1)])
def test_the_layer_has_the_speed_and_scale_measures_of_cir(theta):
    (alpha, beta, sigma), edge = theta, 1e-4
    shape, rate = 2 * alpha * beta / sigma**2, 2 * alpha / sigma**2

    def scale_density(x):
        return (x / edge) ** -shape * mpmath.exp(rate * (x - edge))

    def speed_measure(x):
        at_edge = (rate * edge) ** shape * mpmath.exp(-rate * edge)
        return 2 / sigma**2 * mpmath.gammainc(shape, 0, rate * x) / at_edge

    capacity = speed_measure(edge)
    resistance = mpmath.quad(
        lambda x: scale_density(x) * (speed_measure(x) / capacity) ** 2, [0, edge]
    )
    equation = ForwardEquation(process_of(get_model("cir")), sp.S.Zero)
    with np.errstate(all="ignore"):
        found = reservoir(equation, np.array(theta), np.log([edge]), np.zeros((1, 1)), False)
    assert 1 / found.ravel() == pytest.approx([float(capacity), float(resistance)], rel=2e-7, abs=0)


def test_a_long_step_that_reaches_the_floor_has_the_stationary_gamma_law():
    alpha, beta, sigma = 5, 0.01, 0.6
    x, params = np.array([1e-5, 1e-3, 0.01, 0.05]), {"alpha": alpha, "beta": beta, "sigma": sigma}
    law = stats.gamma(2 * alpha * beta / sigma**2, scale=sigma**2 / (2 * alpha))
    found = numeric.log_density("cir", params, x, 10, 0.01, 0, method="numerical")
    assert found == pytest.approx(law.logpdf(x), abs=2e-6)
