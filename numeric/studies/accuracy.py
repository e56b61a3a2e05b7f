"""`accuracy`: the error of the expansion's log density against an exact or the numerical law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from expansions.arguments import by_name, finite_number
from expansions.choi.vector.recursion import max_order
from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps.exponent import exponent_of
from expansions.jumps.limits import MAX_JUMPS_A_STEP, require_sound
from expansions.models.catalogue import AnyModelLike, diffusion_model
from expansions.models.scalar import Diffusion
from expansions.models.values import parameter_vector
from expansions.models.vector import VectorDiffusion
from numeric.checks import whole_number
from numeric.errors import InputError, RatefitWarning, TruncationWarning, announce
from numeric.output.report import Report
from numeric.processes.process import Process, process_of
from numeric.studies import vector_accuracy
from numeric.transitions.density import log_density
from numeric.transitions.expansion import series_of
from numeric.transitions.numerical.quantiles import quantiles
from numeric.transitions.registry import has_closed_law, has_exact_law, transition_of

#: The parameters give rates near 5%, with a volatility near 2% a year.
_CASES: dict[str, dict[str, float]] = {
    "vasicek": {"alpha": 0.5, "beta": 0.06, "sigma": 0.02},
    "seasonal": {"alpha": 0.5, "beta0": 0.06, "beta1": 0.02, "beta2": 0.01, "sigma": 0.02},
    "cir": {"alpha": 0.5, "beta": 0.06, "sigma": 0.1},
    "extended-cir": {"d": 12, "sigma0": 0.1, "sigma1": 0.2, "alpha": 0.5},
    "black-karasinski": {"alpha": 0.5, "beta": -2.8, "sigma": 0.4},
    "three-halves": {"alpha": 10, "beta": 0.06, "sigma": 2},
}
#: Jumps give about half of the variance. These models are measured only when they are named.
_NORMAL_JUMPS = {"sigma": 0.015, "lam": 10, "eta": 0.001, "delta": 0.004}
_JUMP_CASES: dict[str, dict[str, float]] = {
    "merton-jumps": {"mu": 0} | _NORMAL_JUMPS,
    "das": {"alpha": 0.5, "beta": 0.04} | _NORMAL_JUMPS,
    "cir-jumps": {"alpha": 0.5, "beta": 0.02, "sigma": 0.07, "lam": 5, "eta": 0.004},
}
_STEP_NAMES = {1 / 252: "daily", 1 / 52: "weekly", 1 / 12: "monthly", 1 / 4: "quarterly"}
#: The end points are the law's quantiles at these normal scores.
_SCORES = np.linspace(-3, 3, 61)
#: Above this error in the log density, the density itself is off by more than 1%.
_POOR = 0.01
_REMEDY = "Use the exact or the numerical method there."


def accuracy(
    model: AnyModelLike | None = None,
    params: Mapping[str, float] | None = None,
    *,
    orders: Sequence[int] | None = None,
    steps: Sequence[float] = tuple(_STEP_NAMES),
    x0: float | Sequence[float] | None = None,
    t0: float = 0.0,
) -> "Accuracy":
    """Measure the error of the expansion's log density, by model, order and step.

    The error is the largest in size over the central 99.7% of the exact law. Where none is known,
    the numerical density takes its place, or for a vector model an order above the highest.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion or str, optional
        A model that has an expansion. By default six catalogue models at interest-rate parameters.
    params : dict, optional
        A value for each parameter. For those six models, the catalogue's models with jumps and its
        vector models of two states, what is left out keeps its default.
    orders : sequence of int, optional
        By default 0, 1, 2, 3, 4 and 6, or all those of a vector model. With jumps, 0 to 3 at most.
    steps : sequence of float
        In years. By default 1/252, 1/52, 1/12 and 1/4.
    x0, t0 : float
        The rate, by default 0.05, and the time at which each step starts. For a vector model
        `x0` has a value for each state.

    Returns
    -------
    Accuracy
    """
    if model is None and params is not None and len(params):
        raise InputError("Parameters need a model. Name one, or leave both out.")
    cases = [_case(one, params) for one in (list(_CASES) if model is None else [model])]
    vector = cases[0][0] if isinstance(cases[0][0], VectorDiffusion) else None
    if orders is None and cases[0][0].jumps:
        series = series_of(process_of(cases[0][0]))
        orders = range(min(series.automatic_order + 1, series.max_order) + 1)
    elif orders is None:
        orders = range(max_order(vector.dimension) + 1) if vector else (0, 1, 2, 3, 4, 6)
    orders = sorted({whole_number(k, "An order", least=0) for k in np.array(orders, object).flat})
    steps = sorted({finite_number(step, "A step") for step in np.array(steps, object).flat})
    if not (orders and steps and steps[0] > 0):
        raise InputError("Give at least one order and one step, and every step above 0 years.")
    start: Any = (
        vector_accuracy.vector_start(vector, x0)
        if vector
        else finite_number(0.05 if x0 is None else x0, "x0")
    )
    t0, measure = finite_number(t0, "t0"), vector_accuracy.vector_errors if vector else _errors
    rows = {
        (_name(one), step): measure(one, values, start, t0, step, orders)
        for one, values in cases
        for step in steps
    }
    index = pd.MultiIndex.from_tuples(rows, names=["model", "step"])
    others = ["numerical"] * _measures_numerical(cases[0][0])
    errors = pd.DataFrame(list(rows.values()), index, ["euler", *orders, *others])
    result = Accuracy(
        errors[orders],
        errors["euler"],
        _warnings(errors[orders], "Use shorter steps." if vector else _REMEDY),
        cases,
        start,
        t0,
        errors.get("numerical"),
    )
    announce(result.warnings)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Accuracy(Report):
    """Errors in the log density. `accuracy` returns it.

    Attributes
    ----------
    errors : pandas.DataFrame
        By model and step in years, with a column for each order. Infinite where the series
        has no value.
    euler : pandas.Series
        The errors of the Euler density, by model and step.
    numerical : pandas.Series or None
        The errors of the numerical density, for one rate with jumps and an exact law.
    """

    errors: pd.DataFrame
    euler: pd.Series
    warnings: list[RatefitWarning]
    _cases: list[tuple[Any, dict[str, float]]]
    _x0: Any
    _t0: float
    numerical: pd.Series | None = None

    def table(self) -> pd.DataFrame:
        """Return the errors, to two digits."""
        columns = [self.euler.rename("Euler"), self.errors.add_prefix("order "), self.numerical]
        table = pd.concat(columns, axis=1)
        return table.map(lambda error: float(f"{error:.1e}")).rename(step_name, level="step")

    def title(self) -> str:
        names = {"exact": "the exact law", "numerical": "the numerical density"}
        reference = names.get(self._reference, self._reference)
        return f"Largest error in the log density, against {reference}"

    @property
    def _vector(self) -> VectorDiffusion | None:
        model = self._cases[0][0]
        return model if isinstance(model, VectorDiffusion) else None

    @property
    def _reference(self) -> str:
        if all(has_exact_law(model) for model, _ in self._cases):
            return "exact"
        return (
            f"order {vector_accuracy.judging_order(self._vector)}" if self._vector else "numerical"
        )

    def facts(self) -> dict[str, Any]:
        state = self._vector.state if self._vector else ["x"]
        start = ", ".join(map("{} = {:g}".format, state, np.ravel(self._x0)))
        return {"Start": f"{start} at t = {self._t0:g}"} | {
            _name(model): ", ".join(f"{name} = {value:g}" for name, value in values.items())
            for model, values in self._cases
        }

    def notes(self) -> list[str]:
        if self._vector:
            more = " Each point is also moved by one jump." * bool(self._vector.jumps)
            return [f"{vector_accuracy.POINTS_NOTE}{more} {self.noise_note()}"]
        roughly = "roughly " * bool(self._cases[0][0].jumps)
        return [
            f"Each is the largest over {len(_SCORES)} end points that span {roughly}the central "
            f"99.7% of the law. {self.noise_note()}"
        ]

    def noise_note(self) -> str:
        """Return a sentence on the size below which an entry says nothing about the expansion."""
        if self._vector and self._reference != "exact":
            return "With no exact law, an entry holds only where the errors fall with the order."
        if self._cases[0][0].jumps:
            floor = "1e-7" if self._reference == "exact" else "1e-3"
            return f"Below about {floor} it may be the reference's error, not the expansion's."
        if self._reference == "exact":
            return "Below about 1e-12 it is rounding, not the expansion."
        return "Below about 1e-5 it may be the numerical density's error, not the expansion's."

    def _fields(self) -> dict[str, Any]:
        return {
            "judge": self._reference,
            "x0": self._x0,
            "t0": self._t0,
            "models": [{"model": one.to_dict(), "params": values} for one, values in self._cases],
            "orders": self.errors.columns,
            "errors": [
                {"model": name, "step": step, "euler": euler, "by_order": row}
                | ({} if self.numerical is None else {"numerical": self.numerical[name, step]})
                for ((name, step), row), euler in zip(
                    self.errors.iterrows(), self.euler, strict=True
                )
            ],
        }


def step_name(step: float) -> str:
    """Name a step in a word, or else in years."""
    return _STEP_NAMES.get(step, f"{step:g} year{'s' * (step != 1)}")


def _name(model: Diffusion) -> str:
    return model.name or "your model"


def _case(model: Any, params: Mapping[str, float] | None) -> tuple[Any, dict]:
    model = diffusion_model(model)
    usual = (
        _CASES
        | _JUMP_CASES
        | {name: case[0] for name, case in vector_accuracy.VECTOR_CASES.items()}
    )
    values = usual.get(model.name or "", {}) | by_name(model.parameters, params, "the parameters")
    return model, dict(zip(model.parameters, parameter_vector(model, values), strict=True))


def _measures_numerical(model: Any) -> bool:
    """Return whether the numerical density gets a column. Without jumps it is only a judge."""
    return bool(model.jumps) and isinstance(model, Diffusion) and has_exact_law(model)


def _ends_with_jumps(process: Process, theta: np.ndarray, one: Steps) -> np.ndarray:
    """Return the quantiles of Euler's step with jumps, as far as they lie above the floor."""
    require_sound(process.model, one, theta)
    variance, jump = (
        part.flat[0] for part in exponent_of(process.model).second_moments(theta, one)
    )
    if not variance > 0:
        return np.nan * _SCORES
    # The points are dense within the diffusion's deviation, and reach far past any sum of jumps.
    reach = np.arcsinh(3 * MAX_JUMPS_A_STEP * np.sqrt(1 + jump / variance))
    points = one.x0.item() + np.sqrt(variance) * np.sinh(np.linspace(-reach, reach, 401))
    points = points[points > process.floors[0]]
    steps = Steps(points[:, None], *(part.repeat(len(points), axis=0) for part in one[1:]))
    scores = transition_of(process, "euler").normal_scores(steps, theta)[:, 0]
    known = np.isfinite(scores)
    return np.interp(_SCORES, scores[known], points[known]) if known.any() else np.nan * _SCORES


