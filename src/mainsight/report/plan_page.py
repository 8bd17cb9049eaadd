"""The report of a renewal programme."""

import numpy as np
import polars as pl

from mainsight.notices import say, translated
from mainsight.planning.programme.methods import REPLACE
from mainsight.planning.programme.plan import BEST, OLDEST_FIRST, PAST_BREAKS, Plan
from mainsight.report import charts, figures, maps
from mainsight.report.blocks import (
    Block,
    Bullets,
    Chart,
    Columns,
    Figures,
    Page,
    Section,
    Text,
    grid,
    opening,
)

SHOWN = 200


def _names() -> dict[str, str]:
    return {
        BEST: say("This programme"),
        OLDEST_FIRST: say("Oldest first"),
        PAST_BREAKS: say("Past breaks per metre"),
    }


def answer(found: Plan) -> list[str]:
    summary = found.summary
    values = {
        "km": figures.rounded(summary["length_km"]),
        "jobs": figures.whole(summary["jobs"]),
        "cost": figures.whole(summary["cost"]),
    }
    sentences = [
        say("Renew {km} km, for {cost}. Jobs: {jobs}.", **values)
        if summary["cost"]
        else say("Renew {km} km. Jobs: {jobs}.", **values)
    ]
    avoided = figures.amount(summary["breaks_avoided"])
    if summary["horizon_years"] is None:
        sentences.append(
            say("That should avoid about {breaks} of the forecast's breaks.", breaks=avoided)
        )
    else:
        sentences.append(
            say(
                "That should avoid about {breaks} breaks in {years} years.",
                breaks=avoided,
                years=figures.general(summary["horizon_years"], 3),
            )
        )
    sentences += [
        say(
            "The same limits, spent by the rule '{rule}', would bring {share} of the benefit.",
            rule=_names()[rule],
            share=figures.percent(totals["benefit"] / summary["benefit"]),
        )
        for rule, totals in summary["rules"].items()
        if summary["benefit"] > 0
    ]
    return [
        *sentences,
        say(
            "No programme within these limits is better by more than {gap}%.",
            gap=figures.fixed(np.ceil(1e4 * summary["gap"] - 1e-6) / 100 + 0.0, 2),
        ),
    ]


def plan_page(found: Plan, simulated: bool = False) -> Page:
    summary = found.summary
    headline = [
        (figures.amount(summary["breaks_avoided"]), say("breaks avoided")),
        (figures.fine_percent(summary["share_of_length"]), say("of the length renewed")),
    ]
    if summary["benefit_in"] == "money":
        headline.append((figures.whole(summary["benefit"]), say("of risk avoided, discounted")))
    said = say(
        "Every figure is an expectation under the forecast, and is no better than it. The "
        "rules are scored by the same "
        "forecast, which favours this programme: the forecast's backtest shows how they "
        "compare on real breaks."
    )
    sections = [
        opening(answer(found), Figures(headline), summary["warnings"], simulated),
        _programme(found),
        Section(say("What more money would do"), [budget_chart(found), _rules(found)]),
        Section(
            say("What it rests on"), [Text(said), Bullets([*map(translated, summary["notes"])])]
        ),
    ]
    subtitle = say("Chosen from {pipes} pipes", pipes=figures.whole(found.risk.height))
    return Page(say("Renewal programme"), subtitle, sections)


def _benefit(found: Plan) -> str:
    if found.summary["benefit_in"] == "money":
        return say("Risk avoided, discounted")
    return (
        say("Breaks avoided, discounted")
        if found.summary["horizon_years"]
        else say("Breaks avoided")
    )


def _totals(found: Plan) -> Columns:
    columns: Columns = {
        "length_km": (say("Length (km)"), figures.rounded),
        "cost": (say("Cost"), figures.whole),
        "breaks_avoided": (say("Breaks avoided"), figures.rounded),
        "benefit": (_benefit(found), figures.rounded),
    }
    return {name: each for name, each in columns.items() if name != "cost" or found.summary["cost"]}


