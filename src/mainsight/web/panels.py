"""What the explorer and the assistant both show: breakdowns, calibrations, validations and exports."""

import shutil
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path

import polars as pl
from nicegui import ui

from mainsight.errors import MainsightError
from mainsight.models.estimates import coefficient_table
from mainsight.notices import Notice, say, translated
from mainsight.project.queries import calibrations_of, import_account
from mainsight.project.tables.exploration import TOTAL
from mainsight.report import charts, figures
from mainsight.report.backtest import lift_chart
from mainsight.report.blocks import Chart
from mainsight.web.app_state import Tab
from mainsight.web.data_table import DataTable, show_chart
from mainsight.web.fields import field
from mainsight.web.forms import Form
from mainsight.web.frame import aside, warning
from mainsight.web.wording import by_label, column_names

Panel = Callable[[], Awaitable[None]]


async def fill(box: ui.element, panel: Panel) -> None:
    """A newer panel may take the box while this one is still waiting for its data."""
    box.clear()
    with box, ui.column().classes("w-full min-w-0"):
        try:
            await panel()
        except MainsightError as error:
            warning(by_label(error), "error")


async def tabbed(panels: Mapping[str, Panel]) -> None:
    """Each is worked out when it is first opened, and then kept with whatever was typed in it."""
    with (
        ui.tabs()
        .props("dense align=left inline-label outside-arrows")
        .classes("w-full border-b") as tabs
    ):
        for name in panels:
            ui.tab(name)
    tabs.value = next(iter(panels))
    boxes = {name: ui.column().classes("w-full min-w-0") for name in panels}

    async def turn_to(name: str) -> None:
        for each, box in boxes.items():
            box.visible = each == name
        if not boxes[name].default_slot.children:
            await fill(boxes[name], panels[name])

    tabs.on_value_change(lambda event: turn_to(str(event.value)))
    await turn_to(next(iter(panels)))


async def show_table(
    tab: Tab, table: pl.DataFrame, name: str, headers: Mapping[str, str] | None = None
) -> None:
    """One of the project's, which may be its import report."""
    reason: Callable[[str], str] = translated
    if "reason" in table.columns:
        reason = (await tab.work(import_account, tab.project)).reason
    DataTable(table, name, headers=headers, reason=reason)


def bars(title: str, table: pl.DataFrame, x: str, columns: list[str], unit: str) -> Chart:
    traces = [
        {
            "type": "bar",
            "name": charts.label(column_names()[column]),
            "x": charts.plain_values(table[x]),
            "y": charts.plain_values(table[column]),
            "marker": {"color": colour},
        }
        for column, colour in zip(columns, (charts.SKY, charts.VERMILION, charts.INK), strict=False)
    ]
    return charts.chart(
        title,
        traces,
        charts.axis("", type="category"),
        charts.axis(unit),
        height=230,
        showlegend=len(columns) > 1,
    )


async def breakdown(tab: Tab, item: str, table: str, only: str | None = None) -> None:
    """Casses's two tables: the columns, and one of them by level, interval or year."""
    columns = await tab.work(tab.project.table, item, table)
    names = columns["name"].to_list()
    if only is None:
        by = (
            ui.select(
                names,
                label=say("Break down by"),
                value="material" if "material" in names else names[0],
            )
            .props("dense outlined")
            .classes("w-64")
        )
    box = ui.column().classes("w-full")

    async def show() -> None:
        found = await tab.work(tab.project.table, item, table, only or by.value)
        found = found.drop("minimum", "maximum", strict=False)
        rates = [name for name in found.columns if name.endswith("_per_km_year")]
        shown: list[str] = rates or [
            "length_km" if "length_km" in found.columns else "observed_breaks"
        ]
        title = say("Breaks per km and year") if rates else column_names()[shown[0]]
        with ui.row().classes("w-full"):
            show_chart(bars(title, found.filter(pl.col("class") != TOTAL), "class", shown, ""))
        DataTable(found, table, rows=12)
        aside(
            say(
                "Rates are per km and year. A column with % is a share of the total; with % D, "
                "how far the rate is above that of the total."
            )
        )

    if only is None:
        by.on_value_change(lambda: fill(box, show))
        with ui.expansion(say("All the columns")).classes("w-full bg-slate-50"):
            DataTable(columns, "columns")
    await fill(box, show)