def _errors(
    model: Diffusion, params: dict, x0: float, t0: float, step: float, orders: Sequence[int]
) -> np.ndarray:
    """Return the largest error of the Euler density, of each order, and of any other density."""
    if model.floor is not None and x0 <= model.floor:
        raise InputError(f"{_name(model)} needs x0 > {model.floor:g}.")
    with np.errstate(all="ignore"):
        theta = np.array(list(params.values()))
        one = Steps(*np.array([[x0], [t0 + step], [x0], [t0]]))
        judge = "exact" if has_exact_law(model) else "numerical"
        if model.jumps:
            one = one._replace(x=one.x[:, None], x0=one.x0[:, None])
            ends = _ends_with_jumps(process_of(model), theta, one)
        elif has_closed_law(model):
            ends = (
                transition_of(model, "exact")
                .marginals(one, theta, special.ndtr(_SCORES))[1]
                .ravel()
            )
        else:
            ends = quantiles(process_of(model), theta, x0, t0, t0 + step, _SCORES)
        where = (model, params, ends, t0 + step, x0, t0)
        steps = Steps(*np.broadcast_arrays(*where[2:]))
        steps = steps._replace(x=steps.x[:, None], x0=steps.x0[:, None])
        truth = transition_of(model, judge)
        exact = truth.rows(steps, list(theta), False)[0] if np.isfinite(ends).all() else ends
        if not np.isfinite(exact).all():
            raise ModelError(
                f"At these parameters {_name(model)} has no law over a step of {step:g}. It needs "
                "a positive volatility, and a square-root model a positive drift at zero."
            )
        if warnings := truth.warnings(steps, list(theta)):
            raise ModelError(f"There is nothing to measure against. {warnings[0]}")
        found = [
            log_density(*where, method="euler"),
            *(log_density(*where, order=k) for k in orders),
        ]
        if _measures_numerical(model):
            found.append(transition_of(model, "numerical").rows(steps, list(theta), False)[0])
        largest = abs(np.array(found) - exact).max(axis=1)
    return np.where(np.isnan(largest), np.inf, largest)


def _warnings(errors: pd.DataFrame, remedy: str) -> list[RatefitWarning]:
    highest = errors.iloc[:, -1]
    diverging = errors.index[(highest > _POOR) & (highest > errors.min(axis=1)) | np.isinf(highest)]
    if not len(diverging):
        return []
    where = "; ".join(f"{name}, {step_name(step)}" for name, step in diverging)
    return [
        TruncationWarning(
            f"The series does not converge for {where}: its error grows with the order. {remedy}",
            "series-diverges",
        )
    ]
