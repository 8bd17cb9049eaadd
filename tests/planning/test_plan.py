import json
from itertools import product

import numpy as np
import polars as pl
import pyogrio
import pytest
from support.kitchener import programme_scores
from support.toy_networks import SERIES

import mainsight as ms
from mainsight.planning.programme import knapsack

FOUR = pl.DataFrame(
    {
        "pipe_id": ["A", "B", "C", "D"],
        "length_m": [100.0, 2.0, 50.0, 60.0],
        "expected_breaks": [5.0, 0.5, 3.0, 3.3],
        "horizon_years": [5.0] * 4,
        "street": ["Elm", "Elm", "Oak", None],
        "diameter_mm": [100, 100, 300, 150],
    }
)
COSTS = pl.DataFrame(
    {
        "method": ["replace", "replace", "line"],
        "up_to_mm": [150, None, None],
        "cost_per_m": [10, 20, 4],
        "job_cost": [100, 150, 60],
        "where": [None, None, "diameter >= 150"],
        "breaks_left": [None, None, 0.5],
        "life_years": [None, None, 4],
    }
)


def chosen(forecast=FOUR, **options):
    return dict(
        ms.plan(forecast, **{"cost_per_m": 1, **options})
        .programme.select("pipe_id", "year")
        .iter_rows()
    )


def ids(*pipes, **columns):
    return pl.DataFrame({"pipe_id": pipes, **columns})


def test_the_simplest_call_beats_the_greedy_choice(run, write, tmp_path):
    forecast = write(
        "forecast.csv", "pipe_id,length_m,expected_breaks\n007,60,6.1\n=B,50,5\nC,50,5\n"
    )
    printed = run(
        "plan", forecast, "--budget", 10_000, "--cost-per-m", 100, "--out", tmp_path / "out"
    )
    assert "avoid about 10 of the forecast's breaks" in printed.out
    programme = pl.read_csv(tmp_path / "out/programme.csv")
    assert programme.select("pipe_id", "year", "cost").rows() == [("'=B", 1, 5000), ("C", 1, 5000)]
    assert json.loads((tmp_path / "out/summary.json").read_text())["gap"] == 0


@pytest.mark.parametrize("seed", range(12))
def test_small_programmes_equal_the_optimum_by_enumeration(seed):
    random, size = np.random.default_rng(seed), 6
    lengths, breaks = random.uniform(10, 100, size).round(1), random.uniform(0, 3, size)
    diameters, budgets, limit = (
        random.choice([100, 150, 300], size),
        random.uniform(500, 1500, 2).round(),
        random.uniform(0.08, 0.2),
    )
    forecast = pl.DataFrame(
        {
            "pipe_id": list("abcdef"),
            "length_m": lengths,
            "expected_breaks": breaks,
            "horizon_years": 5,
            "diameter_mm": diameters,
        }
    )
    found = ms.plan(
        forecast,
        budget=list(budgets),
        length_km=limit,
        costs=COSTS,
        repair_cost="diameter",
        horizon=8,
        discount=0.05,
        renewed_rate=0.2,
        include=ids("abcdef"[lengths.argmin()]),
    )

    def worth(pipe, method, year):
        rate, force = breaks[pipe] / 5, np.log(1.05)
        left = max(0.2 * lengths[pipe] / 1000, 0.5 * rate if method == "line" else 0)
        end = year + 4 if method == "line" else 8
        per_m, fixed = (
            (4, 60) if method == "line" else (10, 100) if diameters[pipe] <= 150 else (20, 150)
        )
        return (
            year,
            per_m * lengths[pipe] + fixed,
            lengths[pipe],
            (rate - left) * diameters[pipe] * (1.05**-year - 1.05**-end) / force,
        )

    ways = [
        [
            worth(n, method, year)
            for method in ("replace", "line")[: 1 + (diameters[n] >= 150)]
            for year in (0, 1)
        ]
        + [(0, 0, 0, 0)] * int(n != lengths.argmin())
        for n in range(size)
    ]
    every = np.array(list(product(*ways)))
    fits = np.all(
        [
            ((every[..., 0] == year)[..., None] * every[..., 1:3]).sum(axis=1)
            <= (budgets[year], 1000 * limit)
            for year in (0, 1)
        ],
        axis=(0, 2),
    )
    assert found.summary["benefit"] == pytest.approx(every[fits, :, 3].sum(axis=1).max(), rel=1e-9)
    assert found.summary["gap"] == pytest.approx(0, abs=1e-9)


