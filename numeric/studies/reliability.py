"""How often a fit with no starting values misses the highest maximum, and whether it says so."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from expansions.models.scalar import Diffusion, ExtendedVasicek
from expansions.models.vector import VectorDiffusion
from numeric.families.diffusion.result import solve
from numeric.parallel import Failure, attempt
from numeric.processes.problem import build_problem, model_and_data
from numeric.processes.process import steps_of
from numeric.studies.frame import Row, Run
from numeric.studies.result import Study, StudyResult
from numeric.transitions.likelihood import Likelihood
from numeric.transitions.registry import has_exact_law, transition_of
from numeric.transitions.simulation import simulate

#: A fit misses if the judge's log-likelihood is higher by this, a seventh of a standard error.
_MISS = 0.01
#: Only these warnings tell a user that the maximum itself is in doubt.
_TELLING = {"rival-peak", "parameter-at-limit", "flat-likelihood", "unbounded-likelihood"}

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


def _gompertz(rng: np.random.Generator, span: float) -> dict[str, float]:
    change = _change(rng, span)
    return {"k": change["k"] / 2, "g": float(np.exp(change["k"] / 2 * change["u"]))}


def _weibull(rng: np.random.Generator, span: float) -> dict[str, float]:
    return {"h": span * rng.uniform(0.2, 0.8), "g": _between(rng, 1.5, 8)}


def _damped(rng: np.random.Generator, span: float) -> dict[str, float]:
    return _cycle(rng, span / 2) | {"k": _between(rng, 0.7, 4) / span}


#: Each shape lies between -1 and 1. The last three hold one function in or beside another.
_SHAPES: dict[str, tuple[str, Draw]] = {
    "cycle": ("sin(w*t + p)", _cycle),
    "decay": ("exp(-k*t)", _decay),
    "logistic": ("1/(1 + exp(-k*(t - u)))", _change),
    "bump": ("exp(-((t - u)/h)^2)", _bump),
    "Gompertz": ("exp(-g*exp(-k*t))", _gompertz),
    "Weibull": ("exp(-((t + 0.01)/h)^g)", _weibull),
    "damped cycle": ("exp(-k*t)*sin(w*t + p)", _damped),
}
_PLAIN = ("cycle", "decay", "logistic", "bump")
#: In a place that ends so, the shape is in the second of two correlated states, which it leads.
_OF_TWO = " of two states"
#: The shape and its place, for each kind of trial.
FAMILIES = [
    *((shape, place) for place in ("level", "volatility", "speed") for shape in _PLAIN),
    *((shape, "level") for shape in ("Gompertz", "Weibull", "damped cycle")),
    ("Gompertz", "volatility"),
    ("hyperbola in x", "volatility"),
    *((shape, "level" + _OF_TWO) for shape in ("cycle", "logistic", "bump", "Gompertz")),
    *((shape, "volatility" + _OF_TWO) for shape in ("cycle", "bump")),
    ("cycle", "correlation" + _OF_TWO),
]


@dataclass(frozen=True)
class Trial:
    """A sample, and the truth that it was drawn from."""

    model: Diffusion | VectorDiffusion
    truth: dict[str, float]
    values: np.ndarray
    times: np.ndarray

    @property
    def method(self) -> str:
        """The exact method or else Euler's, which tests the same search far more quickly."""
        return "exact" if has_exact_law(self.model) else "euler"


@cache
def _model(shape: str, place: str) -> Diffusion | VectorDiffusion:
    if shape not in _SHAPES:
        return Diffusion("a*(b - x)", "s*exp(c*sqrt(d^2 + (x - m)^2) + e*(x - m))")
    formulas = {"speed": "a", "level": "b", "volatility": "s", "correlation": "rho"}
    formulas[place.removesuffix(_OF_TWO)] += f" + c*({_SHAPES[shape][0]})"
    speed, level, volatility, correlation = formulas.values()
    if not place.endswith(_OF_TWO):
        return ExtendedVasicek(speed, level, volatility)
    drift = ["a1*(b1 + y/2 - x)", f"{speed}*({level} - y)"]
    return VectorDiffusion("x, y", drift, volatility=["s1", volatility], correlation=correlation)


