"""Days as numbers, and each pipe's window within a period (Casses manual, XIII.3).

Ages are plain differences of dates, in centuries. Only a duration that divides a rate counts
both of its end days. Casses's printed predictions come out under these conventions alone.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.dates import DAYS_PER_YEAR, Period

DAYS_PER_CENTURY = 36525.0
EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    """Days since 1970, as Polars and NumPy count them."""
    return (day - EPOCH).days


def from_day_number(number: int) -> date:
    return EPOCH + timedelta(days=int(number))


def decimal_year(days: Any) -> Any:
    """A day number, or an array or series of them, as 1987.5."""
    return EPOCH.year + days / DAYS_PER_YEAR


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
