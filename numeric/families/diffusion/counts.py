"""Letting the data choose how many knots, regimes or harmonics a shape has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from expansions.formulas.shapes import CONSTANT_COUNT, Shape, with_counts
from expansions.models.base import MAX_PARAMETERS
from expansions.models.catalogue import rewritten
from numeric.errors import BoundWarning, DataError, EstimationError, RatefitWarning
from numeric.estimation.space import ParameterSpace
from numeric.families.diffusion.breaks.dates import coefficient_formulas, is_date
from numeric.families.diffusion.placement import placed
from numeric.families.diffusion.problem import DiffusionEstimate, Estimator, Problem

#: The counts to try, and how many in a row may fail to improve before the rest are skipped.
_LADDERS = {
    "spline": ((1, 2, 3, 4, 6, 8, 11, 15, 20, 26, 34, 44), 5),
    "regimes": (tuple(range(1, 13)), 2),
    "fourier": (tuple(range(7)), 6),
}
#: Once a spline has gained, fewer failures in a row end the search, since large ones are slow.
_PATIENCE_AFTER_A_GAIN = 3
#: A date is the best of many, and a level that varies can mimic a slowly reverting path. Each
#: fits noise about as well as two ordinary parameters.
_HEAVY = 2
CRITERION = (
    "The criterion is the BIC. Each date counts twice, and so does each further knot or regime "
    "in the drift."
)


@dataclass(frozen=True)
class Candidate:
    """One choice of counts, and its fit."""

    counts: dict[str, int]
    problem: Problem
    method: str
    estimate: DiffusionEstimate
    criterion: float


def open_shapes(model: Any) -> list[Shape]:
    """The shapes that have no count. Those of the noise come first: it weights the drift's data."""
    noise = coefficient_formulas(model)[1].free_symbols
    found = [shape for shape in model.shapes.values() if shape.count is None]
    return sorted(found, key=lambda shape: not shape.expression.free_symbols & noise)


def criterion(problem: Problem, loglik: float) -> float:
    """Schwarz's BIC, with more weight on dates and on the parameters of a shape in the drift."""
    model, space = problem.model, problem.space
    noise = {symbol.name for symbol in coefficient_formulas(model)[1].free_symbols}
    shaped = {n for s in model.shapes.values() if s.kind != "fourier" for n in s.parameters[1:]}
    heavy = is_date(model, space) | np.isin(space.names, list(shaped - noise))
    weights = np.where(heavy, _HEAVY, 1)
    return float(weights[space.free].sum() * np.log(problem.steps.size) - 2 * loglik)


def choose_counts(problem: Problem, estimator: Estimator) -> Candidate:
    """The candidate with the least criterion. Its estimate lists all that were tried."""
    shapes, tried = open_shapes(problem.model), dict[tuple, Candidate | None]()
    counts = {shape.name: CONSTANT_COUNT[shape.kind] for shape in shapes}

    def fitted(counts: dict[str, int]) -> Candidate | None:
        if (key := tuple(counts.values())) not in tried:
            try:
                tried[key] = _candidate(problem, counts, estimator)
            except (DataError, EstimationError):
                if not tried:  # The simplest model's error is the user's to see.
                    raise
                tried[key] = None
        return tried[key]

    best, warnings = fitted(counts), list[RatefitWarning]()
    assert best is not None
    for shape in shapes:
        ladder, patience, failures = list(_ladder(shape, problem)), _LADDERS[shape.kind][1], 0
        for count in ladder[1:]:
            found = fitted(best.counts | {shape.name: count})
            if found and found.criterion < best.criterion:
                best, failures = found, 0
                patience = (
                    min(patience, _PATIENCE_AFTER_A_GAIN) if shape.kind == "spline" else patience
                )
            elif (failures := failures + 1) == patience:
                break
        if best.counts[shape.name] == ladder[-1] > ladder[0]:
            warnings.append(
                BoundWarning(
                    f"{shape.kind}({shape.name}) took the largest count that was tried, "
                    f"{ladder[-1]}. Give a higher count, and compare the fits.",
                    "count-on-bound",
                )
            )
    table = _table([found for found in tried.values() if found], best)
    estimate = replace(
        best.estimate, candidates=table, warnings=[*best.estimate.warnings, *warnings]
    )
    return replace(best, estimate=estimate)


def _ladder(shape: Shape, problem: Problem) -> Iterator[int]:
    """The counts that the sample can bear."""
    steps, room = problem.steps.size, (MAX_PARAMETERS - len(problem.space.names)) // 2
    most = min(steps // problem.shortest_regime, room)
    if shape.kind == "spline":
        # A knot is one parameter, and a regime is two.
        most = min(2 * steps // problem.shortest_regime, room)
    if shape.kind == "fourier":
        # A harmonic needs more than two steps to a cycle, and a season more than two years.
        years = np.ptp(problem.series.times) / problem.series.clock.stretch
        most = min(most, int(np.ceil(steps / years / 2 - 1.01))) if years > 2 else 0
    ladder = _LADDERS[shape.kind][0]
    return (count for count in ladder if count <= max(most, ladder[0]))


def _candidate(problem: Problem, counts: dict[str, int], estimator: Estimator) -> Candidate:
    model = placed(rewritten(problem.model, lambda text: with_counts(text, counts)), problem.series)
    old = problem.space

    def given(values: np.ndarray) -> dict[str, float]:
        return {name: v for name, v in zip(old.names, values, strict=True) if not np.isnan(v)}

    space = ParameterSpace.of(model.parameters, given(old.initial), given(old.fixed), old.bounds)
    problem = replace(problem, model=model, space=space)
    method, estimate = estimator(problem)
    score = criterion(problem, estimate.loglik) if estimate.converged else np.inf
    return Candidate(counts, problem, method, estimate, score)


def _table(candidates: list[Candidate], best: Candidate) -> pd.DataFrame:
    shapes = best.problem.model.shapes
    labels = [
        ", ".join(f"{shapes[n].kind}({n}, {k})" for n, k in c.counts.items()) for c in candidates
    ]
    table = pd.DataFrame(
        [
            (c.problem.space.free.sum(), c.estimate.loglik, c.criterion - best.criterion)
            for c in candidates
        ],
        pd.Index(labels, name="candidate"),
        ["parameters", "log-lik.", "criterion gap"],
    )
    return table.replace(np.inf, np.nan)
