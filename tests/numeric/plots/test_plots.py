import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context

import expansions
import numeric
from numeric.families.forward.simulation import simulate_forward_field
from numeric.plots.marks import Z95
from numeric.studies.catalogue import reproduce

pytestmark = pytest.mark.filterwarnings(
    "ignore::numeric.errors.RatefitWarning", "error:constrained_layout"
)
TBILL = numeric.load_example("tbill", percent=True)


@pytest.fixture(scope="module")
def fit():
    return numeric.fit("hull-white", TBILL)


def drawn(figure, label):
    """The heights of every line whose label starts so."""
    lines = (line for axes in figure.axes for line in axes.lines)
    return [line.get_ydata() for line in lines if line.get_label().startswith(label)]


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text")))


def dashed(axes):
    """The last height of each dashed line."""
    return [line.get_ydata()[-1] for line in axes.lines if line.is_dashed()]


def extent(band, place):
    corners = band.get_paths()[0].vertices
    heights = corners[corners[:, 0] == place(corners[:, 0]), 1]
    return [heights.min(), heights.max()]


def test_the_level_and_its_band_are_the_delta_methods(fit):
    figure, names = fit.plot(), ["beta0", "beta1"]
    slopes = np.array([1, TBILL.times[-1]])
    level = slopes @ fit.params[names]
    reach = Z95 * np.sqrt(slopes @ fit.covariance.loc[names, names].to_numpy() @ slopes)
    assert drawn(figure, "fitted level")[0][-1] == pytest.approx(level)
    assert dashed(figure.axes[0]) == pytest.approx([level - reach, level + reach])
    assert not figure.axes[0].collections  # A filled band would read as one for the data.
    sigma, error = fit.params["sigma"], fit.std_errors["sigma"]
    ends = sigma * np.exp(np.array([-1, 1]) * Z95 * error / sigma)
    assert extent(figure.axes[1].collections[0], min) == pytest.approx(ends)


def test_a_vector_fit_says_when_the_interval_of_a_level_is_off_the_picture():
    fit = numeric.fit(
        expansions.VectorDiffusion(["r", "l"], ["a*(b - r)", "c*(m - l)"], volatility=["s", "u"]),
        numeric.load_example("bill-and-bond", percent=True, end="2007"),
        fixed={"c": 0.01},  # So slow a speed leaves the level nearly unknown.
    )
    bill, _, bond, _ = fit.plot().axes
    assert dashed(bill) == pytest.approx(fit.conf_int().loc["b"]) and not bill.collections
    assert "off the picture" in words(bond) and "off the picture" not in words(bill)


def test_a_general_diffusion_shows_its_volatility_along_the_data_and_its_drift():
    fit = numeric.fit("gbm", TBILL)
    figure, (mu, sigma) = fit.plot(), fit.params
    assert drawn(figure, "fitted σ(x, t)")[0].max() == pytest.approx(sigma * TBILL.values.max())
    assert drawn(figure, "fitted drift")[0][-1] == pytest.approx(mu * TBILL.values.max())


def test_the_level_of_a_lognormal_model_is_in_the_units_of_the_rate():
    fit = numeric.fit("black-karasinski", TBILL[:180])
    assert drawn(fit.plot(), "exp of")[0] == pytest.approx(np.exp(fit.params["beta"]))


def test_a_level_that_is_not_identified_has_no_band():
    figure = numeric.fit(expansions.ExtendedVasicek("a", "b + c", "s"), TBILL).plot()
    assert not dashed(figure.axes[0]) and figure.axes[1].collections
    assert "no band" in words(figure) and "IdentificationWarning" in words(figure)


def test_a_level_far_from_the_data_is_named_and_does_not_flatten_it():
    figure = numeric.fit("vasicek", TBILL, fixed={"beta": 9}).plot()
    assert figure.axes[0].get_ylim()[1] < 0.3 and "off the picture, at 9" in words(figure)


def test_a_search_that_stopped_is_not_drawn_as_a_fit():
    figure = numeric.fit("vasicek", TBILL, order=0).plot()
    assert "NOT CONVERGED" in words(figure) and not drawn(figure, "fitted")


def test_a_million_points_are_thinned_and_keep_their_spikes():
    truth, times = {"alpha": 1, "beta": 0.05, "sigma": 0.02}, np.arange(10**6) / 252
    values = numeric.simulate("vasicek", truth, 0.05, times, seed=1)[0]
    values[654_321] = 0.5
    figure = numeric.fit("vasicek", values, "closed-form", dt=1 / 252).plot()
    (data,) = drawn(figure, "data")
    assert len(data) <= 4000 and (data.min(), data.max()) == (values.min(), 0.5)


