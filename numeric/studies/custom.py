"""Your own study: bias, deviation, RMSE and coverage for any model, methods and sample sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from expansions.arguments import by_name, finite_number
from expansions.codegen import compiled
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.state_space import StateSpace
from expansions.models.values import parameter_vector
from expansions.symbols import t
from numeric.checks import probability, whole_number, years
from numeric.errors import IdentificationWarning, InputError, RatefitWarning, announce
from numeric.filters.choice import filter_method
from numeric.parallel import Failure, Progress, attempt
from numeric.processes.observation import observed_process
from numeric.processes.process import Process, process_of
from numeric.studies import figures
from numeric.studies.fits import converged_fit
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import StudyResult
from numeric.transitions.registry import best_method, has_exact_law
from numeric.transitions.simulation import MAX_VALUES, simulate

REPLICATIONS = 200
_BATCH = 20
#: Fitting this many steps takes days.
_MOST_STEPS = 10**10


def study(
    model: AnyModelLike,
    params: Mapping[str, float],
    *,
    sizes: int | Sequence[int] = (120, 480),
    dt: float | str = 1 / 12,
    x0: float | Sequence[float] | None = None,
    methods: str | Sequence[str] | None = None,
    fixed: str | Sequence[str] | None = (),
    level: float = 0.95,
    replications: int | None = None,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Simulate a model many times, fit each sample, and measure how good the estimates are.

    Every method sees the same samples, and a shorter sample is the start of a longer one.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion, StateSpace or str
        A model, or the name of a catalogue model.
    params : dict
        The true value of each parameter.
    sizes : int or sequence of int
        The numbers of transitions in a sample.
    dt : float
        The step, in years.
    x0 : float or sequence of float, optional
        The rate, or the state, at t = 0. By default the level, where the drift has one. Jumps
        do not move it.
    methods : str or sequence of str, optional
        Methods of `fit`; ``"expansion:2"`` names an order. By default that of `fit`. For a
        vector model, several methods also give a table of their efficiency.
    fixed : str or sequence of str
        Parameters that the fits hold at their true values.
    level : float
        The confidence level of the Wald intervals whose coverage is measured.
    replications, seed, jobs, scheduler, progress
        As in `reproduce`. There are 200 replications by default.

    Returns
    -------
    StudyResult
    """
    model, level = get_model(model), probability(level)
    values = dict(zip(model.parameters, parameter_vector(model, params), strict=True))
    held = by_name(model.parameters, {name: values.get(name) for name in _each(fixed)}, "fixed")
    if isinstance(fixed, Mapping) and dict(fixed) != held:
        raise InputError("A study holds parameters at their true values, so give only their names.")
    truth = {name: value for name, value in values.items() if name not in held}
    process = process_of(model.diffusion if isinstance(model, StateSpace) else model)
    if methods is None and isinstance(model, StateSpace):
        methods = filter_method(observed_process(model))
    elif methods is None:
        methods = best_method(process) if model.jumps or has_exact_law(model) else "expansion"
    experiment = _Experiment(
        model=model,
        truth=truth,
        held=held,
        sizes=[whole_number(size, "A sample size", len(truth) + 1) for size in _each(sizes)],
        dt=years(dt, "dt"),
        x0=_start(process, values, x0),
        methods=[str(method) for method in _each(methods)],
        level=level,
    )
    run = Run(
        REPLICATIONS if replications is None else replications, seed, jobs, scheduler, progress
    )
    if run.count * sum(experiment.sizes) * len(experiment.methods) > _MOST_STEPS:
        raise InputError(
            f"This study would fit more than {_MOST_STEPS:,} steps. Ask for fewer `replications` "
            "or smaller samples."
        )
    estimates = run.gather(experiment, batch=_BATCH, vectorised=True)

    statistics = {"bias": figures.bias, "sd": figures.deviation, "rmse": figures.rmse}
    measured = figures.measure(estimates, statistics | {"coverage": _coverage})
    settings = {"model": model.equation, "true": truth} | ({"fixed": held} if held else {})
    result = StudyResult(
        "custom",
        "Monte Carlo study",
        run,
        estimates,
        figures.side_by_side(measured),
        settings=settings | {"x0": experiment.x0, "dt": experiment.dt, "level": level},
        details=_efficiency(experiment, estimates) | _warning_counts(estimates),
        warnings=_unidentified(estimates),
        notes=[
            "n counts transitions. A column that ends in _mc is the Monte Carlo error of the one "
            "before it. coverage is the share of fits whose Wald interval is finite and holds the "
            "true value."
        ],
    )
    announce(result.warnings)
    return result


