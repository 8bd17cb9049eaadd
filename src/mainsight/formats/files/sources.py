"""The one reader of tables: any file that a utility exports, or a frame that a program holds."""

import json
import os
import shutil
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl

from mainsight.data.geometry import LON_LAT, Shapes
from mainsight.errors import InputError
from mainsight.formats.files.containers import check_archive, choose_part, contents
from mainsight.formats.files.decoding import check_file, read_bytes
from mainsight.formats.files.delimited import read_delimited
from mainsight.formats.files.frames import from_pandas, table_of_frame
from mainsight.formats.files.layers import read_geojson, read_layer
from mainsight.formats.files.table import Table, check_width
from mainsight.formats.files.workbooks import read_workbook
from mainsight.notices import Message
from mainsight.settings.data import Spelling

Source = Any
"""A path, a Polars frame or a pandas frame."""

_IN_AN_ARCHIVE = (".shp", ".gdb", ".gpkg", ".geojson", ".csv", ".txt", ".dbf")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_PARQUET_ROWS = 50_000_000


def read_table(source: Source, label: str, spelling: Spelling, sheet: str | None = None) -> Table:
    """``label`` says what the table holds. It names a frame, and helps to choose a sheet or layer."""
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(source), label, spelling, sheet)
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        return table_of_frame(source, label)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return table_of_frame(from_pandas(source), label)
    raise InputError(
        "not-a-table",
        "The {contents} must be a path, or a Polars or pandas frame, not a {kind}.",
        contents=contents(label),
        kind=type(source).__name__,
    )


def files_of(source: Path) -> list[Path]:
    """All that make up a source: a Shapefile has several, and a File Geodatabase is a folder."""
    if source.suffix.lower() == ".gdb" and source.is_dir():
        return sorted(
            file for file in source.iterdir() if file.is_file() and file.suffix != ".lock"
        )
    if source.suffix.lower() not in (".shp", ".dbf"):
        return [source]
    beside = (file for file in source.parent.iterdir() if file.stem == source.stem)
    return sorted(file for file in beside if file.suffix.lower() in _SHAPEFILE_PARTS)


def _read_file(path: Path, label: str, spelling: Spelling, sheet: str | None) -> Table:
    """A file is told by its first bytes where it can be: many an .xls is text."""
    check_file(path)
    suffix = path.suffix.lower()
    if suffix == ".gdb" and path.is_dir():
        return read_layer(path, label, sheet, None)
    start = read_bytes(path, 256)
    if start.startswith(b"PK\x03\x04"):
        return _read_zip(path, label, spelling, sheet)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(path, label, sheet)
    if start.startswith(b"PAR1") and suffix != ".csv":
        return _read_parquet(path)
    if start.startswith(b"SQLite format 3") or suffix in (".shp", ".dbf"):
        return read_layer(path, label, sheet, spelling.encoding)
    first = start.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if first.startswith(b"{"):
        return read_geojson(path, label, spelling.encoding)
    if first.lower().startswith((b"<html", b"<!doctype", b"<?xml", b"<table")) or suffix == ".gpkg":
        raise InputError(
            "unknown-file-type",
            "{file} is not a table that can be read (F.2). Open it, and save it as CSV, as "
            "an xlsx workbook or as a GeoPackage.",
            file=path.name,
        )
    return read_delimited(read_bytes(path), path.name, spelling.encoding)


def _read_zip(path: Path, label: str, spelling: Spelling, sheet: str | None) -> Table:
    try:
        with zipfile.ZipFile(path) as archive:
            check_archive(archive, path)
            if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                return read_workbook(path, label, sheet)
            return _read_member(archive, path.name, label, spelling, sheet)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            "archive-unreadable",
            "{file} cannot be unpacked (F.2): {error}. Export it again.",
            file=path.name,
            error=error,
        ) from None


