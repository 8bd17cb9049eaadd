"""Failnet-Reliab: how much of the demand is met while one link is under repair (CARE-W, appendix 7)."""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.hydraulics.graph import pipes_in_series
from mainsight.hydraulics.job import Arrays, Bench
from mainsight.hydraulics.solver import Solution
from mainsight.hydraulics.sweep import Sweeper, in_parts, joined, task_size
from mainsight.notices import phrase

AFFECTED = 0.01
"""A junction is affected when it loses more than this share of its demand."""
_NOISE = 1e-6
_MOST_SHORTFALLS = 2_000_000
_OF_OUTAGE = (
    "converged",
    "satisfaction",
    "unsupplied",
    "nodes_affected",
    "customers_affected",
    "nodes_cut_off",
    "summits",
    "crude",
)
_OF_NODE = ("lost", "unsupplied_m3", "interruptions", "log_reachability")


@dataclass(frozen=True, eq=False)
class Satisfaction:
    outages: Arrays
    """``unsupplied`` is in m³/s, beyond what the intact network fails to supply."""
    nodes: Arrays
    shortfalls: Arrays
    """SR for each ``outage`` and affected ``node``."""
    complete: bool
    """Whether the shortfalls list every affected node, or only the worst of each outage."""
    intact: float
    overall: float
    connectivity: float


def rates_met(solution: Solution, demands: Floats) -> Floats:
    """A junction without demand counts as satisfied."""
    rates = np.divide(solution.delivered, demands, out=np.ones(len(demands)), where=demands > 0)
    return np.asarray(np.where(rates > 1 - _NOISE, 1.0, rates))


def shortfalls_kept(outages: int) -> int:
    return max(20, _MOST_SHORTFALLS // outages)


def close_each(bench: Bench, outages: Ints, alike: Ints) -> Arrays:
    """Outages that follow each other with the same number in ``alike`` share a solve."""
    job, solver = bench.job, bench.solver()
    demands = np.maximum(solver.demands, 0)
    shares = job.weights * demands / (job.weights * demands).sum()
    usual, most = rates_met(solver.intact, demands), shortfalls_kept(len(job.outages))
    failures, odds = job.failures, job.failures.odds
    rows, shortfalls = [], []
    nodes = {name: np.zeros(len(demands)) for name in _OF_NODE}
    for position, outage in enumerate(outages.tolist()):
        if position and alike[position] == alike[position - 1]:
            cut_off = solver.reach.cut_off(job.outages[outage])
        else:
            solution = solver.solve(job.outages[outage])
            cut_off, rates = solution.cut_off, rates_met(solution, demands)
            changed = np.flatnonzero(rates != usual)
            lost = usual[changed] - rates[changed]
            unsupplied, affected = np.maximum(lost, 0) * demands[changed], changed[lost > AFFECTED]
            satisfaction = min(1.0, 1 - np.sum(shares * (1 - rates)))
        cut = np.flatnonzero(cut_off > solver.intact.cut_off)
        nodes["log_reachability"][cut] -= np.log1p(odds[outage])
        if not solution.converged:
            rows.append([0, *[np.nan] * 4, len(cut), 0, 0])
            continue
        customers = job.customers[affected].sum()
        rows.append(
            [
                1,
                satisfaction,
                unsupplied.sum(),
                len(affected),
                customers,
                len(cut),
                solution.summits,
                solution.crude,
            ]
        )
        nodes["lost"][changed] += odds[outage] * lost
        nodes["unsupplied_m3"][changed] += (
            failures.per_year[outage] * failures.mean_hours[outage] * 3600 * unsupplied
        )
        nodes["interruptions"][affected] += failures.per_year[outage]
        worst = affected[np.argsort(rates[affected], kind="stable")[:most]]
        shortfalls.append(np.column_stack([np.full(len(worst), outage), worst, rates[worst]]))
    return {
        "rows": np.array(rows, dtype=float),
        "shortfalls": np.concatenate([np.zeros((0, 3)), *shortfalls]),
        **nodes,
    }


def satisfaction_of(sweeper: Sweeper) -> Satisfaction:
    job, solver = sweeper.bench.job, sweeper.bench.solver()
    alike = np.arange(len(job.outages))
    if all(len(each) == 1 for each in job.outages):
        links = np.concatenate(job.outages)
        # Closing any of these stops the same flow. One that is shut already stays apart.
        alike = np.where(solver.reach.usable, pipes_in_series(job.network, solver.passive), -1)[
            links
        ]
    order, size = np.argsort(alike, kind="stable"), task_size(job.network.links)
    tasks = [(part, alike[part]) for part in in_parts(order, size)]
    sums = {name: np.zeros(job.network.junctions) for name in _OF_NODE}
    listed = []
    for result in sweeper.map(phrase("Closing each link"), close_each, tasks, len(order)):
        listed.append({key: result[key] for key in ("rows", "shortfalls")})
        for name in _OF_NODE:
            sums[name] += result[name]
    found = joined(listed)
    outages = dict(zip(_OF_OUTAGE, found["rows"][np.argsort(order)].T, strict=True))

    # With at most one link out, each state's probability is in proportion to its odds.
    solved, odds = outages["converged"] > 0, job.failures.odds
    total, demands = 1 + odds[solved].sum(), np.maximum(solver.demands, 0)
    usual = rates_met(solver.intact, demands)
    intact = float(np.average(usual, weights=job.weights * demands))
    nodes = {
        "intact": usual,
        "satisfaction": usual - sums["lost"] / total,
        "reachability": np.exp(sums["log_reachability"]) * ~solver.intact.cut_off,
        "unsupplied_m3": sums["unsupplied_m3"],
        "interruptions": sums["interruptions"],
    }
    outage, node, rate = found["shortfalls"].T
    return Satisfaction(
        outages=outages,
        nodes=nodes,
        shortfalls={"outage": outage.astype(np.int64), "node": node.astype(np.int64), "rate": rate},
        complete=not (outages["nodes_affected"] > shortfalls_kept(len(order))).any(),
        intact=intact,
        overall=float((intact + np.sum(odds[solved] * outages["satisfaction"][solved])) / total),
        connectivity=float(np.exp(-np.log1p(odds[outages["nodes_cut_off"] > 0]).sum())),
    )
