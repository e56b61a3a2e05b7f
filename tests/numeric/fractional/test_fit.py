import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numeric import errors
from numeric.data import as_panel
from numeric.families.fractional.fit import fit_multivariate
from numeric.families.fractional.simulation import simulate_multivariate

pytestmark = pytest.mark.filterwarnings("ignore::numeric.errors.RatefitWarning")

SPEED, LEVEL, SIGMA = np.array([[0.5, 0.1], [0.1, 0.3]]), [1, 3], np.array([1.0, 2.0])


def simulate(steps=10_000, dt=0.4, seed=0, **options):
    return simulate_multivariate(SPEED, LEVEL, SIGMA, dt=dt, steps=steps, seed=seed, **options)


def fit(values, **options):
    return fit_multivariate(values, **{"dt": 0.4, "bootstrap": 0} | options)


PATH = simulate(3000)


@pytest.fixture(scope="module")
def euribor(published_file):
    return np.loadtxt(published_file("euribor_dff.csv"), delimiter=",", skiprows=1, usecols=(1, 2))


def test_the_papers_figures(euribor):
    result = fit(euribor, dt=1, hurst=0.7, horizon=10, variant="published")
    speed = [[0.007998, -0.005324], [-0.005324, 0.019277]]
    np.testing.assert_allclose(result.speed, speed, atol=5e-7, rtol=0)
    np.testing.assert_allclose(result.level, [1.554624, 2.068773], atol=5e-7, rtol=0)
    np.testing.assert_allclose(result.sigma, np.diag([0.020530, 0.083129]), atol=5e-7, rtol=0)


@pytest.mark.parametrize("variant", ["published", "corrected"])
def test_brownian_noise_on_euribor_is_refused_with_the_cause(euribor, variant):
    with pytest.raises(errors.EstimationError, match=r"r1 moves with .*0\.7 or"):
        fit(euribor, dt=1, hurst=0.5, horizon=10, variant=variant)


def test_every_remedy_that_is_offered_works():
    path = simulate(3000, dt=0.1, hurst=0.7)
    with pytest.raises(errors.EstimationError, match="H estimated from the data") as refusal:
        fit(path, dt=0.1, hurst=0.5, horizon=1)
    indices = re.search(r"; H = ([\d. or]+) \(", str(refusal.value))[1].split(" or ")
    horizon = re.search(r"steps \(--horizon ([\d.]+)", str(refusal.value))
    remedies = [{"hurst": float(hurst), "horizon": 1} for hurst in indices]
    remedies += [{"hurst": 0.5, "horizon": float(horizon[1])}] if horizon else []
    assert "0.7" in indices
    for remedy in remedies:
        assert np.linalg.eigvalsh(fit(path, dt=0.1, **remedy).speed).min() > 0


@pytest.mark.parametrize("hurst", [0.35, 0.5, 0.6, 0.8])
def test_the_correction_leaves_under_two_percent_of_bias_in_sigma(hurst):
    paths = simulate(hurst=hurst, paths=8)

    def bias(variant):
        fits = [fit(path, hurst=hurst, horizon=5, variant=variant) for path in paths]
        return np.mean([np.diag(result.sigma) for result in fits], axis=0) / SIGMA - 1

    assert abs(bias("corrected")).max() < 0.02
    assert bias("published")[0] < bias("corrected")[0] - 0.015


def test_one_hurst_index_for_each_rate_is_estimated():
    result = fit(simulate(60_000, hurst=[0.3, 0.7]))
    np.testing.assert_allclose(result.hurst, [0.3, 0.7], atol=0.015)
    np.testing.assert_allclose(result.speed, SPEED, atol=0.05)
    assert result.params["hurst[r2]"] == result.hurst[1]
    assert not result.warnings


@pytest.mark.parametrize("d", [1, 5])
def test_any_dimension_with_jumps(d):
    speed = 0.4 * np.eye(d) + 0.05
    result = fit(
        simulate_multivariate(speed, 2, 1, dt=0.4, steps=30_000, jump_rate=2, seed=0), hurst=0.5
    )
    np.testing.assert_allclose(result.speed, speed, atol=0.04)
    np.testing.assert_allclose(result.sigma, np.eye(d), atol=0.03)
    np.testing.assert_allclose(result.level, 2, atol=0.08)


def test_a_variance_of_ones_own():
    # The model is linear, so the sum of two paths is driven by the sum of their noises.
    path = simulate(40_000, hurst=0.3) + simulate(40_000, hurst=0.7, seed=1)
    result = fit(path, variance=lambda t: t**0.6 + t**1.4)
    np.testing.assert_allclose(result.speed, SPEED, atol=0.03)
    np.testing.assert_allclose(np.diag(result.sigma), SIGMA, rtol=0.02)
    assert result.hurst is None


