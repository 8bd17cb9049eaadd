"""Which hydrants lose their fire flow under each closure.

A hydrant has its flow if it keeps the fire pressure while that is drawn on top of the usual demand.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.demands import Needs
from mainsight.hydraulics.job import RANDOM, Arrays, Bench, Job
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.sweep import Sweeper, in_parts, joined, task_size
from mainsight.hydraulics.toolkit import EN, Toolkit
from mainsight.notices import phrase

CUT_OFF, LOW_PRESSURE, UNSOLVED = range(3)
_POWER = 1.852
_ROUGHEST = 80.0
"""The Hazen-Williams C that screening assumes, in a model that uses another formula."""
_SAFETY = 4.0
"""A closure is solved if this many times its estimated fall of pressure would be too much."""
_LEAST_SHARE, _LEAST_FALL_METRES, _ROUNDING_METRES = 0.005, 0.02, 0.005
_TAP = 1e-7


@dataclass(frozen=True, eq=False)
class FireFlow:
    pressures: Floats
    """At each hydrant in use, with nothing broken. NaN if it does not have its flow even then."""
    losses: Ints
    """Rows of a hydrant, an outage, and the cause."""
    solved: int


def fire_job(job: Job, demands: Floats, nodes: Ints, pressure: float) -> Job:
    """Every hydrant gets a trickle of demand that can be scaled up, and all draw fully at ``pressure``."""
    network = job.network
    ids = (network.node_ids[node] for node in np.unique(nodes[demands[nodes] == 0]))
    taps = "".join(
        f"{f'{chr(34)}{each}{chr(34)}' if ' ' in each else each} "
        f"{_TAP / network.flow_unit:.12f} mainsight:fire\n"
        for each in ids
    )
    text = re.split(r"(?im)^\[END", network.text)[0]
    text += f"[PATTERNS]\nmainsight:fire 1\n[DEMANDS]\n{taps}[END]\n"
    needs = Needs(np.zeros(network.junctions), np.full(network.junctions, pressure))
    return replace(job, network=replace(network, text=text), needs=needs)


def _resistances(network: Network) -> Floats:
    """Head loss over flow to the power of 1.852. Only a plain pipe is sure to serve as a bypass."""
    with Toolkit(network.text, network.name) as kit:
        roughness = kit.of_links(EN.EN_ROUGHNESS)
        if kit("getoption", EN.EN_HEADLOSSFORM) != EN.EN_HW:
            roughness = np.full(network.links, _ROUGHEST)
    plain = network.link_types == EN.EN_PIPE
    found = np.full(network.links, np.inf)
    bores = network.diameters_mm[plain] / 1000
    found[plain] = 10.667 * network.lengths[plain] / (roughness[plain] ** _POWER * bores**4.871)
    return found


def _way_round(network: Network, resistances: Floats, closed: Ints, cut_off: Mask) -> float:
    """The resistance of the easiest single path round a closure. More paths can only lower it."""
    if not network.is_pipe[closed].all():
        return np.inf
    ends = np.union1d(network.starts[closed], network.ends[closed])
    ends = ends[~np.append(cut_off, np.zeros(len(network.is_tank), dtype=bool))[ends]]
    if len(ends) < 2:
        return 0.0
    links = np.setdiff1d(np.flatnonzero(np.isfinite(resistances)), closed, assume_unique=True)
    # Pipes side by side are added up here, which errs on the safe side.
    graph = csr_array(
        (resistances[links], (network.starts[links], network.ends[links])),
        shape=(network.nodes, network.nodes),
    )
    farthest = dijkstra(graph, directed=False, indices=ends[0])[ends].max()
    return float(farthest if len(ends) == 2 else 2 * farthest)


def close_without_fire(bench: Bench, outages: Ints, nodes: Ints, resistances: Floats) -> Arrays:
    """``falls`` has rows of an outage, a hydrant and its fall: infinite if it is cut off."""
    job, solver = bench.job, bench.solver()
    falls, ways = [np.zeros((0, 3))], []
    for outage in outages.tolist():
        state = solver.solve(job.outages[outage])
        fall = solver.intact.pressures[nodes] - state.pressures[nodes]
        fall = np.where(state.cut_off[nodes], np.inf, fall if state.converged else 1e6)
        felt = np.flatnonzero(fall > _LEAST_FALL_METRES)
        falls.append(np.column_stack([np.full(len(felt), outage), felt, fall[felt]]))
        ways.append(_way_round(job.network, resistances, job.outages[outage], state.cut_off))
    return {"falls": np.concatenate(falls), "ways": np.array(ways)}


def draw_at(
    bench: Bench, node: int, flow: float, felt: Floats, ways: Floats, screened: bool
) -> Arrays:
    """One hydrant under every closure. ``felt`` has the outages that lower it without a fire."""
    job, calm, solver = bench.job, bench.solver(), bench.solver(RANDOM)
    factors = np.ones(job.network.junctions)
    factors[node] += flow / calm.demands[node]
    solver.load(demand_factors=factors)
    least = job.needs.required[node] - _ROUNDING_METRES
    pressure = solver.intact.pressures[node]
    if not solver.intact.converged or pressure < least:
        return {"row": np.array([[np.nan, 0]]), "losses": np.zeros((0, 2), dtype=np.int64)}

    falls = np.zeros(len(job.outages))
    falls[felt[:, 0].astype(np.int64)] = felt[:, 1]
    doubtful = np.isfinite(falls)
    if screened:
        assert solver.intact.flows is not None
        assert calm.intact.flows is not None
        firsts = np.cumsum([0, *map(len, job.outages[:-1])])
        carried, added = (
            np.maximum.reduceat(np.abs(each)[np.concatenate(job.outages)], firsts)
            for each in (solver.intact.flows, solver.intact.flows - calm.intact.flows)
        )
        # By reciprocity, a hydrant feels a link's head in proportion to the fire's water on it.
        feeds = added > _LEAST_SHARE * flow
        shares = np.minimum(1, added[feeds] / flow)
        estimates = falls.copy()
        estimates[feeds] += shares * ways[feeds] * np.maximum(carried[feeds], 1e-9) ** _POWER
        doubtful &= _SAFETY * estimates + _LEAST_FALL_METRES * _SAFETY > pressure - least
    losses = [(outage, CUT_OFF) for outage in np.flatnonzero(np.isinf(falls)).tolist()]
    for outage in np.flatnonzero(doubtful).tolist():
        state = solver.solve(job.outages[outage])
        if not state.converged or state.pressures[node] < least:
            losses.append((outage, LOW_PRESSURE if state.converged else UNSOLVED))
    return {
        "row": np.array([[pressure, doubtful.sum()]]),
        "losses": np.array(losses, dtype=np.int64).reshape(-1, 2),
    }


def fire_flow(sweeper: Sweeper, nodes: Ints, flows: Floats, screened: bool = True) -> FireFlow:
    """The sweeper has a ``fire_job``. Flows are in m³/s."""
    job, usable = sweeper.bench.job, sweeper.bench.solver().reach.usable
    resistances = np.where(usable, _resistances(job.network), np.inf)
    parts = in_parts(np.arange(len(job.outages)), task_size(job.network.links))
    calm = joined(
        list(
            sweeper.map(
                phrase("Closing each link before a fire"),
                close_without_fire,
                [(part, nodes, resistances) for part in parts],
                len(job.outages),
            )
        )
    )
    falls = calm["falls"][np.argsort(calm["falls"][:, 1], kind="stable")]
    felt = np.split(falls[:, [0, 2]], np.searchsorted(falls[:, 1], np.arange(1, len(nodes))))
    tasks = [
        (node, flow, own, calm["ways"], screened)
        for node, flow, own in zip(nodes.tolist(), flows.tolist(), felt, strict=True)
    ]
    found = list(sweeper.map(phrase("Opening each hydrant"), draw_at, tasks, 30 * len(tasks)))
    hydrants = np.repeat(np.arange(len(nodes)), [len(each["losses"]) for each in found])
    every = joined(found)
    losses = np.column_stack([hydrants, every["losses"]])
    return FireFlow(every["row"][:, 0], losses, int(every["row"][:, 1].sum()))
