import os
import signal
import socket
import sys
import time
import warnings

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import numeric
from numeric import workers
from numeric.errors import DataWarning, EstimationError, InputError, ReplicationWarning
from numeric.inference.intervals.autoregression import BATCH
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


def local_cluster(count, processes=False):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=count,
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
    monkeypatch.setattr(workers, "_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            replicate(fallible(), 5, seed=0, scheduler=f"127.0.0.1:{deaf.getsockname()[1]}")


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE", 1.0)
    with local_cluster(0) as cluster, pytest.raises(InputError, match="no workers"):
        replicate(fallible(), 5, seed=0, scheduler=cluster.scheduler_address)


def assert_keeps_what_finished(found, cause):
    whole = replicate(fallible(), len(found.outcomes), seed=0, batch=1).outcomes
    assert 2 <= len(found.finished) < len(whole)
    assert found.finished == {number: whole[number] for number in found.finished}
    warning = found.warnings[0]
    assert warning.code == "replications-lost"
    assert f"Only {len(found.finished)} of {len(whole)}" in str(warning) and cause in str(warning)
    assert "\n" not in str(warning)


def test_a_cluster_that_stops_part_way():
    with local_cluster(1) as cluster:
        found = replicate(
            fallible(0.02),
            200,
            seed=0,
            batch=1,
            scheduler=cluster.scheduler_address,
            progress=lambda done, total: done == 3 and cluster.close(),
        )
    assert_keeps_what_finished(found, "dropped the work")


def fatal(signal_file, task):
    """A task whose worker kills itself once the file exists."""
    parent = os.getpid()

    def run(rng):
        if signal_file.exists() and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return task(rng)

    return run


needs_two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="needs two processes")


@needs_two_cores
def test_a_killed_process_keeps_the_finished_replications(tmp_path):
    found = replicate(
        fatal(tmp_path / "die", fallible(0.02)),
        400,
        seed=0,
        batch=1,
        jobs=2,
        progress=lambda done, total: done == 5 and (tmp_path / "die").touch(),
    )
    assert_keeps_what_finished(found, "was killed")


@needs_two_cores
def test_a_process_that_is_killed_at_once_is_a_short_error(tmp_path):
    with pytest.raises(InputError, match=r"^A worker process was killed.*`jobs`\.$"):
        replicate(fatal(tmp_path, fallible()), 20, seed=0, jobs=2)


def test_a_study_comes_back_from_the_finished_replications(monkeypatch, ratefit):
    def dying(pieces, jobs):
        yield pieces[1]()
        raise workers.WorkLost("A worker process was killed. Try fewer `jobs`.")

    line = "study custom --model vasicek --param alpha=2,beta=0.05,sigma=0.02 --size 40"
    monkeypatch.setattr("numeric.parallel.on_this_machine", dying)
    done = ratefit(*line.split(), "--replications", 60, "--json")
    assert (done.code, done.json["replications"], done.json["failed"]) == (0, 20, 0)
    assert done.json["warnings"][0]["code"] == "replications-lost"
    assert "Only 20 of 60" in done.err and "fewer --jobs" in done.err


@pytest.mark.parametrize("method", ["bootstrap", "median-unbiased", "test"])
def test_inference_says_that_replications_were_lost(monkeypatch, tbill, quiet, method):
    def dying(pieces, jobs):
        yield from (run() for run in pieces[:-1])
        raise workers.WorkLost("A worker process was killed.")

    monkeypatch.setattr("numeric.parallel.on_this_machine", dying)
    fit = numeric.fit("vasicek", tbill, "closed-form")
    if method == "test":
        held = numeric.fit("vasicek", tbill, fixed={"alpha": 0.3})
        result = numeric.lr_test(held, fit, replications=3000)
    else:
        result = numeric.intervals(
            fit, method, replications=51 if method == "bootstrap" else BATCH + 1
        )
    assert [warning.code for warning in result.warnings].count("replications-lost") == 1


@pytest.fixture(scope="module")
def elsewhere():
    """A function that gives a worker process other package versions, and its cluster's address."""

    def pretend(versions):
        from importlib import metadata
        from types import SimpleNamespace

        def distribution(name):
            if name not in versions:
                return metadata.Distribution.from_name(name)
            if versions[name] is None:
                raise metadata.PackageNotFoundError(name)
            return SimpleNamespace(version=versions[name])

        metadata.distribution = distribution

    with local_cluster(1, processes=True) as cluster, cluster.get_client() as client:
        yield lambda **versions: client.run(pretend, versions) and cluster.scheduler_address


@pytest.mark.parametrize(("version", "words"), [(None, "no ratefit"), ("9.9", "ratefit 9.9")])
def test_a_cluster_needs_the_same_ratefit(elsewhere, version, words):
    with pytest.raises(InputError, match=f"^The Dask worker at .* has {words}, and this machine"):
        replicate(fallible(), 5, seed=0, scheduler=elsewhere(ratefit=version))


def test_other_versions_on_a_cluster_are_named(elsewhere):
    found = replicate(lambda rng: rng.random(), 5, seed=0, scheduler=elsewhere(numpy="1.0"))
    assert [(w.code, "numpy 1.0" in str(w)) for w in found.warnings] == [("cluster-versions", True)]
    with pytest.raises(InputError, match=r"has numpy 1\.0"):
        replicate(lambda rng: rng.missing, 5, seed=0, scheduler=elsewhere(numpy="1.0"))
    with pytest.raises(AttributeError):
        replicate(lambda rng: rng.missing, 5, seed=0, scheduler=elsewhere())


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
