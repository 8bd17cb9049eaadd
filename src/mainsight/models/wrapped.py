"""A fit that stands for another, under its own name."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.inventory import History
from mainsight.data.periods import Window
from mainsight.models.base import Fit
from mainsight.models.counts import Counts
from mainsight.models.in_sample import InSample


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WrappedFit(Fit):
    inner: Fit

    def counts(self, window: Window, history: History) -> Counts:
        return self.inner.counts(window, history)

    def rough_counts(self, window: Window, history: History) -> Counts:
        return self.inner.rough_counts(window, history)

    def parameter_variance(
        self, window: Window, history: History, groups: Ints, mean: Floats
    ) -> Floats:
        return self.inner.parameter_variance(window, history, groups, mean)

    def shared_variance(self, yearly: Floats, first: int = 0) -> float:
        return self.inner.shared_variance(yearly, first)

    def under(self, scenario: str | int) -> Fit:
        return replace(self, inner=self.inner.under(scenario))

    def reasons(self) -> pl.Series | None:
        return self.inner.reasons()

    @property
    def follows_level(self) -> bool:
        return self.inner.follows_level

    @property
    def assumption(self) -> str | None:
        return self.inner.assumption

    @property
    def unknown_weather_variance(self) -> float:
        return self.inner.unknown_weather_variance

    @cached_property
    def in_sample(self) -> InSample:
        return self.inner.in_sample
