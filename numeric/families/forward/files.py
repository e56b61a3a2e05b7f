"""A path of forward curves as a CSV file, with one row per step and maturity."""

from pathlib import Path

import numpy as np
import pandas as pd

from numeric.errors import DataError
from numeric.families.forward.simulation import ForwardPaths
from numeric.output.files import PathLike

_COLUMNS = ["step", "maturity", "forward"]


def path_table(paths: ForwardPaths) -> pd.DataFrame:
    """The first path. Step 0 holds the whole initial curve.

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
    """Whether `path` is a file whose heading starts with step, maturity and forward."""
    try:
        # A pipe can be read only once, so it is left for the reader of yields.
        if not Path(path).is_file():
            return False
        with Path(path).open(encoding="utf-8-sig", errors="replace") as stream:
            return stream.readline(200).strip().replace('"', "").split(",")[:3] == _COLUMNS
    except OSError:
        return False


def read_forwards(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    """The initial curve and the later curves, which may be none, of such a file."""
    if not holds_forwards(path):
        raise DataError(f"{path} is not a file whose columns start with {','.join(_COLUMNS)}.")
    try:
        table = pd.read_csv(Path(path), usecols=_COLUMNS, index_col=False, dtype=str).astype(float)
    except ValueError as error:
        raise DataError(f"Cannot read {path}: {error}") from None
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
