"""For each valve segment: the valves to shut, and who is then without water, inside it and beyond."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.sums import sums_by
from mainsight.hydraulics.graph import Reach, valve_segments
from mainsight.hydraulics.job import Job
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.valves import WHOLE_LINK, Valves


def outages_of(network: Network, valves: Valves | None) -> tuple[Ints, list[Ints]]:
    """Each link's outage, and the links that each outage closes."""
    if valves is None:
        return np.arange(network.links), list(np.arange(network.links).reshape(-1, 1))
    return valve_segments(network, *valves.at_ends(network))


def _segment_of_nodes(network: Network, valves: Valves, segment_of: Ints) -> Ints:
    """It is -1 for a node with a valve on every side."""
    links = np.tile(np.arange(network.links), 2)
    nodes = np.append(network.starts, network.ends)
    valve_links, valve_nodes = valves.at_ends(network)
    joined = ~np.isin(links * network.nodes + nodes, valve_links * network.nodes + valve_nodes)
    found = np.full(network.nodes, -1)
    found[nodes[joined]] = segment_of[links[joined]]
    return found


def _to_shut(network: Network, valves: Valves, segment_of: Ints, of_nodes: Ints) -> pl.DataFrame:
    """A valve is listed for the segment on each side, unless that is the same one."""
    whole, links = valves.nodes == WHOLE_LINK, valves.links
    one = np.where(whole, of_nodes[network.starts[links]], segment_of[links])
    other = of_nodes[np.where(whole, network.ends[links], valves.nodes)]
    needed = (one != other) & ~valves.shut
    sides = pl.DataFrame(
        {
            "row": np.append(one, other),
            "valve": pl.Series(valves.names * 2, dtype=pl.String),
            "place": np.tile(links * (network.nodes + 1) + valves.nodes, 2),
        }
    ).filter(np.tile(needed, 2))
    # Of two valves in a row, one is enough.
    sides = sides.unique(["row", "place"], keep="first", maintain_order=True)
    return sides.group_by("row").agg(
        valves_to_shut=pl.len().cast(pl.Int64), valves=pl.col("valve").sort().str.join("; ")
    )


def segment_table(
    job: Job, valves: Valves, segment_of: Ints, reach: Reach, links: pl.DataFrame, demands: Floats
) -> pl.DataFrame:
    """``links`` is that result, in the network's order. ``demands`` are in m³ a day."""
    network, size = job.network, len(job.outages)
    of_nodes = _segment_of_nodes(network, valves, segment_of)
    homes, supplied = of_nodes[: network.junctions], ~reach.cut_off(())
    counted = not np.isnan(job.customers).all()
    values = np.column_stack(
        [np.ones(network.junctions), np.nan_to_num(job.customers), np.maximum(demands, 0)]
    )
    inside, beyond = np.zeros((2, size, 3))
    np.add.at(inside, homes[homes >= 0], values[homes >= 0])
    for segment, closed in enumerate(job.outages):
        beyond[segment] = values[reach.cut_off(closed) & supplied & (homes != segment)].sum(axis=0)

    def total(column: str) -> Floats:
        return sums_by(segment_of, links[column].fill_null(0).to_numpy())

    first = links[np.unique(segment_of, return_index=True)[1]]
    table = pl.select(
        row=np.arange(size),
        segment=first["segment"],
        links=np.bincount(segment_of),
        length_m=total("length_m"),
        junctions_inside=inside[:, 0].astype(np.int64),
        junctions_beyond=beyond[:, 0].astype(np.int64),
        customers_inside=inside[:, 1] if counted else pl.lit(None, pl.Float64),
        customers_beyond=beyond[:, 1] if counted else pl.lit(None, pl.Float64),
        demand_inside_m3_per_day=inside[:, 2],
        demand_beyond_m3_per_day=beyond[:, 2],
        failures_per_year=total("failures_per_year"),
        unsupplied_m3_per_year=total("unsupplied_m3_per_year"),
    ).join(
        _to_shut(network, valves, segment_of, of_nodes), on="row", how="left", maintain_order="left"
    )
    # A link that is itself a valve is a segment only in name.
    real = ~np.isin(np.arange(size), segment_of[valves.links[valves.nodes == WHOLE_LINK]])
    return (
        table.filter(real)
        .with_columns(pl.col("valves_to_shut").fill_null(0))
        .drop("row")
        .sort("unsupplied_m3_per_year", descending=True, maintain_order=True)
    )
