"""Reading the saved fit of a diffusion, in every format version that was released."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from expansions.arguments import by_name
from expansions.formulas.dates import dates_as_arithmetic
from expansions.models.catalogue import model_from_dict
from expansions.models.values import require_formulas
from numeric.estimation.saved import (
    Entries,
    Readers,
    likelihood_fields,
    saved_sample,
    saved_sandwich,
    saved_std_errors,
)
from numeric.families.diffusion.discretisation import NumericalSteps
from numeric.families.diffusion.result import FitResult
from numeric.families.diffusion.truncation import Truncation
from numeric.selection.breaks.profile import DateProfile


def _version_1(saved: Entries) -> FitResult:
    """Migrate format 1, in whose formulas 1979-10-01 was a difference and must stay one."""
    formulas = saved.part("model").values
    for key, text in formulas.items():
        if key != "name" and isinstance(text, str):
            formulas[key] = dates_as_arithmetic(text)
    return _common(saved)


def _version_2(saved: Entries) -> FitResult:
    """It adds dates and shapes in formulas, estimated breaks, and the counts that were tried."""
    fit, profiles = _common(saved), saved.part("date_profiles")
    saved.require("shortest_regime", saved.get("shortest_regime", int) > 1)
    tried = None
    if saved.get("candidates", list, None) is not None:
        tried = saved.frame("candidates", "candidate")
        saved.require("candidates", "parameters" in tried and tried["parameters"].notna().all())
        tried = tried.astype({"parameters": int})
    return replace(
        fit,
        candidates=tried,
        _dates=[_date(profiles.part(key), fit.model.parameters) for key in profiles.values],
        _shortest_regime=saved.get("shortest_regime", int),
    )


def _date(saved: Entries, names: Sequence[str]) -> DateProfile:
    saved.require("name", saved.get("name", str) in names)
    statistics = saved.array("statistics", [None])
    saved.require("statistics", statistics.min() == 0)
    values, times = (saved.array(key, [len(statistics)]) for key in ("values", "times"))
    return DateProfile(saved.get("name", str), values, times, statistics)


def _common(saved: Entries) -> FitResult:
    formulas = saved.part("model")
    vector = "state" in formulas.values
    model = model_from_dict(
        {
            key: formulas.get(key, str, *[list] * (vector or key == "jump_times"))
            for key in formulas.values
        }
    )
    require_formulas(model)
    names, fixed = model.parameters, tuple(saved.texts("fixed"))
    named = [*saved.part("params").values, *saved.part("bounds").values, *fixed]
    by_name(names, dict.fromkeys(named), "the file")
    return FitResult(
        **likelihood_fields(saved, names),
        model=model,
        method=saved.get("method", str),
        order=saved.get("order", int, None),
        truncation=saved.get("truncation", dict, None)
        and _truncation(saved.part("truncation"), names),
        numerical=_numerical(saved.part("numerical")) if saved.values.get("numerical") else None,
        euler_shifts=_shifts(saved.part("euler_shifts"), names)
        if saved.values.get("euler_shifts")
        else None,
        fixed=fixed,
        series=None,
        _std_errors=saved_std_errors(saved, names),
        _saved_sandwich=saved_sandwich(saved, names),
        _method_notes=saved.texts("notes"),
        _saved_sample=saved_sample(saved, model.dimension if vector else None),
    )


#: Version 3 is version 2 with jumps in the model, which an older release would not read.
READERS: Readers = {1: _version_1, 2: _version_2, 3: _version_2}


def _shifts(saved: Entries, names: Sequence[str]) -> pd.Series:
    return pd.Series([saved.number(name, math.inf) for name in names], list(names))


def _numerical(saved: Entries) -> NumericalSteps:
    error = saved.number("largest_error", math.inf)
    return NumericalSteps(saved.get("count", int), error, tuple(saved.texts("inexact")))


def _truncation(saved: Entries, names: Sequence[str]) -> Truncation:
    return Truncation(
        saved.get("next_order", int),
        saved.number("loglik_error", math.inf),
        _shifts(saved.part("shifts"), names),
        tuple(saved.texts("diverging")),
    )