async def calibrations(tab: Tab, name: str) -> None:
    project = tab.project
    rounds = await tab.work(calibrations_of, project, name)
    chosen, advice = project.decisions.progressions[name], rounds[-1].advice
    if advice is None and chosen.calibration == "automatic":
        said = say("This model was calibrated automatically.")
    elif advice is None:
        said = say("Advice: there is nothing more to give up.")
    else:
        said = say(
            "Advice: {parameter} is not significant (p = {p}). It should be {action}.",
            parameter=advice.step,
            p=figures.p_value(advice.p_value),
            action=translated(advice.action),
        )
    ui.label(say("Finalised.") if chosen.finalised else said).classes("font-medium").props(
        "data-part=advice"
    )
    with ui.row().classes("items-center"):
        if chosen.finalised:
            ui.button(
                say("Reopen"),
                on_click=lambda: tab.act(
                    lambda: project.set(f"progressions.{name}", finalised=None)
                ),
            ).props("outline")
        else:
            if advice is not None:
                ui.button(
                    say("Take the advice"),
                    on_click=lambda: tab.act(lambda: project.calibrate(name)),
                )
                ui.button(
                    say("Go on automatically"),
                    on_click=lambda: tab.act(lambda: project.calibrate(name, to_the_end=True)),
                ).props("outline")

            def finalise() -> list[Notice]:
                return [
                    Notice.note(
                        "merged-levels-kept",
                        "The merged levels are kept as the covariate {name}.",
                        name=made,
                    )
                    for made in project.finalise(name)
                ]

            ui.button(say("Finalise"), icon="check", on_click=lambda: tab.act(finalise)).props(
                "outline" if advice else ""
            )
            if chosen.calibration != "automatic":
                free = [
                    each.name
                    for each in rounds[-1].estimates
                    if each.p_value is not None and each.name != "intercept"
                ]
                other = (
                    ui.select(free, label=say("Give up another parameter"))
                    .props("dense outlined")
                    .classes("w-60")
                )
                other.on_value_change(
                    lambda event: tab.act(lambda: project.calibrate(name, event.value))
                )
    box = ui.column().classes("w-full")

    def show(number: int) -> None:
        box.clear()
        with box:
            aside(say("Calibration {number} of {all}", number=number + 1, all=len(rounds)))
            DataTable(coefficient_table(rounds[number].estimates), "model", rows=12)

    show(len(rounds) - 1)
    if len(rounds) > 1:
        DataTable(
            await tab.work(project.table, f"progressions.{name}", "calibrations"),
            "calibrations",
            rows=6,
            on_choose=show,
        )


async def validation(tab: Tab, name: str) -> None:
    project = tab.project
    found = await tab.work(project.validation, name)
    period = found.trial.period
    ui.label(
        say(
            "From {start} to {end}: {predicted} breaks predicted, and {actual} actual.",
            start=period.start,
            end=period.end,
            predicted=figures.amount(found.predicted_breaks),
            actual=figures.whole(found.actual_breaks),
        )
    ).classes("font-medium").props("data-part=validation")
    scores = {
        found.fit.model: found.score,
        **{translated(rule): score for rule, score in found.rules.items()},
    }
    with ui.row().classes("w-full"):
        show_chart(
            lift_chart({label: score.by_length for label, score in scores.items()}, by_length=True)
        )
        show_chart(
            lift_chart({label: score.by_number for label, score in scores.items()}, by_length=False)
        )
    form = Form(tab, project.get(f"progressions.{name}"), ("progressions", name))
    box = ui.column().classes("w-full")

    async def indicators() -> None:
        table = await tab.work(project.table, f"validations.{name}")
        turned = table.drop("ranking").transpose(
            include_header=True,
            header_name="name",
            column_names=[translated(each) for each in table["ranking"]],
        )
        DataTable(turned, "indicators", rows=30)

    async def calculate() -> None:
        with form.checking():
            await tab.work(project.set, f"progressions.{name}", **form.read())
            await fill(box, indicators)

    with ui.row().classes("items-start") as own:
        field(form, "top").props(remove="debounce").on("keydown.enter", calculate)
        ui.button(say("Calculate"), on_click=calculate).props("outline")
        aside(
            say(
                "A: area under the curve. Cx: share of breaks on the worst x%. R: predicted "
                "over actual. n: by number. l: by length."
            )
        )
        form.problems()
    own.move(target_index=own.parent_slot.children.index(box))  # type: ignore[union-attr]
    await fill(box, indicators)


def export_button(tab: Tab, item: str) -> None:
    def packed() -> tuple[bytes, list[Notice]]:
        with tempfile.TemporaryDirectory() as scratch:
            notes = tab.project.export(item, Path(scratch) / "files")
            return Path(
                shutil.make_archive(f"{scratch}/export", "zip", f"{scratch}/files")
            ).read_bytes(), notes

    async def export() -> None:
        try:
            content, notes = await tab.work(packed)
            ui.download.content(content, "casses.zip", "application/zip")
        except MainsightError as error:
            notes = [by_label(error)]
        for note in notes:
            ui.notify(translated(note), multi_line=True, close_button=True, timeout=0)

    ui.button(say("Export for Casses"), icon="download", on_click=export).props("flat")
