"""A study's result files."""

from pathlib import Path

from mainsight.data.inventory import Inventory
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.output import replacing, write_csv, write_json
from mainsight.progress import Progress, silent
from mainsight.report.forecast_page import forecast_page
from mainsight.report.html import render

RESULT_FILES = (
    "forecast.csv",
    "totals.json",
    "model.json",
    "validation.json",
    "import_report.csv",
    "report.html",
)


def save_results(outcome: Outcome, folder: Path, progress: Progress = silent) -> None:
    """Replace an earlier run's results whole, or not at all."""
    with replacing(folder, outdated=RESULT_FILES) as scratch:
        write_results(outcome, scratch, progress)


def write_results(
    outcome: Outcome, folder: Path, progress: Progress = silent, simulated: bool = False
) -> None:
    progress("Writing the results")
    forecast = outcome.forecast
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
    write_csv(outcome.fit.inventory.import_report, folder / "import_report.csv")
    page = render(forecast_page(outcome, simulated))
    (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")


def save_import_report(inventory: Inventory, folder: Path) -> None:
    with replacing(folder) as scratch:
        write_csv(inventory.import_report, scratch / "import_report.csv")
