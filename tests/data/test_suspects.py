import polars as pl
import pytest

import mainsight as ms

SIZE = 8
PIPES = pl.DataFrame({"id": [f"P{n}" for n in range(SIZE)], "installed": 1960, "length": 50.0})
BREAKS = pl.DataFrame({"pipe": PIPES["id"], "date": [f"{2010 + n}-05-01" for n in range(SIZE)]})


def read(kind, columns, **options):
    tables = {"pipes": PIPES, "breaks": BREAKS}
    tables[kind] = tables[kind].hstack(pl.DataFrame(columns))
    inventory = ms.read(*tables.values(), records=(2010, 2019), **options)
    said = [each for each in inventory.account.warnings if each.code == "suspect-rows"]
    kept = inventory.pipes["id"] if kind == "pipes" else inventory.breaks["pipe"]
    return said, sorted(int(each[1:]) for each in kept)


@pytest.mark.parametrize(
    ("kind", "header", "usual", "odd", "meaning"),
    [
        ("breaks", "STATUS", "REPAIR COMPLETED", "CANCELLED", "cancelled incidents"),
        ("breaks", "État", "Réparé", "Annulé", "cancelled incidents"),
        ("breaks", "Work status", "Done", "Void", "cancelled incidents"),
        ("breaks", "BREAK_TYPE", "MAIN", "SERVICE", "breaks on service lines"),
        ("pipes", "Life-cycle status", "IN SERVICE", "Abandoned", "abandoned mains"),
        ("pipes", "STATUS", "Active", "Proposed", "not yet laid"),
        ("pipes", "TYPE", "Distribution", "Service line", "service lines"),
        ("pipes", "OWNER", "City", "St John's Hospital", "other owners"),
    ],
)
@pytest.mark.parametrize("where", [None, "id == 'P1' or id != 'P0'"])
def test_the_filter_removes_the_suspect_rows_and_no_others(
    kind, header, usual, odd, meaning, where
):
    where = where and (where if kind == "pipes" else where.replace("id", "pipe"))
    column = {header: [usual, odd, usual, None, odd.upper(), usual, usual.swapcase(), usual]}
    (said,), kept = read(kind, column, **{f"{kind}_where": where})
    assert f"{meaning} (2 with" in said
    after = read(kind, column, **{f"{kind}_where": said.values["filter"]})
    assert after == ([], [each for each in kept if each not in (1, 4)])


def test_the_filter_keeps_an_abandoned_main_that_has_its_date():
    columns = {
        "STATUS": ["ABANDONED"] * 2 + ["ACTIVE"] * 6,
        "removed": ["2018-01-01"] + [None] * 7,
    }
    (said,), _ = read("pipes", columns)
    assert "(1 with" in said
    assert read("pipes", columns, pipes_where=said.values["filter"]) == ([], [0, *range(2, SIZE)])


@pytest.mark.parametrize(
    ("kind", "header", "words"),
    [
        ("pipes", "STATUS", ["IN SERVICE", "ACTIVE", "En service", "Planned for renewal"]),
        ("pipes", "TYPE", ["Service main", "Distribution", "Trunk", "In service"]),
        ("pipes", "OWNER", ["City", "CITY", "city", "Unknown"]),
        ("breaks", "BREAK_TYPE", ["Annular", "Fissure annulaire", "Void under pipe", "Hole"]),
        ("breaks", "STATUS", ["REPAIR COMPLETED", "Service restored", "Unplanned", "Closed"]),
    ],
)
def test_clean_words_raise_no_warning(kind, header, words):
    assert read(kind, {header: words * 2})[0] == []
