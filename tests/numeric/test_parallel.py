import socket
import sys
import time
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numeric import parallel
from numeric.errors import DataWarning, EstimationError, InputError, ReplicationWarning
from numeric.parallel import Failure, replicate


def fallible(pause=0.0):
    # A closure travels to the workers by value; they cannot import this module.
    def task(rng):
        time.sleep(pause)
        draw = rng.random()
        if draw < 0.25:
            raise EstimationError("Too small.")
        return draw

    return task


@given(count=st.integers(1, 40), batch=st.integers(1, 12), seed=st.integers(0, 2**70))
def test_each_replication_is_distinct_and_reported(count, batch, seed):
    seen = []
    found = replicate(
        lambda rng: rng.random(), count, seed=seed, batch=batch, progress=lambda *p: seen.append(p)
    )
    assert len(set(found.values)) == count
    assert seen == [(done, count) for done in [*range(0, count, batch), count]]


def test_two_processes_give_the_numbers_of_one():
    alone = replicate(fallible(), 45, seed=3, batch=4)
    assert replicate(fallible(), 45, seed=3, batch=4, jobs=2) == alone
    assert replicate(fallible(), 45, seed=4, batch=4).values != alone.values


def test_a_drawn_seed_is_recorded():
    first = replicate(fallible(), 8, seed=None)
    assert replicate(fallible(), 8, seed=first.seed) == first


def test_failures_are_counted_with_their_reason():
    draws = np.array(replicate(lambda rng: rng.random(), 200, seed=1).values)
    found = replicate(fallible(), 200, seed=1)
    assert found.values == list(draws[draws >= 0.25])
    assert found.failures == {"Too small.": (draws < 0.25).sum()}
    (warning,) = found.warnings
    assert isinstance(warning, ReplicationWarning)
    assert f"{(draws < 0.25).sum()} of 200" in str(warning) and "Too small." in str(warning)


def test_a_vectorised_task_gets_whole_batches():
    def task(rng, size):
        return [Failure("Too small.") if draw < 0.25 else draw for draw in rng.random(size)]

    assert replicate(task, 25, seed=1, vectorised=True) == replicate(fallible(), 25, seed=1)


def test_a_fault_in_the_task_is_not_taken_for_bad_luck():
    with pytest.raises(KeyError):
        replicate(lambda rng: {}["missing"], 3, seed=0)


def test_warnings_of_single_replications_are_not_issued(recwarn):
    replicate(lambda rng: warnings.warn(DataWarning("Odd."), stacklevel=1), 3, seed=0)
    assert not recwarn


@pytest.mark.parametrize(
    ("count", "options", "word"),
    [
        (0, {}, "replications"),
        (2.5, {}, "replications"),
        (10**12, {}, "replications"),
        (5, {"jobs": 0}, "jobs"),
        (5, {"seed": -1}, "seed"),
        (5, {"scheduler": " "}, "address"),
        (5, {"scheduler": "nonsense://x"}, "address"),
    ],
)
def test_bad_settings_are_named(count, options, word):
    with pytest.raises(InputError, match=word):
        replicate(fallible(), count, **{"seed": 0, **options})


def test_a_scheduler_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"ratefit\[cluster\]"):
        replicate(fallible(), 5, seed=0, scheduler="nonsense://x")


def local_cluster(workers, processes=False):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            replicate(fallible(), 5, seed=0, scheduler=f"127.0.0.1:{deaf.getsockname()[1]}")


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE", 1.0)
    with local_cluster(0) as cluster, pytest.raises(InputError, match="no workers"):
        replicate(fallible(), 5, seed=0, scheduler=cluster.scheduler_address)


def test_a_cluster_that_stops_part_way():
    with local_cluster(1) as cluster, pytest.raises(InputError, match="dropped the work"):
        replicate(
            fallible(0.02),
            50,
            seed=0,
            batch=1,
            scheduler=cluster.scheduler_address,
            progress=lambda done, total: done and cluster.close(),
        )


def test_dask_gives_the_same_numbers_when_a_worker_is_killed_part_way():
    # Dask would knock at the dead worker's door for 30 s before it recomputes what was there.
    brisk = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"})
    with brisk, local_cluster(2, processes=True) as cluster:
        victim = cluster.workers[0].process.process
        killed_at = []

        def kill_once(done, total):
            if done >= 10 and not killed_at:
                killed_at.append(done)
                victim.kill()

        found = replicate(
            fallible(0.01),
            80,
            seed=5,
            batch=2,
            scheduler=cluster.scheduler_address,
            progress=kill_once,
        )
        assert killed_at[0] < 80 and victim.exitcode is not None
    assert found == replicate(fallible(), 80, seed=5, batch=2)
