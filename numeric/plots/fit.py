"""The picture of a fit: the data, the fitted level and volatility, and their delta-method bands."""

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from expansions.models.catalogue import scalar_model
from expansions.symbols import side, t, x
from numeric.data.series import Observations
from numeric.families.diffusion.curves import curve_formulas, with_band
from numeric.families.diffusion.result import FitResult
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture, text
from numeric.processes.jumps import jump_moment

_POINTS = 1500
_BLOCKS = 60
#: A step is marked if a jump is more likely than not. More marks than these would hide the data.
_LIKELY, _MOST_MARKS = 0.5, 100


def draw(fit: FitResult) -> Figure:
    """Draw the data, the level, the volatility, and a varying speed or a drift with no level."""
    series, model = fit.fitted_process.problem.series, scalar_model(fit.model)
    curves = curve_formulas(fit.fitted_process.process) if fit.converged else {}
    extra = fit.converged and ("level" not in curves or curves["speed"].has(t, side))
    heights = [3.0, 2.0] + [2.0] * extra
    method = f"Method: {fit.label}" + ("" if fit.converged else ". NOT CONVERGED: no fit is drawn")
    figure = new_picture(fit, fit.title(), sum(heights), lines=[series.describe(), method])
    top, middle, *bottom = figure.subplots(len(heights), height_ratios=heights)
    middle.sharex(top)
    top.tick_params(labelbottom=False)
    places = marks.places_of(series)
    marks.line(top, places, series.values, color=INK, lw=0.8, label="data")
    top.set_ylabel(text(series.names[0], 32))
    middle.set_ylabel("volatility")
    realised = realised_volatility(middle, series, places)
    if fit.converged:
        mark_jumps(top, fit, places)
        between = " between jumps" * bool(model.jumps)
        # Between few observations, a formula in t is drawn at more times than theirs.
        times = np.union1d(series.times, np.linspace(series.times[0], series.times[-1], _POINTS))
        places, rates = (np.interp(times, series.times, of) for of in (places, series.values))
        if "level" in curves:
            name = "fitted level β(t)" if model.beta is not None else "exp of the level of log x"
            reach = _curve(
                top, fit, curves["level"], places, (rates, times), name + between, "level"
            )
            marks.frame(top, [series.values.min(), series.values.max()], reach, 0.5)
            if model.floor is not None:
                top.set_ylim(bottom=max(top.get_ylim()[0], model.floor))
            _say_if_hidden(top, reach[1], reach[2])
        name = "fitted σ(t)" if model.sigma is not None else "fitted σ(x, t) along the data"
        sigma = model.coefficients.diffusion
        reach = _curve(middle, fit, sigma, places, (rates, times), name + between, "volatility")
        total_volatility(middle, fit, places, (rates, times))
        marks.frame(middle, [0, realised, *reach[1:3]], reach, 2.0)
        for axes in bottom:
            if "level" in curves:
                axes.sharex(top)
                _curve(axes, fit, curves["speed"], places, (rates, times), "fitted α(t)", "speed")
                axes.set_ylabel("speed")
            else:
                _drift(axes, fit, series)
        _mark_breaks([top, middle], fit, times, places)
    middle.set_ylim(bottom=0)
    marks.time_axis(middle, series.dates is not None)
    top.margins(x=0.01)
    for axes in (top, middle):
        marks.rate_axis(axes, series.percent)
    for axes in figure.axes:
        legend_above(axes)
    figure.align_ylabels()
    return figure


def _curve(
    axes: Axes,
    fit: FitResult,
    formula: sp.Expr,
    places: np.ndarray,
    at: tuple[np.ndarray, np.ndarray | float],
    name: str,
    what: str,
) -> list[float]:
    """Draw a formula with its band; return the band's bottom, the curve's range and the top."""
    theta = fit.params.to_numpy()
    covariance = fit.covariance.to_numpy()
    is_sigma = what == "volatility"
    values, low, high = with_band(
        fit.fitted_process.process, formula, theta, covariance, at, 0.95, is_sigma
    )
    if np.isnan(low).all():
        name += " (no band: no standard error)"
    colour = RED if is_sigma else BLUE
    marks.line(
        axes,
        places,
        values,
        color=colour,
        lw=1.0 if is_sigma and formula.has(x) else 1.5,
        label=name,
    )
    if (high > low).any():
        label = f"95% interval of the {what}"
        if what == "level":
            marks.level_interval(axes, places, low, high, label)
        else:
            marks.band(axes, places, low, high, color=colour, label=label)
    lowest, highest = np.fmin.reduce, np.fmax.reduce
    return [lowest(low), lowest(values), highest(values), highest(high)]


