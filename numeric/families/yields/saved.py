"""Reading a saved fit of yields, which holds its panel."""

import math

import numpy as np

from expansions.arguments import by_name
from numeric.data import Clock
from numeric.errors import DataError
from numeric.estimation.saved import Entries, Readers, likelihood_fields, saved_dates
from numeric.families.yields.model import FactorModel
from numeric.families.yields.panel import QUOTES, YieldPanel
from numeric.families.yields.result import YieldFit
from numeric.families.yields.starts import YieldObjective


def _version_1(saved: Entries) -> YieldFit:
    panel, kind = _panel(saved), saved.part("model")
    kind.require("factors", kind.get("factors", int) in (1, 2, 3))
    kind.require("errors", kind.get("errors", str) in ("common", "by-maturity"))
    deviations = 1 if kind.values["errors"] == "common" else len(panel.years)
    model = FactorModel(kind.values["factors"], kind.get("correlated", bool), deviations)
    fixed = tuple(saved.texts("fixed"))
    named = [*saved.part("params").values, *saved.part("bounds").values, *fixed]
    by_name(model.names, dict.fromkeys(named), "the file")
    robust = saved.array("robust_covariance", [len(model.names)] * 2, math.inf)
    saved.require("robust_covariance", not (robust.diagonal() < 0).any())
    fields, objective = likelihood_fields(saved, model.names), YieldObjective(panel, model)
    with np.errstate(all="ignore"):
        if not abs(objective.value(fields["params"].to_numpy()) - fields["loglik"]) < 0.01:
            raise DataError("Its parameters and its yields do not give its log-likelihood.")
    return YieldFit(
        **fields, fixed=fixed, lags=saved.get("lags", int), _robust=robust, _likelihood=objective
    )


def _panel(saved: Entries) -> YieldPanel:
    data = saved.part("data")
    years, times = data.array("maturities", [None]), saved.array("times", [None])
    data.require("maturities", bool((np.diff(years, prepend=0) > 0).all()))
    data.require("quotes", data.get("quotes", str) in QUOTES)
    saved.require("times", len(times) > 1 and bool((np.diff(times) > 0).all()))
    dates = saved_dates(saved, len(times))
    clock = Clock.from_dict(data.get("clock", dict))
    data.require("clock", (clock.origin is None) == (dates is None))
    return YieldPanel(
        saved.array("yields", [len(times), len(years)], math.nan),
        years,
        times,
        dates,
        clock,
        data.values["quotes"],
        data.get("percent", bool),
        data.get("description", str),
    )


READERS: Readers = {1: _version_1}
