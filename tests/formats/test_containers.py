import errno
import re
import shutil
import zipfile

import polars as pl
import pyogrio.raw
import pytest
import shapely
import xlsxwriter

import mainsight as ms
from mainsight.formats.writers.output import replacing

PIPES = pl.DataFrame(
    {"id": ["a", "b", "c"], "installed": 1950, "length": 80.5, "material": ["grisée", "Mœ", "PE"]}
)
BREAKS = pl.DataFrame({"pipe": ["a", "b"], "date": ["2020-03-04", "2021-05-06"]})


def shapefile(folder, encoding="UTF-8"):
    lines = shapely.linestrings([[[500_000, n], [500_080, n]] for n in range(3)])
    pyogrio.raw.write(
        str(folder / "mains.shp"),
        shapely.to_wkb(lines),
        [column.to_numpy() for column in PIPES],
        PIPES.columns,
        geometry_type="LineString",
        crs="EPSG:32631",
        encoding=encoding,
    )
    return folder / "mains.shp"


@pytest.mark.parametrize("zipped", [False, True])
def test_a_shapefile_with_no_index_and_parts_in_other_cases(tmp_path, zipped):
    (folder := tmp_path / "gis").mkdir()
    path = shapefile(folder)
    path.with_suffix(".shx").unlink()
    path.with_suffix(".dbf").rename(folder / "MAINS.DBF")
    path.with_suffix(".prj").rename(folder / "Mains.Prj")
    before = set(folder.iterdir())
    inventory = ms.read(shutil.make_archive(folder, "zip", folder) if zipped else path, BREAKS)
    assert inventory.shapes.lengths() == pytest.approx([80] * 3, abs=0.1)
    assert inventory.shapes.crs == "EPSG:32631"
    assert set(folder.iterdir()) == before
    (folder / "MAINS.DBF").unlink()
    with pytest.raises(ms.InputError, match=r"no \.dbf"):
        ms.read(path, BREAKS)


@pytest.mark.parametrize("stated", [None, "UTF-8", "1252"])
@pytest.mark.parametrize("encoding", ["UTF-8", "cp1252"])
def test_a_shapefile_keeps_its_accents_whatever_its_cpg_says(tmp_path, encoding, stated):
    path = shapefile(tmp_path, encoding)
    path.with_suffix(".cpg").unlink()
    if stated:
        path.with_suffix(".cpg").write_text(stated)
    assert ms.read(path, BREAKS).pipes["material"].to_list() == ["grisée", "Mœ", "PE"]


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("text", ["x", None])
def test_cells_far_from_the_table_of_a_workbook(tmp_path, text, declared):
    with xlsxwriter.Workbook(tmp_path / "first.xlsx") as book:
        sheet, bold = book.add_worksheet("Pipes & mains"), book.add_format({"bold": True})
        for row, cells in zip((2, 3, 5, 8), [PIPES.columns, *PIPES.rows()], strict=True):
            sheet.write_row(row, 1, cells)
        for each in (sheet, book.add_worksheet("Notes")):
            each.write("XFD1048576", text, bold)
    with (
        zipfile.ZipFile(tmp_path / "first.xlsx") as old,
        zipfile.ZipFile(tmp_path / "p.xlsx", "w") as new,
    ):
        for name in old.namelist():
            xml = old.read(name)
            new.writestr(name, xml if declared else re.sub(rb"<dimension[^>]*>", b"", xml))
    inventory = ms.read(tmp_path / "p.xlsx", BREAKS)
    assert inventory.pipes["source_row"].to_list() == [4, 6, 9]
    assert inventory.pipes["material"].equals(PIPES["material"])
    assert any("XFD1048576" in note for note in inventory.account.notes) == bool(text)


def test_cells_far_from_the_table_of_an_ods(tmp_path):
    PIPES.to_pandas().to_excel(tmp_path / "first.ods", index=False, engine="odf")
    far = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
        b'<table:table-row><table:table-cell table:number-columns-repeated="1023"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    )
    with (
        zipfile.ZipFile(tmp_path / "first.ods") as old,
        zipfile.ZipFile(tmp_path / "p.ods", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</table:table>", far))
    inventory = ms.read(tmp_path / "p.ods", BREAKS)
    assert inventory.pipes.select("id", "length").equals(PIPES.select("id", "length"))
    assert any("AMJ1000005" in note for note in inventory.account.notes)


def test_a_file_too_large_for_the_memory_is_named(tmp_path, monkeypatch):
    PIPES.write_csv(tmp_path / "p.csv")
    monkeypatch.setattr("mainsight.formats.files.memory._PIECE", 2**62)
    monkeypatch.setattr("mainsight.formats.files.memory._FOR_A_ROW", 2**60)
    with pytest.raises(ms.InputError, match=r"not enough memory to read p\.csv"):
        ms.read(tmp_path / "p.csv", BREAKS)


def test_an_input_that_fails_is_not_blamed_on_the_results_folder(tmp_path):
    with pytest.raises(ms.InputError, match=r"pipes\.csv") as refused, replacing(tmp_path / "out"):
        raise PermissionError(errno.EACCES, "in use", str(tmp_path / "pipes.csv"))
    assert refused.value.code == "file-unreadable"
    with pytest.raises(ms.InputError) as refused, replacing(tmp_path / "out") as scratch:
        (scratch / "no" / "file").write_text("")
    assert refused.value.code == "results-unwritable"
