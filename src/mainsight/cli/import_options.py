"""The options of every command that reads pipes and breaks."""

from pathlib import Path
from typing import Annotated

from typer import Option

from mainsight.cli.options import Choices, given, pairs, text


def import_options(
    pipe_column: Annotated[
        list[str] | None,
        text(
            "--pipe-column",
            "ROLE=NAME",
            "The column for a role: id, installed, removed, length, material, diameter, "
            "network, geometry, x1, y1, x2, y2.",
        ),
    ] = None,
    break_column: Annotated[
        list[str] | None,
        text("--break-column", "ROLE=NAME", "The column for a role: pipe, date, x, y or geometry."),
    ] = None,
    pipes_where: Annotated[
        str | None, text("--pipes-where", "EXPR", "Keep only these pipes.")
    ] = None,
    breaks_where: Annotated[
        str | None, text("--breaks-where", "EXPR", "Keep only these breaks.")
    ] = None,
    records: Annotated[
        tuple[str, str] | None,
        text(
            "--records",
            "START END",
            "When breaks were recorded. By default, told from their dates.",
        ),
    ] = None,
    missing: Annotated[
        list[str] | None, text("--missing", "YEAR", "A year without records, or FIRST..LAST.")
    ] = None,
    networks: Annotated[
        Path | None, text("--networks", "FILE", "A recording period for each network.")
    ] = None,
    geometry: Annotated[
        Path | None, text("--geometry", "FILE", "The pipes' lines, joined by id.")
    ] = None,
    geometry_id: Annotated[
        str | None, text("--geometry-id", "NAME", "The column of pipe ids in that file.")
    ] = None,
    pipes_sheet: Annotated[
        str | None, text("--pipes-sheet", "NAME", "The pipes' sheet or layer.")
    ] = None,
    breaks_sheet: Annotated[
        str | None, text("--breaks-sheet", "NAME", "The breaks' sheet or layer.")
    ] = None,
    geometry_sheet: Annotated[
        str | None, text("--geometry-sheet", "NAME", "The geometry's layer.")
    ] = None,
    crs: Annotated[
        str | None,
        text("--crs", "CODE", "The pipes' coordinate system, such as EPSG:2154, if not stated."),
    ] = None,
    breaks_crs: Annotated[
        str | None, text("--breaks-crs", "CODE", "The same for the breaks.")
    ] = None,
    snap_tolerance: Annotated[
        float | None,
        text(
            "--snap-tolerance",
            "METRES",
            "How far a break without an id may be from its pipe. By default 20.",
        ),
    ] = None,
    fill: Annotated[
        list[str] | None, text("--fill", "COLUMN=EXPR", "A rule for gaps in a column of the pipes.")
    ] = None,
    weather: Annotated[
        Path | None, text("--weather", "FILE", "Daily lows and highs, for a frost index.")
    ] = None,
    weather_column: Annotated[
        list[str] | None, text("--weather-column", "ROLE=NAME", "Roles: date, low, high, moisture.")
    ] = None,
    weather_index: Annotated[
        list[str] | None,
        text("--weather-index", "NAME", "frost_index (the default) or degree_days."),
    ] = None,
    frost_threshold: Annotated[
        list[str] | None,
        text("--frost-threshold", "NAME=VALUE", "By default cold=-1, severe=-3, swing=5, wet=80."),
    ] = None,
    series: Annotated[
        list[Path] | None,
        text("--series", "FILE", "Covariates by month or year, and perhaps by zone."),
    ] = None,
    strict: Annotated[
        bool,
        Option("--strict", help="Stop on what Casses calls blocking, instead of setting it aside."),
    ] = False,
    undated: Annotated[
        bool,
        Option(
            "--undated", help="Keep pipes with no installation date. Only poisson can use them."
        ),
    ] = False,
    length_unit: Annotated[
        str | None, text("--length-unit", "UNIT", "m, km, ft, yd or mi.")
    ] = None,
    diameter_unit: Annotated[
        str | None, text("--diameter-unit", "UNIT", "mm, cm, m or in.")
    ] = None,
    date_order: Annotated[
        str | None,
        text("--date-order", "ORDER", "dmy, mdy or ymd, where a column does not show it."),
    ] = None,
    earliest_year: Annotated[
        int | None, text("--earliest-year", "YEAR", "The oldest pipe's year, for two-digit years.")
    ] = None,
    real_date: Annotated[
        list[str] | None,
        text("--real-date", "DATE", "A date such as 1900-01-01 that is no placeholder."),
    ] = None,
    decimal: Annotated[
        str | None, text("--decimal", "MARK", "point or comma, where a column does not show it.")
    ] = None,
    encoding: Annotated[
        str | None, text("--encoding", "NAME", "The code page of text that is not Unicode.")
    ] = None,
) -> Choices:
    return given(
        pipe_columns=pairs(pipe_column, "--pipe-column", "ROLE=NAME"),
        break_columns=pairs(break_column, "--break-column", "ROLE=NAME"),
        pipes_where=pipes_where,
        breaks_where=breaks_where,
        records=records,
        missing=missing,
        networks=networks,
        undated=undated or None,
        weather=weather,
        weather_columns=pairs(weather_column, "--weather-column", "ROLE=NAME"),
        weather_index=weather_index,
        frost_thresholds=pairs(frost_threshold, "--frost-threshold", "NAME=VALUE"),
        series=series,
        geometry=geometry,
        geometry_id=geometry_id,
        pipes_sheet=pipes_sheet,
        breaks_sheet=breaks_sheet,
        geometry_sheet=geometry_sheet,
        crs=crs,
        breaks_crs=breaks_crs,
        snap_tolerance=snap_tolerance,
        fill=pairs(fill, "--fill", "COLUMN=EXPR"),
        strict=strict or None,
        length_unit=length_unit,
        diameter_unit=diameter_unit,
        date_order=date_order,
        earliest_year=earliest_year,
        real_dates=real_date,
        decimal=decimal,
        encoding=encoding,
    )
