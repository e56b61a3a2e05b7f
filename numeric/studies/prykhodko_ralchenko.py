"""Prykhodko and Ralchenko's Tables 1 to 3: moment estimators of the Vasicek model."""

import math
from itertools import product

import numpy as np
import pandas as pd

from numeric.families.diffusion.moments import moment_estimates
from numeric.studies import figures
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult
from numeric.transitions.simulation import simulate

# The paper's α, β and γ, in our notation.
_TRUTH = {"alpha*beta": 1.0, "alpha": 2.0, "sigma": 1.0}
_START, _EULER_STEP, _PATHS = 1.0, 0.001, 1000
_SIZES = (100, 500, 1000, 1500, 2000)
_STATISTICS = {"mean": figures.mean, "sd": figures.deviation}
# By step h: the three means, then the three deviations, each for the five sizes.
_TABLES = {
    1.0: [
        (1.0193, 1.0683, 1.0393, 1.0280, 1.0204),
        (1.9983, 2.1324, 2.0763, 2.0555, 2.0404),
        (0.8896, 1.0257, 1.0168, 1.0123, 1.0095),
        (0.6647, 0.2278, 0.1368, 0.1073, 0.0897),
        (1.2577, 0.4404, 0.2634, 0.2059, 0.1715),
        (0.4391, 0.1073, 0.0627, 0.0505, 0.0421),
    ],
    0.1: [
        (1.5712, 1.1057, 1.0547, 1.0372, 1.0265),
        (2.9459, 2.1681, 2.0846, 2.0553, 2.0410),
        (1.1017, 1.0201, 1.0107, 1.0080, 1.0064),
        (0.7631, 0.2324, 0.1567, 0.1301, 0.1061),
        (1.0773, 0.3407, 0.2295, 0.1836, 0.1563),
        (0.0873, 0.0364, 0.0242, 0.0203, 0.0178),
    ],
    0.01: [
        (18.3085, 2.0973, 1.4760, 1.3065, 1.2248),
        (22.0864, 3.7253, 2.7878, 2.5089, 2.3657),
        (1.6720, 1.1439, 1.0772, 1.0520, 1.0384),
        # The paper prints these two rows under each other's label.
        (22.9114, 1.3237, 0.6480, 0.4836, 0.3850),
        (24.5680, 1.5446, 0.8856, 0.6552, 0.5347),
        (0.2649, 0.0603, 0.0363, 0.0255, 0.0210),
    ],
}


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replications, batch=250, vectorised=True)
    published = {
        (step, size, parameter, statistic): value
        for step, table in _TABLES.items()
        for (statistic, parameter), line in zip(product(_STATISTICS, _TRUTH), table, strict=True)
        for size, value in zip(_SIZES, line, strict=True)
    }
    measured = figures.measure(estimates, _STATISTICS)
    tables, equation = (
        figures.beside_published(
            measured.xs(name, level="convention"), published, ours=run.count, theirs=_PATHS
        )
        for name in ("tables", "equation 13")
    )
    return StudyResult(
        STUDY.name,
        STUDY.description,
        run,
        estimates,
        tables.join(equation[["value", "mc_error", "z"]].add_prefix("eq13_")),
        settings={"true": _TRUTH, "x0": _START},
        details={"Samples whose speed is 0 by log⁺; they stay in the means": _zeros(estimates)},
        notes=[
            figures.GAP_NOTE,
            "value counts as the tables do: n observations, whose n - 1 lagged products are "
            "divided by n. eq13_value is the estimator as the paper defines it, on n + 1.",
            "The paper's α, β and γ are alpha*beta, alpha and sigma. Its Table 3 (h = 0.01) has "
            "the deviations of the first two under each other's label; here they are put back.",
        ],
    )


def _replications(rng: np.random.Generator, count: int) -> list[list[Row]]:
    found: list[list[Row]] = [[] for _ in range(count)]
    for step in _TABLES:
        times = step * np.arange(max(_SIZES) + 1)
        paths = simulate("vasicek", _euler_law(), x0=_START, times=times, paths=count, seed=rng)
        for size, tables in product(_SIZES, (True, False)):
            sample = paths[:, : size if tables else size + 1]
            speed, level, sigma = moment_estimates(sample, step, tables=tables)
            design = {"h": step, "n": size, "convention": "tables" if tables else "equation 13"}
            for replication, *values in zip(found, speed * level, speed, sigma, strict=True):
                replication += rows(design, _TRUTH, dict(zip(_TRUTH, values, strict=True)))
    return found


def _euler_law() -> dict[str, float]:
    """Return the Vasicek parameters whose exact steps have the law of the paper's Euler steps."""
    slope = 1 - _TRUTH["alpha"] * _EULER_STEP
    speed = -math.log(slope) / _EULER_STEP
    return {
        "alpha": speed,
        "beta": _TRUTH["alpha*beta"] / _TRUTH["alpha"],
        "sigma": _TRUTH["sigma"] * math.sqrt(2 * speed * _EULER_STEP / (1 - slope**2)),
    }


def _zeros(estimates: pd.DataFrame) -> pd.DataFrame:
    speeds = estimates[estimates["parameter"] == "alpha"]
    shares = speeds.assign(share=speeds["estimate"] == 0).groupby(["h", "n", "convention"])
    return shares[["share"]].mean().query("share > 0")


STUDY = Study(
    "prykhodko-ralchenko",
    "Prykhodko and Ralchenko, Tables 1 to 3: moment estimators",
    _PATHS,
    _conduct,
)
