import numpy as np
import pytest
from scipy import stats

from expansions import Diffusion, ExtendedVasicek
from numeric import simulate

PARAMS = {"alpha": 0.8, "beta": 0.06, "sigma": 0.15}


def cir_law(x0, time):
    scale = 0.15**2 * -np.expm1(-0.8 * time) / (4 * 0.8)
    return stats.ncx2(4 * 0.8 * 0.06 / 0.15**2, x0 * np.exp(-0.8 * time) / scale, scale=scale)


@pytest.mark.parametrize("paths", [40, 4000], ids=["few paths", "many paths"])
def test_gaussian_steps_are_exact(paths):
    times = np.cumsum(np.random.default_rng(0).uniform(0.1, 2, 101))
    values = simulate("vasicek", PARAMS, 0.02, times, paths, seed=1)
    decay = np.exp(-0.8 * np.diff(times))
    noise = values[:, 1:] - 0.06 - (values[:, :-1] - 0.06) * decay
    assert values.shape == (paths, 101)
    assert (
        stats.kstest((noise / (0.15 * np.sqrt((1 - decay**2) / 1.6))).ravel(), "norm").pvalue > 0.01
    )


def test_a_step_across_a_break_has_both_volatilities():
    model = ExtendedVasicek(0, 0, "Piecewise((1, t < 0.3), (2, True))")
    ends = simulate(model, {}, 0, [0, 1], 20_000, seed=2)[:, 1]
    assert ends.var() == pytest.approx(0.3 + 4 * 0.7, rel=0.03)


@pytest.mark.parametrize(("model", "more"), [("cir", {}), ("ckls", {"gamma": 0.5})])
def test_exact_and_euler_maruyama_paths_follow_the_cir_law(model, more):
    values = simulate(model, PARAMS | more, 0.02, [0, 0.5, 1], 4000, seed=3)
    assert values.min() > 0
    assert stats.kstest(values[:, -1], cir_law(0.02, 1).cdf).pvalue > 0.01


def test_geometric_brownian_motion_is_lognormal():
    ends = simulate("gbm", {"mu": 0.1, "sigma": 0.4}, 100, [0, 2], 4000, seed=4)[:, 1]
    assert stats.kstest(np.log(ends / 100), stats.norm(0.04, 0.4 * 2**0.5).cdf).pvalue > 0.01


def test_a_floor_with_no_drift_absorbs_so_that_the_rate_is_a_martingale():
    ends = simulate(
        "cev", {"mu": 0, "sigma": 0.2, "gamma": 0.4}, 0.05, [0, 2], 8000, seed=1, substeps=400
    )[:, 1]
    assert ends.mean() == pytest.approx(0.05, abs=3 * ends.std() / 8000**0.5)
    assert (ends == 0).mean() > 0.3


def test_paths_stay_below_a_ceiling():
    model = Diffusion("0.5 - x", "0.9*sqrt(x*(1 - x))")
    ends = simulate(model, {}, 0.5, [0, 2], 20_000, seed=1)[:, 1]
    assert stats.kstest(ends, stats.beta(1 / 0.81, 1 / 0.81).cdf).pvalue > 0.01


def test_the_seed_decides():
    first, again, other = (simulate("cir", PARAMS, 0.05, [0, 1], 3, seed=s) for s in (1, 1, 2))
    assert (first == again).all()
    assert (first[:, 1] != other[:, 1]).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"times": [0, 2, 1]}, "ascending"),
        ({"x0": -0.01}, "x0 > 0"),
        ({"paths": 0}, "paths"),
        ({"paths": 10**12}, "at most"),
        ({"seed": -1}, "seed"),
        ({"params": PARAMS | {"sigma": -1}}, "positive volatility"),
        ({"params": {"alpha": 1}}, "No value is given for beta, sigma"),
        ({"model": Diffusion("x**3", 1), "params": {}, "x0": 9}, "explodes"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(ValueError, match=words):
        simulate(**{"model": "cir", "params": PARAMS, "x0": 0.05, "times": [0, 1]} | change)
