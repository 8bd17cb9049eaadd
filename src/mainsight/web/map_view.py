"""The map, linked to the ranked table, with each pipe's history, forecast and reasons."""

from typing import Any

from nicegui import events, ui

from mainsight.i18n import local_date
from mainsight.notices import say
from mainsight.project.queries import Mains, mains_of
from mainsight.report import figures
from mainsight.report.working_map import View, WorkingMap
from mainsight.web.app_state import Tab, link
from mainsight.web.data_table import CHART_CONFIG, DataTable, cell
from mainsight.web.frame import aside, heading

_COLUMNS = ("rank", "pipe_id", "rate_per_km_year", "observed_breaks", "material", "risk", "year")
# Lines have no points for Plotly to report, so the place of a click is worked out from the axes.
_WHERE = """event => {
    const {xaxis, yaxis} = event.currentTarget._fullLayout, box = event.currentTarget.getBoundingClientRect();
    if (!event.target.closest('.draglayer')) return;
    const x = event.clientX - box.left - xaxis._offset, y = event.clientY - box.top - yaxis._offset;
    emit({x: xaxis.p2d(x), y: yaxis.p2d(y), within: Math.abs(xaxis.p2d(12) - xaxis.p2d(0))});
}"""


async def map_screen(tab: Tab) -> None:
    decisions = tab.project.decisions
    names = list(decisions.predictions)
    if not names:
        heading(say("Map"))
        aside(say("There is no prediction yet. Make one under Forecast."))
        return
    name = tab.query["name"] if tab.query.get("name") in names else names[0]
    plans = [plan for plan, item in decisions.plans.items() if item.prediction == name]
    plan = tab.query["plan"] if tab.query.get("plan") in plans else None
    with ui.row().classes("w-full items-center") as controls:
        heading(say("Map"))
        ui.select(
            names,
            value=name,
            label=say("Prediction"),
            on_change=lambda event: tab.go(link("/map", name=event.value)),
        ).props("dense outlined").classes("w-36")
        if plans:
            options = {"": "–", **{each: each for each in plans}}
            chooser = (
                ui.select(options, value=plan or "", label=say("Programme"))
                .props("dense outlined")
                .classes("w-36")
            )
            chooser.on_value_change(
                lambda event: tab.go(link("/map", name=name, plan=event.value or None))
            )
    mains = await tab.work(mains_of, tab.project, name, plan)
    drawn = await tab.work(WorkingMap, mains.shapes) if mains.shapes else None
    _MapView(mains, drawn, controls)


