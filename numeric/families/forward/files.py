"""A path of forward curves as a CSV file, with one row per step and maturity."""

from pathlib import Path

import numpy as np
import pandas as pd

from numeric.data.files.source import load_grids
from numeric.data.files.table import Hints
from numeric.data.read import open_table
from numeric.errors import DataError
from numeric.families.forward.simulation import ForwardPaths
from numeric.output.files import PathLike

_COLUMNS = ["step", "maturity", "forward"]


def path_table(paths: ForwardPaths) -> pd.DataFrame:
    """Return the first path as a table, in which step 0 holds the whole initial curve.

    ``bond_price`` is that of 1 paid at the end of the forward rate's own period.
    """
    curve, forwards = paths.initial_curve, paths.forwards[0]
    rows, columns = np.indices(forwards.shape).reshape(2, -1)
    table = pd.DataFrame(
        {
            "step": np.concatenate([np.zeros(curve.size, int), rows + 1]),
            "maturity": np.concatenate([np.arange(curve.size), columns]),
            "forward": np.concatenate([curve, forwards.ravel()]),
        }
    )
    with np.errstate(over="ignore"):
        prices = np.exp(-table.groupby("step")["forward"].cumsum())
    return table.assign(bond_price=prices, discount=paths.discount[0][table["step"]])


def holds_forwards(path: PathLike) -> bool:
    """Return whether `path` is a file whose headings start with step, maturity and forward."""
    try:
        # A pipe can be read only once, so it is left for the reader of yields.
        grids = load_grids(path, None, None, []).values() if Path(path).is_file() else []
        return any(list(row[:3]) == _COLUMNS for grid in grids for row in grid.head[:10])
    except (OSError, DataError):
        return False


def read_forwards(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the initial curve and the later curves, if any, of a file that holds forwards."""
    if not holds_forwards(path):
        raise DataError(f"{path} is not a file whose columns start with {','.join(_COLUMNS)}.")
    found = open_table(path, Hints(), _COLUMNS)
    table = pd.DataFrame(found.rows(found.choose(_COLUMNS))[0].values, columns=_COLUMNS)
    if not np.isfinite(table.to_numpy()).all():
        raise DataError(f"{path} has a value that is missing or not finite.")
    table = table.sort_values(["step", "maturity"])
    first, later = table[table["step"] == 0], table[table["step"] != 0]
    steps = later["step"].nunique()
    width = len(later) // max(steps, 1)
    cells = np.indices((steps, width)).reshape(2, -1).T + np.array([1, 0])
    if not (
        np.array_equal(first["maturity"], np.arange(max(len(first), 1)))
        and np.array_equal(later[["step", "maturity"]], cells)
    ):
        raise DataError(
            f"{path} must hold the initial curve as step 0, then steps 1, 2, ... that each have "
            "the same maturities 0, 1, ... once."
        )
    return first["forward"].to_numpy(), later["forward"].to_numpy().reshape(steps, width)
