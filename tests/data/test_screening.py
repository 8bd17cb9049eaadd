from datetime import date
from functools import partial

import polars as pl
import pytest

import mainsight as ms

RECORDS = ("2000-01-01", "2009-12-31")
PIPES = """id,installed,removed,length,material,diameter
A,1950-01-01,,100,CI,150
R,1950-01-01,2005-06-01,50,CI,100
"""
BREAKS = "pipe,date\nA,2003-02-01\n"


@pytest.fixture
def read(write):
    def read(pipes="", breaks="", **options):
        files = write("pipes.csv", PIPES + pipes), write("breaks.csv", BREAKS + breaks)
        return ms.read(*files, **{"records": RECORDS, **options})

    return read


def listed(inventory):
    return inventory.import_report.select("row", "code", "action").rows()


BAD_PIPES = [
    (",1950-01-01,,10,CI,100", "T.1", "set aside", True),
    ("A,1950-01-01,,100,CI,150", "T.2", "set aside", True),
    ("B,,,10,CI,100", "T.3", "set aside", True),
    ("B,1950-02-30,,10,CI,100", "T.3", "set aside", True),
    ("B,2004-01-01,2003-01-01,10,CI,100", "T.4", "set aside", True),
    ("B,1950-01-01,,0,CI,100", "T.5", "set aside", True),
    ("B,1950-01-01,,long,CI,100", "T.5", "set aside", True),
    ("B,1950-01-01,,inf,CI,100", "T.5", "set aside", True),
    ("B,1950-01-01,,10,CI,wide", "T.6", "altered", False),
    ("B,1950-01-01,,10,CI,0", "T.6", "altered", False),
    ("B,1950-01-01,,10,CI,", "T.7", "noted", False),
    ("B,1950-01-01,,10,,100", "T.7", "noted", True),
    ("B,2009-12-31,,10,CI,100", "RT.3", "set aside", False),
    ("B,1950-01-01,2000-01-01,10,CI,100", "RT.3", "set aside", False),
    ("B,1950-01-01,,10,5,CI,100", "F.4", "set aside", True),
]
BAD_BREAKS = [
    (",2003-01-01", "C.1", "set aside", False),
    ("A,soon", "C.2", "set aside", False),
    ("A,2003-02-01", "C.3", "set aside", True),
    ("R,2005-06-02", "TC.2", "set aside", False),
    ("Z,2003-01-01", "TC.3", "set aside", False),
    ("A,1999-12-31", "RT.4", "set aside", False),
    ("A,2010-01-01", "RT.4", "set aside", False),
]


@pytest.mark.parametrize(
    ("file", "line", "code", "action", "blocking"),
    [("pipes", *case) for case in BAD_PIPES] + [("breaks", *case) for case in BAD_BREAKS],
)
def test_each_anomaly_has_its_code_and_strict_stops_on_the_blocking(
    read, file, line, code, action, blocking
):
    row = 4 if file == "pipes" else 3
    read = partial(read, undated=False)  # as in Casses
    assert listed(read(**{file: line})) == [(row, code, action)]
    if blocking:
        with pytest.raises(ms.InputError, match=rf"{file}.csv, row {row}.*\({code}\).*strict="):
            read(**{file: line}, strict=True)
    else:
        assert listed(read(**{file: line}, strict=True)) == [(row, code, action)]


def test_a_strict_import_stops_at_a_missing_date_as_casses_does(read):
    with pytest.raises(ms.InputError, match=r"T\.3"):
        read("B,,,10,CI,100", strict=True)
    assert read("B,,,10,CI,100", strict=True, undated=True).pipes.height == 3


@pytest.mark.parametrize("laid", ["", "1950-02-30", "9999-12-31"])
def test_a_pipe_without_a_usable_date_is_kept_with_its_breaks(read, laid):
    inventory = read(f"B,{laid},,10,CI,100", "B,2004-01-01")
    assert (4, "T.3", "noted") in listed(inventory)
    assert inventory.pipes["installed"][2] is None
    assert inventory.history().counts.tolist() == [1, 0, 1]


def test_the_edges_of_a_window(read):
    breaks = "A,2000-01-01\nA,2009-12-31\nR,2005-06-01\nN,2004-03-01\nN,2004-03-02\n"
    inventory = read("N,2004-03-01,,10,PE,100\n", breaks)
    assert listed(inventory) == [(6, "TC.1", "set aside")]
    assert inventory.history().counts.tolist() == [3, 1, 1]


def test_rows_that_disagree_about_a_pipe_are_all_set_aside(read):
    inventory = read("R,1960-01-01,,50,DI,100\n", "R,2001-01-01\n")
    assert inventory.pipes["id"].to_list() == ["A"]
    assert inventory.import_report["reason"].to_list()[-1] == "its pipe was set aside"


