"""A cumulative baseline hazard by age, and the forecast that both first-failure models make from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.models.counts import Counts
from mainsight.models.likelihood.regression import Regression, RegressionFit, Setting
from mainsight.notices import Notice

_FIRST_ONLY = Notice.warning(
    "first-breaks-only",
    "This model learns from each pipe's first recorded break alone, so its total runs "
    "low where pipes break again.",
)


@dataclass(frozen=True)
class Baseline:
    """Straight between its knots, in years of age; past the last, the hazard stays at ``last_hazard``."""

    ages: list[float]
    cumulative: list[float]
    last_hazard: float
    centre: float
    """The predictor to which it applies."""

    @classmethod
    def of_steps(
        cls, first_age: float, ages: Floats, steps: Floats, breaks: Floats, centre: float
    ) -> "Baseline":
        """Knots are at least ten breaks apart, so that one break on a lone old pipe sets no rate."""
        ages, cumulative = np.append(first_age, ages), np.append(0, np.cumsum(steps))
        remaining = breaks.sum() - np.append(0, np.cumsum(breaks))
        spacing = max(10.0, breaks.sum() / 200)
        groups = np.minimum(
            np.ceil(np.round(remaining / spacing, 9)), max(1, breaks.sum() // spacing)
        )
        groups[0] = np.inf
        knots = np.unique(groups, return_index=True)[1][::-1]
        knots = np.unique([0, *knots[2:-1], len(ages) - 1])
        tail = min(
            int(
                np.flatnonzero(remaining >= min(breaks.sum(), max(10, breaks.sum() / 5)) - 1e-9)[-1]
            ),
            len(ages) - 2,
        )
        last_hazard = (cumulative[-1] - cumulative[tail]) / (ages[-1] - ages[tail])
        return cls(ages[knots].tolist(), cumulative[knots].tolist(), float(last_hazard), centre)

    def at(self, ages: Floats) -> Floats:
        """Before the first age observed, the first hazard is extended back."""
        first_hazard = self.cumulative[1] / (self.ages[1] - self.ages[0])
        within = np.interp(ages, self.ages, self.cumulative) + first_hazard * np.minimum(
            ages, self.ages[0]
        )
        return np.asarray(within + self.last_hazard * np.maximum(0, ages - self.ages[-1]))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FirstFailureFit(RegressionFit):
    baseline: Baseline

    def counts_at(
        self, shapes: Mapping[str, float], predictor: Floats, window: Window, history: History
    ) -> Counts:
        """The rise in cumulative hazard, whether or not the pipe has broken before."""
        rise = self.baseline.at(100 * window.end_age) - self.baseline.at(100 * window.start_age)
        return Counts.poisson(np.exp(predictor - self.baseline.centre) * rise)

    def survival(self, age: float) -> Floats:
        """Each pipe's chance of reaching an age in years without a break."""
        risk = np.exp(self.predictor - self.baseline.centre)
        return np.asarray(np.exp(-risk * self.baseline.at(np.array([age]))))

    def details(self) -> dict[str, Any]:
        return super().details() | {"baseline": vars(self.baseline)}


@dataclass(frozen=True, kw_only=True)
class FirstFailure(Regression):
    """A regression whose baseline hazard stands in for an intercept and for parameters of its own."""

    own_shapes = ()
    has_intercept = False

    def setting(self, inventory: Inventory) -> Setting:
        return Setting(notes=[_FIRST_ONLY])

    @classmethod
    def restored_setting(cls, saved: Mapping[str, Any], inventory: Inventory) -> Setting:
        return Setting({"baseline": Baseline(**saved["baseline"])}, notes=[_FIRST_ONLY])
