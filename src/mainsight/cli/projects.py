"""The commands that make, change, run and export a project."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mainsight.cli.import_options import import_options
from mainsight.cli.model_options import ModelName, forecast_options, model_options
from mainsight.cli.options import Breaks, Choices, Out, Pipes, given, pairs, text, with_groups
from mainsight.cli.terminal import showing_progress, tell, warn
from mainsight.errors import InputError
from mainsight.messages import count, quoted

if TYPE_CHECKING:
    from mainsight.project.project import Project

ProjectFolder = Annotated[Path, Argument(metavar="PROJECT", help="The project's folder.")]
Item = Annotated[
    str, Argument(metavar="ITEM", help="Its key in mainsight.toml, such as pipe_sets.iron.")
]
ProgressionName = Annotated[str, Argument(metavar="PROGRESSION")]


@contextmanager
def _opened(folder: Path) -> Iterator["Project"]:
    from mainsight.project.project import Project

    with showing_progress() as progress:
        yield Project(folder.parent if folder.name == "mainsight.toml" else folder, progress)


@with_groups(data=import_options, settings=model_options, choices=forecast_options)
def new(
    project: ProjectFolder,
    pipes: Pipes,
    breaks: Breaks,
    data: Choices,
    settings: Choices,
    choices: Choices,
    model: ModelName = None,
    no_run: Annotated[
        bool, Option("--no-run", help="Make the folder, and compute nothing yet.")
    ] = False,
) -> None:
    """Make a project folder that forecasts as `forecast` does."""
    from mainsight.cli.project_summaries import show_data, show_run
    from mainsight.project.project import Project

    if "validation" in choices:
        choices["backtest"] = choices.pop("validation")
    with showing_progress() as progress:
        made = Project.create(
            project,
            pipes,
            breaks,
            progress=progress,
            model=model or None,
            **data,
            **settings,
            **choices,
        )
        show_data(made)
        tell(f"Its decisions are in {project / 'mainsight.toml'}.")
        if not no_run:
            show_run(made, made.run(), project)


def run(project: ProjectFolder) -> None:
    """Compute what a project's mainsight.toml describes, where it has changed."""
    from mainsight.cli.project_summaries import show_run

    with _opened(project) as opened:
        show_run(opened, opened.run(), project)


@with_groups(data=import_options)
def import_files(project: ProjectFolder, pipes: Pipes, breaks: Breaks, data: Choices) -> None:
    """Bring newer files into a project, and keep its decisions."""
    from mainsight.cli.project_summaries import show_data

    with _opened(project) as opened:
        present = opened.get("data")
        merged = {k: present.get(k, {}) | v if isinstance(v, dict) else v for k, v in data.items()}
        warnings = opened.import_data(pipes, breaks, **merged)
        show_data(opened)
    warn(warnings)
    tell("Type `mainsight run` to bring the results up to date.")


def set_item(
    project: ProjectFolder,
    item: Item,
    settings: Annotated[
        list[str] | None,
        Argument(
            metavar="KEY=VALUE...", help="Repeat a key to make a list. KEY= removes a setting."
        ),
    ] = None,
) -> None:
    """Add a set, a covariate or any other item to a project, or change one."""
    from mainsight.cli.project_summaries import show_item_briefly

    with _opened(project) as opened:
        warnings = opened.set(item, **_values(settings or [], opened.get(item)))
        show_item_briefly(opened, item)
    warn(warnings)


def _values(settings: list[str], present: dict[str, Any]) -> dict[str, Any]:
    listed: dict[str, list[Any]] = {}
    for setting in settings:
        key, sign, written = setting.partition("=")
        if not sign or not key.strip():
            raise InputError(f"A setting is KEY=VALUE, not {quoted(setting)}.")
        try:
            value = tomllib.loads(f"value = {written}")["value"] if "#" not in written else written
        except tomllib.TOMLDecodeError:
            value = written.strip() or None
        listed.setdefault(key.strip(), []).append(value)
    values: dict[str, Any] = {}
    for key, each in listed.items():
        table, dot, entry = key.partition(".")
        value = each[0] if len(each) == 1 else each
        before = values.get(table, present.get(table))
        values[table] = (
            (before if isinstance(before, dict) else {}) | {entry: value} if dot else value
        )
    return values


