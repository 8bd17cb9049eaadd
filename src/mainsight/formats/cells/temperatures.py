"""Daily lows and highs in °C, from whatever scale and codes a weather service uses."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from mainsight.formats.cells.side_tables import numbers_in, refuse
from mainsight.formats.cells.units import header_words
from mainsight.formats.files.table import Table
from mainsight.notices import Notice, count, phrase
from mainsight.settings.data import Spelling

_COLDEST, _HOTTEST = -70, 60
_SCALES = {
    "C": (0.0, 1.0),
    "F": (32.0, 1.8),
    "K": (273.15, 1.0),
    "0.1 C": (0.0, 10.0),
    "0.1 F": (320.0, 18.0),
}
"""What each scale reads at 0 °C, and its steps to a degree."""
_SCALE_NAMES = {
    "C": "°C",
    "F": "°F",
    "K": "K",
    "0.1 C": phrase("tenths of °C"),
    "0.1 F": phrase("tenths of °F"),
}
_LETTERS = {
    **dict.fromkeys(["c", "oc", "degc", "celsius", "tempc", "temperaturec"], "C"),
    **dict.fromkeys(["f", "degf", "fahrenheit", "tempf", "temperaturef"], "F"),
    **dict.fromkeys(["k", "kelvin"], "K"),
}
_TENTHS = r"\b(0 1|1 10|x ?10|tenths?|dixiemes?|zehntel|decimas?|tienden?)\b"
_DEGREES = r"\b(deg|degrees?|degres?|grad|graden|grados|in|en)\b"
_NO_READING = r"(?i)^(-+|\*+|/+|\.|mq|mm|missing)$"
_FLAG_AFTER = r"([0-9])\s*[*#†^EeSs]$"
_TWO_NINES = [-99.99, -99.9, -99.0, 99.0, 99.9, 99.99]


def without_scale(header: str) -> str:
    """'Min Temp (°C)' is 'min temp'."""
    words = re.sub(f"{_TENTHS}|{_DEGREES}", " ", " ".join(header_words(header))).split()
    return " ".join(w for w in words if w not in _LETTERS or w.startswith("temp"))


def readings(table: Table, column: str, spelling: Spelling) -> pl.Series:
    """Numbers, less the marks of an estimate and the words for a gap."""
    if table.cells[column].dtype == pl.String:
        text = pl.col(column).str.replace(_FLAG_AFTER, "${1}")
        cells = table.cells.with_columns(pl.when(~text.str.contains(_NO_READING)).then(text))
        table = replace(table, cells=cells)
    return numbers_in(table, column, spelling)


def read_temperatures(
    table: Table, columns: dict[str, str], spelling: Spelling, notes: list[Notice]
) -> dict[str, pl.Series]:
    """``columns`` has the headers of the ``low`` and the ``high``."""
    written = {role: readings(table, column, spelling) for role, column in columns.items()}
    values = {role: _where(each.abs() < 999, each) for role, each in written.items()}
    stated = {role: _stated_scale(table, column) for role, column in columns.items()}
    scale = stated["low"] or stated["high"]
    if scale is None:
        scale = _likely_scale(values["low"], values["high"])
        notes.append(
            Notice.note(
                "temperature-scale-assumed",
                "{file} states no unit for its temperatures. Judging by their values, they were "
                "read in {scale}. If that is wrong, end the columns' names with (C), (F) or (0.1 C).",
                file=table.name,
                scale=_SCALE_NAMES[scale],
            )
        )
    for role, column in columns.items():
        own, each = stated[role] or scale, values[role]
        zero, steps = _SCALES[own]
        if steps < 10:  # in tenths, -99 is a cold day; in °F, 99 is a hot one
            each = _where((each > -99) & ~each.is_in(_TWO_NINES if own == "C" else []), each)
        values[role] = each if own == "C" else ((each - zero) / steps).round(6)
        refuse(
            table,
            column,
            (values[role] < _COLDEST) | (values[role] > _HOTTEST),
            Notice.error(
                "not-a-temperature",
                "is not a temperature in {scale}. Correct it, or give the unit by ending the "
                "column's name with (C), (F) or (0.1 C).",
                scale=_SCALE_NAMES[own],
            ),
        )
    if coded := sum(written[role].count() - values[role].count() for role in columns):
        notes.append(
            Notice.note(
                "weather-codes",
                "{file}: a code such as -999 counts as no reading, in {cells}.",
                file=table.name,
                cells=count(coded, "cell"),
            )
        )
    return values


def _where(kept: pl.Series, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(kept).then(values)).to_series()


def _stated_scale(table: Table, column: str) -> str | None:
    words = header_words(f"{column} {table.units.get(column, '')}")
    letter = next((_LETTERS[word] for word in reversed(words) if word in _LETTERS), None)
    if re.search(_TENTHS, " ".join(words)):
        return "0.1 F" if letter == "F" else "0.1 C"
    return letter


def _likely_scale(lows: pl.Series, highs: pl.Series) -> str:
    """A day's range is about 10 °C, 18 °F or 100 tenths. In doubt it is °C, which is then checked."""
    known = (~lows.is_in(_TWO_NINES) & ~highs.is_in(_TWO_NINES)).fill_null(False)
    if not known.any():
        return "C"
    low, high = lows.filter(known).to_numpy(), highs.filter(known).to_numpy()
    swing, hot = np.median(high - low), np.percentile(high, 98)
    if low.min() > 200 and swing < 25:
        return "K"
    if swing > 45 or (hot > 135 and swing > 20):
        return "0.1 C" if np.all(low % 1 == 0) and np.all(high % 1 == 0) else "C"
    return "F" if 52 < hot <= 135 and swing <= 40 else "C"
