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
        dated, undated = ~self.undated, self.undated
        own = self.inner.counts(window.select(dated), history.select(dated))
        others = self.assumed.counts(window.select(undated), history.select(undated))
        return Counts.joined(
            [own, Counts(others.mean * self.factor, others.shape)], [dated, undated]
        )

    def rough_counts(self, window: Window, history: History) -> Counts:
        return self.counts(window, history)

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
        return fit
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
