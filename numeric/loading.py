"""`load_fit`: every kind of saved fit, in every format version that was released."""

import importlib
from typing import Any

from numeric.estimation.saved import Readers, read_saved
from numeric.output.files import PathLike

#: For each kind of fit, the module whose ``READERS`` open it. Only that one is imported.
_KINDS = {
    "calibration": "numeric.families.calibration.saved",
    "diffusion": "numeric.families.diffusion.saved",
    "forward": "numeric.families.forward.saved",
    "fractional": "numeric.families.fractional.saved",
    "state-space": "numeric.families.state_space.saved",
    "yields": "numeric.families.yields.saved",
}


def load_fit(path: PathLike) -> Any:
    """Open a fit that its ``save`` method, or a command's option to save, wrote.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    result
        A result of the type that was saved, such as `FitResult`. It can price, simulate and
        forecast where the original could. Only a fit of yields or of a `StateSpace` keeps its
        observations, which residuals and most intervals need.
    """
    return read_saved(path, _readers_of)


def _readers_of(kind: str) -> Readers | None:
    return importlib.import_module(_KINDS[kind]).READERS if kind in _KINDS else None
