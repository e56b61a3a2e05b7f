"""Letting the data choose how many knots, regimes or harmonics a shape has."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from expansions.formulas.shapes import CONSTANT_COUNT, Shape, with_counts
from expansions.models.base import MAX_PARAMETERS
from numeric.errors import BoundWarning, DataError, EstimationError
from numeric.estimation.space import ParameterSpace
from numeric.processes.placement import placed
from numeric.processes.problem import Problem
from numeric.selection.base import E, Fitter, Search, Selection
from numeric.selection.trimming import trimmed, untrimmed

#: These counts are tried, until so many in a row have failed to improve on the best.
_LADDERS = {
    "spline": ((1, 2, 3, 4, 6, 8, 11, 15, 20, 26, 34, 44), 5),
    "regimes": (tuple(range(1, 13)), 2),
    "fourier": (tuple(range(7)), 6),
}
#: Once a spline has gained, fewer failures in a row end the search, since large ones are slow.
_PATIENCE_AFTER_A_GAIN = 3
#: A date is chosen as the best of many, and a level that varies can mimic a slowly reverting path.
#: Each fits noise about as well as two ordinary parameters.
_HEAVY = 2
CRITERION = (
    "The criterion is the BIC. Each date counts twice, and so does each further knot or regime "
    "in the drift."
)


def criterion(problem: Problem, loglik: float) -> float:
    """Return Schwarz's BIC, with more weight on dates and on the parameters of a drift's shape."""
    shapes, space = problem.model.shapes.values(), problem.space
    shaped = [name for s in shapes if s.kind != "fourier" for name in s.parameters[1:]]
    heavy = problem.free_dates | (np.isin(space.names, shaped) & ~problem.process.in_noise)
    weights = np.where(heavy, _HEAVY, 1)
    return float(weights[space.free].sum() * np.log(problem.steps.size) - 2 * loglik)


class CountSearch(Search):
    """Climbs the ladder of counts for each shape that has none, and keeps the least criterion."""

    def applies_to(self, problem: Problem) -> bool:
        return any(shape.count is None for shape in problem.model.shapes.values())

    def run(self, problem: Problem, fitter: Fitter[E]) -> Selection[E]:
        shapes = [shape for shape in problem.model.shapes.values() if shape.count is None]
        counts = {shape.name: CONSTANT_COUNT[shape.kind] for shape in shapes}
        # The shapes of the noise come first, since it weights the drift's data.
        in_noise = dict(zip(problem.space.names, problem.process.in_noise, strict=True))
        shapes.sort(key=lambda shape: not in_noise[shape.parameters[0]])
        best = fitter.select(_with_counts(problem, counts))
        if (ends := trimmed(best, fitter)) is not None:
            return untrimmed(self.run(replace(problem, ends=ends), fitter), fitter)
        tried, warnings = [best], []
        for shape in shapes:
            ladder, patience, failures = list(_ladder(shape, problem)), _LADDERS[shape.kind][1], 0
            for count in ladder[1:]:
                with suppress(DataError, EstimationError):
                    tried.append(fitter.select(_with_counts(problem, counts | {shape.name: count})))
                failures += 1
                if _score(tried[-1]) < _score(best):
                    best, counts[shape.name], failures = tried[-1], count, 0
                    patience = _PATIENCE_AFTER_A_GAIN if shape.kind == "spline" else patience
                if failures == patience:
                    break
            if counts[shape.name] == ladder[-1] > ladder[0]:
                warnings.append(
                    BoundWarning(
                        f"{shape.kind}({shape.name}) took the largest count that was tried, "
                        f"{ladder[-1]}. Give a higher count, and compare the fits.",
                        "count-on-bound",
                    )
                )
        best.estimate.warnings += warnings
        return replace(best, counts=_table(shapes, tried, best))


def _score(found: Selection) -> float:
    return criterion(found.problem, found.estimate.loglik) if found.estimate.converged else np.inf


def _ladder(shape: Shape, problem: Problem) -> Iterator[int]:
    """Yield the counts that the sample is long enough for."""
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


def _with_counts(problem: Problem, counts: dict[str, int]) -> Problem:
    model = placed(problem.model, problem.series, lambda text: with_counts(text, counts))
    old = problem.space

    def given(values: np.ndarray) -> dict[str, float]:
        return {name: v for name, v in zip(old.names, values, strict=True) if not np.isnan(v)}

    space = ParameterSpace.of(model.parameters, given(old.initial), given(old.fixed), old.bounds)
    return replace(problem, model=model, space=space)


def _table(shapes: list[Shape], tried: list[Selection], best: Selection) -> pd.DataFrame:
    rows = {
        ", ".join(
            f"{s.kind}({s.name}, {found.problem.model.shapes[s.name].count})" for s in shapes
        ): (
            found.problem.space.free.sum(),
            found.estimate.loglik,
            _score(found) - _score(best),
        )
        for found in tried
    }
    columns = ["parameters", "log-lik.", "criterion gap"]
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="candidate"), columns)
    return table.replace(np.inf, np.nan)
