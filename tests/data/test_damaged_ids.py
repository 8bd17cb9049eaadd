import polars as pl
import pytest

import mainsight as ms

KINDS = [
    ("00012", "12", "leading zeros"),
    ("123456789012", "1.23457E+11", "scientific notation"),
    ("123456789012", "1,23457E+11", "scientific notation"),
    ("1234567890123456789", "1234567890123450000", "rounded"),
    ("12.10", "12.1", "rounded"),
    ("3-12", "12-Mar", "turned into dates"),
    ("3-12", "12. Mrz", "turned into dates"),
    ("3-12", "2024-03-12 00:00:00", "turned into dates"),
    ("3-12", "45363", "turned into dates"),
    ("SEP2", "02-sept", "turned into dates"),
]


def read(ids, named):
    pipes = pl.DataFrame({"id": ids, "installed": 1950, "length": 10})
    return ms.read(pipes, pl.DataFrame({"pipe": named, "date": "2001-05-05"}))


@pytest.mark.parametrize("file", ["pipes", "breaks"])
@pytest.mark.parametrize(("sound", "spoilt", "cause"), KINDS)
def test_the_cause_is_named(file, sound, spoilt, cause):
    own, named = (spoilt, sound) if file == "pipes" else (sound, spoilt)
    with pytest.raises(ms.InputError, match=cause) as wholly:
        read([own, "A", "B"], [named])
    partly = read([own, "A", "B"], [named, "A"])
    (warning,) = (each for each in partly.account.warnings if each.code == "ids-damaged")
    assert warning.values["file"] == next(f.file for f in partly.account.files if f.kind == file)
    for said in (str(wholly.value), warning):
        assert all(part in said for part in (cause, spoilt, "Export the file again"))


def test_ids_of_pipes_that_are_gone_blame_no_spreadsheet():
    found = read(["3-12", "007", "12.10", "A"], ["A", "4-12", "8", "45000", "12.2"])
    assert "ids-damaged" not in [each.code for each in found.account.warnings]


@pytest.mark.parametrize("header", ["ASSET_ID", "ref"])
def test_ids_without_zeros_do_not_join_the_row_counter(header):
    pipes = pl.DataFrame({header: [f"{n:05}" for n in range(60, 0, -1)], "installed": 1950})
    pipes = pipes.with_row_index("OBJECTID", 1).with_columns(length=10)
    breaks = pl.DataFrame({header: [3, 8, 8, 21, 34, 55], "date": range(2001, 2007)})
    with pytest.raises(ms.InputError, match="leading zeros"):
        ms.read(pipes, breaks)
