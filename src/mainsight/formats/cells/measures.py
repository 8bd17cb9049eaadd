"""A column of lengths or diameters, each cell in its own unit, as metres or millimetres."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mainsight.data.arrays import Mask
from mainsight.formats.cells.numbers import read_numbers
from mainsight.formats.cells.units import METRES, STANDARD, commonest, unit_over, units_beside
from mainsight.formats.files.table import Table
from mainsight.formats.files.unit_words import unit_named
from mainsight.settings.data import DataSettings

SMALLEST_TYPICAL_MM = 37.0
"""No network is mostly of pipes narrower than this."""
_NINES = [9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 9999999.0, 99999999.0]
_NO_DIAMETER = [888.0, 998.0, 999.0, 999.9, 999.99, 8888.0, 9998.0, 32767.0, 65535.0]
_UNIT_AFTER = r"""^(.*[0-9½¼¾])[\s-]*([\p{L}"'”“″’′][\p{L}\s."'”“″’′]*)$"""
_FEET_AND_INCHES = (
    r"""^([0-9]+)\s*(?:['’′]|ft\.?)[\s-]*([0-9]+(?:\.[0-9]+)?)\s*(?:["”″]|''|in\.?)$"""
)
_FRACTION = r"^(?:([0-9]+)[\s-]+)?(1|3|5|7)/(2|4|8)$"


@dataclass(frozen=True)
class Measure:
    role: str
    column: str
    standard: pl.Series
    """In metres or millimetres."""
    written: pl.Series
    """In ``unit``."""
    unit: str
    """That of the cells which have none of their own."""
    assumed: bool
    """Whether some cell's unit is stated nowhere."""
    own_units: dict[str, int]
    """How many cells are in each other unit."""
    placeholders: Mask

    @property
    def factor(self) -> float:
        return METRES[self.unit] / METRES[STANDARD[self.role]]


def read_measure(table: Table, column: str, role: str, options: DataSettings) -> Measure:
    """A cell's own unit comes first, then the setting, then what the table states."""
    numbers, own = _numbers_and_units(table, column, options)
    asked = options.length_unit if role == "length" else options.diameter_unit
    unit = "mm" if asked == "mixed" else asked or unit_over(table, column, role)
    if unit is None and (beside := units_beside(table, role)) is not None:
        own = beside if own is None else own.fill_null(beside)
        unit = commonest(beside) if beside.n_unique() - beside.has_nulls() == 1 else None

    stand_ins = _placeholders(numbers, role, unit)
    numbers = numbers.set(stand_ins, None) if stand_ins.any() else numbers
    if asked == "mixed":
        by_size = pl.select(pl.when(are_inch_sizes(numbers)).then(pl.lit("in"))).to_series()
        own = by_size if own is None else own.fill_null(by_size)
    assumed = unit is None and (own is None or bool((own.is_null() & (numbers > 0)).any()))
    unit = unit or (STANDARD[role] if own is None else _unit_of_the_rest(numbers, own, role))

    factors = {each: metres / METRES[STANDARD[role]] for each, metres in METRES.items()}
    others: dict[str, int] = {}
    if own is not None:
        differing = own.filter((own != unit) & numbers.is_not_null())
        others = dict(sorted(differing.alias("unit").value_counts().iter_rows()))
    if own is not None and others:
        each = own.fill_null(unit).replace_strict(factors, return_dtype=pl.Float64)
        standard = (numbers * each).round(9)
        numbers = (standard / factors[unit]).round(9)
    else:
        standard = numbers if unit == STANDARD[role] else (numbers * factors[unit]).round(9)
    return Measure(role, column, standard, numbers, unit, assumed, others, stand_ins.to_numpy())


def are_inch_sizes(sizes: pl.Series) -> pl.Series:
    """Among millimetres: too small for a main, or a large size that is only made in inches."""
    return sizes.is_between(0, 25, closed="none") | sizes.is_in([30.0, 36.0, 42.0, 48.0, 54.0])


def typical(values: pl.Series) -> float:
    """The median of the values above 0, or NaN."""
    sample = values.gather_every(max(1, len(values) // 20_000) | 1)
    median = sample.filter(sample > 0).median() or values.filter(values > 0).median()
    return median if isinstance(median, float) else np.nan


def _placeholders(numbers: pl.Series, role: str, unit: str | None) -> pl.Series:
    codes = list(_NINES)
    if role == "diameter":
        codes += _NO_DIAMETER
        # 99 mm is the bore of a plastic pipe, but no main is of 99 inches.
        if unit == "in" or typical(numbers) < SMALLEST_TYPICAL_MM:
            codes += [99.0, 99.9, 99.99]
    else:  # a pipe can be 999 long, but not many more than are about as long
        near = numbers.filter(numbers.is_between(900, 1100))
        if (pile := (near == 999).sum()) >= 3 and pile > len(near) / 2:
            codes.append(999.0)
    return numbers.is_in(codes).fill_null(False)


def _unit_of_the_rest(numbers: pl.Series, own: pl.Series, role: str) -> str:
    """The unit of the bare cells in a column where others have one."""
    usual = commonest(own)
    if usual is None:
        return STANDARD[role]
    bare, marked = numbers.filter(own.is_null() & (numbers > 0)), numbers.filter(own == usual)
    if bare.is_empty():
        return usual
    if role == "diameter" and (own == "in").any():
        return "in" if typical(bare) < SMALLEST_TYPICAL_MM else "mm"
    alike = 0.05 < typical(bare) / typical(marked) < 20
    return usual if alike and len(marked) > len(bare) else STANDARD[role]


def _numbers_and_units(
    table: Table, column: str, options: DataSettings
) -> tuple[pl.Series, pl.Series | None]:
    """Cells such as DN 150, 150 mm, 4-inch, 1 1/2" and 12' 6", taken apart."""
    cells = table.cells[column]
    if cells.dtype != pl.String or not cells.str.contains(r"[^0-9.,]").any():
        return read_numbers(table, column, options.decimal), None
    text = cells.str.replace(r"(?i)^(DN|ND|NPS|Ø|⌀|Φ)[\s.:-]*", "")
    bare, after = text.str.extract_groups(_UNIT_AFTER).struct.unnest()
    named = {each: unit_named(each) for each in after.drop_nulls().unique()}
    units = after.replace_strict(named, default=None, return_dtype=pl.String)
    text = bare.zip_with(units.is_not_null(), text)

    spelt_out = text.str.replace_many({"½": " 1/2", "¼": " 1/4", "¾": " 3/4"}).str.strip_chars()
    whole, above, below = _groups(spelt_out, _FRACTION)
    feet, inches = _groups(cells, _FEET_AND_INCHES)
    stripped = replace(table, cells=table.cells.with_columns(text.alias(column)))
    numbers = read_numbers(stripped, column, options.decimal)
    numbers = numbers.fill_null(whole.fill_null(0) + above / below).fill_null(feet + inches / 12)
    units = units.set(feet.is_not_null(), "ft")
    return numbers, units if units.count() else None


def _groups(text: pl.Series, pattern: str) -> list[pl.Series]:
    found = text.str.extract_groups(pattern).struct.unnest()
    return found.cast(pl.Float64, strict=False).get_columns()
