"""A fit of a vector model: each state with its level, beside its volatility."""

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

from expansions.codegen import compiled
from expansions.symbols import t
from numeric.families.diffusion.result import FitResult, series_of
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture, text

_BLOCKS = 60


def draw_fit(fit: FitResult) -> Figure:
    """A row for each state. Its level is where its own drift vanishes, given the other states."""
    panel, model = series_of(fit, "A picture of a fit"), fit.model
    method = f"Method: {fit.label}" + ("" if fit.converged else ". NOT CONVERGED: no fit is drawn")
    height = 2.1 * model.dimension + 0.5
    figure = new_picture(fit, fit.title(), height, lines=[panel.describe(), method], width=10)
    rows = figure.subplots(model.dimension, 2, sharex=True, squeeze=False)
    places, given = marks.places_of(panel), model.coefficients
    squares = np.diff(panel.values, axis=0) ** 2 / np.diff(panel.times)[:, None]
    runs = int(np.clip(len(squares) // 6, 1, _BLOCKS))
    edges = np.linspace(0, len(squares), runs + 1).round().astype(int)
    realised = np.sqrt(np.add.reduceat(squares, edges[:-1]) / np.diff(edges)[:, None])
    for i, (left, right) in enumerate(rows):
        values, label = panel.values[:, i], f"realised ({len(squares) / runs:,.0f} steps)"
        marks.line(left, places, values, color=INK, lw=0.8, label="data", zorder=3)
        right.stairs(realised[:, i], places[edges], baseline=None, color=GREY, lw=1, label=label)
        left.set_ylabel(text(f"{model.state[i]} = {panel.names[i]}", 28))
        right.set_ylabel(text(f"volatility of {model.state[i]}", 28))
        if fit.converged:
            slope = given.drift[i].diff(given.states[i])
            curves = [(right, sp.sqrt(given.covariance[i, i]), RED, "fitted")]
            if slope != 0 and not slope.has(given.states[i]):
                level = -given.drift[i].xreplace({given.states[i]: 0}) / slope
                name = "level, given the rest" if level.has(*given.states) else "level"
                curves.append((left, level, BLUE, name))
            for axes, formula, colour, name in curves:
                curve, error = _with_error(fit, formula)
                low, high = curve - marks.Z95 * error, curve + marks.Z95 * error
                marks.line(axes, places, curve, color=colour, lw=1.0, label=name)
                core = values if axes is left else np.r_[0, realised[:, i], curve]
                marks.frame(axes, [core.min(), core.max()], [low.min(), high.max()], 0.3)
                if not (error > 0).any():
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
            legend_above(axes)
    for axes in rows[-1]:
        marks.time_axis(axes, panel.dates is not None, ticks=6)
    figure.align_ylabels()
    return figure


def _with_error(fit: FitResult, formula: sp.Expr) -> tuple[np.ndarray, np.ndarray]:
    """A formula along the data, and its standard error: NaN where a parameter has none."""
    panel, given = series_of(fit, "A picture of a fit"), fit.model.coefficients
    functions = compiled((formula,), (*given.states, t), given.symbols)
    theta, covariance = fit.params.to_numpy(), fit.covariance.to_numpy()
    (values,), (slopes,) = functions.with_gradient(theta, *panel.values.T, panel.times)
    known = np.isfinite(covariance.diagonal())
    variance = np.sum(slopes[known] * (covariance[known][:, known] @ slopes[known]), axis=0)
    return values, np.where(slopes[~known].any(axis=0), np.nan, np.sqrt(variance.clip(0)))
