"""A field for every setting that a form leaves out, so that no message asks for what cannot be given."""

import tomllib
from collections.abc import Collection
from typing import Any

import tomlkit
from nicegui import ui

from mainsight.notices import say
from mainsight.settings.base import Settings
from mainsight.web.forms import Form
from mainsight.web.frame import aside


def other_settings(form: Form, model: type[Settings], without: Collection[str] = ()) -> None:
    keys = [key for key in model.model_fields if key not in form.readers and key not in without]
    if not keys:
        return
    files = [key for key in keys if key in (*model.file_settings(), "series")]
    with ui.expansion(say("Rarer settings")).classes("w-full bg-slate-50"):
        aside(
            say(
                "They go by their names in the manual. Where a message asks for --some-option, it means "
                "some_option. Write numbers with a point, yes as true, and lists as [1, 2]."
            )
        )
        with ui.row().classes("items-start"):
            for key in (key for key in keys if key not in files):
                field = ui.input(
                    key, value=_written(form.values.get(key)), placeholder=_default(model, key)
                )
                form.add(key, field.props("stack-label debounce=600"), _read)
        with ui.row():
            for key in files:
                form.file(key, key)


def _default(model: type[Settings], key: str) -> str:
    value = model.model_fields[key].default
    return _written(value) if isinstance(value, str | int | float) else ""


def _written(value: Any) -> str:
    """Text goes without quotes, unless it would then be read as something else."""
    if value is None or (isinstance(value, str) and _read(value) == value):
        return value or ""
    holder = tomlkit.inline_table()
    holder["value"] = value
    return holder.as_string().removeprefix("{value = ").removesuffix("}")


def _read(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip() or None
