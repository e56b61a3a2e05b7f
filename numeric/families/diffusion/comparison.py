"""`compare`: every method that applies, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import RatefitError
from expansions.models.catalogue import ModelLike, get_model
from expansions.models.scalar import shifted
from numeric.data import as_series
from numeric.errors import announce
from numeric.families.diffusion.fitting import estimate_by
from numeric.families.diffusion.problem import build_problem
from numeric.families.diffusion.result import FitResult, fit_result, problem_of
from numeric.output.report import Report
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of


def compare(
    model: ModelLike,
    series: Any,
    *,
    orders: Sequence[int] = (0, 1, 2, 4),
    initial: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    dt: float | None = None,
    times: Any = None,
    shift: float = 0.0,
) -> "Comparison":
    """Fit one model by every method that applies.

    Parameters
    ----------
    model, series, initial, fixed, bounds, dt, times, shift
        As in `fit`.
    orders : sequence of int
        The orders of the expansion to fit.

    Returns
    -------
    Comparison
    """
    problem = build_problem(
        shifted(get_model(model), shift),
        as_series(series, dt=dt, times=times),
        initial,
        fixed,
        bounds,
    )
    others = ["exact", "euler", "moments", "centred-moments", "least-squares"]
    fits, refusals, step_notes = [], {}, []
    for method, order in [*(("expansion", k) for k in orders), *((name, None) for name in others)]:
        try:
            name, estimate = estimate_by(problem, method, order)
        except RatefitError as error:
            refusals[method if order is None else f"{method}, order {order}"] = error
            continue
        fits.append(fit_result(problem, name, estimate))
        step_notes += [f"{name}: {estimate.step_note}"] * bool(estimate.step_note)
    if not fits:
        raise refusals["euler"]
    comparison = Comparison(
        fits, {label: str(error) for label, error in refusals.items()}, step_notes
    )
    announce(comparison.warnings)
    return comparison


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
        highest order that converged.
    """

    fits: list[FitResult]
    left_out: dict[str, str]
    _step_notes: list[str]

    def __post_init__(self) -> None:
        ranks = {"exact": 3, "expansion": 2, "euler": 1}
        self.reference = max(
            self.fits,
            key=lambda f: (f.method == "exact", f.converged, ranks.get(f.method, 0), f.order or 0),
        )
        self.warnings = list(self.reference.warnings)
        told = {type(warning) for warning in self.warnings}
        self.warnings += [
            warning.about(f"With {fit.label}")
            for fit in self.fits
            for warning in fit.warnings
            if type(warning) not in told and not _is_linear_order_0(fit)
        ]

    def table(self) -> pd.DataFrame:
        """A row for each method: its estimates, its distance and its log-likelihoods."""
        rows = [[*fit.params, fit.loglik, *self._scores(fit).values()] for fit in self.fits]
        labels = pd.Index([fit.label for fit in self.fits], name="method")
        columns = [*self.reference.params.index, "log-lik.", "distance (s.e.)", "exact log-lik."]
        table = pd.DataFrame(rows, labels, columns, float)
        table.loc[[not fit.converged for fit in self.fits]] = np.nan
        return table if self.reference.method == "exact" else table.iloc[:, :-1]

    @property
    def _exact(self) -> Likelihood:
        problem = problem_of(self.reference, "compare")
        return Likelihood(transition_of(problem.model, "exact"), problem.steps)

    def _scores(self, fit: FitResult) -> dict[str, float | None]:
        """The largest distance from the reference in its standard errors, and the exact fit."""
        reference, distance, loglik = self.reference, None, None
        errors = reference.std_errors
        usable = (errors > 0) & np.isfinite(errors)
        if fit.converged and usable.any():
            distance = float((abs(fit.params - reference.params) / errors)[usable].max())
        if fit.converged and reference.method == "exact":
            loglik = float(self._exact.value(fit.params.to_numpy()))
        return {"distance": distance, "exact_loglik": loglik}

    def title(self) -> str:
        return self.reference.title()

    def facts(self) -> dict[str, Any]:
        facts = self.reference.facts()
        return {label: facts[label] for label in ("Data", "Time", "Fixed") if label in facts}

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
        return {
            "fits": [fit.to_dict() | self._scores(fit) for fit in self.fits],
            "reference": self.reference.label,
            "left_out": [{"method": label, "reason": why} for label, why in self.left_out.items()],
        }


def _is_linear_order_0(fit: FitResult) -> bool:
    return fit.order == 0 and not fit.converged
