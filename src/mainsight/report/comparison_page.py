"""The report of a comparison of models."""

import polars as pl

from mainsight.data.answerable import CANNOT_ANSWER
from mainsight.data.inventory import Inventory
from mainsight.evaluation.backtest import OLDEST_FIRST, PAST_BREAKS
from mainsight.evaluation.comparison import NEVER_BROKEN, Comparison
from mainsight.notices import Notice, say, translated
from mainsight.report import charts, figures
from mainsight.report.backtest import lift_chart
from mainsight.report.blocks import (
    Block,
    Bullets,
    Chart,
    Format,
    Grid,
    Page,
    Section,
    Text,
    grid,
    notes,
    said_first,
)
from mainsight.report.data_account import data_section
from mainsight.report.no_evidence import no_evidence

_LOW, _HIGH = "predicted_over_actual_low", "predicted_over_actual_high"


def verdict(comparison: Comparison) -> list[str]:
    if found := doubts(comparison):
        return [no_evidence(found)]
    scored = comparison.table.filter(pl.col("problem").is_null())
    totals = scored.drop_nulls("predicted_over_actual")
    return _of_the_ranking(scored) + (_of_the_totals(totals) if totals.height else [])


def _of_the_ranking(scored: pl.DataFrame) -> list[str]:
    best = scored.row(0, named=True)
    model, area = translated(best["model"]), figures.three_decimals(best["area_by_length"])
    if not scored["beats_chance"].any():
        return [
            say(
                "No model or rule beats chance on these records. The highest area is {area}, for "
                "{model}, and a random order could have scored that. More breaks are needed to choose.",
                model=model,
                area=area,
            )
        ]
    said = say(
        "{model} ranked pipes best: an area of {area}, with {caught} of breaks on the "
        "worst 5% of length.",
        model=model,
        area=area,
        caught=figures.percent(best["caught_top_5_percent"]),
    )
    alike = scored.slice(1).filter(~pl.col("told_apart_from_best"))["model"]
    if alike.is_empty():
        return [said, say("Its lead over every other is more than chance explains.")]
    models = ", ".join(map(translated, alike))
    return [said, say("These data cannot tell it apart from: {models}.", models=models)]


def _of_the_totals(totals: pl.DataFrame) -> list[str]:
    """By the worst period, since errors of opposite sign would cancel in a mean."""
    worst = pl.max_horizontal(pl.col(_LOW, _HIGH).log().abs())
    closest = totals.sort(worst).row(0, named=True)
    return [
        say(
            "{model} came closest on the total, at {ratio} times the actual.",
            model=translated(closest["model"]),
            ratio=_range(closest[_LOW], closest[_HIGH]),
        )
    ]


def _range(low: float, high: float) -> str:
    first, last = figures.two_decimals(low), figures.two_decimals(high)
    return first if first == last else say("{low} to {high}", low=first, high=last)


def score_grid(table: pl.DataFrame, brief: bool = False) -> Grid:
    columns: dict[str, tuple[str, Format]] = {
        "model": (say("Model"), translated),
        "cutoff": (say("Fitted to"), str),
        "area_by_length": (say("Area by length"), figures.three_decimals),
        **{
            f"caught_top_{x}_percent": (say("Worst {x}%", x=x), figures.fine_percent)
            for x in (1, 5, 10)
        },
        "predicted_over_actual": (say("Predicted / actual"), figures.two_decimals),
    }
    if _LOW in table.columns:
        table = table.with_columns(
            predicted_over_actual=pl.when(pl.col(_LOW) >= 0).then(pl.concat_list(_LOW, _HIGH))
        )
        columns["predicted_over_actual"] = (say("Predicted / actual"), lambda both: _range(*both))
    more: dict[str, tuple[str, Format]] = {
        "area_by_number": (say("Area by number"), figures.three_decimals),
        "harrell_c": (say("Harrell's C"), figures.three_decimals),
        "roc_area": (say("ROC area"), figures.three_decimals),
        "frfe": (say("FRFE"), figures.three_decimals),
        "frfe_p_value": (say("Its p-value"), figures.three_decimals),
    }
    return grid(table.drop_nulls("area_by_length"), columns if brief else columns | more)


def doubts(comparison: Comparison) -> list[Notice]:
    """Why the scores are no evidence."""
    of_data = [w for w in comparison.inventory.account.warnings if w.code in CANNOT_ANSWER]
    of_models = [w for own in comparison.entries.values() for each in own for w in each.doubts]
    return list(dict.fromkeys([*of_data, *of_models]))


