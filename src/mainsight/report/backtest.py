"""The report's account of the backtest."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from mainsight.evaluation.backtest import Validation
from mainsight.evaluation.lift import Lift
from mainsight.models.counts import interval_of_totals
from mainsight.notices import Notice, say, translated
from mainsight.report import charts, figures
from mainsight.report.blocks import Chart, Format, Grid, Page, Section, Text, grid
from mainsight.report.headline import too_high_at_the_top
from mainsight.report.no_evidence import no_evidence

# Finer at the top of the ranking, where renewal happens.
CURVE_POINTS = np.concatenate([np.arange(0, 0.1, 0.001), np.linspace(0.1, 1, 181)])


def backtest_section(
    validation: Validation, refitted: bool = True, doubts: Sequence[Notice] = ()
) -> Section:
    if doubts := doubts or validation.doubts:
        causes = [Text(translated(each), "warning") for each in doubts]
        return Section(say("How far to trust it"), [Text(no_evidence(doubts)), *causes])
    trial = validation.trial
    method = say(
        "The model was fitted on {start} to {end} alone, and ranked the pipes then in service. The "
        "curves show what share of the {actual} breaks that followed fell on the pipes ranked first.",
        start=trial.known.records.start,
        end=trial.known.records.end,
        actual=figures.whole(validation.actual_breaks),
    )
    if refitted:
        method += " " + say("The forecast itself was then refitted on all the records.")
    bias = say(
        "Predicted breaks: {predicted}. Without bias, the actual number would have been between "
        "{low} and {high}, 19 times in 20, or between {lower} and {higher} allowing for doubt about the "
        "parameters. It was {actual}. Neither interval allows for good and bad years.",
        lower=figures.whole(validation.wider_interval[0]),
        higher=figures.whole(validation.wider_interval[1]),
        predicted=figures.amount(validation.predicted_breaks),
        low=figures.whole(validation.interval[0]),
        high=figures.whole(validation.interval[1]),
        actual=figures.whole(validation.actual_breaks),
    )
    by_risk = {
        "quantile": (say("Tenth"), figures.whole),
        "predicted": (say("Predicted breaks"), figures.amount),
        "actual": (say("Actual breaks"), figures.whole),
    }
    scores = {validation.fit.model: validation.score, **validation.rules}
    return Section(
        say("How far to trust it"),
        [
            Text(method),
            lift_chart({name: s.by_length for name, s in scores.items()}, by_length=True),
            lift_chart({name: s.by_number for name, s in scores.items()}, by_length=False),
            _indicators(validation),
            Text(bias),
            _calibration_chart(validation),
            *([Text(translated(high))] if (high := too_high_at_the_top(validation)) else []),
            Text(say("By tenth of the pipes, those with most expected breaks first"), "heading"),
            grid(validation.by_risk(), by_risk),
        ],
    )


def lift_chart(curves: Mapping[str, Lift], by_length: bool, predicted: bool = True) -> Chart:
    """The first curve is drawn boldest, and with what it predicted for itself."""
    x = 100 * CURVE_POINTS
    traces = [charts.line(say("At random"), [0, 100], [0, 100], charts.GREY, "dot", width=1)]
    for position, (name, curve) in enumerate(curves.items()):
        actual, forecast = curve.sampled(CURVE_POINTS)
        colour = charts.PALETTE[position % len(charts.PALETTE)]
        dash = "solid" if curve.predicted is not None else ("dash", "dashdot")[position % 2]
        traces.append(
            charts.line(translated(name), x, 100 * actual, colour, dash, 2 if position else 3)
        )
        if predicted and forecast is not None and position == 0:
            own = say("{model}, as predicted", model=translated(name))
            traces.append(charts.line(own, x, 100 * forecast, colour, "dot", width=1.5))
    along = (
        say("Share of length, worst rate first")
        if by_length
        else say("Share of pipes, most breaks first")
    )
    return charts.chart(
        say("Breaks caught, by length") if by_length else say("Breaks caught, by number of pipes"),
        traces,
        charts.axis(along, range=[0, 100], ticksuffix="%"),
        charts.axis(say("Share of breaks"), range=[0, 101], ticksuffix="%"),
        legend={"x": 0.99, "y": 0.02, "xanchor": "right", "bgcolor": "rgba(255,255,255,0.85)"},
        hovermode="x unified",
    )


def _calibration_chart(validation: Validation) -> Chart:
    curve, edges = validation.score.by_length, np.linspace(0, 1, 11)
    assert curve.predicted is not None
    predicted, actual = (
        np.diff(np.interp(edges, curve.share, y)) for y in (curve.predicted, curve.actual)
    )
    low, high = interval_of_totals(predicted, predicted)
    tenths = [*range(1, 11)]
    bars = charts.bars(say("Predicted breaks"), tenths, predicted, charts.SKY)
    bars["error_y"] = charts.error_bars(predicted, low, high, charts.BLUE)
    return charts.chart(
        say("Predicted and actual breaks by tenth of risk. The lines show what chance explains"),
        [bars, charts.dots(say("Actual breaks"), tenths, actual, size=10)],
        charts.axis(say("Tenth of the length, worst rate first"), dtick=1),
        charts.axis(say("Breaks"), rangemode="tozero"),
        wide=True,
    )


def _indicators(validation: Validation) -> Grid:
    shown: dict[str, tuple[str, Format]] = {
        "Al": (say("Area under the curve by length"), figures.three_decimals),
        "An": (say("Area under the curve by number"), figures.three_decimals),
        "Rn": (say("Predicted over actual breaks"), figures.two_decimals),
    }
    percents = [(f"{percent:g}", figures.general(percent)) for percent in validation.percents]
    for key, x in percents:
        shown[f"C{key}l"] = (say("Breaks on the worst {x}% of length", x=x), figures.fine_percent)
    for key, x in percents:
        shown[f"C{key}n"] = (say("Breaks on the worst {x}% of pipes", x=x), figures.fine_percent)
    for key, x in percents:
        shown[f"R{key}l"] = (
            say("Predicted over actual, worst {x}% of length", x=x),
            figures.two_decimals,
        )
        shown[f"R{key}n"] = (
            say("Predicted over actual, worst {x}% of pipes", x=x),
            figures.two_decimals,
        )
    table: pl.DataFrame = validation.indicators
    cells = grid(table, shown)
    rows = [
        [meaning, key, *(row[n] for row in cells.rows)]
        for n, (key, (meaning, _)) in enumerate(shown.items())
    ]
    headers = [say("Indicator"), say("In Casses"), *map(translated, table["ranking"])]
    return Grid(headers, rows, [False, False] + [True] * table.height)


def validation_page(validation: Validation, name: str = "", refitted: bool = False) -> Page:
    return Page(say("Validation"), name, [backtest_section(validation, refitted)])
