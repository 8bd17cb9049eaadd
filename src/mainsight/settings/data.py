"""How the user's files are read."""

from datetime import date
from typing import Annotated, Any, Literal

from mainsight.settings.base import (
    Date,
    Dates,
    Expression,
    Settings,
    Several,
    Table,
    read_with,
    two_dates,
)
from mainsight.settings.definition import Section

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
DECIMAL_MARKS = {"point": "Point: 1.5", "comma": "Comma: 1,5"}
_PIPE_ROLES = {
    "id": "Pipe id",
    "installed": "Laid",
    "removed": "Removed",
    "length": "Length",
    "material": "Material",
    "diameter": "Diameter",
    "network": "Network",
    "from_node": "First node",
    "to_node": "Last node",
    "street": "Street",
    "block": "Street segment",
    "from_street": "First cross street",
    "to_street": "Last cross street",
    "zone": "Zone",
    "geometry": "Line (WKT)",
    **{name: name for name in ("x1", "y1", "x2", "y2")},
}
_BREAK_ROLES = {"pipe": "Pipe id", "date": "Date", "x": "x", "y": "y", "geometry": "Point (WKT)"}

written = Section("How the files are written")
rows = Section("Which rows and years to use")
places = Section("Where the pipes are")
timed = Section("Weather and other series")


def _year_or_two_dates(value: Any) -> tuple[date, date]:
    if isinstance(value, int | str):
        first, _, last = str(value).partition("..")
        value = (first, last or first)
    return two_dates(value)


class Spelling(Settings):
    """What settles a table's text where the table alone cannot."""

    group = "data"

    encoding: str | None = written(
        None, "Code page", "The code page of text that is not Unicode, such as cp1252."
    )
    decimal: DecimalMark | None = written(
        None,
        "Decimal mark",
        "The decimal mark, where a column does not show it.",
        choices=DECIMAL_MARKS,
    )
    date_order: DateOrder | None = written(
        None,
        "Order in dates",
        "The order of day, month and year, where a column does not show it.",
        choices={"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    )
    earliest_year: int | None = written(
        None,
        "Year of the oldest pipe",
        "The year of the oldest pipe. It settles the century of years with two digits.",
        shown_as="YEAR",
    )
    real_dates: Several[Date] = written(
        (),
        "Dates that are real",
        "A date, such as 1900-01-01, that looks like a placeholder but is real.",
        flag="real-date",
    )


class DataSettings(Spelling):
    pipe_columns: dict[str, str] = written(
        {},
        "Columns of the pipes",
        "Which column of the pipes holds what, where it is not recognised.",
        flag="pipe-column",
        shown_as="ROLE=NAME",
        choices=_PIPE_ROLES,
    )
    break_columns: dict[str, str] = written(
        {},
        "Columns of the breaks",
        "Which column of the breaks holds what, where it is not recognised.",
        flag="break-column",
        shown_as="ROLE=NAME",
        choices=_BREAK_ROLES,
    )
    pipes_sheet: str | None = written(
        None, "Sheet or layer of the pipes", "The sheet or layer that holds the pipes."
    )
    breaks_sheet: str | None = written(
        None, "Sheet or layer of the breaks", "The sheet or layer that holds the breaks."
    )
    length_unit: Literal["m", "km", "ft", "yd", "mi"] | None = written(
        None, "Unit of length", "The unit of the pipes' lengths."
    )
    diameter_unit: Literal["mm", "cm", "m", "in", "mixed"] | None = written(
        None,
        "Unit of diameter",
        "The unit of the pipes' diameters. With mixed, sizes such as 6 are inches and sizes such "
        "as 150 are millimetres.",
    )

    records: Dates | None = rows(
        None,
        "Period of the records",
        "The first and last day on which breaks were recorded. By default their dates tell.",
        shown_as="START END",
        common=True,
    )
    pipes_where: Expression | None = rows(
        None,
        "Keep only pipes where",
        "Keep only the pipes that meet this condition, such as diameter > 0.",
        common=True,
    )
    breaks_where: Expression | None = rows(
        None,
        "Keep only breaks where",
        "Keep only the breaks that meet this condition, such as STATUS == 'DONE'.",
        common=True,
    )
    missing: Several[Annotated[tuple[date, date], read_with(_year_or_two_dates)]] = rows(
        (),
        "Years without records",
        "A year in which breaks were not recorded, or a span such as 2004..2006.",
        shown_as="YEAR",
    )
    networks: Table | None = rows(
        None, "Networks", "A table that gives each network its own period of records."
    )
    fill: dict[str, Expression] = rows(
        {},
        "Rules for gaps",
        "The value to use where a column of the pipes is empty, such as diameter=150.",
        shown_as="COLUMN=EXPR",
    )
    strict: bool = rows(
        False,
        "Stop on blocking anomalies",
        "Stop at a row that Casses calls blocking, instead of setting it aside.",
    )
    undated: bool = rows(
        True,
        "Keep undated pipes",
        "Keep and forecast the pipes that have no installation date, as is done anyway unless a "
        "project says otherwise.",
    )

    geometry: Table | None = places(
        None, "Lines for the map", "A GIS layer with the pipes' lines, joined to them by id."
    )
    layers: dict[str, Table] = places(
        {},
        "Other layers",
        "A GIS layer, such as road=roads.shp. Each pipe gets the fields of the feature that it lies "
        "in or next to, and the distance to it. A layer of streets names the jobs.",
        flag="layer",
        shown_as="NAME=FILE",
    )
    geometry_id: str | None = places(
        None, "Id column of the lines", "The column of pipe ids in the file of lines."
    )
    geometry_sheet: str | None = places(
        None, "Layer of the lines", "The layer that holds the lines, if the file has several."
    )
    crs: str | None = places(
        None,
        "Coordinate system",
        "The pipes' coordinate system, such as EPSG:2154, if their file does not state it.",
        shown_as="CODE",
    )
    breaks_crs: str | None = places(
        None,
        "Coordinate system of the breaks",
        "The breaks' coordinate system, if it is not stated and differs from the pipes'.",
        shown_as="CODE",
    )
    snap_tolerance: float = places(
        20.0,
        "Farthest break from its pipe",
        "How many metres a break without a pipe id may lie from the pipe that it is given to.",
        unit="m",
        gt=0,
        le=1000,
    )

    weather: Table | None = timed(
        None, "Daily weather", "Daily lows and highs, from which a frost index is made."
    )
    weather_columns: dict[str, str] = timed(
        {},
        "Columns of the weather",
        "Which column of the weather holds what, where it is not recognised.",
        flag="weather-column",
        shown_as="ROLE=NAME",
        choices={"date": "Date", "low": "Lows", "high": "Highs", "moisture": "Soil moisture"},
    )
    weather_index: Several[Literal["frost_index", "degree_days"]] = timed(
        ("frost_index",),
        "Measures of frost",
        "How frost is measured.",
        choices={"frost_index": "Frost index", "degree_days": "Degree days"},
        min_length=1,
    )
    frost_thresholds: dict[str, float] = timed(
        {},
        "Thresholds of the frost index",
        "A threshold of the frost index. By default cold=-1, severe=-3, swing=5 and wet=80.",
        flag="frost-threshold",
    )
    series: Several[Table] = timed(
        (), "Other series", "A table of covariates by month or year, and perhaps by zone."
    )
