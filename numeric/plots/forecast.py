"""The fan chart of a forecast."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from numeric.inference.forecasting import Forecast
from numeric.plots import marks
from numeric.plots.canvas import BLUE, INK, legend_above, new_picture, text

#: The data is shown over this many horizons back.
_HISTORY = 4


def draw(forecast: Forecast) -> Figure:
    """Draw each rate's recent data, and then its median, mean and bands."""
    count = np.size(forecast.fit.sample.last_value)
    lines = [forecast.fit.title(), "The bands take the estimates as true, so they are too narrow."]
    figure = new_picture(forecast, forecast.title(), 1.4 + 2.4 * count, lines=lines)
    for column, axes in enumerate(figure.subplots(count, sharex=True, squeeze=False).flat):
        _fan(axes, forecast, column)
    legend_above(figure.axes[0])
    figure.align_ylabels()
    return figure


def _fan(axes: Axes, forecast: Forecast, column: int) -> None:
    fit, sample, dated = forecast.fit, forecast.fit.sample, forecast.dates is not None
    rows = slice(column * len(forecast.times), (column + 1) * len(forecast.times))
    ahead = marks.places_of(forecast.median.index.get_level_values(-1)[rows])
    if forecast.names:
        axes.set_ylabel(text(forecast.names[column], 40))
    start = sample.last_time
    if dated:
        start = date2num(sample.clock.date_of(start))
    if fit.series is not None:
        times, horizon = fit.series.times, forecast.times[-1] - sample.last_time
        first = min(np.searchsorted(times, times[-1] - _HISTORY * horizon), max(len(times) - 20, 0))
        recent = fit.series[first:]
        past = marks.places_of(recent) if dated else recent.times
        marks.line(
            axes,
            past,
            recent.values.reshape(len(recent), -1)[:, column],
            color=INK,
            lw=0.9,
            label="data",
        )
        axes.set_ylabel(text(recent.names[column], 40))
        start = past[-1]
    places = np.append(start, ahead)

    def joined(values: pd.Series) -> np.ndarray:
        return np.append(np.ravel(sample.last_value)[column], values.iloc[rows])

    marks.line(axes, places, joined(forecast.median), color=BLUE, label="median")
    if not np.allclose(forecast.mean, forecast.median, rtol=1e-9, atol=0):
        marks.line(axes, places, joined(forecast.mean), color=BLUE, ls="--", lw=1, label="mean")
    levels = list(forecast.lower)
    for rank, level in enumerate(levels):
        # Use solid tints, the narrowest on top, so that the legend shows each as it is drawn.
        tint = 0.45 - 0.32 * rank / max(len(levels) - 1, 1)
        look = {"alpha": 1, "zorder": 1 - rank / len(levels) / 4, "label": f"{100 * level:g}%"}
        low, high = joined(forecast.lower[level]), joined(forecast.upper[level])
        marks.band(axes, places, low, high, color=1 - tint * (1 - np.array(to_rgb(BLUE))), **look)
    marks.rate_axis(axes, sample.percent)
    marks.time_axis(axes, dated)
