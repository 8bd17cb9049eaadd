"""Pipes with no date, under a model that needs ages.

Such a model is fitted to the dated pipes alone. The others are forecast as if they had been laid when
their material usually was, times a factor for how much more or less than that they have broken.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.inventory import History
from mainsight.data.periods import Window
from mainsight.dates import Period
from mainsight.models.base import Fit
from mainsight.models.counts import Counts
from mainsight.models.diagnostics import Diagnostic
from mainsight.models.forecast import group_sums
from mainsight.models.in_sample import InSample, compare_with_records
from mainsight.models.town import Town
from mainsight.models.wrapped import WrappedFit
from mainsight.notices import Notice, count, say

_PRIOR_BREAKS = 3.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithUndated(WrappedFit):
    """``inner`` is the fit itself, and ``assumed`` the same parameters on the undated pipes."""

    assumed: Fit
    factor: float

    def __getattr__(self, name: str) -> Any:
        """Programs that read the fit of a forecast find all that the model's own has."""
        if name.startswith("_") or name == "inner":
            raise AttributeError(name)
        return getattr(self.inner, name)

    @cached_property
    def undated(self) -> Mask:
        return self.inventory.pipes["installed"].is_null().to_numpy()

    def counts(self, window: Window, history: History) -> Counts:
        return self._joined(lambda fit, rows: fit.counts(window.select(rows), history.select(rows)))

    def rough_counts(self, window: Window, history: History) -> Counts:
        return self._joined(
            lambda fit, rows: fit.rough_counts(window.select(rows), history.select(rows))
        )

    def _joined(self, counts_of: Callable[[Fit, Mask], Counts]) -> Counts:
        dated, undated = ~self.undated, self.undated
        own, others = counts_of(self.inner, dated), counts_of(self.assumed, undated)
        return Counts.joined(
            [own, Counts(others.mean * self.factor, others.shape)], [dated, undated]
        )

    @property
    def any_period(self) -> bool:
        return self.inner.any_period

    def simulate(self, seed: Any = 0) -> Town:
        """Of the dated pipes, whose whole lives the model describes."""
        return self.inner.simulate(seed)

    @cached_property
    def in_sample(self) -> InSample:
        """Of every pipe, since the forecast is set beside it."""
        return compare_with_records(self)

    def parameter_variance(
        self, window: Window, history: History, groups: Ints, mean: Floats
    ) -> Floats:
        dated, seen = ~self.undated, self.assumed.inventory.breaks.height
        own = self.inner.parameter_variance(
            window.select(dated), history.select(dated), groups[dated], mean[dated]
        )
        variance = group_sums(groups, mean * self.undated) ** 2 / (seen + _PRIOR_BREAKS)
        variance[: len(own) - 1] += own[:-1]
        variance[-1] += own[-1]
        return np.asarray(variance)

    def under(self, scenario: str | int) -> Fit:
        return replace(self, inner=self.inner.under(scenario), assumed=self.assumed.under(scenario))

    def reasons(self) -> pl.Series | None:
        return self.by_part(lambda fit: fit.reasons())

    def by_part(self, reasons_of: Callable[[Fit], pl.Series | None]) -> pl.Series | None:
        """An assumed year is no reason, so the undated pipes are given the plain fact."""
        if (own := reasons_of(self.inner)) is None:
            return None
        every = pl.repeat(say("no date on record"), len(self.undated), dtype=pl.String, eager=True)
        return every.scatter(np.flatnonzero(~self.undated), own)

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        return self.inner.diagnostics(period)

    def to_dict(self) -> dict[str, Any]:
        return self.inner.to_dict()


def with_undated(fit: Fit) -> Fit:
    """The fit for the whole network, if it was made on the dated pipes alone."""
    if (whole := fit.inventory.whole) is None:
        return _marked(fit)
    undated = whole.pipes["installed"].is_null().to_numpy()
    part = whole.select(undated)
    dates = pl.Series(whole.installed_days[undated]).cast(pl.Date)
    assumed = fit.applied_to(replace(part, pipes=part.pipes.with_columns(installed=dates)))
    seen, due = part.breaks.height, float(assumed.in_sample.by_year["fitted"].sum())
    # A network with no records at all says nothing of them.
    factor = (seen + _PRIOR_BREAKS) / (due + _PRIOR_BREAKS) if whole.breaks.height else 1.0
    note = Notice.note(
        "undated-pipes-assumed",
        "{pipes_have} no installation date. {model} was fitted without them. They are forecast as if "
        "laid when their material usually was, times {factor:.2g} for how they have broken.",
        pipes_have=count(int(undated.sum()), "pipe has", "pipes have"),
        model=fit.model,
        factor=factor,
    )
    filled = {"installed": undated}
    for own, rows in ((fit, ~undated), (assumed, undated)):
        for name, pipes in own.filled.items():
            filled.setdefault(name, np.zeros(len(undated), dtype=bool))[
                np.flatnonzero(rows)[pipes]
            ] = True
    return WithUndated(
        model=fit.model,
        inventory=whole,
        log_likelihood=fit.log_likelihood,
        notes=(*fit.notes, note),
        estimates=fit.estimates,
        selection=fit.selection,
        filled=filled,
        origin=fit.origin,
        inner=fit,
        assumed=assumed,
        factor=factor,
    )


def _marked(fit: Fit) -> Fit:
    """A model that takes no account of dates has every pipe already, and has only to say so."""
    undated = fit.inventory.pipes["installed"].is_null().to_numpy()
    if not undated.any() or "installed" in fit.filled:
        return fit
    note = Notice.note(
        "undated-pipes-need-no-age",
        "{pipes_have} no installation date. {model} needs none, and forecasts them like the others.",
        pipes_have=count(int(undated.sum()), "pipe has", "pipes have"),
        model=fit.model,
    )
    return replace(fit, notes=(*fit.notes, note), filled={"installed": undated, **fit.filled})
