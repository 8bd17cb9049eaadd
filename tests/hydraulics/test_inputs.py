import json

import polars as pl
import pyogrio
import pytest
from support import wntr_reference
from support.toy_networks import SERIES, inp

import mainsight as ms

THREE = inp(
    junctions="A 0 1|B 0 1|C 0 1|D 0 1",
    reservoirs="R 0",
    curves="h 10 60",
    pumps="U R A HEAD h",
    pipes="1 A B 100 299 100|2 B C 300 400 100|3 C D 1000 401 100",
)
FORECAST = pl.DataFrame(
    {
        "pipe_id": ["x", "y", "z"],
        "length_m": [350, 50, 70],
        "expected_breaks": [2, 1, 9],
        "horizon_years": [5, 5, 5],
    }
)


def column(links, name):
    return [links[link][name] for link in ("1", "2", "3", "U")]


def test_a_forecast_is_mapped_many_to_many_and_the_rest_is_reported(study):
    mapping = pl.DataFrame(
        {"pipe_id": ["x", "x", "y", "w", "y"], "link_id": ["1", "2", "2", "3", "9"]}
    )
    links, _, found = study(
        THREE, forecast=FORECAST, pipe_links=mapping, rate_per_km_year=None, pump_rate=0.5
    )
    assert column(links, "failures_per_year") == pytest.approx([0.1, 0.3 + 0.2, 0.6 / 0.4, 0.5])
    assert column(links, "repair_hours") == [8, 16, 24, 10]
    assert set(found.tables["unmatched"].select("kind", "id").rows()) == {
        ("pipe", "z"),
        ("pipe", "w"),
        ("link", "9"),
        ("link", "3"),
    }
    assert "75.0% of the breaks" in found.summary["warnings"][0]
    assert "71% of its length" in found.summary["warnings"][1]
    lost = dict(
        found.tables["pipe_consequences"].select("pipe_id", "unsupplied_m3_per_break").iter_rows()
    )
    assert lost == pytest.approx({"x": 0.25 * 3 * 8 * 3.6 + 0.75 * 2 * 16 * 3.6, "y": 2 * 16 * 3.6})


def test_tables_by_link_and_by_diameter(study):
    by_link = pl.DataFrame(
        {
            "Link ID": ["1", "U"],
            "rate_per_km_year": [2, None],
            "failures_per_year": [None, 3],
            "repair_hours": [None, 50],
        }
    )
    times = pl.DataFrame({"up_to_mm": [None, 400], "repair_hours": [30, 5]})
    links = study(THREE, link_rates=by_link, repair_times=times)[0]
    assert column(links, "failures_per_year") == pytest.approx([0.2, 0.3, 1, 3])
    assert column(links, "repair_hours") == [5, 5, 30, 50]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"forecast": FORECAST}, "No pipe of .* matches .* pipe_links="),
        (
            {"link_rates": pl.DataFrame({"link_id": ["7"], "failures_per_year": [1]})},
            "'7' is not a link",
        ),
        (
            {"link_rates": pl.DataFrame({"link_id": ["1"], "rate": [1]})},
            "no column 'failures_per_year'",
        ),
        (
            {"link_rates": pl.DataFrame({"link_id": ["1"], "failures_per_year": [-1]})},
            "cannot be negative",
        ),
        (
            {
                "repair_times": pl.DataFrame(
                    {"up_to_mm": [900], "repair_hours": [2], "repair_hours_99": [99]}
                )
            },
            "from 1 to 15",
        ),
        ({"nodes": pl.DataFrame({"node_id": ["A", "A"], "weight": [1, 2]})}, "listed twice"),
        ({"valves": pl.DataFrame({"link_id": ["1"], "node_id": ["D"]})}, "not at either end"),
        ({"minimum_pressure": 20}, "must be at least 0.1 m above"),
        ({"pairs": "exact"}, "Only the method aquarel"),
        ({"hour": "noon"}, "hour=: It cannot be 'noon'"),
    ],
)
def test_mistakes_are_named(study, options, said):
    with pytest.raises(ms.InputError, match=said):
        study(THREE, **options)


@pytest.mark.parametrize(
    ("name", "hour"), [("Net3", 7), ("Net3", "peak"), ("Net1", 14), ("L-TOWN", 9)]
)
def test_a_later_hour_is_the_state_that_wntr_reaches(networks, tmp_path, name, hour):
    found = ms.reliability(networks / f"{name}.inp", hour=hour, workers=1)
    model = wntr_reference.load(networks / f"{name}.inp", hours=24)
    results = wntr_reference.simulate(model, tmp_path).node
    if hour == "peak":
        hour = results["demand"][model.junction_name_list].sum(axis=1).idxmax() / 3600
    assert found.summary["hour"] == hour
    expected = results["pressure"].loc[hour * 3600, found.nodes["node_id"].to_list()].clip(lower=0)
    assert found.nodes["pressure_m"].to_numpy() == pytest.approx(expected.to_numpy(), abs=0.05)


def test_the_command_writes_tables_layers_and_a_report(run, write, tmp_path):
    network, out = write("toy.inp", SERIES.replace("P2", "=P2")), tmp_path / "out"
    printed = run("reliability", network, "--method", "aquarel", "--out", out, "--crs", "EPSG:2154")
    assert "0.1 breaks per km and year were assumed" in printed.err
    assert pl.read_csv(out / "links.csv")["link_id"].to_list() == ["'=P2", "P1"]
    assert json.loads((out / "summary.json").read_text(encoding="utf-8"))["pairs"] == "exact"
    assert [
        pyogrio.read_info(out / name)["features"] for name in ("links.gpkg", "nodes.geojson")
    ] == [2, 2]
    run("reliability", network, "--out", out)
    assert not {"cut_sets.csv", "nodes.geojson", ".resume"} & {file.name for file in out.iterdir()}


def test_the_report_of_relnet_has_its_figure_its_zones_and_its_pressures(run, write, tmp_path):
    options = (
        "--method",
        "relnet",
        "--most-samples",
        50,
        "--export",
        "xlsx",
        "--out",
        tmp_path / "out",
    )
    run("reliability", write("toy.inp", SERIES), *options)
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for said in ("Over 50 random loads", "Zones and pressures", "five least reliable junctions"):
        assert said in report
    assert pl.read_excel(tmp_path / "out/reliability.xlsx", sheet_name="Nodes").height == 2


def test_in_a_project_it_follows_the_prediction(town, write, tmp_path):
    project = ms.Project.create(
        tmp_path / "study", town.pipes, town.breaks, model="nhpp", backtest=False, exports="none"
    )
    mapping = pl.DataFrame({"pipe_id": ["P0001", "P0002"], "link_id": ["P1", "P2"]})
    project.set(
        "reliability.core", network=write("toy.inp", SERIES), prediction="main", pipe_links=mapping
    )
    for years in (1, 30):
        project.set("predictions.main", years=years)
        assert "reliability.core" in project.run().filter(status="computed")["result"]
        links = pl.read_csv(project.folder / "results/reliability/core/links.csv")
        pipe = project.forecast().pipes.filter(pipe_id="P0001").row(0, named=True)
        assert links.filter(link_id="P1")["failures_per_year"].item() == pytest.approx(
            pipe["expected_breaks"] / pipe["horizon_years"]
        )
    assert set(project.run()["status"]) == {"up to date"}
