"""The report of long-term scenarios."""

import polars as pl

from mainsight.notices import say, translated
from mainsight.planning.scenarios.policies import (
    AT_RANDOM,
    BY_RISK,
    NO_RENEWAL,
    OLDEST_FIRST,
    Scenarios,
)
from mainsight.report import charts, figures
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
from mainsight.report.programme_words import renewal_cycle, with_currency

_COLOURS = {
    NO_RENEWAL: charts.VERMILION,
    AT_RANDOM: charts.GREY,
    OLDEST_FIRST: charts.ORANGE,
    BY_RISK: charts.BLUE,
}
_BANDS = {NO_RENEWAL: "rgba(213,94,0,0.12)", BY_RISK: charts.PALE_BLUE}


def _names() -> dict[str, str]:
    return {
        NO_RENEWAL: say("No renewal"),
        AT_RANDOM: say("At random"),
        OLDEST_FIRST: say("Oldest first"),
        BY_RISK: say("By risk"),
    }


def _first_climate(table: pl.DataFrame) -> pl.DataFrame:
    return table.filter(climate=table["climate"][0])


def answer(found: Scenarios) -> list[str]:
    summary, table = found.summary, _first_climate(found.by_year)
    last = dict(
        table.filter(year=table["year"].max()).select("policy", "expected_breaks").iter_rows()
    )
    values = {
        "risk": figures.amount(last[BY_RISK]),
        "oldest": figures.amount(last[OLDEST_FIRST]),
        "random": figures.amount(last[AT_RANDOM]),
    }
    sentences = [
        say(
            "With no renewal, breaks go from about {first} a year to {last} in {year}.",
            first=figures.amount(table["expected_breaks"][0]),
            last=figures.amount(last[NO_RENEWAL]),
            year=table["year"].max(),
        ),
        say(
            "Renewing {rate}% a year leaves {risk} if done by risk, {oldest} oldest first, and "
            "{random} at random.",
            rate=figures.general(summary["rate_percent"]),
            **values,
        )
        if summary["budget"] is None
        else say(
            "Spending {budget} a year leaves {risk} if done by risk, {oldest} oldest first, "
            "and {random} at random.",
            budget=figures.money(summary["budget"], summary["currency"]),
            **values,
        ),
    ]
    sentences += renewal_cycle(summary)
    if "rates_needed" in found.tables:
        needed = (
            _first_climate(found.tables["rates_needed"]).filter(policy=BY_RISK).row(0, named=True)
        )
        target = {"target": figures.general(summary["target"]), "year": needed["held_from"]}
        sentences.append(
            say(
                "No rate of renewal holds {target} breaks per km and year, because new pipes break too.",
                **target,
            )
            if needed["rate_percent"] is None
            else say(
                "To hold {target} breaks per km and year from {year}, renew {rate}% a year by risk.",
                rate=figures.rounded(needed["rate_percent"], 2),
                **target,
            )
        )
    return sentences


def scenarios_page(found: Scenarios, simulated: bool = False) -> Page:
    summary, table = found.summary, _first_climate(found.by_year)
    totals = dict(
        table.group_by("policy", maintain_order=True)
        .agg(pl.col("expected_breaks").sum())
        .iter_rows()
    )
    headline = [
        (
            figures.whole(total),
            say(
                "breaks in {years} years: {policy}", years=summary["years"], policy=_names()[policy]
            ),
        )
        for policy, total in totals.items()
    ]
    spent = table.with_columns(spending=pl.sum_horizontal("renewal_spending", "repair_spending"))
    priced = table["renewal_spending"].count() or table["repair_spending"].count()
    blocks: list[Block] = [
        _breaks(found),
        _lines(say("Mean age"), table, "mean_age_years", say("Years")),
    ]
    blocks.append(
        _lines(
            say("Spending on renewal and repairs, where priced"),
            spent,
            "spending",
            with_currency(say("Each year"), summary),
        )
        if priced
        else _lines(say("Length renewed"), table, "renewed_km", say("km each year"))
    )
    said = say(
        "Breaks start from the model {model}. Beyond the first years, each pipe's breaks since it was "
        "laid grow as its age to the power {power}. Each pipe is renewed once, in the order that "
        "today's knowledge gives, and a new one averages {rate} breaks per km and year. The bands "
        "are 95% ranges for a single year, with doubt about the parameters.",
        model=summary["model"],
        power=figures.two_decimals(summary["delta"]),
        rate=figures.rounded(summary["new_pipe_rate_per_km_year"], 2),
    )
    sections = [
        opening(answer(found), Figures(headline), summary["warnings"], simulated),
        Section(say("Year by year"), blocks),
        _by_climate(found),
        Section(
            say("What it rests on"), [Text(said), Bullets([*map(translated, summary["notes"])])]
        ),
    ]
    subtitle = say(
        "{km} km of mains, for {years} years from {year}",
        km=figures.rounded(summary["length_km"]),
        years=summary["years"],
        year=summary["first_year"],
    )
    return Page(say("Long-term scenarios"), subtitle, sections)


