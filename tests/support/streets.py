"""Small towns laid out by hand, whose true shape the tests know."""

from datetime import date, timedelta
from itertools import pairwise, product

import numpy as np
import polars as pl

import mainsight as ms

RECORDS = (2000, 2019)
NODES, NAMES = ["from_node", "to_node"], ["street", "from_street", "to_street"]
FACTS = ["id", "installed", "length", "material", "diameter"]
EAST, NORTH, CRS = 500_000, 4_800_000, "EPSG:32617"


def line(*points):
    return "LINESTRING (" + ", ".join(f"{EAST + x} {NORTH + y}" for x, y in points) + ")"


def grid(seed, side=9):
    """Blocks of 15 to 480 m, each cut into a few pipes, with nodes, names and lines."""
    random = np.random.default_rng(seed)
    places = np.cumsum(random.choice([15, 40, 90, 140, 220, 480], (2, side)), axis=1)
    streets = [[f"{kind} {n}" for n in range(side)] for kind in ("ROW", "AVENUE")]
    rows = []
    for way, across, along in product((0, 1), range(side), range(side - 1)):
        start, end = places[way, along : along + 2]
        cuts = np.unique([start, end, *random.integers(start, end, random.integers(0, 5))])
        laid, material = int(random.integers(1920, 1998)), random.choice(["CI", "DI"])
        for piece in pairwise(cuts):
            ends = [(at, places[1 - way, across])[:: 1 - 2 * way] for at in piece]
            rows.append(
                {
                    "id": f"P{len(rows)}",
                    "installed": laid,
                    "length": float(piece[1] - piece[0]),
                    "material": material if random.random() < 0.8 else "PVC",
                    "diameter": int(random.choice([100, 150, 300])),
                    "from_node": "N{}_{}".format(*ends[0]),
                    "to_node": "N{}_{}".format(*ends[1]),
                    "street": streets[way][across],
                    "from_street": streets[1 - way][along],
                    "to_street": streets[1 - way][along + 1],
                    "geometry": line(*ends),
                }
            )
    return pl.DataFrame(rows)


def breaks_at(pipes, per_year, seed, records=RECORDS):
    """Poisson, at each pipe's own steady rate."""
    random, first = np.random.default_rng(seed), date(records[0], 1, 1)
    days = (date(records[1] + 1, 1, 1) - first).days
    broken = np.repeat(np.arange(pipes.height), random.poisson(per_year * days / 365.25))
    dates = [first + timedelta(int(day)) for day in random.integers(0, days, len(broken))]
    breaks = pl.DataFrame({"pipe": pipes["id"].gather(broken), "date": dates})
    return breaks.unique(maintain_order=True)


def breaks_of(pipes, seed, records=RECORDS):
    """Older pipes break more, and some pipes far more than others."""
    frailty = np.random.default_rng(seed).gamma(0.6, 1 / 0.6, pipes.height)
    per_year = (pipes["length"] * (2020 - pipes["installed"]) / 120_000).to_numpy() * frailty
    return breaks_at(pipes, per_year, seed, records)


def forecast_of(pipes, breaks, **options):
    inventory = ms.read(pipes, breaks, records=RECORDS, **options)
    return ms.Leyp(covariates=["ln(length)"]).fit(inventory).forecast(5)


def pieces(pipes):
    """The sets of these pipes that hang together, by walking from node to node."""
    found = []
    for pipe, *ends in pipes.select("id", *NODES).iter_rows():
        met = [each for each in found if each[1] & set(ends)]
        found = [each for each in found if each not in met]
        ids, nodes = zip(({pipe}, set(ends)), *met, strict=True)
        found.append((set().union(*ids), set().union(*nodes)))
    return [ids for ids, _ in found]
