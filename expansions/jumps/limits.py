"""The values of the parameters at which a model's jumps make no sense, or pass a limit."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from expansions.codegen import compiled
from expansions.codegen.steps import Steps
from expansions.errors import ModelError
from expansions.jumps.exponent import exponent_of
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion
from expansions.symbols import t

#: So many jumps in a step add up to a normal move, which no data can tell from the diffusion.
MAX_JUMPS_A_STEP = 20
#: A jump may cross a floor with this chance, on average. It changes a density by about as much.
_NEGLIGIBLE = 1e-4


class Fault(NamedTuple):
    """A clause on what is wrong with the jumps, a sentence on what to try, and where it is so."""

    reason: str
    remedy: str
    steps: np.ndarray


def impossible_steps(model: Diffusion | VectorDiffusion, steps: Steps, theta: Any) -> np.ndarray:
    """Return, for each step, whether its jumps have no law or are too many."""
    return np.any([fault.steps for fault in _faults(model, steps, theta)], axis=0)


def first_fault(model: Diffusion | VectorDiffusion, steps: Steps, theta: Any) -> Fault | None:
    """Return the first thing that is wrong with the jumps on these steps, if anything is."""
    faults = (*_faults(model, steps, theta), *_floor_faults(model, steps, theta))
    return next((fault for fault in faults if fault.steps.any()), None)


def require_sound(model: Diffusion | VectorDiffusion, steps: Steps, theta: Any) -> None:
    """Refuse parameters at which the model's jumps, if it has any, have a fault on these steps."""
    if model.jumps and (fault := first_fault(model, steps, theta)):
        time = steps.t0[fault.steps.argmax()]
        raise ModelError(f"On the step from t = {time:.6g}, {fault.reason}. {fault.remedy}")


def _values(model: Any, formulas: list[sp.Expr], steps: Steps, theta: Any) -> np.ndarray:
    """Return `formulas` at the start of each step, in the middle of its time."""
    functions = compiled(tuple(formulas), (*exponent_of(model).states, t), model.symbols)
    return functions(theta, *steps.x0.reshape(steps.size, -1).T, (steps.t0 + steps.t) / 2)


def _faults(model: Diffusion | VectorDiffusion, steps: Steps, theta: Any) -> Iterator[Fault]:
    exponent = exponent_of(model)
    conditions = [one for size in exponent.jumps.sizes for one in size.law.conditions]
    formulas = [exponent.jumps.intensity, *(formula for formula, _ in conditions)]
    rate, *values = _values(model, formulas, steps, theta)
    yield Fault("the rate of jumps is negative", "Keep `jump_rate` at 0 or above.", rate < 0)
    for value, (_, reason) in zip(values, conditions, strict=True):
        yield Fault(reason, "Check the arguments of `jump_size`.", value < 0)
    yield Fault(
        f"more than {MAX_JUMPS_A_STEP} jumps come in a step, which is the limit",
        "So many act as a diffusion: leave the jumps out, or use shorter steps.",
        rate * (steps.t - steps.t0) + exponent.dates_in(steps)[1] > MAX_JUMPS_A_STEP,
    )


def _floor_faults(model: Diffusion | VectorDiffusion, steps: Steps, theta: Any) -> Iterator[Fault]:
    exponent = exponent_of(model)
    floors = (model.floor,) if isinstance(model, Diffusion) else model.floors
    for state, floor, size in zip(exponent.states, floors, exponent.jumps.sizes, strict=True):
        if floor is None or not size.name:
            continue
        law, tails = size.law, [part for tail in size.law.tails for part in tail]
        formulas = [state - floor + law.mean, law.deviation, exponent.jumps.intensity, *tails]
        room, deviation, rate, *parts = _values(model, formulas, steps, theta)
        with np.errstate(all="ignore"):
            scores, chances = room / abs(deviation), np.zeros(steps.size)
            chances[scores < 6] = [math.erfc(z / math.sqrt(2)) / 2 for z in scores[scores < 6]]
            for chance, mean in zip(parts[::2], parts[1::2], strict=True):
                chances += np.where(mean < 0, chance * np.exp(room / mean), 0)
        counts = rate * (steps.t - steps.t0) + exponent.dates_in(steps)[1]
        if counts @ chances > _NEGLIGIBLE * counts.sum():
            yield Fault(
                f"a jump can take {state} below its floor, {floor:g}, with more than a negligible "
                f"chance (up to {chances[counts > 0].max():.1g})",
                f"Use sizes in proportion to the state, such as normal(0, d*{state}), or "
                "exponential ones.",
                (chances > _NEGLIGIBLE) & (counts > 0),
            )
