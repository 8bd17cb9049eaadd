"""Lengths to metres and diameters to millimetres."""

import re

import polars as pl

from mainsight.data.anomalies import Ledger
from mainsight.errors import InputError
from mainsight.formats.table import Table
from mainsight.messages import plain, quoted

METRES = {
    "m": 1.0,
    "km": 1000.0,
    "ft": 0.3048,
    "mi": 1609.344,
    "mm": 0.001,
    "cm": 0.01,
    "in": 0.0254,
}
_WORDS = {
    "m": "m ml lfm metre metres meter meters metros",
    "km": "km kilometre kilometres kilometer kilometers kilometros",
    "ft": "ft lf feet foot pieds pies",
    "mi": "mi mile miles",
    "mm": "mm millimetre millimetres millimeter millimeters milimetros",
    "cm": "cm",
    "in": "in inch inches po pouces zoll pulgadas",
}
UNIT_WORDS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_STANDARD = {"length": "m", "diameter": "mm"}
_PLAUSIBLE_MEDIAN = {"length": (3.0, 5000.0), "diameter": (37.0, 2500.0)}


def header_words(header: str) -> list[str]:
    """'PipeLength_ft' is pipe, length, ft."""
    header = re.sub(r'[(\[ ]["”″][)\]]?$', " in", header)
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).split()


def in_standard_unit(
    values: pl.Series, role: str, table: Table, column: str, asked: str | None, ledger: Ledger
) -> pl.Series:
    """Convert by the option, else by Casses's unit row, else by the header's last word."""
    standard = _STANDARD[role]
    unit = asked or stated_unit(table, column, role) or standard
    if unit != standard:
        values = (values * (METRES[unit] / METRES[standard])).round(9)
        ledger.notes.append(
            f"{table.name}, column {quoted(column)}: converted from {unit} to {standard}."
        )
    median = values.filter(values > 0).median()
    low, high = _PLAUSIBLE_MEDIAN[role]
    if isinstance(median, float) and not low <= median <= high:
        likely = _likelier_unit(role, median * METRES[standard] / METRES[unit])
        ledger.warnings.append(
            f"{table.name}, column {quoted(column)}: read in {unit}, the typical {role} is "
            f"{median:.4g} {standard}, which is unusual for a main. If the unit is {likely}, "
            f"give --{role}-unit {likely}."
        )
    return values


def stated_unit(table: Table, column: str, role: str) -> str | None:
    return _declared_unit(table, column, role) or _header_unit(column)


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
            f"{table.name}: the unit row gives {quoted(declared.unit)} for {quoted(column)}, which "
            f"is not a unit of length. Correct it, or give --{role}-unit."
        )
    return UNIT_WORDS[plain(declared.unit)]


def _header_unit(column: str) -> str | None:
    words = header_words(column)
    run_on = re.fullmatch(
        r"(?:length|len|diameter|diam|dia|size)(km|ft|feet|in|inch|mm)", "".join(words)
    )
    if run_on:
        return UNIT_WORDS[run_on[1]]
    return UNIT_WORDS.get(words[-1]) if len(words) > 1 else None
