"""A model of crooked streets, and an inventory of the same mains that was digitised apart from it."""

from itertools import pairwise

import numpy as np
import polars as pl
import shapely
from shapely.ops import substring
from support.toy_networks import inp

ORIGIN = np.array([540_000.0, 4_810_000.0])
CRS = "EPSG:32617"


def town(side=12, seed=0, bends=True, diameters=(100, 150, 200), demand=0.15):
    """The model's text, and each link's line and diameter. Some streets are left out."""
    rng = np.random.default_rng(seed)
    places = {
        (i, j): ORIGIN + 110 * np.array([i, j]) + rng.uniform(-25, 25, 2)
        for i in range(side)
        for j in range(side)
    }
    ends = [((i, j), (i + 1, j)) for i in range(side - 1) for j in range(side)]
    ends += [
        ((i, j), (i, j + 1))
        for i in range(side)
        for j in range(side - 1)
        if i == 0 or rng.random() < 0.5
    ]
    links, pipes, vertices = {}, [], []
    for number, (a, b) in enumerate(ends, start=1):
        middle = (places[a] + places[b]) / 2 + rng.uniform(-12, 12, 2)
        line, bore = shapely.LineString([places[a], middle, places[b]]), rng.choice(diameters)
        links[str(number)] = line, bore
        pipes.append(f"{number} {_name(a)} {_name(b)} {line.length} {bore} 110")
        vertices.append(f"{number} {middle[0]} {middle[1]}")
    text = inp(
        junctions="|".join(f"{_name(node)} {rng.uniform(0, 15)} {demand}" for node in places),
        reservoirs="R 60",
        pipes="|".join([*pipes, "FEED R N0_0 1 400 110"]),
        coordinates="|".join(f"{_name(node)} {x} {y}" for node, (x, y) in places.items()),
        vertices="|".join(vertices if bends else []),
    )
    return text, links


def _name(node):
    return "N{}_{}".format(*node)


def digitised(links, shift=(0, 0), noise=0.0, seed=1):
    """Links are split or joined end to end, and numbered afresh from 1.

    Returns a forecast with lines, and the true metres of each pipe on each link.
    """
    rng, pipes, rest = np.random.default_rng(seed), [], list(links.items())
    while rest:
        name, (line, bore) = rest.pop(0)
        if rest and rng.random() < 0.3 and rest[0][1][0].coords[0] == line.coords[-1]:
            other, (more, _) = rest.pop(0)
            whole = shapely.LineString([*line.coords, *more.coords[1:]])
            pipes.append((whole, bore, {name: line.length, other: more.length}))
            continue
        cuts = np.sort([0, *rng.uniform(0.1, 0.9, rng.integers(0, 4)), 1]) * line.length
        pipes += [(substring(line, a, b), bore, {name: b - a}) for a, b in pairwise(cuts)]
    rows, truth = [], {}
    for number, which in enumerate(rng.permutation(len(pipes)), start=1):
        line, bore, parts = pipes[which]
        drawn = shapely.transform(line, lambda xy: xy + shift + rng.normal(0, noise, 2))
        rows.append((str(number), line.length, line.length / 1000, 5, float(bore), drawn.wkt))
        truth |= {(str(number), link): metres for link, metres in parts.items()}
    names = ["pipe_id", "length_m", "expected_breaks", "horizon_years", "diameter_mm", "wkt"]
    return pl.DataFrame(rows, schema=names, orient="row"), truth


def recovered(matches, truth):
    """The share of the length that is on its true link."""
    found = {(pipe, link): m for pipe, link, m in matches["pipe_id", "link_id", "length_m"].rows()}
    return sum(min(found.get(key, 0), metres) for key, metres in truth.items()) / sum(
        truth.values()
    )
