"""``mainsight.toml`` as text: read, and edited without losing the user's comments or layout."""

import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from datetime import date
from difflib import SequenceMatcher
from pathlib import PurePath
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array

from mainsight.errors import InputError
from mainsight.notices import Notice, joined, phrase
from mainsight.project.spec.decisions import PROJECT_FORMAT, Decisions, read_decisions
from mainsight.project.spec.error_locations import DECISIONS_FILE, dotted, mistake_at
from mainsight.project.spec.migration import edits_to_migrate
from mainsight.project.spec.toml_lines import (
    Key,
    with_header_renamed,
    with_line,
    with_table,
    without_table,
)
from mainsight.text import quoted

EMPTY = f"""\
# Every decision of this study. Edit it, then type: mainsight run FOLDER
# Your comments are kept. docs/projects.md lists the settings.
format = {PROJECT_FORMAT}
"""
_OF_BACKSLASHES = phrase("Write / in paths, or put the text in 'single quotes'.")
_HINTS = {
    "Unescaped '\\'": _OF_BACKSLASHES,
    "Invalid hex": _OF_BACKSLASHES,
    "Invalid value": phrase(
        'Text goes in "quotes", true and false in lower case, and dates like 2021-12-31.'
    ),
    "Cannot overwrite": phrase("That key is given twice: keep one."),
    "Cannot declare": phrase("That table is given twice: keep one, or rename one."),
    "Illegal character": phrase("A quote may be left open."),
    "Unclosed array": phrase("Put commas between the items, and ] after the last."),
    "Expected newline": phrase(
        "Write one setting on a line, with a point for decimals and text in quotes."
    ),
    "Expected ']'": phrase(
        'A name with spaces or accents goes in quotes, as in [predictions."next year"].'
    ),
}


