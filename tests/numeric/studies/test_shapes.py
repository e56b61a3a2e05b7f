"""The studies of the search and of shapes in time run, and would notice a fault."""

from dataclasses import replace

import pytest

import numeric
from numeric.families.diffusion.result import solve
from numeric.studies import breaks, reliability

pytestmark = pytest.mark.usefixtures("quiet")


def test_the_judge_finds_no_miss_but_would_count_one(monkeypatch):
    monkeypatch.setattr(reliability, "FAMILIES", [("cycle", "level")])
    found = numeric.reproduce("reliability", replications=2, seed=0)
    assert found.table().loc[("all", "all"), "found"] == 2

    def lower(*args, **options):
        fit = solve(*args, **options)
        return replace(fit, loglik=fit.loglik - 1)

    monkeypatch.setattr(reliability, "solve", lower)
    spoilt = numeric.reproduce("reliability", replications=2, seed=0)
    assert spoilt.table().loc[("all", "all"), "silent misses"] == 2


def test_the_interval_of_a_clear_break_covers():
    found = numeric.reproduce("break-dates", replications=3, seed=0)
    assert found.table().loc["volatility × 3", "pct"] == 100
    assert found.plot() is not None


def test_constant_samples_are_given_no_regimes(monkeypatch):
    design = "regimes in the volatility"
    monkeypatch.setattr(breaks, "_OPEN", {design: breaks._OPEN[design]})
    assert list(numeric.reproduce("counts", replications=2, seed=0).table()["pct"]) == [100, 100]


def test_the_statistics_of_no_break_are_gains():
    rows = numeric.reproduce("no-break", replications=2, seed=0).estimates
    assert (rows[["estimate", "drawn"]] > 0).all(axis=None)
