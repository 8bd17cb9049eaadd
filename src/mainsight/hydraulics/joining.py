"""Which links of the model each pipe of the inventory lies on: by id, and by place where ids fail."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.geometry import NOWHERE, Geometries, Shapes, only_where
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, numbers_in, positions_of
from mainsight.formats.inventory.columns import place_roles
from mainsight.formats.inventory.places import read_shapes
from mainsight.hydraulics.network import Network
from mainsight.hydraulics.overlap import REACH_METRES, Drawn, lying_along, moved, shift_between
from mainsight.notices import Message, Notice, phrase, setting_name
from mainsight.settings.data import DataSettings
from mainsight.settings.reliability import ReliabilitySettings

Drawing = tuple[Shapes, Shapes] | None
"""The model's links and nodes."""
_LEAST_OVERLAP = 0.5
"""Of the length of one network or the other. A third of two unrelated towns' streets can coincide."""


@dataclass(frozen=True, eq=False)
class PipeLines:
    """Where the inventory's pipes are."""

    ids: pl.Series
    shapes: Shapes
    crs_setting: str = "reliability.crs"
    """The setting by which the user can give the model's own coordinate system."""


@dataclass(frozen=True, eq=False)
class Join:
    pairs: pl.DataFrame
    """The ``share`` of each ``pipe`` on each ``link``, and what it was ``matched_by``."""
    crs: str | None
    """The model's, as far as the join has shown it."""
    placed: tuple[Shapes, Shapes]
    """The model's links and nodes, moved onto the pipes."""


def shapes_in(table: NamedColumns, notes: list[Notice]) -> Shapes | None:
    spelling = DataSettings(decimal=table.spelling.decimal)
    return read_shapes(place_roles(table.table), None, spelling, notes)


def lines_given(tables: dict[str, NamedColumns], notes: list[Notice]) -> PipeLines | None:
    table = tables.get("geometry", tables["forecast"])
    if (shapes := shapes_in(table, notes)) is not None:
        return PipeLines(table.ids("pipe_id", "id"), shapes)
    if "geometry" in tables:
        raise InputError(
            "pipe-lines-missing",
            "{file} has no geometry. Give a GIS layer, or a table with a WKT column.",
            file=table.name,
        )
    return None


def join_pipes(
    network: Network,
    drawing: tuple[Shapes, Shapes],
    forecast: NamedColumns,
    lines: PipeLines,
    notes: list[Notice],
    warnings: list[Notice],
) -> Join | None:
    """None where ids must serve alone."""
    import shapely

    ids = forecast.ids("pipe_id")
    own = np.append(lines.shapes.geometries, NOWHERE)[positions_of(ids, lines.ids)]
    own = only_where(shapely.get_dimensions(own) == 1, own)
    if shapely.is_missing(own).all():
        return None
    # An .inp states no coordinate system. Whichever side lacks one is taken to have the other's.
    crs = drawing[0].crs or lines.shapes.crs
    plane = Shapes(own, lines.shapes.crs or crs).in_metres
    links, nodes = (replace(each, crs=crs).to(plane.crs).geometries for each in drawing)
    theirs = only_where(network.is_pipe, links)
    lengths = forecast.numbers("length_m", optional=True)
    lengths = np.where(np.isnan(lengths), shapely.length(plane.geometries), lengths)

    named = positions_of(ids, network.link_ids)
    named = np.where(np.append(network.is_pipe, False)[named], named, -1)
    as_long = (named >= 0) & (
        np.abs(lengths - network.lengths[named]) <= np.maximum(2, 0.1 * lengths)
    )
    shift = shift_between(plane.geometries, theirs)
    theirs = moved(theirs, shift)
    located = lying_along(
        Drawn(plane.geometries, lengths, _diameters(forecast)),
        Drawn(theirs, network.lengths, network.diameters_mm),
    )
    if _overlap(located, plane.geometries, theirs) < _LEAST_OVERLAP:
        apart = _apart(network, plane.geometries, theirs, lines.crs_setting)
        if not _ids_stand(named, lengths, network):
            raise InputError(Notice.of(apart, "networks-do-not-overlap", "error"))
        if as_long.sum() < network.is_pipe.sum():
            said = phrase("{problem} Pipes were matched by their ids alone.", problem=apart)
            warnings.append(Notice.of(said, "matched-by-id-alone", "warning"))
        return None
    if shift.any():
        notes.append(
            Notice.note(
                "network-shifted",
                "{network} is drawn {metres:.1f} m away from the pipes, which was allowed for.",
                network=network.name,
                metres=float(np.hypot(*shift)),
            )
        )
    placed = Shapes(moved(links, shift), plane.crs), Shapes(moved(nodes, shift), plane.crs)
    return Join(_with_ids(located, named, as_long, plane.geometries, theirs), crs, placed)


