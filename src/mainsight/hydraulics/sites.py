"""Valves, hydrants and critical customers that are given as points, placed on the model."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.geometry import Geometries, Shapes
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, positions_of
from mainsight.hydraulics.joining import Drawing, shapes_in
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.overlap import Edges, least_of_each
from mainsight.hydraulics.side_inputs import Junctions
from mainsight.hydraulics.toolkit import EN, Toolkit
from mainsight.notices import Notice, count, listing

NODE_ID = ("node_id", "node", "junction")
CRITICAL_WEIGHT = 10.0
_FARTHEST_CUSTOMER_METRES = 500.0


@dataclass(frozen=True, eq=False)
class Laid:
    """A table's points and the model, in metres on one plane. NaN is a point without a place."""

    points: Floats
    links: Geometries
    nodes: Floats


def laid_over(table: NamedColumns, drawing: Drawing, network: Network, column: str) -> Laid:
    """``column`` is the one that would do instead of points."""
    if (shapes := shapes_in(table, [])) is None:
        raise InputError(
            "points-missing",
            "{file} has neither points nor a column {column}. It has {columns}. Give a GIS layer, "
            "or columns x and y.",
            file=table.name,
            column=column,
            columns=listing(table.table.cells.columns),
        )
    if drawing is None:
        raise InputError(
            "points-need-drawing",
            "{network} has no coordinates, so the points of {file} cannot be placed. Give it a "
            "column {column}.",
            network=network.name,
            file=table.name,
            column=column,
        )
    crs = drawing[0].crs or shapes.crs
    own = Shapes(shapes.geometries, shapes.crs or crs).in_metres
    links, nodes = (replace(each, crs=crs).to(own.crs) for each in drawing)
    points, places = (Shapes(each.geometries, None).centres() for each in (own, nodes))
    return Laid(points, links.geometries, places)


def refuse_if_elsewhere(table: NamedColumns, network: Network, placed: Mask) -> None:
    if not placed.any():
        raise InputError(
            "points-elsewhere",
            "No point of {file} is near {network}. Check that both are of one network, and state "
            "the model's coordinate system.",
            file=table.name,
            network=network.name,
        )


def names_in(table: NamedColumns, *columns: str) -> pl.Series:
    """A row without a name goes by its number."""
    rows = pl.Series(table.table.rows).cast(pl.String)
    names = (*columns, "name", "id", "asset_id", "facility_id", "objectid")
    return table.text(*names).fill_null(rows) if table.has(*names) else rows


def junctions_named(table: NamedColumns, network: Network) -> Ints:
    ids = table.ids(*NODE_ID, unique=False)
    nodes = positions_of(ids, network.node_ids[: network.junctions])
    problem = Notice.error(
        "site-not-a-junction",
        "is not a junction of {network}. Correct it, or delete the row.",
        network=network.name,
    )
    table.refuse(NODE_ID, nodes < 0, problem)
    return nodes


def nearest_junctions(
    laid: Laid, network: Network, allowed: Mask, reach: float
) -> tuple[Ints, Floats]:
    """The nearer end of the nearest pipe, since the nearest junction may be on another main.

    Only ``allowed`` junctions count. It is -1 for a point with no such pipe within reach.
    """
    allowed = np.append(allowed, np.zeros(len(network.is_tank), dtype=bool))
    useful = np.flatnonzero(network.is_pipe & (allowed[network.starts] | allowed[network.ends]))
    edges, rows = Edges(laid.links[useful]), np.flatnonzero(np.isfinite(laid.points[:, 0]))
    point, edge, _, steps = edges.near(laid.points[rows], reach)
    best = least_of_each(point, np.hypot(*steps.T))
    rows, links = rows[point[best]], useful[edges.owners[edge[best]]]
    ends = np.stack([network.starts[links], network.ends[links]])
    gaps = np.where(allowed[ends], np.hypot(*(laid.nodes[ends] - laid.points[rows]).T).T, np.inf)
    nodes, metres = np.full(len(laid.points), -1), np.full(len(laid.points), np.nan)
    nodes[rows], metres[rows] = ends[gaps.argmin(axis=0), np.arange(len(rows))], gaps.min(axis=0)
    return nodes, metres


def with_demand(kit: Toolkit, network: Network) -> Mask:
    """The junctions that have customers, at whatever hour."""
    emitting: Mask = kit.of_nodes(EN.EN_EMITTER)[: network.junctions] > 0
    drawing: Mask = np.array(
        [
            any(
                kit("getbasedemand", node, category + 1) > 0
                for category in range(kit("getnumdemands", node))
            )
            for node in range(1, network.junctions + 1)
        ]
    )
    return drawing | emitting


def read_critical(
    table: NamedColumns,
    network: Network,
    drawing: Drawing,
    junctions: Junctions,
    wanting: Mask,
    warnings: list[Notice],
) -> tuple[Junctions, pl.DataFrame]:
    """A junction takes the weight of its most critical customer. Also returns where each went."""
    names = names_in(table, "name", "customer")
    weights = np.nan_to_num(table.numbers("weight", optional=True), nan=CRITICAL_WEIGHT)
    if table.has(*NODE_ID):
        nodes, metres = junctions_named(table, network), np.full(len(names), np.nan)
        problem = Notice.error(
            "critical-without-demand",
            "has no demand, so its weight would count for nothing. Name the junction that "
            "carries this customer's demand.",
        )
        table.refuse(NODE_ID, ~wanting[nodes], problem)
    else:
        laid = laid_over(table, drawing, network, "node_id")
        nodes, metres = nearest_junctions(laid, network, wanting, _FARTHEST_CUSTOMER_METRES)
        refuse_if_elsewhere(table, network, nodes >= 0)
    if (lost := nodes < 0).any():
        warnings.append(
            Notice.warning(
                "critical-not-placed",
                "In {file}, {customers} no main with demand within {metres:g} m, and no weight: "
                "{names}.",
                file=table.name,
                customers=count(int(lost.sum()), "customer has", "customers have"),
                metres=_FARTHEST_CUSTOMER_METRES,
                names=listing(names.filter(lost), limit=4),
            )
        )
    highest = np.full(network.junctions, -1.0)
    np.maximum.at(highest, nodes[~lost], weights[~lost])
    placed = pl.select(
        name=names,
        node_id=pl.Series(network.node_ids).gather(pl.Series(nodes).replace(-1, None)),
        distance_m=pl.Series(metres, nan_to_null=True),
        weight=weights,
    )
    return replace(junctions, weights=np.where(highest < 0, junctions.weights, highest)), placed
