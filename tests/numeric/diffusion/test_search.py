"""The global search, on simulated and on bundled data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import numeric
from expansions import Diffusion, ExtendedVasicek
from numeric import Status, fit
from numeric.families.diffusion.starts.choice import DiffusionStarts
from numeric.families.diffusion.starts.structure import features_of
from numeric.studies import reliability

TIMES = np.arange(361) / 12


def codes(result):
    return {warning.code for warning in result.warnings} - {"slow-reversion"}


def path(model, seed=1, **truth):
    return numeric.simulate(model, truth, 0.05, TIMES, seed=seed)[0]


def regression_height(values, *columns):
    """The Gaussian log-likelihood of each value on the last and on `columns`."""
    design = np.column_stack([np.ones(len(values) - 1), values[:-1], *columns])
    squares = np.linalg.lstsq(design, values[1:])[1][0]
    return -(len(values) - 1) / 2 * (np.log(2 * np.pi * squares / (len(values) - 1)) + 1)


@pytest.mark.parametrize(
    ("formula", "rates", "locations", "phases"),
    [
        ("b*sin(w*t + p)", "w", "", "p"),
        ("b*cos(2*pi*(t - p)/w)", "w", "", "p"),
        ("b/(1 + exp(-k*(t - u)))", "k", "u", ""),
        ("b/(1 + c*exp(-k*t))", "k", "c", ""),
        ("b*exp(-(t - u)^2/(2*h^2))", "h", "u", ""),
        ("exp(b + c*sin(w*t + p))", "w", "", "p"),
        ("b*Max(t - u, 0)", "", "u", ""),
        ("b + c*t + d*sin(2*pi*t)", "", "", ""),
    ],
)
def test_roles_are_read_from_the_structure(formula, rates, locations, phases):
    model = ExtendedVasicek(1, formula, 1)
    found = features_of(model.coefficients.drift, model.symbols, tuple(range(len(model.symbols))))
    for role, wanted in (("rates", rates), ("locations", locations), ("phases", phases)):
        names = [model.parameters[one.index] for feature in found for one in getattr(feature, role)]
        assert "".join(names) == wanted


@pytest.mark.parametrize("frequency", [0.3, 9.0])
@pytest.mark.parametrize("level", ["b + c*sin(w*t + p)", "b + c*cos(2*pi*(t - p)/w)"])
def test_a_cycle_reaches_the_highest_peak_of_the_periodogram(frequency, level):
    wave = ExtendedVasicek("a", "b + c*sin(w*t + 2)", "s")
    values = path(wave, a=1, b=0.05, c=0.02 * max(1, frequency / 2), w=frequency, s=0.01)

    def height(w):
        return regression_height(values, np.sin(w * TIMES[1:]), np.cos(w * TIMES[1:]))

    near = max(np.arange(0.05, 37, 0.05), key=height)
    best = minimize_scalar(lambda w: -height(w), bounds=(near - 0.05, near + 0.05))
    result = fit(ExtendedVasicek("a", level, "s"), values, times=TIMES)
    assert result.loglik == pytest.approx(-best.fun, abs=1e-3)
    assert codes(result) == set()


def test_two_cycles_are_both_found():
    model = ExtendedVasicek("a", "b + c*sin(w*t + p) + d*sin(v*t + q)", "s")
    values = path(model, a=3, b=0.05, c=0.02, w=0.7, p=1, d=0.03, v=4.1, q=3, s=0.01)
    found = fit(model, values, times=TIMES).params
    assert sorted(abs(found[["w", "v"]])) == pytest.approx([0.7, 4.1], abs=0.02)


# The other families of two states are slow, and are left to the study.
@pytest.mark.parametrize("family", [*range(18), 23])
def test_each_family_reaches_what_scipy_does_from_the_truth(family):
    shape, place = reliability.FAMILIES[family]
    trial = reliability.draw_trial(shape, place, np.random.default_rng([family, 3]))
    result = fit(trial.model, trial.values, trial.method, times=trial.times)
    assert result.loglik > reliability.judged_loglik(trial) - 0.01


def test_a_cycle_in_noise_has_rivals_that_are_kept_shown_and_saved(tmp_path):
    values = path("vasicek", seed=2, alpha=2, beta=0.05, sigma=0.01)
    result = fit(ExtendedVasicek("a", "b + c*sin(w*t + p)", "s"), values, times=TIMES)
    assert codes(result) == {"rival-peak", "shape-may-be-noise"}
    assert "Rival peaks" in result.summary()
    w, height = result.rivals.loc[1, ["w", "log-likelihood"]]
    waves = np.sin(w * TIMES[1:]), np.cos(w * TIMES[1:])
    assert height == pytest.approx(regression_height(values, *waves), abs=1e-3)
    assert abs(abs(w) - abs(result.params["w"])) > 0.1
    result.save(tmp_path / "fit.json")
    assert numeric.load_fit(tmp_path / "fit.json").rivals.equals(result.rivals)


def test_a_logistic_change_that_is_a_break_says_so():
    values = path(ExtendedVasicek("a", "steps(b, 10)", "s"), a=5, b0=0.05, b1=0.15, s=0.002, seed=2)
    result = fit(ExtendedVasicek("a", "b + c/(1 + exp(-k*(t - u)))", "s"), values, times=TIMES)
    assert "parameter-at-limit" in codes(result)
    assert result.params["u"] == pytest.approx(10, abs=0.1)


def test_a_logistic_curve_has_a_gradient_where_its_exponential_overflows():
    import expansions

    density = expansions.expand(ExtendedVasicek(1, "1/(1 + exp(-k*t))", 1), 2).lambdify()
    assert density.gradient(0.1, -9.9, 0.0, -10.0, k=500.0)["k"] == 0


def test_a_large_model_does_at_least_as_well_as_its_special_case(tbill):
    large, small = (
        fit(Diffusion("a*(b - x)", sigma), tbill[:190], "euler")
        for sigma in ("sqrt(v0 + v1*x + v2*x^g)", "s*x^g")
    )
    assert large.loglik > small.loglik


def test_a_smaller_model_rescues_a_start_that_is_stuck(tbill, monkeypatch):
    model, original = Diffusion("a*(b - x)", "sqrt(v0 + v1*x + v2*x^2)"), DiffusionStarts.__init__
    wanted = fit(model, tbill[:190], "euler").loglik

    def spoilt(self, problem, likelihood):
        original(self, problem, likelihood)
        if problem.space.free.all():
            self.best[2:] = -1  # No volatility there.

    monkeypatch.setattr(DiffusionStarts, "__init__", spoilt)
    monkeypatch.setattr(DiffusionStarts, "fallback_starts", lambda self: [])
    assert fit(model, tbill[:190], "euler").loglik == pytest.approx(wanted, abs=1e-4)


def test_a_floor_that_the_first_start_leaves_idle_is_woken(tbill, monkeypatch):
    model, held = Diffusion("a*(b - x)", "Max(f, s*x)"), {"f": 0.0}
    woken = fit(model, tbill[:190], "euler")
    idle = fit(model, tbill[:190], "euler", fixed=held)
    monkeypatch.setattr(DiffusionStarts, "alternative_starts", lambda self: [])
    monkeypatch.setattr(
        "numeric.families.diffusion.starts.equations.Regressions.complete",
        lambda self, theta: idle.params.to_numpy(),
    )
    assert woken.loglik > idle.loglik + 1
    assert fit(model, tbill[:190], "euler").loglik == pytest.approx(woken.loglik, abs=0.05)


def test_the_other_peaks_of_a_shape_are_searched_too(tbill, monkeypatch):
    model = ExtendedVasicek("a", "b + c*exp(-k*t)", "s")
    assert len(fit(model, tbill).rivals) > 0
    monkeypatch.setattr(DiffusionStarts, "alternative_starts", lambda self: [])
    assert len(fit(model, tbill).rivals) == 0


@pytest.mark.parametrize(
    ("level", "sigma", "unchanged"),
    [
        ("b + c*exp(-k*t)", "s", "abks"),
        ("b + c*t + d*t^2", "s", "ads"),
        ("b + c*t", "s*exp(k*t)", "ack"),
        ("b + c*t + d*t^2", "steps(s, {break})", ["a", "d", "s0", "s1"]),
    ],
)
@settings(max_examples=3)
@given(origin=st.sampled_from([1959.0, -500.25, 7.5]))
def test_results_do_not_depend_on_the_origin_of_time(level, sigma, unchanged, origin, tbill):
    ours, theirs = (
        fit(
            ExtendedVasicek("a", level, sigma.replace("{break}", str(20 + o))),
            tbill.values,
            times=tbill.times + o,
        )
        for o in (0, origin)
    )
    assert (theirs.loglik, codes(theirs)) == (pytest.approx(ours.loglik, abs=1e-6), codes(ours))
    for column in ("params", "std_errors"):
        np.testing.assert_allclose(
            *(getattr(f, column)[list(unchanged)] for f in (ours, theirs)), rtol=1e-3
        )
    steps = tbill.values[1:], tbill.times[1:] + origin, tbill.values[:-1], tbill.times[:-1] + origin
    again = numeric.log_density(theirs.model, theirs.params, *steps, method="exact").sum()
    assert again == pytest.approx(ours.loglik, abs=1e-5)


def test_the_errors_of_shifted_parameters_follow_the_delta_method(tbill):
    model = ExtendedVasicek("a", "b + c*t", "s")
    ours, theirs = (fit(model, tbill.values, times=tbill.times + o) for o in (0, 1959))
    slopes = np.array([0, 1, -1959, 0])
    assert theirs.std_errors["b"] == pytest.approx(np.sqrt(slopes @ ours.covariance @ slopes))


def test_estimates_that_overflow_in_calendar_years_are_refused():
    model = ExtendedVasicek("a", "b + c*exp(-k*t)", "s")
    values = path(model, a=3, b=0.05, c=0.2, k=1, s=0.005)
    with pytest.raises(numeric.EstimationError, match="Write t - 2000 in place of t"):
        fit(model, values, times=TIMES + 2000)


@pytest.mark.parametrize("method", [None, "exact", "expansion", "euler", "least-squares"])
def test_a_negative_lag_slope_has_no_maximum_by_any_method(method):
    shocks = np.random.default_rng(0).normal(size=201)
    result = fit("vasicek", 0.05 + 0.002 * (shocks[1:] - 0.3 * shocks[:-1]), method, dt=1 / 12)
    assert (result.status, result.converged) == (Status.NO_MAXIMUM, False)
    assert codes(result) == {"no-maximum"}


@pytest.mark.parametrize(
    ("level", "shape"),
    [
        ("b + c*sin(w*t + v*t^2 + p)", {"c": 0.02, "w": 1.3, "v": 0.05, "p": 2.2}),
        ("b + c*sin(w*t)^2", {"c": -0.04, "w": 1.26}),
        ("b*exp(c*sin(w*t + p))", {"c": 0.4, "w": 0.75, "p": 5.9}),
    ],
    ids=["bent", "no phase", "nonlinear amplitude"],
)
def test_other_waves_reach_what_scipy_does_from_the_truth(level, shape):
    model, times = ExtendedVasicek("a", level, "s"), np.arange(241) / 12
    truth = {"a": 2, "b": 0.06, "s": 0.01} | shape
    path = numeric.simulate(model, truth, 0.06, times, seed=1)[0]
    found = numeric.fit(model, path, times=times)
    assert (
        found.loglik
        > reliability.judged_loglik(reliability.Trial(model, truth, path, times)) - 1e-4
    )


def test_ait_sahalias_model_passes_its_special_case_on_the_fed_funds_rate(published_file):
    path = published_file("fred_FEDFUNDS_monthly.csv")
    rates = numeric.read_rates(path, percent=True, start="1963", end="1998")
    drift = "am1/x + a0 + a1*x + a2*x^2"
    large = numeric.fit(Diffusion(drift, "sqrt(b0 + b1*x + b2*x^b3)"), rates)
    assert large.converged and large.loglik > 1792.4  # The maximum with s*x^g.


def test_a_piece_shorter_than_a_step_gets_a_start_and_a_warning(tbill):
    found = fit(ExtendedVasicek("a", "b", "Piecewise((s0, t < 0.01), (s1, True))"), tbill)
    assert found.loglik >= fit("vasicek", tbill).loglik
    assert "empty-piece" in [warning.code for warning in found.warnings]


@pytest.mark.parametrize(("replication", "family"), [(54, 5), (150, 7), (172, 3)])
def test_a_narrow_peak_does_not_hide_a_higher_one(replication, family):
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(replication,)))
    *_, trial = (reliability.draw_trial(*one, rng) for one in reliability.FAMILIES[: family + 1])
    found = numeric.fit(trial.model, trial.values, times=trial.times)
    assert found.loglik > reliability.judged_loglik(trial) - 0.01
