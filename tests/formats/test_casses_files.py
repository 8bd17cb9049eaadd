from datetime import date

import pytest

import mainsight as ms

BREAKS = """#Breaks;
IDT;DDC;CAUSE;DEPTH
Pipe;Date;Cause;Depth
;DATE;QUAL;QUAN
;m/j/a;;m
A;02/01/1991;;deep
"""


def test_a_casses_file_with_a_ragged_unit_row(write):
    pipes = (
        "#Réseau;;;;\n#Second comment\nIDT;LNG;MAT;DDP;ZONE\nTronçon;Longueur;Matériau;Pose;Zone\n"
        ";QUAN;QUAL;DATE;QUAL\n;km;; y;;;;;;;;mm\nA;1,25;Fonte;1950;1\nB;0,25;PVC;1970;2\n"
    )
    inventory = ms.read(
        write("p.csv", pipes.encode("cp1252")), write("b.csv", BREAKS), records=(1990, 1995)
    )
    assert inventory.pipes.select("length", "installed", "ZONE", "source_row").rows() == [
        (1250.0, date(1950, 1, 1), "1", 7),
        (250.0, date(1970, 1, 1), "2", 8),
    ]
    assert inventory.breaks["date"].to_list() == [date(1991, 2, 1)]
    assert sorted(inventory.import_report["code"]) == ["C.4", "C.5", "D.5", "D.7"]


def test_faults_of_whole_columns(write):
    header = (
        "IDT;LNG;MAT;DDP;1stColumn;X;X;Z\n"
        + "name;" * 7
        + "name\n;QUAL;QUAL;DATE;QUAL;REAL;QUAN;QUAL\n;m;;soon\n"
    )
    rows = "".join(f"{'A' if n == 0 else n};10;CI;1950;a;1;2;z{n}\n" for n in range(21))
    files = write("p.csv", header + rows), write("b.csv", BREAKS)
    report = ms.read(*files, records=(1990, 1995)).import_report.filter(file="p.csv")
    assert set(report.select("code", "column", "severity").rows()) == {
        ("D.1", "1stColumn", "informative"),
        ("D.2", "LNG", "blocking"),
        ("D.3", "X", "informative"),
        ("D.6", "Z", "informative"),
        ("D.8", "DDP", "blocking"),
        ("D.9", "X_7", "informative"),
    }
    with pytest.raises(ms.InputError, match=r"column 'LNG'.*\(D.2\)"):
        ms.read(*files, records=(1990, 1995), strict=True)
