"""The breaks of a fit as dates, and the pieces that hold no observation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sympy as sp

from expansions.codegen import compiled
from expansions.formulas.algebra import root_of_line
from expansions.formulas.pieces import branched, switches
from expansions.models.base import Model
from expansions.symbols import side, t
from numeric.data import Clock
from numeric.data.series import Observations
from numeric.errors import IdentificationWarning
from numeric.output.tables import show
from numeric.processes.problem import Problem
from numeric.selection.breaks.profile import DateProfile


def break_times(model: Model, theta: np.ndarray) -> np.ndarray:
    """Return the times at which a Piecewise or a Heaviside in `model` changes, ascending."""
    steps = [j for f in model.formulas for j in f.expression.atoms(sp.Piecewise, sp.Heaviside)]
    found = switches(*map(branched, map(_skeleton, steps)))
    roots = (root_of_line(s, side) for s in found if s.free_symbols <= {side, *model.symbols})
    return np.unique(compiled(tuple(r for r in roots if r is not None), (), model.symbols)(theta))


def _skeleton(step: sp.Expr) -> sp.Expr:
    """Return a Piecewise with its conditions alone, so that kinks in its values do not count."""
    if isinstance(step, sp.Piecewise):
        return sp.Piecewise(*((sp.Dummy(), condition) for _, condition in step.args))
    return step


def date_at(time: float, clock: Clock, series: Observations | None) -> pd.Timestamp | None:
    """Return the date of a time, allowing for a `dt` that follows the calendar only on average."""
    if series is not None and series.dates is not None:
        i = min(int(np.searchsorted(series.times, time - 1e-9)), len(series) - 1)
        if abs(series.times[i] - time) < 1e-9:
            return series.dates[i]
    date = clock.date_of(time)
    in_whole_days = clock.origin is not None and clock.origin == clock.origin.normalize()
    return date.round("D") if date is not None and in_whole_days else date


def break_table(
    times: np.ndarray, profiles: Sequence[DateProfile], clock: Clock, series: Observations | None
) -> pd.DataFrame:
    """Return a row for each break, with the 95% interval of those that were estimated."""
    rows = []
    for time in times:
        own: list[DateProfile | None] = [p for p in profiles if abs(p.time - time) < 1e-9]
        for profile in own or [None]:
            ends = (np.nan, np.nan) if profile is None else profile.times[profile.ends(0.95)]
            dates = [
                date_at(when, clock, series) if np.isfinite(when) else None
                for when in (time, *ends)
            ]
            rows.append(["given" if profile is None else profile.name, time, *ends, *dates])
    columns = ["break", "t", "lower t", "upper t", "date", "lower date", "upper date"]
    return pd.DataFrame(rows, columns=columns).set_index("break")


def empty_piece_warnings(problem: Problem, theta: np.ndarray) -> list[IdentificationWarning]:
    """Warn of a break outside the sample, a piece that is too short, or one that is hidden."""
    model, series = problem.model, problem.series
    if not model.varies_in_time:
        return []
    times = break_times(model, theta)
    found = (
        _outside(times, series)
        or _unreached_piece(model, theta, series)
        or _short_piece(model, times, series)
    )
    return [found] if found else []


def _outside(times: np.ndarray, series: Observations) -> IdentificationWarning | None:
    first, last = series.times[[0, -1]]
    if not len(outside := times[(times <= first) | (times >= last)]):
        return None
    time, origin = outside[0], series.clock.origin
    span, advice = f"t = {first:.6g} to {last:.6g}", "Move the break, or drop that piece."
    if origin is not None:
        span += f" ({series.label(0)} to {series.label(-1)})"
        if 1500 < time < 3000:
            day = pd.Timestamp(int(time), 1 + int(12 * (time % 1)), 1)
            advice = f"t counts from {show(origin)}, so write a date in full, as in {show(day)}."
    return IdentificationWarning(
        f"A piece holds no observation: the break at t = {time:.6g} lies outside the sample, "
        f"{span}. {advice}",
        "empty-piece",
    )


def _short_piece(
    model: Model, times: np.ndarray, series: Observations
) -> IdentificationWarning | None:
    if len(times) > len(model.parameters):  # Pieces recur, so other steps may identify each.
        return None
    edges = np.union1d(series.times[[0, -1]], times)
    # The margin allows for the rounding of a break that lies on an observation.
    inside = np.searchsorted(series.times, edges[1:] + 1e-9)
    inside -= np.searchsorted(series.times, edges[:-1] - 1e-9)
    for i in np.flatnonzero(inside < 2)[:1]:
        return IdentificationWarning(
            f"The piece from t = {edges[i]:.6g} to {edges[i + 1]:.6g} holds no whole step, so the "
            "data says next to nothing of it. Move the break, or drop that piece.",
            "empty-piece",
        )
    return None


def _unreached_piece(
    model: Model, theta: np.ndarray, series: Observations
) -> IdentificationWarning | None:
    # A piece is reached if it holds between two breaks or observations.
    edges = np.union1d(series.times[[0, -1]], break_times(model, theta))
    times = np.r_[(edges[1:] + edges[:-1]) / 2, (series.times[1:] + series.times[:-1]) / 2]
    for pieces in (p for formula in model.formulas for p in formula.expression.atoms(sp.Piecewise)):
        numbered = sp.Piecewise(*((i, when) for i, (_, when) in enumerate(pieces.args)))
        if numbered.free_symbols <= {t, *model.symbols}:
            reached = compiled((numbered,), (t,), model.symbols)(theta, times)[0]
            for i in np.setdiff1d(np.arange(len(pieces.args)), reached)[:1]:
                return IdentificationWarning(
                    f"A piece holds no observation: that of {pieces.args[i][0]}, since the first "
                    "condition that holds is taken. Put the conditions in order of time.",
                    "empty-piece",
                )
    return None
