"""How often a fit with no starting values misses the highest maximum, and whether it says so."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from expansions.models.scalar import ExtendedVasicek
from numeric.families.diffusion.fitting import fit
from numeric.families.diffusion.result import FitResult
from numeric.parallel import attempt
from numeric.processes.process import steps_of
from numeric.studies.frame import Row, Run
from numeric.studies.result import Study, StudyResult
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import transition_of
from numeric.transitions.simulation import simulate

#: A fit misses if the judge's log-likelihood is higher by this, a seventh of a standard error.
_MISS = 0.01
#: Only these warnings tell a user that the maximum itself is in doubt.
_TELLING = {"rival-peak", "parameter-at-limit", "flat-likelihood"}

Draw = Callable[[np.random.Generator, float], dict[str, float]]


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _cycle(rng: np.random.Generator, span: float) -> dict[str, float]:
    return {"w": 2 * np.pi * _between(rng, 0.7, 25) / span, "p": rng.uniform(0, 2 * np.pi)}


def _decay(rng: np.random.Generator, span: float) -> dict[str, float]:
    return {"k": _between(rng, 1.5, 20) / span}


def _change(rng: np.random.Generator, span: float) -> dict[str, float]:
    return {"k": _between(rng, 8, 80) / span, "u": span * rng.uniform(0.15, 0.85)}


def _bump(rng: np.random.Generator, span: float) -> dict[str, float]:
    return {"h": span * _between(rng, 0.03, 0.25), "u": span * rng.uniform(0.15, 0.85)}


#: Each shape lies between -1 and 1. It enters the level, the volatility and the speed in turn.
_SHAPES: dict[str, tuple[str, Draw]] = {
    "cycle": ("sin(w*t + p)", _cycle),
    "decay": ("exp(-k*t)", _decay),
    "logistic": ("1/(1 + exp(-k*(t - u)))", _change),
    "bump": ("exp(-((t - u)/h)^2)", _bump),
}
_PLACES = ("level", "volatility", "speed")
FAMILIES = [(shape, place) for place in _PLACES for shape in _SHAPES]


@dataclass(frozen=True)
class Trial:
    """A sample, and the truth that it was drawn from."""

    model: ExtendedVasicek
    truth: dict[str, float]
    values: np.ndarray
    times: np.ndarray


@cache
def _model(shape: str, place: str) -> ExtendedVasicek:
    formulas = {"speed": "a", "level": "b", "volatility": "s"}
    formulas[place] += f" + c*({_SHAPES[shape][0]})"
    return ExtendedVasicek(*formulas.values())


def draw_trial(shape: str, place: str, rng: np.random.Generator) -> Trial:
    """A random design: 120 to 600 steps, weekly to quarterly, in decimals, percent or points."""
    step, count = rng.choice([1 / 52, 1 / 12, 1 / 4]), round(_between(rng, 120, 600))
    span, unit = step * count, rng.choice([1, 100, 10_000])
    speed = _between(rng, 15 / span, 0.5 / step)
    deviation = unit * _between(rng, 0.002, 0.02)
    truth = {"a": speed, "b": unit * rng.uniform(0.01, 0.08), "s": deviation * np.sqrt(2 * speed)}
    sizes = {
        "level": deviation * _between(rng, 1.5, 8) * rng.choice([-1, 1]),
        "volatility": truth["s"]
        * (rng.uniform(0.3, 0.8) if shape == "cycle" else _between(rng, 0.5, 3)),
        "speed": speed * (rng.uniform(0.5, 0.9) if shape == "cycle" else _between(rng, 1, 3)),
    }
    truth |= {"c": sizes[place], **_SHAPES[shape][1](rng, span)}
    model, times = _model(shape, place), step * np.arange(count + 1)
    start = truth["b"] + deviation * rng.standard_normal()
    return Trial(model, truth, simulate(model, truth, start, times, seed=rng)[0], times)


def judged_height(trial: Trial) -> float:
    """The log-likelihood that SciPy's BFGS reaches from the true values."""
    from scipy.optimize import minimize

    likelihood = Likelihood(
        transition_of(trial.model, "exact"), steps_of(trial.values, trial.times)
    )
    truth = np.array([trial.truth[name] for name in trial.model.parameters])
    scale = np.sum(likelihood.scores(truth) ** 2, axis=1) ** -0.5
    highest = -np.inf

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal highest
        theta = truth + scale * point
        total = likelihood.value_and_gradient(theta)
        if not np.isfinite(total).all() or likelihood.infeasibility(theta):
            return 1e10, 0 * point
        highest = max(highest, total[0])
        return -total[0], -total[1:] * scale

    with np.errstate(all="ignore"):
        minimize(loss, 0 * truth, jac=True, method="BFGS", options={"gtol": 1e-3, "maxiter": 60})
    return float(highest)


def _trial(rng: np.random.Generator, shape: str, place: str) -> Row:
    trial = draw_trial(shape, place, rng)
    found = attempt(lambda: fit(trial.model, trial.values, times=trial.times))
    if isinstance(found, FitResult):
        height = found.loglik
        warned = not found.converged or any(w.code in _TELLING for w in found.warnings)
    else:
        height, warned = -np.inf, True
    design = {"shape": shape, "in": place, "parameter": "log-likelihood"}
    return design | {
        "true": judged_height(trial),
        "estimate": height,
        "warned": warned,
        "failure": "",
    }


def _replication(rng: np.random.Generator) -> list[Row]:
    return [_trial(rng, shape, place) for shape, place in FAMILIES]


def _conduct(run: Run) -> StudyResult:
    trials = run.gather(_replication, batch=1)
    missed = trials["true"] - trials["estimate"] > _MISS
    counts = pd.DataFrame(
        {
            "trials": 1,
            "silent misses": missed & ~trials["warned"],
            "warned misses": missed & trials["warned"],
            "found, warned": ~missed & trials["warned"],
            "found": ~missed & ~trials["warned"],
        }
    )
    table = counts.groupby([trials["in"], trials["shape"]], sort=False).sum()
    table.loc[("all", "all"), :] = table.sum()
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        trials,
        table.astype(int),
        notes=[
            "Each replication is one trial of every family, with a random design and units. A "
            f"fit misses if a search from the true values gets higher by {_MISS}. It is warned if "
            "it did not converge, or reports a rival peak, a limit or a flat likelihood."
        ],
    )


STUDY = Study("reliability", "Whether fits reach the highest maximum, or say so", 250, _conduct)
