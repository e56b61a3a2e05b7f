"""Studies of shapes in time: the interval of a date, the test of no break, and the counts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from expansions.models.scalar import ExtendedVasicek
from numeric.families.diffusion.result import FitResult
from numeric.inference.null_law import NullLaw
from numeric.parallel import Failure, Runner, attempt
from numeric.studies import figures
from numeric.studies.fits import converged_fit
from numeric.studies.frame import Row, Run
from numeric.studies.result import Study, StudyResult
from numeric.transitions.simulation import simulate

_TIMES = np.arange(241) / 12
_DATE, _LEVEL, _SIGMA = 8.0, 0.05, 0.01
_CONSTANT = ExtendedVasicek("a", "b", "s")
_IN = {
    "volatility": lambda shape: ExtendedVasicek("a", "b", shape.format("s")),
    "level": lambda shape: ExtendedVasicek("a", shape.format("b"), "s"),
}
_REGIMES = {place: model("regimes({}, 2)") for place, model in _IN.items()}
#: At the speed 1 the rate's stationary deviation is 0.007.
_BREAKS = {
    "volatility × 1.5": ("volatility", {"b": _LEVEL, "s0": _SIGMA, "s1": 1.5 * _SIGMA}),
    "volatility × 3": ("volatility", {"b": _LEVEL, "s0": _SIGMA, "s1": 3 * _SIGMA}),
    "level + 0.02": ("level", {"s": _SIGMA, "b0": _LEVEL, "b1": _LEVEL + 0.02}),
    "level + 0.05, speed 0.2": ("level", {"a": 0.2, "s": _SIGMA, "b0": _LEVEL, "b1": 2 * _LEVEL}),
}
_OPEN = {
    f"{shape} in the {place}": model(formula)
    for place, model in _IN.items()
    for shape, formula in (
        ("regimes", "regimes({})"),
        ("spline", "exp(spline({}))" if place == "volatility" else "spline({})"),
        ("fourier", "exp(fourier({}))" if place == "volatility" else "fourier({})"),
    )
}
#: These speeds give slow and fast reversion, with a speed × years of 4 and 20.
_SPEEDS = (0.2, 1.0)


def _fit(model: ExtendedVasicek, values: np.ndarray) -> FitResult:
    return converged_fit(model, values, 1 / 12, "exact")


def _constant_path(speed: float, rng: np.random.Generator) -> np.ndarray:
    start = rng.normal(_LEVEL, _SIGMA / np.sqrt(2 * speed))
    return simulate(_CONSTANT, {"a": speed, "b": _LEVEL, "s": _SIGMA}, start, _TIMES, seed=rng)[0]


def _row(design: str, value: float | Failure, **more: float) -> Row:
    failure = value.reason if isinstance(value, Failure) else ""
    estimate = np.nan if isinstance(value, Failure) else value
    row = {"design": design, "parameter": "share", "true": np.nan, "estimate": estimate}
    return row | {"failure": failure, **more}


def _coverage(rng: np.random.Generator) -> list[Row]:
    def covers(place: str, truth: dict[str, float]) -> float:
        model = _REGIMES[place]
        date = model.parameters[[name.endswith("break1") for name in model.parameters].index(True)]
        when = _DATE + rng.random() * _TIMES[1]  # A real break falls between observations.
        path = simulate(model, {"a": 1, date: when} | truth, _LEVEL, _TIMES, seed=rng)[0]
        lower, upper = _fit(model, path).conf_int().loc[date]
        return float(lower <= when <= upper)

    return [_row(name, attempt(covers, *design)) for name, design in _BREAKS.items()]


def _statistics(rng: np.random.Generator, place: str, speed: float) -> tuple[float, float]:
    """Return the statistic of a constant sample, and one draw from `lr_test`'s null law."""
    values = _constant_path(speed, rng)
    null, full = _fit(_CONSTANT, values), _fit(_REGIMES[place], values)
    statistic = 2 * (full.loglik - null.loglik)
    return statistic, NullLaw(null, full).p_value(statistic, Runner(1, rng))[1].values[0]


def _size(rng: np.random.Generator) -> list[Row]:
    found = []
    for place, speed in (("volatility", _SPEEDS[0]), *(("level", speed) for speed in _SPEEDS)):
        pair = attempt(_statistics, rng, place, speed)
        own, drawn = (pair, np.nan) if isinstance(pair, Failure) else pair
        found.append(_row(f"break in the {place}, speed {speed:g}", own, drawn=drawn))
    return found


def _counts(rng: np.random.Generator) -> list[Row]:
    def is_constant(model: ExtendedVasicek, values: np.ndarray) -> float:
        return float(_fit(model, values).n_free == len(_CONSTANT.parameters))

    found = []
    for speed in _SPEEDS:
        values = _constant_path(speed, rng)
        for name, model in _OPEN.items():
            found.append(_row(f"{name}, speed {speed:g}", attempt(is_constant, model, values)))
    return found


def _share(rows: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100 * rows["estimate"])


def _rejections(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the share rejected. Pooled draws give the critical value, doubling its variance."""
    share, error = figures.average(100.0 * (rows["estimate"] > rows["drawn"].quantile(0.95)))
    return share, np.sqrt(2) * error


def _study(
    name: str,
    description: str,
    replications: int,
    task: Callable[[np.random.Generator], list[Row]],
    figure: Callable[[pd.DataFrame], tuple[float, float]],
) -> Study:
    def conduct(run: Run) -> StudyResult:
        estimates = run.gather(task, batch=5)
        kept = estimates[estimates["failure"] == ""].groupby("design", sort=False)
        table = pd.DataFrame({design: figure(rows) for design, rows in kept}, ["pct", "pct_mc"])
        return StudyResult(
            name,
            description,
            run,
            estimates,
            table.T.rename_axis("design").round(1),
            settings={"samples": "Vasicek, 20 years of months"},
            notes=["pct is the share of samples, and pct_mc its Monte Carlo error."],
        )

    return Study(name, description, replications, conduct)


STUDIES = (
    _study("break-dates", "How often a break's 95% interval covers", 500, _coverage, _share),
    _study("no-break", "How often a test at 5% finds a false break", 1500, _size, _rejections),
    _study("counts", "How often constant data is given no variation", 100, _counts, _share),
)
