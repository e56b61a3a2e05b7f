"""What shocks that are not normal do to the warning, the intervals and the tests."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from expansions.models.scalar import ExtendedVasicek
from numeric.errors import RatefitWarning
from numeric.inference.fits import is_rejected
from numeric.inference.intervals.choice import intervals
from numeric.inference.likelihood_ratio import lr_test
from numeric.parallel import Failure, attempt
from numeric.processes.process import process_of
from numeric.studies import figures
from numeric.studies.fits import converged_fit
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult
from numeric.transitions.simulation import draw

_STEPS, _DT, _SIZE = 2500, 1 / 250, 0.05
_TRUTH = {"a": 1.0, "b": 0.05, "s": 0.01}
_CONSTANT = ExtendedVasicek("a", "b", "s")
_TRENDS = {
    "σ": ExtendedVasicek("a", "b", "s*exp(g*t)"),
    "level": ExtendedVasicek("a", "b + g*t", "s"),
}
_FIGURES = (
    "warned",
    "σ covered, plain",
    "σ covered",
    "speed covered",
    "level covered",
    *(f"trend in {name} found{how}" for name in _TRENDS for how in (", χ²", "")),
)
#: These keep a replication short. With 199 draws a Monte Carlo test can have a size of exactly 5%.
_INTERVAL_DRAWS, _TEST_DRAWS = 999, 199


def _student(degrees: float, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_t(degrees, _STEPS) * np.sqrt(1 - 2 / degrees)


def _garch(reaction: float, memory: float, rng: np.random.Generator) -> np.ndarray:
    shocks, variance = rng.standard_normal(2 * _STEPS).tolist(), 1.0
    for i, normal in enumerate(shocks):
        shocks[i] = normal * variance**0.5
        variance = 1 - reaction - memory + reaction * shocks[i] ** 2 + memory * variance
    return np.array(shocks[_STEPS:])  # The first half lets the variance forget its start.


#: Each gives shocks with a variance of 1.
_SHOCKS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "normal": lambda rng: rng.standard_normal(_STEPS),
    "t(6)": lambda rng: _student(6, rng),
    "t(4)": lambda rng: _student(4, rng),
    "GARCH(0.1, 0.85)": lambda rng: _garch(0.1, 0.85, rng),
    "GARCH(0.05, 0.94)": lambda rng: _garch(0.05, 0.94, rng),
}


def _outcomes(shocks: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    theta, times = np.array(list(_TRUTH.values())), np.arange(_STEPS + 1) * _DT
    start = rng.normal(_TRUTH["b"], _TRUTH["s"] / np.sqrt(2 * _TRUTH["a"]), (1, 1))
    path = draw(process_of(_CONSTANT), theta, start, times, rng, shocks=shocks[:, None, None])
    fit, seed = converged_fit(_CONSTANT, path.ravel(), _DT, "exact"), int(rng.integers(2**32))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RatefitWarning)
        default, plain = intervals(fit, replications=_INTERVAL_DRAWS, seed=seed), fit.conf_int()
        covered = (default.lower < theta) & (theta < default.upper)
        found = [is_rejected(fit), plain.lower["s"] < theta[2] < plain.upper["s"]]
        found += list(covered[["s", "a", "b"]])
        for name, model in _TRENDS.items():
            full = converged_fit(model, path.ravel(), _DT, "exact")
            draws = _TEST_DRAWS if name == "level" else None  # The default simulates it too.
            test = lr_test(fit, full, replications=draws, seed=seed)
            found += [special.chdtrc(1, test.statistic) <= _SIZE, test.p_value <= _SIZE]
    return dict(zip(_FIGURES, map(float, found), strict=True))


def _replication(rng: np.random.Generator) -> list[Row]:
    found = []
    for name, shocks in _SHOCKS.items():
        outcomes: dict[str, float] | Failure = attempt(_outcomes, shocks(rng), rng)
        found += rows({"shocks": name}, dict.fromkeys(_FIGURES, np.nan), outcomes)
    return found


def _share(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100 * kept["estimate"])


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replication, batch=5)
    measured = figures.side_by_side(figures.measure(estimates, {"pct": _share}))
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        measured.rename_axis(index={"parameter": "outcome"}).round(1),
        settings={"samples": "Vasicek, 2500 days", "parameters": _TRUTH},
        notes=[
            "pct is the share of samples, and pct_mc its Monte Carlo error. Intervals are the "
            "default ones at 95%, and tests the default ones at 5%. No sample has a trend."
        ],
    )


STUDY = Study("misfit", "Coverage and size under heavy tails and clusters", 250, _conduct)
