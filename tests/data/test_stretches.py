import numpy as np
import polars as pl
import pytest
from support.streets import (
    CRS,
    FACTS,
    NAMES,
    NODES,
    RECORDS,
    breaks_of,
    forecast_of,
    grid,
    line,
    pieces,
)

import mainsight as ms

PIPES = grid(0)
BREAKS = breaks_of(PIPES, 0)


def stretches(pipes, **options):
    """The ids of the pipes of each."""
    breaks = pl.DataFrame({"pipe": pipes["id"][:1], "date": ["2010-05-01"]})
    inventory = ms.read(pipes, breaks, records=RECORDS, **options)
    runs = inventory.stretches(np.ones(inventory.pipes.height, dtype=bool))
    groups = inventory.pipes.group_by(pl.Series("of", runs.of_pipes)).agg(pl.col("id").sort())
    return sorted(groups["id"].to_list())


def alike(size, **columns):
    return pl.DataFrame({"id": list("abcdefgh"[:size]), "installed": 1960, "length": 40, **columns})


@pytest.fixture(scope="module")
def forecast():
    return forecast_of(PIPES.drop("geometry"), BREAKS)


@pytest.mark.parametrize("kind", [pl.Int64, pl.Float64, pl.String])
def test_pipes_join_at_their_nodes_but_not_at_an_unknown_one(kind):
    pipes = alike(5, FROMNODE=[1, 2, 0, 0, None], TONODE=[2, 3, 7, 8, 0])
    pipes = pipes.with_columns(pl.col("FROMNODE", "TONODE").cast(kind))
    assert stretches(pipes) == [["a", "b"], ["c"], ["d"], ["e"]]


def test_a_branch_touches_the_line_that_it_ends_on_and_a_crossing_line_does_not():
    main, branch = line((0, 0), (40, 0)), line((10, 0.3), (10, 40))
    crossing, beyond = line((30, -20), (30, 20)), line((43, 0), (83, 0))
    pipes = alike(4, geometry=[main, branch, crossing, beyond])
    assert stretches(pipes, crs=CRS) == [["a", "b"], ["c"], ["d"]]


def test_a_street_segment_serves_alone_and_bounds_what_the_nodes_join():
    pipes = alike(5, ROADSEGMENTID=[11, 11, 12, 0, None])
    assert stretches(pipes) == [["a", "b"], ["c"], ["d"], ["e"]]
    in_a_row = alike(
        4, ROADSEGMENTID=[11, 12, 12, 13], from_node=[1, 2, 3, 4], to_node=[2, 3, 4, 5]
    )
    assert stretches(in_a_row) == [["a"], ["b", "c"], ["d"]]


@pytest.mark.parametrize("columns", [NODES, ["geometry"], NAMES, NODES + NAMES])
def test_stretches_are_connected_and_ignore_the_order_of_the_rows(columns):
    pipes = PIPES.select(*FACTS, *columns)
    found = stretches(pipes)
    assert found == stretches(pipes.sample(fraction=1, shuffle=True, seed=1))
    assert len(found) < 0.6 * PIPES.height
    apart = [ids for ids in found if len(pieces(PIPES.filter(pl.col("id").is_in(ids)))) > 1]
    assert apart == [] or columns == NAMES  # names alone do not order a block's pipes


def test_stretches_do_not_depend_on_breaks(forecast):
    other = forecast_of(PIPES.drop("geometry"), breaks_of(PIPES, 1))
    first, second = (
        each.pipes.select("pipe_id", "stretch_id").sort("pipe_id") for each in (forecast, other)
    )
    assert first.equals(second)


def test_the_table_of_stretches_adds_up_to_that_of_pipes(forecast, tmp_path):
    forecast.write(tmp_path, exports="none")
    pipes, table = (pl.read_csv(tmp_path / f"{name}.csv") for name in ("forecast", "stretches"))
    summed = ["length_m", "observed_breaks", "expected_breaks"]
    sums = pipes.group_by("stretch_id").agg(
        pl.col(summed).sum(), pipes=pl.len(), probability=1 - (1 - pl.col("probability")).product()
    )
    sums = sums.with_columns(rate_per_km_year=pl.col("expected_breaks") / pl.col("length_m") * 200)
    assert sorted(sums["stretch_id"]) == sorted(table["stretch_id"])
    for name in sums.columns[1:]:
        mine, theirs = (each.sort("stretch_id")[name].to_numpy() for each in (sums, table))
        assert theirs == pytest.approx(mine, rel=2e-3 if name.startswith("rate") else 1e-9), name
    assert table["observed_breaks"].sum() == BREAKS.height


def test_a_stretch_has_its_street_its_neighbours_and_its_own_breaks(forecast):
    own = PIPES.join(forecast.pipes.select("stretch_id", id="pipe_id"), on="id")
    nodes = {
        name: {*rows["from_node"], *rows["to_node"]}
        for (name,), rows in own.partition_by("stretch_id", as_dict=True).items()
    }
    for row in forecast.stretches.head(10).iter_rows(named=True):
        pipes = own.filter(stretch_id=row["stretch_id"])
        assert row["name"] == "{} from {} to {}".format(*pipes.select(NAMES).unique().row(0))
        met = {name for name, others in nodes.items() if others & nodes[row["stretch_id"]]}
        assert set(row["touches"].split(";")) == met - {row["stretch_id"]}
        years = BREAKS.join(pipes, left_on="pipe", right_on="id")["date"].dt.year()
        said = f"{len(years)} breaks since {years.min()}, the last in {years.max()}"
        assert row["reasons"].startswith(said)


def test_with_nothing_to_connect_by_it_says_what_would_help_and_leads_with_no_stub(run, tmp_path):
    stubs = pl.DataFrame({"id": [f"STUB{n}" for n in range(5)], "installed": 1920, "length": 1.0})
    pl.concat([PIPES[stubs.columns], stubs], how="vertical_relaxed").write_csv(
        tmp_path / "pipes.csv"
    )
    broken = stubs.select(pipe="id").join(
        BREAKS.select("date").unique().sort("date")[:4], how="cross"
    )
    BREAKS.vstack(broken).write_csv(tmp_path / "breaks.csv")
    files = tmp_path / "pipes.csv", tmp_path / "breaks.csv"
    printed = run("forecast", *files, "--model=leyp", "--no-validate", "--out", tmp_path / "out")
    assert "Nothing shows which pipes touch" in printed.out
    assert "--geometry" in printed.out
    assert pl.read_csv(tmp_path / "out/forecast.csv")["pipe_id"][0].startswith("STUB")
    assert "STUB" not in printed.out
    assert pl.read_csv(tmp_path / "out/stretches.csv")["length_m"][:50].min() >= 30
