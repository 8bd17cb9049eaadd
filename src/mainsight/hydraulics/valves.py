"""Isolation valves as utilities hold them: a layer of points, a table, or the model's own valves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Ints, Mask
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, positions_of
from mainsight.hydraulics.joining import Drawing
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.overlap import REACH_METRES, Edges, least_of_each, shift_onto
from mainsight.hydraulics.sites import Laid, laid_over, names_in, refuse_if_elsewhere
from mainsight.hydraulics.toolkit import EN, Toolkit
from mainsight.notices import Notice, count, listing
from mainsight.text import plain

WHOLE_LINK = -1
"""In place of a node, for a link that is itself a valve."""
_LINK, _NODE = ("link_id", "link"), ("node_id", "node")
_OPERABLE = ("operable", "operational", "operative", "working", "manoeuvrable", "bedienbar")
_INOPERABLE = ("inoperable", "broken", "seized", "defective")
_YES = ("yes", "y", "true", "t", "1", "1 0", "x", "oui", "ja")
_NO = ("no", "n", "false", "f", "0", "0 0", "non", "nein")
_ON_THE_MAIN_METRES, _AT_THE_NODE_METRES = 1.0, 0.05


@dataclass(frozen=True, eq=False)
class Valves:
    """Those that bound segments. Each stands on a link, next to one of its nodes."""

    names: list[str]
    links: Ints
    nodes: Ints
    shut: Mask
    """Whether it is shut in normal operation."""
    unplaced: list[str]

    def at_ends(self, network: Network) -> tuple[Ints, Ints]:
        """Links and nodes, with a valve at each end of a link that is itself one."""
        whole = self.links[self.nodes == WHOLE_LINK]
        own = self.nodes != WHOLE_LINK
        return (
            np.concatenate([self.links[own], whole, whole]),
            np.concatenate([self.nodes[own], network.starts[whole], network.ends[whole]]),
        )


def always_shut(kit: Toolkit, network: Network) -> Mask:
    """Links that the file shuts, and that no control or rule can open."""
    shut = (kit.of_links(EN.EN_INITSTATUS) == EN.EN_CLOSED) & ~network.is_pump
    for link in np.flatnonzero(shut).tolist():
        shut[link] = not kit("getlinkvalue", link + 1, EN.EN_LINK_INCONTROL)
    return np.asarray(shut)


def read_valves(
    network: Network,
    table: NamedColumns | None,
    of_the_model: bool,
    drawing: Drawing,
    shut: Mask,
    notes: list[Notice],
    warnings: list[Notice],
) -> Valves:
    is_valve, ids = ~network.is_pipe & ~network.is_pump, pl.Series(network.link_ids)
    if of_the_model and not is_valve.any():
        raise InputError(
            "model-without-valves",
            "{network} has no valves of its own. Leave out {setting:reliability.model_valves}, and "
            "give {setting:reliability.valves}.",
            network=network.name,
        )
    names, operable = ids.clear(), np.zeros(0, dtype=bool)
    links: Ints = np.zeros(0, dtype=np.int64)
    nodes = links
    if table is not None and table.has(*_LINK):
        links, nodes = _listed(table, network)
        names = ids.gather(links)
        near = pl.Series(network.node_ids).gather(pl.Series(nodes).replace(WHOLE_LINK, None))
        names = pl.select(pl.concat_str(names, near, separator="@", ignore_nulls=True)).to_series()
        if table.has("valve_id", "valve", "name", "id"):
            names = names_in(table, "valve_id", "valve")
    elif table is not None:
        links, nodes = _nearest(laid_over(table, drawing, network, "link_id"), network, warnings)
        refuse_if_elsewhere(table, network, links >= 0)
        names = names_in(table, "valve_id", "valve")
        _tell_of_unplaced(table, links < 0, notes, warnings)
    if table is not None:
        operable = _operable(table, notes)
    nodes = np.where(is_valve[links], WHOLE_LINK, nodes)
    # A valve that is stuck shut still bounds a segment.
    kept = (links >= 0) & (operable | shut[links])
    own = np.setdiff1d(np.flatnonzero(shut | (is_valve & of_the_model)), links)
    every = np.append(links[kept], own)
    # Of two valves on a shut pipe, either may be the open one.
    alone = np.bincount(every, minlength=network.links)[every] == 1
    return Valves(
        [*names.filter(kept), *ids.gather(own)],
        every,
        np.append(nodes[kept], np.full(len(own), WHOLE_LINK)),
        shut[every] & alone,
        names.filter(links < 0).to_list(),
    )


def _listed(table: NamedColumns, network: Network) -> tuple[Ints, Ints]:
    links = positions_of(table.ids(*_LINK, unique=False), network.link_ids)
    table.refuse(
        _LINK,
        links < 0,
        Notice.error(
            "valve-on-unknown-link",
            "is not a link of {network}. Correct it, or delete the row.",
            network=network.name,
        ),
    )
    on_pipes = (network.is_pipe | network.is_pump)[links]
    if not on_pipes.any():
        return links, np.full(len(links), WHOLE_LINK)
    nodes = positions_of(table.text(*_NODE), network.node_ids)
    table.refuse(
        _NODE,
        on_pipes & (nodes != network.starts[links]) & (nodes != network.ends[links]),
        Notice.error(
            "valve-off-its-link",
            "is not at either end of that link. Name the end that the valve is near.",
        ),
    )
    return links, nodes


def _nearest(laid: Laid, network: Network, warnings: list[Notice]) -> tuple[Ints, Ints]:
    """Each point's link, or -1, and the end of it that is nearer along the link."""
    import shapely

    edges, rows = Edges(laid.links), np.flatnonzero(np.isfinite(laid.points[:, 0]))
    links, nodes = np.full((2, len(laid.points)), -1)
    points = laid.points[rows]
    if len(points) >= 10:
        points = points + shift_onto(edges, points, [])
    point, edge, _, steps = edges.near(points, REACH_METRES)
    if not len(point):
        return links, nodes
    gaps = np.hypot(*steps.T)
    best = least_of_each(point, gaps)
    # The valves of hydrants and services stand a little off the main, and must not divide it.
    best = best[gaps[best] <= max(_ON_THE_MAIN_METRES, 4 * float(np.median(gaps[best])))]
    rows, points, own = rows[point[best]], points[point[best]], edges.owners[edge[best]]
    along = shapely.line_locate_point(laid.links[own], shapely.points(points), normalized=True)
    links[rows], nodes[rows] = own, np.where(along <= 0.5, network.starts[own], network.ends[own])

    meeting = np.bincount(np.append(network.starts, network.ends))[nodes[rows]] > 2
    on_node = np.hypot(*(laid.nodes[nodes[rows]] - points).T) < _AT_THE_NODE_METRES
    if unclear := int(np.sum(meeting & on_node & network.is_pipe[own])):
        warnings.append(
            Notice.warning(
                "valves-on-junctions",
                "{valves} drawn exactly where three or more links meet, and may have been put on "
                "the wrong one. Move each a little along its main.",
                valves=count(unclear, "valve is", "valves are"),
            )
        )
    return links, nodes


