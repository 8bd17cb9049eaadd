"""The form of each kind of item in a project."""

from collections.abc import Callable, Collection, Mapping
from itertools import count
from typing import Any, get_args

from nicegui import ui

from mainsight.errors import SettingError
from mainsight.evaluation.model_catalogue import MODELS
from mainsight.notices import say
from mainsight.project.queries import recording_period
from mainsight.project.spec.decisions import Decisions
from mainsight.web.app_state import Tab
from mainsight.web.forms import Form
from mainsight.web.frame import aside
from mainsight.web.other_settings import other_settings
from mainsight.web.recipe_forms import covariate_fields, reference_fields, set_fields

_NAMED_BY_HAND = ("pipe_sets", "break_sets", "covariates")


async def item_form(
    tab: Tab,
    kind: str,
    name: str | None,
    then: Callable[[str], str],
    given: Mapping[str, Any] | None = None,
    button: str | None = None,
) -> None:
    """For a new item if there is no ``name``. ``then`` makes the next address from the item's name."""
    project = tab.project
    existing = project.get(kind)
    form = Form(
        tab, {**(given or {})} if name is None else existing.get(name, {}), (kind, name or "")
    )
    imported = (
        kind == "covariates"
        and name is not None
        and form.values.get("method", "imported") == "imported"
    )
    with ui.row().classes("w-full items-start"):
        own_name = form.add(
            ("name",),
            ui.input(
                say("Name"),
                value=name or ("" if kind in _NAMED_BY_HAND else _free_name(kind, existing)),
            ),
        )
        own_name.set_enabled(not imported)
        form.text("comment", say("Comment"), width="w-[29rem]")
    with ui.row().classes("w-full items-start"):
        if kind in ("pipe_sets", "break_sets"):
            await set_fields(form, kind)
        elif kind == "covariates":
            await covariate_fields(form, name if imported else None)
        else:
            columns = [
                each
                for each in (await tab.work(project.table, "pipe_sets"))["name"]
                if each != "removed"
            ]
            _FIELDS[kind](
                form,
                ["ln(length)", *(each if each.isidentifier() else f"`{each}`" for each in columns)],
            )
            if kind == "sub_projects":
                records = await tab.work(recording_period, project)
                aside(
                    say(
                        "Breaks are recorded from {start} to {end}. A year alone will do for a date. Left "
                        "empty, the observation takes all the records before the validation.",
                        start=records.start,
                        end=records.end,
                    )
                ).classes("w-full")
            if kind == "progressions":
                await reference_fields(form)
    if kind in _FIELDS:
        other_settings(
            form, get_args(Decisions.model_fields[kind].annotation)[1], without=["finalised"]
        )
    form.problems()

    async def save() -> None:
        with form.checking():
            new = own_name.value.strip()
            if not new or (new != name and new in existing):
                raise SettingError(say("Give it a name of its own."), ("name",))
            values = form.changes() if name else {**form.values, **form.read()}

            def saved() -> list[str]:
                warnings = project.set(f"{kind}.{name or new}", **values)
                return project.rename(f"{kind}.{name}", new) if name and new != name else warnings

            warnings = await tab.change(saved)
            tab.go(then(new), warnings)

    with ui.row():
        ui.button(button or say("Save"), icon="check", on_click=lambda: tab.once(save)).props(
            "data-action=save"
        )
        if name is not None:
            home = "/explore" if tab.path == "/explore" else tab.path
            ui.button(
                say("Delete"),
                icon="delete",
                on_click=lambda: tab.act(
                    lambda: [
                        *project.delete(f"{kind}.{name}"),
                        say("{name} was deleted. Undo brings it back.", name=name),
                    ],
                    home,
                ),
            ).props("flat")


def _free_name(kind: str, taken: Collection[str]) -> str:
    word = {
        "environments": say("Environment"),
        "sub_projects": say("Sub-project"),
        "progressions": say("Progression"),
        "predictions": say("Prediction"),
    }.get(kind, say("study"))
    return next(name for n in count(1) if (name := f"{word} {n}") not in taken)


def _linked(form: Form, key: str, kind: str, label: str, empty: str | None = None) -> None:
    form.choice(key, label, list(form.tab.project.get(kind)), empty)


def _sub_project(form: Form) -> None:
    _linked(form, "sub_project", "sub_projects", say("Sub-project"), say("All the records"))


def _covariates(form: Form, columns: list[str]) -> None:
    field = form.choices("covariates", say("Covariates"), columns, own=True)
    field.props["hint"] = say(
        "Choose, or type an expression and press Enter. With none: length, diameter and material."
    )


def _environment(form: Form, _: list[str]) -> None:
    _linked(form, "pipe_set", "pipe_sets", say("Pipe set"), say("All pipes"))
    _linked(form, "break_set", "break_sets", say("Break set"), say("All breaks"))


def _sub_project_fields(form: Form, _: list[str]) -> None:
    _linked(form, "environment", "environments", say("Environment"), say("All pipes and breaks"))
    with ui.column().classes("w-full"):
        form.period("observation", say("Observe from"), say("Observe until"))
        form.period("validation", say("Validate from"), say("Validate until"))