def _mark_breaks(panels: list[Axes], fit: FitResult, times: np.ndarray, places: np.ndarray) -> None:
    """Shade the interval of each estimated date."""
    ends = fit.breaks[["lower t", "upper t"]].dropna().to_numpy(float)
    for number, (low, high) in enumerate(np.interp(ends, times, places)):
        for axes in panels:
            label = "95% interval of a break" if number == 0 and axes is panels[0] else None
            axes.axvspan(low, high, color=GREY, alpha=0.25, lw=0.8, label=label)


def mark_jumps(axes: Axes, fit: FitResult, places: np.ndarray, column: int = 0) -> None:
    """Mark the end of each step in which a state is likely to have jumped, up or down."""
    jumps = fit.model.jumps
    if not (jumps and jumps.sizes[column].name) or fit.jumps is None:
        return
    chances, sizes = fit.jumps.to_numpy().T[[0, 1 + column]]
    likely = np.flatnonzero(chances > _LIKELY)
    shown = likely[np.argsort(-abs(sizes[likely]))[:_MOST_MARKS]]
    label = "likely jump" if jumps.rate else "set jump"
    if len(shown) < len(likely):
        label = f"the {len(shown)} largest of {len(likely):,} {label}s"
    values = fit.fitted_process.problem.states[1:, column]
    parts = {"^": shown[sizes[shown] >= 0], "v": shown[sizes[shown] < 0]}
    for marker, these in parts.items():
        if len(these):
            at = places[1:][these], values[these]
            axes.plot(*at, marker, ms=4, mew=0, color=RED, zorder=4, label=label)
            label = ""


def total_volatility(
    axes: Axes, fit: FitResult, places: np.ndarray, at: tuple[np.ndarray, ...], column: int = 0
) -> None:
    """Draw the volatility with that of jumps at a rate, which is what the realised one measures."""
    process = fit.fitted_process.process
    if (of_jumps := jump_moment(process, 2, column)) != 0:
        variance = process.compiled([process.volatility[column] ** 2 + of_jumps])
        total = np.sqrt(variance(fit.params.to_numpy(), *at)[0])
        marks.line(axes, places, total, color=RED, lw=1, ls=":", label="with jumps")


def _say_if_hidden(axes: Axes, lowest: float, highest: float) -> None:
    bottom, top = axes.get_ylim()
    if lowest > top or highest < bottom:
        where = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (lowest, highest)))
        note = f"The level is off the picture, at {where}."
        axes.text(0.01, 0.97, note, color=BLUE, va="top", transform=axes.transAxes)


def realised_volatility(
    axes: Axes, series: Observations, places: np.ndarray, column: int = 0
) -> float:
    """Draw the root mean square of Δx/√Δt over runs of steps, and give its highest value."""
    moves = np.diff(series.values.reshape(len(series), -1)[:, column])
    squares = moves**2 / np.diff(series.times)
    runs = int(np.clip(len(squares) // 6, 1, _BLOCKS))
    edges = np.linspace(0, len(squares), runs + 1).round().astype(int)
    realised = np.sqrt(np.add.reduceat(squares, edges[:-1]) / np.diff(edges))
    label = f"realised, over {len(squares) / runs:,.0f} steps"
    axes.stairs(realised, places[edges], baseline=None, color=GREY, lw=1, label=label)
    return realised.max()


def _drift(axes: Axes, fit: FitResult, series: Observations) -> None:
    rates = np.linspace(series.values.min(), series.values.max(), 200)
    name = f"fitted drift at {series.label(-1)}" if fit.model.drift.has(t) else "fitted drift"
    axes.axhline(0, color=GREY, lw=0.8)
    _curve(
        axes,
        fit,
        fit.fitted_process.process.drift[0],
        rates,
        (rates, series.times[-1]),
        name,
        "drift",
    )
    axes.set(xlabel=text(series.names[0], 80), ylabel="drift")
    marks.rate_axis(axes, series.percent)
    if series.percent:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.margins(x=0.01)
