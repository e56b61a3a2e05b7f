"""Lines, bands and histograms that stay light for millions of points."""

from collections.abc import Iterable
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates as calendar
from matplotlib.axes import Axes

from numeric.data.series import Observations
from numeric.plots.canvas import BLUE, INK

Z95 = NormalDist().inv_cdf(0.975)
#: Long lines are reduced to this many columns, which is more than a picture has pixels across.
_COLUMNS = 2000


def places_of(when: Observations | pd.Index) -> np.ndarray:
    """Return the positions of observations on a time axis."""
    if isinstance(when, Observations):
        return when.times if when.dates is None else places_of(when.dates)
    return calendar.date2num(when) if isinstance(when, pd.DatetimeIndex) else when.to_numpy(float)


def time_axis(axes: Axes, dated: bool, ticks: int = 9) -> None:
    """Label the horizontal axis with dates, or else with the model's time."""
    axes.margins(x=0.01)
    if not dated:
        axes.set_xlabel("time t")
        return
    locator = calendar.AutoDateLocator(minticks=max(2, ticks // 3), maxticks=ticks)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))


def rate_axis(axes: Axes, percent: bool) -> None:
    """Label the vertical axis in percent, if the rates were divided by 100 as they were read."""
    if percent:
        axes.yaxis.set_major_formatter(_in_percent)


def _in_percent(rate: float, position: float) -> str:
    return f"{round(100 * rate, 10) + 0:g}%"  # Adding 0 turns -0 into 0.


def line(axes: Axes, places: np.ndarray, values: np.ndarray, **look: Any) -> None:
    """Draw a line. A long one is reduced to each column's extremes, which keeps its spikes."""
    if len(places) > 2 * _COLUMNS:
        places, low, high = _envelope(places, values, values)
        places, values = places.repeat(2), np.column_stack([low, high]).ravel()
    axes.plot(places, values, **look)


def band(axes: Axes, places: np.ndarray, low: np.ndarray, high: np.ndarray, **look: Any) -> None:
    """Shade the area between `low` and `high`."""
    axes.fill_between(*_envelope(places, low, high), **{"alpha": 0.18, "lw": 0, **look})


def level_interval(
    axes: Axes, places: np.ndarray, low: np.ndarray, high: np.ndarray, label: str
) -> None:
    """Draw a level's interval as dashed lines, since a band would seem to be for the data."""
    for end, name in ((low, label), (high, None)):
        line(axes, places, end, color=BLUE, lw=0.8, ls=(0, (4, 3)), label=name)


def normal_histogram(axes: Axes, values: np.ndarray) -> None:
    """Draw a histogram under the standard normal density. Its end bars hold all beyond ±5."""
    edges = np.linspace(-5, 5, int(np.clip(2.5 * np.sqrt(len(values)), 15, 80)) + 1)
    heights = np.histogram(values.clip(-5, 5), edges, density=True)[0]
    axes.stairs(heights, edges, fill=True, color=BLUE, alpha=0.55)
    points = np.linspace(-5, 5, 201)
    axes.plot(points, np.exp(-(points**2) / 2) / np.sqrt(2 * np.pi), color=INK, lw=1)


def frame(axes: Axes, core: Iterable[float], more: Iterable[float], reach: float = 1.0) -> None:
    """Set the vertical limits to all of `core`, and `more` up to `reach` times its range away."""
    wanted, extra = (np.array(list(part), float) for part in (core, more))
    wanted = wanted[np.isfinite(wanted)]
    if not len(wanted) or not (span := np.ptp(wanted)):
        return
    extra = extra[np.isfinite(extra)].clip(wanted.min() - reach * span, wanted.max() + reach * span)
    low, high = np.append(wanted, extra).min(), np.append(wanted, extra).max()
    axes.set_ylim(low - 0.04 * (high - low), high + 0.04 * (high - low))


def _envelope(
    places: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if len(places) <= 2 * _COLUMNS:
        return places, low, high
    starts = np.unique(np.searchsorted(places, np.linspace(places[0], places[-1], _COLUMNS)))
    return places[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
