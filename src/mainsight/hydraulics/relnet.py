"""RelNet: reliability by Monte Carlo over loads and outages (CARE-W, appendix 8).

An outage is so rare that plain draws would seldom see one. So each load is solved twice, intact and
with outages drawn given that there is at least one, and the two are weighted by their probabilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.hydraulics.job import RANDOM, Arrays, Bench, Job
from mainsight.hydraulics.solver import Solution, Solver
from mainsight.hydraulics.sweep import Sweeper, in_parts, task_size
from mainsight.notices import count, phrase

BINS_PER_METRE = 10
_BINS = 2**15
_SAMPLES_IN_A_TASK, _TASKS_IN_A_ROUND = 32, 8
FEWEST_LOADS_FOR_IMPACT = 10
_OF_NODES, _OF_IMPACTS = 0, 1


@dataclass(frozen=True)
class Variation:
    """Coefficients of variation of log-normal factors of mean 1."""

    total_demand: float
    nodal_demand: float
    roughness: float
    tank_levels: bool
    """Uniform from the lowest level to the highest, or else as at the moment studied."""
    seed: int

    def any_in(self, job: Job) -> bool:
        tanks = self.tank_levels and job.network.is_tank.any()
        return bool(self.total_demand or self.nodal_demand or self.roughness or tanks)


@dataclass(frozen=True, eq=False)
class Estimate:
    mean: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Simulation:
    nodes: Estimate
    zones: Estimate
    """With the whole network last."""
    impacts: Estimate
    impact_samples: Ints
    histogram: Arrays
    """The ``probability`` of each ``node`` and ``bin`` of pressure."""
    mean_pressures: Floats
    samples: int
    precise: bool
    unconverged: list[tuple[int, tuple[int, ...]]]
    """Each such sample's number, and its outages."""


def _loaded(
    bench: Bench, variation: Variation, purpose: int, sample: int
) -> tuple[Solver, np.random.Generator]:
    """Each sample has its own stream, so that it is the same on whichever worker."""
    random, network = np.random.default_rng([variation.seed, purpose, sample]), bench.job.network

    def factors(spread: float, size: int) -> Floats:
        variance = np.log1p(spread**2)
        return np.asarray(np.exp(random.standard_normal(size) * np.sqrt(variance) - variance / 2))

    demands = factors(variation.total_demand, 1) * factors(
        variation.nodal_demand, network.junctions
    )
    roughness = factors(variation.roughness, int(network.is_pipe.sum()))
    levels = random.uniform(size=int(network.is_tank.sum()))
    solver = bench.solver(RANDOM)
    solver.load(
        levels if variation.tank_levels else None,
        demands,
        roughness if variation.roughness else None,
    )
    return solver, random


def _supplied(job: Job, solution: Solution) -> Mask:
    return solution.pressures >= job.needs.required


def _shares(bench: Bench) -> Floats:
    return bench.job.weights * bench.job.daily_demands


def _some_outages(unavailability: Floats, random: np.random.Generator) -> Ints:
    """Given at least one: draw which is the first, and then the later ones freely."""
    some = -np.expm1(np.cumsum(np.log1p(-unavailability)))
    first = int(np.searchsorted(some, random.uniform() * some[-1], side="right"))
    later = (
        first
        + 1
        + np.flatnonzero(random.uniform(size=len(some) - first - 1) < unavailability[first + 1 :])
    )
    return np.append(first, later)


def draw_states(bench: Bench, variation: Variation, zones: Ints, samples: range) -> Arrays:
    job, shares = bench.job, _shares(bench)
    unavailability = job.failures.unavailability
    broken = -np.expm1(np.log1p(-unavailability).sum())
    zone_shares = np.append(np.bincount(zones, shares), shares.sum())
    values, pressures, keys, weights, failed = [], np.zeros(len(shares)), [], [], []
    for sample in samples:
        solver, random = _loaded(bench, variation, _OF_NODES, sample)
        outages = _some_outages(unavailability, random) if broken else np.zeros(0, dtype=np.int64)
        closed = np.unique(np.concatenate([outages[:0], *(job.outages[each] for each in outages)]))
        states = [(1 - broken, solver.intact), (broken, solver.solve(closed))]
        if not all(solution.converged for _, solution in states):
            listed = outages if solver.intact.converged else [-1]
            failed += [(sample, outage) for outage in listed]
        if not solver.intact.converged:
            continue
        supplied = np.sum(
            [chance * _supplied(job, solution) for chance, solution in states], axis=0
        )
        by_zone = np.append(np.bincount(zones, shares * supplied), np.sum(shares * supplied))
        values.append(
            1
            - np.append(
                supplied,
                np.divide(by_zone, zone_shares, out=np.ones(len(by_zone)), where=zone_shares > 0),
            )
        )
        for chance, solution in states:
            pressures += chance * solution.pressures
            bins = np.minimum(solution.pressures * BINS_PER_METRE, _BINS - 1).astype(np.int64)
            keys.append(np.arange(len(bins)) * _BINS + bins)
            weights.append(np.full(len(bins), chance))
    lacking = np.reshape(values, (len(values), len(shares) + len(zone_shares)))
    return {
        "moments": np.array(
            [np.full(lacking.shape[1], len(lacking)), lacking.sum(axis=0), (lacking**2).sum(axis=0)]
        ),
        "pressures": pressures,
        "failed": np.array(failed, dtype=np.int64).reshape(-1, 2),
        **_merged(keys, weights),
    }


