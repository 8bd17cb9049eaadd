"""Simulated towns on disk, and the demo that runs the whole chain on one."""

from pathlib import Path

from mainsight.errors import InputError
from mainsight.evaluation.outcome import Outcome
from mainsight.formats.output import replacing, write_csv, write_json
from mainsight.formats.saved_models import MODEL_FORMAT
from mainsight.messages import quoted
from mainsight.models.town import Town, simulate
from mainsight.progress import Progress, silent
from mainsight.project.results import RESULT_FILES, write_results
from mainsight.project.study import Study, run_study

TRUTH_FILE = "true_model.json"


def save_town(town: Town, folder: Path) -> None:
    _protect_real_data(folder)
    with replacing(folder) as scratch:
        _write_town(town, scratch)


def run_demo(folder: Path, progress: Progress = silent) -> Outcome:
    _protect_real_data(folder)
    progress("Simulating a town")
    with replacing(folder, outdated=RESULT_FILES) as scratch:
        _write_town(simulate(pipes=8_000, seed=0, geometry=True), scratch)
        study = Study(pipes=scratch / "pipes.csv", breaks=scratch / "breaks.csv")
        outcome = run_study(study, progress)
        write_results(outcome, scratch, None, progress, simulated=True)
    return outcome


def _protect_real_data(folder: Path) -> None:
    """A user's own files are likely to have these very names."""
    for name in ("pipes.csv", "breaks.csv"):
        if (folder / name).exists() and not (folder / TRUTH_FILE).exists():
            raise InputError(
                f"{quoted(folder / name, 300)} is there already, and was not simulated. "
                "Give another folder for --out."
            )


def _write_town(town: Town, folder: Path) -> None:
    write_csv(town.pipes, folder / "pipes.csv")
    write_csv(town.breaks, folder / "breaks.csv")
    truth = {
        "format": MODEL_FORMAT,
        "model": "leyp",
        "simulated": True,
        "records": [town.records.start, town.records.end],
        "parameters": [
            {"name": name, "estimate": value} for name, value in town.parameters.items()
        ],
    }
    write_json(truth, folder / TRUTH_FILE)
