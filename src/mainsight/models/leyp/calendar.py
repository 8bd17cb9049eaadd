"""The factor g by which series multiply every pipe's rate, month by month (Claudio et al. 2014).

Where a series is known, g = exp(γ'X). Elsewhere it is the mean of that over the known years for
the same calendar month: the mean of the factor, not the factor of the mean. Nothing after the end
of the records is used, unless the scenario asks for it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.expressions import as_text, evaluate, level_key
from mainsight.data.inventory import Inventory
from mainsight.data.series import Series, month_number, month_ranges
from mainsight.dates import ONE_DAY
from mainsight.errors import InputError
from mainsight.models.likelihood.jets import Jet, total
from mainsight.notices import Message, Notice, count, listing, phrase
from mainsight.text import quoted

NORMAL, MILD, HARSH, GIVEN = "normal", "mild", "harsh", "given"
MOST_ZONES = 1000
_WINTER_QUANTILES = {MILD: 0.1, HARSH: 0.9}


def check_scenario(scenario: str) -> None:
    if scenario not in (NORMAL, MILD, HARSH, GIVEN) and not (
        scenario.isdigit() and len(scenario) == 4
    ):
        raise InputError(
            "weather-scenario-unknown",
            "{scenario} is not a scenario. Give normal, mild, harsh, a year to replay, or "
            "given (the series' own later values).",
            scenario=quoted(scenario),
        )


@dataclass(frozen=True, eq=False)
class Calendar:
    series: Sequence[Series]
    inventory: Inventory
    scenario: str = NORMAL

    @cached_property
    def first_unknown_month(self) -> int:
        """A month that the records cut short counts as future: its value tells of later days."""
        return month_number(self.inventory.records.end + ONE_DAY)

    @cached_property
    def _zoning(self) -> tuple[Ints, Ints]:
        """Each pipe's kind of zone, and for each kind its zone in each series (-1 if unlisted)."""
        own = np.array([self._zones_in(series) for series in self.series]).T
        if not own.any():
            return np.zeros(len(own), dtype=np.int64), own[:1]
        kinds, of_pipe = np.unique(own, axis=0, return_inverse=True)
        if len(kinds) > MOST_ZONES:
            raise InputError(
                "too-many-series-zones",
                "The series have {zones:,} zones, and the limit is {most:,}. Merge some.",
                zones=len(kinds),
                most=MOST_ZONES,
            )
        return of_pipe.ravel(), kinds

    @property
    def zone_of_pipe(self) -> Ints:
        return self._zoning[0]

    def _zones_in(self, series: Series) -> Ints:
        if series.zone_column is None:
            return np.zeros(self.inventory.pipes.height, dtype=np.int64)
        column = series.zone_column.replace("`", "``")
        keys = level_key(as_text(evaluate(f"`{column}`", self.inventory.scope)))
        return keys.replace_strict(
            series.zones, range(len(series.zones)), default=-1, return_dtype=pl.Int64
        ).to_numpy()

    def factor(self, shapes: Mapping[str, Jet], months: Ints, normal_weather: bool = False) -> Jet:
        """Kinds of zone by months."""
        product = None
        for position, series in enumerate(self.series):
            own = self._factor(series, shapes, months, normal_weather and series.weather)
            own = own[self._zoning[1][:, position]]
            product = own if product is None else product * own
        assert product is not None
        return product

    def _factor(self, series: Series, shapes: Mapping[str, Jet], months: Ints, normal: bool) -> Jet:
        def effect(values: Floats) -> tuple[Jet, Mask]:
            # The last row stands for the zones that the series does not list.
            values = np.concatenate([values, np.full_like(values[:, :1], np.nan)], axis=1)
            terms = [
                shapes[name] * x
                for name, x in zip(series.names, np.nan_to_num(values), strict=True)
            ]
            return total(terms).exp(), ~np.isnan(values[0])

        past = self._past_months(series)
        seen, known = effect(series.over(past))
        usual = seen.map(lambda part: _monthly_means(part, known))[:, months % 12]
        if normal:
            return usual
        actual, known = effect(series.over(self._source_months(series, months)))
        return actual * known + usual * ~known

    def _past_months(self, series: Series) -> Ints:
        """Whole years that cover what is known of a series; -10⁶ stands for a month that is not."""
        last = min(int(series.months[-1]), self.first_unknown_month - 1)
        months = np.arange(
            series.first_month // 12 * 12, max(last, series.first_month) // 12 * 12 + 12
        )
        return np.where(months <= last, months, -(10**6))

    def _source_months(self, series: Series, months: Ints) -> Ints:
        """The month whose values each month takes."""
        future = np.full(len(months), -(10**6))
        if self.scenario == GIVEN:
            future = months
        elif self.scenario.isdigit():
            future = (int(self.scenario) - 1970) * 12 + months % 12
        elif self.scenario != NORMAL and series.weather:
            future = self.winter(self.scenario) + (months - 6) % 12
        return np.where(months < self.first_unknown_month, months, future)

    @cached_property
    def weather(self) -> Series | None:
        return next((series for series in self.series if series.weather), None)

    def winters(self) -> tuple[Ints, Floats]:
        """The July that opens each winter on record, and that winter's frost."""
        assert self.weather is not None
        julys = self._past_months(self.weather)[6::12]
        julys = julys[(julys > -(10**6)) & (julys + 12 <= self.first_unknown_month)]
        frost = np.array([self.weather.over(july + np.arange(12))[0, 0].sum() for july in julys])
        return julys[~np.isnan(frost)], frost[~np.isnan(frost)]

    def winter(self, kind: str) -> int:
        """The winter on record that only one in ten is milder, or harsher, than."""
        julys, frost = self.winters()
        return int(
            julys[
                np.argsort(frost, kind="stable")[round(_WINTER_QUANTILES[kind] * (len(julys) - 1))]
            ]
        )

    def describe(self) -> Message:
        """The scenario in words. One that the series cannot supply is an error."""
        if self.scenario in _WINTER_QUANTILES:
            kind = phrase("mild") if self.scenario == MILD else phrase("harsh")
            if self.weather is None or len(self.winters()[0]) < 5:
                raise InputError(
                    "too-few-winters",
                    "A {kind} winter needs {setting:data.weather} with at least five whole winters.",
                    kind=kind,
                )
            year = 1970 + self.winter(self.scenario) // 12
            return phrase(
                "a {kind} winter every year, like that of {first} to {last}",
                kind=kind,
                first=year,
                last=year + 1,
            )
        if self.scenario == NORMAL:
            return (
                phrase("normal weather")
                if self.weather
                else phrase("each series at its past average")
            )
        months = self._source_months(self.series[0], self.first_unknown_month + np.arange(12))
        if all(np.isnan(series.over(months)).all() for series in self.series):
            raise InputError(
                "scenario-lacks-values",
                "The scenario {scenario} needs values for {months}, and no series has them.",
                scenario=quoted(self.scenario),
                months=month_ranges(np.sort(months)),
            )
        if self.scenario == GIVEN:
            return phrase("the series' own later values, and normal values where those end")
        return phrase("the year {year} over again", year=self.scenario)

    def notes(self) -> list[Notice]:
        """The gaps within the records."""
        notes = []
        months = np.arange(month_number(self.inventory.records.start), self.first_unknown_month)
        for series in self.series:
            gaps, names = np.isnan(series.over(months)[0]), listing(series.names)
            if gaps.all():
                raise InputError(
                    "series-outside-records",
                    "{names} has no value within the records, {records}. Give a series that covers "
                    "them.",
                    names=names,
                    records=self.inventory.records,
                )
            if gaps.any():
                found = phrase("{names} has gaps", names=names)
                if (gaps.any(axis=0) != gaps.all(axis=0)).any():
                    found = phrase("{names} has gaps in some zones", names=names)
                notes.append(
                    Notice.note(
                        "series-has-gaps",
                        "{found}: {months}. They were given the normal effect for the time of "
                        "year, not zero.",
                        found=found,
                        months=month_ranges(months[gaps.any(axis=0)]),
                    )
                )
            if unlisted := int(np.sum(self._zones_in(series) < 0)):
                notes.append(
                    Notice.note(
                        "series-zone-unlisted",
                        "{names} does not list the zone of {pipes}. They were given its normal effect.",
                        names=names,
                        pipes=count(unlisted, "pipe"),
                    )
                )
        return notes


def _monthly_means(values: Floats, known: Mask) -> Floats:
    """By zone and calendar month; failing that over all zones, and failing that over all months."""
    sums, counts = (
        each.reshape(len(known), -1, 12).sum(axis=1) for each in (values * known, known)
    )
    overall = sums.sum() / max(1, counts.sum())
    by_month = np.where(
        counts.any(axis=0), sums.sum(axis=0) / np.maximum(1, counts.sum(axis=0)), overall
    )
    return np.asarray(np.where(counts > 0, sums / np.maximum(1, counts), by_month))
