"""The network over decades, under policies of renewal."""

from pathlib import Path

from mainsight.formats.inventory.reader import import_inventory
from mainsight.planning.scenarios.policies import Scenarios
from mainsight.planning.scenarios.policies import study_scenarios as run
from mainsight.progress import Progress, silent
from mainsight.report.scenarios_page import scenarios_page
from mainsight.settings.data import DataSettings
from mainsight.settings.scenarios import ScenarioSettings
from mainsight.studies.provenance import recorded_results
from mainsight.studies.result_files import Exports, file_names, write_report, write_tables

__all__ = ["FILES", "run", "run_into", "write"]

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


def write(found: Scenarios, folder: Path, exports: Exports, simulated: bool = False) -> None:
    write_tables(folder, {"scenarios": found.by_year, **found.tables}, found.summary, exports, None)
    write_report(scenarios_page, folder / "report.html", found, simulated)