def test_a_large_programme_is_as_good_as_its_bound_says():
    """Against dynamic programming, which whole costs allow."""
    random = np.random.default_rng(0)
    lengths = random.integers(1, 200, 4000)
    breaks = lengths * random.lognormal(0, 0.1, 4000)
    best = np.zeros(9001)
    for length, value in zip(lengths, breaks, strict=True):
        best[length:] = np.maximum(best[length:], best[:-length] + value)
    summary = ms.plan(
        pl.DataFrame({"pipe_id": range(4000), "length_m": lengths, "expected_breaks": breaks}),
        budget=9000,
        cost_per_m=1,
    ).summary
    assert summary["benefit"] <= best[-1] * (1 + 1e-12) <= summary["bound"] * (1 + 1e-9)
    assert summary["gap"] <= 2e-4


@pytest.mark.parametrize("tied", [False, True])
def test_no_limit_is_ever_exceeded(tied):
    random = np.random.default_rng(1)
    lengths = random.lognormal(4, 1, 3000)
    forecast = pl.DataFrame(
        {
            "pipe_id": range(3000),
            "length_m": lengths,
            "expected_breaks": lengths * (1 if tied else random.lognormal(0, 1, 3000)) / 100,
            "horizon_years": 5,
        }
    )
    found = ms.plan(
        forecast,
        budget=[3e5, 0, 1e5 + 0.01],
        length_km=1.2,
        cost_per_m=211.37,
        job_cost=999,
        gap=1e-3,
    )
    years = found.programme.group_by("year").agg(pl.col("cost", "length_m").sum()).sort("year")
    assert years["year"].to_list() == [1, 3]
    assert (years["cost"].to_numpy() <= [3e5, 1e5 + 0.01]).all()
    assert years["length_m"].max() <= 1200
    assert found.programme["pipe_id"].is_unique().all()
    assert found.summary["gap"] < 0.005
    curve = found.tables["budget_curve"]
    assert (curve["cost"] <= curve["times_the_limits"] * 400_000.01).all()
    assert curve.filter(strategy="programme")["benefit"].is_sorted()


def test_a_budget_is_met_to_the_cent_and_not_beyond():
    thirds = pl.DataFrame(
        {"pipe_id": list("abc"), "length_m": [0.1] * 3, "expected_breaks": [1.0] * 3}
    )
    assert [
        len(chosen(thirds, cost_per_m=1e7 + 1, budget=budget))
        for budget in (3_000_000.3, 3_000_000.29)
    ] == [3, 2]


def test_a_pipe_no_worse_than_a_new_one_is_left():
    assert set(chosen(budget=1e6, renewed_rate=11.5)) == {"B", "C"}


def test_groups_and_fixed_costs():
    assert set(chosen(budget=112)) == {"B", "C", "D"}
    assert set(chosen(budget=112, group_by="street")) == {"C", "D"}
    programme = ms.plan(FOUR, budget=153, cost_per_m=1, job_cost=51, group_by="street").programme
    assert programme.select("pipe_id", "job", "cost").rows() == [("A", 1, 150), ("B", 1, 3)]


def test_short_pipes_are_joined_to_a_neighbour():
    lines = [
        "LINESTRING (1000 0, 1100 0)",
        "LINESTRING (1100 0, 1102 0)",
        "LINESTRING (1102 0, 1152 0)",
        "LINESTRING (0 5000, 60 5000)",
    ]
    pipes = pl.DataFrame({"ASSET": ["A", "B", "C", "D"], "geometry": lines}).reverse()
    assert set(chosen(budget=10, pipes=pipes)) == {"B"}
    assert set(chosen(budget=10, pipes=pipes, shortest_job=30)) == set()
    assert set(chosen(budget=52, pipes=pipes, shortest_job=30)) == {"B", "C"}


