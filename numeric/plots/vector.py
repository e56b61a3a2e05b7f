"""The picture of a vector model's fit: each state with its level, beside its volatility."""

import numpy as np
from matplotlib.figure import Figure

from numeric.families.diffusion.curves import curve_formulas, with_band
from numeric.families.diffusion.result import FitResult
from numeric.plots import marks
from numeric.plots.canvas import BLUE, INK, RED, legend_above, new_picture, text
from numeric.plots.fit import mark_jumps, realised_volatility, total_volatility


def draw_fit(fit: FitResult) -> Figure:
    """Draw a row for each state. Its level is where its drift vanishes, given the others."""
    problem, theta = fit.fitted_process.problem, fit.params.to_numpy()
    panel, process, at = problem.series, problem.process, (*problem.states.T, problem.series.times)
    method = f"Method: {fit.label}" + ("" if fit.converged else ". NOT CONVERGED: no fit is drawn")
    height = 2.1 * process.dimension + 0.5
    figure = new_picture(fit, fit.title(), height, lines=[panel.describe(), method], width=10)
    rows = figure.subplots(process.dimension, 2, sharex=True, squeeze=False)
    places = marks.places_of(panel)
    for i, (left, right) in enumerate(rows):
        values, realised = problem.states[:, i], realised_volatility(right, panel, places, i)
        marks.line(left, places, values, color=INK, lw=0.8, label="data", zorder=3)
        left.set_ylabel(text(f"{process.names[i]} = {panel.names[i]}", 28))
        right.set_ylabel(text(f"volatility of {process.names[i]}", 28))
        if fit.converged:
            mark_jumps(left, fit, places, i)
            total_volatility(right, fit, places, at, i)
            curves = [
                (right, process.volatility[i], RED, "between jumps" if process.jumps else "fitted")
            ]
            if (level := curve_formulas(process, i).get("level")) is not None:
                name = "level, given the rest" if level.has(*process.states) else "level"
                curves.append((left, level, BLUE, name))
            for axes, formula, colour, name in curves:
                curve, low, high = with_band(
                    process, formula, theta, fit.covariance.to_numpy(), at, positive=axes is right
                )
                marks.line(axes, places, curve, color=colour, lw=1.0, label=name)
                core = values if axes is left else np.r_[0, realised, curve]
                marks.frame(axes, [core.min(), core.max()], [low.min(), high.max()], 0.3)
                if not (high > low).any():
                    continue
                if axes is right:
                    marks.band(axes, places, low, high, color=colour, label="its 95% interval")
                else:
                    bottom, top = axes.get_ylim()
                    wider = " (off the picture)" * bool(low.max() < bottom and high.min() > top)
                    marks.level_interval(axes, places, low, high, f"its 95% interval{wider}")
        right.set_ylim(bottom=0)
        for axes in (left, right):
            marks.rate_axis(axes, panel.percent)
            legend_above(axes, rows=2 if process.jumps else 1)
    for axes in rows[-1]:
        marks.time_axis(axes, panel.dates is not None, ticks=6)
    figure.align_ylabels()
    return figure
