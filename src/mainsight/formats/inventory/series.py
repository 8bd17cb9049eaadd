"""Files of daily weather, and of values by month or year."""

from dataclasses import replace

import numpy as np
import polars as pl

from mainsight.data.expressions import Scope, level_key
from mainsight.data.frost import FrostThresholds, monthly_frost
from mainsight.data.inventory import day_numbers
from mainsight.data.series import Series, month_numbers, month_ranges
from mainsight.errors import InputError
from mainsight.formats.cells.date_spellings import month_named
from mainsight.formats.cells.side_tables import dates_in, numbers_in, read_side_table, refuse
from mainsight.formats.cells.values import read_ids
from mainsight.formats.files.sources import Source
from mainsight.formats.files.table import Table
from mainsight.formats.inventory import vocabulary as words
from mainsight.formats.inventory.roles import RoleFinder
from mainsight.formats.inventory.weather import daily_weather
from mainsight.notices import Notice, joined, listing, phrase, suggestion
from mainsight.settings.data import DataSettings
from mainsight.text import quoted

_NO_READING = [-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0]
_YEAR_AND_MONTH = r"^((?:19|20)[0-9]{2})(0[1-9]|1[0-2])$"


def read_weather(source: Source, options: DataSettings, notes: list[Notice]) -> Series:
    table = read_side_table(source, "weather", options)
    frame, columns = daily_weather(table, options, notes)
    thresholds = vars(FrostThresholds())
    for unknown in options.frost_thresholds.keys() - thresholds.keys():
        raise InputError(
            "unknown-frost-threshold",
            "{setting:data.frost_thresholds}: {name} is unknown. {suggestion}",
            name=quoted(unknown),
            suggestion=suggestion(unknown, thresholds),
        )
    monthly = monthly_frost(frame, FrostThresholds(**options.frost_thresholds))
    months = month_numbers(day_numbers(monthly["month"]))
    recognised = ", ".join(f"{role}={name}" for role, name in columns.items())
    note = Notice.note(
        "weather-read",
        "{file}: weather from {months}, with {columns}.",
        file=table.name,
        months=month_ranges(months),
        columns=recognised,
    )
    if "moisture" not in frame.columns:
        note = note.reworded(
            joined([note, phrase("The frost index has no term for soil moisture.")])
        )
    notes.append(note)
    bridged = ((monthly["missing_days"] > 0) & monthly["frost_index"].is_not_null()).to_numpy()
    if bridged.any():
        notes.append(
            Notice.note(
                "weather-interpolated",
                "{file}: a day or two were interpolated in {months}.",
                file=table.name,
                months=month_ranges(months[bridged]),
            )
        )
    names = tuple(dict.fromkeys(options.weather_index))
    values = np.array([monthly[name].to_numpy() for name in names])[:, None, :]
    return Series(names, int(months[0]), values, weather=True)


def read_series(source: Source, pipes: Scope, options: DataSettings) -> Series:
    """A column of months or years, perhaps one of zones named as in the pipes, and the values."""
    table = read_side_table(source, "series", options)
    finder = RoleFinder(table, (words.YEAR, words.MONTH, words.DAY), {}, None)
    finder.recognise(words.YEAR, words.MONTH, words.DAY)
    if not finder.found:
        raise finder.lacks(words.MONTH)
    first, span = _months(table, finder.found, options)
    rest = [column for column in table.cells.columns if column not in finder.found.values()]
    zone_headers = [c for c in rest if pipes.find(c) or words.compact(c) in words.ZONE_NAMES]
    remarks = [c for c in rest if not table.cells[c].cast(pl.String).str.contains("[0-9]").any()]
    names = [column for column in rest if column not in (*zone_headers, *remarks)]
    if len(zone_headers) > 1 or not names or not all(map(pipes.find, zone_headers)):
        raise InputError(
            "series-columns-unclear",
            "{file} needs columns of values, and at most one of zones, named as a column of "
            "the pipes. Taken for zones: {zones}. Rename the columns.",
            file=table.name,
            zones=listing(zone_headers) or phrase("none"),
        )

    zones, zone = pl.Series([], dtype=pl.String), np.zeros(len(first), dtype=np.int64)
    if zone_headers:
        keys = level_key(read_ids(table.cells[zone_headers[0]]))
        refuse(
            table,
            zone_headers[0],
            keys.is_null(),
            Notice.error("missing-zone", "is no zone. Fill it in."),
        )
        zones = keys.unique().sort()
        zone = keys.replace_strict(zones, np.arange(len(zones))).to_numpy()
    repeated = (
        ~pl.DataFrame({"zone": zone, "month": first})
        .select(pl.struct(pl.all()).is_first_distinct())
        .to_series()
    )
    refuse(
        table,
        next(iter(finder.found.values())),
        repeated,
        Notice.error("repeated-month", "repeats a month. Give one row for each."),
    )
    start = int(first.min())
    values = np.full((len(names), max(1, len(zones)), int((first + span).max()) - start), np.nan)
    given = np.array([numbers_in(table, name, options).to_numpy() for name in names])
    given = np.where(np.isin(given, _NO_READING), np.nan, given)
    for offset in range(span.max()):
        rows = offset < span
        values[:, zone[rows], first[rows] + offset - start] = given[:, rows]
    zone_column = pipes.find(zone_headers[0]) if zone_headers else None
    return Series(tuple(names), start, values, zone_column, tuple(zones))


def _months(
    table: Table, found: dict[str, str], options: DataSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first month, and how many months it stands for."""
    if {"year", "month"} <= found.keys():
        months = _months_of_the_year(table, found["month"], options)
        refuse(
            table,
            found["month"],
            ~months.cast(pl.Float64).is_in(np.arange(1.0, 13)).fill_null(False),
            Notice.error("not-a-month", "is not from 1 to 12."),
        )
        january = month_numbers(day_numbers(dates_in(table, found["year"], options).values))
        return january + months.to_numpy().astype(np.int64) - 1, np.ones(
            len(january), dtype=np.int64
        )
    column = found.get("month") or found.get("date") or found["year"]
    text = table.cells[column].cast(pl.String)
    # 200001 is January 2000. But if the last digits never change, they may be a day, as in 190101.
    if text.str.contains(_YEAR_AND_MONTH).all() and text.str.tail(2).n_unique() > 1:
        dashed = text.str.replace(_YEAR_AND_MONTH, "$1-$2")
        table = replace(table, cells=table.cells.with_columns(dashed))
    first = month_numbers(day_numbers(dates_in(table, column, options).values))
    yearly = "year" in found and column == found["year"]
    yearly = yearly or bool(text.str.contains(r"^[0-9]{4}$").all())
    return (first - first % 12 if yearly else first), np.full(len(first), 12 if yearly else 1)


def _months_of_the_year(table: Table, column: str, options: DataSettings) -> pl.Series:
    """By number or by name."""
    names = table.cells[column].cast(pl.String).fill_null("")
    months = pl.Series([*map(month_named, names)], dtype=pl.Int64)
    if not months.count():
        return numbers_in(table, column, options)
    refuse(
        table,
        column,
        months.is_null(),
        Notice.error("not-a-month", "is not the name of a month. Correct it."),
    )
    return months