def _read_member(
    archive: zipfile.ZipFile, name: str, label: str, spelling: Spelling, sheet: str | None
) -> Table:
    files = [PurePosixPath(each.filename) for each in archive.infolist() if not each.is_dir()]
    files = [file for file in files if "__MACOSX" not in file.parts]
    held = {file.parent if file.parent.suffix.lower() == ".gdb" else file for file in files}
    kinds = (
        [each for each in sorted(held) if each.suffix.lower() == kind] for kind in _IN_AN_ARCHIVE
    )
    tables = next((each for each in kinds if each), [])
    by_name = {each.stem: each for each in tables}
    if len(by_name) < len(tables):
        by_name = {str(each): each for each in tables}
    is_database = len(tables) == 1 and tables[0].suffix.lower() in (".gdb", ".gpkg")
    chosen = by_name[choose_part(list(by_name), None if is_database else sheet, label, name)]

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Names are made here, so that none in the archive can lead out of the folder.
        target = Path(scratch) / f"table{chosen.suffix.lower()}"
        for file in files:
            plain_name = file.name.replace(".", "").replace("_", "").isalnum()
            if file.parent == chosen and plain_name:
                target.mkdir(exist_ok=True)
                copy = target / file.name
            elif file.with_suffix("") == chosen.with_suffix("") and file.suffix[1:].isalnum():
                copy = target.with_suffix(file.suffix.lower())
            else:
                continue
            member = next(m for m in archive.infolist() if PurePosixPath(m.filename) == file)
            with archive.open(member) as packed, copy.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        shown = name if len(tables) == 1 else f"{name} [{chosen.stem}]"
        try:
            if target.is_file() and zipfile.is_zipfile(target):
                raise InputError(
                    "nested-archive",
                    "{file} holds another archive. Unpack it first.",
                    file=target.name,
                )
            table = _read_file(target, label, spelling, sheet if is_database else None)
        except InputError as error:
            raise error.reworded(_renamed(error.notice, target.name, shown)) from None
    notes = tuple(note.reworded(_renamed(note, target.name, shown)) for note in table.notes)
    return replace(table, name=table.name.replace(target.name, shown), notes=notes)


def _renamed(message: Message, scratch: str, shown: str) -> Message:
    """The message with the user's name for a file in place of that of its unpacked copy."""
    values = dict(message.values)
    for name, value in values.items():
        if isinstance(value, Message):
            values[name] = _renamed(value, scratch, shown)
        elif isinstance(value, str):
            values[name] = value.replace(scratch, shown)
    return Message(message.template, values, message.plural)


def _read_parquet(path: Path) -> Table:
    data = read_bytes(path)
    try:
        scan = pl.scan_parquet(data)
        check_width(path.name, len(scan.collect_schema()))
        if scan.select(pl.len()).collect().item() > _MOST_PARQUET_ROWS:
            raise InputError(
                "too-many-rows",
                "{file} has over {most:,} rows, the limit. Split it.",
                file=path.name,
                most=_MOST_PARQUET_ROWS,
            )
        frame, about = scan.collect(), json.loads(pl.read_parquet_metadata(data).get("geo", "{}"))
    except (pl.exceptions.PolarsError, ValueError) as error:
        raise InputError(
            "parquet-unreadable",
            "{file} cannot be read as Parquet (F.2): {error}. Export it again.",
            file=path.name,
            error=error,
        ) from None
    column = about.get("primary_column")
    if column not in frame.columns:
        return table_of_frame(frame, path.name)
    import shapely

    if (encoded := frame[column].to_physical()).dtype != pl.Binary:
        raise InputError(
            "geometry-not-wkb",
            "{file} does not hold its geometry as WKB (F.2). Export it again with that "
            "encoding, or as a GeoPackage.",
            file=path.name,
        )
    crs = about["columns"][column].get("crs", LON_LAT)
    drawn = shapely.from_wkb(encoded.to_numpy(), on_invalid="ignore")
    shapes = Shapes(shapely.force_2d(drawn), json.dumps(crs) if isinstance(crs, dict) else crs)
    return replace(table_of_frame(frame.drop(column), path.name), shapes=shapes)
