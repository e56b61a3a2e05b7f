"""How often the intervals for the Vasicek speed hold its true value."""

import numpy as np
import pandas as pd

from expansions.models.catalogue import get_model
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Failure, Runner, attempt
from numeric.simulation.paths import simulate
from numeric.studies import figures
from numeric.studies.fits import converged_fit
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult

#: The true speed and the years of data.
_DESIGNS = ((0.1, 20), (0.26, 36), (0.5, 10))
_STEP, _LEVEL, _VOLATILITY, _CONFIDENCE = 1 / 12, 0.05, 0.01, 0.95
#: The samples of a batch share one simulation of the test, of as many draws as `intervals` takes.
_BATCH, _DRAWS = 250, 4000


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replications, batch=_BATCH, vectorised=True)
    statistics = {"mean": figures.mean, "too_high_pct": _too_high, "covers_pct": _coverage}
    table = figures.side_by_side(figures.measure(estimates, statistics)).droplevel("parameter")
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        table.round(3),
        settings={"steps": "monthly, from a stationary start", "level": _CONFIDENCE},
        notes=[
            "too_high_pct is the share of estimates above the true speed, and covers_pct that of "
            "intervals that hold it. Each _mc column is a Monte Carlo error."
        ],
    )


def _replications(rng: np.random.Generator, count: int) -> list[list[Row]]:
    found: list[list[Row]] = [[] for _ in range(count)]
    for speed, years in _DESIGNS:
        times = _STEP * np.arange(round(years / _STEP) + 1)
        start = rng.normal(_LEVEL, _VOLATILITY / np.sqrt(2 * speed), count)
        params = {"alpha": speed, "beta": _LEVEL, "sigma": _VOLATILITY}
        paths = simulate("vasicek", params, start, times, count, rng)
        test = SpeedTest(times, Runner(_DRAWS, int(rng.integers(2**32))))
        for replication, path in zip(found, paths, strict=True):
            for name, outcome in (
                ("wald", attempt(_wald, path)),
                ("median-unbiased", attempt(test.interval, path, _CONFIDENCE)),
            ):
                failed = isinstance(outcome, Failure)
                lower, estimate, upper = [np.nan] * 3 if failed else outcome
                design = {"speed": speed, "years": years, "interval": name}
                (row,) = rows(design, {"alpha": speed}, outcome if failed else {"alpha": estimate})
                replication.append(row | {"lower": lower, "upper": upper})
    return found


def _wald(path: np.ndarray) -> tuple[float, float, float]:
    fit = converged_fit(get_model("vasicek"), path, _STEP, "closed-form")
    lower, upper = fit.conf_int(_CONFIDENCE).loc["alpha"]
    return lower, fit.params["alpha"], upper


def _too_high(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100.0 * (kept["estimate"] > kept["true"]))


def _coverage(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100.0 * kept["true"].between(kept["lower"], kept["upper"]))


STUDY = Study("coverage", "Intervals for the Vasicek speed in small samples", 2000, _conduct)
