"""Residual checks: the residuals in time, their law, and their autocorrelations."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from numeric.errors import RatefitWarning
from numeric.inference.residual_check import ResidualCheck, check_residuals
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, new_picture, text

_NAMED = 3
_QUANTILES = 1000


def draw_fit(fit: Any) -> Figure:
    """Draw the residual checks of a fit, without issuing the warnings that the picture shows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RatefitWarning)
        return draw(check_residuals(fit))


def draw(check: ResidualCheck) -> Figure:
    """Draw four panels for each rate, with the p-value of each test."""
    facts, index = check.facts(), check.tests.index
    states = list(index.unique("state")) if index.nlevels > 1 else [""]
    lines = [facts["Data"], f"Residuals are {facts['Residuals']}: {facts['Shape']}"]
    height = 4.2 * len(states) + 1
    figure = new_picture(check, f"Residuals of {check.fit.title()}", height, lines=lines)
    layout = [["time"] * 3, ["law", "residuals", "squares"]]
    mosaic = figure.subplot_mosaic(
        [[f"{s} {key}" for key in row] for s in states for row in layout]
    )
    for state in states:
        panels = {key: mosaic[f"{state} {key}"] for row in layout for key in row}
        _one_rate(panels, _of_state(check, state) if state else check, state)
    return figure


def _of_state(check: ResidualCheck, state: str) -> ResidualCheck:
    tables = {
        key: getattr(check, key) for key in ("residuals", "tests", "autocorrelations", "outliers")
    }
    return replace(
        check,
        **{
            key: table[table.index.get_level_values("state") == state].droplevel("state")
            for key, table in tables.items()
        },
    )


def _one_rate(panels: dict[str, Axes], check: ResidualCheck, state: str) -> None:
    p_values = check.tests["p_value"]
    _in_time(panels["time"], check, state)
    _quantiles(panels["law"], check.residuals.to_numpy())
    _titled(panels["law"], "Normality", p_values["normality"])
    for column, title, test in (
        ("residuals", "Autocorrelation", "autocorrelation"),
        ("squares", "Of squares", "autocorrelation of squares"),
    ):
        _correlations(panels[column], check.autocorrelations[column], len(check.residuals))
        _titled(panels[column], title, p_values[test])
    panels["squares"].sharey(panels["residuals"])
    panels["residuals"].autoscale(axis="y")


def _in_time(axes: Axes, check: ResidualCheck, state: str) -> None:
    index = check.residuals.index
    places, dated = marks.places_of(index), isinstance(index, pd.DatetimeIndex)
    axes.axhspan(-marks.Z95, marks.Z95, color=BLUE, alpha=0.12, lw=0)
    marks.line(axes, places, check.residuals.to_numpy(), color=INK, lw=0.7)
    largest = check.outliers["residual"].iloc[:_NAMED]
    named: list[tuple[float, float]] = []
    for place, (when, value) in zip(marks.places_of(largest.index), largest.items(), strict=True):
        axes.plot(place, value, "o", color=RED, ms=4)
        share, height = (place - places[0]) / np.ptp(places), value / np.ptp(check.residuals)
        if all(abs(share - s) > 0.2 or abs(height - h) > 0.08 for s, h in named):
            named.append((share, height))
            offset, side = (-5, "right") if share > 0.85 else (5, "left")
            look: dict[str, Any] = {
                "textcoords": "offset points",
                "ha": side,
                "va": "center",
                "size": 8,
            }
            axes.annotate(text(when), (place, value), (offset, 0), color=RED, **look)
    name = f"Residuals of {text(state, 30)}" if state else "Residuals"
    axes.set(title=f"{name}, and the band that should hold 95% of them")
    marks.time_axis(axes, dated)


def _quantiles(axes: Axes, values: np.ndarray) -> None:
    count = len(values)
    normal = special.ndtri((np.arange(count) + 0.5) / count)
    # Even steps along the axis keep the tails whole and thin out the crowded middle.
    kept = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _QUANTILES)))
    axes.axline((0, 0), slope=1, color=GREY, lw=1)
    axes.plot(normal[kept], np.sort(values)[kept], ".", color=BLUE, ms=3.5)
    axes.set(xlabel="normal quantile", ylabel="residual")


def _correlations(axes: Axes, values: pd.Series, count: int) -> None:
    reach = marks.Z95 / np.sqrt(count)
    axes.axhspan(-reach, reach, color=BLUE, alpha=0.12, lw=0)
    axes.bar(values.index, values, 0.5, color=np.where(abs(values) > reach, RED, BLUE))
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set_xlabel("lag")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _titled(axes: Axes, title: str, p_value: float) -> None:
    axes.set_title(f"{title}: p < 0.001" if p_value < 0.001 else f"{title}: p = {p_value:.2g}")
