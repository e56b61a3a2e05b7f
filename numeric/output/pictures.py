"""The link from a result to its picture.

Pictures import the results that they draw, so results cannot import them. The package's
``__init__`` sets `backend` instead.
"""

from collections.abc import Callable
from typing import Any

#: ``backend(result, path, kind)`` draws a result and returns the figure.
backend: Callable[[Any, Any, str | None], Any]
