import json
import shutil
import zipfile

import numpy as np
import polars as pl
import pyogrio.raw
import pyproj
import pytest
import shapely

import mainsight as ms


def lines_in(crs, wkt):
    change = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shapely.from_wkt(wkt.to_numpy()), change.transform, interleaved=False)


def write_gis(path, frame, geometries=None, crs=None, **more):
    kind = None if geometries is None else geometries[0].geom_type
    wkb = None if geometries is None else shapely.to_wkb(geometries)
    columns = [column.to_numpy() for column in frame]
    pyogrio.raw.write(str(path), wkb, columns, frame.columns, geometry_type=kind, crs=crs, **more)
    return path


def write_book(path, sheets):
    """Each sheet has a title, and starts in its second column."""
    import pandas as pd
    import xlwt

    if path.suffix != ".xls":
        with pd.ExcelWriter(path) as writer:
            for name, frame in sheets.items():
                pd.DataFrame([["Export"]]).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
                pd.DataFrame(frame.to_dicts()).to_excel(
                    writer, sheet_name=name, startrow=2, startcol=1, index=False
                )
        return path
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, frame in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate([frame.columns, *frame.rows()], start=2):
            for position, cell in enumerate(cells, start=1):
                sheet.write(row, position, cell, *([dated] if hasattr(cell, "year") else []))
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks(clean, same_forecast, tmp_path, suffix):
    book = write_book(tmp_path / f"book.{suffix}", {"Main breaks": clean[1], "Mains": clean[0]})
    same_forecast(book, book)
    assert ms.read(book, book).pipes["source_row"][0] == 4


def test_choosing_a_sheet(clean, same_forecast, tmp_path):
    book = write_book(tmp_path / "book.xlsx", {"One": clean[0], "Two": clean[1]})
    with pytest.raises(ms.InputError, match=r"'One' and 'Two'.*pipes_sheet="):
        ms.read(book, book)
    same_forecast(book, book, pipes_sheet="one", breaks_sheet="Two")


def test_parquet_dbf_and_text_named_xls(clean, same_forecast, tmp_path):
    clean[0].write_parquet(tmp_path / "p.parquet")
    clean[1].write_csv(tmp_path / "b.xls", separator="\t")
    same_forecast(tmp_path / "p.parquet", tmp_path / "b.xls")
    same_forecast(write_gis(tmp_path / "p.dbf", clean[0]), write_gis(tmp_path / "b.dbf", clean[1]))


@pytest.mark.filterwarnings("ignore:Field .* will be written as")
@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("name", ["mains.gpkg", "mains.shp", "mains.geojson", "mains.gdb"])
def test_gis_layers(clean, same_forecast, tmp_path, name, zipped):
    folder = tmp_path / "données & co"
    folder.mkdir()
    driver = {"driver": "OpenFileGDB"} if name.endswith("gdb") else {}
    path = write_gis(folder / name, clean[0], lines_in(32626, clean[2]), "EPSG:32626", **driver)
    if zipped:
        path = shutil.make_archive(tmp_path / "export", "zip", folder)
    same_forecast(path, clean[1])
    assert ms.read(path, clean[1]).shapes.lengths() == pytest.approx(clean[0]["length"], abs=0.2)


def test_one_database_for_both_tables(clean, same_forecast, tmp_path):
    path = write_gis(
        tmp_path / "water.gpkg", clean[0], lines_in(4326, clean[2]), "EPSG:4326", layer="wMain"
    )
    same_forecast(path, write_gis(path, clean[1], layer="Leaks"))


