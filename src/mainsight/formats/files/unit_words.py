"""How units are spelt, wherever in a table they stand."""

import re

from mainsight.text import plain

_WORDS = {
    "m": "m ml lm lfm mtr mtrs metre metres meter meters metro metros",
    "km": "km kms kilometre kilometres kilometer kilometers kilometros",
    "ft": "ft lf lft usft ftus fee feet foot pieds pies fuss",
    "yd": "yd yds yard yards",
    "mi": "mi mile miles",
    "mm": "mm millimetre millimetres millimeter millimeters milimetros",
    "cm": "cm centimetre centimetres centimeter centimeters zentimeter centimetros",
    "in": "in inch inches po pouce pouces zoll pulg pulgada pulgadas",
}
UNIT_WORDS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_SIGNS = dict.fromkeys(['"', "”", "“", "″", "''", "’’"], "in") | dict.fromkeys("'’′", "ft")
_ALONE = {"pi": "ft", "ins": "in", "mts": "m"}
"""In a header, these are more likely to mean something else."""
_FILLERS = {"in", "en", "us", "survey", "linear", "lin", "lineaire", "lineaires", "nominal", "dn"}
_DEGREES = re.compile(r"(0 1 |1 10 )?(deg(ree|re)?s? ?|grad |o)?(c|f|k|celsius|fahrenheit|kelvin)")


def unit_named(text: str) -> str | None:
    """The unit of length that is all of a text such as (ft), in. or US survey feet."""
    if sign := _SIGNS.get(text.strip("()[] ")):
        return sign
    words = plain(text).split()
    word = "".join([each for each in words if each not in _FILLERS] or words[-1:])
    return UNIT_WORDS.get(word) or _ALONE.get(word)


def is_a_unit(cell: str) -> bool:
    """A unit of length or of temperature, or any word in brackets."""
    bracketed = re.fullmatch(r"[(\[][^\W\d][^()\[\]]*[)\]]", cell) and not re.fullmatch(
        "null|none|blank|empty|unknown|n a|vide|leer", plain(cell)
    )
    return bool(bracketed or unit_named(cell) or _DEGREES.fullmatch(plain(cell)))
