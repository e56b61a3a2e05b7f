"""What `VectorExpansion.lambdify` returns, and the checks on a vector model's steps."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.breaks import INSIDE, breaks_of
from expansions.density.callable import LogDensity, call_arguments, finite_array
from expansions.density.precise import precise_function, to_float
from expansions.density.vector_series import vector_kernel
from expansions.errors import ModelError
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion

Rows = Callable[[Steps, list], np.ndarray]


class VectorLogDensity(LogDensity):
    """The `LogDensity` of a vector model, with the state along the last axis of `x` and `x0`."""

    def __init__(self, model: VectorDiffusion, order: int) -> None:
        vector_kernel(model, order)
        self._model, self._order = model, order
        self.parameters = model.parameters

    def _rows(self, what: str, point: Sequence, params: Mapping[str, Any]) -> np.ndarray:
        def rows(steps: Steps, theta: list) -> np.ndarray:
            refuse_breaks(self._model, steps, theta)
            return vector_kernel(self._model, self._order).rows(what, steps, theta)

        return broadcast_vector_rows(self._model, rows, *call_arguments(self._model, point, params))


class PreciseVectorLogDensity:
    """The function ``logpdf(x, t, x0, t0, **params)`` on one step, in mpmath numbers."""

    def __init__(self, model: VectorDiffusion, order: int, digits: int) -> None:
        self._model, self._order, self._digits = model, order, digits
        self._evaluate = precise_function(vector_kernel(model, order), digits)

    def __call__(self, /, *point: Any, **params: Any) -> Any:
        (x, t, x0, t0), values = call_arguments(self._model, point, params)
        x, x0 = (np.ravel(np.array(state, object)) for state in (x, x0))
        rough = [*map(to_float, x)], to_float(t), [*map(to_float, x0)], to_float(t0)
        named = dict(zip(self._model.parameters, map(to_float, values), strict=True))
        VectorLogDensity(self._model, self._order)(*rough, **named)  # This refuses a bad step.
        return self._evaluate([*x, t, *x0, t0, *values])

    def __reduce__(self) -> tuple:
        return type(self), (self._model, self._order, self._digits)


def broadcast_vector_rows(
    model: VectorDiffusion, rows: Rows, point: Sequence, values: Sequence
) -> np.ndarray:
    """Check (x, t, x0, t0) and parameter `values`, and run `rows` on each set of parameters."""
    names = [*Steps._fields, *model.parameters]
    arrays = list(map(finite_array, [*point, *values], names))
    shapes = [array.shape for array in arrays]
    for i in (0, 2):
        if shapes[i][-1:] != (model.dimension,):
            raise ModelError(
                f"`{names[i]}` has the wrong shape, {shapes[i]}: its last axis must hold the "
                f"{model.dimension} states ({', '.join(model.state)})."
            )
        shapes[i] = shapes[i][:-1]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{n} {a.shape}" for n, a in zip(names, arrays, strict=True) if a.ndim)
        raise ModelError(f"These shapes do not broadcast: {listed}.") from None
    x, x0 = (np.broadcast_to(a, (*shape, model.dimension)) for a in (arrays[0], arrays[2]))
    t, t0 = (np.broadcast_to(a, shape).ravel() for a in (arrays[1], arrays[3]))
    steps = Steps(x.reshape(-1, model.dimension), t, x0.reshape(-1, model.dimension), t0)
    sets, member = np.reshape([a.ravel()[:1] for a in arrays[4:]], (1, -1)), np.zeros(len(t), int)
    if any(shapes[4:]):
        table = np.stack([np.broadcast_to(a, shape).ravel() for a in arrays[4:]], axis=1)
        sets, member = np.unique(table, axis=0, return_inverse=True)
    parts = []
    for i, theta in enumerate(sets):
        check_vector_steps(model, own := steps.take(member.ravel() == i), theta)
        parts.append(rows(own, list(theta)))
    result = np.hstack(parts)[:, np.argsort(np.argsort(member.ravel(), kind="stable"))]
    _refuse(np.isnan(result[0]), steps, "The density has no value at these parameters")
    return result.reshape(len(result), *shape)


def check_vector_steps(model: VectorDiffusion, steps: Steps, theta: Any) -> None:
    """Refuse a step that goes back in time or leaves the model's domain."""
    _refuse(steps.t <= steps.t0, steps, "t must be later than t0")
    for i, (name, floor) in enumerate(zip(model.state, model.floors, strict=True)):
        if floor is not None:
            outside = np.minimum(steps.x[:, i], steps.x0[:, i]) <= floor
            _refuse(outside, steps, f"This model needs {name} > {floor:g}")
    for _, block in steps.blocks():
        margin = INSIDE * (block.t - block.t0)
        for states, times in ((block.x0, block.t0 + margin), (block.x, block.t - margin)):
            covariance = model.coefficients(theta, states, times)[1]
            outside = ~np.isfinite(covariance).all(axis=(1, 2))
            _refuse(outside, block, "The step lies outside the model's domain at these parameters")
            _refuse(
                ~positive_definite(covariance),
                block,
                "The covariance is singular or not positive definite",
            )


def positive_definite(matrices: np.ndarray) -> np.ndarray:
    """Say whether each matrix on the last two axes is positive definite beyond rounding."""
    rest, holds = np.array(matrices), np.ones(matrices.shape[:-2], bool)
    with np.errstate(all="ignore"):
        for k in range(matrices.shape[-1]):
            pivot = rest[..., :1, :1]
            holds &= pivot[..., 0, 0] > 1e-14 * abs(matrices[..., k, k])
            rest = rest[..., 1:, 1:] - rest[..., 1:, :1] * rest[..., :1, 1:] / pivot
    return holds


def refuse_breaks(model: Any, steps: Steps, theta: Any) -> None:
    """Refuse a step within which a coefficient breaks or bends."""
    owners, times = breaks_of(model).inside(theta, steps.t0, steps.t)
    if len(owners):
        other = "leave `method` out" if model.jumps else 'use `method="exact"`'
        has_other = isinstance(model, Diffusion) or model.coefficients.gaussian
        kind = "the expansion with jumps" if model.jumps else "a vector model's expansion"
        raise ModelError(
            f"The step from t = {steps.t0[owners[0]]:.9g} to {steps.t[owners[0]]:.9g} spans a "
            f"break at t = {times[0]:.9g}, where {kind} does not hold. Put "
            f"the break at the time of an observation{f', or {other}' * has_other}."
        )


def _refuse(wrong: np.ndarray, steps: Steps, problem: str) -> None:
    if wrong.any():
        step = steps.take(wrong.argmax())._asdict()
        shown = {k: ", ".join(f"{u:.6g}" for u in np.ravel(v)) for k, v in step.items()}
        where = ", ".join(f"{k} = ({v})" if "x" in k else f"{k} = {v}" for k, v in shown.items())
        raise ModelError(f"{problem} (at {where}).")
