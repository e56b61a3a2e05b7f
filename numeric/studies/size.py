"""How often a likelihood-ratio test at 5% rejects a restriction that is true."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from expansions.models.catalogue import get_model
from numeric.data import as_series
from numeric.errors import EstimationError
from numeric.families.diffusion.result import FitResult, solve
from numeric.inference.fits import converged
from numeric.inference.null_law import NullLaw
from numeric.parallel import Failure, Runner, attempt
from numeric.processes.problem import build_problem
from numeric.studies import figures
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult
from numeric.transitions.simulation import simulate

_SIZE, _LEVEL, _VOLATILITY = 0.05, 0.05, 0.01
#: With this many draws a Monte Carlo test can have a size of exactly 5%.
_DRAWS, _BATCH = 99, 100


@dataclass(frozen=True)
class _Design:
    """Vasicek samples of 20 years of months, and the arguments of the two fits."""

    test: str
    speed: float
    restricted: dict[str, Any] = field(default_factory=lambda: {"method": "closed-form"})
    full: dict[str, Any] = field(default_factory=lambda: {"model": "vasicek-trend"})


_TIMES = np.arange(241) / 12
_DESIGNS = (
    _Design("trend", 0.1),
    _Design("trend", 1.25),
    _Design("trend", 7.5),
    _Design("value of the speed", 0.1, {"fixed": {"alpha": 0.1}}, {}),
    _Design("random walk", 0, {"model": "merton"}, {}),
)


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replications, batch=_BATCH, vectorised=True)
    measured = figures.measure(estimates, {"rejects_pct": _rejections})
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        figures.side_by_side(measured).rename_axis(index={"parameter": "p-value"}).round(1),
        settings={"samples": "Vasicek, 20 years of months", "size": _SIZE, "draws": _DRAWS},
        notes=[
            "rejects_pct is the share of samples with a p-value of at most 5%, and rejects_pct_mc "
            "its Monte Carlo error. The start is stationary where the speed is positive."
        ],
    )


def _replications(rng: np.random.Generator, count: int) -> list[list[Row]]:
    found: list[list[Row]] = [[] for _ in range(count)]
    for design in _DESIGNS:
        spread = _VOLATILITY / np.sqrt(2 * design.speed) if design.speed else 0
        truth = {"alpha": design.speed, "beta": _LEVEL, "sigma": _VOLATILITY}
        paths = simulate("vasicek", truth, rng.normal(_LEVEL, spread, count), _TIMES, count, rng)
        # A test takes only the model and the times from the full fit, so one serves every sample.
        fits = (attempt(partial(_fit, path, **design.full)) for path in paths)
        if (full := next((fit for fit in fits if isinstance(fit, FitResult)), None)) is None:
            raise EstimationError("The full model fits no sample.")
        for replication, path in zip(found, paths, strict=True):
            runner = Runner(_DRAWS, int(rng.integers(2**32)))
            p_values: dict[str, float] | Failure = attempt(_p_values, design, full, path, runner)
            labels = {"test": design.test, "speed": design.speed}
            replication += rows(labels, {"chi2": _SIZE, "simulated": _SIZE}, p_values)
    return found


def _fit(
    path: np.ndarray, model: str = "vasicek", method: str = "exact", **constraints: Any
) -> FitResult:
    problem = build_problem(get_model(model), as_series(path, times=_TIMES), **constraints)
    return converged(solve(problem, method))


def _p_values(
    design: _Design, full: FitResult, path: np.ndarray, runner: Runner
) -> dict[str, float]:
    restricted = _fit(path, **design.restricted)
    law = NullLaw(restricted, full)
    statistic = law.statistic(path)
    return {
        "chi2": special.chdtrc(full.n_free - restricted.n_free, statistic),
        "simulated": law.p_value(statistic, runner)[0],
    }


def _rejections(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100.0 * (kept["estimate"] <= _SIZE))


STUDY = Study("size", "The size of likelihood-ratio tests of a slow drift", 1000, _conduct)
