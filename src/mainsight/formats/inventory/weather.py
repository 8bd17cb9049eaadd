"""A weather service's table as a row for each day."""

from dataclasses import replace

import polars as pl

from mainsight.errors import InputError
from mainsight.formats.cells.date_spellings import month_named
from mainsight.formats.cells.side_tables import dates_in, refuse
from mainsight.formats.cells.temperatures import read_temperatures, readings, without_scale
from mainsight.formats.files.table import Table
from mainsight.formats.inventory import vocabulary as words
from mainsight.formats.inventory.roles import RoleFinder, mentions
from mainsight.notices import Notice, listing, phrase
from mainsight.settings.data import DataSettings
from mainsight.text import quoted


def daily_weather(
    table: Table, options: DataSettings, notes: list[Notice]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """``date``, ``low``, ``high`` and perhaps ``moisture``, and the column that gave each."""
    table, day = _with_whole_dates(_by_element(table))
    finder = RoleFinder(table, words.WEATHER_ROLES, options.weather_columns, "data.weather_columns")
    # Naming one part of a date names the whole.
    if day and words.compact(finder.found.get("date", "day")) in words.DATE_PARTS["day"]:
        finder.found["date"] = day
    _find_temperatures(finder)
    finder.require(words.DAY)
    finder.recognise(words.MOISTURE)
    columns = finder.columns
    extremes = {role: columns[role] for role in ("low", "high")}

    # A closing line such as "end data" has neither a date nor a reading.
    dated = pl.col(columns["date"]).cast(pl.String).str.contains("[0-9]").fill_null(False)
    has_reading = pl.any_horizontal(pl.col(list(set(extremes.values()))).is_not_null())
    table = _only(table, table.cells.select(dated | has_reading).to_series())
    dates = dates_in(table, columns["date"], options)
    refuse(
        table,
        columns["date"],
        pl.Series(dates.vague),
        Notice.error("weather-not-daily", "is not a day. Give daily weather."),
    )
    daily = read_temperatures(table, extremes, options, notes)
    for role, values in daily.items():
        if not values.count():
            raise InputError(
                "no-temperatures",
                "{file} has no readings in {column}. Take a station that measures temperature.",
                file=table.name,
                column=quoted(columns[role]),
            )
    if (daily["low"] > daily["high"]).sum() > 0.05 * table.cells.height:
        refuse(
            table,
            columns["low"],
            daily["low"] > daily["high"],
            Notice.error("low-above-high", "is above that day's high. Check the columns."),
        )
    if "moisture" in columns:
        moisture = readings(table, columns["moisture"], options)
        moisture = moisture.set(((moisture < 0) | (moisture >= 999)).fill_null(False), None)
        if moisture.count():
            daily["moisture"] = moisture if (moisture > 1.5).any() else moisture * 100

    # A station that only measures rain, or a day that is still to come, adds nothing.
    read = daily["low"].is_not_null() | daily["high"].is_not_null()
    frame = pl.DataFrame({"date": dates.values, **daily}).filter(read)
    return _one_row_a_day(frame, _only(table, read), columns["date"], notes), columns


def _only(table: Table, kept: pl.Series) -> Table:
    return replace(table, cells=table.cells.filter(kept), rows=table.rows[kept.to_numpy()])


def _by_element(table: Table) -> Table:
    """GHCN's own layout has a row for each element of a day, with the element's name in a cell."""
    headers = {words.compact(column): column for column in table.cells.columns}
    element = headers.get("element") or headers.get("datatype")
    value = headers.get("datavalue") or headers.get("value")
    if element is None or value is None:
        return table
    name = pl.col(element).cast(pl.String)
    wanted = table.cells.select(name.is_in(["TMIN", "TMAX"]).fill_null(False)).to_series()
    keys = [headers[each] for each in ("id", "station", "date") if each in headers]
    if not wanted.any() or not keys:
        return table
    table = _only(table, wanted)
    spread = table.cells.select(
        *keys,
        *(
            pl.col(value).filter(name == each).first().over(keys).alias(each)
            for each in ("TMIN", "TMAX")
        ),
    )
    first = spread.select(pl.struct(keys).is_first_distinct()).to_series()
    return _only(replace(table, cells=spread), first)


def _with_whole_dates(table: Table) -> tuple[Table, str | None]:
    """The column of days, if names such as YYYYMMDD or Year, Month and Day tell which it is."""
    cells = table.cells
    names = {c: words.compact(c).removeprefix("local") for c in cells.columns if cells[c].count()}
    year, month, day = (
        next((column for column, name in names.items() if name in usual), None)
        for usual in words.DATE_PARTS.values()
    )
    if (
        not (year and month and day)
        or cells[day].cast(pl.String).str.contains("[0-9][-/.][0-9]+[-/.]").any()
    ):
        return table, next((c for c, name in names.items() if name in words.WHOLE_DAYS), None)

    def whole(column: str) -> pl.Expr:
        return pl.col(column).cast(pl.String).str.replace(r"\.0$", "")

    months = cells[month].cast(pl.String).drop_nulls().unique()
    named = {each: str(number) for each in months if (number := month_named(each))}
    parts = [whole(year), whole(month).replace(named).str.zfill(2), whole(day).str.zfill(2)]
    name = f"{year}-{month}-{day}"
    joined = pl.concat_str(parts, separator="-").alias(name)
    return replace(table, cells=cells.with_columns(joined)), name


def _find_temperatures(finder: RoleFinder) -> None:
    cells, roles = finder.table.cells, (words.LOW, words.HIGH)
    for role in roles:
        if role.name in finder.found or finder.exact(role):
            continue
        named = [c for c in cells.columns if words.compact(without_scale(c)) in role.usual]
        filled = [column for column in named if cells[column].count()]
        if len(filled or named) == 1:
            finder.found[role.name] = (filled or named)[0]
    finder.recognise(*roles)
    lacking = [role for role in roles if role.name not in finder.found]
    if len(lacking) == 1:
        error = finder.lacks(lacking[0])
        raise error.reworded(
            phrase("{error} If lows and highs come in two files, put them in one.", error=error)
        )
    finder.require(*roles)


def _one_row_a_day(
    frame: pl.DataFrame, table: Table, column: str, notes: list[Notice]
) -> pl.DataFrame:
    if frame["date"].is_unique().all():
        return frame
    for each in table.cells:
        if mentions(words.compact(each.name), words.STATIONS) and each.drop_nulls().n_unique() > 1:
            raise InputError(
                "several-stations",
                "{file} holds several stations: {column} has {stations}. Keep the rows of the one "
                "that is nearest to the pipes.",
                file=table.name,
                column=quoted(each.name),
                stations=listing(each.drop_nulls().unique(maintain_order=True)),
            )
    # Rows of one day may differ in their time, as with a reading for the night and one for the day.
    refuse(
        table,
        column,
        ~table.cells[column].is_first_distinct(),
        Notice.error("repeated-day", "is there twice. Keep one station."),
    )
    notes.append(
        Notice.note(
            "weather-within-days",
            "{file} has several readings a day, of which the lowest and the highest were taken.",
            file=table.name,
        )
    )
    others = pl.exclude("date", "low", "high").mean()
    return frame.group_by("date", maintain_order=True).agg(pl.min("low"), pl.max("high"), others)