@pytest.mark.parametrize("shape", [list, np.diag])
def test_a_power_as_variance_is_fractional_noise(shape):
    options = {"bootstrap": 5, "holdout": 50}
    given = fit(PATH, variance=lambda t: shape([t**0.9, t**1.1]), **options)
    fractional = fit(PATH, hurst=[0.45, 0.55], **options)
    pd.testing.assert_frame_equal(given.table(), fractional.table())
    pd.testing.assert_frame_equal(given.predictions, fractional.predictions)


def test_correlated_noise_is_noticed_and_can_be_fitted():
    turn = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    path = simulate(30_000) @ turn.T
    assert "`correlated=True`" in fit(path, hurst=0.5).summary()
    result = fit(path, hurst=0.5, correlated=True)
    np.testing.assert_allclose(result.speed, turn @ SPEED @ turn.T, atol=0.03)
    assert result.correlation[0, 1] == pytest.approx(0.6, abs=0.02)
    assert not result.warnings
    with pytest.raises(errors.EstimationError, match=r"move together.*`correlated=True`"):
        fit(simulate(dt=0.1) @ turn.T, dt=0.1, hurst=0.5, horizon=0.5)


@given(st.floats(-6, 6), st.floats(-3, 3), st.sampled_from(["corrected", "published"]))
def test_units_and_order_do_not_matter(size, pace, variant):
    size, pace = 10**size, 10**pace
    plain = fit(PATH, variant=variant)
    other = fit(size * (PATH[:, ::-1] + 7), dt=0.4 * pace, variant=variant)
    np.testing.assert_allclose(np.flip(other.speed) * pace, plain.speed, rtol=1e-6)
    np.testing.assert_allclose(np.flip(other.sigma * pace**other.hurst) / size, plain.sigma, 1e-6)
    assert other.horizon == pytest.approx(plain.horizon * pace)


def test_the_default_horizon_follows_the_slowest_speed():
    path = simulate_multivariate([2, 0.5], 0, 1, dt=0.05, steps=60_000, seed=0)
    # (1 − exp(−x))/x is a half at x = 1.59.
    assert fit(path, dt=0.05, hurst=0.5).horizon == pytest.approx(1.59 / 0.5, rel=0.25)


@pytest.mark.parametrize("variant", ["corrected", "published"])
def test_standard_errors_are_those_of_the_ornstein_uhlenbeck_process(variant):
    path = simulate_multivariate(0.5, 0, 1, dt=0.1, steps=40_000, seed=0)
    result = fit(path, dt=0.1, hurst=0.5, variant=variant, bootstrap=100)
    exact = [1 / (0.5 * np.sqrt(4000)), np.sqrt(2 * 0.5 / 4000), 1 / np.sqrt(2 * 40_000)]
    np.testing.assert_allclose(result.std_errors, exact, rtol=0.25)
    width = result.conf_int(0.9).diff(axis=1)["upper"]
    np.testing.assert_allclose(width, 2 * 1.644854 * result.std_errors, rtol=1e-6)


def test_the_error_of_the_level_allows_for_long_memory():
    result = fit(simulate(hurst=0.8), hurst=0.8, bootstrap=40)
    exact = np.linalg.norm(np.linalg.inv(SPEED) * SIGMA, axis=1) * 4000 ** (0.8 - 1)
    np.testing.assert_allclose(result.std_errors.iloc[:2], exact, rtol=0.35)


def test_the_seed_fixes_the_bootstrap():
    one, same, other = (fit(PATH, hurst=0.5, bootstrap=6, seed=s).std_errors for s in (1, 1, 2))
    assert one.equals(same)
    assert (one != other).all()


def test_the_recovered_increments_are_the_noise():
    # A step this short is not subdivided, so the seed gives the same normals again.
    noise = np.random.default_rng(3).standard_normal((2, 20_000)).T * np.sqrt(0.05)
    increments = fit(simulate(20_000, dt=0.05, seed=3), dt=0.05, hurst=0.5).increments
    assert (increments - noise).std().max() < 0.03 * noise.std()
    assert increments.index[0] == 0.05


def test_predictions_use_nothing_from_their_own_row_on():
    changed = PATH.copy()
    changed[-10:] += 5
    one, other = (fit(path, hurst=0.6, holdout=30) for path in (PATH, changed))
    assert one.params.equals(fit(PATH[:-30], hurst=0.6).params)
    assert one.predictions.iloc[:21].equals(other.predictions.iloc[:21])
    assert (one.predictions.iloc[21] != other.predictions.iloc[21]).all()


