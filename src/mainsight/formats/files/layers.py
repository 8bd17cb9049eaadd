"""A layer of a GeoPackage, Shapefile, dbf, GeoJSON or File Geodatabase as a table."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from mainsight.data.geometry import Shapes
from mainsight.errors import InputError
from mainsight.formats.files.containers import choose_part
from mainsight.formats.files.decoding import read_bytes, to_utf8
from mainsight.formats.files.frames import table_of_frame
from mainsight.formats.files.table import Table, unique_headers
from mainsight.notices import Notice

_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_DBF_VERSIONS = b"\x02\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\x8e\xcb\xf5"


def read_geojson(path: Path, label: str, encoding: str | None) -> Table:
    text, notes = to_utf8(read_bytes(path), path.name, encoding)
    # GDAL would fetch a coordinate system that is given as an address.
    if re.search(rb'"type"\s*:\s*"(link|url)"', text, re.IGNORECASE) and b'"crs"' in text.lower():
        raise InputError(
            "linked-crs",
            "{file} links to its coordinate system. Export it with an EPSG code.",
            file=path.name,
        )
    table = _read(text, path.name, label, None, None)
    return replace(table, notes=(*notes, *table.notes))


def read_layer(path: Path, label: str, layer: str | None, encoding: str | None) -> Table:
    suffix = path.suffix.lower()
    if suffix in (".shp", ".dbf"):
        # GDAL goes by content, and some of its formats point at other files or at servers.
        with path.open("rb") as file:
            start = file.read(4)
        if not (start == _SHAPEFILE_MARK if suffix == ".shp" else start[:1] in _DBF_VERSIONS):
            raise InputError(
                "not-a-shapefile",
                "{file} is not a {suffix} file (F.2). Export it again.",
                file=path.name,
                suffix=suffix,
            )
        if not any(path.with_suffix(ending).exists() for ending in (".dbf", ".DBF")):
            raise InputError(
                "incomplete-shapefile",
                "{file} has no .dbf file beside it. Copy all the parts of the Shapefile.",
                file=path.name,
            )
    return _read(
        path.absolute(), path.name, label, layer, encoding if suffix in (".shp", ".dbf") else None
    )


def _read(
    source: Path | bytes, name: str, label: str, layer: str | None, encoding: str | None
) -> Table:
    import pyogrio
    import pyogrio.raw
    import shapely

    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            layers, chosen = [], None
            if isinstance(source, Path):
                layers = [str(each[0]) for each in pyogrio.list_layers(source)]
                chosen = choose_part(layers, layer, label, name)
            about, feature_ids, drawn, fields = pyogrio.raw.read(
                source, chosen, encoding, force_2d=True, datetime_as_string=True, return_fids=True
            )
            key = pyogrio.read_info(source, chosen)["fid_column"] if chosen else ""
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError):
        raise InputError(
            "layer-unreadable",
            "{file} cannot be read as a GIS layer (F.2). It may be damaged: export it again.",
            file=name,
        ) from None

    written = dict(zip(unique_headers(list(about["fields"]))[0], fields, strict=True))
    if key and key not in written:  # a database's own key is often the pipe's id
        written[key] = feature_ids
    frame = pl.DataFrame([_column(header, values) for header, values in written.items()])
    table = table_of_frame(frame, name if len(layers) <= 1 else f"{name} [{chosen}]")
    said = dict.fromkeys(str(remark.message) for remark in remarks)
    notes = tuple(
        Notice.note("gis-remark", "{file}: {remark}", file=name, remark=each) for each in said
    )
    if drawn is None:
        return replace(table, notes=notes[:3])
    shapes = Shapes(shapely.from_wkb(drawn, on_invalid="ignore"), _known_crs(about["crs"]))
    return replace(table, shapes=shapes, notes=notes[:3])


def _column(name: str, values: np.ndarray) -> pl.Series:
    if values.dtype != object:
        return pl.Series(name, values)
    return pl.Series(
        name, [None if cell is None else str(cell) for cell in values], dtype=pl.String
    )


def _known_crs(crs: str | None) -> str | None:
    import pyproj

    if crs is None or "undefined" in crs[:60].lower():
        return None
    system = pyproj.CRS(crs)
    if system.is_geographic and system.geodetic_crs and "WGS 84" in system.geodetic_crs.name:
        return "EPSG:4326"
    return crs if system.is_geographic or system.is_projected else None
