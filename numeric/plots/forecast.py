"""A forecast fan."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from numeric.inference.forecasting import Forecast
from numeric.plots import marks
from numeric.plots.canvas import BLUE, INK, legend_above, new_picture, text

#: The data is shown over this many horizons back.
_HISTORY = 4


def draw(forecast: Forecast) -> Figure:
    """The recent data, then the median, the mean and the bands."""
    fit, sample, dated = forecast.fit, forecast.fit.sample, forecast.dates is not None
    lines = [fit.title(), "The bands take the estimates as true, so they are too narrow."]
    figure = new_picture(forecast, forecast.title(), 3.8, lines=lines)
    axes = figure.subplots()
    ahead = marks.places_of(forecast.median.index)
    start = sample.last_time
    if dated:
        start = date2num(sample.clock.date_of(start))
    if fit.series is not None:
        times, horizon = fit.series.times, forecast.times[-1] - sample.last_time
        first = min(np.searchsorted(times, times[-1] - _HISTORY * horizon), max(len(times) - 20, 0))
        recent = fit.series[first:]
        past = marks.places_of(recent) if dated else recent.times
        marks.line(axes, past, recent.values, color=INK, lw=0.9, label="data")
        axes.set_ylabel(text(recent.name, 40))
        start = past[-1]
    places = np.append(start, ahead)

    def joined(values: np.ndarray) -> np.ndarray:
        return np.append(sample.last_value, values)

    marks.line(axes, places, joined(forecast.median), color=BLUE, label="median")
    if not np.allclose(forecast.mean, forecast.median, rtol=1e-9, atol=0):
        marks.line(axes, places, joined(forecast.mean), color=BLUE, ls="--", lw=1, label="mean")
    levels = list(forecast.lower)
    for rank, level in enumerate(levels):
        # Solid tints, the narrowest on top, so that the legend shows each as it is drawn.
        tint = 0.45 - 0.32 * rank / max(len(levels) - 1, 1)
        look = {"alpha": 1, "zorder": 1 - rank / len(levels) / 4, "label": f"{100 * level:g}%"}
        low, high = joined(forecast.lower[level]), joined(forecast.upper[level])
        marks.band(axes, places, low, high, color=1 - tint * (1 - np.array(to_rgb(BLUE))), **look)
    marks.rate_axis(axes, sample.percent)
    marks.time_axis(axes, dated)
    legend_above(axes)
    return figure
