"""The error of a vector model's expansion, for `accuracy`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from expansions.codegen.steps import Steps
from expansions.density.vector_callable import check_vector_steps
from expansions.errors import ModelError
from expansions.jumps.limits import require_sound
from expansions.models.vector import VectorDiffusion
from numeric.checks import finite_numbers
from numeric.errors import InputError
from numeric.processes.jumps import drawn_sizes
from numeric.processes.process import process_of
from numeric.transitions.expansion import series_of
from numeric.transitions.guess import GaussianGuess
from numeric.transitions.registry import expansion_of, has_exact_law, transition_of

_VASICEK = {"alpha11": 1, "alpha12": -0.5, "alpha22": 0.5, "beta1": 0.05, "beta2": 0.06}
_NOISE = {"sigma1": 0.02, "sigma2": 0.01}
_HESTON = {"mu": 0.05, "kappa": 3, "theta": 0.1, "xi": 0.25, "rho": -0.8}
#: Typical parameters and a starting state for the catalogue's vector models.
VECTOR_CASES: dict[str, tuple[dict[str, Any], list[float]]] = {
    "vasicek-2": (_VASICEK | _NOISE | {"alpha21": -0.2, "rho12": 0.6}, [0.04, 0.06]),
    "symmetric-vasicek-2": (_VASICEK | _NOISE | {"rho12": 0.6}, [0.04, 0.06]),
    "hull-white-2": (
        _NOISE | {"theta0": 0.05, "theta1": 0.01, "a": 1, "b": 0.1, "rho": 0.4},
        [0.04, 0.005],
    ),
    "cir-2": (
        {
            "alpha1": 0.8,
            "beta1": 0.03,
            "alpha2": 0.1,
            "beta2": 0.04,
            "sigma1": 0.09,
            "sigma2": 0.05,
        },
        [0.025, 0.035],
    ),
    "brennan-schwartz-2": (
        {"a1": -0.005, "b1": 0.8, "a2": 0.1, "b2": 0.5, "c2": -2}
        | {"sigma1": 0.3, "sigma2": 0.15, "rho": 0.5},
        [0.05, 0.06],
    ),
    "fong-vasicek": (
        {"alpha": 0.5, "beta": 0.06, "kappa": 1, "theta": 4e-4, "xi": 0.01, "rho": 0.3},
        [0.05, 4e-4],
    ),
    "heston": (_HESTON, [0, 0.09]),
    "heston-cev": (_HESTON | {"xi": 0.5, "gamma": 0.8}, [0, 0.09]),
}
_DIRECTIONS, _RADII = 24, (1, 2, 3)
POINTS_NOTE = (
    f"Each is the largest over the centre of the law and {_DIRECTIONS} directions from it, at 1, 2 "
    "and 3 standard deviations."
)


def vector_start(model: VectorDiffusion, x0: Any) -> list[float]:
    """Return `x0`, or else the start of the model's typical case."""
    if x0 is None and model.name in VECTOR_CASES:
        return VECTOR_CASES[model.name][1]
    if x0 is None or (start := finite_numbers(x0, "`x0`")).shape != (model.dimension,):
        raise InputError(f"`x0` needs a value for each state ({', '.join(model.state)}).")
    return start.tolist()


def judging_order(model: VectorDiffusion) -> int | None:
    """Return the reference order, one above the highest, or None if there is an exact law."""
    return None if has_exact_law(model) else series_of(process_of(model)).max_order + 1


def vector_errors(
    model: VectorDiffusion, params: dict, x0: Any, t0: float, step: float, orders: Sequence[int]
) -> np.ndarray:
    """Return the largest error of the Euler density, then one for each order."""
    theta, start = np.array(list(params.values()), float), np.array([x0], float)
    one = Steps(start, np.array([t0 + step]), start, np.array([t0]))
    check_vector_steps(model, one, theta)
    require_sound(model, one, theta)
    methods = [
        transition_of(model, "euler"),
        *(transition_of(model, "expansion", k) for k in orders),
    ]
    order = judging_order(model)
    truth = expansion_of(process_of(model), order) if order else transition_of(model, "exact")
    with np.errstate(all="ignore"):
        guess = GaussianGuess(process_of(model), theta, one)
        ends = guess.ends(_scores(model.dimension)[:, None])[0][:, 0]
        if model.jumps:
            starts, random = start.repeat(len(ends), axis=0), np.random.default_rng(0)
            sizes = drawn_sizes(process_of(model), theta, starts, t0, random)
            ends = np.vstack([ends, ends + sizes])
        steps = Steps(ends, *(part.repeat(len(ends), axis=0) for part in one[1:]))
        exact, *found = (law.rows(steps, list(theta), False)[0] for law in [truth, *methods])
        if not np.isfinite(exact).all():
            raise ModelError(
                f"A step of {step:g} reaches the edge of the model's domain, so there is nothing "
                "to measure against. Choose shorter `steps`, or another `x0`."
            )
        largest = abs(np.array(found) - exact).max(axis=1)
    return np.where(np.isnan(largest), np.inf, largest)


def _scores(dimension: int) -> np.ndarray:
    """Return the origin and points on spheres about it, which in a plane are evenly spread."""
    angles = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    if dimension != 2:
        directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, dimension))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.vstack([np.zeros(dimension), *(radius * directions for radius in _RADII)])