def parse_content(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(
            "project-nested-too-deep",
            "{file} has brackets nested too deep. Remove them.",
            file=DECISIONS_FILE,
        ) from None
    except tomllib.TOMLDecodeError as error:
        said = str(error)
        hint = next(
            (h for start, h in _HINTS.items() if said.startswith(start)),
            phrase("Correct that line."),
        )
        number = said.partition("(at line ")[2].partition(",")[0]
        if number:
            line = quoted(text.split("\n")[int(number) - 1].strip(), 120)
            hint = joined([phrase("It reads {line}.", line=line), hint])
        raise InputError(
            "project-not-toml",
            "{file} is not valid TOML: {problem}. {hint}",
            file=DECISIONS_FILE,
            problem=said,
            hint=hint,
        ) from None


def migrated_content(text: str) -> dict[str, Any]:
    """In the present format, whichever the text has."""
    content = parse_content(text)
    for key, name, value in edits_to_migrate(content):
        _within(content, key)[name] = value
    return content


def parse_decisions(text: str) -> Decisions:
    return read_decisions(migrated_content(text))


def table_at(content: dict[str, Any], *key: str) -> dict[str, Any]:
    """A copy, which is empty if there is no such table."""
    found = content
    for part in key:
        found = found.get(part, {}) if isinstance(found, dict) else {}
    return deepcopy(found) if isinstance(found, dict) else {}


def plain(value: Any) -> Any:
    """As TOML and JSON can hold it."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, PurePath):
        return value.as_posix()
    if value is None or isinstance(value, str | int | float | date):
        return value
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    raise InputError(
        "setting-type-unusable",
        "A {type} cannot be a setting. Give text, a number or a list.",
        type=type(value).__name__,
    )


class Document:
    """Each edit is tried line by line, and then by tomlkit. One is kept only if it reads back as meant."""

    def __init__(self, text: str) -> None:
        self.text, self._content = text, parse_content(text)

    def get(self, *key: str) -> dict[str, Any]:
        return table_at(self._content, *key)

    def migrate(self) -> None:
        for key, name, value in edits_to_migrate(self._content):
            self._put(key, name, value, self.get(*key).get(name))

    def _apply(
        self, key: Key, meant: Callable[[dict[str, Any]], None], *ways: Callable[[], str]
    ) -> None:
        expected = deepcopy(self._content)
        meant(expected)
        for way in ways:
            with suppress(ValueError, LookupError, TOMLKitError):
                if _without_empty_kinds(
                    content := tomllib.loads(text := way())
                ) == _without_empty_kinds(expected):
                    self.text, self._content = text, content
                    return
        raise mistake_at(
            key,
            Notice.error(
                "project-layout-uneditable",
                "As it is laid out, it cannot be changed by command. Change it by hand, or give "
                "each item a header of its own, such as [{key}].",
                key=dotted(key),
            ),
        )

    def _by_tomlkit(self, change: Callable[[Any], None]) -> Callable[[], str]:
        def way() -> str:
            toml = tomlkit.parse(self.text)
            change(toml)
            return tomlkit.dumps(toml)

        return way

    def set(self, key: Key, values: Mapping[str, Any]) -> None:
        """None removes a setting."""
        given, present = _without_nones(plain(values)), self.get(*key)
        if key[-1] not in self.get(*key[:-1]):
            self._apply(
                key,
                lambda content: _within(content, key).update(),
                lambda: with_table(self.text, key),
                self._by_tomlkit(
                    lambda toml: _within(toml, key[:-1]).update({key[-1]: tomlkit.inline_table()})
                ),
            )
        for name in values:
            if name not in given and name in present:
                self.remove(*key, name)
            elif name in given:
                self._put(key, name, given[name], present.get(name))

    def _put(self, key: Key, name: str, value: Any, old: Any) -> None:
        """What does not change is not touched, so that the comments beside it stay."""
        if isinstance(value, dict) and isinstance(old, dict):
            self.set((*key, name), dict.fromkeys(old) | value)
        elif old != value or isinstance(old, bool) != isinstance(value, bool):
            self._apply(
                (*key, name),
                lambda content: _within(content, key).update({name: value}),
                lambda: with_line(self.text, key, name, _inline(value).as_string()),
                self._by_tomlkit(lambda toml: _assign(_within(toml, key), name, value)),
            )

    def remove(self, *key: str) -> None:
        def drop(content: Any) -> None:
            del _within(content, key[:-1])[key[-1]]

        self._apply(key, drop, lambda: without_table(self.text, key), self._by_tomlkit(drop))

    def rename(self, kind: str, old: str, new: str) -> None:
        """In its place, where it has a header of its own; else it is moved."""

        def move(content: Any) -> None:
            content[kind][new] = content[kind].pop(old)

        try:
            self._apply((kind, old), move, lambda: with_header_renamed(self.text, (kind, old), new))
        except InputError:
            self.set((kind, new), self.get(kind, old))
            self.remove(kind, old)


def _within(content: Any, key: Key) -> Any:
    for part in key:
        content = content.setdefault(part, {})
    return content


def _without_nones(values: dict[str, Any]) -> dict[str, Any]:
    return {
        k: _without_nones(v) if isinstance(v, dict) else v
        for k, v in values.items()
        if v is not None
    }


def _without_empty_kinds(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if value != {}}


def _inline(value: Any) -> Any:
    if isinstance(value, list):
        return tomlkit.item([_inline(each) for each in value])
    if not isinstance(value, dict):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update({name: _inline(each) for name, each in value.items()})
    return table


def _assign(table: Any, name: str, value: Any) -> None:
    """A list is changed item by item, since it may run over several lines with a comment on each."""
    old = table.get(name)
    if not (isinstance(old, Array) and isinstance(value, list)):
        table[name] = _inline(value)
        return
    changes = SequenceMatcher(
        None, [repr(each) for each in old.unwrap()], [repr(each) for each in value]
    )
    for action, start, end, first, last in reversed(changes.get_opcodes()):
        if action == "replace" and end - start == last - first:
            for offset in range(end - start):
                old[start + offset] = value[first + offset]
        elif action != "equal":
            for position in reversed(range(start, end)):
                del old[position]
            for offset, item in enumerate(value[first:last]):
                old.insert(start + offset, item)
