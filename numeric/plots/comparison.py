"""Estimators side by side."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from numeric.families.diffusion.comparison import Comparison
from numeric.plots.canvas import BLUE, GREY, RED, grid_of, new_picture, rows_for, text
from numeric.plots.marks import Z95

#: An estimate further from the reference than this many of its standard errors is off the panel.
_FAR = 12


def draw(comparison: Comparison) -> Figure:
    """Draw a panel for each parameter, with each method's estimate and 95% interval."""
    fits, reference = comparison.fits, comparison.reference
    names = [name for name in reference.params.index if name not in reference.fixed]
    names = names or list(reference.params.index)
    columns = max(1, len(names) if len(names) <= 4 else 3)
    height = (0.26 * len(fits) + 0.75) * max(1, rows_for(len(names), columns))
    lines = [
        comparison.facts()["Data"],
        f"Estimates with 95% intervals. The line is at the reference fit: {reference.label}.",
    ]
    figure = new_picture(comparison, comparison.title(), height, lines=lines)
    labels = [fit.label + " (not converged)" * (not fit.converged) for fit in fits]
    for axes, name in zip(grid_of(figure, len(names), columns, sharey=True), names, strict=True):
        centre, limit = reference.params[name], _FAR * reference.std_errors[name]
        if reference.converged:
            axes.axvline(centre, color=RED, lw=0.8, alpha=0.6)
        for row, fit in enumerate(fits):
            value, error = fit.params[name], fit.std_errors[name]
            if not fit.converged:
                continue
            if abs(value - centre) > limit > 0:
                side, words = (
                    (0.99, f"{value:.3g} →") if value > centre else (0.01, f"← {value:.3g}")
                )
                look: dict[str, Any] = {
                    "ha": "right" if value > centre else "left",
                    "va": "center",
                    "color": BLUE,
                }
                axes.text(side, row, words, transform=axes.get_yaxis_transform(), **look)
                continue
            colour, known = RED if fit is reference else BLUE, np.isfinite(error)
            reach, face = (Z95 * error, colour) if known else (None, "white")
            axes.errorbar(value, row, xerr=reach, fmt="o", ms=4.5, color=colour, mfc=face)
        axes.set_title(text(name, 24))
        axes.set_yticks(range(len(fits)), labels)
        axes.set_ylim(len(fits) - 0.4, -0.6)
        axes.margins(x=0.12)
        axes.locator_params(axis="x", nbins=4)
        axes.tick_params(axis="y", length=0)
        for label, fit in zip(axes.get_yticklabels(), fits, strict=False):
            if not fit.converged:
                label.set_color(GREY)
    return figure
