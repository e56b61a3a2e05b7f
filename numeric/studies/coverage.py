"""How often the intervals of a Vasicek fit hold the true values."""

import numpy as np
import pandas as pd
from scipy import special

from expansions.models.catalogue import get_model
from numeric.inference.intervals.autoregression import Autoregression
from numeric.inference.intervals.inverted import volatility_interval
from numeric.inference.intervals.level_test import LevelTest
from numeric.inference.intervals.speed_test import SpeedTest
from numeric.parallel import Failure, Runner, attempt
from numeric.studies import figures
from numeric.studies.fits import converged_fit
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult
from numeric.transitions.simulation import simulate

#: The true speed, the years of data, the steps in a year, and the start.
_DESIGNS = (
    (0.1, 20, 12, "stationary"),
    (0.1, 20, 12, "level"),
    (0.1, 20, 12, "far"),
    (0.26, 36, 12, "stationary"),
    (0.5, 10, 12, "stationary"),
    (1.5, 20, 12, "stationary"),
    (0.3, 40, 1, "stationary"),
)
#: The starts that are not drawn, in stationary deviations above the level.
_STARTS = {"level": 0, "far": 3}
_LEVEL, _VOLATILITY, _CONFIDENCE = 0.05, 0.01, 0.95
#: The samples of a batch share the simulations of the speed and of the unit root.
_BATCH, _DRAWS = 500, 4000
#: The test of the level is simulated for each sample. With this count its quantile is a draw.
_LEVEL_DRAWS = 199


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replications, batch=_BATCH, vectorised=True)
    measured = figures.measure(estimates, {"covers_pct": _share("covers")})
    speeds = figures.measure(
        estimates.query("parameter == 'alpha' and interval in ('wald', 'inverted')"),
        {"mean": figures.mean, "too_high_pct": _too_high},
    )
    levels = figures.measure(
        estimates.query("parameter == 'beta' and interval == 'inverted'"),
        {"unbounded_pct": _share("unbounded")},
    )
    speeds, levels = (
        figures.side_by_side(part).drop(columns="failed") for part in (speeds, levels)
    )
    names = {"wald": "maximum likelihood", "inverted": "median-unbiased"}
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        figures.side_by_side(measured).round(1),
        settings={"beta": _LEVEL, "sigma": _VOLATILITY, "level": _CONFIDENCE},
        details={
            "Estimates of the speed": speeds.droplevel("parameter").rename(names).round(2),
            "Inverted intervals of the level": levels.droplevel(["interval", "parameter"]).round(1),
        },
        notes=[
            "covers_pct is the share of intervals that hold the true value, and too_high_pct that "
            "of estimates above it. Each _mc column is a Monte Carlo error. A far start lies 3 "
            "stationary deviations from the level.",
            "An interval that inverts a test holds a value if the test does not reject it, so only "
            "the true value is tested.",
        ],
    )


def _replications(rng: np.random.Generator, count: int) -> list[list[Row]]:
    found: list[list[Row]] = [[] for _ in range(count)]
    for speed, years, yearly, start in _DESIGNS:
        times = np.arange(years * yearly + 1) / yearly
        away = _STARTS[start] if start in _STARTS else rng.standard_normal(count)
        truth = {"alpha": speed, "beta": _LEVEL, "sigma": _VOLATILITY}
        first = _LEVEL + away * _VOLATILITY / np.sqrt(2 * speed)
        paths = simulate("vasicek", truth, first, times, count, rng)
        shared = Runner(_DRAWS, int(rng.integers(2**32)))
        tests = SpeedTest(times, shared), LevelTest(times, _CONFIDENCE, shared)
        design = {"speed": speed, "years": years, "steps": len(times) - 1, "start": start}
        for replication, path in zip(found, paths, strict=True):
            checked = attempt(
                _check_intervals, path, times, truth, *tests, int(rng.integers(2**32))
            )
            for name in ("wald", "profile", "inverted"):
                known = {p: truth[p] for p in truth if (name, p) != ("profile", "sigma")}
                estimate, covers, unbounded = (
                    (checked, None, None) if isinstance(checked, Failure) else checked[name]
                )
                labels = design | {"interval": name}
                replication += rows(labels, known, estimate, covers=covers, unbounded=unbounded)
    return found


def _check_intervals(
    path: np.ndarray,
    times: np.ndarray,
    truth: dict[str, float],
    speed_test: SpeedTest,
    level_test: LevelTest,
    seed: int,
) -> dict[str, tuple[dict, dict, dict]]:
    """Return each kind of interval's estimates, which are covered, and which are unbounded."""
    fit = converged_fit(get_model("vasicek"), path, times[1], "closed-form")
    estimate, errors = fit.params.to_dict(), fit.std_errors.to_dict()
    bounded, root = dict.fromkeys(truth, False), special.ndtri((1 + _CONFIDENCE) / 2)
    wald = {name: abs(estimate[name] - truth[name]) <= root * errors[name] for name in truth}

    # On equal steps a likelihood ratio is a function of the regression's t ratio.
    steps, count = np.diff(times), len(times) - 1
    line = Autoregression.of(path - _LEVEL, steps)
    cut_off = np.sqrt((count - 2) * np.expm1(root**2 / count))
    slope = -np.expm1(-truth["alpha"] * times[1]) / times[1]
    whole_line = abs(line.slope_ratio) <= cut_off
    profile = {
        "alpha": abs(line.slope_ratio * (1 - slope / line.slope)) <= cut_off,
        "beta": whole_line or abs(line.intercept_ratio) <= cut_off,
    }

    low, median, high = speed_test.interval(path, _CONFIDENCE)
    least, most = volatility_interval(
        estimate["sigma"], estimate["alpha"], low, high, times, _CONFIDENCE
    )
    unbounded = not level_test.shows_reversion(path)
    inverted = {
        "alpha": low <= truth["alpha"] <= high,
        "beta": unbounded or level_test.excess(path, _LEVEL, Runner(_LEVEL_DRAWS, seed)) <= 0,
        "sigma": least <= _VOLATILITY <= most,
    }
    return {
        "wald": (estimate, wald, bounded),
        "profile": (estimate, profile, bounded | {"beta": whole_line}),
        "inverted": (estimate | {"alpha": median}, inverted, bounded | {"beta": unbounded}),
    }


def _too_high(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100.0 * (kept["estimate"] > kept["true"]))


def _share(column: str) -> figures.Statistic:
    return lambda kept: figures.average(100.0 * kept[column])


STUDY = Study("coverage", "The coverage of Vasicek intervals in small samples", 2000, _conduct)
