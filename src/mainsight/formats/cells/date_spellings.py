"""One written date, taken apart as far as it can be without seeing the rest of its column."""

import calendar
import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from typing import Literal

from mainsight.text import plain

YearAs = Literal["start", "middle", "end"]

TIME_OF_DAY = (
    r"(?i)(?:T|,?\s+(?:at\s+)?)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?\s?m\.?)?"
    r"(?:\s*(?:Z|UTC|GMT|[A-Z]{1,3}T)\b)?(?:\s*[-+]\d\d(?::?\d\d)?)?(?:\s*[\[(][\w/ +-]+[\])])?"
)
"""A time with its zone. It is dropped, so that the calendar date stays as written."""

_MONTH_NAMES = (
    "january janvier januar janner enero",
    "february fevrier februar febrero",
    "march mars marz maerz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto",
    "september septembre septiembre setiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = re.compile(
    r"de|del|of|the|le|st|nd|rd|th|er|mon(day)?|tues?(day)?|wed(nesday)?|thu(rs)?(day)?|fri(day)?"
    r"|sat(urday)?|sun(day)?|(lun|mar|mercre|jeu|vendre|same)di|dimanche|mittwoch"
    r"|(mon|diens|donners|frei|sams|sonn)tag|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
)
_THREE_NUMBERS = re.compile(r"([0-9]{1,4})\s*([-/. ])\s*([0-9]{1,2})\s*\2\s*([0-9]{1,4})\.?")
_TWO_NUMBERS = re.compile(r"([0-9]{4})[-/]([0-9]{1,2})|([0-9]{1,2})[-/]([0-9]{4})")
_NUMBER = re.compile(r"-?[0-9]{1,19}(?:[.,][0-9]+)?(?:[eE]\+?[0-9]{1,2})?")


@dataclass(frozen=True)
class Parts:
    """A year, with its month and day where given. ``short`` marks a year without its century."""

    year: int
    month: int | None = None
    day: int | None = None
    short: bool = False
    rough: bool = False
    """The day was worked out, as from 1978.5, and may be days off."""

    def to_date(self, year_as: YearAs, earliest_year: int = 1900) -> date | None:
        """A year alone is 1 January, 1 July or 31 December, as in Casses; a month likewise."""
        year = earliest_year + (self.year - earliest_year) % 100 if self.short else self.year
        month, day = self.month, self.day
        try:
            if month is None:
                month, day = {"start": (1, 1), "middle": (7, 1), "end": (12, 31)}[year_as]
            elif day is None:
                day = {"start": 1, "middle": 15, "end": calendar.monthrange(year, month)[1]}[
                    year_as
                ]
            return date(year, month, day)
        except ValueError:
            return None


@dataclass(frozen=True)
class Unordered:
    """Three numbers such as 03/04/2005, whose order only the column can tell."""

    numbers: tuple[int, int, int]
    short: bool
    dotted: bool

    def in_order(self, order: str) -> Parts:
        day, month, year = (self.numbers[order.index(part)] for part in "dmy")
        return Parts(year, month, day, self.short)


def take_apart(text: str) -> Parts | Unordered | float | None:
    """A bare number is returned as it is: it may be a year, a serial or a count of milliseconds."""
    text = unicodedata.normalize("NFKC", text)  # wide digits, and narrow spaces
    if found := _THREE_NUMBERS.fullmatch(text):
        first, separator, second, third = found.groups()
        if len(first) == 4 and len(third) <= 2:
            return Parts(int(first), int(second), int(third))
        if len(first) <= 2 and len(third) in (2, 4):
            numbers = (int(first), int(second), int(third))
            return Unordered(numbers, short=len(third) == 2, dotted=separator == ".")
        return None
    if re.fullmatch(r"[12][,. ][0-9]{3}(?:[.,][0-9]+)?", text) and text[1] != text[5:6]:
        return float(text[0] + text[2:].replace(",", "."))  # a year with a thousands separator
    if re.fullmatch(r"['’][0-9]{2}", text):
        return Parts(int(text[1:]), short=True)
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    if found := _TWO_NUMBERS.fullmatch(text):
        return Parts(int(found[1] or found[4]), int(found[2] or found[3]))
    if found := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})T[0-9]{4,6}Z?", text):
        return Parts(int(found[1]), int(found[2]), int(found[3]))
    return _with_month_name(text)


def month_named(text: str) -> int | None:
    """Of a name alone, such as Jan or févr."""
    return _MONTHS.get(plain(text))


def _with_month_name(text: str) -> Parts | None:
    tokens = re.findall(r"[0-9]+|[^\W\d]+", plain(text[:80]))
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers and not _FILLERS.fullmatch(token)]
    if len(words) != 1 or words[0] not in _MONTHS:
        return None
    month, sizes = _MONTHS[words[0]], [len(number) for number in numbers]
    if sizes == [4]:
        return Parts(int(numbers[0]), month)
    if sizes in ([4, 1], [4, 2]):
        return Parts(int(numbers[0]), month, int(numbers[1]))
    if sizes in ([1, 4], [2, 4], [1, 2], [2, 2]):
        return Parts(int(numbers[1]), month, int(numbers[0]), short=sizes[1] == 2)
    return None
