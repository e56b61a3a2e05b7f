"""Paths ahead of a fit or a model, as a table that can be fitted again."""

import math
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from expansions.arguments import finite_number
from numeric.checks import generator, whole_number
from numeric.data import Clock
from numeric.errors import InputError, PricingWarning, RatefitWarning, announce
from numeric.pricing.exact import Priceable, basis_of
from numeric.pricing.models.basis import Basis, HasBasis
from numeric.pricing.models.formula_basis import filtered_basis
from numeric.pricing.models.measure import Measure
from numeric.pricing.models.start import Params, Start, start_of
from numeric.pricing.risk_neutral import risk_neutral_start
from numeric.pricing.scenarios import draw_scenarios
from numeric.pricing.terms import equal_steps
from numeric.transitions.simulation import simulate

REAL_WORLD, RISK_NEUTRAL = "real-world", "risk-neutral"
_NO_REAL_WORLD = (
    "A model on today's curve has only risk-neutral paths, since the curve does not tell expected "
    "rates from term premia."
)


@runtime_checkable
class HasRealWorld(Protocol):
    """A result with a pricing basis that also knows how its factors move in the real world."""

    def real_world_basis(self) -> Basis:
        """Return the pricing basis with the drift of the data in place of the drift that prices."""


def simulate_ahead(
    model: Priceable,
    params: Params = None,
    *,
    horizon: float,
    step: float | None = None,
    paths: int = 1,
    seed: Any = None,
    x0: Any = None,
    t0: Any = None,
    substeps: int | None = None,
    measure: str | None = None,
    market_price_of_risk: float = 0.0,
    units: str | None = None,
) -> pd.DataFrame:
    """Draw paths of the rate onward from a fit's last observation, in the units of the fit.

    Parameters
    ----------
    model : FitResult, StateSpaceFit, YieldFit, Calibration, CurveModel, a model or its name
        A model needs `params` and `x0`. A `StateSpace` gives its columns with their noise. So does
        its fit, and each path then starts from a draw of the filtered state.
    params, paths, seed, substeps
        As for `simulate`.
    horizon : float
        Years ahead. The paths stop at the last whole step.
    step : float, optional
        In years; by default the usual step of the data, or 1/12 for a model.
    x0 : float or sequence of float, optional
        The first rate, or the first state of a vector model, in place of the last observation.
    t0 : float or date, optional
        The time of `x0`; by default that of the last observation, or 0 for a model.
    measure : {"real-world", "risk-neutral"}, optional
        By default the real world, as in a forecast. A model on today's curve has only
        risk-neutral paths, and warns of that unless they are asked for.
    market_price_of_risk, units
        As for `bond_price`, for the risk-neutral paths of a short-rate model or fit.

    Returns
    -------
    pandas.DataFrame
        By ``date`` if the data had dates, else by time ``t``; the first row is the start. The
        column is ``rate``, or they are ``path1``, ``path2`` and so on. A vector model has a
        column for each state, such as ``v``, or ``v_path1`` and so on. For a fit of yields or a
        model on today's curve, ``t`` counts from today. ``attrs["measure"]`` names the measure.
    """
    if isinstance(model, HasBasis):
        if x0 is not None or t0 is not None:
            raise InputError("These paths start today, so leave out `x0` and `t0`.")
        basis = basis_of(model, params, market_price_of_risk=market_price_of_risk, units=units)
        table, warnings = curve_paths(model, basis, measure, horizon, step, paths, seed, substeps)
    else:
        start = start_of(model, params, x0, t0, vector=True)
        ahead = steps_ahead(start, horizon, step)
        pricing = pricing_measure(start, measure, market_price_of_risk, units)
        table, warnings = short_rate_paths(start, pricing, ahead, paths, seed, substeps)
    announce(warnings)
    return table


def curve_paths(
    model: HasBasis,
    basis: Basis,
    measure: str | None,
    horizon: float,
    step: float | None,
    paths: int,
    seed: Any,
    substeps: int | None,
) -> tuple[pd.DataFrame, list[RatefitWarning]]:
    """Return the short rates of a model of the whole curve, and their warnings."""
    warnings: list[RatefitWarning] = []
    if _is_risk_neutral(measure):
        used = RISK_NEUTRAL
    elif isinstance(model, HasRealWorld):
        used, basis = REAL_WORLD, model.real_world_basis()
    elif measure is None:
        used, advice = RISK_NEUTRAL, f'They are not forecasts. State `measure="{RISK_NEUTRAL}"`.'
        warnings.append(PricingWarning(f"{_NO_REAL_WORLD} {advice}", "risk-neutral-paths"))
    else:
        raise InputError(
            f"{_NO_REAL_WORLD} For real-world paths, fit a history of rates or yields."
        )
    step = 1 / 12 if step is None else finite_number(step, "`step`")
    per_year = substeps and math.ceil(whole_number(substeps, "substeps") / max(step, 1e-9) - 1e-9)
    if substeps is not None and basis.dynamics.term_structure:
        message = "`substeps` has no effect, since this model's steps are exact. Leave it out."
        warnings.append(PricingWarning(message, "substeps-unused"))
    drawn = draw_scenarios(basis, horizon, step, paths, seed, steps_per_year=per_year)
    table = drawn.rates.set_axis(["rate"], axis=1) if paths == 1 else drawn.rates
    table.attrs["measure"] = used
    return table, [*drawn.warnings, *warnings]


