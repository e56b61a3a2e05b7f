"""Rates that the estimator can use: enough of them, at equal steps, and none redundant."""

import numpy as np

from numeric.checks import finite_numbers
from numeric.data import RatePanel
from numeric.errors import DataError, DataWarning, InputError

_FEWEST_ROWS = 20
_LONGEST_GAP = 10  # The limit on a gap, in mean steps. A weekend with holidays is well below it.


def equal_step(panel: RatePanel) -> tuple[float, list[DataWarning]]:
    """Return the mean step, with a warning if the steps differ."""
    steps = np.diff(panel.times)
    dt, i = float(panel.times[-1] - panel.times[0]) / len(steps), int(steps.argmax())
    if np.ptp(steps) <= 1e-4 * dt:
        return dt, []
    gap = f"{steps[i] / dt:.3g} mean steps, from {panel.label(i)} to {panel.label(i + 1)}"
    if steps[i] > _LONGEST_GAP * dt:
        raise DataError(
            f"The estimator needs equal steps, but there is a gap of {gap}. Use the data on one "
            "side of it (`start`, `end`), or give `dt` to count every row as one step."
        )
    return dt, [
        DataWarning(
            f"The estimator needs equal steps, so each row counts as the mean step, {dt:.6g}. The "
            f"longest is {gap}. That suits business days; otherwise resample. Give `dt` to choose "
            "the step yourself.",
            "uneven-steps",
        )
    ]


def rows_to_fit(panel: RatePanel, holdout: float) -> int:
    """Count the rows that remain when the last `holdout`, a share or a count, is kept back."""
    tail = finite_numbers(holdout, "holdout")
    if tail.ndim or tail < 0 or (tail > 1 and tail % 1):
        raise InputError("holdout must be a share below 1, such as 0.2, or a number of rows.")
    held = max(round(float(tail) * len(panel)), 1) if 0 < tail < 1 else int(tail)
    fewest = max(_FEWEST_ROWS, 4 * len(panel.columns))
    if len(panel) - held < fewest:
        after = f", less {held} held out" if held else ""
        raise DataError(f"The fit needs {fewest} observations, but there are {len(panel)}{after}.")
    return len(panel) - held


def check_rates(panel: RatePanel) -> None:
    """Refuse rates whose steps carry no noise of their own."""
    if len(set(panel.columns)) < len(panel.columns):
        raise DataError("Two rates have the same name. Give each once, under its own name.")
    sizes = abs(panel.values).max(axis=0)
    bends = np.diff(panel.values, 2, axis=0)
    for name, size, bend in zip(panel.columns, sizes, abs(bends).max(axis=0), strict=True):
        if bend <= 1e-12 * size:
            raise DataError(f"{name} is constant or a straight line, so it has no noise to fit.")
        if not 1e-50 < size < 1e50:
            raise DataError(f"{name} is of the order of {size:.0e}. Rescale it.")
    _, singular, axes = np.linalg.svd(bends / np.linalg.norm(bends, axis=0), full_matrices=False)
    if singular[-1] < 1e-7:
        tied = [name for name, w in zip(panel.columns, axes[-1], strict=True) if abs(w) > 1e-4]
        raise DataError(f"{', '.join(tied)} are linear functions of each other. Leave one out.")
