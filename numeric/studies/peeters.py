"""Peeters' Table 1: the volatility of forward rates and its ratio a, estimated jointly."""

import numpy as np
import pandas as pd

from numeric.estimation.estimate import maximise_likelihood
from numeric.estimation.space import ParameterSpace
from numeric.families.forward.field import Field
from numeric.families.forward.likelihood import DiagonalMoves
from numeric.families.forward.objective import FieldObjective
from numeric.families.forward.simulation import simulate_forward_field
from numeric.parallel import Failure
from numeric.studies import figures
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult

_TRUTH = {"beta": 0.002, "a": 0.9}
_RHO, _RATE, _RUNS = -0.1, 0.03, 400
# By (K, L): the paper's columns AMD and SE for beta, then for a, without its factors of ten.
_TABLE_1 = {
    (10, 3): (13.253, 33.838e-5, 5.2016, 58.080e-3),
    (20, 6): (7.9721, 20.280e-5, 1.7607, 19.901e-3),
    (30, 9): (5.8817, 14.712e-5, 1.0041, 11.190e-3),
    (40, 12): (4.4713, 11.277e-5, 0.57182, 6.4187e-3),
    (50, 15): (3.6894, 9.2628e-5, 0.39774, 4.4646e-3),
    (60, 18): (3.0235, 7.4781e-5, 0.28071, 3.1650e-3),
}


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replications, batch=20, vectorised=True)
    statistics = {"abs_error_pct": _absolute_error, "sd": figures.deviation}
    cells = [(parameter, name) for parameter in _TRUTH for name in statistics]
    published = {
        (*size, *cell): value
        for size, line in _TABLE_1.items()
        for cell, value in zip(cells, line, strict=True)
    }
    table = figures.beside_published(
        figures.measure(estimates, statistics), published, ours=run.count, theirs=_RUNS
    )
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        table,
        settings={"true": _TRUTH, "known": {"rho": _RHO, "initial rate": _RATE}},
        notes=[
            figures.GAP_NOTE,
            "The paper heads its first two columns beta squared, but they hold figures for beta.",
        ],
    )


def _replications(rng: np.random.Generator, count: int) -> list[list[Row]]:
    found: list[list[Row]] = [[] for _ in range(count)]
    for steps, longest in _TABLE_1:
        paths = simulate_forward_field(
            _RATE, **_TRUTH, rho=_RHO, steps=steps, longest=longest, paths=count, seed=rng
        )
        for replication, forwards in zip(found, paths.forwards, strict=True):
            sample = DiagonalMoves(paths.initial_curve, forwards, last_column=True)
            replication += rows({"K": steps, "L": longest}, _TRUTH, _estimate(sample))
    return found


def _estimate(sample: DiagonalMoves) -> dict[str, float] | Failure:
    objective = FieldObjective(sample, Field.of(1.0, _RHO, None), list(_TRUTH))
    estimate = maximise_likelihood(objective, ParameterSpace.of(list(_TRUTH)))
    if not estimate.converged:
        return Failure("The search found no maximum of the likelihood.")
    return dict(zip(_TRUTH, estimate.theta, strict=True))


def _absolute_error(kept: pd.DataFrame) -> tuple[float, float]:
    return figures.average(100 * (kept["estimate"] / kept["true"] - 1).abs())


STUDY = Study("peeters", "Peeters, Table 1: the volatility of forward rates", _RUNS, _conduct)
