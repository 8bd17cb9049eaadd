"""Which pipes touch, from the nodes at their ends or from their lines."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.geometry import Shapes

TOUCHING_METRES = 1.0
_METRES_IN_A_DEGREE = 111_000
_MOST_AT_A_NODE = 12
"""A node that more pipes name is a placeholder for an unknown one."""


@dataclass(frozen=True, eq=False)
class Contacts:
    """A row for each pipe at each node. Pipes that share a node touch."""

    pipes: Ints
    nodes: Ints

    @classmethod
    def none(cls) -> "Contacts":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))

    def also(self, other: "Contacts") -> "Contacts":
        nodes = other.nodes + self.nodes.max(initial=-1) + 1
        return Contacts(np.append(self.pipes, other.pipes), np.append(self.nodes, nodes))

    def touching(self, pipes: int) -> Mask:
        """The pipes that touch another."""
        shared = np.bincount(self.nodes)[self.nodes] > 1
        return np.bincount(self.pipes[shared], minlength=pipes) > 0

    def between(self, groups: Ints) -> tuple[Ints, Ints]:
        """Each pair of groups of pipes that touch, once. A group of -1 touches nothing."""
        rows = pl.DataFrame({"node": self.nodes, "one": groups[self.pipes]})
        rows = rows.filter(pl.col("one") >= 0).unique()
        pairs = rows.join(rows.rename({"one": "other"}), on="node")
        pairs = pairs.filter(pl.col("one") < pl.col("other")).select("one", "other").unique()
        pairs = pairs.sort("one", "other")
        return pairs["one"].to_numpy(), pairs["other"].to_numpy()


def numbered(values: pl.Series) -> Ints:
    """The same number for the same value, from 0, and -1 where it is missing."""
    return (values.rank("dense").cast(pl.Int64) - 1).fill_null(-1).to_numpy()


def at_named_nodes(first: pl.Series, last: pl.Series) -> Contacts:
    if not (first.dtype.is_numeric() and first.dtype == last.dtype):
        first, last = (each.cast(pl.String).str.strip_suffix(".0") for each in (first, last))
    names = pl.concat([first, last])
    unknown = names.is_in(["0", "-1"]) if names.dtype == pl.String else (names == 0) | (names == -1)
    nodes = numbered(names.set(unknown.fill_null(False), None))
    known = (nodes >= 0) & (np.bincount(nodes + 1)[nodes + 1] <= _MOST_AT_A_NODE)
    return Contacts(np.tile(np.arange(len(first)), 2)[known], nodes[known])


def at_ends_of_lines(shapes: Shapes) -> Contacts:
    """Lines touch where their ends meet, and where one ends on another. Lines that only cross do not."""
    import shapely

    pipes, ends = _ends(shapes)
    if not len(pipes):
        return Contacts.none()
    reach = TOUCHING_METRES * _units_in_a_metre(shapes.crs)
    cells = np.round((ends - ends.min(axis=0)) / (reach / 2)).astype(np.int64)
    nodes = numbered(pl.Series(cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1]))
    # Most ends coincide exactly, so only the loose ones are searched for.
    loose = np.flatnonzero(np.bincount(nodes)[nodes] == 1)
    tree = shapely.STRtree(shapes.geometries)
    end, met = tree.query(shapely.points(ends[loose]), predicate="dwithin", distance=reach)
    other = met != pipes[loose[end]]
    return Contacts(np.append(pipes, met[other]), np.append(nodes, nodes[loose[end]][other]))


def _ends(shapes: Shapes) -> tuple[Ints, Floats]:
    """Of every part of every line, with the row that each belongs to."""
    import shapely

    kinds = shapely.get_type_id(shapes.geometries)
    whole = np.flatnonzero(kinds == shapely.GeometryType.LINESTRING)
    in_parts = np.flatnonzero(kinds == shapely.GeometryType.MULTILINESTRING)
    parts, owner = shapely.get_parts(shapes.geometries[in_parts], return_index=True)
    lines, rows = np.append(shapes.geometries[whole], parts), np.append(whole, in_parts[owner])
    sizes, points = shapely.get_num_coordinates(lines), shapely.get_coordinates(lines)
    after = np.cumsum(sizes)[sizes > 0]
    return np.tile(rows[sizes > 0], 2), points[np.append(after - sizes[sizes > 0], after - 1)]


def _units_in_a_metre(crs: str | None) -> float:
    if crs is None:
        return 1.0
    import pyproj

    system = pyproj.CRS(crs)
    if system.is_geographic:
        return 1 / _METRES_IN_A_DEGREE
    return float(1 / system.axis_info[0].unit_conversion_factor)


def connected(size: int, one: Ints, other: Ints) -> Ints:
    """Each item's group, where these pairs belong together."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
