"""How often a fit with jumps misses the highest maximum, and how often its intervals cover."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from expansions.models.catalogue import get_model
from expansions.models.scalar import Diffusion
from numeric.data import as_series
from numeric.estimation.search import local_search
from numeric.families.diffusion.objective import DiffusionObjective
from numeric.families.diffusion.result import FitResult, solve
from numeric.inference.fits import converged, is_rejected
from numeric.parallel import Failure, attempt
from numeric.processes.problem import build_problem
from numeric.studies import figures
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult
from numeric.transitions.registry import transition_of
from numeric.transitions.simulation import simulate

_STEPS, _START, _BATCH = 1000, 0.05, 20
#: With so many substeps a step, the paths' error is far below a standard error.
_SUBSTEPS = 10
#: A search from the truth must be higher by this much to show a miss.
_MISS = 0.05


class _Design(NamedTuple):
    model: Diffusion | str
    dt: float
    truth: dict[str, float]


#: Each reverts fast for its length, since slow reversion spoils the intervals with no jumps too.
_DESIGNS = {
    "Vasicek, normal jumps": _Design(
        "das",
        1 / 250,
        {"alpha": 20, "beta": 0.05, "sigma": 0.01, "lam": 40, "eta": 0.0005, "delta": 0.003},
    ),
    "CIR, exponential jumps": _Design(
        "cir-jumps", 1 / 52, {"alpha": 3, "beta": 0.03, "sigma": 0.045, "lam": 8, "eta": 0.005}
    ),
    "CKLS, proportional jumps": _Design(
        Diffusion("a*(b - x)", "s*(x/0.05)^g", jump_rate="l", jump_size="normal(0, d*x)"),
        1 / 250,
        {"a": 12, "b": 0.05, "s": 0.008, "g": 1, "l": 40, "d": 0.04},
    ),
}


def _outcome(design: _Design, path: np.ndarray) -> tuple[FitResult, bool]:
    """Return the default fit, and whether a search from the truth ends higher."""
    problem = build_problem(get_model(design.model), as_series(path, dt=design.dt))
    fit = converged(solve(problem))
    truth = np.array([design.truth[name] for name in problem.space.names], float)
    # The frozen likelihood has the same peaks as the true one, and is far quicker.
    frozen = DiffusionObjective(problem, transition_of(problem.process, "euler"))
    ours, other = (
        local_search(frozen, problem.space, start, rough=True)
        for start in (fit.params.to_numpy(), truth)
    )
    return fit, bool(ours and other and other.value > ours.value + _MISS)


def _replications(rng: np.random.Generator, count: int) -> list[list[Row]]:
    found: list[list[Row]] = [[] for _ in range(count)]
    for name, design in _DESIGNS.items():
        times = design.dt * np.arange(_STEPS + 1)
        paths = simulate(design.model, design.truth, _START, times, count, rng, substeps=_SUBSTEPS)
        for replication, path in zip(found, paths, strict=True):
            outcome: tuple[FitResult, bool] | Failure = attempt(_outcome, design, path)
            if isinstance(outcome, Failure):
                replication += rows({"design": name}, design.truth, outcome)
                continue
            fit, missed = outcome
            own = rows({"design": name}, design.truth, fit.params, std_error=fit.std_errors)
            replication += [row | {"missed": missed, "rejected": is_rejected(fit)} for row in own]
    return found


def _coverage(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(
        100.0 * (abs(kept["estimate"] - kept["true"]) < 1.96 * kept["std_error"])
    )


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replications, batch=_BATCH, vectorised=True)
    fits = estimates.drop_duplicates(["replication", "design"])
    counts = fits.assign(failed=fits["failure"] != "", fits=1).groupby("design", sort=False)
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        figures.side_by_side(figures.measure(estimates, {"covers_pct": _coverage})).round(1),
        settings={"steps": _STEPS},
        details={"Fits": counts[["fits", "failed", "missed", "rejected"]].sum().astype(int)},
        notes=[
            "covers_pct is the share of the summary's 95% intervals that hold the true value. A fit "
            "has missed if a search from the truth ends higher, and is rejected if it warns `misfit`."
        ],
    )


STUDY = Study("jumps", "Misses and coverage of fits with jumps", 200, _conduct)
