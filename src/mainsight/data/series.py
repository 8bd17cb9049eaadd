"""Values that change from month to month, for the whole network or by zone."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.notices import Message, joined, phrase


def month_number(day: date) -> int:
    """Months since January 1970."""
    return (day.year - 1970) * 12 + day.month - 1


def month_numbers(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_ranges(months: Ints, limit: int = 6) -> Message:
    """'2001-03, 2004-01 to 2004-06'."""
    runs = np.split(months.astype("datetime64[M]"), np.flatnonzero(np.diff(months) > 1) + 1)
    named = [
        str(run[0])
        if len(run) == 1
        else phrase("{first} to {last}", first=str(run[0]), last=str(run[-1]))
        for run in runs
    ]
    shown = joined(named[:limit], ", ")
    return phrase("{items} and more", items=shown) if len(named) > limit else shown


@dataclass(frozen=True, eq=False)
class Series:
    """The columns of one table, which vary together."""

    names: tuple[str, ...]
    first_month: int
    values: Floats
    """Names by zones by months, with NaN for a gap. Without zones there is one."""
    zone_column: str | None = None
    zones: tuple[str, ...] = ()
    weather: bool = False

    @property
    def months(self) -> Ints:
        return self.first_month + np.arange(self.values.shape[2])

    def over(self, months: Ints) -> Floats:
        """The values in these months. A month in which one column has a gap is a gap in all."""
        position = months - self.first_month
        inside = (position >= 0) & (position < self.values.shape[2])
        found = np.where(inside, self.values[:, :, np.where(inside, position, 0)], np.nan)
        return np.where(np.isnan(found).any(axis=0), np.nan, found)

    def followed_by(self, later: "Series", first: int) -> "Series":
        """This series, with another's values from a month on."""
        months = np.arange(self.first_month, max(first, int(later.months[-1]) + 1))
        return replace(self, values=np.where(months < first, self.over(months), later.over(months)))

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "values": self.values.tolist()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Series":
        values = np.array(saved["values"], dtype=float)
        names, zones = tuple(saved["names"]), tuple(saved["zones"])
        return cls(
            names, saved["first_month"], values, saved["zone_column"], zones, saved["weather"]
        )
