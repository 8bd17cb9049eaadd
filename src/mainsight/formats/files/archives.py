"""The tables in a zip, each unpacked only when it is read."""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

from mainsight.errors import InputError
from mainsight.formats.files.containers import renamed_in
from mainsight.formats.files.folders import TABLE_SUFFIXES, without_clutter
from mainsight.formats.files.table import Table

WITH_PARTS = (".gdb", ".gpkg", ".xlsx", ".xlsm", ".xls", ".ods")
"""These hold layers or sheets of their own."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def _files(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    files = {PurePosixPath(m.filename): m for m in archive.infolist() if not m.is_dir()}
    return {file: m for file, m in files.items() if file.name and "__MACOSX" not in file.parts}


def tables_in(archive: zipfile.ZipFile) -> dict[str, PurePosixPath]:
    """By title, the likeliest kind first."""
    held = {f.parent if f.parent.suffix.lower() == ".gdb" else f for f in _files(archive)}
    shown = without_clutter(sorted(held))
    tables = [each for kind in TABLE_SUFFIXES for each in shown if each.suffix.lower() == kind]
    found: dict[str, PurePosixPath] = {}
    for table in tables:
        alike = [each for each in tables if each.stem == table.stem]
        apart = any(each.parent != table.parent for each in alike)
        # Of one table in two formats, the first will do.
        found.setdefault(str(table) if apart else table.stem, table)
    return found


@contextmanager
def unpacked(archive: zipfile.ZipFile, chosen: PurePosixPath, shown: str) -> Iterator[Path]:
    whole = str(chosen.with_suffix("")).casefold()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Names are made here, so that none in the archive can lead out of the folder.
        target = Path(scratch) / f"table{chosen.suffix.lower()}"
        for file, member in _files(archive).items():
            plain_name = file.name.replace(".", "").replace("_", "").isalnum()
            if file.parent == chosen and plain_name:
                target.mkdir(exist_ok=True)
                copy = target / file.name
            elif str(file.with_suffix("")).casefold() == whole and file.suffix[1:].isalnum():
                copy = target.with_suffix(file.suffix.lower())
                if copy.exists() and file.stem != chosen.stem:
                    continue
            else:
                continue
            with archive.open(member) as packed, copy.open("wb") as written:
                shutil.copyfileobj(packed, written)
        if target.is_file() and zipfile.is_zipfile(target):
            with zipfile.ZipFile(target) as inner:
                if not is_workbook(inner):
                    raise InputError(
                        "nested-archive",
                        "{file} holds another archive. Unpack it first.",
                        file=shown,
                    )
        yield target


def shown_as(read: Callable[[], Table], own: str, shown: str) -> Table:
    """A table, its notes and its errors, under the name by which the user can find it."""
    try:
        table = read()
    except InputError as error:
        if error.code in ("file-unreadable", "file-not-found"):  # these give the whole path
            raise
        raise error.reworded(renamed_in(error.notice, own, shown)) from None
    origins = table.origins
    return replace(
        table,
        name=table.name.replace(own, shown, 1),
        notes=tuple(note.reworded(renamed_in(note, own, shown)) for note in table.notes),
        origins=None if origins is None else shown + origins.str.strip_prefix(own),
    )
