"""A reliability study's result files, for a command's folder or a project."""

from collections.abc import Collection
from pathlib import Path

from mainsight.errors import InputError
from mainsight.formats.writers.exports import write_layer, write_workbook
from mainsight.formats.writers.output import write_csv, write_json
from mainsight.hydraulics.study import Reliability, Resources, study_reliability
from mainsight.project.compute.progressions import Progressions
from mainsight.project.provenance import PROVENANCE_FILE
from mainsight.project.storage.store import Result
from mainsight.report.html import write_page
from mainsight.report.reliability_page import reliability_page

_TABLES = (
    "links nodes shortfalls pipe_consequences cut_sets pressure_distribution zones unconverged "
    "unmatched"
)
RELIABILITY_FILES = (
    *(f"{name}.csv" for name in _TABLES.split()),
    *(f"{name}.{kind}" for name in ("links", "nodes") for kind in ("gpkg", "geojson")),
    "reliability.xlsx",
    "summary.json",
    "report.html",
    PROVENANCE_FILE,
)


def check_exports(asked: Collection[str] | None, crs: str | None) -> None:
    if "geojson" in (asked or ()) and crs is None:
        raise InputError(
            "GeoJSON needs to know the network's coordinate system. Give it with --crs."
        )


def write_reliability(
    found: Reliability, folder: Path, exports: Collection[str] | None, simulated: bool = False
) -> None:
    tables = {"links": found.links, "nodes": found.nodes, **found.tables}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_json(found.summary, folder / "summary.json")
    write_page(reliability_page(found, simulated), folder / "report.html")
    for name, shapes in (("links", found.link_shapes), ("nodes", found.node_shapes)):
        if shapes is None:
            found.summary["warnings"] += [
                f"The network has no coordinates, so there is no {name}.gpkg."
            ] * ("gpkg" in (exports or ()))
            continue
        for kind in {"gpkg", "geojson"}.intersection(
            ["gpkg", *["geojson"] * bool(shapes.crs)] if exports is None else exports
        ):
            write_layer(tables[name], shapes, folder / f"{name}.{kind}")
    if "xlsx" in (exports or ()):
        write_workbook({"Links": found.links, "Nodes": found.nodes}, folder / "reliability.xlsx")


def reliability_result(work: Progressions, name: str) -> Result:
    workspace = work.workspace

    def write(folder: Path) -> None:
        chosen = workspace.with_whole_paths("reliability", name)
        if chosen.prediction is not None:
            forecast = work.store.ensure(work.prediction(chosen.prediction)) / "forecast.csv"
            chosen = chosen.model_copy(update={"forecast": forecast})
        with work.working_on("reliability", name):
            check_exports(chosen.exports, chosen.crs)
            resources = Resources(resume=workspace.folder.inside(".work", "resume"))
            found = study_reliability(chosen.network, chosen, resources, workspace.progress)
        write_reliability(found, folder, chosen.exports, workspace.decisions.project.simulated)

    return Result(
        "reliability", name, work.store.record("reliability", name, ["finalised"], page=True), write
    )
