"""A tree of the project's items, with the tables and charts of the one that is chosen (Casses
manual, V and IX).
"""

from functools import partial
from typing import Any

from nicegui import ui

from mainsight.notices import say
from mainsight.project.spec.decisions import Decisions
from mainsight.project.tables.casses_exports import EXPORTED
from mainsight.web import panels
from mainsight.web.app_state import Tab, link
from mainsight.web.frame import aside, heading
from mainsight.web.item_forms import item_form
from mainsight.web.wording import kind_names, table_names

_CHILDREN = {
    "environments": ("sub_projects", "environment"),
    "sub_projects": ("progressions", "sub_project"),
    "progressions": ("predictions", "progression"),
}


def _branch(decisions: Decisions, kind: str, name: str | None, label: str) -> dict[str, Any]:
    children = []
    if kind in _CHILDREN:
        child, key = _CHILDREN[kind]
        children = [
            _branch(decisions, child, own, own)
            for own, item in getattr(decisions, child).items()
            if getattr(item, key) == name
        ]
    if (kind, name) == ("environments", None):
        children.insert(0, _branch(decisions, "sub_projects", None, say("All the records")))
    icons = {
        "environments": "layers",
        "sub_projects": "date_range",
        "progressions": "functions",
        "predictions": "trending_up",
    }
    return {
        "id": kind if name is None else f"{kind}.{name}",
        "label": label,
        "icon": icons.get(kind),
        "children": children,
    }


def _tree(decisions: Decisions, covariates: list[str]) -> list[dict[str, Any]]:
    def group(kind: str, whole: str | None, names: Any) -> dict[str, Any]:
        first = [] if whole is None else [_branch(decisions, kind, None, whole)]
        children = [*first, *(_branch(decisions, kind, name, name) for name in names)]
        return {
            "id": f"group {kind}",
            "label": kind_names()[kind],
            "selectable": False,
            "children": children,
        }

    return [
        {"id": "data", "label": say("Imported data")},
        group("pipe_sets", say("All pipes"), decisions.pipe_sets),
        group("break_sets", say("All breaks"), decisions.break_sets),
        group("covariates", None, covariates),
        group("environments", say("All pipes and breaks"), decisions.environments),
    ]


def _labels(nodes: list[dict[str, Any]]) -> dict[str, str]:
    return {
        key: label
        for node in nodes
        for key, label in {node["id"]: node["label"], **_labels(node.get("children", []))}.items()
    }


async def explorer_screen(tab: Tab) -> None:
    project = tab.project
    nodes = _tree(
        project.decisions, (await tab.work(project.table, "covariates"))["name"].to_list()
    )
    labels, new = _labels(nodes), tab.query.get("new")
    item = tab.query["item"] if tab.query.get("item") in labels else "environments"
    kind, _, name = item.partition(".")
    with ui.row().classes("w-full no-wrap items-start"):
        with ui.column().classes("w-60 shrink-0 gap-2"):
            with ui.dropdown_button(say("New"), icon="add", auto_close=True).props("outline"):
                makeable = {
                    "pipe_sets": say("Pipe set"),
                    "break_sets": say("Break set"),
                    "covariates": say("Covariate"),
                }
                for each, label in makeable.items():
                    ui.item(label, on_click=lambda _, each=each: tab.go(link("/explore", new=each)))
                ui.item(
                    say("Environment, and on to a prediction"), on_click=lambda: tab.go("/build")
                )
            tree = ui.tree(
                nodes,
                on_select=lambda event: (
                    tab.go(link("/explore", item=event.value)) if event.value else None
                ),
            )
            tree.props("dense no-connectors no-selection-unset selected-color=primary").classes(
                "w-full overflow-x-auto"
            )
            tree.props["selected"] = None if new else item
            tree.expand(
                [key for key in labels if key != "group covariates" or "covariates" in (kind, new)]
            )
        with ui.column().classes("grow min-w-0"):
            if new in makeable:
                heading(makeable[new])
                await item_form(tab, new, None, lambda made: link("/explore", item=f"{new}.{made}"))
                return
            with ui.row().classes("w-full items-center"):
                heading(labels[item])
                aside(kind_names().get(kind, ""))
                ui.space()
                if kind in EXPORTED:
                    panels.export_button(tab, item)
            if kind in ("pipe_sets", "break_sets") and name:
                aside(await tab.work(project.signature, item))
            await panels.tabbed(_panels(tab, kind, name, item))


def _panels(tab: Tab, kind: str, name: str, item: str) -> dict[str, panels.Panel]:
    async def plain(of: str, table: str) -> None:
        await panels.show_table(tab, await tab.work(tab.project.table, of, table), table)

    def tables(of: str, *names: str) -> dict[str, panels.Panel]:
        by_class = ("pipes", "breaks", "actual")
        return {
            table_names()[each]: partial(panels.breakdown, tab, of, each)
            if each in by_class
            else partial(plain, of, each)
            for each in names
        }

    validated = (
        kind == "sub_projects" and name and tab.project.decisions.sub_projects[name].validation
    )
    found: dict[str, panels.Panel]
    if kind == "covariates":
        found = {say("Values"): partial(panels.breakdown, tab, "environments", "pipes", name)}
    elif kind == "progressions":
        found = {
            say("Model"): partial(panels.calibrations, tab, name),
            say("Validation"): partial(panels.validation, tab, name),
        }
        found |= tables(f"validations.{name}", "pipes", "breaks", "actual", "rows")
    else:
        usual = {
            "data": ("anomalies", "networks"),
            "pipe_sets": ("pipes", "rows"),
            "break_sets": ("breaks", "rows"),
            "predictions": ("pipes", "breaks", "rows"),
        }
        others = ("pipes", "breaks", "actual") if validated else ("pipes", "breaks")
        found = tables(item, *usual.get(kind, others))
    if name:
        found[say("Edit")] = partial(
            item_form, tab, kind, name, lambda saved: link("/explore", item=f"{kind}.{saved}")
        )
    return found
