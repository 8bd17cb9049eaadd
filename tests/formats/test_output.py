from pathlib import Path

import polars as pl
import pytest

from mainsight import InputError
from mainsight.formats.writers.output import guard_formulas, replacing, unguard_formulas


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_file_that_cannot_be_replaced_leaves_all_as_they_were(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / name).write_text("old")
    move = Path.replace

    def refuse_b(source, target):
        if source == tmp_path / "b":
            raise PermissionError(13, "in use")
        return move(source, target)

    def write_all():
        with replacing(tmp_path, outdated=["c"]) as scratch:
            for name in "ab":
                (scratch / name).write_text("new")

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", refuse_b)
        with pytest.raises(InputError, match="open in another program"):
            write_all()
    assert contents(tmp_path) == dict.fromkeys("abc", "old")
    write_all()
    assert contents(tmp_path) == dict.fromkeys("ab", "new")


def test_text_that_a_spreadsheet_would_run_is_guarded_and_comes_back():
    ids = pl.Series("id", ["=cmd()", "+A1", "-2+3", "@x", "'=1", "-12", "plain", "'quoted", None])
    guarded = guard_formulas(ids.to_frame())["id"]
    assert guarded.to_list()[:6] == ["'=cmd()", "'+A1", "'-2+3", "'@x", "''=1", "-12"]
    assert unguard_formulas(guarded).equals(ids)
