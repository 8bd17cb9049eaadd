"""What the failure of each link of a hydraulic model does to customers."""

from dataclasses import replace
from pathlib import Path

from mainsight.data.inventory import Inventory
from mainsight.errors import InputError
from mainsight.formats.writers.exports import write_layer, write_workbook
from mainsight.formats.writers.output import write_csv, write_json
from mainsight.hydraulics.joining import PipeLines
from mainsight.hydraulics.study import Reliability, study_reliability
from mainsight.notices import Notice, phrase
from mainsight.progress import Progress, silent
from mainsight.report.reliability_page import reliability_page
from mainsight.settings.reliability import ReliabilitySettings, Resources
from mainsight.studies.provenance import PROVENANCE_FILE, recorded_results
from mainsight.studies.result_files import Exports, write_report

TABLES = (
    "links nodes shortfalls pipe_consequences cut_sets pressure_distribution zones unconverged "
    "unmatched matches segments critical_supply fire_flow fire_losses"
)
FILES = (
    *(f"{name}.csv" for name in TABLES.split()),
    *(f"{name}.{kind}" for name in ("links", "nodes") for kind in ("gpkg", "geojson")),
    "reliability.xlsx",
    "summary.json",
    "report.html",
    PROVENANCE_FILE,
)


def run_into(
    out: Path,
    network: Path,
    chosen: ReliabilitySettings,
    resources: Resources,
    progress: Progress = silent,
) -> Reliability:
    chosen = _with_lines_found(chosen)
    decisions = {"network": network, **chosen.decisions()}
    with recorded_results(out, FILES, [*chosen.files_given(), network], decisions) as scratch:
        resumed = resources.model_copy(update={"resume": out / ".resume"})
        found = run(network, chosen, resumed, progress)
        progress(phrase("Writing the results"))
        write(found, scratch, chosen.exports)
    return found


def _with_lines_found(chosen: ReliabilitySettings) -> ReliabilitySettings:
    """The layer that the same run wrote beside a forecast has its pipes' lines."""
    wanted = chosen.by_location and chosen.geometry is None and chosen.pipe_links is None
    if wanted and isinstance(forecast := chosen.forecast, Path) and forecast.suffix == ".csv":
        layer = forecast.with_suffix(".gpkg")
        return chosen.model_copy(update={"geometry": layer}) if layer.exists() else chosen
    return chosen


def lines_of(inventory: Inventory, crs_setting: str = "reliability.crs") -> PipeLines | None:
    shapes = inventory.shapes
    return None if shapes is None else PipeLines(inventory.pipes["id"], shapes, crs_setting)


def run(
    network: Path,
    chosen: ReliabilitySettings,
    resources: Resources,
    progress: Progress = silent,
    lines: PipeLines | None = None,
) -> Reliability:
    if lines is None:
        chosen = _with_lines_found(chosen)
    if "geojson" in (chosen.exports or ()) and chosen.crs is None:
        raise InputError(
            "network-geojson-needs-crs",
            "GeoJSON needs to know the network's coordinate system. Give it with "
            "{setting:reliability.crs}.",
        )
    found = study_reliability(network, chosen, resources, progress, lines)
    if found.link_shapes is None and {"gpkg", "geojson"}.intersection(chosen.exports or ()):
        lacking = Notice.warning(
            "network-not-drawn", "The network has no coordinates, so there are no GIS layers."
        )
        warnings = [*found.summary["warnings"], lacking]
        return replace(found, summary=found.summary | {"warnings": warnings})
    return found


def write(found: Reliability, folder: Path, exports: Exports, simulated: bool = False) -> None:
    tables = {"links": found.links, "nodes": found.nodes, **found.tables}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_json(found.summary, folder / "summary.json")
    write_report(reliability_page, folder / "report.html", found, simulated)
    for name, shapes in (("links", found.link_shapes), ("nodes", found.node_shapes)):
        if shapes is None:
            continue
        usual = ["gpkg", "geojson"] if shapes.crs else ["gpkg"]
        for kind in {"gpkg", "geojson"}.intersection(usual if exports is None else exports):
            write_layer(tables[name], shapes, folder / f"{name}.{kind}")
    if "xlsx" in (exports or ()):
        write_workbook({"Links": found.links, "Nodes": found.nodes}, folder / "reliability.xlsx")
