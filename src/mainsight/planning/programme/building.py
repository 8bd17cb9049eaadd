"""From stretches to jobs that a crew can build.

The knapsack knows nothing of streets. So it is solved, whatever it got wrong on the ground is tied
together, and it is solved again, until nothing is left to tie:

- touching work in one street is one job, and a short piece goes with its neighbour;
- all the work in one block is done in one year;
- a short old piece between two jobs is renewed with one of them.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.stretches import BLOCK_METRES, SET_UP_METRES, are_stubs
from mainsight.data.sums import sums_by
from mainsight.data.touching import connected
from mainsight.planning.programme import knapsack
from mainsight.planning.programme.jobs import Layout
from mainsight.planning.programme.offers import Offers

SHORTEST_GAP_METRES = 50.0
NEAR_ENOUGH = 0.01
"""Jobs are shaped by rules of thumb, so unless asked, the search stops this near the best."""
_LARGEST_SHARE = 0.5
"""Of a year's limit. A job grows beyond it only if it must, since large jobs fill the years badly."""
_SHORTLIST_TIMES, _SHORTEST_SHORTLIST = 3, 300


@dataclass(frozen=True, eq=False)
class Choice:
    offers: Offers
    """As they were grouped in the end."""
    chosen: dict[str, Floats]
    """As ``Offers.per_pipe`` gives it."""
    gap: float
    offered: Mask
    """The jobs that were allowed to stand alone."""
    worth: Floats | None = None
    """The share of each job's benefit that counted, once setting up was allowed for."""


@dataclass(frozen=True)
class _Tie:
    unit: int
    partners: tuple[int, ...]
    """Any one will do."""
    needed: bool
    """If it cannot be made, some of the work must go."""


def choose(offers: Offers) -> Choice | None:
    """Among jobs that stay as they are. None if the forced ones do not fit."""
    problem, kept, methods = offers.problem()
    if problem.forced.sum() < offers.forced.sum():
        return None
    best = knapsack.solve(problem, offers.options.gap, offers.options.time_limit)
    if best is None:
        return None
    chosen = offers.per_pipe(problem, kept, methods, best.chosen)
    return Choice(offers, chosen, best.gap, np.ones(len(offers.forced), dtype=bool))


def build(stretches: Offers, layout: Layout) -> Choice | None:
    """``stretches`` has a job for each unit of the layout."""
    units, size = stretches.jobs, len(layout.lengths)
    inside = units >= 0
    jobs: Ints = np.arange(size)
    found, deadline = None, time.monotonic() + stretches.options.time_limit
    stubs, (dropped, beside_work) = are_stubs(layout.lengths), np.zeros((2, size), dtype=bool)
    while True:
        sites = _sites(layout, jobs[layout.one] == jobs[layout.other])
        offers = replace(
            stretches,
            jobs=np.where(inside, jobs[units], -1),
            sites=np.where(inside, sites[units], -1),
        )
        offered = (np.bincount(jobs, ~stubs) > 0) & (
            np.bincount(jobs, dropped) == 0
        ) | offers.forced
        set_ups = np.bincount(jobs[np.unique(sites, return_index=True)[1]])
        set_ups -= np.bincount(jobs, beside_work) > 0
        choice = _solve(offers, offered, sums_by(jobs, layout.lengths), set_ups, deadline)
        if choice is None:  # the last ties left no room for the forced jobs
            break
        found, years = choice, np.full(size, knapsack.NONE)
        years[units[inside]] = choice.chosen["year"][inside]
        tied, lost = _tie(offers, jobs, years, list(_ties(layout, jobs, years)))
        neighbours = _beside_work(layout, years)
        if (
            tied.max() == jobs.max()
            and not lost.any()
            and (beside_work.any() or not neighbours.any())
        ):
            break
        jobs, dropped = tied, dropped | lost
        beside_work = beside_work if beside_work.any() else neighbours
    return found and _with_shared_sites(found, units, layout)


def _sites(layout: Layout, joined: Mask) -> Ints:
    return connected(len(layout.lengths), layout.one[joined], layout.other[joined])


