"""A command from a function: each class of settings among its parameters becomes flags and help."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from mainsight.cli.arguments import Breaks
from mainsight.cli.terminal import tell
from mainsight.errors import InputError, MainsightError
from mainsight.notices import Naming, joined, naming, phrase, say, translated
from mainsight.settings.base import Settings
from mainsight.settings.definition import REQUIRED, Setting
from mainsight.settings.naming import Reference, as_flag, as_key
from mainsight.text import quoted

_SHOWN_AS = {"number": "N", "expression": "EXPR", "date": "DATE", "file": "FILE", "table": "FILE"}


@dataclass(frozen=True)
class Without:
    """In an annotation: settings of that class which the command does not offer."""

    keys: tuple[str, ...]
    common: tuple[str, ...] | None = None
    """Those that lead this command's help, if they are not the usual ones."""


def command_of(name: str, function: Callable[..., None], purpose: str, in_project: bool) -> Any:
    own, classes = [], {}
    for parameter in inspect.signature(function).parameters.values():
        kind, *marks = get_args(parameter.annotation) or [parameter.annotation]
        if isinstance(kind, type) and issubclass(kind, Settings):
            hidden = [key for mark in marks for key in mark.keys]
            offered = [each for key, each in kind.defined().items() if key not in hidden]
            for common in (mark.common for mark in marks if mark.common is not None):
                offered = [
                    replace(each, wording=replace(each.wording, common=each.key in common))
                    for each in offered
                ]
            classes[parameter.name] = kind, offered
        else:
            own.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    flagged = {f"{group}_{each.key}": each for group, (_, some) in classes.items() for each in some}

    takes_breaks = any(each.annotation == Breaks for each in own)
    more_breaks: list[Path] = []

    def run(**values: Any) -> None:
        from mainsight.formats.files.memory import out_of_memory
        from mainsight.formats.writers.accents import noting_accents

        if more_breaks:
            values["breaks"] = (values["breaks"], *more_breaks)
        with naming(_naming(flagged) if in_project else as_flag), noting_accents(_note):
            try:
                for group, (kind, offered) in classes.items():
                    typed = {
                        each.key: _read(each, values.pop(f"{group}_{each.key}")) for each in offered
                    }
                    values[group] = kind.of({k: v for k, v in typed.items() if v is not None})
                function(**values)
            except MainsightError as error:
                tell(phrase("Error: {error}", error=error), error=True)
                raise typer.Exit(2) from None
            except MemoryError:
                tell(phrase("Error: {error}", error=out_of_memory()), error=True)
                raise typer.Exit(2) from None

    class Command(TyperCommand):
        allow_extra_args = takes_breaks

        def invoke(self, ctx: Any) -> Any:
            from mainsight.formats.files.folders import is_pattern

            more_breaks[:] = map(Path, ctx.args)
            for word in ctx.args:
                if not (is_pattern(Path(word)) or os.access(word, os.F_OK)):
                    ctx.fail(
                        say(
                            "{word} is neither a file of breaks nor the value of an option.",
                            word=quoted(word, 300),
                        )
                    )
            return super().invoke(ctx)

        def format_help(self, ctx: Any, formatter: Any) -> None:
            _write_help(self, ctx, formatter, purpose, flagged)

    parameters = [*own, *(_parameter(key, setting) for key, setting in flagged.items())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    alone = typer.Typer(add_completion=False, rich_markup_mode=None)
    alone.command(name, cls=Command)(run)
    return typer.main.get_command(alone)


def _note(note: str) -> None:
    tell(phrase("Note: {text}", text=note))


def _naming(flagged: Mapping[str, Setting]) -> Naming:
    """A setting that this command has no flag for is changed in mainsight.toml."""
    offered = [setting.wording for setting in flagged.values()]
    return lambda text: (as_flag if Reference.of(text).setting.wording in offered else as_key)(text)


def _parameter(name: str, setting: Setting) -> inspect.Parameter:
    """Values stay text, so that the settings refuse the same things here as everywhere."""
    kind: Any = {"one": str, "list": list[str], "mapping": list[str]}.get(setting.shape)  # type: ignore[arg-type]
    if isinstance(setting.shape, int):
        kind = tuple[(str,) * setting.shape]  # type: ignore[misc]
    if setting.kind == "switch":
        kind = bool
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        annotation=Annotated[kind | None, typer.Option(setting.flag)],
        default=inspect.Parameter.empty if setting.default is REQUIRED else None,
    )


def _read(setting: Setting, typed: Any) -> Any:
    if setting.kind == "switch":
        return not setting.wording.turns_off if typed else None
    if setting.shape != "mapping" or not typed:
        return None if typed in ([], ()) else typed
    # Where a covariate is the name, it may hold = itself.
    split = (
        str.rpartition if _shown_as(setting).startswith(("EXPR", "COVARIATE")) else str.partition
    )
    found: dict[str, str] = {}
    for item in typed:
        name, sign, value = (part.strip() for part in split(item, "="))
        if not (name and sign and value):
            raise InputError(
                "not-name-and-value",
                "{option} takes {form}, not {value}.",
                option=setting.flag,
                form=_shown_as(setting),
                value=quoted(item),
            )
        if found.setdefault(name, value) != value:
            raise InputError(
                "name-given-twice",
                "{option} gives {name} twice. Keep one.",
                option=setting.flag,
                name=quoted(name),
            )
    return found


def _shown_as(setting: Setting) -> str:
    if setting.kind == "switch":
        return ""
    usual = "NAME=VALUE" if setting.shape == "mapping" else _SHOWN_AS.get(setting.kind, "NAME")
    return setting.wording.shown_as or usual


def help_row(setting: Setting) -> tuple[str, str]:
    repeats = phrase("Repeatable.") if setting.shape in ("list", "mapping") else ""
    return f"{setting.flag} {_shown_as(setting)}".strip(), translated(
        joined([setting.help, repeats])
    )


def _write_help(
    command: Any, context: Any, formatter: Any, purpose: str, flagged: Mapping[str, Setting]
) -> None:
    """The arguments, the options that most people need, and then the others by section."""
    arguments, main = say("Arguments"), say("Main options")
    sections: dict[str, list[tuple[str, str]]] = {arguments: [], main: []}
    needed = []
    for each in command.params:
        if each.param_type_name == "argument":
            needed.append(each.metavar)
            sections[arguments].append((each.metavar, translated(each.help or "")))
        elif (setting := flagged.get(each.name)) is None:
            sections[main].append((f"{each.opts[0]} {each.metavar or ''}", translated(each.help)))
        else:
            title = main if setting.wording.common else translated(setting.wording.section)
            sections.setdefault(title, []).append(help_row(setting))
            if each.required:
                needed.append(help_row(setting)[0])
    formatter.write_usage(
        context.command_path, " ".join([*needed, "[OPTIONS]"]), say("Usage:") + " "
    )
    formatter.write_paragraph()
    formatter.write_text(translated(purpose))
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows)
