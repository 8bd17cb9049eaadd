import numpy as np
import polars as pl
import pyproj
import pytest
import shapely
from support.streets import CRS, EAST, FACTS, NORTH, RECORDS, breaks_of, grid, line

import mainsight as ms
from mainsight.data.geometry import Shapes
from mainsight.formats.writers.exports import write_layer

PIPES = pl.DataFrame(
    {
        "id": ["a", "b", "c"],
        "installed": 1960,
        "geometry": [line((0, 3), (100, 3)), line((103, 0), (103, 100)), line((0, 900), (90, 900))],
    }
)
BREAKS = pl.DataFrame({"pipe": ["a"], "date": ["2010-05-01"]})
ROADS = pl.DataFrame(
    {
        "NAME": ["QUEEN ST", "KING ST", "BENTON ST", "ELM ST"],
        "WKT": [
            line((0, -200), (0, 200)),
            line((0, 0), (100, 0)),
            line((100, 0), (100, 100)),
            line((100, 100), (300, 100)),
        ],
    }
)


def box(left, bottom, right, top):
    return shapely.box(EAST + left, NORTH + bottom, EAST + right, NORTH + top).wkt


def on_the_ground(*metres):
    """On its central meridian, UTM draws everything a little too small."""
    return pytest.approx([each / 0.9996 for each in metres], abs=0.01)


def read(pipes=PIPES, crs=CRS, **layers):
    return ms.read(pipes, BREAKS, records=RECORDS, crs=crs, layers=layers)


def test_a_pipe_gets_the_polygon_that_it_mostly_lies_in():
    areas = [box(-9, -9, 30, 9), box(30, -9, 110, 20), box(90, 20, 110, 500)]
    pipes = read(soil=pl.DataFrame({"kind": ["sand", "clay", "rock"], "WKT": areas})).pipes
    assert pipes["soil_kind"].to_list() == ["clay", "rock", None]
    assert pipes["soil_distance_m"].to_list() == on_the_ground(0, 0, 400)


def test_a_pipe_gets_the_nearest_point_and_its_distance():
    places = {"x": [EAST + 50, EAST + 120], "y": [NORTH - 37, NORTH + 940]}
    pipes = read(hospital=pl.DataFrame({"beds": [10, 20], **places})).pipes
    assert pipes["hospital_beds"].to_list() == [10, 10, 20]
    assert pipes["hospital_distance_m"].to_list() == on_the_ground(40, 64.64, 50)


@pytest.mark.parametrize("system", [None, "EPSG:4326", "EPSG:3857"])
def test_a_layer_of_names_gives_the_street_alongside_and_its_cross_streets(system, tmp_path):
    roads = ROADS
    if system:
        moved = pyproj.Transformer.from_crs(CRS, system, always_xy=True).transform
        lines = shapely.transform(
            shapely.from_wkt(ROADS["WKT"].to_list()), moved, interleaved=False
        )
        write_layer(ROADS.drop("WKT"), Shapes(lines, system), roads := tmp_path / "roads.gpkg")
    inventory = read(road=roads)
    assert inventory.pipes["road_NAME"].to_list()[:2] == ["KING ST", "BENTON ST"]
    assert inventory.pipes["road_distance_m"].to_list() == on_the_ground(0, 0, 700)
    stretches = inventory.stretches(np.ones(3, dtype=bool)).table.sort("stretch_id")
    assert stretches.select("street", "from_street", "to_street").rows() == [
        ("KING ST", "QUEEN ST", "BENTON ST"),
        ("BENTON ST", "KING ST", "ELM ST"),
        (None, None, None),
    ]


def test_a_river_names_no_street():
    assert read(river=ROADS).stretches(np.ones(3, dtype=bool)).table["street"].count() == 0


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"soil": pl.DataFrame({"WKT": [box(9000, 0, 9100, 50)]})}, r"not overlap .* 8\.9 km"),
        ({"soil": pl.DataFrame({"WKT": [box(500, 0, 600, 50)]})}, r"not overlap .* 0\.4 km"),
        ({"main road": ROADS}, r"cannot name a layer.* one word"),
        ({"road": ROADS.drop("WKT")}, r"has no geometry"),
        ({"road": ROADS, "pipes": PIPES.with_columns(road_NAME=1)}, r"another name"),
        ({"road": ROADS, "pipes": PIPES.with_columns(length=9).drop("geometry")}, r"their lines"),
    ],
)
def test_a_layer_that_cannot_be_used_says_why(options, said):
    with pytest.raises(ms.InputError, match=said):
        read(**options)


def test_a_field_serves_as_a_covariate_and_as_a_weight():
    pipes = grid(1).select(*FACTS, "geometry")
    west = (
        shapely.get_x(shapely.centroid(shapely.from_wkt(pipes["geometry"].to_list()))) < EAST + 900
    )
    breaks = pl.concat([breaks_of(pipes, 0), *(breaks_of(pipes.filter(west), n) for n in (1, 2))])
    halves = [box(0, 0, 900, 9000), box(900, 0, 9000, 9000)]
    soil = pl.DataFrame({"clay": [1, 0], "WKT": halves})
    inventory = ms.read(pipes, breaks.unique(), records=RECORDS, crs=CRS, layers={"soil": soil})
    fit = ms.Leyp(covariates=["ln(length)", "soil_clay"]).fit(inventory)
    assert fit.parameters["soil_clay"] > 0.2
    found = ms.plan(fit.forecast(5), length_km=1, weigh_by="1 + 999 * (1 - soil_clay)")
    assert set(found.risk.select("soil_clay", "consequence").rows()) == {(1, 1), (0, 1000)}
    assert found.programme.filter(soil_clay=0)["length_m"].sum() > 800
