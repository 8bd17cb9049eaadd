"""What files that hold several tables have in common: their limits, and choosing one table."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

from mainsight.errors import InputError
from mainsight.formats.files.decoding import LARGEST_FILE
from mainsight.formats.files.memory import check_memory
from mainsight.formats.inventory.roles import mentions
from mainsight.formats.inventory.vocabulary import SHEET_WORDS, compact
from mainsight.notices import Message, Notice, joined, listing, phrase, setting_name, suggestion
from mainsight.text import quoted

MOST_MEMBERS = 10_000
HIGHEST_COMPRESSION = 200


def contents(label: str) -> str:
    """What a table holds, for a message. A side table goes by the name of its setting."""
    words = {"pipes": phrase("pipes"), "breaks": phrase("breaks"), "geometry": phrase("geometry")}
    return words.get(label, label)


def choose_part(names: Sequence[str], asked: str | None, label: str, file: str) -> str:
    """The sheet or layer that was asked for, the only one, or the only one named for ``label``."""
    if not names:
        raise InputError("no-table", "{file} holds no table (F.5). Export it again.", file=file)
    if asked is not None:
        alike = [asked] if asked in names else [n for n in names if compact(n) == compact(asked)]
        if len(alike) != 1:
            raise InputError(
                "unknown-sheet",
                "{file} has no sheet or layer {sheet}. {suggestion}",
                file=file,
                sheet=quoted(asked),
                suggestion=suggestion(asked, names),
            )
        return alike[0]
    fitting = list(names)
    if len(names) > 1:
        kind = "pipes" if label == "geometry" else label
        fitting = [name for name in names if mentions(compact(name), SHEET_WORDS.get(kind, [kind]))]
        if kind == "pipes":  # "Main breaks" is about breaks
            fitting = [
                name for name in fitting if not mentions(compact(name), SHEET_WORDS["breaks"])
            ]
    if len(fitting) != 1:
        remedy = phrase("Name the right one {name}.", name=quoted(label))
        if label in ("pipes", "breaks", "geometry"):
            remedy = phrase("Say which with {option}.", option=setting_name(f"data.{label}_sheet"))
        raise InputError(
            "ambiguous-sheet",
            "{file} holds {sheets}, and any could be the {contents}. {remedy}",
            file=file,
            sheets=listing(names, limit=30),
            contents=contents(label),
            remedy=remedy,
        )
    return fitting[0]


def rivals_for_breaks(file: str, sheets: Sequence[str]) -> InputError:
    return InputError(
        "ambiguous-sheet",
        "{file} holds {sheets}, which cover the same dates, and either could be the breaks. Say "
        "which with {setting:data.breaks_sheet}, or give it * to stack all.",
        file=file,
        sheets=listing(sheets),
    )


def passed_over(label: str, file: str, others: Sequence[str], reason: str = "") -> Notice:
    said = phrase(
        "The {contents} were read from {file}, and not from {others}.",
        contents=contents(label),
        file=file,
        others=listing(others, limit=30),
    )
    if reason:
        said = joined([said, phrase("The reason: {reason}.", reason=reason)])
    return Notice.of(said, "sheet-chosen", "note")


def check_archive(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse, before unpacking, what would fill the memory or the disk."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    inflated = unpacked > max(2**27, HIGHEST_COMPRESSION * path.stat().st_size)
    if len(members) > MOST_MEMBERS or unpacked > LARGEST_FILE or inflated:
        raise InputError(
            "archive-too-large",
            "{file} unpacks to {megabytes:,.0f} MB in {parts:,} parts. The limits are "
            "{gigabytes} GB, {ratio} times the file's own size and {most_parts:,} parts. "
            "Export only the table that the study needs.",
            file=path.name,
            megabytes=unpacked / 2**20,
            parts=len(members),
            gigabytes=LARGEST_FILE // 2**30,
            ratio=HIGHEST_COMPRESSION,
            most_parts=MOST_MEMBERS,
        )
    check_memory(unpacked)


def renamed_in(message: Message, old: str, shown: str) -> Message:
    """The message with another name for a file, such as the user's for an unpacked copy."""
    values = dict(message.values)
    for name, value in values.items():
        if isinstance(value, Message):
            values[name] = renamed_in(value, old, shown)
        elif isinstance(value, str):
            values[name] = value.replace(old, shown)
    return Message(message.template, values, message.plural)
