"""Reading a saved fit of the multivariate Vasicek model."""

import math

from numeric.estimation.saved import Entries, Readers, estimation_fields
from numeric.families.fractional.result import BOOTSTRAP_KEYS, MultivariateResult, Setting


def _version_1(saved: Entries) -> MultivariateResult:
    columns = saved.texts("columns")
    vector, matrix = [len(columns)], [len(columns)] * 2
    bootstrap = None
    if saved.get("bootstrap", dict, None) is not None:
        bootstrap = {key: saved.part("bootstrap").get(key, int) for key in BOOTSTRAP_KEYS}
    saved.require("dt", saved.number("dt") > 0)
    return MultivariateResult(
        **estimation_fields(saved, list(saved.part("params").values), no_variance=math.nan),
        speed=saved.array("speed", matrix),
        level=saved.array("level", vector),
        sigma=saved.array("sigma", matrix),
        hurst=None if saved.get("hurst", list, None) is None else saved.array("hurst", vector),
        correlation=saved.array("correlation", matrix, math.nan),
        variant=saved.get("variant", str),
        dt=saved.number("dt"),
        horizon=saved.number("horizon"),
        scores=None if saved.get("scores", list, None) is None else saved.frame("scores", "rate"),
        _setting=Setting(
            columns,
            saved.get("hurst_estimated", bool),
            saved.get("correlated", bool),
            saved.get("n_transitions", int),
            saved.get("n_held_out", int),
            bootstrap,
            saved.get("data", dict),
            saved.get("description", str),
        ),
    )


READERS: Readers = {1: _version_1}
