"""A study's histograms."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.output.tables import show
from numeric.plots.canvas import BLUE, GREY, INK, RED, new_picture, text
from numeric.studies.frame import design_columns
from numeric.studies.result import StudyResult

_MOST_DESIGNS = 100


def draw(study: StudyResult) -> Figure:
    """A column for each parameter, and in it a histogram for each design."""
    estimates, keys = study.estimates, design_columns(study.estimates)
    designs = list(estimates.groupby(keys, sort=False, dropna=False)) if keys else [((), estimates)]
    lines = [
        f"{study.replications} replications, seed {study.seed}. Red: the true value. Dot: the "
        "mean. The outer 1% of each histogram is left out, and each has its own height."
    ]
    if len(designs) > _MOST_DESIGNS:
        lines.append(f"The first {_MOST_DESIGNS} of {len(designs)} designs.")
        designs = designs[:_MOST_DESIGNS]
    names = estimates["parameter"].unique()
    height = 0.7 + max(2.4, len(designs) * float(np.clip(6 / len(designs), 0.3, 0.7)))
    width = max(9, 3 + 1.5 * len(names))
    figure = new_picture(study, study._title(), height, lines=lines, width=width)
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        for row, (_, design) in enumerate(designs):
            _histogram(axes, design[design["parameter"] == name], -row)
        axes.set_title(text(name, 24))
        axes.locator_params(axis="x", nbins=4)
        axes.tick_params(axis="y", length=0)
    labels = [text(", ".join(map(_setting, keys, values)), 60) for values, _ in designs]
    panels[0].set_yticks(-np.arange(len(designs)), labels, va="bottom", size=8)
    panels[0].set_ylim(0.85 - len(designs), 1)
    return figure


def _setting(key: str, value: object) -> str:
    return value if isinstance(value, str) else f"{key} = {show(value)}"


def _histogram(axes: Axes, rows: pd.DataFrame, base: int) -> None:
    values = rows["estimate"].dropna().to_numpy(float)
    if failed := len(rows) - len(values):
        look = {"ha": "right", "va": "top", "size": 7, "color": GREY}
        axes.text(1, base + 0.9, f"{failed} failed", transform=axes.get_yaxis_transform(), **look)
    if len(rows):
        axes.vlines(rows["true"].iloc[0], base, base + 1, color=RED, lw=1)
    if not len(values):
        return
    low, high = np.quantile(values, [0.005, 0.995], method="nearest")
    if high - low > 1e-9 * abs(high):
        counts, edges = np.histogram(values, int(np.clip(len(values) ** 0.5, 5, 40)), (low, high))
        heights = base + 0.85 * counts / counts.max()
        axes.stairs(heights, edges, baseline=base, fill=True, color=BLUE, alpha=0.55)
    if low <= values.mean() <= high:
        axes.plot(values.mean(), base, "o", color=INK, ms=3)
