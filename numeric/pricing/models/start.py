"""The start of a price or a path: a model, its parameters, a rate and a time."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from expansions.arguments import finite_number
from expansions.models.catalogue import AnyModelLike, get_model, scalar_model
from expansions.models.scalar import Diffusion
from expansions.models.state_space import StateSpace
from expansions.models.values import parameter_vector
from numeric.checks import finite_numbers
from numeric.errors import InputError
from numeric.estimation.result import EstimationResult
from numeric.filters.ahead import LastState, carried_process_of, last_state_of
from numeric.output.report import Report
from numeric.output.tables import show
from numeric.processes.fitted import FittedProcess
from numeric.processes.observation import ObservedProcess, observed_process
from numeric.processes.process import Process, process_of

Params = Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class GivenState:
    """The known `state` of a `StateSpace`, in place of the `LastState` that its fit would have."""

    observed: ObservedProcess
    theta: np.ndarray
    state: np.ndarray

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return the state, from which every path starts."""
        return self.state


@dataclass(frozen=True)
class Start:
    """A process at time `t0`. `r0` is in the model's own units, and None where none is known."""

    process: Process
    theta: np.ndarray
    r0: np.ndarray | None
    t0: float
    fit: FittedProcess | None
    #: For a `StateSpace` or its fit, the columns, and the law of the state whose mean is `r0`.
    last: LastState | GivenState | None = None

    @property
    def model(self) -> Diffusion:
        """The model of the one rate that is priced, or an error for a vector model."""
        return scalar_model(self.process.model)

    @property
    def params(self) -> dict[str, float]:
        return dict(zip(self.process.model.parameters, self.theta.tolist(), strict=True))

    @property
    def date(self) -> pd.Timestamp | None:
        return None if self.fit is None else self.fit.sample.clock.date_of(self.t0)

    @property
    def when(self) -> str:
        time = f"t = {self.t0:.6g}"
        return time if self.date is None else f"{show(self.date)} ({time})"

    def rate(self, name: str = "r0") -> np.ndarray:
        if self.r0 is None:
            raise InputError(f"Give today's rate as `{name}`, or start from a fit.")
        return self.r0


def start_of(
    model: AnyModelLike | Report,
    params: Params,
    r0: Any,
    t0: Any,
    *,
    vector: bool = False,
) -> Start:
    """Return the checked start of a model with parameters, or of a fit at its last observation.

    A `vector` model can be simulated but not priced, so it passes only where that is asked for.
    """
    fit, last = carried_process_of(model), last_state_of(model)
    if fit and isinstance(model, EstimationResult):
        if params is not None:
            raise InputError("A fit holds its parameters, so leave out `params`.")
        require_converged(model.converged)
        model = fit.process.model
        params = dict(zip(model.parameters, fit.theta.tolist(), strict=True))
        if last and not (r0 is None and t0 is None):
            raise InputError(
                "This fit starts from the filtered state of its last date. For another start, give "
                "its model with the parameters."
            )
        r0 = fit.sample.last_value if r0 is None else r0
    elif isinstance(model, Report):
        raise InputError(
            f"This result has no single short rate to price or to carry forward: {model.title()}."
        )
    elif vector and isinstance(typed := get_model(model), StateSpace):
        observed, theta = observed_process(typed), np.array(parameter_vector(typed, params))
        own = dict(zip(typed.diffusion.parameters, theta.tolist(), strict=False))
        start = start_of(typed.diffusion, own, r0, t0, vector=True)
        return replace(start, last=GivenState(observed, theta, start.rate("x0")))
    process = process_of(model if vector else scalar_model(model))
    rate = None if r0 is None else finite_numbers(r0, "The starting rate")
    return Start(
        process, np.array(parameter_vector(process.model, params)), rate, _time(t0, fit), fit, last
    )


def require_converged(converged: bool) -> None:
    """Refuse to price from a search that failed."""
    if not converged:
        raise InputError(
            "The fit did not converge, so its values are not estimates. Fit again with a "
            "simpler model, bounds or other initial values."
        )


def _time(t0: Any, fit: FittedProcess | None) -> float:
    if fit is None:
        return 0.0 if t0 is None else finite_number(t0, "Without a fit there are no dates, so `t0`")
    sample = fit.sample
    if t0 is None:
        return sample.last_time
    if not isinstance(t0, numbers.Real):
        return sample.clock.time_of(t0)
    time = finite_number(t0, "t0")
    if sample.clock.origin is not None and time > max(1000, 2 * sample.last_time):
        raise InputError(
            f"A number as `t0` counts years since {show(sample.clock.origin)}, so it cannot be "
            f"{time:g}. Write a date in full, such as 2020-01-01."
        )
    return time
