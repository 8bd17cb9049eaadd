"""The tables of the Casses manual, chapter IX: pipes and breaks by level, by interval and by year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.inventory import Inventory, day_numbers
from mainsight.data.periods import Window, day_number
from mainsight.dates import Period
from mainsight.evaluation.backtest import Trial
from mainsight.notices import marked
from mainsight.project.compute.covariate_columns import Column
from mainsight.project.spec.recipes import equal_limits
from mainsight.project.spec.sets import IN_SERVICE, MISSING, column_named

TOTAL, PREDICTION = marked("TOTAL"), marked("Prediction")
INTERVALS = 10


@dataclass(frozen=True, eq=False)
class Tally:
    """Breaks on each pipe, and when they were counted."""

    breaks: Floats | Ints
    windows: tuple[Window, ...]

    @property
    def years(self) -> Floats:
        return np.asarray(np.sum([window.years for window in self.windows], axis=0))


@dataclass(frozen=True, eq=False)
class Subject:
    """What is explored. ``tallies`` has ``observed``, and may have ``expected`` and ``actual``."""

    inventory: Inventory
    tallies: Mapping[str, Tally]
    actual_breaks: pl.DataFrame | None = None
    actual_period: Period | None = None

    @classmethod
    def of(cls, inventory: Inventory) -> "Subject":
        history = inventory.history()
        return cls(inventory, {"observed": Tally(history.counts, history.spans)})

    def with_actual(self, trial: Trial, environment: Inventory) -> "Subject":
        scored = self.inventory.pipes["id"].filter(trial.in_service)
        ids = environment.pipes["id"].gather(environment.breaks["pipe_index"])
        in_period = pl.col("date").is_between(trial.period.start, trial.period.end)
        return replace(
            self,
            tallies={**self.tallies, "actual": Tally(trial.actual, trial.windows)},
            actual_breaks=environment.breaks.filter(ids.is_in(scored.implode()), in_period),
            actual_period=trial.period,
        )

    def with_expected(self, expected: Tally) -> "Subject":
        """Only the pipes that have a forecast are left, with their breaks."""
        kept = expected.years > 0
        tallies = {
            name: Tally(each.breaks[kept], tuple(window.select(kept) for window in each.windows))
            for name, each in {**self.tallies, "expected": expected}.items()
        }
        return replace(self, inventory=self.inventory.select(kept), tallies=tallies)

    def km_years(self, tally: str) -> Floats:
        return self.inventory.lengths / 1000 * self.tallies[tally].years


def describe(table: pl.DataFrame, columns: Mapping[str, Column]) -> pl.DataFrame:
    """Casses's top table: one row for each column."""
    rows = []
    for name, column in columns.items():
        if name in table.columns and name not in ("id", "pipe"):
            values, is_text = table[name], table.schema[name] == pl.String
            ends = [None if is_text else _shown(end) for end in (values.min(), values.max())]
            ordered = marked("date") if values.dtype == pl.Date else marked("number")
            kind = marked("levels") if is_text else ordered
            levels = values.drop_nulls().n_unique() if is_text else None
            rows.append(
                (
                    name,
                    column.long_name,
                    kind,
                    column.unit,
                    *ends,
                    levels,
                    values.null_count(),
                    column.how,
                )
            )
    text = dict.fromkeys(["name", "long_name", "type", "unit", "minimum", "maximum"], pl.String)
    schema = text | {"levels": pl.Int64, "missing": pl.Int64, "made": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def pipes_by(subject: Subject, name: str, columns: Mapping[str, Column]) -> pl.DataFrame:
    inventory = subject.inventory
    name = column_named(name, inventory.scope)
    classes, group = _classes(inventory.pipes[name], columns.get(name))

    def sums(values: Floats | Ints) -> Floats:
        return np.append(np.bincount(group, values, classes.height - 1), values.sum())

    pipes, km = sums(np.ones(len(group))), sums(inventory.lengths / 1000)
    table = classes.with_columns(
        pipes=pipes.astype(np.int64),
        pipes_percent=100 * pipes / pipes[-1],
        length_km=km,
        length_percent=100 * km / km[-1],
    )
    for tally, counted in subject.tallies.items():
        table = _with_rates(table, tally, sums(counted.breaks), sums(subject.km_years(tally)))
    return table


def breaks_by(
    subject: Subject, name: str, columns: Mapping[str, Column], actual: bool
) -> pl.DataFrame:
    """By year for the date. Other classes share the network, and so their rates add up to its rate."""
    inventory, tally = subject.inventory, "actual" if actual else "observed"
    breaks = subject.actual_breaks if actual else inventory.breaks
    period = subject.actual_period if actual else inventory.records
    assert breaks is not None
    assert period is not None
    name, km_years = column_named(name, inventory.break_scope), subject.km_years(tally).sum()
    if name != "date":
        classes, group = _classes(breaks[name], columns.get(name))
        counts = np.append(np.bincount(group, minlength=classes.height - 1), len(group))
        table = _with_rates(classes, tally, counts, np.full(len(counts), km_years))
        return table.drop(f"{tally}_rate_difference_percent")

    years, days = period.calendar_years(), day_numbers(breaks["date"])
    counts = np.bincount(
        np.searchsorted([day_number(y.end) for y in years], days), minlength=len(years)
    )
    windows = subject.tallies[tally].windows
    exposure = [
        sum(w.part(year).years @ inventory.lengths for w in windows) / 1000 for year in years
    ]
    classes = pl.DataFrame({"class": [*(str(year.start.year) for year in years), TOTAL]})
    table = _with_rates(
        classes, tally, np.append(counts, len(days)), np.array([*exposure, km_years])
    )
    if "expected" not in subject.tallies:
        return table
    expected = subject.tallies["expected"].breaks.sum()
    rate, usual = expected / subject.km_years("expected").sum(), len(days) / km_years
    last = [PREDICTION, expected, None, rate, 100 * (rate / usual - 1) if usual else None]
    table = table.with_columns(pl.col(f"{tally}_breaks").cast(pl.Float64))
    return pl.concat([table, pl.DataFrame([last], schema=table.schema, orient="row")])


def _with_rates(table: pl.DataFrame, tally: str, breaks: Any, km_years: Floats) -> pl.DataFrame:
    """The last row is the total. A class with no pipes has no rate, where Casses prints 0."""
    with np.errstate(all="ignore"):
        rate = breaks / km_years
        columns = {
            f"{tally}_breaks": breaks if tally == "expected" else np.rint(breaks).astype(np.int64),
            f"{tally}_percent": 100 * breaks / breaks[-1],
            f"{tally}_rate_per_km_year": rate,
            f"{tally}_rate_difference_percent": 100 * (rate / rate[-1] - 1),
        }
    return table.with_columns(
        pl.Series(name, values, nan_to_null=True) for name, values in columns.items()
    )


def _classes(values: pl.Series, column: Column | None) -> tuple[pl.DataFrame, Ints]:
    """A row for each class and one for the total, and each value's class."""
    present = values.drop_nulls()
    if values.dtype == pl.String:
        levels = present.unique().sort().to_list()
        first = [level for level in (column.order if column else ()) if level in levels]
        levels = list(dict.fromkeys([*first, *levels]))
        labels = [column.labels.get(level, level) if column else level for level in levels]
        classes = pl.DataFrame({"class": labels}, schema={"class": pl.String})
        group = values.replace_strict(
            levels, range(len(levels)), default=len(levels), return_dtype=pl.Int64
        )
    else:
        limits = equal_limits(present, INTERVALS)
        ends = [present.min(), *limits, present.max()] if len(present) else []
        edges = pl.Series(ends, dtype=values.dtype)
        low, high = edges.head(-1), edges.tail(-1)
        names = [
            f"{']' if n else '['}{_shown(a)};{_shown(b)}]"
            for n, (a, b) in enumerate(zip(low, high, strict=True))
        ]
        classes = pl.DataFrame(
            {"class": pl.Series(names, dtype=pl.String), "minimum": low, "maximum": high}
        )
        position = np.searchsorted(high.head(-1).to_physical(), values.to_physical().fill_null(0))
        group = pl.Series(np.where(values.is_null(), len(names), position))
    gap = [IN_SERVICE if values.name == "removed" else MISSING] if values.has_nulls() else []
    return pl.concat(
        [classes, pl.DataFrame({"class": [*gap, TOTAL]})], how="diagonal"
    ), group.to_numpy()


def _shown(value: Any) -> str | None:
    return f"{value:.10g}" if isinstance(value, float) else None if value is None else str(value)