def _diameters(forecast: NamedColumns) -> Floats:
    if not forecast.has("diameter_mm"):
        return np.full(forecast.table.cells.height, np.nan)
    column = forecast.header("diameter_mm")
    return numbers_in(forecast.table, column, forecast.spelling).cast(pl.Float64).to_numpy()


def _overlap(located: pl.DataFrame, pipes: Geometries, links: Geometries) -> float:
    import shapely

    own, theirs = (np.nan_to_num(shapely.length(each)) for each in (pipes, links))
    metres = own[located["pipe"].to_numpy()] @ located["share"].to_numpy()
    return float(metres / max(min(own.sum(), theirs.sum()), 1e-9))


def _ids_stand(named: Ints, lengths: Floats, network: Network) -> bool:
    """Two numberings from 1 share most of their ids, but not the lengths that go with them."""
    differences = np.abs(lengths - network.lengths[named])[named >= 0]
    alike = differences <= np.maximum(5, 0.25 * lengths[named >= 0])
    return bool(alike.size and alike.mean() > 0.5)


def _apart(network: Network, pipes: Geometries, links: Geometries, setting: str) -> Message:
    import shapely

    one, other = (
        shapely.box(*shapely.total_bounds(each)) if shapely.is_geometry(each).any() else None
        for each in (pipes, links)
    )
    metres = shapely.distance(one, other)
    why = phrase("less than half of either lies along the other")
    if np.isnan(metres):
        why = phrase("their coordinates are of different kinds")
    elif metres > 100:
        why = phrase("they are {km:,.1f} km apart", km=metres / 1000)
    return phrase(
        "{network} and the pipes do not overlap: {why}. Check that both are of one network, and "
        "give the model's own coordinate system with {option}.",
        network=network.name,
        why=why,
        option=setting_name(setting),
    )


def _with_ids(
    located: pl.DataFrame, named: Ints, as_long: Mask, pipes: Geometries, links: Geometries
) -> pl.DataFrame:
    """An id counts where the link of that name is at the pipe, and is as long or nothing else fits."""
    import shapely

    gaps = shapely.distance(shapely.centroid(pipes), shapely.centroid(links[named]))
    near = (named >= 0) & (gaps <= REACH_METRES + shapely.length(pipes) / 2)
    tested = (named >= 0) & ~np.isnan(gaps)
    trusted = near[tested].mean() > 0.5 if tested.any() else as_long.sum() > (named >= 0).sum() / 2
    unplaced = ~np.isin(np.arange(len(named)), located["pipe"].to_numpy())
    by_id = (named >= 0) & trusted & ((near | ~tested) & (as_long | unplaced) | as_long & unplaced)
    rows = np.flatnonzero(by_id)
    pairs = pl.DataFrame({"pipe": rows, "link": named[rows], "share": np.ones(len(rows))})
    rest = located.filter(~by_id[located["pipe"].to_numpy()])
    return pl.concat(
        [
            pairs.with_columns(matched_by=pl.lit("id")),
            rest.with_columns(matched_by=pl.lit("location")),
        ]
    ).sort("pipe", "link")


def joined_to_pipes(
    network: Network,
    shapes: Drawing,
    tables: dict[str, NamedColumns],
    options: ReliabilitySettings,
    lines: PipeLines | None,
    notes: list[Notice],
    warnings: list[Notice],
) -> tuple[pl.DataFrame | None, Drawing, Drawing]:
    """The pairs, unless ids or the user's table must serve.

    Also the drawing with its coordinate system, and the same as it lies among the utility's layers.
    """
    if "forecast" not in tables or "pipe_links" in tables or not options.by_location:
        return None, shapes, shapes
    if lines is None or "geometry" in tables:
        lines = lines_given(tables, notes)
    if lines is None or shapes is None:
        return None, shapes, shapes
    join = join_pipes(network, shapes, tables["forecast"], lines, notes, warnings)
    if join is None:
        return None, shapes, shapes
    known = replace(shapes[0], crs=join.crs), replace(shapes[1], crs=join.crs)
    return join.pairs, known, join.placed


def lengths_matched(network: Network, shares: pl.DataFrame, lengths: Floats) -> dict[str, Any]:
    """In km, of the inventory and of the model. ``lengths`` are those of all the pipes."""
    metres = shares["length_m"].fill_null(0).to_numpy()
    located = (shares["matched_by"] == "location").to_numpy()
    reached = np.isin(np.arange(network.links), shares["link"].to_numpy())
    return {
        "pipes_matched_km": float(metres.sum() / 1000),
        "of_which_by_location_km": float(metres[located].sum() / 1000),
        "pipes_not_matched_km": max(0.0, float(np.nansum(lengths) - metres.sum()) / 1000),
        "links_matched_km": float(network.lengths[reached].sum() / 1000),
        "links_not_matched_km": float(network.lengths[~reached].sum() / 1000),
    }
