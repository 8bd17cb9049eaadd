"""Calendar periods, and each pipe's window within one (Casses manual, XIII.3).

Ages are plain differences of dates, in centuries. Only a duration that divides a rate counts
both of its end days. Casses's printed predictions come out under these conventions alone.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.errors import InputError
from mainsight.messages import quoted

DAYS_PER_YEAR = 365.25
DAYS_PER_CENTURY = 36525.0
ONE_DAY = timedelta(days=1)
EPOCH = date(1970, 1, 1)
EARLIEST_YEAR, LATEST_YEAR = 1700, 2300

DateLike = date | str | int


def day_number(day: date) -> int:
    """Days since 1970, as Polars and NumPy count them."""
    return (day - EPOCH).days


def from_day_number(number: int) -> date:
    return EPOCH + timedelta(days=int(number))


def decimal_year(days: Any) -> Any:
    """A day number, or an array or series of them, as 1987.5."""
    return EPOCH.year + days / DAYS_PER_YEAR


def add_years(day: date, years: int) -> date:
    """The anniversary of a date; that of 29 February is 1 March in a common year."""
    return date(day.year + years, day.month, 1) + timedelta(days=day.day - 1)


def as_date(value: DateLike, *, end_of_year: bool = False) -> date:
    """A date given in an option: ISO, or a year alone for its first or last day."""
    if isinstance(value, datetime):
        value = value.date()
    text = str(value).strip()
    if len(text) == 4:
        text += "-12-31" if end_of_year else "-01-01"
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
        raise InputError(f"{quoted(value)} is not a usable date. Write it like 2021-12-31.")
    return day


@dataclass(frozen=True)
class Period:
    """From one date to another, both included."""

    start: date
    end: date

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def years(self) -> float:
        return ((self.end - self.start).days + 1) / DAYS_PER_YEAR

    def overlap(self, other: "Period") -> "Period | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start, end) if start <= end else None

    def following(self, years: int) -> "Period":
        """Whole years from the day after this period."""
        start = self.end + ONE_DAY
        return Period(start, add_years(start, years) - ONE_DAY)

    def calendar_years(self) -> list["Period"]:
        return [
            Period(max(self.start, date(year, 1, 1)), min(self.end, date(year, 12, 31)))
            for year in range(self.start.year, self.end.year + 1)
        ]

    def whole_years(self) -> list["Period"]:
        """Years counted from the start; the last may be short."""
        starts = (add_years(self.start, n) for n in range(int(self.years) + 2))
        within = [start for start in starts if start <= self.end]
        ends = [start - ONE_DAY for start in within[1:]] + [self.end]
        return [Period(start, end) for start, end in zip(within, ends, strict=True)]

    def without(self, gaps: Iterable["Period"]) -> list["Period"]:
        """What is left of this period outside the gaps, in order."""
        parts, start = [], self.start
        for gap in sorted(gaps, key=lambda gap: gap.start):
            if gap.start > start:
                parts.append(Period(start, min(gap.start - ONE_DAY, self.end)))
            start = max(start, gap.end + ONE_DAY)
        parts.append(Period(start, self.end))
        return [part for part in parts if part.start <= part.end]


PeriodLike = Period | Sequence[DateLike]


def as_period(value: PeriodLike) -> Period:
    """A period given as two dates."""
    if isinstance(value, Period):
        return value
    if isinstance(value, str) or len(value) != 2:
        raise InputError(f"A period needs a start and an end, not {quoted(value)}.")
    period = Period(as_date(value[0]), as_date(value[1], end_of_year=True))
    if period.end <= period.start:
        raise InputError(f"The period {period} does not end after it starts. Give the start first.")
    return period


@dataclass(frozen=True)
class Window:
    """The part of a period in which each pipe of an inventory counts, as day numbers.

    A pipe with no such part is not ``open``, and its window has no length, so that kernels can
    run over all pipes without picking any out.
    """

    installed: Ints
    start: Ints
    end: Ints
    open: Mask
    last_day_counts: Mask | bool = True
    """Not where a window ends only because the next part starts."""

    @classmethod
    def between(cls, installed: Ints, start: Ints, end: Ints, eligible: Mask) -> "Window":
        start = np.maximum(start, installed)
        is_open = eligible & (end >= start)
        return cls(installed, start, np.where(is_open, end, start), is_open)

    def select(self, pipes: Mask) -> "Window":
        last = np.broadcast_to(self.last_day_counts, len(pipes))[pipes]
        return Window(
            self.installed[pipes], self.start[pipes], self.end[pipes], self.open[pipes], last
        )

    def year_ahead(self) -> "Window":
        """The year from the end of this window, for every pipe."""
        return Window(self.installed, self.end, self.end + 365, np.ones(len(self.end), dtype=bool))

    def part(self, period: Period) -> "Window":
        """This window within a period, closed at the start of the day after it.

        The parts for successive periods then meet exactly, and their counts add up.
        """
        start = np.maximum(self.start, day_number(period.start))
        end = np.minimum(self.end, day_number(period.end) + 1)
        part = Window.between(self.installed, start, end, self.open)
        return replace(
            part, last_day_counts=(self.end <= day_number(period.end)) & self.last_day_counts
        )

    @cached_property
    def start_age(self) -> Floats:
        return (self.start - self.installed) / DAYS_PER_CENTURY

    @cached_property
    def end_age(self) -> Floats:
        return (self.end - self.installed) / DAYS_PER_CENTURY

    @cached_property
    def years(self) -> Floats:
        """The duration by which a rate is divided."""
        return np.where(
            self.open, (self.end - self.start + self.last_day_counts) / DAYS_PER_YEAR, 0.0
        )
