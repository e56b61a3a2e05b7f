"""A calibration: the quotes beside the model, and the volatility of the rate."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.families.calibration.result import Calibration
from numeric.plots.canvas import BLUE, new_picture
from numeric.plots.marks import rate_axis

_MOST_LABELS = 12


def draw(result: Calibration) -> Figure:
    """Draw each instrument's volatilities beside the model's, and any parameter σ by time."""
    facts, quotes = result.facts(), result.quotes.reset_index()
    params = result.params
    steps = [f"sigma{i}" for i in range(len(result.breaks) + 1)]
    sigmas = steps if "years" in result.table() else ["sigma"] * ("sigma" in params)
    others = ", ".join(f"{name} = {value:.4g}" for name, value in params.drop(sigmas).items())
    lines = [f"{others}{'. ' * bool(others)}Errors: {facts['Errors in volatility']}."]
    quotes["fitted"] = quotes.get("weight", 1) > 0
    if not quotes["fitted"].all():
        lines.append("A cross marks a quote of weight 0, which is not fitted.")
    figure = new_picture(result, result.title(), 3.6, lines=lines)
    lengths = [length for length in ("expiry", "maturity") if length in quotes]
    widths = [3] * len(lengths) + [2] * bool(sigmas)
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    name = facts["Quotes"]
    for axes, length in zip(panels, lengths, strict=False):
        _quotes(axes, quotes[quotes[length].notna()], length)
        title = f"{name[0].upper()}{name[1:]}: quotes (○) and model"
        if len(lengths) > 1:
            title = f"{'Swaptions' if length == 'expiry' else 'Caps'} (○) and model"
            axes.set_ylabel(name)
        axes.set(title=title, xlabel=f"{length} in years")
        rate_axis(axes, percent=True)
    if sigmas:
        _sigmas(panels[-1], result, sigmas, quotes[lengths].max(axis=None))
    return figure


def _sigmas(axes: Axes, result: Calibration, names: list[str], horizon: float) -> None:
    """Draw the parameters `names` as the steps of σ, with their 95% intervals."""
    edges = np.array([0, *result.breaks, horizon])
    axes.stairs(result.params[names], edges, baseline=None, color=BLUE, lw=1.6)
    ends = result.conf_int().loc[names].replace([np.inf, -np.inf], np.nan).clip(0)
    low, high = ends.to_numpy().T
    axes.fill_between(edges.repeat(2)[1:-1], low.repeat(2), high.repeat(2), alpha=0.18, lw=0)
    axes.set(title="sigma, with its 95% interval", xlabel="years from today")
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    rate_axis(axes, percent=result.to_dict().get("model_units") != "percent")


def _quotes(axes: Axes, quotes: pd.DataFrame, length: str) -> None:
    """Draw one line for each tenor, unless each expiry has just one quote."""
    by_tenor = length == "expiry" and quotes[length].duplicated().any()
    groups = list(quotes.groupby("tenor")) if by_tenor else [(0, quotes)]
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups))) if by_tenor else [BLUE]
    for (tenor, rows), colour in zip(groups, colours, strict=True):
        rows = rows.sort_values(length)
        style = "." if rows[length].duplicated().any() else ".-"  # Several strikes make no line.
        for fitted, marked in rows.groupby("fitted"):
            marker = "o" if fitted else "x"
            axes.plot(marked[length], marked["vol"], marker, ms=5, mfc="none", color=colour)
        axes.plot(rows[length], rows["model_vol"], style, ms=4, color=colour, label=f"{tenor:g}")
    if by_tenor and len(groups) <= _MOST_LABELS:
        axes.legend(title="tenor", fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