def test_every_row_is_used_or_set_aside_once(read):
    pipes = "".join(f"{case[0].replace('B', f'B{n}')}\n" for n, case in enumerate(BAD_PIPES))
    inventory = read(
        pipes, "".join(f"{case[0]}\n" for case in BAD_BREAKS), pipes_where="length != 50"
    )
    aside = inventory.import_report.filter(action="set aside")
    for file, used, rows in (
        ("pipes.csv", inventory.pipes, 17),
        ("breaks.csv", inventory.breaks, 8),
    ):
        accounted = [*used["source_row"], *aside.filter(file=file)["row"]]
        assert sorted(accounted) == list(range(2, rows + 2))


def test_a_year_alone_follows_casses_and_keeps_repeat_breaks(write):
    pipes = write("p.csv", "id,installed,removed,length\nA,1950,2008,10\n")
    inventory = ms.read(pipes, write("b.csv", "pipe,date\nA,2003\nA,2003\nA,2005\n"))
    assert inventory.pipes.select("installed", "removed").row(0) == (
        date(1950, 1, 1),
        date(2008, 12, 31),
    )
    assert inventory.breaks["date"].to_list() == [
        date(2003, 7, 1),
        date(2003, 7, 2),
        date(2005, 7, 1),
    ]
    assert str(inventory.records) == "2003-01-01 to 2005-12-31"


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ("pipe,date\n", r"no rows \(F.5\)"),
        ("pipe,date\nX,2003-01-01\n", r"\(F.6\).*'X'.*'A'"),
        ("pipe,date\nA,1990-01-01\n", r"\(F.7\)"),
        ("pipe,when it was\nA,x\n", r'\(D.4\).*break_columns=\{"date": '),
        ("A,2003-01-01\n", r"\(F.3\)"),
        ("pipe,date\x00\x01\nA\x00,2", r"\(F.2\)"),
    ],
)
def test_a_file_that_cannot_be_used(write, breaks, message):
    with pytest.raises(ms.InputError, match=message):
        ms.read(write("p.csv", PIPES), write("b.csv", breaks), records=RECORDS)


def test_a_missing_file(tmp_path):
    with pytest.raises(ms.InputError, match=r"no file .*nothing.csv.*\(F.1\)"):
        ms.read(tmp_path / "nothing.csv", tmp_path / "nothing.csv")


NETWORKS = """#Three networks
IDR,NRE,BRSD,BRED
Id,Name,Start,End
,,DATE,DATE
,,d/m/y,y
N,North,01/02/2000,2009
S,South,01/01/2004,2011
E,Empty,01/01/1990,2005
,Nameless,01/01/2004,2011
S,South,01/01/2004,2011
X,,never,2011
Y,,01/01/2004,
Z,,01/01/2004,2003
"""


def test_each_network_has_its_own_records(write):
    pipes = "IDT,IDR,DDP,LNG\nn,N,1950,10\ns,s,1950,10\nq,Q,1950,10\n"
    breaks = "IDT,DDC\nn,2001-01-01\ns,2001-01-01\ns,2005-01-01\ns,2010-01-01\n"
    inventory = ms.read(
        write("p.csv", pipes), write("b.csv", breaks), networks=write("n.csv", NETWORKS)
    )
    assert str(inventory.records) == "2000-02-01 to 2009-12-31"
    assert inventory.history().years == pytest.approx([3622 / 365.25, 2192 / 365.25])
    aside = inventory.import_report.filter(action="set aside")
    assert " ".join(aside["code"]) == "RT.1 RT.4 RT.4 RT.2 R.1 R.2 R.3 R.4 R.5"


def test_until_forgets_all_that_came_later(read):
    inventory = read("N,2004-03-01,,10,PE,100\n", "A,2008-01-01\nR,2002-01-01\nN,2005-01-01\n")
    known = inventory.until(2003)
    assert known.pipes.select("id", "removed").rows() == [("A", None), ("R", None)]
    assert known.breaks["date"].to_list() == [date(2003, 2, 1), date(2002, 1, 1)]


def test_years_declared_missing_leave_the_exposure(read):
    inventory = read(breaks="A,2004-05-05\n", missing=["2004..2005"])
    assert listed(inventory) == [(3, "RT.4", "set aside")]
    assert inventory.history().years == pytest.approx([8, 4], abs=0.01)


def test_a_year_with_no_breaks_draws_a_warning(town):
    breaks = town.breaks.filter(pl.col("date").dt.year() != 2010)
    assert "almost no breaks in 2010" in ms.read(town.pipes, breaks).account.warnings[0]
    assert not ms.read(town.pipes, breaks, missing=[2010]).account.warnings
