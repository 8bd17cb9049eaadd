"""What the utility's GIS adds to the model: its pipes, valves, critical customers and hydrants."""

from dataclasses import dataclass

import polars as pl

from mainsight.formats.cells.side_tables import NamedColumns
from mainsight.hydraulics.hydrants import Hydrants, read_hydrants
from mainsight.hydraulics.job import Bench
from mainsight.hydraulics.joining import Drawing, PipeLines, joined_to_pipes
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.segments import segment_table
from mainsight.hydraulics.side_inputs import Junctions
from mainsight.hydraulics.sites import read_critical, with_demand
from mainsight.hydraulics.tables import Tables
from mainsight.hydraulics.toolkit import Toolkit
from mainsight.hydraulics.valves import Valves, always_shut, read_valves
from mainsight.notices import Notice
from mainsight.settings.reliability import ReliabilitySettings


@dataclass(frozen=True, eq=False)
class Assets:
    located: pl.DataFrame | None
    """The forecast's pipes on links, where their places were used."""
    valves: Valves | None
    critical: pl.DataFrame | None
    hydrants: Hydrants | None


def read_assets(
    kit: Toolkit,
    network: Network,
    junctions: Junctions,
    drawing: Drawing,
    given: dict[str, NamedColumns],
    options: ReliabilitySettings,
    lines: PipeLines | None,
    notes: list[Notice],
    warnings: list[Notice],
) -> tuple[Assets, Junctions, Drawing]:
    """The junctions gain the critical customers' weights, and the drawing the pipes' system."""
    located, drawing, placed = joined_to_pipes(
        network, drawing, given, options, lines, notes, warnings
    )
    valves = critical = hydrants = None
    if "valves" in given or options.model_valves:
        shut = always_shut(kit, network)
        valves = read_valves(
            network, given.get("valves"), options.model_valves, placed, shut, notes, warnings
        )
    if "critical" in given:
        wanting = with_demand(kit, network) | (junctions.customers > 0)
        junctions, critical = read_critical(
            given["critical"], network, placed, junctions, wanting, warnings
        )
    if "hydrants" in given or options.fire_flow:
        wanting = with_demand(kit, network)
        hydrants = read_hydrants(
            given.get("hydrants"), network, placed, wanting, options.fire_flow, warnings
        )
    return Assets(located, valves, critical, hydrants), junctions, drawing


def add_assets(tables: Tables, assets: Assets, bench: Bench) -> None:
    """Once the method has filled the tables of links and nodes."""
    frames, rates, nodes = tables.frames, tables.rates, tables.frames["nodes"]
    frames["unmatched"] = rates.unmatched
    tables.summary["units"] = "SI" if bench.job.network.length_unit == 1 else "US"
    if rates.shares is not None:
        tables.summary["matched"] = rates.matched
        frames["matches"] = rates.shares.with_columns(
            link=tables.link_ids.gather(rates.shares["link"])
        ).rename({"link": "link_id"})
    if assets.valves is not None:
        frames["segments"] = segment_table(
            bench.job,
            assets.valves,
            tables.outage_of,
            bench.solver().reach,
            frames["links"],
            nodes["demand_m3_per_day"].to_numpy(),
        )
        rows = [
            ("valve", name, "it is on no link of the network") for name in assets.valves.unplaced
        ]
        unplaced = pl.DataFrame(rows, schema=rates.unmatched.schema, orient="row")
        frames["unmatched"] = pl.concat([rates.unmatched, unplaced])
    if assets.critical is not None:
        own = nodes.select("node_id", "interruptions_per_year", "unsupplied_m3_per_year")
        frames["critical_supply"] = assets.critical.join(
            own, on="node_id", how="left", maintain_order="left"
        ).sort("interruptions_per_year", descending=True, nulls_last=True, maintain_order=True)
