"""A renewal programme, from a forecast."""

from pathlib import Path

import polars as pl

from mainsight.data.inventory import Inventory
from mainsight.formats.files.sources import Source
from mainsight.notices import phrase
from mainsight.planning.programme.plan import Plan, study_plan
from mainsight.progress import Progress, silent
from mainsight.report.plan_page import plan_page
from mainsight.settings.plan import PlanSettings
from mainsight.studies.provenance import recorded_results
from mainsight.studies.result_files import Exports, file_names, write_report, write_tables

FILES = file_names("programme", "risk by_year budget_curve")


def run_into(out: Path, forecast: Path, chosen: PlanSettings, progress: Progress = silent) -> Plan:
    chosen = _with_files_found(forecast, chosen, None)
    with recorded_results(
        out, FILES, [forecast, *chosen.files_given()], chosen.decisions()
    ) as scratch:
        found = run(forecast, chosen, progress)
        progress(phrase("Writing the results"))
        write(found, scratch, chosen.exports)
    return found


def run(
    forecast: Source,
    chosen: PlanSettings,
    progress: Progress = silent,
    inventory: Inventory | None = None,
) -> Plan:
    """``inventory`` has the pipes' other columns and their lines, unless the settings name a file."""
    chosen = _with_files_found(forecast, chosen, inventory)
    known = None
    if inventory is not None and chosen.pipes is None:
        known = inventory.scope, inventory.shapes
    return study_plan(forecast, chosen, progress, known)


def _with_files_found(
    forecast: Source, chosen: PlanSettings, inventory: Inventory | None
) -> PlanSettings:
    found = {}
    if isinstance(folder := chosen.consequences, Path) and folder.is_dir():
        by_pipe = folder / "pipe_consequences.csv"
        found["consequences"] = by_pipe if by_pipe.exists() else folder / "links.csv"
    if inventory is None and chosen.pipes is None and isinstance(forecast, Path):
        layer = forecast.with_suffix(".gpkg") if forecast.suffix == ".csv" else None
        if layer is not None and layer.exists():  # the same run's layer, for the map
            found["pipes"] = layer
    return chosen.model_copy(update=found)


def write(found: Plan, folder: Path, exports: Exports, simulated: bool = False) -> None:
    rows = found.programme["pipe_id"].replace_strict(
        found.risk["pipe_id"], pl.int_range(found.risk.height, eager=True), return_dtype=pl.Int64
    )
    tables = {"programme": found.programme, **found.tables, "risk": found.risk}
    shapes = found.shapes and found.shapes.take(rows.to_numpy())
    write_tables(folder, tables, found.summary, exports, shapes)
    write_report(plan_page, folder / "report.html", found, simulated)
