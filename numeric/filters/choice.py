"""The filter that a model needs, and the data as that filter takes it."""

from dataclasses import replace
from typing import Any

import numpy as np

from expansions.errors import ModelError
from expansions.models.state_space import StateSpace
from numeric.data import RatePanel, RateSeries, as_panel, as_series
from numeric.errors import DataError, InputError
from numeric.estimation.estimate import listed
from numeric.filters.base import Filter, Filtered
from numeric.filters.coordinates import coordinates_of
from numeric.filters.linear import KalmanFilter
from numeric.filters.quadrature.axis import open_coordinates
from numeric.filters.quadrature.filter import QuadratureFilter
from numeric.processes.observation import ObservedProcess, observed_process

FILTERS = {kind.method: kind for kind in (KalmanFilter, QuadratureFilter)}
#: A series that moves the log-likelihood by more than so many times its error has diverged.
_CREDIBLE = 3


def filter_method(observed: ObservedProcess, method: str | None = None) -> str:
    """Return the name of the filter for a model, or raise an error that says why it has none."""
    if method not in (None, "exact", *FILTERS):
        raise InputError(
            "A model with noise or an unseen state is fitted by a filter, so `method` is kalman "
            f"or quadrature, not {method!r:.40}. Leave it out."
        )
    process, known = observed.process, coordinates_of(observed, observed.is_exact).columns
    if observed.is_linear_gaussian and method != "quadrature":
        return "kalman"
    if method in ("exact", "kalman"):
        raise ModelError(
            "The Kalman filter needs linear drifts and columns, volatilities that are free of "
            "the state, and no jumps. Leave `method` out."
        )
    unknown = [name for i, name in enumerate(process.names) if i not in known]
    unknown += [process.names[i] for i, column in known.items() if observed.censoring[column].side]
    if len(unknown) > 1:
        raise ModelError(
            f"No filter takes this model. The data gives no exact value of {listed(unknown)}, and "
            "the quadrature filter takes only one such state. The Kalman filter takes more, but "
            "needs linear formulas and no jumps or volatility that depends on the state. Make a "
            "column exact, or drop a state."
        )
    return "quadrature"


def observations_of(
    model: StateSpace, data: Any, dt: float | None = None, times: Any = None
) -> RateSeries | RatePanel:
    """Return the data with a column for each of the model's, and without rows that no filter takes.

    Those are the rows before the first one that reveals the states and, for the quadrature filter,
    rows with gaps that would leave two states unknown.
    """
    observed, count = observed_process(model), len(model.columns)
    found = as_panel(data, dt=dt, times=times, keep_gaps=True)
    if len(found.names) != count:
        raise DataError(
            f"The data has the wrong shape: the model observes {', '.join(model.columns)}, and the "
            f"data has {len(found.names)} column(s), {', '.join(found.names)}. Name one `column` "
            "for each formula of `observe`, in that order."
        )
    values = found.values
    kept = np.logical_or.accumulate(np.isfinite(values[:, list(observed.claims)]).all(axis=1))
    if filter_method(observed) == "quadrature":
        coordinates = coordinates_of(observed, observed.is_exact)
        _check_domain(observed, found)
        unknown = open_coordinates(coordinates, values)
        gaps = np.isnan(coordinates.known(values))
        own = (unknown & ~gaps).any(axis=0) | gaps.all(axis=0)
        kept &= ~np.delete(unknown, np.lexsort([unknown.sum(axis=0), own])[-1], axis=1).any(axis=1)
    if kept.sum() < 2:
        raise DataError(f"The data needs two usable rows or more, and has {kept.sum()}.")
    if not kept.all():
        found = _with_rows(found, kept)
    return found if count > 1 else as_series(found)


def filter_of(
    observed: ObservedProcess,
    data: RateSeries | RatePanel,
    method: str,
    exact: tuple[bool, ...] | None = None,
) -> Filter:
    """Return the named filter of the data, in which the `exact` columns have no noise."""
    coordinates = coordinates_of(observed, exact or observed.is_exact)
    return FILTERS[method](coordinates, data.values.reshape(len(data), -1), data.times)


def accurately(chosen: Filter, theta: np.ndarray, filtered: Filtered) -> tuple[Filter, Filtered]:
    """Refine a filter until its error at `theta` is small or no better one exists.

    `filtered` is its outcome so far.
    """
    while better := chosen.refined(filtered):
        try:
            closer = better.run(theta)
        except ModelError:  # The finer grid is too large.
            break
        is_credible = abs(closer.loglik - filtered.loglik) < _CREDIBLE * filtered.error
        if not (closer.error < filtered.error and (is_credible or not better.can_diverge)):
            break
        chosen, filtered = better, closer
    return chosen, filtered


def _check_domain(observed: ObservedProcess, data: RatePanel) -> None:
    """Refuse an exact value that its formula cannot take."""
    process = observed.process
    for column in np.flatnonzero(observed.is_exact):
        (formula, side, limit), values = observed.censoring[column], data.values[:, column]
        floor = (
            process.floors[process.states.index(formula)] if formula in process.states else -np.inf
        )
        if (outside := (side * (values - limit) < 0) | (values <= floor)).any():
            raise DataError(
                f"The model cannot give {observed.model.columns[column]} = "
                f"{values[outside][0]:g}, as the data has at {data.label(int(outside.argmax()))}, "
                f"the first of {outside.sum()} such. Give the column a `noise`, or change the "
                "model."
            )


def _with_rows(data: RatePanel, kept: np.ndarray) -> RatePanel:
    record = data.record.copy()
    record.warn(
        "incomplete-rows",
        f"{np.sum(~kept)} rows are left out, the first at {data.label(int(kept.argmin()))}, since "
        "their gaps leave more of the state unknown than the filter takes.",
    )
    return replace(
        data,
        values=data.values[kept],
        times=data.times[kept],
        dates=None if data.dates is None else data.dates[kept],
        row_numbers=np.asarray(data.row_numbers)[kept],
        missing_at=np.sort(
            np.append(0, kept.cumsum())[np.append(data.missing_at, np.flatnonzero(~kept))]
        ),
        record=record,
    )
