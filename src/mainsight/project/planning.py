"""The result files of physical lives, programmes and scenarios, for a command's folder or a project."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from mainsight.data.geometry import Shapes
from mainsight.formats.writers.exports import write_layer, write_workbook
from mainsight.formats.writers.output import write_csv, write_json
from mainsight.planning.life.lives import Life, study_life
from mainsight.planning.programme.plan import Plan, study_plan
from mainsight.planning.scenarios.policies import Scenarios, study_scenarios
from mainsight.project.compute.progressions import Progressions
from mainsight.project.provenance import PROVENANCE_FILE
from mainsight.project.reliability import reliability_result
from mainsight.project.results import EXPORTS, exports_for
from mainsight.project.storage.store import Result
from mainsight.report.blocks import Page
from mainsight.report.html import write_page
from mainsight.report.life_page import life_page
from mainsight.report.plan_page import plan_page
from mainsight.report.scenarios_page import scenarios_page

Exports = Collection[str] | None


def _files(main: str, others: str) -> tuple[str, ...]:
    tables = (f"{name}.csv" for name in (main, *others.split()))
    return (
        *tables,
        *(f"{main}.{kind}" for kind in EXPORTS),
        "summary.json",
        "report.html",
        PROVENANCE_FILE,
    )


LIFE_FILES = _files(
    "life", "survival by_year out_of_scope import_report segments trace trace_survival comparison"
)
PLAN_FILES = _files("programme", "risk by_year budget_curve")
SCENARIO_FILES = _files("scenarios", "recorded parameters rates_needed")


def _write(
    folder: Path,
    tables: Mapping[str, pl.DataFrame],
    summary: Any,
    page: Page,
    exports: Exports,
    shapes: Shapes | None,
) -> None:
    """The first table names the workbook, and is the one that has ``shapes``."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_json(summary, folder / "summary.json")
    write_page(page, folder / "report.html")
    main = next(iter(tables))
    for kind in exports_for(max(table.height for table in tables.values()), shapes, exports):
        if kind == "xlsx":
            sheets = {
                name.replace("_", " ").capitalize(): table
                for name, table in tables.items()
                if name != "survival"
            }
            write_workbook(sheets, folder / f"{main}.xlsx")
        elif shapes is not None:
            write_layer(tables[main], shapes, folder / f"{main}.{kind}")


def write_life(
    found: Life, folder: Path, exports: Exports, simulated: bool = False, own_tables: bool = False
) -> None:
    _write(
        folder,
        {"life": found.pipes, **found.tables},
        found.summary,
        life_page(found, simulated),
        exports,
        found.shapes,
    )
    if not own_tables:
        (folder / "tables.toml").write_text(found.defaults, encoding="utf-8")


def write_plan(found: Plan, folder: Path, exports: Exports, simulated: bool = False) -> None:
    rows = found.programme["pipe_id"].replace_strict(
        found.risk["pipe_id"], pl.int_range(found.risk.height, eager=True), return_dtype=pl.Int64
    )
    tables = {"programme": found.programme, **found.tables, "risk": found.risk}
    _write(
        folder,
        tables,
        found.summary,
        plan_page(found, simulated),
        exports,
        found.shapes and found.shapes.take(rows.to_numpy()),
    )


def write_scenarios(
    found: Scenarios, folder: Path, exports: Exports, simulated: bool = False
) -> None:
    _write(
        folder,
        {"scenarios": found.by_year, **found.tables},
        found.summary,
        scenarios_page(found, simulated),
        exports,
        None,
    )


def planning_results(work: Progressions) -> Iterator[Result]:
    decisions = work.workspace.decisions
    for kind in ("lives", "plans", "scenarios"):
        for name in getattr(decisions, kind):
            yield planning_result(work, kind, name)


def planning_result(work: Progressions, kind: str, name: str) -> Result:
    workspace = work.workspace

    def write(folder: Path) -> None:
        chosen, simulated = (
            workspace.with_whole_paths(kind, name),
            workspace.decisions.project.simulated,
        )
        with work.working_on(kind, name):
            if kind == "plans":
                write_plan(plan_of(work, chosen), folder, chosen.exports, simulated)
            elif kind == "lives":
                found = study_life(
                    workspace.studied(kind, name),
                    chosen,
                    workspace.decisions.data,
                    workspace.progress,
                )
                write_life(found, folder, chosen.exports, simulated)
            else:
                write_scenarios(
                    study_scenarios(workspace.studied(kind, name), chosen, workspace.progress),
                    folder,
                    chosen.exports,
                    simulated,
                )

    return Result(kind, name, work.store.record(kind, name, ["finalised"], page=True), write)


def plan_of(work: Progressions, chosen: Any) -> Plan:
    """Its pipes' columns and lines are the project's own, and its years follow its forecast's."""
    workspace, changes = work.workspace, {}
    if chosen.prediction is not None:
        forecast = work.store.ensure(work.prediction(chosen.prediction)) / "forecast.csv"
        start = workspace.prediction_period(chosen.prediction).start
    else:
        forecast = work.store.ensure(planning_result(work, "lives", chosen.life)) / "life.csv"
        life = workspace.decisions.lives[chosen.life]
        start = life.start or workspace.periods(life.sub_project)[0].following(1).start
    if chosen.reliability is not None:
        changes["consequences"] = work.store.ensure(reliability_result(work, chosen.reliability))
    options = chosen.model_copy(update=changes | {"start_year": chosen.start_year or start.year})
    pipes = workspace.covariate_columns().inventory
    return study_plan(
        forecast, options, workspace.progress, None if chosen.pipes else (pipes.scope, pipes.shapes)
    )