@pytest.mark.parametrize("name", [r"$\frac{$ in \$ and $", "_US$ <b>&$", "a\\"])
def test_users_text_stays_text(name, tmp_path):
    series = TBILL.values[:60]
    fit = numeric.fit("vasicek", pd.Series(series, name=name), "closed-form", dt=0.25)
    with rc_context({"svg.fonttype": "none", "text.usetex": True}):
        fit.plot(tmp_path / "fit.svg")
    spelled = name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert f">{spelled}</text>" in (tmp_path / "fit.svg").read_text()


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(fit, tmp_path, name, start):
    fit.plot(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_bad_requests_are_refused_and_write_nothing(fit, tmp_path):
    fit.save(saved := tmp_path / "fit.json")
    before = saved.read_text()
    for call, cause in [
        (lambda: fit.plot(saved), "must end in"),
        (lambda: fit.plot(3), "must end in"),
        (lambda: fit.plot(tmp_path / "a.png", kind="pie"), "'fit' or 'residuals'"),
        (lambda: fit.plot(tmp_path / "nowhere" / "a.svg"), "Cannot write"),
        (lambda: numeric.load_fit(saved).plot(), "needs the data"),
        (lambda: numeric.intervals(fit, method="wald").plot(), "has no picture"),
    ]:
        with pytest.raises(numeric.InputError, match=cause):
            call()
    assert list(tmp_path.iterdir()) == [saved] and saved.read_text() == before


def test_a_notebook_gets_one_png_and_no_second_from_pyplot(fit):
    figure = fit.plot()
    assert figure._repr_png_().startswith(b"\x89PNG") and figure.canvas.manager is None


def test_residuals_name_the_largest_outlier(fit):
    figure, check = fit.plot(kind="residuals"), numeric.check_residuals(fit)
    assert str(check.outliers.index[0].date()) in words(figure)
    bars = [bar.get_height() for bar in figure.axes[-1].containers[0]]
    assert bars == pytest.approx(list(check.autocorrelations["squares"]))


def test_a_comparison_has_each_estimate_that_converged():
    comparison = numeric.compare("vasicek", TBILL, orders=[0, 1])
    figure = comparison.plot()
    dots = [bar.lines[0].get_xdata()[0] for bar in figure.axes[0].containers]
    assert dots == [fit.params["alpha"] for fit in comparison.fits if fit.converged]
    assert "order 0 (not converged)" in words(figure)


def test_a_fan_opens_from_the_last_observation_also_of_a_saved_fit(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for source in (fit, numeric.load_fit(tmp_path / "fit.json")):
        forecast = numeric.forecast(source, 2)
        widest = forecast.plot().axes[0].collections[-1]
        assert extent(widest, min) == [TBILL.values[-1]] * 2
        assert extent(widest, max) == [forecast.lower[0.95].iloc[-1], forecast.upper[0.95].iloc[-1]]


def test_errors_by_order():
    accuracy = numeric.accuracy("vasicek", orders=[1, 2], steps=[1 / 12])
    assert list(drawn(accuracy.plot(), "monthly")[0]) == list(accuracy.errors.iloc[0])


def test_a_study_has_a_histogram_for_each_design():
    study = reproduce("peeters", replications=3)
    axes = study.plot().axes[0]
    assert "K = 10, L = 3" in words(axes) and len(axes.patches) == study.estimates["K"].nunique()


def test_the_pictures_of_windows(tmp_path):
    result = numeric.fit_windows("vasicek", TBILL, "closed-form", window=40)
    figure = result.plot(tmp_path / "estimates.svg")
    assert len(drawn(figure, "no estimate")[0]) == 1
    np.testing.assert_equal(figure.axes[1].lines[0].get_ydata(), result.params["alpha"].to_numpy())
    curves = drawn(result.plot(kind="paths"), "mean curve")
    assert len(curves) == 5 and list(curves[0]) == list(result.windows[0].curve["mean"])
    assert f"{result.chi_square.statistic:.1f}" in words(result.plot(kind="tests"))


def test_a_multivariate_fit_shows_each_level():
    times = np.arange(400) / 4
    truth = {"alpha": 1, "beta": 3, "sigma": 1}
    values = numeric.simulate("vasicek", truth, 3, times, paths=2, seed=1).T
    fit = numeric.fit_multivariate(values, dt=0.25, hurst=0.5, horizon=1)
    assert [line[0] for line in drawn(fit.plot(), "level")] == list(fit.level)


def test_a_forward_fit_shows_its_shocks():
    field = simulate_forward_field(0.03, beta=0.002, a=0.9, rho=-0.1, steps=20, longest=3, seed=1)
    fit = numeric.fit_forward_field(field.initial_curve, field.forwards[0], a=0.9, rho=-0.1)
    assert (fit.plot().axes[0].images[0].get_array() == fit.residuals.T).all()


def test_prices_and_todays_curve():
    params = {"alpha": 0.1, "sigma": 0.01}
    model = numeric.hull_white("vasicek", params, maturities=[1, 5], zero_rates=[0.03, 0.04])
    assert list(drawn(model.plot(), "zero rates")[0]) == pytest.approx([0.03, 0.04])
    prices = numeric.price(model, maturity=[1, 5], expiry=0.5, strike=[0.8, 0.9])
    yields, _, options = prices.plot().axes
    (terms, smooth), (_, dots) = (line.get_data() for line in yields.lines)
    assert list(dots) == pytest.approx([0.03, 0.04]) and len(terms) > 100
    assert np.exp(-terms * smooth) == pytest.approx(model.curve.discount(terms))
    assert len(options.containers) == 2
