"""The network over decades, under policies of renewal."""

from pathlib import Path

from mainsight.data.inventory import Inventory
from mainsight.formats.inventory.reader import import_inventory
from mainsight.models.base import Fit
from mainsight.planning.scenarios.policies import Scenarios, study_scenarios
from mainsight.progress import Progress, silent
from mainsight.report.scenarios_page import scenarios_page
from mainsight.settings.data import DataSettings
from mainsight.settings.forecast import FitSettings
from mainsight.settings.scenarios import ScenarioSettings
from mainsight.studies import forecast
from mainsight.studies.provenance import recorded_results
from mainsight.studies.result_files import Exports, file_names, write_report, write_tables

FILES = file_names("scenarios", "recorded parameters rates_needed")


def run_into(
    out: Path,
    pipes: Path,
    breaks: Path,
    data: DataSettings,
    chosen: ScenarioSettings,
    progress: Progress = silent,
) -> Scenarios:
    decisions = {"data": data.decisions(), **chosen.decisions()}
    with recorded_results(out, FILES, [pipes, breaks, *data.files_given()], decisions) as scratch:
        found = run(import_inventory(pipes, breaks, data, progress), chosen, progress)
        write(found, scratch, chosen.exports)
    return found


def run(inventory: Inventory, chosen: ScenarioSettings, progress: Progress = silent) -> Scenarios:
    def fit_as_forecast() -> Fit:
        given = chosen.model_dump(include={"model", "covariates"}, exclude_none=True)
        settings = FitSettings.of(given)
        return forecast.fitted(forecast.model_of(settings), inventory, settings, progress)

    return study_scenarios(inventory, chosen, fit_as_forecast, progress)


def write(found: Scenarios, folder: Path, exports: Exports, simulated: bool = False) -> None:
    write_tables(folder, {"scenarios": found.by_year, **found.tables}, found.summary, exports, None)
    write_report(scenarios_page, folder / "report.html", found, simulated)
