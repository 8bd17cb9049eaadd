"""A network's layout and sizes as plain arrays, in metres and m³/s. Positions start at 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.inp_text import own_ids
from mainsight.hydraulics.toolkit import EN, Refused, Toolkit
from mainsight.notices import marked

FOOT = 0.3048
# EPANET's own rounded factors, by its code for the units: CFS, GPM, MGD, IMGD, AFD, then the metric ones.
_PER_CUBIC_FOOT_A_SECOND = (1.0, 448.831, 0.64632, 0.5382, 1.9837)
_METRIC_FLOWS = (1e-3, 1e-3 / 60, 1e3 / 86400, 1 / 3600, 1 / 86400, 1.0)


@dataclass(frozen=True, eq=False)
class Network:
    """Junctions come first among the nodes. Tanks and reservoirs, together the stores, follow."""

    name: str
    text: str
    node_ids: list[str]
    junctions: int
    elevations: Floats
    is_tank: Mask
    """For each store."""
    link_ids: list[str]
    link_types: Ints
    starts: Ints
    ends: Ints
    lengths: Floats
    diameters_mm: Floats
    length_unit: float
    """Metres in the file's unit."""
    flow_unit: float
    own_pressures: tuple[float, float] | None
    """The minimum and required pressures, if the file itself makes demand depend on pressure."""

    @classmethod
    def of(cls, kit: Toolkit, text: str, name: str) -> "Network":
        nodes = range(1, kit("getcount", EN.EN_NODECOUNT) + 1)
        links = range(1, kit("getcount", EN.EN_LINKCOUNT) + 1)
        junctions = len(nodes) - kit("getcount", EN.EN_TANKCOUNT)
        units = kit("getflowunits")
        metric = units >= EN.EN_LPS
        length_unit = 1.0 if metric else FOOT
        flow_unit = (
            _METRIC_FLOWS[units - EN.EN_LPS]
            if metric
            else FOOT**3 / _PER_CUBIC_FOOT_A_SECOND[units]
        )
        joined = (
            np.array([kit("getlinknodes", n) for n in links], dtype=np.int64).reshape(-1, 2) - 1
        )
        types = np.array([kit("getlinktype", n) for n in links], dtype=np.int64)
        model, minimum, required, _ = kit("getdemandmodel")
        own, node_ids = own_ids(text), [kit("getnodeid", n) for n in nodes]
        return cls(
            name=name,
            text=text + _ties(node_ids, junctions, joined),
            node_ids=[own.get(each, each) for each in node_ids],
            junctions=junctions,
            elevations=kit.of_nodes(EN.EN_ELEVATION) * length_unit,
            is_tank=np.array([kit("getnodetype", n) == EN.EN_TANK for n in nodes[junctions:]]),
            link_ids=[own.get(each, each) for each in (kit("getlinkid", n) for n in links)],
            link_types=types,
            starts=joined[:, 0],
            ends=joined[:, 1],
            lengths=np.where(types <= EN.EN_PIPE, kit.of_links(EN.EN_LENGTH) * length_unit, 0.0),
            diameters_mm=np.round(kit.of_links(EN.EN_DIAMETER) * (1.0 if metric else 25.4), 6),
            length_unit=length_unit,
            flow_unit=flow_unit,
            own_pressures=(round(minimum, 6), round(required, 6)) if model == EN.EN_PDA else None,
        )

    @property
    def nodes(self) -> int:
        return len(self.node_ids)

    @property
    def links(self) -> int:
        return len(self.link_ids)

    @cached_property
    def is_pipe(self) -> Mask:
        return np.asarray(self.link_types <= EN.EN_PIPE)

    @cached_property
    def is_pump(self) -> Mask:
        return np.asarray(self.link_types == EN.EN_PUMP)

    @property
    def link_kinds(self) -> list[str]:
        others = np.where(self.is_pump, marked("pump"), marked("valve"))
        return np.where(self.is_pipe, marked("pipe"), others).tolist()  # type: ignore[no-any-return]


def _ties(node_ids: list[str], junctions: int, joined: Ints) -> str:
    """A closed pipe from a store to each part that has none, without which EPANET solves nothing.

    They come after the network's own links.
    """
    graph = coo_array((np.ones(len(joined)), tuple(joined.T)), shape=(len(node_ids),) * 2)
    part = connected_components(graph, directed=False)[1]
    adrift = np.flatnonzero(~np.isin(part, part[junctions:]))
    return "".join(
        f"[PIPES]\nmainsight:tie{node} {node_ids[-1]} {node_ids[node]} 1 100 1 0 Closed\n"
        for node in adrift.tolist()
    )


def drawing(kit: Toolkit, network: Network) -> tuple[Floats, dict[int, Floats]]:
    """Each node's coordinates, or NaN, and the bends of the links that have any."""
    points = np.full((network.nodes, 2), np.nan)
    for node in range(network.nodes):
        try:
            points[node] = kit("getcoord", node + 1)
        except Refused:
            continue
    bends = {
        link: np.array([kit("getvertex", link + 1, n + 1) for n in range(number)])
        for link in range(network.links)
        if (number := kit("getvertexcount", link + 1))
    }
    return points, bends
