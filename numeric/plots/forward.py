"""The picture of a fit of the forward-rate field."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from numeric.families.forward.result import ForwardFit, shock_moments
from numeric.plots import marks
from numeric.plots.canvas import BLUE, RED, legend_above, new_picture


def draw(fit: ForwardFit) -> Figure:
    """Draw the recovered shocks by step and maturity, their moments and their histogram."""
    shocks, moments = fit.residuals, shock_moments(fit.residuals)
    values = ", ".join(f"{name} = {value:.4g}" for name, value in fit.params.items())
    lines = [
        values if fit.converged else f"NOT CONVERGED: the search stopped at {values}",
        "Under the model the recovered shocks are independent and standard normal.",
    ]
    figure = new_picture(fit, fit.title(), 5.0, lines=lines)
    panels = figure.subplot_mosaic([["field", "field"], ["moments", "law"]])
    field, (steps, columns) = panels["field"], shocks.shape
    extent = (0.5, steps + 0.5, -0.5, columns - 0.5)
    image = field.imshow(
        shocks.T, "RdBu_r", aspect="auto", vmin=-3, vmax=3, origin="lower", extent=extent
    )
    figure.colorbar(image, ax=field, label="shock", extend="both", pad=0.01, aspect=15)
    field.set(xlabel="step", ylabel="maturity")
    field.grid(False)
    axes, reach = panels["moments"], marks.Z95 / np.sqrt(steps)
    for column, centre, half, colour in (("mean", 0, reach, BLUE), ("sd", 1, reach / 2**0.5, RED)):
        axes.axhspan(centre - half, centre + half, color=colour, alpha=0.15, lw=0)
        axes.plot(moments.index, moments[column], "o-", ms=3, color=colour, label=column)
    axes.set(xlabel="maturity", title="With 95% ranges")
    legend_above(axes)
    for axis in (field.yaxis, axes.xaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
    marks.normal_histogram(panels["law"], shocks.ravel())
    panels["law"].set(xlabel="shock", title="All shocks, under the normal density")
    return figure