def _merged(keys: Sequence[Ints], weights: Sequence[Floats]) -> Arrays:
    distinct, which = np.unique(
        np.concatenate([np.zeros(0, dtype=np.int64), *keys]), return_inverse=True
    )
    return {
        "keys": distinct,
        "weights": np.bincount(which, np.concatenate([np.zeros(0), *weights])),
    }


def draw_impacts(bench: Bench, variation: Variation, sample: int, outages: Ints) -> Arrays:
    """With and without an outage the load is the same, so that little of its noise is in the difference."""
    (solver, _), job, shares = (
        _loaded(bench, variation, _OF_IMPACTS, sample),
        bench.job,
        _shares(bench),
    )
    usual, impacts = _supplied(job, solver.intact), np.full(len(outages), np.nan)
    solved = np.zeros(len(outages), dtype=bool)
    for position, outage in enumerate(outages if solver.intact.converged else ()):
        solution = solver.solve(job.outages[outage])
        solved[position] = solution.converged
        impacts[position] = np.sum(shares * (1.0 * usual - _supplied(job, solution))) / shares.sum()
    return {"impacts": impacts, "solved": solved}


def _estimate(moments: Floats, unseen: float = 0.0) -> Estimate:
    """An event that no sample has shown may yet have a chance of one in their number, times ``unseen``."""
    with np.errstate(all="ignore"):
        number, total, squares = moments
        variance = np.maximum(0, squares - total**2 / number) / np.maximum(1, number - 1)
        return Estimate(total / number, np.maximum(np.sqrt(variance / number), unseen / number))


def simulate(
    sweeper: Sweeper, variation: Variation, zones: Ints, precision: float, most: int
) -> Simulation:
    job, junctions = sweeper.bench.job, len(zones)
    unseen = (
        1.0 if variation.any_in(job) else -np.expm1(np.log1p(-job.failures.unavailability).sum())
    )
    moments, pressures = np.zeros((3, junctions + zones.max() + 2)), np.zeros(junctions)
    histogram, drawn = _merged([], []), 0
    failed: dict[int, tuple[int, ...]] = {}
    while True:
        batch = range(drawn, min(most, drawn + _SAMPLES_IN_A_TASK * _TASKS_IN_A_ROUND))
        tasks = [(variation, zones, part) for part in in_parts(batch, _SAMPLES_IN_A_TASK)]
        for result in sweeper.map(
            phrase("Drawing states {first:,} to {last:,}", first=drawn + 1, last=batch.stop),
            draw_states,
            tasks,
            8 * len(batch),
        ):
            moments += result["moments"]
            pressures += result["pressures"]
            histogram = _merged(
                [histogram["keys"], result["keys"]], [histogram["weights"], result["weights"]]
            )
            for sample, outage in result["failed"].tolist():
                failed.setdefault(sample, ())
                if outage >= 0:
                    failed[sample] += (outage,)
        drawn, lacking = batch.stop, _estimate(moments, unseen)
        if (precise := bool((lacking.error <= precision).all())) or drawn >= most:
            break
    impacts, samples, unsolved = _impacts(sweeper, variation, precision, most)
    solved = max(1, int(moments[0, 0]))
    node, bins = np.divmod(histogram["keys"], _BINS)
    return Simulation(
        nodes=Estimate(1 - lacking.mean[:junctions], lacking.error[:junctions]),
        zones=Estimate(1 - lacking.mean[junctions:], lacking.error[junctions:]),
        impacts=impacts,
        impact_samples=samples,
        histogram={"node": node, "bin": bins, "probability": histogram["weights"] / solved},
        mean_pressures=pressures / solved,
        samples=int(moments[0, 0]),
        precise=precise and not (impacts.error > precision).any(),
        unconverged=[*failed.items(), *unsolved],
    )


def _impacts(
    sweeper: Sweeper, variation: Variation, precision: float, most: int
) -> tuple[Estimate, Ints, list[tuple[int, tuple[int, ...]]]]:
    """Every outage gets a few loads. Those whose impact is not yet precise then get as many again."""
    job = sweeper.bench.job
    pending, drawn = np.arange(len(job.outages)), 0
    moments = np.zeros((3, len(pending)))
    unsolved: list[tuple[int, tuple[int, ...]]] = []
    stop = min(most, FEWEST_LOADS_FOR_IMPACT) if variation.any_in(job) else 1
    while len(pending) and drawn < stop:
        parts = in_parts(pending, 2 * task_size(job.network.links))
        tasks = [(variation, sample, part) for sample in range(drawn, stop) for part in parts]
        doing, states = (
            phrase(
                "Refining the impact of {links}: draws {first} to {last}",
                links=count(len(pending), "link"),
                first=drawn + 1,
                last=stop,
            ),
            (stop - drawn) * (len(pending) + 4),
        )
        for (_, sample, part), result in zip(
            tasks, sweeper.map(doing, draw_impacts, tasks, states), strict=True
        ):
            solved, values = ~np.isnan(result["impacts"]), np.nan_to_num(result["impacts"])
            moments[:, part] += [solved, values, values**2]
            unsolved += [(sample, (outage,)) for outage in part[~result["solved"]].tolist()]
        pending, drawn, stop = (
            pending[_estimate(moments).error[pending] > precision],
            stop,
            min(most, 2 * stop),
        )
    return _estimate(moments), moments[0].astype(np.int64), unsolved