def _tell_of_unplaced(
    table: NamedColumns, unplaced: Mask, notes: list[Notice], warnings: list[Notice]
) -> None:
    if unplaced.any():
        said = Notice.note(
            "valves-not-placed",
            "In {file}, {valves:,} of {all:,} valves are on no link of the model, and were left "
            "out. unmatched.csv lists them.",
            file=table.name,
            valves=int(unplaced.sum()),
            all=len(unplaced),
        )
        if unplaced.mean() > 0.1:
            warnings.append(Notice.of(said, said.code, "warning"))
        else:
            notes.append(said)


def _operable(table: NamedColumns, notes: list[Notice]) -> Mask:
    """An empty cell is a valve that works."""
    names = _OPERABLE if table.has(*_OPERABLE) else _INOPERABLE
    if not table.has(*names):
        notes.append(
            Notice.note(
                "valves-all-operable",
                "{file} has no column operable, so every valve is taken to work. It has {columns}.",
                file=table.name,
                columns=listing(table.table.cells.columns),
            )
        )
        return np.ones(table.table.cells.height, dtype=bool)
    written = table.text(*names)
    works, stuck = (_YES, _NO) if names is _OPERABLE else (_NO, _YES)
    meaning = dict.fromkeys([*works, *_OPERABLE], True) | dict.fromkeys(
        [*stuck, *_INOPERABLE], False
    )
    read = {cell: meaning.get(plain(cell)) for cell in written.drop_nulls().unique()}
    values = written.replace_strict(read, default=None, return_dtype=pl.Boolean)
    table.refuse(
        names,
        values.is_null() & written.is_not_null(),
        Notice.error("operable-unclear", "is neither yes nor no. Correct it, or empty the cell."),
    )
    if stuck_valves := int((~values).sum()):
        notes.append(
            Notice.note(
                "valves-inoperable",
                "{valves} cannot be operated, so the segments on either side are one.",
                valves=count(stuck_valves, "valve"),
            )
        )
    return values.fill_null(True).to_numpy()
