"""What `JumpExpansion.lambdify` returns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.callable import LogDensity, broadcast_rows, call_arguments
from expansions.density.vector_callable import broadcast_vector_rows, refuse_breaks
from expansions.jumps.limits import require_sound
from expansions.jumps.series import jump_series
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion


class JumpLogDensity(LogDensity):
    """The `LogDensity` of a model with jumps. A vector model has its state on the last axis."""

    def __init__(self, model: Diffusion | VectorDiffusion, order: int) -> None:
        jump_series(model, order)
        self._model, self._order = model, order
        self.parameters = model.parameters

    def _rows(self, what: str, point: Sequence, params: Mapping[str, Any]) -> np.ndarray:
        def rows(steps: Steps, theta: list) -> np.ndarray:
            x, x0 = (state.reshape(steps.size, -1) for state in (steps.x, steps.x0))
            refuse_breaks(self._model, steps, theta)
            require_sound(self._model, steps, theta)
            return jump_series(self._model, self._order).rows(
                what, steps._replace(x=x, x0=x0), theta
            )

        given = call_arguments(self._model, point, params)
        if isinstance(self._model, VectorDiffusion):
            return broadcast_vector_rows(self._model, rows, *given)
        return broadcast_rows(self._model, rows, *given, vectorised=False)