def _programme(found: Plan) -> Section:
    yearly: Columns = {
        "year": (say("Year"), "{}".format),
        "budget": (say("Budget"), figures.whole),
        "limit_km": (say("Limit (km)"), figures.rounded),
        "jobs": (say("Jobs"), figures.whole),
    }
    each: Columns = {
        "year": (say("Year"), "{}".format),
        "job": (say("Job"), figures.whole),
        "pipe_id": (say("Pipe"), str),
        "material": (say("Material"), str),
        "diameter_mm": (say("Diameter (mm)"), figures.whole),
        "length_m": (say("Length (m)"), lambda metres: figures.rounded(metres, 2)),
        "observed_breaks": (say("Past breaks"), figures.whole),
        **{name: column for name, column in _totals(found).items() if name != "length_km"},
        "method": (say("Method"), str),
    }
    blocks: list[Block] = [grid(found.tables["by_year"], yearly | _totals(found)), *_map(found)]
    blocks += [
        Text(say("Each year's jobs, the best value first. programme.csv has them all.")),
        grid(_in_words(found.programme.head(SHOWN)), each),
    ]
    return Section(say("The programme"), blocks)


def _in_words(programme: pl.DataFrame) -> pl.DataFrame:
    """Any other method has a name that its user gave it."""
    return programme.with_columns(
        pl.col("^method$").cast(pl.String).replace(REPLACE, translated(REPLACE))
    )


def _map(found: Plan) -> list[Chart]:
    if found.shapes is None:
        return []
    first, years = found.summary["first_year"], found.summary["years"]
    step = -(-years // len(maps.YEAR_STYLES))
    starts = range(first, first + years, step)
    names = [
        f"{start}" if step == 1 else f"{start}–{min(start + step, first + years) - 1}"
        for start in starts
    ]
    names = names if first > 1000 else [say("Year {year}", year=name) for name in names]
    ranked = found.risk.with_row_index("row").sort("year", nulls_last=True, maintain_order=True)
    classes = ((ranked["year"] - first) // step).fill_null(len(names)).to_numpy()
    labels = [
        f"{pipe}: {year}"
        for pipe, year in ranked.drop_nulls("year")
        .head(10 * maps.LABELLED)
        .select("pipe_id", "year")
        .iter_rows()
    ]
    styles = [*maps.YEAR_STYLES[: len(names)], maps.CLASS_STYLES[-1]]
    shapes = found.shapes.take(ranked["row"].to_numpy())
    return [
        maps.class_map(
            say("Mains by year of renewal"),
            shapes,
            classes,
            [*names, say("Not renewed")],
            labels,
            styles,
        )
    ]


def budget_chart(found: Plan) -> Chart:
    curve, yearly = found.tables["budget_curve"], found.tables["by_year"]
    column, title = (
        ("budget", say("Budget in all"))
        if "budget" in yearly.columns
        else ("limit_km", say("Length (km)"))
    )
    traces = []
    for (name, label), colour in zip(
        _names().items(), (charts.BLUE, charts.ORANGE, charts.GREEN), strict=True
    ):
        if (own := curve.filter(strategy=name)).height:
            line = charts.line(
                say("The best programme") if name == BEST else label,
                own["times_the_limits"] * yearly[column].sum(),
                own["benefit"],
                colour,
            )
            traces.append(line | {"mode": "lines+markers"})
    traces.append(
        charts.dots(
            say("This programme"),
            [float(yearly[column].sum())],
            [found.summary["benefit"]],
            size=12,
        )
    )
    x, y = charts.axis(title, rangemode="tozero"), charts.axis(_benefit(found), rangemode="tozero")
    return charts.chart(say("Benefit against budget"), traces, x, y, wide=True)


def _rules(found: Plan) -> Block:
    own = (
        found.tables["budget_curve"]
        .filter(times_the_limits=1)
        .with_columns(pl.col("strategy").replace(_names()))
    )
    return grid(own, {"strategy": (say("Within the same limits"), str), **_totals(found)})
