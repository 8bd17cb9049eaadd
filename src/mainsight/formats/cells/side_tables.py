"""Small tables beside the pipes and breaks: weather, series, costs, rates.

They go through the same reader. But they have no import report, so a cell that cannot be read
stops the import.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.expressions import Scope, as_text
from mainsight.errors import InputError
from mainsight.formats.cells.dates import DateColumn, read_dates
from mainsight.formats.cells.numbers import read_numbers
from mainsight.formats.cells.values import read_ids, read_values
from mainsight.formats.files.sources import Source, read_table
from mainsight.formats.files.table import UNKNOWN_WORDS, Table, one_of
from mainsight.formats.writers.output import unguard_formulas
from mainsight.notices import Notice, joined, listing, phrase
from mainsight.settings.data import DataSettings, Spelling
from mainsight.text import plain, quoted


def read_side_table(source: Source, label: str, spelling: Spelling) -> Table:
    table = read_table(source, label, spelling)
    if table.cells.is_empty():
        raise InputError(
            "no-rows", "{file} has a header and no rows. Export it again.", file=table.name
        )
    if table.too_long is not None and table.too_long.any():
        raise InputError(
            "row-too-long",
            "{file}, row {row} has more cells than the header. Correct that row.",
            file=table.name,
            row=table.rows[table.too_long][0],
        )
    return table


def numbers_in(table: Table, column: str, spelling: Spelling, gaps: bool = True) -> pl.Series:
    """Null only where a cell is empty."""
    numbers = read_numbers(table, column, spelling.decimal)
    text = pl.lit(table.cells[column].cast(pl.String))
    given = pl.select(~one_of(text, [*UNKNOWN_WORDS, "m"]).fill_null(True)).to_series()
    if gaps:
        refuse(
            table,
            column,
            numbers.is_null() & given,
            Notice.error("not-a-number", "is not a number. Correct it, or empty the cell."),
        )
    else:
        refuse(
            table,
            column,
            numbers.is_null(),
            Notice.error("not-a-number", "is not a number. Give one, or delete the row."),
        )
    return numbers


def dates_in(table: Table, column: str, spelling: Spelling) -> DateColumn:
    dates = read_dates(table, column, "start", spelling)
    refuse(
        table,
        column,
        dates.values.is_null(),
        Notice.error("not-a-date", "is not a date. Correct it, or delete the row."),
    )
    return dates


class NamedColumns:
    """A side table whose columns have fixed names, whatever their case or punctuation."""

    def __init__(self, source: Source, label: str, spelling: Spelling) -> None:
        self.table, self.spelling = read_side_table(source, label, spelling), spelling
        self._headers = {plain(header): header for header in reversed(self.table.cells.columns)}
        self._used: set[str] = set()
        self._sought: dict[str, None] = {}

    @property
    def name(self) -> str:
        return self.table.name

    def has(self, *names: str) -> bool:
        return any(plain(name) in self._headers for name in names)

    def offers(self, *names: str) -> bool:
        """Whether it has this optional column. One that it lacks is named if another goes unused."""
        if not self.has(*names):
            self._sought[names[0]] = None
        return self.has(*names)

    def header(self, *names: str) -> str:
        """The first of these that the table has."""
        if not self.has(*names):
            raise InputError(
                "missing-column",
                "{file} has no column {column}. It has {columns}. Add or rename one.",
                file=self.name,
                column=quoted(names[0]),
                columns=listing(self.table.cells.columns),
            )
        header = next(self._headers[plain(name)] for name in names if self.has(name))
        self._used.add(header)
        return header

    def text(self, *names: str) -> pl.Series:
        return unguard_formulas(as_text(self.table.cells[self.header(*names)]))

    def ids(self, *names: str, unique: bool = True) -> pl.Series:
        ids = self.text(*names)
        self.refuse(
            names,
            ids.is_null(),
            Notice.error("missing-id", "is no id. Fill it in, or delete the row."),
        )
        if unique:
            self.refuse(
                names,
                ~ids.is_first_distinct(),
                Notice.error("repeated-id", "is listed twice. Keep one row."),
            )
        return ids

    def numbers(self, *names: str, optional: bool = False, above_zero: bool = False) -> Floats:
        """None is below 0. An ``optional`` column may be absent or have gaps, which are NaN."""
        if optional and not self.offers(*names):
            return np.full(self.table.cells.height, np.nan)
        values = numbers_in(self.table, self.header(*names), self.spelling, gaps=optional)
        if above_zero:
            self.refuse(
                names, values <= 0, Notice.error("not-above-zero", "must be above 0. Correct it.")
            )
        self.refuse(
            names, values < 0, Notice.error("negative-number", "cannot be negative. Correct it.")
        )
        return values.cast(pl.Float64).to_numpy()

    def refuse(self, names: Sequence[str], faulty: pl.Series | Mask, problem: Notice) -> None:
        refuse(self.table, self.header(*names), pl.Series(faulty), problem)

    def unused(self) -> list[Notice]:
        """A sentence on the columns that nothing has asked for, since one may be misspelt."""
        others = [header for header in self.table.cells.columns if header not in self._used]
        if not others:
            return []
        said = Notice.warning(
            "unused-columns",
            "In {file}, nothing uses {columns}.",
            file=self.name,
            columns=listing(others),
        )
        if not self._sought:
            return [said]
        known = phrase(
            "Other columns that would be read: {columns}.", columns=listing(self._sought, limit=10)
        )
        return [said.reworded(joined([said, known]))]


def positions_of(ids: pl.Series, known: Sequence[str] | pl.Series) -> Ints:
    """Each id's place among the known ones, or -1. A spreadsheet may have made 12 into 12.0."""
    places = np.arange(len(known))
    exact, loose = (
        each.replace_strict(pl.Series(known), places, default=None, return_dtype=pl.Int64)
        for each in (ids, read_ids(ids))
    )
    return exact.fill_null(loose).fill_null(-1).to_numpy()


def typed_scope(table: Table, spelling: Spelling) -> Scope:
    """Every column as numbers, dates or text, for expressions."""
    options = DataSettings(**spelling.model_dump(include=set(Spelling.model_fields)))
    return read_values("table", table, {}, options).scope


def refuse(table: Table, column: str, faulty: pl.Series, problem: Notice) -> None:
    if faulty.any():
        place = table.place(column, faulty.arg_true()[0])
        raise InputError(
            problem.reworded(phrase("{place} {problem}", place=place, problem=problem))
        )
