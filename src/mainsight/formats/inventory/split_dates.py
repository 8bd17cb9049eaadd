"""Dates whose year, month and day are in columns of their own."""

from dataclasses import replace

import polars as pl

from mainsight.data.expressions import as_text
from mainsight.data.screening import Rows
from mainsight.formats.cells.units import header_words
from mainsight.formats.cells.values import read_values
from mainsight.formats.files.table import UNKNOWN_WORDS
from mainsight.formats.inventory.contents import month_numbers, sample_of, share, whole_numbers
from mainsight.formats.inventory.roles import RoleFinder
from mainsight.notices import Notice, listing
from mainsight.settings.data import DataSettings

_YEAR = "year yr yyyy yy y annee an jahr ano anio anno jaar"
_MONTH = "month mon mth mnth mo mm m mois monat mes mese maand"
_DAY = "day dy dd d dom date jour tag dia giorno dag"
_FILLERS = {"of", "de", "du", "la", "the", "no", "num", "number", "name"}


def read_with_whole_dates(kind: str, finder: RoleFinder, options: DataSettings) -> Rows:
    """The year's column keeps the role, so that the user can name it."""
    table, notes, years = finder.table, [], {}
    for role in ("installed", "removed", "date"):
        if role not in finder.found or not (parts := _parts(finder, role)):
            continue
        year = finder.found[role]
        whole = _put_together(table.cells[year], *(table.cells[each] for each in parts))
        if year != role:
            years[year] = whole_numbers(table.cells[year]).cast(pl.Float64)
        table = replace(table, cells=table.cells.with_columns(whole.alias(year)))
        notes.append(
            Notice.note(
                "date-from-parts",
                "{file}: {columns} were read together, as one date.",
                file=table.name,
                columns=listing([year, *parts]),
            )
        )
    rows = read_values(kind, table, finder.columns, options)
    rows.table = rows.table.with_columns(each for name, each in years.items() if name in rows.table)
    rows.ledger.notes.extend(notes)
    return rows


def _parts(finder: RoleFinder, role: str) -> list[str]:
    """The columns of the month and perhaps the day, where the role's own holds years alone."""
    cells, year = finder.table.cells, finder.found[role]
    years = whole_numbers(sample_of(cells[year]))
    if share(years.is_between(1700, 2100) | years.is_in([0, 9999])) < 0.9:
        return []
    # Among breaks a bare Month can only be the break's. Among pipes it could be anything's.
    subjects = {*_subjects(year, _YEAR), "".join(_words(year))}
    if role == "date":
        subjects.add("")
    free = [c for c in cells.columns if c not in finder.found.values()]
    months = [c for c in free if _subjects(c, _MONTH) & subjects and _holds_months(cells[c])]
    if not months:
        return []
    month = max(months, key=lambda column: max(map(len, _subjects(column, _MONTH) & subjects)))
    own = _subjects(month, _MONTH) & subjects
    days = [c for c in free if c != month and _subjects(c, _DAY) & own and _holds_days(cells[c])]
    return [month, *days[:1]]


def _words(header: str) -> list[str]:
    return [word for word in header_words(header) if word not in _FILLERS]


def _subjects(header: str, parts: str) -> set[str]:
    """What a header could be the year, month or day of: 'inst' for INSTYEAR, '' for Year."""
    words = _words(header)
    name, found = "".join(words), set()
    for part in parts.split():
        if part in words:
            found.add("".join(word for word in words if word != part))
        elif len(part) > 1:
            found |= {name.removeprefix(part), name.removesuffix(part)} - {name}
    return found


def _holds_months(cells: pl.Series) -> bool:
    months = month_numbers(sample_of(cells))
    return share(months.is_between(0, 12)) >= 0.9


def _holds_days(cells: pl.Series) -> bool:
    days = whole_numbers(sample_of(cells))
    of_the_week = days.n_unique() >= 5 and len(days) >= 10 and not (days > 7).any()
    return share(days.is_between(0, 31)) >= 0.9 and not of_the_week


def _put_together(year: pl.Series, month: pl.Series, day: pl.Series | None = None) -> pl.Series:
    """As far as the parts go. One that cannot be read stays, so that the date is listed as unreadable."""

    def written(cells: pl.Series, numbers: pl.Series) -> pl.Series:
        unknown = as_text(cells).str.to_lowercase().is_in(UNKNOWN_WORDS)
        text = numbers.cast(pl.String).str.zfill(2).fill_null(as_text(cells))
        return text.set((unknown | (numbers == 0)).fill_null(False), None)

    years = whole_numbers(year)
    parts = pl.DataFrame(
        {
            "year": years.cast(pl.String).fill_null(as_text(year)),
            "month": written(month, month_numbers(month)),
            "day": None if day is None else written(day, whole_numbers(day)),
        }
    )
    together = pl.concat_str("year", "month", "day", separator="-", ignore_nulls=True)
    dated = pl.lit(years).is_between(1700, 2100) & pl.col("month").is_not_null()
    return parts.select(pl.when(dated).then(together).otherwise("year")).to_series()
