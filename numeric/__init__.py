"""The numeric layer: data, likelihoods, estimators, inference, simulation and prices."""

from typing import Any

import lazy_loader

from expansions import __version__ as __version__
from numeric.output import pictures

# The public names are listed in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _draw(result: Any, path: Any, kind: str | None) -> Any:
    from numeric.plots import draw  # Matplotlib takes half a second to load.

    return draw(result, path, kind)


pictures.backend = _draw
