"""Which feature of a layer each pipe lies in or next to."""

from typing import TYPE_CHECKING

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.data.geometry import Geometries

if TYPE_CHECKING:
    import shapely

_CROSSING_METRES = 5.0
_LONGEST_BLOCK_METRES = 500.0


def dimension_of(features: Geometries) -> int:
    """0 for points, 1 for lines and 2 for polygons, by the commonest."""
    import shapely

    return int(np.bincount(shapely.get_dimensions(features)).argmax())


def features_by_pipe(pipes: Geometries, features: Geometries) -> tuple[Ints, Floats]:
    """Each pipe's feature, or -1, and its distance from the nearest. Both are on one plane, in metres.

    A line is judged from the middle of the pipe, since the cross streets touch its ends too.
    """
    import shapely

    tree, dimension = shapely.STRtree(features), dimension_of(features)
    chosen, distances = np.full(len(pipes), -1), np.full(len(pipes), np.nan)
    (rows, nearest), metres = tree.query_nearest(pipes, return_distance=True, all_matches=False)
    distances[rows] = metres
    if dimension == 1:
        rows, nearest = tree.query_nearest(_middles(pipes), all_matches=False)
    elif dimension == 2:
        rows, nearest = _mostly_within(pipes, tree)
    chosen[rows] = nearest
    return chosen, distances


def _middles(pipes: Geometries) -> Geometries:
    import shapely

    middles = shapely.centroid(pipes)
    lines = shapely.get_type_id(pipes) == shapely.GeometryType.LINESTRING
    middles[lines] = shapely.line_interpolate_point(pipes[lines], 0.5, normalized=True)
    return np.asarray(middles)


def _mostly_within(pipes: Geometries, polygons: "shapely.STRtree") -> tuple[Ints, Ints]:
    import shapely

    rows, areas = polygons.query(pipes, predicate="intersects")
    inside, shared = np.zeros(len(rows)), np.bincount(rows)[rows] > 1
    valid = shapely.make_valid(polygons.geometries)
    inside[shared] = shapely.length(shapely.intersection(pipes[rows[shared]], valid[areas[shared]]))
    order = np.lexsort([areas, -inside, rows])
    first = order[np.diff(rows[order], prepend=-1) > 0]
    return rows[first], areas[first]


def cross_streets(lines: Geometries, streets: Ints) -> tuple[Ints, Ints]:
    """At each end of each line, a line of another street, or -1. A long line is not a block, and has none."""
    import shapely

    tree, found = shapely.STRtree(lines), []
    blocks = np.where(shapely.length(lines) <= _LONGEST_BLOCK_METRES, lines, np.array(None))
    for end in (0, -1):
        points = shapely.get_point(shapely.line_merge(blocks), end)
        own, met = tree.query(points, predicate="dwithin", distance=_CROSSING_METRES)
        other = (streets[met] >= 0) & (streets[met] != streets[own])
        crossing = np.full(len(lines), -1)
        np.maximum.at(crossing, own[other], met[other])
        found.append(crossing)
    return found[0], found[1]