def test_forced_pipes_and_road_works():
    assert chosen(budget=[60, 102], include=ids("A"), exclude=ids("B")) == {"D": 1, "A": 2}
    works = ids("A", "C", year=[2031, 2028], saving=[0.5, None])
    assert chosen(budget=52, years=2, start_year=2030, road_works=works) == {"B": 2030, "A": 2031}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (
            {"include": ids("A")},
            r"'A' is forced in, but its job would cost 100, and the year's budget is 70",
        ),
        (
            {"include": ids("C", "D", year=[2, 2]), "years": 2},
            r"forced into year 2, 'C' and 'D', cost 110, and the budget is 70",
        ),
        (
            {"include": ids("A", "C", "D"), "budget": 100, "years": 2},
            r"all the years, .* cost 210, and the budget is 200",
        ),
        ({"include": ids("A", "C", "D"), "budget": 106, "years": 2}, r"a job cannot be split"),
        (
            {"include": ids("C", "D"), "budget": (), "length_km": 0.1},
            r"come to 110 m, and the limit is 100 m",
        ),
        ({"include": ids("A"), "exclude": ids("A")}, r"'A' is forced in, and also left out"),
        (
            {
                "include": ids("A", "B", year=[1, 2]),
                "years": 2,
                "budget": 500,
                "group_by": "street",
            },
            r"different years",
        ),
        (
            {"include": ids("C"), "road_works": ids("C", year=[0])},
            r"'C' cannot be forced in: road works",
        ),
        ({"include": ids("C", year=[2030])}, r"runs from year 1 to 1"),
        ({"include": ids("Z")}, r"'Z' is not a pipe of the forecast"),
        ({"cost_per_m": None}, r"A budget needs costs"),
        ({"repair_cost": "street"}, r"repair_cost=: 'street' is not a number"),
        ({"unsupplied_cost": 2}, r"needs the results of reliability"),
    ],
)
def test_demands_that_cannot_be_met_are_named(options, said):
    with pytest.raises(ms.InputError, match=said):
        chosen(**{"budget": 70, **options})


def test_consequence_is_the_sum_of_its_parts(run, write, tmp_path):
    run("reliability", write("toy.inp", SERIES), "--customers", 40, "--out", tmp_path / "hydraulic")
    forecast = pl.DataFrame(
        {"pipe_id": ["P1", "P2", "P3"], "length_m": [10.0] * 3, "expected_breaks": [1.0, 2.0, 3.0]}
    )
    found = ms.plan(
        forecast,
        budget=10,
        cost_per_m=1,
        repair_cost=1000,
        water_lost="5 * length",
        water_cost=2,
        consequences=tmp_path / "hydraulic",
        unsupplied_cost=10,
        customer_hour_cost=3,
        pipes=ids("P1", "P2", "P3", Danger=["High", "low", None]),
        classes=pl.DataFrame(
            {"column": ["danger"] * 2, "class": ["high", "low"], "cost": [9000, 0]}
        ),
    )
    risk = dict(found.risk.select("pipe_id", "risk").iter_rows())
    assert risk == pytest.approx(
        {
            "P1": 1100 + 10 * 115.2 + 3 * 40 * 8 + 9000,
            "P2": 2 * (1100 + 10 * 86.4 + 3 * 30 * 8),
            "P3": 3300,
        }
    )
    assert found.programme["pipe_id"].to_list() == ["P1"]
    assert "1 pipe, with 33% of the length" in found.summary["warnings"][0]


def test_a_valve_segment_is_renewed_whole(run, write, tmp_path):
    forecast = pl.DataFrame(
        {"pipe_id": ["P1", "P2"], "length_m": [10.0, 10.0], "expected_breaks": [1.0, 2.0]}
    )
    study = ("reliability", write("toy.inp", SERIES), "--out", tmp_path / "hydraulic")
    options = {"cost_per_m": 1, "consequences": tmp_path / "hydraulic", "group_by": "segment"}
    run(*study)
    with pytest.raises(ms.InputError, match="Run reliability with valves="):
        ms.plan(forecast, budget=20, **options)
    run(*study, "--valves", write("valves.csv", "link_id,node_id\nP1,R\n"))
    assert ms.plan(forecast, budget=20, **options).programme["job"].to_list() == [1, 1]
    run(*study, "--valves", write("valves.csv", "link_id,node_id\nP1,R\nP2,A\n"))
    assert ms.plan(forecast, budget=10, **options).programme["pipe_id"].to_list() == ["P2"]


