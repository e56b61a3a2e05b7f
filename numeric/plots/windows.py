"""Fits by window: the estimates in time, the mean curves with Euler paths, and the tests."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from numeric.plots import canvas, marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture, text
from numeric.windows.result import WindowFits
from numeric.windows.statistics import SIZE

_MOST_CURVES = 400
_MOST_PATHS = 20
_EXAMPLES = 6


def draw_estimates(result: WindowFits) -> Figure:
    """Draw the data and the mean curves, above each parameter's estimates and 95% intervals."""
    names = [name for name in result.params if name not in result.fits[0].fixed]
    heights = [2.3] + [1.25] * len(names)
    figure = _picture(result, sum(heights))
    top, *panels = figure.subplots(
        len(heights), sharex=True, height_ratios=heights, squeeze=False
    ).flat
    series, windows = result.series, result.windows
    marks.line(top, marks.places_of(series), series.values, color=GREY, lw=0.8, label="data")
    curves, reached = [], -np.inf
    for one in windows:  # Curves that overlap would hide the data.
        if one.curve is not None and one.series.times[0] >= reached:
            curves.append(
                np.r_[np.c_[marks.places_of(one.series), one.curve["mean"]], [[np.nan] * 2]]
            )
            reached = one.series.times[-1]
    if len(curves) <= _MOST_CURVES:
        top.plot(*np.concatenate(curves).T, color=BLUE, lw=1.2, label="mean curve of each window")
    middles = np.array([marks.places_of(one.series)[[0, -1]].mean() for one in windows])
    if (failed := np.array([one.fit is None for one in windows])).any():
        look = {"color": RED, "ms": 5, "transform": top.get_xaxis_transform()}
        top.plot(middles[failed], np.full(failed.sum(), 0.04), "x", label="no estimate", **look)
    marks.frame(top, [series.values.min(), series.values.max()], [])
    top.set_ylabel(text(series.name, 24))
    marks.rate_axis(top, series.percent)
    legend_above(top)
    for axes, name in zip(panels, names, strict=True):
        values, errors = result.params[name].to_numpy(), result.std_errors[name].to_numpy()
        reach = marks.Z95 * np.where(np.isfinite(errors), errors, np.nan)
        axes.vlines(middles, values - reach, values + reach, color=BLUE, alpha=0.3, lw=1.2)
        axes.plot(middles, values, ".", color=BLUE, ms=4)
        # A level that runs off in one window would flatten all the others.
        core = np.nanquantile(values, [0.05, 0.95], method="nearest")
        marks.frame(axes, core, [*values, *(values - reach), *(values + reach)], 0.6)
        bottom, ceiling = axes.get_ylim()
        for beyond, edge, mark in (
            (values < bottom, bottom, "v"),
            (values > ceiling, ceiling, "^"),
        ):
            look = {"color": RED, "ms": 4, "clip_on": False, "in_layout": False}
            axes.plot(middles[beyond], [edge] * beyond.sum(), mark, **look)
        axes.set(ylabel=text(name, 14), ylim=(bottom, ceiling))
    for axes in figure.axes:
        axes.margins(x=0.01)
    marks.time_axis(figure.axes[-1], series.dates is not None)
    figure.align_ylabels()
    return figure


def draw_paths(result: WindowFits) -> Figure:
    """Draw up to six windows, evenly spread, each with its mean curve and its Euler paths."""
    fitted = [one for one in result.windows if one.fit is not None]
    places = np.linspace(0, len(fitted) - 1, min(len(fitted), _EXAMPLES)).round().astype(int)
    columns = 2 if len(places) == 4 else min(len(places), 3)
    figure = _picture(result, 2.4 * canvas.rows_for(len(places), columns) + 0.4)
    for axes, place in zip(canvas.grid_of(figure, len(places), columns), places, strict=True):
        one = fitted[place]
        curve, paths = one.curve, one.paths
        assert curve is not None and paths is not None
        steps = np.arange(len(curve))
        for i, path in enumerate(paths[:_MOST_PATHS]):
            label = None if i else "Euler paths"
            marks.line(axes, steps, path, color=GREY, lw=0.5, alpha=0.45, label=label)
        for column, look in (
            ("simulated", {"color": RED, "ls": "--", "lw": 1.2, "label": "their mean"}),
            ("mean", {"color": BLUE, "lw": 1.8, "label": "mean curve"}),
            ("observed", {"color": INK, "lw": 1.0, "label": "data"}),
        ):
            marks.line(axes, steps, curve[column].to_numpy(), **look)
        axes.set(title=text(" to ".join(one.ends)), xlabel="steps")
        marks.rate_axis(axes, result.series.percent)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def draw_tests(result: WindowFits) -> Figure:
    """Draw the histogram of the residuals, and the share of t-tests that reject."""
    figure = _picture(result, 3.2)
    left, right = figure.subplots(1, 2)
    if test := result.chi_square:
        scaled = [(sample - sample.mean()) / sample.std() for sample in result.pooled_residuals]
        marks.normal_histogram(left, np.concatenate(scaled))
        left.set_title(f"χ² = {test.statistic:.1f} on {test.df} d.f., p = {test.p_value:.2g}")
    else:
        left.set_title("Too few residuals for the χ² test")
    left.set(xlabel="standardised residual, under the normal density")
    shares = result.t_tests["rejected"]
    right.axhline(SIZE, color=GREY, ls="--", lw=1)
    marks.line(right, shares.index.to_numpy(), shares.to_numpy(), color=BLUE, marker=".")
    right.set(title="Windows whose t-test rejects at 5%", xlabel="steps ahead")
    right.set_ylim(0, max(0.2, 1.1 * shares.fillna(0).max()))
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _picture(result: WindowFits, height: float) -> Figure:
    facts = result.facts()
    lines = [facts["Data"], f"Method: {facts['Method']}. Windows: {facts['Windows']}."]
    return new_picture(result, result.title(), height, lines=lines)
