"""What a fit says beyond its forecast: counts in any period, the next break, and simulated histories."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from mainsight.arguments import checked
from mainsight.data.arrays import Floats, Ints
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window, day_number, from_day_number
from mainsight.data.series import first_days, month_number
from mainsight.dates import DAYS_PER_YEAR, DateLike, Period, as_date
from mainsight.errors import InputError
from mainsight.models.counts import Counts
from mainsight.models.town import Town
from mainsight.settings.forecast import LONGEST_HORIZON

if TYPE_CHECKING:
    from mainsight.models.base import Fit


@dataclass(frozen=True)
class Distribution:
    """Each pipe's number of breaks. Arrays are in the order of ``inventory.pipes``."""

    _counts: Counts

    @property
    def mean(self) -> Floats:
        return self._counts.mean

    @property
    def variance(self) -> Floats:
        return self._counts.variance

    @checked
    def pmf(self, breaks: int) -> Floats:
        """The probability of exactly this many."""
        return self._counts.probability_of(breaks)

    @checked
    def quantile(self, level: float) -> Ints:
        if not 0 < level < 1:
            raise InputError(
                "quantile-out-of-range",
                "A quantile's level must be between 0 and 1, not {level}.",
                level=level,
            )
        return self._counts.quantile(level)


def nothing_seen(inventory: Inventory) -> History:
    installed, none = inventory.installed_days, np.zeros(0, dtype=np.int64)
    new = Window(installed, installed, installed, np.zeros(len(installed), dtype=bool))
    return History(from_day_number(installed.min()), (new,), new, (), none, none)


def _window(inventory: Inventory, first: Ints | int, last: Ints | int) -> Window:
    everyone = np.ones(inventory.pipes.height, dtype=bool)
    return Window.between(inventory.installed_days, first * everyone, last * everyone, everyone)


def distribution(
    fit: "Fit", start: DateLike | None, end: DateLike, conditional: bool
) -> Distribution:
    inventory, last = fit.inventory, day_number(as_date(end, end_of_year=True))
    first = inventory.installed_days if start is None else day_number(as_date(start))
    if start is not None and last < first:
        raise InputError(
            "distribution-period-reversed",
            "The period from {start} to {end} ends before it starts. Give the start first.",
            start=start,
            end=end,
        )
    window = _window(inventory, first, last)
    if conditional:
        for span in fit.history.spans:
            if (np.minimum(span.end, window.end) > np.maximum(span.start, window.start)).any():
                raise InputError(
                    "period-overlaps-records",
                    "The period overlaps the records, in which breaks are known. Choose one before, "
                    "after or in a gap of them, or pass conditional=False.",
                )
    if not fit.any_period and not (
        conditional and np.min(first) > day_number(inventory.records.end)
    ):
        raise InputError(
            "distribution-not-available",
            "{model} gives distributions only after the records, given each pipe's breaks.",
            model=fit.model,
        )
    return Distribution(fit.counts(window, fit.history if conditional else nothing_seen(inventory)))


def time_to_next_break(fit: "Fit", probability: float) -> pl.DataFrame:
    if not 0 < probability < 1:
        raise InputError(
            "probability-out-of-range",
            "The probability must be between 0 and 1, not {probability}.",
            probability=probability,
        )
    inventory = fit.inventory
    first, longest = day_number(inventory.records.end) + 1, round(LONGEST_HORIZON * DAYS_PER_YEAR)
    too_soon, enough = (
        np.zeros(inventory.pipes.height, dtype=np.int64),
        np.full(inventory.pipes.height, longest),
    )
    for _ in range(longest.bit_length()):
        middle = (too_soon + enough + 1) // 2
        short = (
            fit.counts(_window(inventory, first, first + middle), fit.history).probability_of_any()
            < probability
        )
        too_soon, enough = np.where(short, middle, too_soon), np.where(short, enough, middle)
    years = pl.Series(
        np.where(too_soon < longest, enough / DAYS_PER_YEAR, np.nan), nan_to_null=True
    )
    table = inventory.pipes.select(pipe_id="id", years=years)
    return table.filter(inventory.removed_days > first)


def simulate_records(fit: "Fit", seed: Any) -> Town:
    """Each pipe draws its frailty once, and then Poisson breaks: by year, and by month in the records."""
    if not fit.any_period:
        raise InputError(
            "model-cannot-simulate",
            "{model} does not describe a pipe's whole life, and cannot simulate it.",
            model=fit.model,
        )
    inventory, random = fit.inventory, np.random.default_rng(seed)
    records, prior = inventory.records, nothing_seen(inventory)
    opening = month_number(records.start)
    earlier = np.arange(opening - 12, month_number(date(prior.end.year, 1, 1)) - 12, -12)[::-1]
    edges = first_days(np.append(earlier, np.arange(opening, month_number(records.end) + 2)))
    frailty, all_pipes, all_days = None, [], []
    for first, last in pairwise(edges):
        window = _window(inventory, first, last)
        counts = fit.counts(window, prior)
        frailty = random.gamma(counts.shape) / counts.shape if frailty is None else frailty
        if not (counts.mean * frailty < 1e4).all():
            raise InputError(
                "simulation-overflows",
                "The simulation overflows: the model gives some pipes endless breaks.",
            )
        pipes = np.repeat(np.arange(len(frailty)), random.poisson(counts.mean * frailty))
        all_pipes.append(pipes)
        all_days.append(random.integers(window.start[pipes], window.end[pipes]))
    pipes, days = np.concatenate(all_pipes), np.concatenate(all_days)
    return _as_recorded(fit, pipes, days, fit.removal_days(pipes, days, random), records)


def _as_recorded(fit: "Fit", pipes: Ints, days: Ints, removed: Ints, records: Period) -> Town:
    table = fit.inventory.pipes.drop("source_row", "filled_in", strict=False)
    gone = pl.Series(removed).cast(pl.Date)
    table = table.with_columns(removed=pl.when(gone <= records.end).then(gone))
    breaks = pl.DataFrame(
        {"pipe": table["id"].gather(pipes), "date": pl.Series(days).cast(pl.Date)}
    )
    listed = removed > day_number(records.start)
    breaks = breaks.filter(listed[pipes] & (days <= removed[pipes]))
    breaks = breaks.filter(pl.col("date").is_between(records.start, records.end)).sort(
        "date", "pipe"
    )
    return Town(table.filter(listed), breaks, records, {e.name: e.estimate for e in fit.estimates})
