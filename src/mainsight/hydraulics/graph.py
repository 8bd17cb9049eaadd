"""What follows from the layout alone: who is cut off, valve segments, pairs that cut, and zones."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mainsight.data.arrays import Ints, Mask
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.toolkit import EN


class Reach:
    """Where water can go from the stores that hold some, over links that can open, the way they allow."""

    def __init__(
        self, network: Network, usable: Mask, one_way: Mask, supplying: Mask, wells: Ints
    ) -> None:
        """``wells`` are the junctions with a negative demand."""
        self.network, self.usable, self._wells = network, usable, wells
        self.sources = network.junctions + np.flatnonzero(supplying)
        self._root = root = network.nodes
        forward, backward = np.flatnonzero(usable), np.flatnonzero(usable & ~one_way)
        tails = np.concatenate(
            [network.starts[forward], network.ends[backward], [root] * len(self.sources)]
        )
        heads = np.concatenate([network.ends[forward], network.starts[backward], self.sources])
        tails = tails.astype(np.int64)
        order = np.argsort(tails, kind="stable")
        pointers = np.searchsorted(tails[order], np.arange(root + 2)).astype(np.int32)
        self._arcs = csr_array(
            (np.ones(len(order)), heads[order].astype(np.int32), pointers),
            shape=(root + 1, root + 1),
        )
        self._tails, place = tails[order], np.argsort(order)
        self._arcs_of = np.full((network.links, 2), -1)
        self._arcs_of[forward, 0] = place[: len(forward)]
        self._arcs_of[backward, 1] = place[len(forward) : len(forward) + len(backward)]

    def cut_off(self, closed: Sequence[int] | Ints) -> Mask:
        """For each junction."""
        if len(closed) == 1 and self._on_a_loop[closed[0]]:
            return self._never_fed.copy()
        return ~self._fed(closed)[: self.network.junctions]

    @cached_property
    def _never_fed(self) -> Mask:
        return self.cut_off(())

    @cached_property
    def _on_a_loop(self) -> Mask:
        """Of two-way links, so that closing one alone cuts nobody off."""
        network, looped = self.network, np.zeros(self.network.links, dtype=bool)
        links = np.flatnonzero(self._arcs_of[:, 1] >= 0)
        # Each part that they join gets a root, because a pump may be all that feeds it.
        firsts = np.unique(components(network, self._arcs_of[:, 1] >= 0), return_index=True)[1]
        looped[links] = self._loop_labels(links, firsts) != 0
        return looped

    def _fed(self, closed: Sequence[int] | Ints) -> Mask:
        """A well behind a check valve supplies too, if its water gets to where a store holds the pressure."""
        fed = self._reached(closed, self._root)
        for well in self._wells[~fed[self._wells]].tolist():
            if ((onward := self._reached(closed, well)) & fed).any():
                fed |= onward
        return fed

    def idle_pumps(self, closed: Ints, wanting: Mask) -> Ints:
        """Those with no water to lift, or with neither a store nor a ``wanting`` junction to send it to."""
        network = self.network
        fed, takers = (
            self._fed(closed),
            np.append(wanting, [True] * len(network.is_tank)),
        )
        pumps = np.setdiff1d(np.flatnonzero(network.is_pump & self.usable), closed)
        useful = [
            fed[network.starts[pump]]
            and takers[self._reached(closed, network.ends[pump])[:-1]].any()
            for pump in pumps
        ]
        return np.asarray(pumps[~np.array(useful, dtype=bool)])

    def _reached(self, closed: Sequence[int] | Ints, start: int) -> Mask:
        arcs = self._arcs_of[np.asarray(closed, dtype=np.int64)].ravel()
        arcs = arcs[arcs >= 0]
        heads = self._arcs.indices[arcs]
        # Turned into loops for a moment, which is far quicker than building the graph again.
        self._arcs.indices[arcs] = self._tails[arcs]
        order = breadth_first_order(self._arcs, start, return_predecessors=False)
        self._arcs.indices[arcs] = heads
        reached = np.zeros(self._root + 1, dtype=bool)
        reached[order] = True
        return reached

    def cutting_pairs(self) -> Ints:
        """Pairs of links that cut nodes off together though neither does alone, ignoring direction.

        Two links are a cut when their labels agree (Pritchard and Thurimella 2011). With 63 bits, a
        chance agreement would only cost one needless solve.
        """
        links = np.flatnonzero(self.usable)
        alike = defaultdict(list)
        labels = self._loop_labels(links, self.sources)
        for link, label in zip(links.tolist(), labels.tolist(), strict=True):
            alike[label].append(link)
        pairs = [pair for label, group in alike.items() if label for pair in combinations(group, 2)]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def _loop_labels(self, links: Ints, roots: Ints) -> Ints:
        """Each link outside a spanning tree gets a random label, and each link in it the XOR of the
        labels of the loops that it is on, which is 0 for none. The ``roots`` count as one node.
        """
        network = self.network
        node = np.arange(network.nodes)
        node[roots] = self._root
        tails, heads = node[network.starts[links]], node[network.ends[links]]
        order, parent = breadth_first_order(
            _graph(tails, heads, self._root + 1), self._root, directed=False
        )
        child = np.where(parent[heads] == tails, heads, np.where(parent[tails] == heads, tails, -1))
        children, first = np.unique(child, return_index=True)
        children, first = children[children >= 0], first[children >= 0]
        labels = np.random.default_rng(0).integers(1, 2**63, len(links))
        labels[first] = 0
        at_node = np.zeros(self._root + 1, dtype=np.int64)
        for ends in (tails, heads):
            np.bitwise_xor.at(at_node, ends, labels)
        for each in order[:0:-1]:
            at_node[parent[each]] ^= at_node[each]
        labels[first] = at_node[children]
        return labels


def _graph(tails: Ints, heads: Ints, size: int) -> csr_array:
    return coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size)).tocsr()


def components(network: Network, joined: Mask) -> Ints:
    """For each node, the number of the part that these links join it to."""
    graph = _graph(network.starts[joined], network.ends[joined], network.nodes)
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def pipes_in_series(network: Network, passive: Mask) -> Ints:
    """A number for each link, shared by plain pipes that meet, two at a time, at ``passive`` junctions."""
    ends = np.concatenate([network.starts, network.ends])
    plain = np.tile(network.link_types == EN.EN_PIPE, 2)
    degree, of_plain = (np.bincount(each, minlength=network.nodes) for each in (ends, ends[plain]))
    through = np.append(passive, [False] * len(network.is_tank)) & (degree == 2) & (of_plain == 2)
    links = np.tile(np.arange(network.links), 2)[through[ends]]
    pairs = links[np.argsort(ends[through[ends]], kind="stable")].reshape(-1, 2)
    graph = _graph(pairs[:, 0], pairs[:, 1], network.links)
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def downstream_of(network: Network, flowing: Ints, node: int) -> Ints:
    """The nodes that get water through a node. ``flowing`` is 1, -1 or 0 for each link."""
    tails = np.concatenate([network.starts[flowing > 0], network.ends[flowing < 0]])
    heads = np.concatenate([network.ends[flowing > 0], network.starts[flowing < 0]])
    return np.asarray(
        breadth_first_order(_graph(tails, heads, network.nodes), node, return_predecessors=False)
    )


def valve_segments(
    network: Network, valve_links: Ints, valve_nodes: Ints
) -> tuple[Ints, list[Ints]]:
    """Each link's segment, and for each segment the links that stop carrying water when it is shut.

    A valve stands on a link, next to one of its nodes. A link whose valve faces a shut node stops too.
    """
    links = np.tile(np.arange(network.links), 2)
    nodes = np.concatenate([network.starts, network.ends])
    open_ends = ~np.isin(links * network.nodes + nodes, valve_links * network.nodes + valve_nodes)
    graph = _graph(
        links[open_ends], network.links + nodes[open_ends], network.links + network.nodes
    )
    part = connected_components(graph, directed=False)[1]
    parts, segment = np.unique(part[: network.links], return_inverse=True)
    closing = np.unique(
        np.concatenate([[part[links], links], [part[network.links + nodes], links]], axis=1), axis=1
    )
    first, last = (np.searchsorted(closing[0], parts, side) for side in ("left", "right"))
    return segment, [closing[1, a:b] for a, b in zip(first, last, strict=True)]
