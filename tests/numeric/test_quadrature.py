import numpy as np
import pytest

from numeric.quadrature import PanelRule

RULE, LEFT, WIDTH = PanelRule(12), np.array([0.0, 1.0]), np.array([1.0, 0.5])
TIMES = RULE.times(LEFT, WIDTH)


def test_the_integrals_of_the_exponential():
    values, first, last = np.exp(TIMES), np.exp(LEFT), np.exp(LEFT + WIDTH)
    assert RULE.integral(values, WIDTH) == pytest.approx(last - first, abs=1e-14)
    assert RULE.to_end(values, WIDTH) == pytest.approx(last - values, abs=1e-13)


def test_the_tail_finds_a_kink():
    kinked, smooth = RULE.tail(abs(TIMES - 0.3))
    assert smooth < 1e-14 < 1e-3 < kinked
