import csv
import io

import pandas as pd
import pytest

from numeric.errors import InputError
from numeric.output import tables
from numeric.output.files import write_atomically

TABLE = pd.DataFrame(
    {"=cmd|x": [-1.5, None]}, pd.Index([r"\input{a_b}", "<b>\x1b[2J"], name="name")
)


def test_cells_stay_text_in_every_format():
    assert "\x1b" not in tables.to_text(TABLE)
    assert "<b>" not in tables.to_html(TABLE)
    assert r"\textbackslash{}input\{a\_b\} & -1.5 \\" in tables.to_latex(TABLE)
    head, first, second = csv.reader(io.StringIO(tables.to_csv(TABLE)))
    assert (head[1], first[1], second[1]) == ("'=cmd|x", "-1.5", "")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "fit.json", "old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "fit.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