def _solve(
    offers: Offers, offered: Mask, lengths: Floats, set_ups: Ints, deadline: float
) -> Choice | None:
    """The time limit is for all the rounds together. Those that come after it do without branching."""
    options, worth = offers.options, np.ones(len(lengths))
    if not (options.budget and any(method.job_cost.any() for method in offers.methods)):
        worth = lengths / (lengths + SET_UP_METRES * set_ups)
    problem, kept, methods = _shortlisted(offers, offered, worth, 1.0)
    if problem.forced.sum() < offers.forced.sum():
        return None
    gap = options.gap if "gap" in options.model_fields_set else NEAR_ENOUGH
    best = knapsack.solve(problem, gap, options.time_limit, quick=True)
    if best is not None and best.gap > gap and (seconds := deadline - time.monotonic()) > 0:
        best = knapsack.solve(problem, gap, seconds, exact_up_to=0) or best
    if best is None:
        return None
    return Choice(
        offers, offers.per_pipe(problem, kept, methods, best.chosen), best.gap, offered, worth
    )


def solve_quickly(choice: Choice, scale: float) -> dict[str, Floats] | None:
    """Among the same jobs, with the limits times ``scale``."""
    offers = choice.offers
    if choice.worth is None:
        problem, kept, methods = offers.problem(scale)
    else:
        problem, kept, methods = _shortlisted(offers, choice.offered, choice.worth, scale)
    best = knapsack.solve(problem, offers.options.gap, 5, quick=len(problem.job) > 100)
    return None if best is None else offers.per_pipe(problem, kept, methods, best.chosen)


def _shortlisted(
    offers: Offers, offered: Mask, worth: Floats, scale: float
) -> tuple[knapsack.Problem, Ints, Ints]:
    problem, kept, methods = offers.problem(scale)
    problem = replace(problem, benefit=problem.benefit * worth[kept][problem.job])
    listed = _shortlist(problem, offered[kept])
    problem, rows = problem.only(listed)
    return problem, kept[listed], methods[rows]


def _shortlist(problem: knapsack.Problem, offered: Mask) -> Mask:
    """For each year, enough of the best value to fill the whole programme a few times over."""
    listed, years = problem.forced.copy(), problem.limits.shape[1]
    size = np.maximum(problem.shares.max(axis=0), 1e-300)
    for year in range(years):
        own = np.flatnonzero((problem.year == year) & offered[problem.job])
        own = own[np.argsort(-problem.benefit[own] / size[own], kind="stable")]
        own = own[np.sort(np.unique(problem.job[own], return_index=True)[1])]
        whole = problem.use[:, own] / np.maximum(problem.limits.sum(axis=1, keepdims=True), 1)
        enough = np.searchsorted(np.cumsum(whole.max(axis=0)), _SHORTLIST_TIMES)
        listed[problem.job[own[: max(int(enough), _SHORTEST_SHORTLIST)]]] = True
    return listed


def _one_street(layout: Layout) -> Mask:
    """For each touching pair. Where streets are not known, any two may be in the same."""
    first, second = layout.streets[layout.one], layout.streets[layout.other]
    return np.asarray((first == second) | (first < 0) | (second < 0))


def _belong_together(layout: Layout, jobs: Ints) -> Mask:
    lengths = sums_by(jobs, layout.lengths)[jobs]
    return _one_street(layout) | (
        np.minimum(lengths[layout.one], lengths[layout.other]) < BLOCK_METRES
    )


def _beside_work(layout: Layout, years: Ints) -> Mask:
    """Units that were passed over, and would need no site of their own."""
    beside, street = np.zeros(len(years), dtype=bool), _one_street(layout)
    for own, other in ((layout.one, layout.other), (layout.other, layout.one)):
        beside[own[street & (years[own] < 0) & (years[other] >= 0)]] = True
    return beside