class _MapView:
    def __init__(self, mains: Mains, drawn: WorkingMap | None, controls: ui.row) -> None:
        self.mains, self.map = mains, drawn
        self.chosen: int | None = None
        with ui.row().classes("w-full no-wrap items-start"):
            with ui.column().classes("grow min-w-0 gap-0"):
                if drawn is None:
                    aside(
                        say(
                            "These pipes have no lines. Add them under Newer data to see a "
                            "map. The table works without."
                        )
                    )
                else:
                    self._with_map(drawn, controls)
            with ui.column().classes("shrink-0 gap-2 " + ("w-[29rem]" if drawn else "w-3/4")):
                self.story = (
                    ui.card()
                    .classes("w-full gap-1 p-3")
                    .props("flat bordered data-part=pipe role=status")
                )
                with self.story:
                    aside(say("Click a pipe, on the map or in the table."))
                shown = mains.table.select(
                    name
                    for name in _COLUMNS
                    if name in mains.table.columns
                    and (name != "risk" or "year" in mains.table.columns)
                )
                self.table = DataTable(shown, "ranking", rows=8, on_choose=self._from_table)

    def _with_map(self, drawn: WorkingMap, controls: ui.row) -> None:
        colours = {"rate": say("Rate"), "risk": say("Risk")} | (
            {"year": say("Programme year")} if "year" in self.mains.table.columns else {}
        )
        self.view: View = drawn.whole
        with controls:
            self.colour = ui.select(
                colours,
                value=list(colours)[-1] if len(colours) > 2 else "rate",
                label=say("Colour by"),
                on_change=self._recolour,
            )
            self.colour.props("dense outlined").classes("w-44")
            self.background = ui.switch(say("Background map"), on_change=self._draw)
            self.background.tooltip(
                say("It comes from OpenStreetMap, which then learns what area you look at.")
            )
            self.background.set_enabled(drawn.on_earth)
            ui.button(say("Whole network"), on_click=lambda: self._look_at(drawn.whole)).props(
                "flat"
            )
        self.plot = (
            ui.plotly({"data": [], "layout": {}})
            .classes("w-full border")
            .style("height: calc(100vh - 170px)")
        )
        self.plot.on("click", self._clicked, js_handler=_WHERE)
        self.plot.on("plotly_relayout", self._moved, throttle=0.3)
        self.caption = aside("")
        self._recolour()

    def _recolour(self) -> None:
        assert self.map is not None
        table = self.mains.table
        if self.colour.value == "year":
            spans = self.map.colour_by_year(table["year"])
            self.names = [
                *(str(first) if first == last else f"{first}–{last}" for first, last in spans),
                say("Not renewed"),
            ]
            self.meaning = ""
        else:
            by_rate = self.colour.value == "rate"
            self.names = self.map.colour_by_value(
                table["rate_per_km_year" if by_rate else "risk"], table["length_m"]
            )
            self.meaning = (
                say("Breaks per km and year.")
                if by_rate
                else say("Each pipe's expected breaks, times their cost if a programme is chosen.")
            )
        self._draw()

    def _draw(self) -> None:
        assert self.map is not None
        figure, complete = self.map.figure(
            self.view, self.names, self.chosen, bool(self.background.value)
        )
        self.plot.update_figure(
            figure | {"config": CHART_CONFIG | {"scrollZoom": True, "doubleClick": False}}
        )
        notes = [self.meaning]
        if not complete:
            notes.append(say("Only the worst and a sample are drawn: zoom in for all."))
        if self.background.value:
            notes.append("© OpenStreetMap")
        self.caption.text = " ".join(notes)

    def _look_at(self, view: View) -> None:
        self.view = view
        self._draw()

    def _moved(self, event: events.GenericEventArguments) -> None:
        keys = ("xaxis.range[0]", "yaxis.range[0]", "xaxis.range[1]", "yaxis.range[1]")
        if any(key in event.args for key in keys):
            west, south, east, north = (
                float(event.args.get(key, old)) for key, old in zip(keys, self.view, strict=True)
            )
            self._look_at((west, south, east, north))

    def _clicked(self, event: events.GenericEventArguments) -> None:
        assert self.map is not None
        if (
            row := self.map.nearest(*(float(event.args[key]) for key in ("x", "y", "within")))
        ) is not None:
            self._tell(row)
            self.table.reveal(row)
            self._draw()

    def _from_table(self, row: int) -> None:
        self._tell(row)
        if self.map is not None:
            self._look_at(self.map.around(row))

    def _tell(self, row: int) -> None:
        self.chosen, pipe = row, self.mains.table.row(row, named=True)
        known: dict[str, Any] = {key: cell(key, value) for key, value in pipe.items()}
        facts = [
            known.get("material"),
            pipe.get("diameter_mm") and f"{known['diameter_mm']} mm",
            f"{known['length_m']} m",
            known.get("installed"),
        ]
        days = self.mains.history(pipe["pipe_id"])["date"]
        self.story.clear()
        with self.story:
            heading(say("Pipe {pipe}, ranked {rank}", pipe=pipe["pipe_id"], rank=known["rank"]), 2)
            aside(", ".join(filter(None, facts)))
            ui.label(
                say(
                    "Expect {expected} breaks in {years} years. The chance of at least one is {chance}.",
                    expected=figures.rounded(pipe["expected_breaks"], 2),
                    years=cell("years", round(pipe["horizon_years"], 1)),
                    chance=figures.percent(pipe["probability"]),
                )
            )
            with ui.row().classes("gap-x-3 gap-y-0 max-h-24 overflow-auto").props("tabindex=0"):
                ui.label(say("Past breaks: {number}", number=len(days)))
                for day in days.reverse():
                    aside(local_date(day))
            if pipe.get("reasons"):
                ui.label(say("Why: {reasons}", reasons=pipe["reasons"]))
            if pipe.get("year") is not None:
                ui.label(say("To be renewed in {year}.", year=pipe["year"]))
