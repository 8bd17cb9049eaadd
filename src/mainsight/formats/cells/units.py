"""Lengths to metres and diameters to millimetres."""

import re

import polars as pl

from mainsight.data.anomalies import Ledger
from mainsight.errors import InputError
from mainsight.formats.files.table import Table
from mainsight.notices import Notice, phrase, setting_name
from mainsight.text import plain, quoted

METRES = {
    "m": 1.0,
    "km": 1000.0,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
    "mm": 0.001,
    "cm": 0.01,
    "in": 0.0254,
}
_WORDS = {
    "m": "m ml lfm metre metres meter meters metros",
    "km": "km kilometre kilometres kilometer kilometers kilometros",
    "ft": "ft lf fee feet foot pieds pies",
    "yd": "yd yds yard yards",
    "mi": "mi mile miles",
    "mm": "mm millimetre millimetres millimeter millimeters milimetros",
    "cm": "cm",
    "in": "in inch inches po pouces zoll pulgadas",
}
UNIT_WORDS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_ONLY_AS_LAST_WORD = {"in", "m", "mi", "ml", "po", "fee"}
_STANDARD = {"length": "m", "diameter": "mm"}
_MEASURES = {"length": phrase("length"), "diameter": phrase("diameter")}
_PLAUSIBLE_MEDIAN = {"length": (3.0, 5000.0), "diameter": (37.0, 2500.0)}


def header_words(header: str) -> list[str]:
    """'PipeLength_ft' is pipe, length, ft."""
    header = re.sub(r'[(\[ ]["”″][)\]]?$', " in", header)
    header = re.sub(r"[(\[]['’′][)\]]$", " ft", header)
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).split()


def in_standard_unit(
    values: pl.Series, role: str, table: Table, column: str, asked: str | None, ledger: Ledger
) -> tuple[pl.Series, float]:
    """Convert by the option, else by Casses's unit row, else by the header. The factor comes too."""
    standard = _STANDARD[role]
    unit = ledger.read_in[role] = asked or stated_unit(table, column, role) or standard
    if unit != standard:
        values = (values * (METRES[unit] / METRES[standard])).round(9)
        ledger.notes.append(
            Notice.note(
                "unit-converted",
                "{file}, column {column}: converted from {unit} to {standard}.",
                file=table.name,
                column=quoted(column),
                unit=unit,
                standard=standard,
            )
        )
    median = values.filter(values > 0).median()
    low, high = _PLAUSIBLE_MEDIAN[role]
    if isinstance(median, float) and not low <= median <= high:
        likely = _likelier_unit(role, median * METRES[standard] / METRES[unit])
        ledger.warnings.append(
            Notice.warning(
                "unusual-unit",
                "{file}, column {column}: read in {unit}, the typical {measure} is {median:.4g} "
                "{standard}, which is unusual for a main. If the unit is {likely}, give {option}.",
                file=table.name,
                column=quoted(column),
                unit=unit,
                measure=_MEASURES[role],
                median=median,
                standard=standard,
                likely=likely,
                option=setting_name(f"data.{role}_unit={likely}"),
            )
        )
    return values, METRES[unit] / METRES[standard]


def stated_unit(table: Table, column: str, role: str) -> str | None:
    return _declared_unit(table, column, role) or _header_unit(column) or _unit_column(table, role)


def _likelier_unit(role: str, median_as_written: float) -> str:
    if role == "length":
        return "km" if median_as_written < 3 else "m" if median_as_written < 5000 else "ft"
    return "m" if median_as_written < 1.5 else "in" if median_as_written < 37 else "mm"


def _declared_unit(table: Table, column: str, role: str) -> str | None:
    declared = table.declared.get(column)
    if declared is None or not declared.unit:
        return None
    if plain(declared.unit) not in UNIT_WORDS:
        raise InputError(
            "unknown-unit",
            "{file}: the unit row gives {unit} for {column}, which is not a unit of length. "
            "Correct it, or give {option}.",
            file=table.name,
            unit=quoted(declared.unit),
            column=quoted(column),
            option=setting_name(f"data.{role}_unit"),
        )
    return UNIT_WORDS[plain(declared.unit)]


def _header_unit(column: str) -> str | None:
    words = header_words(column)
    if len(words) > 1 and words[-1] in UNIT_WORDS:
        return UNIT_WORDS[words[-1]]
    anywhere = [
        UNIT_WORDS[word] for word in words if word in UNIT_WORDS and word not in _ONLY_AS_LAST_WORD
    ]
    run_on = re.search(
        r"(?:length|len|diameter|diam|dia|size)(km|ft|feet|in|inch|mm)$|(foot)age", "".join(words)
    )
    return UNIT_WORDS[run_on[1] or run_on[2]] if run_on else next(iter(anywhere), None)


def _unit_column(table: Table, role: str) -> str | None:
    """A column such as LENGTH_UNIT."""
    for column in table.cells.columns:
        if re.fullmatch(
            rf"({role}|{role[:3]}|{role[:4]}) ?(units?|uom)", " ".join(header_words(column))
        ):
            units = {
                UNIT_WORDS.get(plain(str(each)))
                for each in table.cells[column].drop_nulls().unique()
            }
            if len(units) > 1 or None in units:
                raise InputError(
                    "mixed-units",
                    "{file}: {column} does not give one known unit for every {measure}. Convert them "
                    "to one, and give {option}.",
                    file=table.name,
                    column=quoted(column),
                    measure=_MEASURES[role],
                    option=setting_name(f"data.{role}_unit"),
                )
            return units.pop() if units else None
    return None


def without_units(cells: pl.Series, role: str) -> tuple[pl.Series, str | None]:
    """'DN 150', '150 mm' or '6"' as a bare number, if the whole column is in one unit."""
    if (
        cells.dtype != pl.String
        or cells.cast(pl.Float64, strict=False).null_count() == cells.null_count()
    ):
        return cells, None
    bare = cells.str.replace(r"(?i)^(DN|Ø|⌀)\s*", "")
    marks = bare.str.extract(r"""[0-9]\s*([A-Za-z]+|"|')$""").str.to_lowercase()
    units = marks.replace_strict(
        UNIT_WORDS | {'"': "in", "'": "ft"}, default=None, return_dtype=pl.String
    )
    unit = units.drop_nulls().mode().sort().first()
    everywhere = (units == unit).sum() >= bare.str.contains("[0-9]").sum() if unit else False
    if not isinstance(unit, str) or not (everywhere or unit == _STANDARD[role]):
        return bare, None
    stripped = bare.str.replace(r"""\s*([A-Za-z]+|"|')$""", "")
    return stripped.zip_with((units == unit).fill_null(False), bare), unit
