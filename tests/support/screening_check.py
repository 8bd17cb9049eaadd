"""Screened pairs against brute force."""

from dataclasses import dataclass

import numpy as np

from mainsight.hydraulics.aquarel import cut_sets_of, suspect_pairs
from mainsight.hydraulics.classes import Limits
from mainsight.hydraulics.study import prepare
from mainsight.hydraulics.sweep import Sweeper
from mainsight.settings.reliability import ReliabilitySettings


@dataclass
class Found:
    pairs: int
    cut_sets: int
    solved: float
    unavailability: float
    worst_node: float


def share_found(path, required, outages=None, workers=None):
    """Over every pair among this many outages, drawn at random."""
    options = ReliabilitySettings(
        hour=0, required_pressure=required, rate_per_km_year=0.2, pump_rate=0.5, valve_rate=0.5
    )
    bench = prepare(path, options).bench
    limits, size = Limits.of(bench.job.needs, None), len(bench.job.outages)
    among = np.sort(np.random.default_rng(1).permutation(size)[:outages])
    first, second = (among[each] for each in np.triu_indices(len(among), 1))
    with Sweeper(bench, workers) as sweeper:
        exact = cut_sets_of(sweeper, limits, "exact", np.column_stack([first, second])).pairs
        screened = cut_sets_of(
            sweeper, limits, "screened", suspect_pairs(sweeper, limits, "screened", among)
        ).pairs
    total, kept = (order.sums["exposure"].sum(axis=0) for order in (exact, screened))
    felt = total > 1e-3 * total.max()
    return Found(
        pairs=len(first),
        cut_sets=np.count_nonzero(exact.figures["unavailability"]),
        solved=len(screened.sets) / len(first),
        unavailability=np.minimum(kept, total).sum() / total.sum(),
        worst_node=(kept[felt] / total[felt]).min(),
    )