def pricing_measure(
    start: Start, measure: str | None, risk: float, units: str | None
) -> Measure | None:
    """Return the pricing measure of a short-rate model, or None for real-world paths."""
    if not _is_risk_neutral(measure):
        if risk or units is not None:
            raise InputError(
                f'`market_price_of_risk` and `units` are for `measure="{RISK_NEUTRAL}"`.'
            )
        return None
    if start.last:
        return _filtered_measure(start, risk, units)
    if not start.process.scalar:
        raise InputError("A vector model has no market price of risk, so its paths are real-world.")
    return Measure.of(start, units, risk)


def _filtered_measure(start: Start, risk: float, units: str | None) -> Measure:
    """Return the measure with which the fit of a `StateSpace` prices."""
    if start.fit is None:
        raise InputError("Paths of a model's columns are real-world, so leave out `measure`.")
    if risk and not start.process.scalar:
        raise InputError(
            "Paths of several states take no `market_price_of_risk`. Scenarios of a Gaussian fit "
            "do."
        )
    basis = filtered_basis(start, units, risk)
    return basis if isinstance(basis, Measure) else basis.measure


def short_rate_paths(
    start: Start,
    pricing: Measure | None,
    ahead: np.ndarray,
    paths: int,
    seed: Any,
    substeps: int | None,
) -> tuple[pd.DataFrame, list[RatefitWarning]]:
    """Return the paths of a model or of its fit, and their warnings."""
    if pricing is None:
        table = _paths_from(start, ahead, paths, seed, substeps)
        table.attrs["measure"] = REAL_WORLD
        return table, _fit_warnings(start, ahead[-1])
    table = _paths_from(risk_neutral_start(pricing), ahead, paths, seed, substeps)
    table.attrs.update(measure=RISK_NEUTRAL, market_price_of_risk=pricing.risk)
    return table, pricing.warnings_to(ahead[-1])


def _is_risk_neutral(measure: str | None) -> bool:
    if measure not in (None, REAL_WORLD, RISK_NEUTRAL):
        raise InputError(
            f'`measure` must be "{REAL_WORLD}" or "{RISK_NEUTRAL}", not {measure!r:.40}.'
        )
    return measure == RISK_NEUTRAL


def _fit_warnings(start: Start, horizon: float) -> list[RatefitWarning]:
    """Return the warnings of the fit, and one for a trend that is carried too far."""
    if start.fit is None:
        return []
    return [*start.fit.warnings, *start.fit.extrapolation_warnings(start.t0 + horizon)]


def steps_ahead(start: Start, horizon: float, step: float | None) -> np.ndarray:
    """Return the times from 0 up to the horizon, in equal steps."""
    if step is None:
        step = 1 / 12 if start.fit is None else start.fit.sample.typical_step
    return equal_steps(horizon, step)


def _paths_from(
    start: Start, ahead: np.ndarray, paths: int, seed: Any, substeps: int | None
) -> pd.DataFrame:
    """Return the paths at the times `ahead` of the start."""
    times, random, last = start.t0 + ahead, generator(seed), start.last
    x0 = last.draw(whole_number(paths, "paths"), random) if last else start.rate("x0")
    rates = simulate(start.process.model, start.params, x0, times, paths, random, substeps=substeps)
    columns = () if start.process.scalar else start.process.names
    if last:
        states = rates.reshape(paths, len(times), -1)
        rates, columns = (
            last.observed.draw(last.theta, states, times, random),
            last.observed.model.columns,
        )
        columns *= len(columns) > 1
    names = ["rate"] if paths == 1 else [f"path{i + 1}" for i in range(paths)]
    if columns:
        endings = [""] if paths == 1 else [f"_{name}" for name in names]
        names = [column + ending for ending in endings for column in columns]
    dates = _dates(start, ahead)
    index = pd.Index(times, name="t") if dates is None else dates
    return pd.DataFrame(rates.swapaxes(0, 1).reshape(len(times), -1), index, names, copy=False)


def _dates(start: Start, ahead: np.ndarray) -> pd.DatetimeIndex | None:
    """Return dates that read back as these steps: in months for whole months, else in days."""
    if start.fit is None or start.date is None:
        return None
    clock = start.fit.sample.clock
    months = 12 * ahead[1] / clock.stretch
    if math.isclose(months, round(months), rel_tol=1e-9):
        calendar = replace(clock, convention="months", origin=start.date)
    else:
        calendar = Clock("days", start.date, stretch=clock.stretch)
    if calendar.date_of(ahead[-1]) is None:
        return None
    dates = pd.DatetimeIndex(
        [calendar.date_of(time) for time in ahead], dtype="M8[us]", name="date"
    )
    return dates if dates.is_unique else None
