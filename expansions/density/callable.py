"""What `Expansion.lambdify` returns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.density.breaks import breaks_of
from expansions.density.composed import series_rows
from expansions.density.precise import precise_function, to_float
from expansions.density.series import series_kernel
from expansions.errors import ModelError
from expansions.models.base import Model
from expansions.models.scalar import Diffusion
from expansions.models.values import ordered_values
from expansions.symbols import side, t, x


class LogDensity:
    """The truncated log density, ``logpdf(x, t, x0, t0, **params)``.

    The arguments and the parameters broadcast against each other. A value that the model does
    not allow is an error.

    Attributes
    ----------
    parameters : tuple of str
    """

    _model: Any

    def __init__(self, model: Diffusion, order: int) -> None:
        series_kernel(model, order)
        self._model, self._order = model, order
        self.parameters = model.parameters

    def __call__(self, /, *point: Any, **params: Any) -> np.ndarray:
        """Return the log density of x at time t, given x0 at time t0."""
        return self._rows("value", point, params)[0]

    def gradient(self, /, *point: Any, **params: Any) -> dict[str, np.ndarray]:
        """Return the analytic derivative of the log density in each parameter, by name."""
        return dict(zip(self.parameters, self._rows("scores", point, params)[1:], strict=True))

    def _rows(self, what: str, point: Sequence, params: Mapping[str, Any]) -> np.ndarray:
        def rows(steps: Steps, theta: list) -> np.ndarray:
            return series_rows(self._model, self._order, what, steps, theta)

        return broadcast_rows(self._model, rows, *call_arguments(self._model, point, params))


class PreciseLogDensity:
    """The function ``logpdf(x, t, x0, t0, **params)`` on single mpmath numbers."""

    def __init__(self, model: Diffusion, order: int, digits: int) -> None:
        self._model, self._order, self._digits = model, order, digits
        self._evaluate = precise_function(series_kernel(model, order), digits)

    def __call__(self, /, *point: Any, **params: Any) -> Any:
        point, values = call_arguments(self._model, point, params)
        rough = [to_float(value) for value in (*point, *values)]
        steps, theta = Steps(*np.array(rough[:4])[:, None]), rough[4:]
        check_steps(self._model, steps, theta)
        if len(breaks_of(self._model).inside(theta, steps.t0, steps.t)[0]):
            raise ModelError("This step spans a break; the mpmath form takes smooth steps only.")
        return self._evaluate([*point, *values])

    def __reduce__(self) -> tuple:
        return type(self), (self._model, self._order, self._digits)


def broadcast_rows(
    model: Diffusion,
    rows: Callable[[Steps, list], np.ndarray],
    point: Sequence,
    values: Sequence,
    *,
    vectorised: bool = True,
) -> np.ndarray:
    """Check (x, t, x0, t0) and parameter `values` of any shapes, and run `rows` on them.

    Unless `vectorised`, `rows` gets one set of parameters at a time.
    """
    names = [*Steps._fields, *model.parameters]
    arrays = list(map(finite_array, [*point, *values], names))
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{n} {a.shape}" for n, a in zip(names, arrays, strict=True) if a.ndim)
        raise ModelError(f"These shapes do not broadcast: {shapes}.") from None
    steps = Steps(*(np.broadcast_to(array, shape).ravel() for array in arrays[:4]))
    theta = [np.broadcast_to(a, shape).ravel() if a.ndim else a[()] for a in arrays[4:]]
    check_steps(model, steps, theta)
    if any(map(np.ndim, theta)) and (breaks_of(model).any or not vectorised):
        sets, member = np.unique(np.broadcast_arrays(*theta), axis=1, return_inverse=True)
        parts = [rows(steps.take(member.ravel() == i), list(s)) for i, s in enumerate(sets.T)]
        result = np.hstack(parts)[:, np.argsort(np.argsort(member.ravel(), kind="stable"))]
    else:
        result = rows(steps, theta)
    _refuse(np.isnan(result[0]), steps, "The density has no value at these parameters")
    return result.reshape(len(result), *shape)


def check_steps(model: Diffusion, steps: Steps, theta: Sequence) -> None:
    """Refuse a step that goes back in time or leaves the model's domain."""
    _refuse(steps.t <= steps.t0, steps, "t must be later than t0")
    if model.floor is not None:
        floor = model.floor
        _refuse(np.minimum(steps.x, steps.x0) <= floor, steps, f"This model needs x > {floor:g}")
    sigma = compiled((model.coefficients.diffusion,), (x, t, side, *model.symbols), ())
    for rows, block in steps.blocks():
        own = [value[rows] if np.ndim(value) else value for value in theta]
        for end in (block[:2], block[2:]):
            positive = sigma((), *end, (block.t + block.t0) / 2, *own)[0] > 0
            _refuse(~positive, block, "The volatility must be positive")


def _refuse(wrong: np.ndarray, steps: Steps, problem: str) -> None:
    if wrong.any():
        where = ", ".join(f"{k} = {v:.6g}" for k, v in steps.take(wrong.argmax())._asdict().items())
        raise ModelError(f"{problem} (at {where}).")


def finite_array(value: Any, name: str) -> np.ndarray:
    """Return `value` as an array of finite numbers, or raise an error that says `name`."""
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a number or an array of numbers.") from None
    if not np.isfinite(array).all():
        raise ModelError(f"{name} must be finite.")
    return array


def call_arguments(model: Model, point: Sequence, params: Mapping[str, Any]) -> tuple[tuple, list]:
    """Split a call into (x, t, x0, t0) and the values of the parameters.

    A parameter may itself be called x0 or t0. So a keyword belongs to the point only if that
    entry of the point was not given by position.
    """
    params, named = dict(params), Steps._fields[len(point) :]
    if len(point) > 4 or not set(named) <= set(params):
        raise ModelError("Call it as logpdf(x, t, x0, t0, **params).")
    return (*point, *(params.pop(name) for name in named)), ordered_values(model, params)
