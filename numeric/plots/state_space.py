"""The picture of a fit by a filter: the data with its signal, and the unseen or noisy states."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.families.state_space.result import StateSpaceFit
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture, text

#: Only so many columns of the data get a panel.
_MOST_COLUMNS = 6


def draw(fit: StateSpaceFit) -> Figure:
    """Draw a panel for each column, and one for each state that is not known on every date."""
    series, count = fit.series, min(len(fit.model.columns), _MOST_COLUMNS)
    deviations = fit.last_state.filtered.states(smoothed=True)[1]
    uncertain = np.flatnonzero(deviations.any(axis=0) & fit.converged).tolist()
    lines = [
        series.describe() + f"; the first {count} are drawn" * (count < len(fit.model.columns)),
        f"Method: {fit.label}" + ("" if fit.converged else ". NOT CONVERGED: no fit is drawn"),
    ]
    rows = count + len(uncertain)
    figure = new_picture(fit, fit.title(), 2.1 * rows + 0.6, lines=lines)
    panels = list(figure.subplots(rows, sharex=True, squeeze=False).flat)
    places = marks.places_of(series)
    for column, axes in enumerate(panels[:count]):
        _column(axes, fit, places, column)
    for state, axes in zip(uncertain, panels[count:], strict=True):
        _state(axes, fit, places, state)
    for axes in panels:
        legend_above(axes)
    marks.time_axis(panels[-1], series.dates is not None)
    figure.align_ylabels()
    return figure


def _column(axes: Axes, fit: StateSpaceFit, places: np.ndarray, column: int) -> None:
    """Draw a column and, if it has noise or gaps, its formula at the smoothed states."""
    series, observed, theta = fit.series, fit.last_state.observed, fit.last_state.theta
    values = series.values.reshape(len(series), -1)[:, column]
    seen = np.isfinite(values)
    has_signal = fit.converged and not (observed.exact_at(theta)[column] and seen.all())
    colour = GREY if has_signal else INK
    marks.line(axes, places[seen], values[seen], color=colour, lw=0.8, label="data")
    if has_signal:
        signals = observed.evaluate(observed.observe, theta, fit.states.to_numpy(), series.times)
        label = f"signal {text(fit.model.columns[column], 40)}, smoothed"
        marks.line(axes, places, signals[:, column], color=BLUE, lw=1.0, label=label)
    axes.set_ylabel(text(series.names[column], 28))
    marks.rate_axis(axes, series.percent)


def _state(axes: Axes, fit: StateSpaceFit, places: np.ndarray, state: int) -> None:
    """Draw a state as it is filtered, and as it is smoothed with its band."""
    observed = fit.last_state.observed
    name, bands = observed.process.names[state], fit.state_bands()
    smoothed, low, high = (bands[name + end].to_numpy() for end in ("", " lower", " upper"))
    filtered = fit.filtered_states[name].to_numpy()
    marks.line(axes, places, filtered, color=RED, lw=0.6, alpha=0.8, label="filtered")
    marks.line(axes, places, smoothed, color=BLUE, lw=1.2, label="smoothed")
    marks.band(axes, places, low, high, color=BLUE, label="its 95% band")
    axes.set_ylabel(text(("unseen " if state in observed.unseen else "state ") + name, 28))
    # Other states, such as a log volatility, are not in the units of the data.
    shown = [one.formula for one in observed.censoring]
    is_rate = observed.is_linear_gaussian or observed.process.states[state] in shown
    marks.rate_axis(axes, fit.series.percent and is_rate)