@dataclass(frozen=True)
class _Experiment:
    """One batch of replications, as a task that can travel to a worker."""

    model: Any
    truth: dict[str, float]
    held: dict[str, float]
    sizes: list[int]
    dt: float
    x0: float | list[float]
    methods: list[str]
    level: float

    def __post_init__(self) -> None:
        if not (self.truth and self.sizes and self.methods):
            raise InputError("A study needs a sample size, a method and a parameter to estimate.")
        if max(self.sizes) >= MAX_VALUES // _BATCH:
            raise InputError(f"A sample size must be below {MAX_VALUES // _BATCH:,}.")

    def __call__(self, rng: np.random.Generator, count: int) -> list[list[Row]]:
        times = self.dt * np.arange(max(self.sizes) + 1)
        paths = simulate(self.model, self.truth | self.held, self.x0, times, count, rng)
        designs = list(product(self.sizes, self.methods))
        return [[row for d in designs for row in self._fit(path, *d)] for path in paths]

    def _fit(self, path: np.ndarray, size: int, method: str) -> list[Row]:
        design = {"n": size, "method": method}
        fit = attempt(converged_fit, self.model, path[: size + 1], self.dt, method, self.held)
        if isinstance(fit, Failure):
            found = rows(design, self.truth, fit, std_error=None, lower=None, upper=None)
            return [row | {"warnings": ""} for row in found]
        lower, upper = (end for _, end in fit.conf_int(self.level).items())
        found = rows(
            design, self.truth, fit.params, std_error=fit.std_errors, lower=lower, upper=upper
        )
        names = " ".join(sorted({type(warning).__name__ for warning in fit.warnings}))
        return [row | {"warnings": names} for row in found]


def _each(given: Any) -> list[Any]:
    """Return one item or several as a list without repeats."""
    return [] if given is None else list(dict.fromkeys([given] if np.isscalar(given) else given))


def _start(process: Process, values: dict[str, float], x0: Any) -> float | list[float]:
    """Return `x0` as numbers or, by default, the level at which the drift vanishes at t = 0."""
    if x0 is not None:
        given = [x0] if process.scalar else np.ravel(np.array(x0, object))
        return process.as_typed(np.array([finite_number(value, "x0") for value in given])).tolist()
    if (line := process.linear_drift) is not None:
        table = compiled(tuple(line.intercept.row_join(line.speed)), (t,), process.symbols)
        drift = table([values[s.name] for s in process.symbols], 0.0).reshape(process.dimension, -1)
        if np.isfinite(drift).all() and np.linalg.matrix_rank(drift[:, 1:]) == process.dimension:
            levels = [float(f"{u:.12g}") for u in np.linalg.solve(drift[:, 1:], drift[:, 0])]
            return process.as_typed(np.array(levels)).tolist()
    states = "" if process.scalar else f" for {', '.join(process.names)}"
    raise InputError(f"This model has no level to start from. Give `x0`{states}.")


def _coverage(kept: pd.DataFrame) -> tuple[float, float]:
    if kept["std_error"].isna().all():  # The method gives no intervals.
        return np.nan, np.nan
    inside = kept["true"].between(kept["lower"], kept["upper"]) & np.isfinite(kept["std_error"])
    return figures.average(inside.astype(float))


def _efficiency(experiment: _Experiment, estimates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the first method's mean squared error over each other's, on shared samples."""
    first, *others = experiment.methods
    if not (others and getattr(experiment.model, "dimension", 1) > 1):
        return {}
    squares = estimates.assign(square=(estimates["estimate"] - estimates["true"]) ** 2).pivot(
        index=["n", "parameter", "replication"], columns="method", values="square"
    )
    errors = squares.dropna().groupby(["n", "parameter"]).mean()
    order = pd.MultiIndex.from_product(
        [experiment.sizes, experiment.truth], names=["n", "parameter"]
    )
    table = errors[others].rdiv(errors[first], axis=0).reindex(order).rename_axis(columns=None)
    return {f"Efficiency: the mean squared error of {first} over that of each method": table}


def _unidentified(estimates: pd.DataFrame) -> list[RatefitWarning]:
    unidentified = estimates[np.isinf(estimates["std_error"])]
    if unidentified.empty:
        return []
    names, sizes = (", ".join(map(str, unidentified[key].unique())) for key in ("parameter", "n"))
    return [
        IdentificationWarning(
            f"Some samples with n = {sizes} do not determine {names}. Such an estimate stays where "
            "its search stopped, so its bias, sd and rmse mean little. Fix it, or take a larger n.",
            "flat-likelihood",
        )
    ]


def _warning_counts(estimates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    fits = estimates.drop_duplicates(["replication", "n", "method"])
    named = fits.assign(warning=fits["warnings"].str.split()).explode("warning")
    counts = named.groupby(["n", "method", "warning"]).size().to_frame("fits")
    return {"Fits that carried a warning; they stay in the figures": counts} if len(counts) else {}
