import json
import stat
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numeric.errors import InputError
from numeric.output import streaming
from numeric.output.files import write_atomically
from numeric.output.report import plain
from numeric.output.streaming import csv_pieces, json_pieces


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs the names of open files")
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"])
def test_an_open_file_is_written_in_order_and_not_replaced(tmp_path, folder, linked):
    log = tmp_path / "log"
    with log.open("wb", buffering=0) as stream:
        name = Path(folder, str(stream.fileno()))
        if linked:
            (tmp_path / "first").symlink_to(name)
            (name := tmp_path / "second").symlink_to("first")
        stream.write(b"before ")
        write_atomically(name, "ours ")
        stream.write(b"after")
    assert log.read_text() == "before ours after"


@pytest.mark.parametrize("name", ["out", "err"])
def test_a_standard_stream_keeps_what_was_printed(capfd, name):
    print("before", file=getattr(sys, f"std{name}"))
    write_atomically(f"/dev/std{name}", "ours")
    assert getattr(capfd.readouterr(), name) == "before\nours"


def test_a_file_that_is_open_for_reading_is_not_replaced(tmp_path):
    (data := tmp_path / "data").write_text("kept")
    with data.open() as stream, pytest.raises(InputError, match="not open for writing"):
        write_atomically(f"/dev/fd/{stream.fileno()}", "lost")
    assert data.read_text() == "kept"


def test_a_write_protected_file_is_kept(tmp_path):
    (kept := tmp_path / "kept").write_text("old")
    kept.chmod(0o444)
    (link := tmp_path / "link").symlink_to(kept)
    for name in (kept, link):
        with pytest.raises(InputError, match="write-protected"):
            write_atomically(name, "new")
    assert kept.read_text() == "old"


def test_a_link_and_the_mode_of_its_file_survive(tmp_path):
    (private := tmp_path / "private").write_text("old")
    private.chmod(0o600)
    (link := tmp_path / "link").symlink_to(private)
    write_atomically(link, ["n", "ew"])
    assert link.is_symlink() and private.read_text() == "new"
    assert stat.S_IMODE(private.stat().st_mode) == 0o600


@pytest.mark.parametrize("name", ["loop", "loop/inside.csv"])
def test_a_loop_of_links_is_named(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="links form a loop"):
        write_atomically(tmp_path / name, "text")


def test_a_failure_between_pieces_leaves_the_old_file_and_no_draft(tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    (old := tmp_path / "old").write_text("whole")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(old, pieces())
    assert (list(tmp_path.iterdir()), old.read_text()) == ([old], "whole")


@given(shape=st.lists(st.integers(0, 5), min_size=1, max_size=3), block=st.integers(1, 30))
def test_json_in_pieces_is_the_whole_document(shape, block):
    values = np.random.default_rng(0).normal(size=shape)
    values[values > 1.5] = np.nan
    document = {"text": "a\nb", "empty": {}, "paths": values, "inner": {"again": values}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streaming, "_BLOCK", block)
        assert "".join(json_pieces(document)) == json.dumps(plain(document), indent=2)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.arange(6) / 12, name="t"),
        pd.date_range("2020-01-01", periods=6, name="date"),
        pd.date_range("2020-01-01", periods=6, freq="12h", name="date"),
        pd.MultiIndex.from_product([[1, 2], [0, 0.5, 1]], names=["path", "t"]),
    ],
)
def test_csv_in_pieces_is_the_whole_table(monkeypatch, index):
    monkeypatch.setattr(streaming, "_BLOCK", 1)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 2)), index, ["a", "b"])
    assert "".join(csv_pieces(table)) == table.to_csv(lineterminator="\n")


@pytest.mark.parametrize("pieces", [lambda v: csv_pieces(pd.DataFrame(v, copy=False)), json_pieces])
def test_the_text_is_never_held_whole(monkeypatch, tmp_path, pieces):
    monkeypatch.setattr(streaming, "_BLOCK", 500)
    values = np.random.default_rng(0).normal(size=(10_000, 10))
    write_atomically(tmp_path / "paths", pieces(values[:2]))  # This loads the modules.
    tracemalloc.start()
    write_atomically(tmp_path / "paths", pieces(values))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "paths").stat().st_size / 2
