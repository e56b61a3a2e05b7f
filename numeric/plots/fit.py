"""A fit: the data with the fitted level and volatility, and their delta-method bands."""

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from expansions.codegen import compiled
from expansions.models.laws import exact_law
from expansions.models.scalar import Diffusion
from expansions.symbols import t, x, y
from numeric.data import RateSeries
from numeric.families.diffusion.diagnosis import reversion
from numeric.families.diffusion.result import FitResult, series_of
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture, text

_POINTS = 1500
_BLOCKS = 60


def draw(fit: FitResult) -> Figure:
    """The data and the level, the volatility, and the drift of a model that has no level."""
    series, level = series_of(fit, "A picture of a fit"), _level(fit.model)
    heights = [3.0, 2.0] + [2.2] * (level is None and fit.converged)
    method = f"Method: {fit.label}" + ("" if fit.converged else ". NOT CONVERGED: no fit is drawn")
    figure = new_picture(fit, fit.title(), sum(heights), lines=[series.describe(), method])
    top, middle, *bottom = figure.subplots(len(heights), height_ratios=heights)
    middle.sharex(top)
    top.tick_params(labelbottom=False)
    places = marks.places_of(series)
    marks.line(top, places, series.values, color=INK, lw=0.8, label="data")
    top.set_ylabel(text(series.name, 32))
    middle.set_ylabel("volatility")
    realised = _realised_volatility(middle, series, places)
    if fit.converged:
        # Between few observations, a formula in t is drawn at more times than theirs.
        times = np.union1d(series.times, np.linspace(series.times[0], series.times[-1], _POINTS))
        places, rates = (np.interp(times, series.times, of) for of in (places, series.values))
        if level is not None:
            reach = _curve(top, fit, level[0], places, rates, times, level[1], BLUE)
            marks.frame(top, [series.values.min(), series.values.max()], reach, 0.5)
            if fit.model.floor is not None:
                top.set_ylim(bottom=max(top.get_ylim()[0], fit.model.floor))
            _say_if_hidden(top, reach[1], reach[2])
        name = "fitted σ(t)" if fit.model.sigma is not None else "fitted σ(x, t) along the data"
        reach = _curve(
            middle, fit, fit.model.coefficients.diffusion, places, rates, times, name, RED
        )
        marks.frame(middle, [0, realised, *reach[1:3]], reach, 0.3)
        for axes in bottom:
            _drift(axes, fit, series)
    middle.set_ylim(bottom=0)
    marks.time_axis(middle, series.dates is not None)
    top.margins(x=0.01)
    for axes in figure.axes:
        legend_above(axes)
    figure.align_ylabels()
    return figure


def _with_error(
    fit: FitResult, formula: sp.Expr, rates: np.ndarray | float, times: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """A formula at the estimates, and its standard error: NaN where a parameter has none."""
    functions = compiled((formula,), (x, t), fit.model.symbols)
    (values,), (slopes,) = functions.with_gradient(fit.params.to_numpy(), rates, times)
    covariance = fit.covariance.to_numpy()
    known = np.isfinite(covariance.diagonal())
    with np.errstate(all="ignore"):
        variance = np.sum(slopes[known] * (covariance[known][:, known] @ slopes[known]), axis=0)
    errors = np.where(slopes[~known].any(axis=0), np.nan, np.sqrt(variance.clip(0)))
    return np.where(np.isfinite(values), values, np.nan), errors


def _level(model: Diffusion) -> tuple[sp.Expr, str] | None:
    """The rate that the model reverts to, and its name."""
    line, law = reversion(model), exact_law(model)
    if line is None:
        return None
    if model.beta is not None:
        return model.beta, "fitted level β(t)"
    if law and law.state.has(sp.log):
        return law.inverse.xreplace({y: line[0] / line[1]}), "exp of the fitted level of log x"
    return None


def _curve(
    axes: Axes,
    fit: FitResult,
    formula: sp.Expr,
    places: np.ndarray,
    rates: np.ndarray,
    times: np.ndarray | float,
    name: str,
    colour: str,
) -> list[float]:
    """Draw a formula with its band. Gives the band's bottom, the curve's range and the top."""
    values, errors = _with_error(fit, formula, rates, times)
    low, high = values - marks.Z95 * errors, values + marks.Z95 * errors
    if np.isnan(errors).all():
        name += " (no band: no standard error)"
    width = 1.0 if formula.has(x) and formula is fit.model.coefficients.diffusion else 1.5
    marks.line(axes, places, values, color=colour, lw=width, label=name)
    if (errors > 0).any():
        marks.band(axes, places, low, high, color=colour, label="95% band")
    lowest, highest = np.fmin.reduce, np.fmax.reduce
    return [lowest(low), lowest(values), highest(values), highest(high)]


def _say_if_hidden(axes: Axes, lowest: float, highest: float) -> None:
    bottom, top = axes.get_ylim()
    if lowest > top or highest < bottom:
        where = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (lowest, highest)))
        note = f"The level is off the picture, at {where}."
        axes.text(0.01, 0.97, note, color=BLUE, va="top", transform=axes.transAxes)


def _realised_volatility(axes: Axes, series: RateSeries, places: np.ndarray) -> float:
    """Draw the root mean square of Δx/√Δt over runs of steps, and give its highest value."""
    squares = np.diff(series.values) ** 2 / np.diff(series.times)
    runs = int(np.clip(len(squares) // 6, 1, _BLOCKS))
    edges = np.linspace(0, len(squares), runs + 1).round().astype(int)
    realised = np.sqrt(np.add.reduceat(squares, edges[:-1]) / np.diff(edges))
    label = f"realised, over {len(squares) / runs:,.0f} steps"
    axes.stairs(realised, places[edges], baseline=None, color=GREY, lw=1, label=label)
    return realised.max()


def _drift(axes: Axes, fit: FitResult, series: RateSeries) -> None:
    rates = np.linspace(series.values.min(), series.values.max(), 200)
    name = f"fitted drift at {series.label(-1)}" if fit.model.drift.has(t) else "fitted drift"
    axes.axhline(0, color=GREY, lw=0.8)
    _curve(axes, fit, fit.model.coefficients.drift, rates, rates, series.times[-1], name, BLUE)
    axes.set(xlabel=text(series.name, 80), ylabel="drift")
    axes.margins(x=0.01)
