"""Days and periods as users give them."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from mainsight.errors import InputError
from mainsight.text import quoted

DAYS_PER_YEAR = 365.25
ONE_DAY = timedelta(days=1)
EARLIEST_YEAR, LATEST_YEAR = 1700, 2300

DateLike = date | str | int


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
        raise InputError(
            "date-unusable",
            "{value} is not a usable date. Write it like 2021-12-31.",
            value=quoted(value),
        )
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
    if isinstance(value, str) or not isinstance(value, Sized) or len(value) != 2:
        raise InputError(
            "period-not-two-dates",
            "A period needs a start and an end, not {value}.",
            value=quoted(value),
        )
    period = Period(as_date(value[0]), as_date(value[1], end_of_year=True))
    if period.end <= period.start:
        raise InputError(
            "period-reversed",
            "The period {period} does not end after it starts. Give the start first.",
            period=period,
        )
    return period
