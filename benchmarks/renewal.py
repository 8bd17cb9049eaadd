"""Whether the jobs of ``renew`` can be built, what they catch, and how long they take.

Name the parts to run: jobs, names, speed, million. By default, all.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from common import run_command
from panel import DATA, KITCHENER, WESTERN
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import mainsight as ms

ROADS = DATA / "kitchener/roads.geojson"


def jobs():
    """5% of the length in one year, scored on the breaks that followed."""
    rows = []
    for utility in (KITCHENER, WESTERN):
        for cutoff in utility.cutoffs:
            known = utility.read(cutoff)
            km = 0.05 * known.lengths.sum() / 1000
            found = ms.renew(
                known, length_km=km, years=1, start_year=cutoff + 1, replay=False, backtest=False
            )
            later = utility.read(cutoff + utility.years).breaks.filter(
                pl.col("date").dt.year() > cutoff, pl.col("pipe").is_in(known.pipes["id"].implode())
            )
            lengths = found.jobs["length_m"]
            rows.append(
                {
                    "utility": utility.name,
                    "cut-off": cutoff,
                    "jobs": len(lengths),
                    "median m": lengths.median(),
                    "% under 50 m": 100 * lengths.filter(lengths < 50).sum() / lengths.sum(),
                    "not connected": in_pieces(known, found.programme),
                    "% caught": 100
                    * later["pipe"].is_in(found.programme["pipe_id"].implode()).mean(),
                }
            )
    table = pl.DataFrame(rows)
    print(table, table.group_by("utility", maintain_order=True).agg(pl.col("% caught").mean()))


def in_pieces(inventory, programme):
    """The jobs that are not connected, judged afresh from the files' own nodes or lines."""
    rows = inventory.positions(programme["pipe_id"])
    if inventory.shapes is None:
        ends = (
            inventory.pipes[rows]
            .with_row_index()
            .unpivot(["START_NODE", "END_NODE"], index="index")
        )
        pairs = ends.filter(pl.col("value") != 0).join(ends, on="value")
        one, other = pairs["index"].to_numpy(), pairs["index_right"].to_numpy()
    else:
        lines = inventory.shapes.in_metres.geometries[rows]
        one, other = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=1.5)
    job = programme["job"].to_numpy()
    same = job[one] == job[other]
    graph = coo_array((np.ones(same.sum()), (one[same], other[same])), shape=(len(job), len(job)))
    pieces = programme.with_columns(piece=connected_components(graph, directed=False)[1])
    return int((pieces.group_by("job").agg(pl.col("piece").n_unique())["piece"] > 1).sum())


def names():
    inventory = KITCHENER.read(2021, layers={"road": ROADS})
    km = inventory.lengths.sum() / 1000
    for share, years in ((0.05, 1), (0.01, 5)):
        found = ms.renew(inventory, length_km=share * km, years=years, backtest=False)
        caught = {
            rule: round(each["breaks_avoided"])
            for rule, each in found.summary["replay"]["rules"].items()
        }
        years_dug = found.programme.group_by("ROADSEGMENTID").agg(pl.col("year").n_unique())
        print(
            f"{share:.0%} a year for {years}: {found.jobs['street'].is_not_null().mean():.0%} of jobs "
            f"named, {(years_dug.filter(pl.col('ROADSEGMENTID') > 0)['year'] > 1).sum()} street "
            f"segments dug twice, replay {caught}"
        )


def speed():
    files = [DATA / name for name in KITCHENER.files]
    places = ["--geometry", KITCHENER.settings["geometry"], "--layer", f"road={ROADS}"]
    western = [DATA / name for name in WESTERN.files]
    with tempfile.TemporaryDirectory() as out:
        for name, arguments in (("Kitchener", [*files, *places]), ("Western Water", western)):
            peer, own = (
                run_command(each, *arguments, "--out", Path(out, each))[0]
                for each in ("forecast", "renew")
            )
            print(f"{name}: renew takes {own:.0f} s, {own / peer:.1f} times forecast")


def million():
    """Streets of pipes laid end to end, given once by their lines and once by their nodes."""
    with tempfile.TemporaryDirectory() as scratch:
        run_command("simulate", "--pipes", 1_000_000, "--with-geometry", "--out", scratch)
        lines, nodes, breaks = (
            Path(scratch, f"{name}.csv") for name in ("pipes", "nodes", "breaks")
        )
        ends = pl.col("geometry").str.extract_groups(r"\((?<from_node>.*), (?<to_node>.*)\)")
        pl.scan_csv(lines).with_columns(ends).unnest("geometry").with_columns(
            pl.col("from_node", "to_node").hash() % 10**15
        ).sink_csv(nodes)
        for pipes in (nodes, lines):
            start = time.perf_counter()
            inventory = ms.read(pipes, breaks)
            read = time.perf_counter()
            stretches = inventory.stretches(
                np.ones(inventory.pipes.height, dtype=bool)
            ).table.height
            ratio = (time.perf_counter() - read) / (read - start)
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
            print(
                f"{pipes.name}: read in {read - start:.1f} s, and {stretches:,} stretches in {ratio:.1f} "
                f"times that, within {memory:.1f} GB"
            )
            del inventory


if __name__ == "__main__":
    with pl.Config(tbl_formatting="MARKDOWN", float_precision=1, tbl_hide_column_data_types=True):
        for part in (million, jobs, names, speed):
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
