import math

import numpy as np
import polars as pl
import pytest

import mainsight as ms
from mainsight.planning.life import mechanics

START = "2020-01-01"
PIPE = {
    "id": "A",
    "installed": 1960,
    "length": 100.0,
    "material": "CI",
    "diameter": 200.0,
    "wall_mm": 10.0,
    "soil": "clay",
    "water": "soft",
    "depth_m": 1.5,
    "trench_width_m": 0.8,
    "pressure_m": 60.0,
    "surge_m": 40.0,
    "unsupported_m": 2.0,
    "road": "main",
    "pavement": "poor",
    "climate": "cold",
    "joint": "rigid",
    "bedding": "flat",
}


def life_of(*changes, **options):
    rows = [PIPE | {"id": chr(65 + n)} | change for n, change in enumerate(changes or [{}])]
    return ms.life(pl.DataFrame(rows), start=START, **options)


def by_id(found, column):
    return found.pipes.sort("pipe_id")[column].to_list()


def traced(found):
    return {
        (step.split(" (")[0], name): value
        for _, step, name, value in found.tables["trace"].iter_rows()
    }


def test_each_load_and_stress_by_hand():
    """A 200 mm main of 10 mm wall under 1.5 m of clay, 60 years old. It is 0.22 m across."""
    trace = traced(life_of({"water": "hard"}))
    marston = (1 - math.exp(-2 * 0.13 * 1.5 / 0.8)) / (2 * 0.13) * 19 * 0.8**2
    wheel = 71 * 1.5 * 3 / (2 * math.pi * 1.5**2) * 0.22
    weight = 70.6 * math.pi * 0.21 * 0.01 + 9.807 * math.pi * 0.1**2
    wall = 10 - 0.5 * 60**0.53 - 0.15 * 60**0.35
    vertical, hoop, surge = (
        1.8 * marston + wheel,
        0.5884 * 210 / (2 * wall),
        0.98067 * 210 / (2 * wall),
    )
    ring = 6 * (0.235 * vertical * 105) / wall**2
    bending = (vertical + weight) * 2000**2 / 12 / (math.pi * 105**2 * wall)
    expected = {
        ("loads", "earth"): 18.044,
        ("loads", "frost"): 0.8 * marston,
        ("loads", "traffic"): wheel,
        ("loads", "own_weight"): weight,
        ("corrosion", "wall left"): wall,
        ("stress with traffic", "hoop"): hoop,
        ("stress with surge", "hoop"): surge,
        ("stress with traffic", "ring"): ring,
        ("stress with traffic", "bending"): bending,
        ("stress with traffic", "thermal"): 120_000 * 11e-6 * 15,
        ("stress with traffic", "poisson"): 0.25 * hoop,
        ("safety factors", "burst"): 145 / surge,
        ("safety factors", "crushing"): 310 / ring,
        ("safety factors", "beam"): 145 / (bending + 19.8 + 0.25 * hoop),
    }
    assert {key: float(trace[key]) for key in expected} == pytest.approx(expected, rel=3e-4)
    together = float(trace["safety factors", "burst_and_crushing"])
    assert together * hoop / 145 + (together * ring / 310) ** 2 == pytest.approx(1, rel=1e-3)


def test_ductile_iron_carries_only_the_prism_and_has_its_own_wall():
    trace = traced(life_of({"material": "DI", "wall_mm": None, "diameter": 300.0}))
    assert float(trace["filled in", "wall_mm"]) == pytest.approx(7.2)
    assert float(trace["loads", "earth"]) == pytest.approx(19 * 1.5 * 0.3144, rel=1e-4)


def test_the_soil_beside_ductile_iron_relieves_its_ring_as_in_awwa_c150():
    """The standard gives the pressure Pv that a stress f allows."""
    pipe = {
        "material": "DI",
        "diameter": 600.0,
        "bedding": "granular",
        "road": "none",
        "climate": "mild",
    }
    trace = traced(life_of(pipe | {"installed": "2019-12-31"}))
    ratio, left = 620 / 10, float(trace["corrosion", "wall left"])
    f = float(trace["stress with traffic", "ring"]) * (left / 10) ** 2
    allowed = f / (
        3 * ratio * (ratio - 1) * (0.157 - 0.096 / (8 * 170_000 / (3.4 * (ratio - 1) ** 3) + 0.732))
    )
    assert allowed == pytest.approx(19 * 1.5 / 1000, rel=1e-3)


