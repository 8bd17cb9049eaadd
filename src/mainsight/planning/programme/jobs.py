"""Pipes grouped into jobs, each of which is done whole or not at all."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.expressions import as_text, evaluate, level_key
from mainsight.errors import InputError
from mainsight.notices import Notice, count
from mainsight.planning.programme.candidates import Candidates
from mainsight.settings.plan import PlanSettings

_TOUCHING_METRES = 1.0


def group_into_jobs(
    pipes: Candidates, options: PlanSettings, eligible: Mask, risk: Floats, notes: list[Notice]
) -> Ints:
    """Each pipe's job, or -1. With both options, neighbours are joined only within a group."""
    groups: Ints = (
        np.arange(len(eligible))
        if options.shortest_job is None
        else np.zeros(len(eligible), dtype=np.int64)
    )
    if options.group_by == "segment" and pipes.scope.find("segment") is None:
        raise InputError(
            "plan-no-segments",
            "There are no valve segments to group by. Run reliability with "
            "{setting:reliability.valves}, and give its results with {setting:plan.consequences}.",
        )
    if options.group_by is not None:
        keys = level_key(as_text(evaluate(options.group_by, pipes.scope)))
        groups = keys.rank("dense").cast(pl.Int64).fill_null(0).to_numpy()
        if options.shortest_job is None and keys.has_nulls():
            groups = np.where(keys.is_null(), len(groups) + 1 + np.arange(len(groups)), groups)
            notes.append(
                Notice.note(
                    "plan-pipes-ungrouped",
                    "{pipes_have} no value for {setting:plan.group_by}. Each is a job of its own.",
                    pipes_have=count(keys.null_count(), "pipe has", "pipes have"),
                )
            )
    if options.shortest_job is not None:
        groups = _joined_with_neighbours(
            pipes, groups, eligible, risk / pipes.lengths, options.shortest_job
        )
        if (
            short := eligible
            & (np.bincount(groups, pipes.lengths * eligible)[groups] < options.shortest_job)
        ).any():
            notes.append(
                Notice.note(
                    "plan-short-jobs",
                    "{pipes_have} no neighbour to reach {setting:plan.shortest_job} with, and can "
                    "be chosen as they are.",
                    pipes_have=count(int(short.sum()), "pipe has", "pipes have"),
                )
            )
    jobs = np.full(len(eligible), -1)
    jobs[eligible] = np.unique(groups[eligible], return_inverse=True)[1]
    return jobs


def _joined_with_neighbours(
    pipes: Candidates, groups: Ints, eligible: Mask, density: Floats, shortest: float
) -> Ints:
    """Touching pipes are joined, those most alike in risk per metre first, while either side is too short."""
    import shapely

    if pipes.shapes is None:
        raise InputError(
            "plan-needs-lines",
            "{setting:plan.shortest_job} needs to know which pipes touch. Give their lines with "
            "{setting:plan.pipes}.",
        )
    lines = pipes.shapes.in_metres.geometries
    one, other = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=_TOUCHING_METRES)
    kept = (one < other) & eligible[one] & eligible[other] & (groups[one] == groups[other])
    one, other = one[kept], other[kept]
    unlike = np.abs(density[one] - density[other]) / (density[one] + density[other] + 1e-300)
    order = np.lexsort([other, one, unlike])
    parent, length = list(range(len(groups))), pipes.lengths.tolist()

    def root(pipe: int) -> int:
        while parent[pipe] != pipe:
            parent[pipe] = parent[parent[pipe]]
            pipe = parent[pipe]
        return pipe

    for a, b in zip(one[order].tolist(), other[order].tolist(), strict=True):
        a, b = root(a), root(b)
        if a != b and min(length[a], length[b]) < shortest:
            parent[b], length[a] = a, length[a] + length[b]
    return np.array([root(pipe) for pipe in range(len(groups))])
