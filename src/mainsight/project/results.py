"""A study's result files."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from mainsight.data.geometry import Shapes
from mainsight.data.inventory import Inventory
from mainsight.errors import InputError
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.writers.exports import write_layer, write_workbook
from mainsight.formats.writers.output import replacing, write_csv, write_json
from mainsight.progress import Progress, silent
from mainsight.project.provenance import PROVENANCE_FILE
from mainsight.report.forecast_page import forecast_page
from mainsight.report.headline import answer, cautions
from mainsight.report.html import write_page

EXPORTS = ("xlsx", "gpkg", "geojson")
MOST_PIPES_EXPORTED_UNASKED = 50_000
RESULT_FILES = (
    "forecast.csv",
    "totals.json",
    "model.json",
    "validation.json",
    "import_report.csv",
    "report.html",
    PROVENANCE_FILE,
    *(f"forecast.{kind}" for kind in EXPORTS),
)


def exports_for(pipes: int, shapes: Shapes | None, asked: Collection[str] | None) -> list[str]:
    """What was asked for; by default, all that the data allow, unless the network is very large."""
    possible = {"xlsx": True, "gpkg": shapes is not None, "geojson": bool(shapes and shapes.crs)}
    if asked is None:
        small = pipes <= MOST_PIPES_EXPORTED_UNASKED
        return [kind for kind in EXPORTS if possible[kind] and small]
    for kind in asked:
        if not possible.get(kind, True):
            remedy = (
                "their lines, as with --geometry FILE"
                if shapes is None
                else "their coordinate system with --crs"
            )
            raise InputError(f"--export {kind} needs to know where the pipes are. Give {remedy}.")
    return [kind for kind in EXPORTS if kind in asked]


def write_results(
    outcome: Outcome,
    folder: Path,
    exports: Collection[str] | None,
    progress: Progress = silent,
    simulated: bool = False,
) -> None:
    progress("Writing the results")
    forecast, inventory = outcome.forecast, outcome.fit.inventory
    write_csv(forecast.pipes, folder / "forecast.csv")
    totals = {
        "period": [forecast.period.start, forecast.period.end],
        "expected_breaks": forecast.total.expected,
        "breaks_low": forecast.total.low,
        "breaks_high": forecast.total.high,
        "by_year": forecast.by_year.to_dicts(),
        "by_material": forecast.by_material.to_dicts(),
    }
    write_json(totals, folder / "totals.json")
    outcome.fit.save(folder / "model.json")
    if outcome.validation is not None:
        write_json(outcome.validation.to_dict(), folder / "validation.json")
    write_csv(inventory.import_report, folder / "import_report.csv")
    write_page(forecast_page(outcome, simulated), folder / "report.html")

    for kind in exports_for(inventory.pipes.height, inventory.shapes, exports):
        progress(f"Writing forecast.{kind}")
        if kind == "xlsx":
            write_workbook(_sheets(outcome, simulated), folder / "forecast.xlsx")
        elif (shapes := inventory.shapes_of(forecast.pipes["pipe_id"])) is not None:
            write_layer(forecast.pipes, shapes, folder / f"forecast.{kind}")


def _sheets(outcome: Outcome, simulated: bool) -> dict[str, pl.DataFrame]:
    forecast = outcome.forecast
    summary = [*["This town is simulated."] * simulated, *answer(outcome), *cautions(outcome)]
    backtest = {"Backtest": outcome.validation.indicators} if outcome.validation else {}
    return {
        "Forecast": forecast.pipes,
        "Summary": pl.DataFrame({"summary": summary}),
        "By year": forecast.by_year,
        "By material": forecast.by_material,
        **backtest,
        "Parameters": outcome.fit.coefficients,
        "Import report": outcome.fit.inventory.import_report,
    }


def save_import_report(inventory: Inventory, folder: Path) -> None:
    with replacing(folder) as scratch:
        write_csv(inventory.import_report, scratch / "import_report.csv")