@pytest.mark.parametrize("with_column", [False, True])
@pytest.mark.parametrize("crs", [4326, 3857, 2263, 32618])
def test_length_is_measured_in_metres_whatever_the_system(
    clean, same_forecast, tmp_path, crs, with_column
):
    """Degrees, Web Mercator, US feet and a metric grid, with lines laid out on the ellipsoid."""
    size, random = clean[0].height, np.random.default_rng(0)
    start = np.array([random.uniform(-74, -73.9, size), random.uniform(40.7, 40.8, size)])
    end = pyproj.Geod(ellps="WGS84").fwd(
        *start, random.uniform(0, 360, size), clean[0]["length"].to_numpy()
    )
    wkt = pl.Series(
        shapely.to_wkt(
            shapely.linestrings(np.stack([start.T, np.array(end[:2]).T], 1)), 12
        ).tolist()
    )
    lines, pipes = lines_in(crs, wkt), clean[0].drop("length")
    if with_column:
        pipes = pipes.with_columns(Shape_Length=shapely.length(lines))
    same_forecast(
        write_gis(tmp_path / "p.gpkg", pipes, lines, f"EPSG:{crs}"), clean[1], tolerance=1e-3
    )


def test_geometry_from_columns_or_a_file_of_its_own(clean, tmp_path):
    pipes, breaks, wkt = clean
    ends = shapely.get_coordinates(lines_in(32626, wkt)).reshape(-1, 4)
    corners = pl.DataFrame(ends, schema=["Start X", "Start Y", "End X", "End Y"])
    ids = pipes.select(ref="id").with_row_index("OBJECTID").reverse()
    apart = write_gis(tmp_path / "lines.geojson", ids, lines_in(4326, wkt.reverse()), "EPSG:4326")
    unmeasured = pipes.drop("length")
    for inventory in (
        ms.read(unmeasured.with_columns(WKT=wkt), breaks),
        ms.read(unmeasured.hstack(corners), breaks, crs="EPSG:32626"),
        ms.read(unmeasured, breaks, geometry=apart),
    ):
        assert inventory.lengths == pytest.approx(pipes["length"], abs=0.2)
    assert "crs=" in ms.read(unmeasured.hstack(corners), breaks).account.warnings[0]


def test_scattered_breaks_go_to_the_right_pipe():
    """Streets cross every 150 m, and each coordinate of a break is off by 3 m (standard deviation)."""
    random = np.random.default_rng(0)
    corners = np.mgrid[:25, :25].reshape(2, -1).T * 150 + [500_000, 4_800_000]
    ends = np.concatenate([np.stack([corners, corners + step], 1) for step in ([150, 0], [0, 150])])
    lines, broken = shapely.linestrings(ends), random.integers(len(ends), size=5000)
    along = shapely.line_interpolate_point(lines[broken], random.random(5000), normalized=True)
    points = shapely.get_coordinates(along) + random.normal(0, 3, (5000, 2))
    lon, lat = pyproj.Transformer.from_crs(32617, 4326, always_xy=True).transform(*points.T)
    pipes = pl.DataFrame(
        {"id": range(len(ends)), "installed": 1950, "wkt": shapely.to_wkt(lines).tolist()}
    )
    days = pl.Series(np.arange(5000) + 11_000).cast(pl.Date)
    inventory = ms.read(
        pipes, pl.DataFrame({"date": days, "Longitude": lon, "Latitude": lat}), crs="EPSG:32617"
    )

    placed = inventory.breaks.sort("source_row")
    right = placed["pipe"].cast(int).to_numpy() == broken
    assert right.mean() >= 0.95
    nearest = shapely.distance(shapely.points(points[:200])[:, None], lines).min(axis=1)
    assert placed["snap_distance_m"][:200].to_numpy() == pytest.approx(nearest, abs=0.01)
    ties = inventory.import_report.filter(pl.col("reason").str.contains("near tie"))["row"]
    flagged = placed["source_row"].is_in(ties.implode()).to_numpy()
    assert flagged[~right].mean() > 10 * flagged[right].mean()


