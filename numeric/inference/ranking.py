"""`rank_models`: several models on the same data, by AIC and BIC or on later data."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from expansions.errors import RatefitError
from expansions.models.base import Model
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.state_space import StateSpace
from expansions.models.vector import VectorDiffusion
from numeric.data import RatePanel, RateSeries, as_panel, as_series
from numeric.errors import EstimationError, InputError, RatefitWarning, announce
from numeric.estimation.estimate import listed
from numeric.estimation.result import LikelihoodResult, facts_of, name_of, no_data_error
from numeric.families.diffusion.shift import with_shift_warning
from numeric.families.fitting import model_with_data, quiet_fit
from numeric.filters.ahead import carried_process_of
from numeric.inference.comparable import require_comparable
from numeric.inference.fits import is_rejected
from numeric.inference.holdout import LEVELS, Score, rows_before, score
from numeric.output.report import Report
from numeric.processes.problem import SHORTEST_REGIME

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
    holdout: Any = None,
) -> "Ranking":
    """Rank models by AIC and BIC, or by how well they predict later data. They need not be nested.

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
    holdout : date, str or float, optional
        Fit each model up to this date, where "1994" means all of that year, or up to this time.
        The models are then ranked by their log score after it: the sum of the log densities of the
        later observations, each given all before it, at the estimates. A fit that is given must be
        to the data up to that date.

    Returns
    -------
    Ranking
        A model that cannot be fitted, or does not converge, is left out with a warning.
    """
    candidates = _labelled(models)
    given = [item for item in candidates.values() if isinstance(item, LikelihoodResult)]
    if series is None and not given:
        raise InputError("Give the series to which the models are to be fitted.")
    if series is None and carried_process_of(given[0]):
        series, dt, times = getattr(given[0], "series", None), None, None
        if series is None:
            raise no_data_error()
    whole: Any = None if series is None else _data(candidates, series, dt, times)
    data = whole
    if holdout is not None:
        if whole is None:
            raise InputError("`holdout` is for models of a series, which must be given.")
        data = whole[: rows_before(whole, holdout)]

    def fitted(item: Any) -> Any:
        if isinstance(item, LikelihoodResult):
            return item
        if data is None:
            raise InputError("Give the series to which it is to be fitted.")
        own = shift if getattr(item, "floor", None) is not None else 0.0
        how = (None, None) if isinstance(item, StateSpace) else (method, order)
        model, observed = model_with_data(item, data, shift=own)
        found = quiet_fit(model, observed, *how, shortest_regime=shortest_regime)
        return with_shift_warning(found, own) if own else found

    scores: dict[str, Score] = {}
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
            if whole is not None and holdout is not None:
                require_comparable({label: fit}, "A holdout", [data.values, np.diff(data.times)])
                scores[label] = score(fit, model_with_data(fit.model, whole)[1])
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
    found += [
        w.about(f"With {label}, on all the data")
        for label in scores
        for w in scores[label].warnings
    ]
    ranked = sorted(fits, key=lambda label: -scores[label].total if scores else fits[label].aic)
    ranking = Ranking(
        {label: fits[label] for label in ranked},
        {label: str(why) for label, why in refusals.items()},
        found,
        _scores={label: scores[label] for label in ranked if scores},
        _later=whole[len(data) :].describe() if scores else None,
    )
    announce(ranking.warnings)
    return ranking


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Report):
    """Models in the order of their AIC or, with a holdout, of their log score.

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
    _scores: dict[str, Score] = field(default_factory=dict, kw_only=True)
    _later: str | None = field(default=None, kw_only=True)

    def table(self) -> pd.DataFrame:
        """Return a row for each model, with each criterion and its gap to the best.

        With a holdout the columns are the ``log score``, its ``gap`` to the best with a standard
        error, and the share of the later values inside each one-step band.
        """
        if not self._scores:
            return self._criteria
        best, rows = next(iter(self._scores.values())), self._scores.values()
        columns = {
            "log score": [one.total for one in rows],
            "gap": [best.total - one.total for one in rows],
            "gap error": [best.gap_error(one) for one in rows],
            **{f"inside {p:.0%}": [one.coverage[p] for one in rows] for p in LEVELS},
        }
        return self._criteria[["parameters", "log-lik."]].assign(**columns)

    @property
    def _criteria(self) -> pd.DataFrame:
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
        by_score = {"score": next(iter(self._scores))} if self._scores else {}
        return by_score | {name: str(self._criteria[name].idxmin()) for name in ("AIC", "BIC")}

    def title(self) -> str:
        return "Models by their score on later data" if self._scores else "Models by AIC and BIC"

    def facts(self) -> dict[str, Any]:
        data = facts_of(next(iter(self.fits.values()))).get("Data")
        later = {"Scored on": self._later} if self._later else {}
        return (
            {"Data": data}
            | later
            | {f"Best by {name}": label for name, label in self._best.items()}
        )

    def notes(self) -> list[str]:
        if self._scores:
            return [
                "Each later value is predicted one step ahead, at the estimates of the earlier "
                "data. A higher score is better, and a gap within two of its errors is weak "
                "evidence. A good model's bands hold their share of the values."
            ]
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
            **({"holdout": {"data": self._later, "scores": self.table()}} if self._scores else {}),
            "left_out": [{"label": label, "reason": why} for label, why in self.left_out.items()],
        }


def _data(candidates: dict[str, Any], series: Any, dt: Any, times: Any) -> RateSeries | RatePanel:
    """Return the data as one rate, or as a panel if a model needs one. Only filters take gaps."""
    models = [getattr(item, "model", item) for item in candidates.values()]
    if all(isinstance(model, StateSpace) for model in models):
        for model in models:
            with suppress(RatefitError):  # Such a model is left out later, with its reason.
                return model_with_data(model, series, dt, times)[1]
    is_panel = any(
        isinstance(m, VectorDiffusion) or len(getattr(m, "columns", ())) > 1 for m in models
    )
    return (as_panel if is_panel else as_series)(series, dt=dt, times=times)


def _labelled(models: Any) -> dict[str, Any]:
    if isinstance(models, str) or not isinstance(models, Iterable):
        raise InputError('models must be a list or a dict, such as ["vasicek", "cir"].')
    pairs = models.items() if isinstance(models, Mapping) else ((None, item) for item in models)
    found: dict[str, Any] = {}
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