def _progression(form: Form, columns: list[str]) -> None:
    _sub_project(form)
    form.choice("model", say("Model"), list(MODELS)).props["hint"] = say(
        "leyp is Casses's. auto chooses for you."
    )
    form.choice(
        "calibration",
        say("Calibration"),
        {"automatic": say("Automatic"), "step-by-step": say("Step by step")},
    )
    _covariates(form, columns)
    form.choices("forced", say("Forced covariates"), columns, own=True)
    constraints = {
        "alpha": say("alpha: past breaks do not matter"),
        "delta": say("delta: no ageing"),
        "zeta0": say("zeta0: no selective survival"),
        "zeta1": say("zeta1: it does not change with age"),
    }
    form.choices("constrain", say("Constraints"), constraints)
    form.file("parameters", say("Apply a saved model (optional)"))


def _prediction(form: Form, _: list[str]) -> None:
    _linked(form, "progression", "progressions", say("Progression"))
    form.number("years", say("Years ahead"), "5")
    form.period("period", say("Or from"), say("Until"))
    if form.tab.project.decisions.data.weather:
        form.choice(
            "scenario", say("Winters"), {"mild": say("Mild"), "harsh": say("Harsh")}, say("Normal")
        )


def _comparison(form: Form, columns: list[str]) -> None:
    _sub_project(form)
    form.number("years", say("Years scored after each cut-off"))
    form.choices("models", say("Models (by default all)"), list(MODELS))
    _covariates(form, columns)
    form.switch("contributions", say("Refit without each covariate"), True)


def _reliability(form: Form, _: list[str]) -> None:
    form.choice(
        "method",
        say("Method"),
        {"failnet": "Failnet-Reliab", "aquarel": "Aquarel", "relnet": "RelNet"},
    )
    _linked(form, "prediction", "predictions", say("Failure rates from"), say("One rate for all"))
    form.number("rate_per_km_year", say("Breaks per km and year"))
    form.number("pump_rate", say("Failures of a pump a year"), "0")
    form.number("required_pressure", say("Required pressure (m)"), "20")
    form.number("minimum_pressure", say("Minimum pressure (m)"), "0")
    form.number("hour", say("Hour, or peak"), "0")
    form.number("customers", say("Customers in all"))
    form.file("network", say("EPANET file"))
    form.file("pipe_links", say("Pipes on links (optional)"))
    form.file("nodes", say("Nodes (optional)"))
    form.file("valves", say("Isolation valves (optional)"))


def _life(form: Form, _: list[str]) -> None:
    _sub_project(form)
    form.number("years", say("Years ahead"), "5")
    form.number("threshold", say("Threshold of probability"), "0.1")
    form.text("trace", say("Show the calculation for pipe"))
    inputs = {
        "soil": say("Soil"),
        "pressure_m": say("Pressure (m)"),
        "depth_m": say("Depth (m)"),
        "wall_mm": say("Wall (mm)"),
    }
    form.entries("inputs", inputs, say("A column or a value"), ["pressure_m", "depth_m", "wall_mm"])
    form.file("tables", say("Your tables.toml (optional)"))
    form.file("segments", say("Segments (optional)"))


def _plan(form: Form, columns: list[str]) -> None:
    _linked(form, "prediction", "predictions", say("Prediction"), "–")
    _linked(form, "life", "lives", say("Or physical life"), "–")
    form.numbers("budget", say("Budget each year"))
    form.numbers("length_km", say("Or km each year"))
    form.number("years", say("Years of the programme"), "1")
    form.expression("cost_per_m", say("Cost per metre"), "150 + 1.5 * diameter")
    form.number("job_cost", say("Fixed cost of a job"), "0")
    form.expression("repair_cost", say("Cost of a repair"))
    form.number("shortest_job", say("Shortest job (m)"))
    form.choice("group_by", say("One job for each"), columns[1:], "–")
    form.number("horizon", say("Years of benefit"))
    form.expression("where", say("Only pipes where"))
    _linked(form, "reliability", "reliability", say("Hydraulic consequences"), "–")
    form.number("unsupplied_cost", say("Cost of a m³ not supplied"))
    form.number("customer_hour_cost", say("Cost of a customer-hour"))
    with ui.row().classes("w-full"):
        form.file("costs", say("Table of costs (optional)"))
        form.file("include", say("Pipes forced in (optional)"))
        form.file("exclude", say("Pipes forced out (optional)"))
        form.file("road_works", say("Road works (optional)"))


def _scenarios(form: Form, columns: list[str]) -> None:
    _sub_project(form)
    form.number("years", say("Years ahead"), "30")
    form.number("rate", say("Percent renewed each year"), "1")
    form.number("budget", say("Or budget each year"))
    form.expression("cost_per_m", say("Cost per metre"))
    form.expression("repair_cost", say("Cost of a repair"))
    form.number("target", say("Target of breaks per km and year"))
    _covariates(form, columns)


_FIELDS = {
    "environments": _environment,
    "sub_projects": _sub_project_fields,
    "progressions": _progression,
    "predictions": _prediction,
    "comparisons": _comparison,
    "reliability": _reliability,
    "lives": _life,
    "plans": _plan,
    "scenarios": _scenarios,
}