def problems(comparison: Comparison) -> list[Notice]:
    return [*comparison.skipped] + [
        Notice.warning(
            "model-not-fitted", "{model} could not be fitted. {problem}", model=name, problem=why
        )
        for name, why in comparison.problems.items()
    ]


def comparison_page(comparison: Comparison, inventory: Inventory) -> Page:
    periods = "; ".join(
        say("{start} to {end}", start=trial.period.start, end=trial.period.end)
        for trial in comparison.trials
    )
    method = say(
        "Each model was fitted on the records before each period, and scored on that period. Scores are "
        "means over the periods, and totals show their range. The last five columns rank by "
        "breaks per pipe, which rewards long pipes."
    )
    first = said_first(list(dict.fromkeys([*inventory.account.warnings, *doubts(comparison)])))
    answer: list[Block] = [Text(each, "warning") for each in notes(first)]
    answer += [Text(sentence, "lead") for sentence in verdict(comparison)]
    if doubts(comparison):
        unscored = [Section(say("The answer"), answer), data_section(inventory)]
        return Page(say("Comparison of models"), "", unscored)
    answer += [
        score_grid(comparison.table),
        Text(method, "aside"),
        Bullets(notes(problems(comparison))),
    ]
    sections = [
        Section(say("The answer"), answer),
        Section(say("Can they be told apart?"), [_differences(comparison), _curves(comparison)]),
        Section(say("By material, and on pipes that had never broken"), _groups(comparison)),
        *_contributions(comparison),
        Section(say("Period by period"), [score_grid(comparison.by_cutoff)]),
        data_section(inventory),
    ]
    return Page(say("Comparison of models"), say("Scored on {periods}", periods=periods), sections)


def _differences(comparison: Comparison) -> Chart:
    table = comparison.table.drop_nulls("area_by_length")
    gaps = table["area_by_length"] - table["area_by_length"][0]
    marks = charts.dots("", gaps, map(translated, table["model"]), charts.BLUE, size=9)
    marks["error_x"] = charts.error_bars(
        gaps, table["area_less_best_low"], table["area_less_best_high"], charts.BLUE
    )
    return charts.chart(
        say("Area less the best one's, with 95% bootstrap intervals"),
        [marks],
        charts.axis(
            say("Reaching 0: no clear difference"),
            zeroline=True,
            zerolinecolor=charts.GREY,
        ),
        charts.axis("", type="category", autorange="reversed"),
        height=max(380, 90 + 24 * table.height),
    )


def _curves(comparison: Comparison) -> Chart:
    rules = (OLDEST_FIRST, PAST_BREAKS)
    leaders = [
        name for name in comparison.table.drop_nulls("area_by_length")["model"] if name not in rules
    ]
    curves = {name: comparison.entries[name][-1].score.by_length for name in (*leaders[:3], *rules)}
    chart = lift_chart(curves, by_length=True, predicted=False)
    return Chart(say("Breaks caught in the last period, by length"), chart.figure)


def _groups(comparison: Comparison) -> list[Block]:
    blocks: list[Block] = []
    for column, title, show in (
        ("area_by_length", say("Area by length, within each group"), figures.three_decimals),
        ("predicted_over_actual", say("Predicted over actual breaks"), lambda both: _range(*both)),
    ):
        table = comparison.by_group.drop_nulls(column).with_columns(
            predicted_over_actual=pl.concat_list(_LOW, _HIGH),
            group=pl.format(
                "{} ({})",
                pl.col("group").replace(NEVER_BROKEN, translated(NEVER_BROKEN)),
                "breaks",
            ),
        )
        if table.height:
            wide = table.pivot("group", index="model", values=column)
            shown = {name: (name, show) for name in wide.columns} | {
                "model": (say("Model"), translated)
            }
            blocks += [Text(title, "heading"), grid(wide, shown)]
    return [Text(say("Groups with at least ten breaks, whose number is in brackets.")), *blocks]


def _contributions(comparison: Comparison) -> list[Section]:
    if comparison.contributions.is_empty():
        return []
    text = say(
        "The FRFE in the last period with each covariate, less that of the same model without it."
    )
    columns = {
        "model": (say("Model"), translated),
        "covariate": (say("Covariate"), str),
        "frfe_gain": (say("Gain in FRFE"), lambda gain: figures.signed(gain, 4)),
    }
    return [
        Section(
            say("What each covariate adds"), [Text(text), grid(comparison.contributions, columns)]
        )
    ]
