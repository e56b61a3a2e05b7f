import json

import numpy as np
import pytest

from numeric.errors import EstimationError, InputError
from numeric.parallel import attempt
from numeric.studies import figures
from numeric.studies.frame import Run, rows
from numeric.studies.result import StudyResult

STATISTICS = {"mean": figures.mean, "sd": figures.deviation, "rmse": figures.rmse}


def sample_means(rng):
    return [
        row
        for n in (4, 25)
        for row in rows({"n": n}, {"m": 1.0}, {"m": rng.normal(1, 1, n).mean()})
    ]


def test_figures_and_their_errors_follow_the_normal_law():
    count = 4000
    table = figures.measure(Run(count).gather(sample_means, batch=500), STATISTICS)
    for n in (4, 25):
        sd = n**-0.5
        laws = {"mean": (1, sd), "sd": (sd, sd / 2**0.5), "rmse": (sd, sd / 2**0.5)}
        for name, (value, spread) in laws.items():
            line = table.loc[n, "m", name]
            assert line["mc_error"] == pytest.approx(spread / count**0.5, rel=0.08)
            assert line["value"] == pytest.approx(value, abs=3.5 * line["mc_error"])


def test_the_gap_allows_for_the_error_of_the_published_figure():
    table = figures.measure(Run(300).gather(sample_means, batch=100), STATISTICS)
    value, error, _ = table.iloc[0]
    published = {(4, "m", "mean"): value - 6 * error}
    gaps = figures.beside_published(table, published, ours=300, theirs=100)["z"]
    assert gaps.iloc[0] == 3 and gaps.iloc[1:].isna().all()


def test_a_failed_fit_is_counted_once_and_spares_the_other_designs():
    def estimate(n):
        if n == 1:
            raise EstimationError("Too short.")
        return {"a": np.inf if n == 2 else 1.0, "b": 2.0}

    def task(rng):
        truth = {"a": 1.0, "b": 1.0}
        return [row for n in (1, 2, 3) for row in rows({"n": n}, truth, attempt(estimate, n))]

    run = Run(5)
    estimates = run.gather(task, batch=2)
    table = figures.side_by_side(figures.measure(estimates, {"bias": figures.bias}))
    result = StudyResult("toy", "A toy", run, estimates, table)
    assert result.failures.to_dict() == {"Too short.": 5, "An estimate is not finite.": 5}
    assert list(table["failed"]) == [5, 5, 5, 5, 0, 0] and table.loc[(3, "b"), "bias"] == 1
    assert "10 of 15 fits failed" in result.summary()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["failed"] == 10


def test_one_replication_has_no_error():
    with pytest.raises(InputError, match="at least 2"):
        Run(1)
