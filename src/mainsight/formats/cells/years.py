"""Years written as bare numbers that are not plainly years: 1978.5, and 78."""

import calendar
import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta

import polars as pl

from mainsight.dates import EARLIEST_YEAR
from mainsight.formats.cells.date_spellings import Parts, YearAs
from mainsight.notices import Notice
from mainsight.text import plain

_NAMES_A_YEAR = re.compile(r"year|yr|yy|annee|jahr|\b(an|ano|anio)\b")


def decimal_years(numbers: Mapping[str, float], note: Callable[[Notice], None]) -> dict[str, Parts]:
    """By their text, the years that have a fraction, and the whole ones that stand among many."""
    years = {text: each for text, each in numbers.items() if EARLIEST_YEAR <= each < 3000}
    broken = {text: each for text, each in years.items() if not each.is_integer()}
    if not broken:
        return {}
    hundredths = {round(each % 1 * 100, 4) for each in broken.values()}
    # Fractions that never pass .12 are months, or nothing ever happened after mid-February.
    if len(hundredths) >= 3 and hundredths <= set(range(1, 13)):
        note(
            Notice.note("years-and-months", "numbers such as 1978.05 were read as year and month.")
        )
        return {text: Parts(int(each), round(each % 1 * 100)) for text, each in broken.items()}
    note(Notice.note("decimal-years", "numbers such as 1978.5 were read as decimal years."))
    rough = all(each.is_integer() for each in hundredths)
    chosen = years if len(broken) > len(years) / 2 else broken
    return {text: _day_of(each, rough) for text, each in chosen.items()}


def _day_of(number: float, rough: bool) -> Parts:
    year = int(number)
    days = 365 + calendar.isleap(year)
    # A quarter of a day makes up for the rounding of the fraction.
    day = date(year, 1, 1) + timedelta(days=min(days - 1, int(number % 1 * days + 0.25)))
    return Parts(year, day.month, day.day, rough=rough)


def two_digit_years(
    numbers: Mapping[str, float], column: pl.Series, year_as: YearAs, earliest_year: int | None
) -> dict[str, Parts]:
    """By their text, the numbers that are years without a century."""
    short = {
        text: int(each) for text, each in numbers.items() if each.is_integer() and 0 <= each < 100
    }
    if not any(short.values()):
        return {}
    rows = dict(column.filter(column.is_in(list(short))).value_counts().iter_rows())
    throughout = sum(rows[text] for text in short if short[text]) > 0.5 * (
        column.count() - sum(rows[text] for text in short if not short[text])
    )
    named = bool(_NAMES_A_YEAR.search(plain(column.name)))
    if year_as == "start":  # a few small numbers are more likely codes, or days
        varied = len(short) >= 5 and max(short.values()) > 31
        meant = earliest_year is not None or (throughout and (named or varied))
    else:  # 1 to 31 may be days, and anything may be a code
        meant = throughout and named
    if not meant:
        return {}

    def is_a_year(text: str) -> bool:
        """0 and 99 also stand for "unknown". Where others are written like 03, so is the year 00."""
        if short[text] not in (0, 99):
            return True
        padded = any(re.fullmatch("0[0-9]", each) for each in short)
        most = max((rows[each] for each in short if short[each] not in (0, 99)), default=0)
        unpadded_zero = short[text] == 0 and text != "00" and (padded or not throughout)
        return not unpadded_zero and rows[text] < max(3, 3 * most)

    unknown = Parts(9999, 12, 31)
    return {t: Parts(year, short=True) if is_a_year(t) else unknown for t, year in short.items()}