def test_scores_are_those_of_the_exact_predictor_and_of_a_random_walk():
    path = simulate_multivariate(1, 0, 1, dt=0.4, steps=40_000, seed=0)
    scores = fit(path, hurst=0.5, holdout=0.5).scores.iloc[0]
    assert scores["rmse"] == pytest.approx(np.sqrt(-np.expm1(-0.8) / 2), rel=0.015)
    assert scores["random_walk_rmse"] == pytest.approx(np.sqrt(-np.expm1(-0.4)), rel=0.015)
    assert scores["mae"] == pytest.approx(scores["rmse"] * np.sqrt(2 / np.pi), rel=0.015)


def test_predictions_use_the_memory_of_the_noise():
    scores = fit(simulate(dt=0.05, hurst=0.8), dt=0.05, hurst=0.8, holdout=0.5).scores
    # The drift alone would leave the whole deviation of a step of the noise.
    assert (scores["rmse"] < 0.87 * SIGMA * 0.05**0.8).all()


def test_frames_and_panels_keep_their_names_and_dates():
    frame = pd.DataFrame(PATH, pd.date_range("1750", periods=len(PATH), freq="MS"), ["a", "b"])
    result = fit(frame, dt=None, hurst=0.5, holdout=12)
    assert result.params.equals(fit(as_panel(frame), dt=None, hurst=0.5, holdout=12).params)
    assert result.dt == pytest.approx(1 / 12)
    assert result.params["speed[a,b]"] == result.speed[0, 1]
    assert list(result.predictions.index) == list(frame.index[-12:])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["columns"] == ["a", "b"]


def test_uneven_steps_count_as_their_mean_unless_there_is_a_gap():
    frame = pd.DataFrame(PATH, pd.bdate_range("2000", periods=len(PATH)))
    with pytest.warns(errors.DataWarning, match="mean step"):
        assert fit(frame, dt=None).dt == pytest.approx(1.4 / 365.25, rel=1e-3)
    with pytest.raises(errors.DataError, match=r"gap of .* from 2000-05-19"):
        fit(frame.drop(frame.index[100:200]), dt=None)


@pytest.mark.parametrize(
    ("path", "options", "kind", "message"),
    [
        (PATH[:60], {"hurst": 0.5}, errors.MeanReversionWarning, "biased upward"),
        (PATH[:60], {"hurst": 0.5, "bootstrap": 9}, errors.IdentificationWarning, "blocks"),
        (PATH[::5], {"hurst": 0.5}, errors.DataWarning, "coarse"),
        (PATH, {"hurst": 0.7}, errors.DataWarning, "taken to have H = 0.70"),
        (PATH, {"variance": lambda t: t**1.4}, errors.DataWarning, "taken to have H = 0.70"),
        (simulate(3000, hurst=0.8), {"hurst": 0.8}, errors.IdentificationWarning, "above 3/4"),
        (simulate(3000, x0=50), {"hurst": 0.5}, errors.DataWarning, "starts far"),
        (np.random.default_rng(1).normal(size=1000), {}, errors.BoundWarning, "bound"),
    ],
)
def test_doubts_are_announced(path, options, kind, message):
    with pytest.warns(kind, match=message):
        assert kind.__name__ in fit(path, **options).summary()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (PATH[:10], {}, "needs 20 observations"),
        (PATH * [1, 0], {}, "r2 is constant"),
        (PATH * 1e200, {}, "Rescale"),
        (np.column_stack([PATH, PATH.sum(axis=1)]), {}, "r1, r2, r3 are linear"),
        (PATH, {"variant": "exact"}, "corrected or published"),
        (PATH, {"hurst": [0.5] * 3}, "each of the 2"),
        (PATH, {"hurst": "high"}, "numeric"),
        (PATH, {"hurst": 0.5, "variance": abs}, "not both"),
        (PATH, {"variance": "t"}, "function of t"),
        (PATH, {"variance": lambda t: 1 - t}, "must be positive"),
        (PATH, {"variance": lambda t: t + 0 / 0}, "finite"),
        (PATH, {"variance": lambda t: t + 1e-6 * t**5, "horizon": 4, "holdout": 9}, "No noise"),
        (PATH, {"horizon": 0.4}, "0.8 to 600"),
        (PATH, {"horizon": 1e300}, "0.8 to 600"),
        (PATH, {"holdout": 2.5}, "share below 1"),
        (PATH, {"holdout": 0.999}, "held out"),
        (PATH, {"bootstrap": 1}, "at least 2"),
        (PATH, {"block": 2000}, "half the sample"),
    ],
)
def test_bad_input_is_named(values, options, message):
    with pytest.raises((errors.InputError, errors.DataError), match=message):
        fit(values, **options)
