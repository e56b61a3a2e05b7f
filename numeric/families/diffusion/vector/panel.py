"""Checking a panel against the vector model that is to be fitted to it."""

import numpy as np

from expansions.models.vector import VectorDiffusion
from numeric.data import RatePanel
from numeric.errors import DataError

#: Moves whose correlations have an eigenvalue below this are collinear to the digits of a file.
_COLLINEAR = 1e-10


def check_panel(model: VectorDiffusion, panel: RatePanel, free: int) -> None:
    """Refuse a panel on which the model has no likelihood to maximise in `free` parameters."""
    states, columns = ", ".join(model.state), ", ".join(panel.names)
    if len(panel.names) != model.dimension:
        raise DataError(
            f"The data has the wrong shape: the model has {model.dimension} states ({states}), "
            f"and the data has {len(panel.names)} columns ({columns}). Name one `column` for each "
            "state, in that order."
        )
    if set(panel.names) == set(model.state) and panel.names != model.state:
        raise DataError(f"The columns ({columns}) must be in the order of the state ({states}).")
    needed = max(-(-free // model.dimension), model.dimension) + 2
    if len(panel) < needed:
        raise DataError(
            f"Too few observations: {len(panel)}, where this model needs at least {needed}."
        )
    for state, name, floor, values in zip(
        model.state, panel.names, model.floors, panel.values.T, strict=True
    ):
        if np.ptp(values) == 0:
            raise DataError(f"{name} is constant at {values[0]:g}, so it has no volatility to fit.")
        if floor is not None and len(outside := np.flatnonzero(values <= floor)):
            raise DataError(
                f"The data lies outside the model's domain: it needs {state} above {floor:g}, but "
                f"{name} is {values[outside[0]]:g} at {panel.label(int(outside[0]))}, the first of "
                f"{len(outside)} such. Check the order of the columns, choose other dates, or "
                f"write ({state} + a number) in the formulas."
            )
    moves = np.diff(panel.values, axis=0)
    moves /= np.linalg.norm(moves, axis=0)
    if np.linalg.eigvalsh(moves.T @ moves)[0] < _COLLINEAR:
        raise DataError(
            f"The covariance of the data is singular: the moves of one of {columns} are a "
            "combination of the others. Drop that column."
        )