def test_a_bare_name_is_a_value_and_a_misspelt_entry_is_suggested(write):
    as_given = by_id(life_of({"soil": "peat"}), "median_life_years")
    assert by_id(life_of(inputs={"soil": "peat"}), "median_life_years") == as_given
    with pytest.raises(ms.InputError, match="Did you mean 'loam'"):
        life_of(tables=write("t.toml", "[soils]\nlaom = {a = 0.8}"))
    with pytest.raises(ms.InputError, match=r"fill\.depth_m: .* no column 'deep'"):
        life_of(tables=write("t.toml", "[fill]\ndepth_m = 'deep'"))


def test_a_ranking_worse_than_chance_is_a_warning():
    pipes = pl.DataFrame(
        [
            PIPE | {"id": "weak", "wall_mm": 8.0},
            PIPE | {"id": "strong", "wall_mm": 20.0, "installed": 1950},
        ]
    )
    breaks = pl.DataFrame(
        {"pipe": "strong", "date": [f"{year}-06-01" for year in range(2000, 2015)]}
    )
    said = " ".join(ms.life(pipes, breaks).summary["warnings"])
    assert "worse than chance" in said
    assert "and there were 15" in said


def test_the_mode_that_governs_and_the_wall_at_which_it_fails():
    found = life_of(
        {"diameter": 100.0},
        {"diameter": 400.0, "wall_mm": 14.0},
        {"pressure_m": 380.0, "depth_m": 0.9, "road": "none", "unsupported_m": 0.0},
    )
    assert by_id(found, "governing_mode") == ["beam", "crushing", "burst"]
    for pipe in "ABC":
        trace = traced(
            life_of({"diameter": 100.0}, {"diameter": 400.0}, {"pressure_m": 380.0}, trace=pipe)
        )
        values = {name: np.array([float(v)]) for (_, name), v in trace.items() if v[0].isdigit()}
        factors = mechanics.safety_factors(values, values["wall needed"])
        assert min(factor[0] for factor in factors.values()) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "worsening"),
    [
        ("soil", ["gravel", "sand", "loam", "clay"]),
        ("water", ["hard", "neutral", "soft"]),
        ("wall_mm", [14.0, 11.0, 9.0]),
        ("pressure_m", [30.0, 60.0, 120.0]),
        ("unsupported_m", [2.0, 3.0, 3.5]),
        ("road", ["none", "street", "main"]),
        ("climate", ["mild", "temperate", "cold"]),
        ("lining", ["cement", "bitumen", "none"]),
        ("protected", [1990, 2200]),
        ("length", [10.0, 100.0, 1000.0]),
    ],
)
def test_life_shortens_as_things_get_worse(name, worsening):
    found = life_of(
        *(
            {name: value, "pavement": "good", "climate": "mild"} | {name: value}
            for value in worsening
        )
    )
    assert (np.diff(by_id(found, "median_life_years")) < 0).all()


def test_the_worst_pipes_go_on_failing():
    found = life_of(
        *({"diameter": 80.0, "wall_mm": 8.0, "unsupported_m": gap} for gap in (0.6, 0.9, 1.1, 5.0))
    )
    assert (np.diff(by_id(found, "expected_breaks")) > 0).all()
    assert "even when new" in found.summary["warnings"][0]


def test_a_lining_stops_the_clock_from_its_date():
    trace = traced(life_of({"lined": 1980}))
    assert float(trace["corrosion", "inside"]) == pytest.approx(
        0.35 * (20 + 0.02 * 40) ** 0.48, rel=1e-3
    )


def test_with_steady_loads_the_median_is_when_the_pits_have_used_the_spare_wall(write):
    tables = write(
        "mine.toml",
        "[uncertainty]\ntraffic = 0\nfrost = 0\ntemperature = 0\nsurge = 0\n[waters.soft]\na = 0",
    )
    pipe = life_of(tables=tables, threshold=0.1).pipes.row(0, named=True)
    median = ((10 - pipe["wall_needed_mm"]) / 0.5) ** (1 / 0.53)
    assert pipe["median_life_years"] == pytest.approx(median, rel=1e-3)
    assert pipe["threshold_year"] == math.floor(1960 + median * math.exp(-1.28155 * 0.3 / 0.53))