def test_the_simple_rules_spend_the_same_money():
    forecast = FOUR.with_columns(
        installed=pl.Series([1900, 1990, 1950, 1940]), observed_breaks=pl.Series([0, 0, 2, 1])
    )
    found = ms.plan(forecast, budget=110, cost_per_m=1, renewed_rate=0)
    assert {
        rule: totals["breaks_avoided"] for rule, totals in found.summary["rules"].items()
    } == pytest.approx({"oldest first": 5.5, "past breaks per metre": 6.3})


def test_if_highs_finds_nothing_the_programme_is_still_within_its_limits(monkeypatch):
    monkeypatch.setattr(knapsack, "_by_highs", lambda *_: (None, np.inf))
    summary = ms.plan(FOUR, budget=111, cost_per_m=1, renewed_rate=0).summary
    assert summary["cost"] <= 111
    assert summary["gap"] > 0.01
    assert "A better programme may exist" in summary["warnings"][0]


def test_a_programme_for_kitchener_catches_more_breaks_than_oldest_first(kitchener):
    scores = programme_scores(kitchener, ms.Frailty())
    assert scores["share_of_length"].to_list() == pytest.approx([0.05] * 3, abs=1e-4)
    assert scores["breaks"][0] > 2 * scores["breaks"][1]


def test_all_of_it_is_kept_in_a_project(tmp_path):
    town = ms.simulate(1500, seed=3, geometry=True)
    project = ms.Project.create(
        tmp_path / "study", town.pipes, town.breaks, model="nhpp", backtest=False, exports="none"
    )
    project.set("covariates.PRICE", method="formula", formula="100 + diameter")
    project.set("lives.iron", inputs={"soil": "'clay'"}, exports="none")
    project.set(
        "plans.next",
        prediction="main",
        budget=200_000,
        years=2,
        cost_per_m="PRICE",
        exclude=ids("P0001"),
        gap=0.01,
    )
    project.set("plans.by life", life="iron", length_km=1, exports="none")
    project.set("scenarios.long", years=10, cost_per_m="PRICE", exports="none")
    project.run()
    place = project.folder / "results/plans/next"
    programme = pl.read_csv(place / "programme.csv")
    assert set(programme["year"]) == {2025, 2026}
    assert programme["cost"].to_list() == pytest.approx(
        (programme["length_m"] * (100 + programme["diameter_mm"])).to_list()
    )
    assert (
        pyogrio.read_info(place / "programme.gpkg")["features"]
        == pl.read_excel(place / "programme.xlsx", sheet_name="Programme").height
        == programme.height
    )
    project.set("covariates.PRICE", formula="200")
    assert {"plans.next", "scenarios.long"} <= set(
        project.run().filter(status="computed")["result"]
    )
    assert set(project.run()["status"]) == {"up to date"}


def test_a_row_of_totals_is_not_renewed():
    three = FOUR.select("pipe_id", "length_m", "expected_breaks")
    with pytest.raises(ms.InputError, match="'Total' is the total of the other rows"):
        chosen(three.vstack(three.sum().with_columns(pipe_id=pl.lit("Total"))), budget=500)
    unnamed = three.vstack(three.sum().with_columns(pipe_id=pl.lit("E")))
    assert "If that row is a total" in ms.plan(unnamed, length_km=1).summary["warnings"][0]


def test_a_table_of_costs_takes_any_case_and_names_its_faulty_rule():
    shouting = FOUR.rename({"diameter_mm": "DIAMETER"})
    assert chosen(shouting, cost_per_m=None, costs=COSTS, budget=900) == chosen(
        cost_per_m=None, costs=COSTS, budget=900
    )
    with pytest.raises(ms.InputError, match=r"costs, row \d, column 'where'"):
        chosen(cost_per_m=None, costs=COSTS.with_columns(where=pl.lit("bore > 1")), budget=900)
