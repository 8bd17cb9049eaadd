"""The unit that a table states for its lengths or its diameters."""

import re

import polars as pl

from mainsight.errors import InputError
from mainsight.formats.files.table import UNKNOWN_WORDS, Table
from mainsight.formats.files.unit_words import UNIT_WORDS as UNIT_WORDS
from mainsight.formats.files.unit_words import unit_named
from mainsight.notices import phrase, setting_name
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
STANDARD = {"length": "m", "diameter": "mm"}
_ONLY_AS_LAST_WORD = {"in", "m", "mi", "ml", "lm", "po", "fee", "metro", "mtr"}
_MEASURES = {"length": phrase("length"), "diameter": phrase("diameter")}
_UNITS_OF = {"length": {"m", "km", "ft", "yd", "mi"}, "diameter": {"mm", "cm", "in"}}
_SYSTEMS = {
    "length": {"metric": "m", "si": "m", "imperial": "ft", "us": "ft", "english": "ft"},
    "diameter": {"metric": "mm", "si": "mm", "imperial": "in", "us": "in", "english": "in"},
}
_UNIT = r"units?(?:ofmeasure(?:ment)?)?|uom|unites?(?:demesure)?|(?:mass)?einheit|unidad(?:es)?"
_OF = {
    "length": r"(?:pipe)?(?:length|leng?|lng|longueur|long|lae?ngen?|longitud)",
    "diameter": r"(?:pipe)?(?:diameter|diam?|size|diametre|durchmesser|diametro|dn)",
}


def header_words(header: str) -> list[str]:
    """'PipeLength_ft' is pipe, length, ft."""
    header = re.sub(r'[(\[ ]["”″][)\]]?$', " in", header)
    header = re.sub(r"[(\[]['’′][)\]]$", " ft", header)
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).split()


def stated_unit(table: Table, column: str, role: str) -> str | None:
    """Of a column of units, the commonest."""
    if unit := unit_over(table, column, role):
        return unit
    units = units_beside(table, role)
    return None if units is None else commonest(units)


def commonest(units: pl.Series) -> str | None:
    modes = units.drop_nulls().mode().sort()
    return str(modes[0]) if len(modes) else None


def unit_over(table: Table, column: str, role: str) -> str | None:
    """From a row of units, or else from the header."""
    declared = table.declared.get(column)
    written = declared.unit if declared else table.units.get(column, "")
    if not declared and not plain(written) and not unit_named(written):
        # A frame, or a header of several rows, leaves the row of units among the values.
        first = table.cells[column].head(3).cast(pl.String).drop_nulls()
        named = (unit_named(cell) for cell in first if cell.lower() != "m")  # M is for missing
        return next(filter(None, named), None) or _header_unit(column)
    if not written or (not declared and plain(written) in ("dn", "nominal")):
        return _header_unit(column)
    if (unit := unit_named(written)) is None:
        raise InputError(
            "unknown-unit",
            "{file}: the unit row gives {unit} for {column}, which is not a unit of length. "
            "Correct it, or give {option}.",
            file=table.name,
            unit=quoted(written),
            column=quoted(column),
            option=setting_name(f"data.{role}_unit"),
        )
    return unit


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


def units_beside(table: Table, role: str) -> pl.Series | None:
    """Each row's unit, from a column such as LENGTH_UNIT or Units."""
    names = {column: "".join(header_words(column)) for column in table.cells.columns}
    own = rf"{_OF[role]}(?:{_UNIT})|(?:{_UNIT})(?:of|de|du)?{_OF[role]}"
    for pattern in (own, _UNIT):
        for column in (c for c, name in names.items() if re.fullmatch(pattern, name)):
            cells = table.cells[column].cast(pl.String)
            # No column of units has many different cells.
            spelt = cells.drop_nulls().unique(maintain_order=True).head(50)
            units = {
                each: unit_named(each) or _SYSTEMS[role].get(plain(each))
                for each in spelt
                if each.lower() not in UNKNOWN_WORDS
            }
            if pattern == own and None in units.values():
                raise InputError(
                    "mixed-units",
                    "{file}: {column} does not give one known unit for every {measure}. Convert them "
                    "to one, and give {option}.",
                    file=table.name,
                    column=quoted(column),
                    measure=_MEASURES[role],
                    option=setting_name(f"data.{role}_unit"),
                )
            # A bare "Units" may count dwellings, or be that of the other measure.
            if units and (pattern == own or set(units.values()) <= _UNITS_OF[role]):
                return cells.replace_strict(units, default=None, return_dtype=pl.String)
    return None
