"""Small tables beside the pipes and breaks: weather, series, costs, rates.

They go through the same reader. But they have no import report, so a cell that cannot be read
stops the import.
"""

import polars as pl

from mainsight.errors import InputError
from mainsight.formats.dates import DateColumn, read_dates
from mainsight.formats.numbers import read_numbers
from mainsight.formats.options import ImportOptions, Spelling
from mainsight.formats.sources import Source, read_table
from mainsight.formats.table import UNKNOWN_WORDS, Table, one_of
from mainsight.formats.values import read_values


def read_side_table(source: Source, label: str, spelling: Spelling) -> Table:
    table = read_table(source, label, spelling)
    if table.cells.is_empty():
        raise InputError(f"{table.name} has a header and no rows. Export it again.")
    if table.too_long is not None and table.too_long.any():
        raise InputError(
            f"{table.name}, row {table.rows[table.too_long][0]} has more cells than the header. "
            "Correct that row."
        )
    return table


def numbers_in(table: Table, column: str, spelling: Spelling) -> pl.Series:
    """Null only where a cell is empty."""
    numbers = read_numbers(table, column, spelling.decimal)
    text = pl.lit(table.cells[column].cast(pl.String))
    given = pl.select(~one_of(text, [*UNKNOWN_WORDS, "m"]).fill_null(True)).to_series()
    refuse(
        table, column, numbers.is_null() & given, "is not a number. Correct it, or empty the cell."
    )
    return numbers


def dates_in(table: Table, column: str, spelling: Spelling) -> DateColumn:
    dates = read_dates(table, column, "start", spelling)
    refuse(table, column, dates.values.is_null(), "is not a date. Correct it, or delete the row.")
    return dates


def typed_columns(table: Table) -> pl.DataFrame:
    """Every column as numbers, dates or text, for expressions."""
    return read_values("table", table, {}, ImportOptions()).table


def refuse(table: Table, column: str, faulty: pl.Series, problem: str) -> None:
    if faulty.any():
        raise InputError(f"{table.place(column, faulty.arg_true()[0])} {problem}")
