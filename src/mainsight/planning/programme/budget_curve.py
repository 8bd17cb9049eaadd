"""The same jobs under other limits, and as the simple rules would choose them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.planning.programme import knapsack
from mainsight.planning.programme.building import Choice, solve_quickly
from mainsight.planning.programme.candidates import Candidates
from mainsight.planning.programme.offers import Offers

BEST, OLDEST_FIRST, PAST_BREAKS = "programme", "oldest first", "past breaks per metre"
SCALES = (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)


def totals_of(pipes: Candidates, chosen: Mapping[str, Floats]) -> dict[str, float]:
    return {
        "length_km": float(pipes.lengths[chosen["year"] >= 0].sum() / 1000),
        "cost": float(chosen["cost"].sum()),
        "breaks_avoided": float(chosen["breaks"].sum()),
        "benefit": float(chosen["benefit"].sum()),
    }


def _rule_scores(offers: Offers) -> dict[str, list[Floats]]:
    """For each job, what the rule ranks by, most telling last."""
    table, inside = offers.pipes.table, offers.jobs >= 0
    lengths, jobs = offers.pipes.lengths[inside], offers.jobs[inside]
    scores: dict[str, list[Floats]] = {}
    if "installed" in table.columns and table.schema["installed"] != pl.String:
        laid = (
            table["installed"]
            .cast(pl.Float64)
            .fill_null(strategy="max")
            .fill_null(0)
            .to_numpy()[inside]
        )
        scores[OLDEST_FIRST] = [np.bincount(jobs, laid * lengths) / np.bincount(jobs, lengths)]
    if "observed_breaks" in table.columns and table.schema["observed_breaks"].is_numeric():
        past = np.bincount(
            jobs, table["observed_breaks"].fill_null(0).to_numpy()[inside]
        ) / np.bincount(jobs, lengths)
        scores[PAST_BREAKS] = [*scores.get(OLDEST_FIRST, []), -past]
    return scores


def _by_rule(
    problem: knapsack.Problem, kept: Ints, methods: Ints, scores: list[Floats], start: Ints
) -> Ints:
    """Down the ranking, each job goes to the first year with room, by the first method listed.

    Ties are broken by lot, since the rows come sorted by the forecast, which the rule must not know.
    """
    job, lots = kept[problem.job], np.random.default_rng(0).permutation(len(scores[0]))
    first = (
        methods == np.minimum.reduceat(methods, problem.firsts)[problem.job]
        if len(job)
        else job > 0
    )
    order = np.lexsort([problem.year, lots[job], *(np.round(score[job], 9) for score in scores)])
    return knapsack.fill(problem, order[first[order]], start)


def budget_curve(
    choice: Choice, with_rules: bool
) -> tuple[pl.DataFrame, dict[str, dict[str, Floats]]]:
    """Also each rule's choice within the limits as they are.

    The forecast scores the rules here, which favours it. So no report shows them, and they are kept
    only for the programs that read them. The replay is the fair comparison.
    """
    offers, rows, by_rule = choice.offers, [], {}
    scores = _rule_scores(offers) if with_rules else {}
    for scale in SCALES:
        problem, kept, methods = offers.problem(scale)
        if problem.forced.sum() < offers.forced.sum():
            continue
        if (start := knapsack.place_forced(problem, 5)) is None:
            continue
        found = {
            name: offers.per_pipe(
                problem, kept, methods, _by_rule(problem, kept, methods, each, start)
            )
            for name, each in scores.items()
        }
        if scale == 1:
            by_rule = dict(found)
        if (best := choice.chosen if scale == 1 else solve_quickly(choice, scale)) is not None:
            found[BEST] = best
        rows += [
            {"strategy": name, "times_the_limits": scale, **totals_of(offers.pipes, each)}
            for name, each in found.items()
        ]
    curve = pl.DataFrame(rows).sort(pl.col("strategy") != BEST, "strategy", "times_the_limits")
    return curve, by_rule
