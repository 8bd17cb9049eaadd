"""Lengths, diameters and years, however a utility writes them."""

from datetime import date, timedelta

import polars as pl
import pytest
import xlsxwriter

import mainsight as ms

BREAKS = pl.DataFrame({"pipe": ["P0", "P1"], "date": ["2020-03-01", "2021-05-01"]})


def pipes(**columns):
    size = max(len(each) for each in columns.values() if isinstance(each, list))
    usual = {"id": [f"P{n}" for n in range(size)], "installed": 1960, "length": 80, "diameter": 150}
    return pl.DataFrame(usual | columns)


def read(options=None, **columns):
    return ms.read(pipes(**columns), BREAKS, **options or {})


def said(inventory, code):
    account = inventory.account
    return " ".join(each for each in (*account.notes, *account.warnings) if each.code == code)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "units", [",,(ft),(in)", "-,year,feet,inches", "Units,yyyy,[US ft],in.", ",,pieds,po"]
)
def test_a_row_of_units(tmp_path, kind, units):
    lines = ["Mains", "id,installed,length,diameter", units, "P0,1960,100,6", "P1,1970,200,8"]
    file = tmp_path / f"pipes.{kind}"
    if kind == "csv":
        file.write_text("\n".join(lines))
    else:
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            for n, line in enumerate(lines):
                sheet.write_row(n, 0, [int(c) if c.isdigit() else c for c in line.split(",")])
    inventory = ms.read(file, BREAKS, strict=True)
    assert inventory.pipes.select("length", "diameter", "source_row").rows() == [
        (30.48, 152.4, 4),
        (60.96, 203.2, 5),
    ]
    assert not inventory.account.warnings


def test_a_row_of_units_in_a_frame_or_with_an_unknown_unit(tmp_path):
    frame = pipes(id=[None, "P0", "P1"], length=["(ft)", "100", "200"])
    assert ms.read(frame, BREAKS).lengths.tolist() == [30.48, 60.96]
    (file := tmp_path / "p.csv").write_text("id,installed,length\n,,(chains)\nP0,1960,5\n")
    with pytest.raises(ms.InputError, match=r"chains.*length_unit"):
        ms.read(file, BREAKS)


def test_an_assumed_unit_is_stated():
    inventory = read(length=[50, 90])
    assert not inventory.account.warnings
    assert "length_unit" in said(inventory, "unit-assumed")
    assert "diameter_unit" in said(inventory, "unit-assumed")
    assert not said(
        read({"length_unit": "m", "diameter_unit": "mm"}, length=[5, 9]), "unit-assumed"
    )


@pytest.mark.parametrize(
    ("column", "cells", "metres", "millimetres"),
    [
        ("Units", ["ft", "Feet"], [30.48, 30.48], 150),
        ("UOM", ["ft", "m"], [30.48, 100], 150),
        ("Unité de longueur", ["pieds", None], [30.48, 30.48], 150),
        ("Einheit", ["cm", "cm"], [100, 100], 1500),
        ("Units", ["12", "3"], [100, 100], 150),
    ],
)
def test_a_column_of_units(column, cells, metres, millimetres):
    inventory = read(length=100, **{column: cells})
    assert inventory.lengths.tolist() == metres
    assert inventory.pipes["diameter"][0] == millimetres


@pytest.mark.parametrize(
    ("cells", "millimetres"),
    [
        (
            ["6", '8"', "4-inch", "4 in.", "6''", "8 Zoll"],
            [152.4, 203.2, 101.6, 101.6, 152.4, 203.2],
        ),
        (['1 1/2"', "1½”", '3/4"', "2-1/2 IN", "12"], [38.1, 38.1, 19.05, 63.5, 304.8]),
        (['6"', "150", "DN 200", "Ø100 mm", "0,3 m"], [152.4, 150, 200, 100, 300]),
        (["150", "200", "6 furlongs", "unknown"], [150, 200, None, None]),
    ],
)
def test_units_in_the_cells(cells, millimetres):
    assert read(diameter=cells).pipes["diameter"].to_list() == millimetres


def test_feet_in_the_cells():
    inventory = read(length=["100'", "1,000.0 ft.", "12' 6\"", "200"])
    assert inventory.lengths.tolist() == [30.48, 304.8, 3.81, 60.96]
    assert said(read(length=["100 ft", "90", "80"]), "lengths-may-be-feet")


@pytest.mark.parametrize("sizes", [[6, 100, 150, 150, 200], [6, 6, 8, 12, 150]])
@pytest.mark.parametrize("unit", [None, "in"])
def test_inches_and_millimetres_in_one_column(sizes, unit):
    warned = said(read({"diameter_unit": unit}, diameter=sizes), "diameters-in-two-units")
    assert 'diameter_unit="mixed"' in warned
    inventory = read({"diameter_unit": "mixed"}, diameter=sizes)
    assert inventory.pipes["diameter"].to_list() == pytest.approx(
        [size * 25.4 if size < 100 else size for size in sizes]
    )
    assert not inventory.account.warnings


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"diameter": [4, 6, 8, 12]}, 'diameter_unit="in"'),
        ({"diameter": [4, 6, 8, 12]}, 'length_unit="ft"'),
        ({"diameter": [10, 15, 15, 20]}, 'diameter_unit="cm"'),
        ({"diameter": [0.1, 0.15, 0.2]}, 'diameter_unit="m"'),
        ({"diameter": [100.0, 150, 0.15, 15000]}, "0.15 and 15000"),
        ({"length": [0.05, 0.2]}, 'length_unit="km"'),
        ({"length": [700, 950, 1400]}, 'length_unit="ft"'),
    ],
)
def test_values_that_suggest_another_unit(columns, advice):
    assert advice in " ".join(read(**columns).account.warnings)