def _traces(table: pl.DataFrame, column: str) -> list[charts.Trace]:
    dashes = {AT_RANDOM: "dot", OLDEST_FIRST: "dash"}
    parts = ((policy, table.filter(policy=policy)) for policy in _COLOURS)
    return [
        charts.line(
            _names()[policy],
            own["year"],
            own[column],
            _COLOURS[policy],
            dashes.get(policy, "solid"),
        )
        for policy, own in parts
    ]


def _lines(title: str, table: pl.DataFrame, column: str, unit: str) -> Chart:
    return charts.chart(
        title,
        _traces(table, column),
        charts.axis(say("Year")),
        charts.axis(unit, rangemode="tozero"),
    )


def _breaks(found: Scenarios) -> Chart:
    table = _first_climate(found.by_year)
    recorded = found.tables["recorded"].filter("whole_year")  # a part would look like a good year
    parts = ((colour, table.filter(policy=policy)) for policy, colour in _BANDS.items())
    traces = [
        charts.band("", own["year"], own["breaks_low"], own["breaks_high"], colour)
        | {"showlegend": False}
        for colour, own in parts
    ]
    traces += [
        *_traces(table, "expected_breaks"),
        charts.dots(say("Observed"), recorded["year"], recorded["observed_breaks"]),
    ]
    marks = {}
    if (beyond := table.filter("beyond_the_data")["year"].min()) is not None:
        place = {"x": beyond, "y": 1, "yref": "paper", "xanchor": "right", "showarrow": False}
        marks = {
            "shapes": [
                {
                    "type": "line",
                    "x0": beyond,
                    "x1": beyond,
                    "y0": 0,
                    "y1": 1,
                    "yref": "paper",
                    "line": {"color": charts.GREY, "dash": "dot"},
                }
            ],
            "annotations": [place | {"text": charts.label(say("The data support up to here"))}],
        }
    x, y = charts.axis(say("Year")), charts.axis(say("Breaks"), rangemode="tozero")
    return charts.chart(say("Breaks each year"), traces, x, y, True, height=440, **marks)


def _by_climate(found: Scenarios) -> Section:
    totals = found.by_year.group_by("climate", "policy", maintain_order=True).agg(
        pl.col("expected_breaks", "renewed_km").sum(),
        pl.when(pl.col("renewal_spending").count() > 0).then(pl.col("renewal_spending").sum()),
        pl.col("rate_per_km_year", "mean_age_years").last(),
    )
    if "rates_needed" in found.tables:
        totals = totals.join(
            found.tables["rates_needed"],
            on=["climate", "policy"],
            how="left",
            maintain_order="left",
        )
    columns: Columns = {
        "climate": (say("Climate"), str),
        "policy": (say("Policy"), str),
        "expected_breaks": (say("Breaks in all"), figures.whole),
        "renewed_km": (say("Renewed (km)"), figures.rounded),
        "renewal_spending": (with_currency(say("Spent on renewal"), found.summary), figures.whole),
        "rate_per_km_year": (say("Per km in the last year"), figures.rounded),
        "mean_age_years": (say("Mean age then"), figures.whole),
        "rate_percent": (say("Rate to hold the target (%)"), lambda rate: figures.rounded(rate, 2)),
    }
    shown = totals.with_columns(pl.col("policy").replace(_names())).select(
        c.name for c in totals if c.count()
    )
    return Section(say("Totals, by climate and policy"), [grid(shown, columns)])