def test_snapping_respects_service_dates_filters_and_the_tolerance():
    pipes = pl.DataFrame(
        {
            "id": ["old", "new", "private"],
            "installed": [1950, 2010, 1950],
            "removed": [2009, None, None],
            "wkt": [f"LINESTRING (1000 {y}, 1100 {y})" for y in (1000, 1001, 1010)],
        }
    )
    breaks = pl.DataFrame(
        {"date": [2005, 2015, 2016, 2017], "x": 1050, "y": [1001, 1000, 1009, 1100]}
    )
    inventory = ms.read(pipes, breaks, pipes_where="id != 'private'", records=(2000, 2020))
    assert inventory.breaks.select("pipe", "snap_distance_m").rows() == [("old", 1.0), ("new", 1.0)]
    report = inventory.import_report.filter(file="breaks")
    assert report["value"][0] == "1.0 m"
    assert report.filter(action="set aside")["reason"].to_list() == [
        "its pipe was set aside",
        "it has no pipe id, and no pipe in service is within 20 m",
    ]


def test_limits_and_damage_are_refused(write, tmp_path):
    import xlsxwriter

    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("pipes.csv", b"0" * (2**27 + 1))
    with xlsxwriter.Workbook(tmp_path / "wide.xlsx") as book:
        book.add_worksheet().write_row("A1", range(16_384))
    linked = {
        "type": "FeatureCollection",
        "crs": {"type": "link", "properties": {}},
        "features": [],
    }
    cases = {
        tmp_path / "bomb.zip": "unpacks to",
        tmp_path / "wide.xlsx": "16,384 columns",
        write("wide.csv", ",".join(f"c{n}" for n in range(3000))): "3,000 columns",
        write("cut.xlsx", b"PK\x03\x04" + b"\x01" * 99): "F.2",
        write("cut.xls", b"\xd0\xcf\x11\xe0" + b"\x01" * 99): "F.2",
        write("cut.parquet", b"PAR1" + b"\x01" * 99): "F.2",
        write("cut.gpkg", b"SQLite format 3\x00" + b"\x01" * 99): "F.2",
        write("cut.geojson", '{"type": "FeatureCollection", "features": [{'): "F.2",
        write("other.shp", "<OGRVRTDataSource/>"): "F.2",
        write("linked.geojson", json.dumps(linked)): "EPSG code",
        tmp_path: "F.2",
    }
    for path, message in cases.items():
        with pytest.raises(ms.InputError, match=message):
            ms.read(path, path)


def test_geoparquet_is_measured_and_an_encoding_other_than_wkb_is_named(clean, tmp_path):
    def written(geometry, **column):
        about = {"primary_column": "shape", "columns": {"shape": column}}
        frame = clean[0].drop("length").with_columns(shape=pl.Series(geometry))
        frame.write_parquet(tmp_path / "p.parquet", metadata={"geo": json.dumps(about)})
        return tmp_path / "p.parquet"

    for code, column in ((4326, {}), (32626, {"crs": pyproj.CRS(32626).to_json_dict()})):
        path = written(shapely.to_wkb(lines_in(code, clean[2])).tolist(), encoding="WKB", **column)
        lengths = ms.read(path, clean[1]).pipes["length"].to_numpy()
        assert lengths == pytest.approx(clean[0]["length"], abs=0.2)
    points = [[{"x": 0.0, "y": 0.0}, {"x": 0.001, "y": 0.0}]] * clean[0].height
    with pytest.raises(ms.InputError, match="geometry as WKB"):
        ms.read(written(points, encoding="linestring"), clean[1])


def test_messages_name_the_archive_and_not_its_unpacked_copy(clean, tmp_path):
    path = tmp_path / "export.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("pipes.csv", clean[0].with_columns(é=1).write_csv().encode("cp1252"))
    note = ms.read(path, clean[1]).account.notes[0]
    assert (note.code, note.values["file"]) == ("encoding-assumed", "export.zip")

    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("pipes.csv", "")
    with pytest.raises(ms.InputError, match=r"^export\.zip is empty") as refused:
        ms.read(path, clean[1])
    assert refused.value.code == "empty-file"