def rename(
    project: ProjectFolder, item: Item, name: Annotated[str, Argument(metavar="NEW")]
) -> None:
    """Rename an item of a project, wherever it is named."""
    with _opened(project) as opened:
        warn(opened.rename(item, name))
    tell(f"Renamed {item} to {name}.")


def delete(project: ProjectFolder, item: Item) -> None:
    """Delete an item of a project, unless it is in use."""
    with _opened(project) as opened:
        warn(opened.delete(item))
    tell(f"Deleted {item}.")


def calibrate(
    project: ProjectFolder,
    progression: ProgressionName,
    give_up: Annotated[
        str | None, text("--give-up", "NAME", "Give up this parameter instead of the one advised.")
    ] = None,
    to_the_end: Annotated[
        bool, Option("--to-the-end", help="Take the advice until there is none.")
    ] = False,
) -> None:
    """Take one step in a step-by-step progression. `show` gives the advice without taking it."""
    from mainsight.cli.project_summaries import show_progression

    with _opened(project) as opened:
        name = progression.removeprefix("progressions.")
        opened.calibrate(name, give_up, to_the_end=to_the_end)
        show_progression(opened, name)


def finalise(
    project: ProjectFolder,
    progression: ProgressionName,
    name: Annotated[
        list[str] | None,
        text("--name", "COVARIATE=NEW", "A name for the covariate that merging makes."),
    ] = None,
) -> None:
    """End a progression's calibrations, and keep its merged levels as a covariate."""
    from mainsight.cli.project_summaries import show_item_briefly

    with _opened(project) as opened:
        names = pairs(name, "--name", "COVARIATE=NEW", last=True)
        made = opened.finalise(progression.removeprefix("progressions."), names)
        tell(f"{progression} is finalised.")
        for covariate in made:
            tell(f"New covariate: {covariate}")
            show_item_briefly(opened, f"covariates.{covariate}")


def show(
    project: ProjectFolder,
    item: Annotated[
        str | None,
        Argument(
            metavar="[ITEM]", help="Such as environments, sub_projects.NAME or validations.NAME."
        ),
    ] = None,
    by: Annotated[
        str | None, text("--by", "COLUMN", "Break it down by level, interval or year.")
    ] = None,
    table: Annotated[
        str | None,
        text(
            "--table",
            "NAME",
            "pipes, breaks, actual, rows, indicators, model, calibrations or anomalies.",
        ),
    ] = None,
    out: Annotated[Path | None, text("--out", "FILE", "Write the whole table as CSV.")] = None,
) -> None:
    """List a project's items and results, or show the tables of one."""
    from mainsight.cli.project_summaries import show_overview, show_progression, show_table
    from mainsight.formats.writers.output import replacing, write_csv

    with _opened(project) as opened:
        if item is None:
            show_overview(opened)
        elif out is not None:
            opened._folder.check_outside(out)
            if out.is_dir():
                raise InputError(f"{quoted(out, 300)} is a folder. Give a file's name for --out.")
            found = opened.table(item, table, by)
            with replacing(out.parent) as scratch:
                write_csv(found, scratch / out.name)
            tell(
                f"Wrote {count(found.height, 'row')} to {out}. --table rows gives one for each pipe."
            )
        elif item.startswith("progressions.") and not (table or by):
            show_progression(opened, item.partition(".")[2])
        else:
            show_table(opened.table(item, table, by))


def export(
    project: ProjectFolder,
    item: Item,
    out: Out,
    date_format: Annotated[
        str | None, text("--date-format", "FORM", "d/m/y, m/d/y or y/m/d.")
    ] = None,
    decimal: Annotated[str | None, text("--decimal", "MARK", "point or comma.")] = None,
    encoding: Annotated[str | None, text("--encoding", "NAME", "utf-8 or cp1252.")] = None,
    language: Annotated[
        str | None, text("--language", "CODE", "en, or fr for French headers.")
    ] = None,
) -> None:
    """Write data, a set, a progression, a validation or a prediction in Casses's layouts."""
    style = given(date_format=date_format, decimal=decimal, encoding=encoding, language=language)
    with _opened(project) as opened:
        warn(opened.export(item, out, **style))
    tell(f"The files are in {out}, with names that start with casses_.")
