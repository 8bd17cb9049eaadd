"""The commands that go from pipes and breaks to a forecast."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mainsight.cli.import_options import import_options
from mainsight.cli.model_options import ModelName, forecast_options, model_options
from mainsight.cli.options import (
    Breaks,
    Choices,
    Out,
    Pipes,
    given,
    text,
    with_groups,
)
from mainsight.cli.terminal import showing_progress, tell, warn


def demo(out: Out = Path("demo")) -> None:
    """Simulate a town, and run the whole chain on it."""
    from mainsight.cli.summaries import show_outcome
    from mainsight.project.demo import run_demo

    with showing_progress() as progress:
        outcome = run_demo(out, progress)
    tell("This town is simulated: its pipes and breaks are not real.")
    show_outcome(outcome, out)
    tell(
        "The later steps have reports of their own, in the folders reliability, life, plan and scenarios."
    )


@with_groups(data=import_options)
def check(
    pipes: Pipes,
    breaks: Breaks,
    data: Choices,
    out: Annotated[Path | None, text("--out", "DIR", "Write import_report.csv here.")] = None,
) -> None:
    """Import the files and report on them, nothing more."""
    from mainsight.cli.summaries import show_import
    from mainsight.formats.inventory.reader import import_inventory
    from mainsight.formats.options import ImportOptions
    from mainsight.project.results import save_import_report

    with showing_progress() as progress:
        inventory = import_inventory(pipes, breaks, ImportOptions.of(data), progress)
    show_import(inventory)
    warn(inventory.account.warnings)
    if out is not None:
        save_import_report(inventory, out)
        tell(f"Each row is listed in {out / 'import_report.csv'}.")
    elif inventory.import_report.height:
        tell("Give --out DIR to have each row listed.")


@with_groups(data=import_options, settings=model_options, choices=forecast_options)
def forecast(
    pipes: Pipes,
    breaks: Breaks,
    out: Out,
    data: Choices,
    settings: Choices,
    choices: Choices,
    model: ModelName = None,
) -> None:
    """Fit a model, test it on the last years, and forecast each pipe's breaks."""
    from mainsight.cli.summaries import show_outcome
    from mainsight.project.provenance import provenance, recorded_results
    from mainsight.project.results import RESULT_FILES, write_results
    from mainsight.project.study import Study, run_study

    study = Study.of(
        {"pipes": pipes, "breaks": breaks, "data": data, "model": given(name=model) | settings}
        | choices
    )
    decisions = study.model_dump(exclude_defaults=True)
    if study.parameters is not None:  # it may be the model.json that this run replaces
        decisions["parameters"] = provenance([study.parameters], {})["inputs"]
    with (
        showing_progress() as progress,
        recorded_results(out, RESULT_FILES, study.inputs, decisions) as scratch,
    ):
        outcome = run_study(study, progress)
        write_results(outcome, scratch, study.exports, progress)
    show_outcome(outcome, out)


def simulate(
    out: Out,
    pipes: Annotated[int, Option(metavar="N", help="The number of pipes.")] = 10_000,
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same town.")] = 0,
    geometry: Annotated[bool, Option("--with-geometry", help="Draw the pipes, as WKT.")] = False,
) -> None:
    """Write pipes.csv and breaks.csv from known parameters."""
    from mainsight.models import town as towns
    from mainsight.project.demo import TRUTH_FILE, save_town

    town = towns.simulate(pipes, seed, geometry=geometry)
    save_town(town, out)
    tell(
        f"Simulated {town.pipes.height:,} pipes and {town.breaks.height:,} breaks, recorded from "
        f"{town.records}, in {out}. The parameters are in {TRUTH_FILE}."
    )