def _ties(layout: Layout, jobs: Ints, years: Ints) -> Iterator[_Tie]:
    chosen, one, other = years >= 0, layout.one, layout.other
    in_blocks = np.flatnonzero(chosen & (layout.blocks >= 0))
    in_blocks = in_blocks[np.argsort(layout.blocks[in_blocks], kind="stable")].tolist()
    for first, second in pairwise(in_blocks):
        if layout.blocks[first] == layout.blocks[second]:
            yield _Tie(first, (second,), needed=bool(years[first] != years[second]))

    together = chosen[one] & chosen[other] & _belong_together(layout, jobs)
    for first, second in zip(one[together].tolist(), other[together].tolist(), strict=True):
        yield _Tie(first, (second,), needed=False)

    sites = _sites(layout, together & (years[one] == years[other]))
    short = ~chosen & (layout.lengths < SHORTEST_GAP_METRES)
    pieces = _sites(layout, short[one] & short[other])
    # Short units in a row are one gap if they are short even together. Otherwise each is judged alone.
    still_short = np.bincount(pieces, layout.lengths)[pieces] < SHORTEST_GAP_METRES
    pieces = np.where(still_short, pieces, len(pieces) + np.arange(len(pieces)))
    ends: dict[int, list[tuple[bool, int, int]]] = {}
    for gap, work in ((one, other), (other, one)):
        for pair in np.flatnonzero(short[gap] & chosen[work]).tolist():
            elsewhere = bool(layout.streets[gap[pair]] != layout.streets[work[pair]])
            ends.setdefault(pieces[gap[pair]], []).append((elsewhere, gap[pair], work[pair]))
    for met in map(sorted, ends.values()):
        if len({sites[work] for _, _, work in met}) > 1:
            for unit in dict.fromkeys(gap for _, gap, _ in met):
                yield _Tie(unit, tuple(work for _, gap, work in met if gap == unit), needed=True)


def _tie(offers: Offers, jobs: Ints, years: Ints, ties: list[_Tie]) -> tuple[Ints, Mask]:
    """Each unit's job once the ties are made, and the units that go because one could not be."""
    (use, limits), (values, possible) = offers.use_and_limits(), offers.table
    possible, forced = possible.copy(), offers.forced.copy()
    value = values[2].max(axis=(1, 2)) / values[1, :, 0, 0]
    parent, lost = list(range(len(forced))), np.zeros(len(forced), dtype=bool)

    def root(unit: int) -> int:
        job = int(jobs[unit])
        while parent[job] != job:
            job = parent[job]
        return job

    def join(one: int, other: int, share: float) -> bool:
        both = possible[one] & possible[other]
        fits = (use[:, one] + use[:, other] <= share * limits[:, None, :]).all(axis=0)
        if one != other and (both & fits).any():
            parent[other], possible[one] = one, both
            use[:, one] += use[:, other]
            forced[one] |= forced[other]
        return parent[other] == one

    for tie in ties:
        own, others = root(tie.unit), [root(each) for each in tie.partners]
        if own in others or lost[[own, *others]].any():
            continue
        share = 1.0 if tie.needed else _LARGEST_SHARE
        if not any(join(other, own, share) for other in others) and tie.needed:
            rivals = others if years[tie.unit] < 0 else [own, *others]
            if free := [job for job in rivals if not forced[job]]:
                lost[min(free, key=lambda job: value[job])] = True
    roots = np.array(parent)
    while not np.array_equal(roots[roots], roots):
        roots = roots[roots]
    return np.unique(roots[jobs], return_inverse=True)[1], lost[roots[jobs]]


def _with_shared_sites(found: Choice, units: Ints, layout: Layout) -> Choice:
    """Jobs that were too large to tie may still touch, and fall in one year. They are then one."""
    offers, inside = found.offers, units >= 0
    jobs, years, methods = np.zeros((3, len(layout.lengths)), dtype=np.int64)
    for of_units, of_pipes in (
        (jobs, offers.jobs),
        (years, found.chosen["year"]),
        (methods, found.chosen["method"]),
    ):
        of_units[units[inside]] = of_pipes[inside]
    one, other = layout.one, layout.other
    alike = (years[one] >= 0) & (years[one] == years[other]) & (methods[one] == methods[other])
    sites = _sites(layout, (jobs[one] == jobs[other]) | (alike & _belong_together(layout, jobs)))
    offers = replace(offers, sites=np.where(inside, sites[units], -1))
    return replace(
        found, offers=offers, chosen=offers.figures(found.chosen["year"], found.chosen["method"])
    )
