"""A renewal programme: the one that avoids the most discounted risk within each year's limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.expressions import Scope
from mainsight.data.geometry import Shapes
from mainsight.data.sums import steady_sum
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns
from mainsight.notices import Notice, joined, phrase
from mainsight.planning.programme import knapsack
from mainsight.planning.programme.candidates import USUAL_RENEWED_RATE, Candidates, read_candidates
from mainsight.planning.programme.jobs import group_into_jobs
from mainsight.planning.programme.methods import read_methods
from mainsight.planning.programme.offers import FREE, Offers, read_rules
from mainsight.planning.programme.risk import consequences, with_hydraulics
from mainsight.progress import Progress, silent
from mainsight.settings.plan import PlanSettings
from mainsight.shown import Shown

BEST, OLDEST_FIRST, PAST_BREAKS = "programme", "oldest first", "past breaks per metre"
SCALES = (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown):
    """A programme of renewal. Made by ``plan``.

    Attributes
    ----------
    programme : polars.DataFrame
        The chosen pipes, with their years.
    risk : polars.DataFrame
        Every pipe, worst risk per metre first.
    summary, tables : dict
        The main figures, and the other result files by their names.

    Examples
    --------
    >>> forecast = ms.Leyp().fit(inventory).forecast()
    >>> len(ms.plan(forecast, length_km=1, years=1, cost_per_m=300, repair_cost=8000).risk)
    500
    """

    programme: pl.DataFrame
    risk: pl.DataFrame
    summary: dict[str, Any]
    tables: dict[str, pl.DataFrame]
    shapes: Shapes | None
    """For the rows of ``risk``."""

    def __repr__(self) -> str:
        return f"<Plan: {self.programme.height:,} pipes>"


def study_plan(
    forecast: Any,
    options: PlanSettings,
    progress: Progress = silent,
    known: tuple[Scope, Shapes | None] | None = None,
) -> Plan:
    progress(phrase("Reading the forecast"))
    notes: list[Notice] = []
    warnings: list[Notice] = []
    sources = {key: getattr(options, key) for key in PlanSettings.file_settings()} | {
        "forecast": forecast
    }
    tables = {
        key: NamedColumns(each, key, options) for key, each in sources.items() if each is not None
    }
    pipes = read_candidates(tables, options, known, warnings)
    if "consequences" in tables:
        pipes = with_hydraulics(pipes, tables["consequences"], warnings)
    parts = consequences(pipes, options, tables, notes)
    offers = _offers(
        pipes,
        options,
        tables,
        np.sum([*parts.values()], axis=0) if parts else np.ones(len(pipes.ids)),
        notes,
        warnings,
    )

    progress(phrase("Choosing the programme"))
    problem, kept, methods = offers.problem()
    fits = problem.forced.sum() == offers.forced.sum()
    best = knapsack.solve(problem, options.gap, options.time_limit) if fits else None
    if best is None:
        raise offers.conflict(problem, kept)
    if (best.chosen == knapsack.NONE).all():
        warnings.append(
            Notice.warning(
                "plan-empty",
                "Nothing was chosen: no job that avoids any risk fits within a year's limits.",
            )
        )
    if best.gap > max(0.005, options.gap):
        warnings.append(
            Notice.warning(
                "plan-search-unfinished",
                "A better programme may exist, by up to {gap:.1%}. A longer "
                "{setting:plan.time_limit} may find it.",
                gap=best.gap,
            )
        )
    progress(phrase("Trying other budgets and simpler rules"))
    chosen = offers.per_pipe(problem, kept, methods, best.chosen)
    curve, by_rule = _comparison(offers, chosen, notes)
    summary = {
        "first_year": offers.first_year,
        "years": options.programme_years,
        "horizon_years": offers.horizon if pipes.forecast_years else None,
        "benefit_in": "money" if parts else "breaks",
        "pipes": int(np.sum(chosen["year"] >= 0)),
        "jobs": int(np.sum(best.chosen != knapsack.NONE)),
        **_totals(pipes, chosen),
        "share_of_length": float(pipes.lengths[chosen["year"] >= 0].sum() / pipes.lengths.sum()),
        "bound": best.bound,
        "gap": best.gap,
        "rules": {name: _totals(pipes, each) for name, each in by_rule.items()},
        "warnings": warnings,
        "notes": notes,
    }
    return _as_tables(offers, parts, chosen, by_rule, curve, summary)


def _offers(
    pipes: Candidates,
    options: PlanSettings,
    tables: Mapping[str, NamedColumns],
    consequence: Floats,
    notes: list[Notice],
    warnings: list[Notice],
) -> Offers:
    years, first_year = (
        options.programme_years,
        1 if options.start_year is None else options.start_year,
    )
    if pipes.forecast_years is None and (years > 1 or options.horizon or options.renewed_rate):
        raise InputError(
            "forecast-years-unknown",
            "The forecast does not say how many years its expected_breaks cover. Give "
            "{setting:plan.forecast_years}.",
        )
    rate, horizon = 0.0, 1.0
    if pipes.forecast_years is not None:
        rate = USUAL_RENEWED_RATE if options.renewed_rate is None else options.renewed_rate
        horizon = options.horizon or pipes.forecast_years + years - 1
        notes.append(
            Notice.note(
                "plan-benefit-basis",
                "Benefits are counted for {years:.3g} years from the programme's start, at each "
                "pipe's yearly rate in the forecast, and discounted at {discount:.1%} a year. A "
                "new pipe has {rate:g} breaks per km and year.",
                years=horizon,
                discount=options.discount,
                rate=rate,
            )
        )
    rules = read_rules(pipes, options, tables, first_year, notes, warnings)
    methods = read_methods(pipes, options, tables.get("costs"), rules.eligible, warnings)
    # A pipe that no method suits must not hold back the rest of its street.
    suited = np.any([method.allowed for method in methods], axis=0) | (rules.demanded != FREE)
    if not (eligible := rules.eligible & suited).any():
        said = Notice.error(
            "plan-no-candidates",
            "No pipe is left to choose from. Check {setting:plan.where}, {setting:plan.exclude} "
            "and {setting:plan.costs}.",
        )
        raise InputError(said.reworded(joined([said, *warnings])))
    jobs = group_into_jobs(pipes, options, eligible, pipes.per_year * consequence, notes)
    return Offers(
        pipes,
        options,
        methods,
        rules,
        jobs,
        consequence,
        rate * pipes.lengths / 1000,
        horizon,
        first_year,
    )


def _totals(pipes: Candidates, chosen: Mapping[str, Floats]) -> dict[str, float]:
    return {
        "length_km": float(pipes.lengths[chosen["year"] >= 0].sum() / 1000),
        "cost": float(chosen["cost"].sum()),
        "breaks_avoided": float(chosen["breaks"].sum()),
        "benefit": float(chosen["benefit"].sum()),
    }


def _rule_scores(offers: Offers, notes: list[Notice]) -> dict[str, list[Floats]]:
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
    notes += [
        Notice.note(
            "plan-rule-not-compared",
            "There is no comparison with '{rule}', which needs the column {column}.",
            rule=words,
            column=column,
        )
        for rule, words, column in (
            (OLDEST_FIRST, phrase("oldest first"), "installed"),
            (PAST_BREAKS, phrase("past breaks per metre"), "observed_breaks"),
        )
        if rule not in scores
    ]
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


def _comparison(
    offers: Offers, best: Mapping[str, Floats], notes: list[Notice]
) -> tuple[pl.DataFrame, dict[str, dict[str, Floats]]]:
    """The same jobs, costs and demands, under other limits and under the simple rules."""
    scores, rows, by_rule = _rule_scores(offers, notes), [], {}
    for scale in SCALES:
        problem, kept, methods = offers.problem(scale)
        start = (
            knapsack.place_forced(problem, 5)
            if problem.forced.sum() == offers.forced.sum()
            else None
        )
        if start is None:
            continue
        choices = {
            name: _by_rule(problem, kept, methods, each, start) for name, each in scores.items()
        }
        found = {
            name: offers.per_pipe(problem, kept, methods, each) for name, each in choices.items()
        }
        if scale == 1:
            by_rule = dict(found)
        elif (
            quick := knapsack.solve(problem, offers.options.gap, 5, quick=len(problem.job) > 100)
        ) is not None:
            found[BEST] = offers.per_pipe(problem, kept, methods, quick.chosen)
        for name, each in (found | ({BEST: best} if scale == 1 else {})).items():
            rows.append(
                {"strategy": name, "times_the_limits": scale, **_totals(offers.pipes, each)}
            )
    return pl.DataFrame(rows).sort(
        pl.col("strategy") != BEST, "strategy", "times_the_limits"
    ), by_rule


def _as_tables(
    offers: Offers,
    parts: Mapping[str, Floats],
    chosen: Mapping[str, Floats],
    by_rule: Mapping[str, Mapping[str, Floats]],
    curve: pl.DataFrame,
    summary: dict[str, Any],
) -> Plan:
    pipes, options = offers.pipes, offers.options

    def years(choice: Mapping[str, Floats]) -> pl.Series:
        return pl.Series(choice["year"]).replace(-1, None) + offers.first_year

    facts = pipes.table.select(
        name
        for name in ("material", "diameter_mm", "installed", "observed_breaks")
        if name in pipes.table.columns
    )
    names = pl.Series([method.name for method in offers.methods])
    every = pipes.table.select(
        "pipe_id",
        "length_m",
        "expected_breaks",
        consequence=offers.consequence,
        risk=pl.col("expected_breaks") * pl.Series(offers.consequence),
        year=years(chosen),
        **{f"of_which_{name}": pl.Series(values) for name, values in parts.items()},
        **{f"year_by_{name.replace(' ', '_')}": years(each) for name, each in by_rule.items()},
    ).with_columns(facts)
    programme = every.select(
        "pipe_id",
        "year",
        pl.Series("cost", np.round(chosen["cost"], 6)),
        names.gather(pl.Series(chosen["method"]).replace(-1, None)).alias("method"),
        pl.Series("job", offers.jobs),
        "length_m",
        "expected_breaks",
        pl.Series("breaks_avoided", chosen["breaks"]),
        pl.Series("benefit", chosen["benefit"]),
        pl.Series("forced", offers.rules.demanded != FREE),
        *facts.columns,
    ).drop_nulls("year")
    merit = pl.col("benefit").sum().over("job") / pl.col(
        "cost" if programme["cost"].sum() else "length_m"
    ).sum().over("job")
    programme = programme.sort("year", -merit, "job", "pipe_id").with_columns(
        job=pl.col("job").rle_id() + 1
    )
    sums = programme.group_by("year").agg(
        pl.col("job").n_unique().alias("jobs"),
        (steady_sum(pl.col("length_m")) / 1000).alias("length_km"),
        steady_sum(pl.col("cost", "breaks_avoided", "benefit")),
    )
    span = np.arange(options.programme_years)
    limits = {
        name: np.broadcast_to(each, len(span))
        for name, each in (("budget", options.budget), ("limit_km", options.length_km))
        if each
    }
    by_year = (
        pl.DataFrame({"year": offers.first_year + span, **limits})
        .join(sums, on="year", how="left", maintain_order="left")
        .fill_null(0)
    )
    order = np.argsort(-(every["risk"] / every["length_m"]).to_numpy(), kind="stable")
    tables = {"by_year": by_year, "budget_curve": curve}
    return Plan(
        programme, every[order], summary, tables, pipes.shapes.take(order) if pipes.shapes else None
    )
