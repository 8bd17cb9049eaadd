"""Numbers as people and spreadsheets write them."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from mainsight.errors import InputError
from mainsight.formats.files.table import Table
from mainsight.settings.data import DecimalMark

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_NUMBER = (
    r"^[-+]?(?:[0-9]+D?[0-9]*|D[0-9]+|[1-9][0-9]{0,2}(?:G[0-9]{3})+(?:D[0-9]*)?)" + _EXPONENT + "$"
)
_WITH_POINT = _NUMBER.replace("D", r"\.").replace("G", ",")
_WITH_COMMA = _NUMBER.replace("D", ",").replace("G", r"\.")
_GROUPING_SPACE = r"([0-9])[\s'’]([0-9]{3})"


def read_numbers(table: Table, column: str, decimal: DecimalMark | None) -> pl.Series:
    """A column as numbers, null where a cell is not one.

    A cell such as 1,250 is read by the decimal mark that its column shows elsewhere, or else
    the other columns. If nothing shows it, the user must say.
    """
    cells = table.cells[column]
    if cells.dtype != pl.String:
        numeric = cells.dtype.is_numeric() or cells.dtype == pl.Boolean
        return _finite(
            cells.cast(pl.Float64) if numeric else cells.clear(len(cells)).cast(pl.Float64)
        )

    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count() and _point_is_plainly_decimal(cells, decimal):
        return _finite(plain)

    point, comma = _both_readings(cells)
    torn = (point != comma).fill_null(False)
    mark: DecimalMark | None = "point"
    if torn.any():
        mark = _shown_mark([(point, comma)]) or decimal or _mark_from_context(table, column, torn)
        if table.numbers_have_points and cells.filter(torn).str.contains(".", literal=True).any():
            mark = decimal or (None if _shown_mark([(point, comma)]) == "comma" else "point")
        undecided = decimal is None and not _shown_mark([(point, comma)])
        if undecided and _look_like_thousands(point if mark == "point" else comma, torn):
            mark = None
        if mark is None:
            first = torn.arg_true()[0]
            raise InputError(
                "ambiguous-decimal-mark",
                "{place} could be {point:g} or {comma:g}. Say which with "
                "{setting:data.decimal=point} or {setting:data.decimal=comma}.",
                place=table.place(column, first),
                point=point[first],
                comma=comma[first],
            )
    return _finite(point.fill_null(comma) if mark == "point" else comma.fill_null(point))


def _look_like_thousands(read: pl.Series, torn: pl.Series) -> bool:
    """Whether cells read as 1.044 stand among whole numbers that are nearer to 1044."""
    doubtful, others = read.filter(torn).abs(), read.filter(~torn).drop_nulls().abs()
    if len(others) < 2 or (others % 1 != 0).any():
        return False
    return bool(np.median(doubtful.to_numpy()) * 1000**0.5 < others.to_numpy().max() < 1000)


def _finite(numbers: pl.Series) -> pl.Series:
    return pl.select(pl.when(numbers.is_finite()).then(numbers)).to_series()


def _point_is_plainly_decimal(cells: pl.Series, decimal: DecimalMark | None) -> bool:
    """The quick way out for a clean column: it has no points, or one that groups no thousands."""
    pointed = cells.filter(cells.str.contains(".", literal=True)).head(1000)
    return pointed.is_empty() or not pointed.str.contains(_WITH_COMMA).all() or decimal == "point"


def _both_readings(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    text = cells.str.normalize("NFKC").str.replace("−", "-", literal=True)
    for _ in range(2):  # groups that touch need a second pass
        text = text.str.replace_all(_GROUPING_SPACE, "${1}${2}")
    cell = pl.lit(text)
    with_point = cell.str.replace_all(",", "", literal=True)
    with_comma = cell.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    readings = pl.select(
        point=pl.when(cell.str.contains(_WITH_POINT)).then(
            with_point.cast(pl.Float64, strict=False)
        ),
        comma=pl.when(cell.str.contains(_WITH_COMMA)).then(
            with_comma.cast(pl.Float64, strict=False)
        ),
    )
    return readings["point"], readings["comma"]


def _shown_mark(readings: Iterable[tuple[pl.Series, pl.Series]]) -> DecimalMark | None:
    """The mark that cells with only one reading agree on, but for the odd slip."""
    points = commas = 0
    for point, comma in readings:
        points += int((point.is_not_null() & comma.is_null()).sum())
        commas += int((comma.is_not_null() & point.is_null()).sum())
    if points > 50 * commas:
        return "point"
    return "comma" if commas > 50 * points else None


def _mark_from_context(table: Table, column: str, torn: pl.Series) -> DecimalMark | None:
    cells = table.cells[column]
    if _shows_both(cells):
        return None
    others = (each.drop_nulls().head(1000) for each in table.cells if each.dtype == pl.String)
    readings = [_both_readings(each) for each in others]
    numeric = [(p, c) for p, c in readings if p.fill_null(c).null_count() <= 0.05 * len(p)]
    if shown := _shown_mark(numeric):
        return shown

    commas = cells.filter(torn).str.contains(",", literal=True)
    # Three decimals on every cell is a format; a mark on only the large cells is a grouping.
    every_cell = torn.sum() == cells.count()
    if not commas.any():
        return "point" if table.separator == "," or every_cell else None
    if commas.all() and table.separator == ";" and every_cell:
        return "comma"
    return "point" if commas.all() and table.separator == "," and not every_cell else None


def _shows_both(cells: pl.Series) -> bool:
    point, comma = _both_readings(cells)
    return bool((point.is_null() != comma.is_null()).any())
