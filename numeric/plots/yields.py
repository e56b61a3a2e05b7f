"""The pictures of a fit of yields and of its forecast."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from numeric.families.yields.forecast import YieldForecast
from numeric.families.yields.result import YieldFit
from numeric.output.tables import show
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture

_COLOURS = (BLUE, RED, "#009E73")
_MATURITY = "maturity in years"


def draw(fit: YieldFit) -> Figure:
    """Draw yields, factors and errors over time, and curves, premium and errors by maturity."""
    facts = fit.facts()
    figure = new_picture(fit, fit.title(), 7.4, lines=[facts["data"], facts["read as"]], width=10)
    (yields, curves), (factors, premium), (errors, sizes) = figure.subplots(
        3, 2, sharex="col", width_ratios=[5, 3]
    )
    observed, fitted = 100 * fit.yields, 100 * fit.fitted
    places, years = marks.places_of(observed.index), observed.columns.to_numpy()
    for j, colour in zip((0, -1), _COLOURS, strict=False):
        data, model = observed.iloc[:, j].to_numpy(), fitted.iloc[:, j].to_numpy()
        label = f"{12 * years[j]:.2g}-month" if years[j] < 1 else f"{years[j]:.3g}-year"
        marks.line(yields, places, data, color=GREY, lw=2, alpha=0.6, label="data" * (j == 0))
        marks.line(yields, places, model, color=colour, lw=0.8, label=label)
        marks.line(errors, places, 100 * (data - model), color=colour, lw=0.7, label=label)
    _name(yields, "Yields and the model", "%")
    _name(errors, "Errors", "basis points")

    means, reach = 100 * fit.factors, 100 * marks.Z95 * fit.factor_std_errors
    for name, colour in zip(means, _COLOURS, strict=False):
        mean, half = means[name].to_numpy(), reach[name].to_numpy()
        marks.line(factors, places, mean, color=colour, lw=0.8, label=name)
        marks.band(factors, places, mean - half, mean + half, color=colour)
    _name(factors, "Smoothed factors, with 95% bands", "%")
    marks.time_axis(errors, isinstance(observed.index, pd.DatetimeIndex))

    for row, colour in ((0, INK), (-1, BLUE)):
        curves.plot(years, fitted.iloc[row], color=colour, label="last" if row else "first")
        curves.plot(years, observed.iloc[row], "o", color=colour, ms=3.5)
    _name(curves, "Curves, with data as dots", "%")

    table = fit.term_premium
    premium.plot(years, table["premium"], color=BLUE)
    if np.isfinite(half := marks.Z95 * table["std. error"].to_numpy()).all():
        middle = table["premium"].to_numpy()
        marks.band(premium, years, middle - half, middle + half, color=BLUE)
    _name(premium, "Term premium, with a 95% band", "basis points")

    table = fit.errors
    sizes.plot(years, table["rms"], "o-", color=INK, ms=3.5, label="root mean square")
    sizes.plot(years, table["mean"], "o-", color=GREY, ms=3.5, label="mean")
    _name(sizes, "Errors", "basis points")
    sizes.set_xlabel(_MATURITY)
    figure.align_ylabels()
    return figure


def draw_forecast(forecast: YieldForecast) -> Figure:
    """Draw the last curve, and the one at the horizon with its bands."""
    lines = [forecast.fit.title(), "The bands take the estimates as true, so they are too narrow."]
    figure = new_picture(forecast, forecast.title(), 3.8, lines=lines)
    axes, years, end = figure.subplots(), forecast.last.index.to_numpy(), forecast.mean.index[-1]
    axes.plot(years, 100 * forecast.last, "o", color=INK, ms=3.5, label="last yields")
    when = show(end) if isinstance(end, pd.Timestamp) else f"t = {end:.6g}"
    axes.plot(years, 100 * forecast.mean.iloc[-1], color=BLUE, label=f"mean at {when}")
    count = len(forecast.lower)
    for rank, level in enumerate(forecast.lower):
        # Use solid tints, the narrowest on top, so that the legend shows each as it is drawn.
        tint = 1 - (0.45 - 0.32 * rank / max(count - 1, 1)) * (1 - np.array(to_rgb(BLUE)))
        low, high = (100 * e[level].to_numpy()[-1] for e in (forecast.lower, forecast.upper))
        look = {"alpha": 1, "zorder": 1 - rank / count / 4, "label": f"{100 * level:g}%"}
        marks.band(axes, years, low, high, color=tint, **look)
    axes.set(xlabel=_MATURITY, ylabel="%")
    legend_above(axes)
    return figure


def _name(axes: Axes, title: str, unit: str) -> None:
    axes.set_title(title)
    axes.set_ylabel(unit)
    legend_above(axes)
