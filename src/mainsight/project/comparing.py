"""A comparison of models as a specification, its run, and its result files."""

from pathlib import Path

from mainsight.data.inventory import Inventory
from mainsight.errors import InputError
from mainsight.evaluation.comparison import Comparison, compare
from mainsight.evaluation.model_catalogue import MODELS, make_model, settings_of
from mainsight.formats.options import Settings
from mainsight.formats.writers.output import write_csv
from mainsight.messages import quoted
from mainsight.progress import Progress, silent
from mainsight.project.provenance import PROVENANCE_FILE
from mainsight.project.study import ModelChoices
from mainsight.report.comparison_page import comparison_page
from mainsight.report.html import write_page

COMPARISON_FILES = (
    "comparison.csv",
    "comparison_by_cutoff.csv",
    "comparison_by_group.csv",
    "covariate_contributions.csv",
    "import_report.csv",
    "report.html",
    PROVENANCE_FILE,
)


class Contest(Settings):
    models: tuple[str, ...] = ()
    """By default, all."""
    settings: ModelChoices = ModelChoices()
    """Each goes to the models that have it."""
    cutoffs: tuple[str, ...] = ()
    years: int | None = None
    contributions: bool = True

    @property
    def names(self) -> list[str]:
        return [name.strip() for each in self.models for name in each.split(",")] or list(MODELS)


def run_contest(contest: Contest, inventory: Inventory, progress: Progress = silent) -> Comparison:
    settings = contest.settings.settings()
    for unused in settings.keys() - {key for name in contest.names for key in settings_of(name)}:
        raise InputError(f"None of these models has the setting {quoted(unused)}. Leave it out.")
    models = {
        name: make_model(
            name, **{key: value for key, value in settings.items() if key in settings_of(name)}
        )
        for name in contest.names
    }
    return compare(
        inventory,
        models,
        contest.cutoffs,
        contest.years,
        contributions=contest.contributions,
        progress=progress,
    )


def write_comparison(comparison: Comparison, inventory: Inventory, folder: Path) -> None:
    tables = comparison.table, comparison.by_cutoff, comparison.by_group, comparison.contributions
    for name, table in zip(COMPARISON_FILES, (*tables, inventory.import_report), strict=False):
        write_csv(table, folder / name)
    write_page(comparison_page(comparison, inventory), folder / "report.html")
