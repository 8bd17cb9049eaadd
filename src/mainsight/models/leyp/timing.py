"""How a pipe's rate moves with time: by its age, by series, and by changes made to the pipe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Ints
from mainsight.data.expressions import evaluate
from mainsight.data.inventory import NEVER, Inventory, day_numbers
from mainsight.data.periods import DAYS_PER_CENTURY, day_number
from mainsight.data.series import Series
from mainsight.errors import InputError
from mainsight.models.leyp.calendar import NORMAL, Calendar
from mainsight.models.leyp.integrals import MonthlyIntegral
from mainsight.models.leyp.likelihood import log_age
from mainsight.models.likelihood.jets import Jet, total
from mainsight.models.likelihood.terms import Shape
from mainsight.notices import listing, phrase
from mainsight.text import quoted


@dataclass(frozen=True, eq=False)
class Timing:
    inventory: Inventory
    series: Sequence[Series] = ()
    changes: Sequence[str] = ()
    """Expressions for the date from which a pipe is different, such as that of its lining."""
    scenario: str = NORMAL

    @cached_property
    def calendar(self) -> Calendar | None:
        return Calendar(self.series, self.inventory, self.scenario) if self.series else None

    @cached_property
    def change_days(self) -> dict[str, Ints]:
        """By parameter. A change after the records was not known in them, and is left out."""
        found = {}
        for expression in self.changes:
            dates = evaluate(expression, self.inventory.scope)
            if dates.dtype == pl.Float64:
                dates = pl.select(
                    pl.date(pl.lit(dates).clip(1, 9999).cast(pl.Int32), 7, 1)
                ).to_series()
            if dates.dtype != pl.Date and dates.count():
                raise InputError(
                    "change-needs-dates",
                    "{setting:model.changes} {expression} must give dates or years. Name such a "
                    "column.",
                    expression=quoted(expression),
                )
            days = np.maximum(day_numbers(dates.cast(pl.Date)), self.inventory.installed_days)
            found[f"after {expression}"] = np.where(
                days <= day_number(self.inventory.records.end), days, NEVER
            )
        return found

    def shapes(self) -> list[Shape]:
        names = [name for series in self.series for name in series.names]
        taken = ["alpha", "delta", "rho", "intercept"]
        if clashes := {name for name in names if [*names, *taken].count(name) > 1}:
            raise InputError(
                "series-name-clashes",
                "The name {names} is used twice. Rename that series.",
                names=listing(sorted(clashes)),
            )
        effect = Shape(
            "", 0.0, null=0.0, fallback=0.0, wald=True, meaning_of_null=phrase("no effect")
        )
        changes = [replace(effect, name=name, search=(-6, 6)) for name in self.change_days]
        return [*(replace(effect, name=name) for name in names), *changes]

    def to_dict(self) -> dict[str, Any]:
        series = [each.to_dict() for each in self.series]
        return {"series": series, "changes": list(self.changes), "scenario": self.scenario}

    @classmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> "Timing":
        """A series that was imported again stands in for the saved one, which may end earlier."""
        fresh = {each.names: each for each in inventory.series}
        stored = [Series.from_dict(each) for each in saved.get("series", [])]
        series = [fresh.get(each.names, each) for each in stored]
        return cls(
            inventory, series, tuple(saved.get("changes", ())), saved.get("scenario", NORMAL)
        )


class Clock:
    """H, which is Λ without exp(η), on given days of given pipes."""

    def __init__(self, timing: Timing, pipes: Ints, days: Ints) -> None:
        self.calendar, self.size = timing.calendar, len(days)
        self.changes = {name: when[pipes] for name, when in timing.change_days.items()}
        self.days = days
        # A change needs H on its own day as well.
        self.changed = [np.flatnonzero(when <= days) for when in self.changes.values()]
        for rows, when in zip(self.changed, self.changes.values(), strict=True):
            pipes, days = np.append(pipes, pipes[rows]), np.append(days, when[rows])
        installed = timing.inventory.installed_days[pipes]
        if self.calendar is None:
            self.log_age = log_age((days - installed) / DAYS_PER_CENTURY)
        else:
            self.integral = MonthlyIntegral(self.calendar.zone_of_pipe[pipes], installed, days)

    def read(self, shapes: Mapping[str, Jet], rates_from: int) -> tuple[Jet, Jet]:
        """H on each day; and from position ``rates_from`` on, the log of the factor on the rate."""
        tail = slice(rates_from, self.size)
        log_factors = [
            shapes[name] * (when <= self.days)[tail] for name, when in self.changes.items()
        ]
        if self.calendar is None:
            plain = (shapes["delta"] * self.log_age).exp()
        else:
            factor = self.calendar.factor(shapes, self.integral.months)
            plain = self.integral(factor, shapes["delta"])
            log_factors.append(factor.log()[self.integral.zones[tail], self.integral.reached[tail]])
        return self._with_changes(plain, shapes), total(
            [Jet(np.zeros(self.size - rates_from)), *log_factors]
        )

    def _with_changes(self, plain: Jet, shapes: Mapping[str, Jet]) -> Jet:
        result, offset = plain[: self.size] if self.changes else plain, self.size
        order = list(self.changes)
        for rows, (name, when) in zip(self.changed, self.changes.items(), strict=True):
            earlier = [
                shapes[other] * (days[rows] < when[rows] + (order.index(other) < order.index(name)))
                for other, days in self.changes.items()
                if other != name
            ]
            step = total(earlier).exp() * shapes[name].expm1()
            since = plain[rows] - plain[offset : offset + len(rows)]
            result = result + (step * since).map(partial(np.bincount, rows, minlength=self.size))
            offset += len(rows)
        return result