def test_the_survival_curve_against_a_plain_simulation():
    """Year by year, with the bending of this pipe written out afresh."""
    found, random = (
        life_of({"diameter": 100.0, "unsupported_m": 1.5, "soil": "sand"}),
        np.random.default_rng(5),
    )
    loads = {name: float(value) for (step, name), value in traced(found).items() if step == "loads"}
    ages = np.arange(1, 111)
    bad = (random.gumbel(size=(60_000, 110)) - 0.5772) / 1.2825
    wall = 10 - random.lognormal(0, 0.3, (60_000, 1)) * (0.3 * ages**0.42 + 0.35 * ages**0.48)
    vertical = (
        loads["earth"]
        + loads["frost"] * (1 + 0.4 * bad)
        + loads["traffic"] * (1 + 0.2 * bad)
        + loads["own_weight"]
    )
    stress = (vertical * 1500**2 / 12 / (math.pi * 55**2) + 0.25 * 0.5884 * 55) / wall + 19.8 * (
        1 + 0.2 * bad
    )
    survival = np.cumprod((stress < 145) & (wall > 0), axis=1).mean(axis=0)
    assert found.tables["survival"].select("2020", "2045", "2070").row(0) == pytest.approx(
        survival[[59, 84, 109]], abs=0.015
    )
    assert 0.2 < survival[84] < 0.8
    assert found.pipes["expected_breaks"][0] == pytest.approx(
        math.log(survival[59] / survival[64]), rel=0.08
    )


def test_a_link_fails_when_any_of_its_segments_does():
    parts = life_of({"length": 30.0, "soil": "peat"}, {"length": 70.0})
    segments = pl.DataFrame({"pipe_id": ["A"], "length_m": [30], "soil": ["peat"]})
    whole = life_of(segments=segments)
    assert whole.pipes["expected_breaks"].sum() == pytest.approx(
        parts.pipes["expected_breaks"].sum()
    )
    assert whole.pipes["pit_outside_mm"][0] == by_id(parts, "pit_outside_mm")[0]
    assert whole.tables["segments"]["length_m"].to_list() == [30, 70]


def test_gaps_are_filled_and_lower_the_confidence_and_other_materials_are_listed():
    bare = {
        "id": ["A", "B", "C", "D"],
        "installed": [1950, 1950, 1990, 1990],
        "length": [50] * 4,
        "material": ["Fonte grise", None, "PVC", None],
    }
    found = ms.life(pl.DataFrame(bare), start=START)
    assert by_id(found, "confidence") == pytest.approx([6 / 34, 3 / 34])
    assert found.tables["out_of_scope"]["pipe_id"].to_list() == ["C", "D"]
    assert life_of({"lining": "none", "coating": "none"}).pipes["confidence"][0] == 1


def test_kitcheners_own_columns_for_lining(shared):
    found = ms.life(shared / "data/kitchener/mains.csv", start=START)
    assert found.summary["given"]["lining"] > 0.9
    assert found.summary["pipes"] + found.summary["pipes_out_of_scope"] > 14_000


def test_units_in_headers_and_in_expressions():
    expected = by_id(life_of(), "median_life_years")
    others = {key: value for key, value in PIPE.items() if key != "pressure_m"}
    in_bar = ms.life(pl.DataFrame([others | {"Pressure (bar)": 60 / 10.1972}]), start=START)
    assert by_id(in_bar, "median_life_years") == pytest.approx(expected)
    bare = pl.DataFrame([others | {"pressure": 600}])
    assert "gives no unit" in ms.life(bare, start=START).summary["warnings"][0]
    assert (
        by_id(
            ms.life(bare, start=START, inputs={"pressure_m": "pressure / 10"}), "median_life_years"
        )
        == expected
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"soil": "marl"}, "no soil 'marl'"),
        ({"wall_mm": 0.4}, "wall_mm must be from 2 to 80"),
        ({"depth_m": "deep"}, "must be a number"),
        ({"material": "PVC"}, "No pipe .* is of grey or ductile iron"),
    ],
)
def test_mistakes_are_named(change, said):
    with pytest.raises(ms.InputError, match=said):
        life_of(change)


def test_the_command_says_that_it_is_uncalibrated_and_compares_with_breaks(
    run, town_files, inventory, tmp_path
):
    assert "uncalibrated until" in run("life", town_files[0], "--out", tmp_path / "a").err
    tables = tmp_path / "a" / "tables.toml"
    tables.write_text(
        tables.read_text(encoding="utf-8").replace("'loam'", "'peat'"), encoding="utf-8"
    )
    before = pl.read_csv(tmp_path / "a/life.csv")["expected_breaks"].sum()
    run("life", town_files[0], "--tables", tables, "--out", tmp_path / "a")
    assert pl.read_csv(tmp_path / "a/life.csv")["expected_breaks"].sum() > 1.5 * before
    iron = inventory.pipes["material"].is_in(["CI", "DI"]).to_numpy()
    said = run("life", town_files[0], "--breaks", town_files[1], "--out", tmp_path / "b").err
    assert f"there were {inventory.history().counts[iron].sum()}" in said
    run(
        "plan",
        tmp_path / "b/life.csv",
        "--budget",
        1e5,
        "--cost-per-m",
        100,
        "--out",
        tmp_path / "c",
    )
    assert pl.read_csv(tmp_path / "c/programme.csv")["cost"].sum() == pytest.approx(1e5, rel=0.01)