@pytest.mark.parametrize("code", [0, -1, 888, 999, 9999, -9999])
def test_a_code_for_no_diameter_keeps_the_pipe(code):
    inventory = read(diameter=[code, 99, 150])
    assert inventory.pipes["diameter"].to_list() == [None, 99, 150]
    assert f"'{code}'" in said(inventory, "placeholder-numbers")
    assert inventory.import_report["code"].to_list() == ["T.6"]


def test_codes_that_depend_on_the_column():
    inches = read({"diameter_unit": "in"}, diameter=[99, 6, 8])
    assert inches.pipes["diameter"].to_list() == [None, 152.4, 203.2]
    assert not said(read(length=[50, 60, 999]), "placeholder-numbers")
    assert said(read(length=[50, 60, 999, 999, 999]), "placeholder-numbers")


@pytest.mark.parametrize(
    ("cell", "separator", "other", "mark"),
    [("1.044", ",", "x", "comma"), ("1.044", ",", "0.5", "comma"), ("1,044", ";", "0,5", "point")],
)
def test_thousands_among_whole_numbers(tmp_path, cell, separator, other, mark):
    file = tmp_path / "pipes.csv"
    pipes(length=["413", "735", cell], other=other).write_csv(file, separator=separator)
    with pytest.raises(ms.InputError, match=r"1\.044.*decimal="):
        ms.read(file, BREAKS)
    assert ms.read(file, BREAKS, decimal=mark).lengths.tolist() == [413, 735, 1044]


def drawn(*lengths):
    return [f"LINESTRING (2000000 {7e5 + n}, {2e6 + x} {7e5 + n})" for n, x in enumerate(lengths)]


def test_a_layer_in_feet_with_no_coordinate_system():
    feet = [100 * n for n in range(1, 11)]
    layer = pipes(length=feet, geometry=drawn(*feet))
    for frame in (layer, layer.drop("length")):
        assert 'length_unit="ft"' in said(ms.read(frame, BREAKS), "lengths-may-be-feet")
        assert ms.read(frame, BREAKS, length_unit="ft").lengths[0] == pytest.approx(30.48)
    in_metres = layer.with_columns(pl.col("length") * 0.3048)
    assert said(ms.read(in_metres, BREAKS), "geometry-in-feet")
    short = [each / 5 for each in feet]
    assert not read(length=short, geometry=drawn(*short)).account.warnings


def test_lines_on_the_ground_settle_the_unit():
    lines = [f"LINESTRING (500000 {5e6 + n}, 501000 {5e6 + n})" for n in range(2)]
    inventory = read({"crs": "EPSG:32631"}, length=1000, geometry=lines)
    assert not inventory.account.warnings
    assert "length_unit" not in said(inventory, "unit-assumed")


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        (["28", "99", "00", "03"], [1928, 1999, 2000, 2003]),
        ([28, 99, 0, 3], [1928, 1999, 2000, 2003]),
        (["1965", "'72", "05", "1980"], [1965, 1972, 2005, 1980]),
    ],
)
def test_years_with_two_digits(cells, years):
    inventory = read({"earliest_year": 1920}, installed=cells)
    assert inventory.pipes["installed"].dt.year().to_list() == years


def test_years_with_two_digits_that_are_in_doubt():
    with pytest.raises(ms.InputError, match=r"1903 or 2003.*earliest_year"):
        read(installed=[28, 3, 55, 70, 81])
    piled = read({"earliest_year": 1920, "undated": True}, installed=[28, 3, 0, 0, 0, 0])
    assert piled.pipes["installed"].null_count() == 4
    breaks = pl.DataFrame({"pipe": ["P0", "P1"], "break_year": [98, 4]})
    assert ms.read(pipes(length=[9, 9]), breaks).breaks["date"].dt.year().to_list() == [1998, 2004]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        ([1978.5, 1980.25, 1990.0], ["1978-07-02", "1980-04-01", "1990-01-01"]),
        (["1 978,5", "1,980.25", "１９９０"], ["1978-07-02", "1980-04-01", "1990-01-01"]),
        ([1978.05, 1980.1, 1990.12], ["1978-05-01", "1980-10-01", "1990-12-01"]),
    ],
)
def test_decimal_years_of_laying(cells, days):
    assert read(installed=cells).pipes["installed"].cast(str).to_list() == days


def test_decimal_years_of_breaks():
    days = [date(2015, 1, 1) + timedelta(days=11 * n) for n in range(150)]
    exact = [each.year + (int(f"{each:%j}") - 1) / (365 + (each.year == 2016)) for each in days]
    breaks = pl.DataFrame({"pipe": "P0", "date": exact})
    fine, rough = (
        ms.read(pipes(length=[9]), breaks.with_columns(pl.col("date").round(n))) for n in (3, 1)
    )
    assert fine.breaks["date"].to_list() == days
    # Those that round to one date are still several, and the last half year is not observed.
    assert rough.breaks.height >= 148
    assert date(2019, 6, 1) < rough.records.end < date(2019, 8, 1)
