"""`compare`: every method that applies, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import RatefitError
from expansions.models.catalogue import AnyModelLike
from numeric.errors import announce
from numeric.estimation.progress import FitProgress, reporting_to
from numeric.families.diffusion.result import FitResult, fit_result
from numeric.families.diffusion.shift import with_shift_warning
from numeric.families.diffusion.stages import DiffusionFitter
from numeric.output.report import Report
from numeric.processes.problem import SHORTEST_REGIME, Problem, build_problem, model_and_data
from numeric.selection.counts import CountSearch
from numeric.transitions.expansion import series_of
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import applies, best_method, transition_of

#: A numerical fit of more steps takes many seconds, so the equally accurate hybrid is the reference
#: for longer series.
_MOST_NUMERICAL_STEPS, _MOST_STEPS_WITH_JUMPS = 1000, 300
_REFERENCE_DENSITIES = {"exact": "exact", "numerical": "numerical", "hybrid": "numerical"}


def compare(
    model: AnyModelLike,
    series: Any,
    *,
    orders: Sequence[int] | None = None,
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    dt: float | None = None,
    times: Any = None,
    shift: float = 0.0,
    shortest_regime: int = SHORTEST_REGIME,
    progress: FitProgress | None = None,
) -> "Comparison":
    """Fit one model by every method that applies.

    Parameters
    ----------
    model, series, initial, fixed, bounds, dt, times, shift, shortest_regime, progress
        As in `fit`.
    orders : sequence of int, optional
        The orders of the expansion to fit: by default 0, 1, 2 and 4, or 1 and 2 for a vector model.
        With jumps they are 0, 1 and 2, or 0 and 1.

    Returns
    -------
    Comparison
    """
    problem = build_problem(
        *model_and_data(model, series, dt, times, shift),
        initial,
        fixed,
        bounds,
        shortest_regime,
    )
    # The methods are compared on one model, whose counts the default method chooses.
    if CountSearch().applies_to(problem):
        with reporting_to(progress):
            problem = DiffusionFitter().select(problem).problem
    fits, refusals, step_notes = [], {}, []
    for method, order in _methods(problem, orders):
        try:
            with reporting_to(progress):
                found = DiffusionFitter(method, order).select(problem)
        except RatefitError as error:
            refusals[method if order is None else f"{method}, order {order}"] = error
            continue
        fits.append(fit_result(found))
        step_notes += [f"{method}: {found.estimate.step_note}"] * bool(found.estimate.step_note)
    if not fits:
        raise refusals["euler"]
    reference = _reference(fits)
    fits = [with_shift_warning(fit, shift) if fit is reference else fit for fit in fits]
    comparison = Comparison(
        fits, {label: str(error) for label, error in refusals.items()}, step_notes
    )
    announce(comparison.warnings)
    return comparison


def _methods(problem: Problem, orders: Sequence[int] | None) -> list[tuple[str, int | None]]:
    """List each method to try, with its order."""
    process, others = problem.process, ["exact"]
    if orders is None:
        orders = series_of(process).usual_orders if applies(process, "expansion") else [2]
    # Without an exact law, the numerical density is the reference for the other methods.
    # With jumps it also checks the exact law, which is then a numerical sum.
    if best_method(process) in ("hybrid", "numerical") or (process.jumps and process.scalar):
        most = _MOST_STEPS_WITH_JUMPS if process.jumps else _MOST_NUMERICAL_STEPS
        is_long = problem.steps.size > most and applies(process, "hybrid")
        others.append("hybrid" if is_long else "numerical")
    others.append("euler")
    if process.scalar and not process.jumps:
        others += ["moments", "centred-moments", "least-squares"]
    elif process.is_gaussian:
        others.append("riccati")
    return [*(("expansion", k) for k in orders), *((name, None) for name in others)]


@dataclass(repr=False, eq=False)
class Comparison(Report):
    """Fits of one model by several methods.

    Attributes
    ----------
    fits : list of FitResult
    left_out : dict
        The reason for each method that does not apply.
    reference : FitResult
        The fit that distances are measured from: the exact one if there is one, else the
        numerical one, else the highest order that converged.
    """

    fits: list[FitResult]
    left_out: dict[str, str]
    _step_notes: list[str]

    def __post_init__(self) -> None:
        self.reference = _reference(self.fits)
        self.warnings = list(self.reference.warnings)
        reported = {type(warning) for warning in self.warnings}
        self.warnings += [
            warning.about(f"With {fit.label}")
            for fit in self.fits
            for warning in fit.warnings
            if type(warning) not in reported and not _is_linear_order_0(fit)
        ]

    def table(self) -> pd.DataFrame:
        """Return a row for each method: its estimates, its distance and its log-likelihoods."""
        rows = [[*fit.params, fit.loglik, *self._scores(fit)] for fit in self.fits]
        labels = pd.Index([fit.label for fit in self.fits], name="method")
        density = _REFERENCE_DENSITIES.get(self.reference.method)
        columns = [
            *self.reference.params.index,
            "log-lik.",
            "distance (s.e.)",
            f"{density} log-lik.",
        ]
        table = pd.DataFrame(rows, labels, columns, float)
        table.loc[[not fit.converged for fit in self.fits]] = np.nan
        return table if density else table.iloc[:, :-1]

    @cached_property
    def _reference_logliks(self) -> dict[str, float]:
        """The reference's log-likelihood at each estimate, by label, if exact or numerical."""
        if (method := self.reference.method) not in _REFERENCE_DENSITIES:
            return {}
        problem = self.reference.fitted_process.problem
        with np.errstate(all="ignore"):
            return {
                fit.label: float(
                    Likelihood(transition_of(problem.model, method), problem.steps).value(
                        fit.params.to_numpy()
                    )
                )
                for fit in self.fits
                if fit.converged
            }

    def _scores(self, fit: FitResult) -> tuple[float | None, float | None]:
        """Return the largest gap to the reference in standard errors, and its log-likelihood."""
        reference, distance = self.reference, None
        errors = reference.std_errors
        usable = (errors > 0) & np.isfinite(errors)
        if fit.converged and usable.any():
            distance = float((abs(fit.params - reference.params) / errors)[usable].max())
        return distance, self._reference_logliks.get(fit.label)

    def title(self) -> str:
        return self.reference.title()

    def facts(self) -> dict[str, Any]:
        facts = self.reference.facts()
        return {
            label: facts[label]
            for label in ("Data", "State", "Expanded in", "Time", "Fixed")
            if label in facts
        }

    def _details(self) -> dict[str, pd.DataFrame]:
        return {f"The reference fit ({self.reference.label})": self.reference.table()}

    def notes(self) -> list[str]:
        notes = ["The distance is the largest gap to the reference fit, in its standard errors."]
        if any(map(_is_linear_order_0, self.fits)):
            notes.append("Order 0 is linear in the drift, so its likelihood has no maximum.")
        notes += self.reference.notes()
        notes += self._step_notes
        reasons: dict[str, list[str]] = {}
        for label, reason in self.left_out.items():
            reasons.setdefault(reason, []).append(label)
        return notes + [f"Left out: {'; '.join(labels)}. {why}" for why, labels in reasons.items()]

    def _fields(self) -> dict[str, Any]:
        keys = ("distance", f"{_REFERENCE_DENSITIES.get(self.reference.method, 'exact')}_loglik")
        blank = {"exact_loglik": None, "numerical_loglik": None}
        return {
            "fits": [
                fit.to_dict() | blank | dict(zip(keys, self._scores(fit), strict=True))
                for fit in self.fits
            ],
            "reference": self.reference.label,
            "left_out": [{"method": label, "reason": why} for label, why in self.left_out.items()],
        }


def _reference(fits: list[FitResult]) -> FitResult:
    """Return the fit whose likelihood is the most accurate."""
    ranks = {"exact": 4, "numerical": 3, "hybrid": 3, "expansion": 2, "euler": 1}
    return max(
        fits, key=lambda f: (f.method == "exact", f.converged, ranks.get(f.method, 0), f.order or 0)
    )


def _is_linear_order_0(fit: FitResult) -> bool:
    return fit.order == 0 and not fit.converged
