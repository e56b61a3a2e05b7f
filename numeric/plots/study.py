"""A study's histograms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.output.tables import show
from numeric.plots.canvas import BLUE, INK, RED, new_picture, text
from numeric.studies.frame import design_columns
from numeric.studies.result import StudyResult

_MOST_DESIGNS = 100


def draw(study: StudyResult) -> Figure:
    """Draw a column for each parameter, and in it a histogram for each design."""
    estimates, keys = study.estimates, design_columns(study.estimates)
    designs = list(estimates.groupby(keys, sort=False, dropna=False)) if keys else [((), estimates)]
    lines = [
        f"{study.replications} replications, seed {study.seed}. Red: the true value. Dot: the "
        "mean. Each histogram has its own height."
    ]
    if len(designs) > _MOST_DESIGNS:
        lines.append(f"The first {_MOST_DESIGNS} of {len(designs)} designs.")
        designs = designs[:_MOST_DESIGNS]
    names = estimates["parameter"].unique()
    height = 0.7 + max(2.4, len(designs) * float(np.clip(6 / len(designs), 0.3, 0.7)))
    width = max(9, 3 + 1.5 * len(names))
    figure = new_picture(study, study.title(), height, lines=lines, width=width)
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        axes.set_xlim(_limits(estimates[estimates["parameter"] == name]))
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


def _limits(rows: pd.DataFrame) -> tuple[float, float]:
    """Return limits around the bulk of the estimates and every true value, cutting long tails."""
    least, low, high, most = rows["estimate"].quantile([0, 0.1, 0.9, 1])
    ends = [max(least, low - 1.5 * (high - low)), min(most, high + 1.5 * (high - low))]
    low, high = np.nanquantile([*ends, *rows["true"].unique()], [0, 1])
    margin = 0.04 * (high - low) or 0.1 * abs(high) or 1
    return low - margin, high + margin


def _histogram(axes: Axes, rows: pd.DataFrame, base: int) -> None:
    if rows.empty:
        return
    values, (low, high) = rows["estimate"].dropna().to_numpy(float), axes.get_xlim()
    inside = values[(low <= values) & (values <= high)]
    left_out = {"failed": len(rows) - len(values), "outside": len(values) - len(inside)}
    note = ", ".join(f"{count} {why}" for why, count in left_out.items() if count)
    look: dict[str, Any] = {"ha": "right", "va": "top", "size": 7, "color": INK}
    axes.text(1, base + 0.9, note, transform=axes.get_yaxis_transform(), **look)
    axes.vlines(rows["true"].iloc[0], base, base + 1, color=RED, lw=1)
    if not len(inside):
        return
    if np.ptp(inside) > 1e-9 * (high - low):
        counts, edges = np.histogram(inside, int(np.clip(1.5 * len(inside) ** 0.5, 5, 40)))
        heights = base + 0.85 * counts / counts.max()
        axes.stairs(heights, edges, baseline=base, fill=True, color=BLUE, alpha=0.55)
    axes.plot(values.mean(), base, "o", color=INK, ms=3)
