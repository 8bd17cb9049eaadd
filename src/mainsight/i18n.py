"""The reader's language, numbers and dates. Babel is imported only for readers who need it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from functools import cache
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files
from io import BytesIO


@dataclass(frozen=True)
class Style:
    """How pages and the terminal are worded. Result tables do not depend on it."""

    language: str = "en"
    dates: str = "y-m-d"
    """Or d/m/y, m/d/y or d.m.y."""
    decimal: str = "point"


STYLES = {"en": Style(), "fr": Style("fr", "d/m/y", "comma"), "de": Style("de", "d.m.y", "comma")}
"""What each language's readers expect."""
_STYLE: ContextVar[Style | None] = ContextVar("style", default=None)
_usual = Style()


def style() -> Style:
    return _STYLE.get() or _usual


def prefer(chosen: Style) -> None:
    """For every thread of the program, as the workbench needs."""
    global _usual
    _usual = chosen


@contextmanager
def speaking(chosen: Style) -> Iterator[None]:
    token = _STYLE.set(chosen)
    try:
        yield
    finally:
        _STYLE.reset(token)


@cache
def translations(language: str) -> NullTranslations:
    """Compiled from the .po file when first needed, so that no compiled copy can go stale."""
    if language == "en":
        return NullTranslations()
    from babel.messages import mofile, pofile

    compiled = BytesIO()
    with (files("mainsight") / "locales" / f"{language}.po").open("rb") as source:
        mofile.write_mo(compiled, pofile.read_po(source))
    compiled.seek(0)
    return GNUTranslations(compiled)


@dataclass(frozen=True)
class NumberMarks:
    decimal: str = "."
    thousands: str = ","
    percent: str = "%"


@cache
def number_marks(chosen: Style) -> NumberMarks:
    if chosen.language == "en" and chosen.decimal == "point":
        return NumberMarks()
    from babel import Locale, numbers

    percent = Locale(chosen.language).percent_formats[None].suffix[0]
    # A project may choose a decimal mark that is not its language's.
    locale = chosen.language
    if chosen.decimal != STYLES[locale].decimal:
        locale = "fr" if chosen.decimal == "comma" else "en"
    return NumberMarks(
        numbers.get_decimal_symbol(locale), numbers.get_group_symbol(locale), percent
    )


def local_number(number: str) -> str:
    """A number as Python formats it, such as '1,234.5%', with the reader's marks."""
    marks = number_marks(style())
    return number.translate(
        {ord("."): marks.decimal, ord(","): marks.thousands, ord("%"): marks.percent}
    )


def local_date(day: date) -> str:
    parts = {"d": f"{day.day:02}", "m": f"{day.month:02}", "y": f"{day.year:04}"}
    return "".join(parts.get(letter, letter) for letter in style().dates)
