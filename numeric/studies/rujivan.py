"""Rujivan's claim: the approximate MLE nears the exact one as K grows and the step shrinks."""

import numpy as np

from expansions.models.catalogue import get_model
from numeric.parallel import Failure, attempt
from numeric.studies import figures
from numeric.studies.fits import converged_fit
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult
from numeric.transitions.simulation import simulate

_MODEL = "vasicek-trend-vol"
_TRUTH = {"alpha": 1.0, "beta0": 0.03, "beta1": 0.001, "sigma0": 0.01, "sigma1": 0.03}
_START, _YEARS = 0.03, 25
_STEPS_A_YEAR = (4, 12, 36)
_METHODS = ("euler", "expansion:1", "expansion:2", "expansion:3", "expansion:4")


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replication, batch=5)
    worst = (
        estimates.groupby(["replication", "steps_a_year", "method"], sort=False)
        .agg(estimate=("distance", "max"), failure=("failure", "first"))
        .reset_index()
    )
    worst.insert(3, "parameter", "any")
    measured = figures.measure(worst[worst["method"] != "exact"], {"distance": figures.mean})
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        figures.side_by_side(measured).droplevel("parameter"),
        settings={"model": get_model(_MODEL).equation, "true": _TRUTH, "years": _YEARS},
        notes=[
            "distance is the mean over samples of the largest gap between an estimate and the "
            "exact MLE, in the exact standard errors. The search's own tolerance is 0.0001.",
            "The paper prints no figures. Order 0 is left out: for a linear drift its likelihood "
            "has no maximum.",
        ],
    )


def _replication(rng: np.random.Generator) -> list[Row]:
    model, finest = get_model(_MODEL), max(_STEPS_A_YEAR)
    times = np.arange(_YEARS * finest + 1) / finest
    (path,) = simulate(model, _TRUTH, x0=_START, times=times, seed=rng)
    found: list[Row] = []
    for frequency in _STEPS_A_YEAR:
        sample = (model, path[:: finest // frequency], 1 / frequency)
        exact = attempt(converged_fit, *sample, "exact")
        for method in ("exact", *_METHODS):
            known = method == "exact" or isinstance(exact, Failure)
            fit = exact if known else attempt(converged_fit, *sample, method)
            design = {"steps_a_year": frequency, "method": method}
            if isinstance(fit, Failure):
                found += rows(design, _TRUTH, fit, distance=None)
            else:
                distance = (fit.params - exact.params).abs() / exact.std_errors
                found += rows(design, _TRUTH, fit.params, distance=distance)
    return found


STUDY = Study("rujivan", "Rujivan: the approximate MLE approaches the exact one", 50, _conduct)
