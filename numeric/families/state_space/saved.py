"""Reading the saved fit of a `StateSpace`, which holds its data."""

import math

import numpy as np

from expansions.arguments import by_name
from expansions.models.catalogue import model_from_dict
from expansions.models.state_space import StateSpace
from expansions.models.values import require_formulas
from numeric.data import RatePanel, RateSeries
from numeric.data.series import Record
from numeric.estimation.sample import SampleSummary
from numeric.estimation.saved import (
    Entries,
    Readers,
    likelihood_fields,
    saved_dates,
    saved_sample,
    saved_sandwich,
)
from numeric.families.state_space.result import StateSpaceFit
from numeric.filters.choice import FILTERS, filter_method
from numeric.processes.observation import observed_process


def _version_1(saved: Entries) -> StateSpaceFit:
    formulas = saved.part("model")
    model = model_from_dict({key: formulas.get(key, str, list) for key in formulas.values})
    saved.require("model", isinstance(model, StateSpace))
    saved.require("method", saved.get("method", str) in FILTERS)
    require_formulas(model)
    names, fixed, count = model.parameters, tuple(saved.texts("fixed")), len(model.columns)
    named = [*saved.part("params").values, *saved.part("bounds").values, *fixed]
    by_name(names, dict.fromkeys(named), "the file")
    sample = saved_sample(saved, count if count > 1 else None)
    return StateSpaceFit(
        **likelihood_fields(saved, names),
        model=model,
        method=filter_method(observed_process(model), saved.values["method"]),
        loglik_error=saved.number("loglik_error", math.inf),
        fixed=fixed,
        series=_series(saved, sample, count),
        _saved_sample=sample,
        _saved_sandwich=saved_sandwich(saved, names),
    )


def _series(saved: Entries, sample: SampleSummary, count: int) -> RateSeries | RatePanel:
    times, names = (
        saved.array("times", [sample.n_transitions + 1]),
        saved.part("data").texts("columns"),
    )
    values = saved.array("values", [len(times), count], math.nan)
    saved.require("times", bool((np.diff(times) > 0).all()))
    saved.require("values", len(names) == count and bool(np.isfinite(values).any(axis=0).all()))
    return (RatePanel if count > 1 else RateSeries)(
        values=values if count > 1 else values[:, 0],
        times=times,
        dates=saved_dates(saved, len(times)),
        clock=sample.clock,
        percent=sample.percent,
        names=tuple(names),
        record=Record(),
        row_numbers=range(len(times)),
        missing_at=np.empty(0, int),
    )


READERS: Readers = {1: _version_1}