def draw_trial(shape: str, place: str, rng: np.random.Generator) -> Trial:
    """Draw a design of 120 to 600 steps, weekly to quarterly, in decimals, percent or points."""
    step, count = rng.choice([1 / 52, 1 / 12, 1 / 4]), round(_between(rng, 120, 600))
    span, unit = step * count, rng.choice([1, 100, 10_000])
    speed = _between(rng, 15 / span, (0.5 if shape in _SHAPES else 0.15) / step)
    deviation = unit * _between(rng, 0.002, 0.02)
    truth = {"a": speed, "b": unit * rng.uniform(0.01, 0.08), "s": deviation * np.sqrt(2 * speed)}
    is_wave, start = shape == "cycle", truth["b"] + deviation * rng.standard_normal()
    sizes = {
        "level": deviation * _between(rng, 1.5, 8) * rng.choice([-1, 1]),
        "volatility": truth["s"] * (rng.uniform(0.3, 0.8) if is_wave else _between(rng, 0.5, 3)),
        "speed": speed * (rng.uniform(0.5, 0.9) if is_wave else _between(rng, 1, 3)),
        "correlation": rng.uniform(0.3, 0.6),
    }
    if shape in _SHAPES:
        truth |= {"c": sizes[place.removesuffix(_OF_TWO)], **_SHAPES[shape][1](rng, span)}
    else:  # The volatility falls away from its peak, so that no path explodes.
        c, e, d, m = rng.uniform([-0.9, -0.15, 0.2, -0.7], [-0.4, 0.15, 1, 0.7])
        truth |= {"c": c / deviation, "e": e / deviation, "d": d * deviation}
        truth |= {"m": truth["b"] + m * deviation, "s": truth["s"] * np.exp(-c * (d + 0.5))}
    if place.endswith(_OF_TWO):
        widest = 0.3 if place.startswith("correlation") else 0.9
        truth |= {"a1": _between(rng, 15 / span, 0.5 / step), "b1": unit * rng.uniform(0, 0.04)}
        truth |= {"s1": truth["s"] * _between(rng, 0.5, 2), "rho": rng.uniform(-widest, widest)}
        start = np.array([truth["b1"] + start / 2, start])
    model, times = _model(shape, place), step * np.arange(count + 1)
    return Trial(
        model, truth, simulate(model, truth, start, times, seed=rng, substeps=20)[0], times
    )


def judged_loglik(trial: Trial) -> float:
    """Return the log-likelihood that SciPy's BFGS reaches from the true values."""
    from scipy.optimize import minimize

    transition = transition_of(trial.model, trial.method)
    likelihood = Likelihood(transition, steps_of(trial.values, trial.times))
    truth = np.array([trial.truth[name] for name in trial.model.parameters])
    scores, highest = likelihood.scores(truth), -np.inf
    assert scores is not None
    scale = np.sum(scores**2, axis=1) ** -0.5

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
    problem = build_problem(*model_and_data(trial.model, trial.values, times=trial.times))
    found, loglik, warned = attempt(solve, problem, trial.method), -np.inf, True
    if not isinstance(found, Failure):
        loglik = found.loglik
        warned = not found.converged or any(w.code in _TELLING for w in found.warnings)
    design = {"shape": shape, "in": place, "parameter": "log-likelihood", "failure": ""}
    return design | {"true": judged_loglik(trial), "estimate": loglik, "warned": warned}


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
            "it did not converge, or reports a rival peak, a limit, or a flat or unbounded "
            "likelihood."
        ],
    )


STUDY = Study("reliability", "Whether fits reach the highest maximum, or say so", 50, _conduct)
