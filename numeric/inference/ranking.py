"""`rank_models`: several models on the same data, by AIC and BIC."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import RatefitError
from expansions.models.base import Model
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from numeric.data import as_panel, as_series
from numeric.errors import EstimationError, InputError, RatefitWarning, announce
from numeric.estimation.estimate import listed
from numeric.estimation.result import LikelihoodResult, facts_of, name_of
from numeric.families.diffusion.result import solve
from numeric.families.diffusion.shift import with_shift_warning
from numeric.inference.comparable import require_comparable
from numeric.inference.fits import is_rejected
from numeric.output.report import Report
from numeric.processes.fitted import fitted_process_of
from numeric.processes.problem import SHORTEST_REGIME, build_problem, model_and_data
from numeric.processes.process import process_of

Candidate = AnyModelLike | LikelihoodResult


def rank_models(
    models: Iterable[Candidate] | Mapping[str, Candidate],
    series: Any = None,
    *,
    method: str | None = None,
    order: int | str | None = "auto",
    dt: float | None = None,
    times: Any = None,
    shift: float = 0.0,
    shortest_regime: int = SHORTEST_REGIME,
) -> "Ranking":
    """Rank models by AIC and BIC. They need not be nested.

    Parameters
    ----------
    models : list or dict
        Models, catalogue names or finished fits. The keys of a dict label the rows.
    series : RateSeries, pandas Series or array, optional
        The data. By default that of the first fit among `models`.
    method, order, dt, times, shortest_regime
        As in `fit`, for the models that are not fitted yet.
    shift : float
        As in `fit`, for those of them that need a positive rate.

    Returns
    -------
    Ranking
        A model that cannot be fitted, or does not converge, is left out with a warning.
    """
    candidates = _labelled(models)
    given = [item for item in candidates.values() if isinstance(item, LikelihoodResult)]
    if series is None and not given:
        raise InputError("Give the series to which the models are to be fitted.")
    if series is None and (first := fitted_process_of(given[0])):
        series, dt, times = first.problem.series, None, None

    def fitted(item: Any) -> LikelihoodResult:
        if isinstance(item, LikelihoodResult):
            return item
        if series is None:
            raise InputError("Give the series to which it is to be fitted.")
        own = shift if getattr(item, "floor", None) is not None else 0.0
        model, observed = model_and_data(item, data, shift=own)
        problem = build_problem(model, observed, shortest_regime=shortest_regime)
        return with_shift_warning(solve(problem, method, order), own)

    processes = [
        process_of(item) for item in candidates.values() if not isinstance(item, LikelihoodResult)
    ]
    processes += [one.process for one in map(fitted_process_of, given) if one]
    convert: Any = as_series if all(process.scalar for process in processes) else as_panel
    data = None if series is None else convert(series, dt=dt, times=times)
    fits: dict[str, LikelihoodResult] = {}
    refusals: dict[str, RatefitError] = {}
    for label, item in candidates.items():
        try:
            fit = fitted(item)
            if not fit.converged:
                raise EstimationError("The fit did not converge.")
            if isinstance(item, Model) and label == item.equation and fit.traits.is_selected:
                chosen = fit.title()  # It has the counts that the data chose.
                label = label if chosen in [*candidates, *fits] else chosen
            fits[label] = fit
        except RatefitError as error:
            refusals[label] = error
    if not fits:
        raise next(iter(refusals.values()))
    sample = None if data is None else [data.values, np.diff(data.times)]
    found = require_comparable(fits, "A ranking", sample)
    found += [
        RatefitWarning(f"{label} is left out. {why}", "left-out") for label, why in refusals.items()
    ]
    ranking = Ranking(
        dict(sorted(fits.items(), key=lambda pair: pair[1].aic)),
        {label: str(why) for label, why in refusals.items()},
        found,
    )
    announce(ranking.warnings)
    return ranking


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Report):
    """Models in the order of their AIC.

    Attributes
    ----------
    fits : dict of FitResult
        By label, the best first.
    left_out : dict
        The reason for each model that has no row.
    """

    fits: dict[str, LikelihoodResult]
    left_out: dict[str, str]
    warnings: list[RatefitWarning]

    def table(self) -> pd.DataFrame:
        """Return a row for each model, with each criterion and its gap to the best."""
        table = pd.DataFrame(
            [(f.label, f.n_free, f.loglik, f.aic, f.bic) for f in self.fits.values()],
            pd.Index(list(self.fits), name="model"),
            ["method", "parameters", "log-lik.", "AIC", "BIC"],
        )
        for name in ("AIC", "BIC"):
            table[f"{name} gap"] = table[name] - table[name].min()
        return table

    @property
    def _best(self) -> dict[str, str]:
        return {name: str(self.table()[name].idxmin()) for name in ("AIC", "BIC")}

    def title(self) -> str:
        return "Models by AIC and BIC"

    def facts(self) -> dict[str, Any]:
        data = facts_of(next(iter(self.fits.values()))).get("Data")
        return {"Data": data} | {f"Best by {name}": label for name, label in self._best.items()}

    def notes(self) -> list[str]:
        rejected = [label for label, fit in self.fits.items() if is_rejected(fit)]
        notes = ["Lower is better, and a gap below 2 is weak evidence."]
        if rejected:
            which = "every model" if len(rejected) == len(self.fits) else listed(rejected)
            notes.append(f"The residuals reject {which}, so the gaps overstate the evidence.")
        return notes

    def _fields(self) -> dict[str, Any]:
        return {
            "best": {name.lower(): label for name, label in self._best.items()},
            "fits": [{"label": label} | fit.to_dict() for label, fit in self.fits.items()],
            "left_out": [{"label": label, "reason": why} for label, why in self.left_out.items()],
        }


def _labelled(models: Any) -> dict[str, Diffusion | VectorDiffusion | LikelihoodResult]:
    if isinstance(models, str) or not isinstance(models, Iterable):
        raise InputError('models must be a list or a dict, such as ["vasicek", "cir"].')
    pairs = models.items() if isinstance(models, Mapping) else ((None, item) for item in models)
    found: dict[str, Diffusion | VectorDiffusion | LikelihoodResult] = {}
    for key, given in pairs:
        item = given if isinstance(given, LikelihoodResult) else get_model(given)
        name = name_of(item) if isinstance(item, LikelihoodResult) else item.name or item.equation
        label = name if key is None else str(key)
        if label in found:
            raise InputError(f"{label} is given twice. Give it once, or label each in a dict.")
        found[label] = item
    if not found:
        raise InputError("Give at least one model to rank.")
    return found
