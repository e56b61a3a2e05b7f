"""The picture of a fit of the multivariate Vasicek model."""

import numpy as np
from matplotlib.figure import Figure

from numeric.estimation.result import no_data_error
from numeric.families.fractional.result import MultivariateResult
from numeric.plots import marks
from numeric.plots.canvas import BLUE, GREY, INK, RED, new_picture, text

_MOST_RATES = 12


def draw(fit: MultivariateResult) -> Figure:
    """Draw each rate with its level and any predictions, beside the recovered noise."""
    data, facts = fit.data, fit.facts()
    if data is None or fit.increments is None:
        raise no_data_error()
    names, places = data.columns[:_MOST_RATES], marks.places_of(data)
    lines = [facts["data"], f"Noise: {facts['noise']}. Horizon: {facts['horizon']}."]
    lines += [f"The first {_MOST_RATES} rates."] * (len(data.columns) > _MOST_RATES)
    figure = new_picture(fit, fit.title(), 1.7 * len(names) + 0.7, lines=lines)
    panels = figure.subplots(len(names), 2, sharex=True, squeeze=False, width_ratios=[3, 2])
    for i, (left, right) in enumerate(panels):
        marks.line(left, places, data.values[:, i], color=INK, lw=0.8, label="data")
        left.axhline(fit.level[i], color=BLUE, label="level")
        if np.isfinite(reach := marks.Z95 * fit.std_errors.iloc[i]):
            low, high = (np.full(2, fit.level[i] + side * reach) for side in (-1, 1))
            marks.level_interval(left, places[[0, -1]], low, high, "its 95% interval")
        if fit.predictions is not None:
            predicted = fit.predictions.iloc[:, i].to_numpy()
            held_out = places[-len(predicted) :]
            marks.line(left, held_out, predicted, color=RED, lw=0.8, label="one step ahead")
        left.set_ylabel(text(names[i], 20))
        marks.rate_axis(left, data.percent)
        marks.line(right, places[1:], fit.increments.iloc[:, i].to_numpy(), color=GREY, lw=0.6)
    panels[0, 0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)
    panels[0, 1].set_title("Recovered steps of the noise")
    for axes in panels[-1]:
        marks.time_axis(axes, data.dates is not None, ticks=6)
    figure.align_ylabels()
    return figure
