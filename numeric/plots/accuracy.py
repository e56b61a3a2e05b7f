"""The error of the log density, by order."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from numeric.plots.canvas import grid_of, new_picture, rows_for, text
from numeric.studies.accuracy import Accuracy, step_name


def draw(accuracy: Accuracy) -> Figure:
    """Draw a panel for each model and a line for each step, with Euler's error to the left."""
    models, steps = (accuracy.errors.index.unique(level) for level in ("model", "step"))
    orders, columns = accuracy.errors.columns.to_numpy(int), min(len(models), 3)
    lines = [f"From {accuracy.facts()['Start']}. {accuracy.noise_note()}"]
    single = len(models) == 1
    height = 3.8 if single else 2.3 * rows_for(len(models), columns) + 0.3
    figure = new_picture(accuracy, accuracy.title(), height, lines=lines, width=7 if single else 9)
    colours = colormaps["viridis"](np.linspace(0, 0.8, len(steps)))
    euler = orders[0] - max(1.0, np.ptp(orders) / 3.5)
    last = orders[-1] + orders[0] - euler
    ticks = {euler: "Euler"} | {k: str(k) for k in orders}
    ticks |= {} if accuracy.numerical is None else {last: "numerical"}
    panels = grid_of(figure, len(models), columns, sharex=True, sharey=True)
    for axes, model in zip(panels, models, strict=True):
        for step, colour in zip(steps, colours, strict=True):
            errors = accuracy.errors.loc[(model, step)].clip(1e-16)
            axes.plot(orders, errors, "o-", ms=3.5, color=colour, label=step_name(step))
            axes.plot(euler, max(accuracy.euler[model, step], 1e-16), "s", ms=3.5, color=colour)
            if accuracy.numerical is not None:
                axes.plot(last, accuracy.numerical[model, step], "D", ms=3.5, color=colour)
        axes.set(yscale="log", title=text(model, 40))
        axes.set_xticks(list(ticks), list(ticks.values()))
    for axes in panels[-columns:]:
        axes.set_xlabel("order")
    handles, labels = panels[0].get_legend_handles_labels()
    panels[columns - 1].legend(
        handles[::-1], labels[::-1], title="step", loc="upper left", bbox_to_anchor=(1, 1)
    )
    return figure
