"""The files that a folder, a pattern such as breaks_*.csv, or a list of paths stands for."""

import os
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import islice, takewhile
from pathlib import Path, PurePath
from typing import TypeVar

from mainsight.errors import InputError
from mainsight.formats.files.decoding import check_file, reading
from mainsight.formats.files.shapefiles import parts_of
from mainsight.text import quoted

Named = TypeVar("Named", bound=PurePath)
TABLE_SUFFIXES = (
    *(".shp", ".gdb", ".gpkg", ".geojson", ".csv", ".txt", ".dbf"),
    *(".xlsx", ".xlsm", ".xls", ".ods", ".tsv", ".parquet"),
)
_BESIDE_A_SHAPEFILE = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".xml")
_MARKS_OF_RESULTS = ("provenance.json", "mainsight.toml")
_MOST_FILES = 1000


def is_pattern(path: Path) -> bool:
    """Brackets are common in the names of files, so only * and ? make a pattern."""
    has_signs = any(sign in str(path).removeprefix(path.anchor) for sign in "*?")
    return has_signs and not os.access(path, os.F_OK)


def is_folder(path: Path) -> bool:
    with reading(path):
        return path.is_dir() and path.suffix.lower() != ".gdb"


def matches(pattern: Path) -> list[Path]:
    """Whatever the case, as on Windows."""
    root = Path(
        *takewhile(lambda part: part == pattern.anchor or not {*"*?"} & {*part}, pattern.parts)
    )
    found = [root]
    for part in pattern.parts[len(root.parts) :]:
        wanted = part.casefold().replace("[", "[[]")
        inside = (path for folder in found if folder.is_dir() for path in sorted(folder.iterdir()))
        found = without_clutter(p for p in inside if fnmatchcase(p.name.casefold(), wanted))
    return [path for path in found if not is_folder(path)]


def tables_in(source: Path) -> list[Path]:
    """Of a folder and its subfolders, or of a pattern. Any other path stands for itself."""
    if not (is_pattern(source) or is_folder(source)):
        check_file(source)
        return [source]
    with reading(source):
        found = matches(source) if is_pattern(source) else [*islice(_walk(source), _MOST_FILES + 1)]
    if not found:
        raise InputError(
            "no-files-found",
            "No table was found at {place} (F.1). Check the name and the folder.",
            place=quoted(source, 300),
        )
    if len(found) > _MOST_FILES:
        raise InputError(
            "too-many-files",
            "{place} holds over {most:,} tables. Put the files of breaks in a folder of their own.",
            place=quoted(source, 300),
            most=_MOST_FILES,
        )
    return found


def _walk(folder: Path) -> Iterator[Path]:
    for path in without_clutter(sorted(folder.iterdir())):
        if not is_folder(path):
            if path.suffix.lower() in (*TABLE_SUFFIXES, ".zip", ".json"):
                yield path
        elif not path.is_symlink() and not any((path / n).exists() for n in _MARKS_OF_RESULTS):
            yield from _walk(path)


def without_clutter(paths: Iterable[Named]) -> list[Named]:
    """Not hidden files, Excel's locks, or the lesser parts of a Shapefile."""
    shown = [path for path in paths if not path.name.startswith((".", "~$", "__MACOSX"))]
    drawn = {str(path).casefold() for path in shown if path.suffix.lower() == ".shp"}

    def is_lesser(path: Named) -> bool:
        whole = str(path.with_suffix("")).casefold().removesuffix(".shp") + ".shp"
        return path.suffix.lower() in _BESIDE_A_SHAPEFILE and whole in drawn

    return [path for path in shown if not is_lesser(path)]


def short_names(paths: Sequence[Path]) -> list[str]:
    """With only as much of their folders as tells them apart."""
    whole = [(path.parent.resolve() / path.name).parts for path in paths]
    levels = zip(*(parts[:-1] for parts in whole), strict=False)
    shared = len([*takewhile(lambda names: len(set(names)) == 1, levels)])
    return ["/".join(parts[shared:]) for parts in whole]


def files_of(source: Path) -> list[Path]:
    """All that make up a source: a Shapefile has several, and a File Geodatabase is a folder."""
    if is_pattern(source) or is_folder(source):
        return [file for table in tables_in(source) for file in files_of(table)]
    with reading(source):
        if source.is_dir():
            return sorted(f for f in source.iterdir() if f.is_file() and f.suffix != ".lock")
        is_shapefile = source.suffix.lower() in (".shp", ".dbf")
        return sorted(parts_of(source).values()) if is_shapefile else [source]
