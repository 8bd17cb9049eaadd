"""LEYP as Casses computes it, and its two relatives that differ only in how breaks breed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mainsight.arguments import checked
from mainsight.data.arrays import Floats
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.dates import Period
from mainsight.errors import InputError
from mainsight.models.counts import POISSON_SHAPE, Counts
from mainsight.models.diagnostics import Diagnostic
from mainsight.models.leyp import weather_checks
from mainsight.models.leyp.calendar import NORMAL, check_scenario
from mainsight.models.leyp.family import TimedLikelihood
from mainsight.models.leyp.likelihood import LeypLikelihood
from mainsight.models.leyp.timing import Clock, Timing
from mainsight.models.likelihood.jets import Jet
from mainsight.models.likelihood.regression import Regression, RegressionFit, Setting
from mainsight.models.likelihood.terms import Likelihood, Shape
from mainsight.notices import phrase

ALPHA = Shape(
    "alpha",
    1.0,
    lower=0.0,
    null=0.0,
    smallest=1e-5,
    meaning_of_null=phrase("past breaks do not matter"),
)
DELTA = Shape(
    "delta", 1.2, lower=1.0, null=1.0, meaning_of_null=phrase("no ageing beyond past breaks")
)
RHO = Shape(
    "rho", 0.5, 0.0, 1.0, null=1.0, smallest=1e-4, fallback=0.0, needs="alpha", selectable=False
)
_SMALLEST_RHO = 1e-12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeypFit(RegressionFit):
    timing: Timing

    def counts_at(
        self, shapes: Mapping[str, float], predictor: Floats, window: Window, history: History
    ) -> Counts:
        """Negative binomial, of shape 1/α + m and mean (1/α + m) (μ(d) - μ(c)) / D."""
        if "alpha" not in shapes:
            ((start, end),) = self._cumulative(shapes, [window])
            return Counts.poisson(np.exp(predictor) * np.maximum(end - start, 0))
        alpha, rho = (
            max(shapes["alpha"], 1 / POISSON_SHAPE),
            max(shapes.get("rho", 1.0), _SMALLEST_RHO),
        )
        scale = rho * alpha * np.exp(predictor)
        ahead, *observed = (
            scale * end + np.log(-np.expm1(scale * np.minimum(start - end, 0)) / rho)
            for start, end in self._cumulative(shapes, [window, *history.spans])
        )
        log_denominator = np.zeros(len(predictor))
        for log_gain in observed:
            log_denominator = np.logaddexp(log_denominator, log_gain)
        shape = 1 / alpha + history.counts
        return Counts(shape * np.exp(ahead - log_denominator), shape)

    def _cumulative(
        self, shapes: Mapping[str, float], spans: list[Window]
    ) -> Sequence[Sequence[Floats]]:
        if not (self.timing.series or self.timing.changes):
            return [
                (span.start_age ** shapes["delta"], span.end_age ** shapes["delta"])
                for span in spans
            ]
        days = np.concatenate([edge for span in spans for edge in (span.start, span.end)])
        pipes = np.tile(np.arange(len(spans[0].start)), 2 * len(spans))
        constants = {name: Jet(value) for name, value in shapes.items()}
        cumulative = Clock(self.timing, pipes, days).read(constants, len(days))[0].value
        return list(cumulative.reshape(len(spans), 2, -1))

    @property
    def assumption(self) -> str | None:
        return self.timing.calendar.describe() if self.timing.calendar else None

    @checked
    def under(self, scenario: str | int) -> "LeypFit":
        check_scenario(str(scenario))
        if not self.timing.series:
            super().under(scenario)
        fit = replace(self, timing=replace(self.timing, scenario=str(scenario)))
        _ = fit.assumption  # raises if the series cannot supply it
        return fit

    @property
    def any_period(self) -> bool:
        return True

    @property
    def unknown_weather_variance(self) -> float:
        calendar = self.timing.calendar
        unknown = calendar is not None and calendar.scenario == NORMAL
        return weather_checks.weather_variance(self) if unknown else 0.0

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        return weather_checks.diagnostics(self, period) if self.timing.series else []

    def details(self) -> dict[str, Any]:
        timed = self.timing.series or self.timing.changes
        return super().details() | ({"timing": self.timing.to_dict()} if timed else {})


@checked
@dataclass(frozen=True, kw_only=True)
class Leyp(Regression):
    """The linear extension of the Yule process (Le Gat 2016).

    A pipe that has had N breaks breaks at the rate (1 + αN) δ t^(δ-1) exp(Z'β), where t is its age
    in centuries and Z its covariates. α ≥ 0 and δ ≥ 1; either can be ``fixed``. The inventory's
    weather and series enter as covariates that change with time (Claudio et al. 2014).

    Parameters
    ----------
    covariates : list of str, optional
        Columns or expressions. By default ln(length), diameter and material, where present.
    select : bool
        Whether to give up parameters that are not significant, one at a time.
    forced : list of str
        Covariates that selection must keep.
    references : dict
        By covariate, its reference level. By default, the level with most breaks.
    fixed : dict
        Values for the model's own parameters, such as ``{"delta": 1}``.
    pool_below : int
        Levels with fewer breaks than this are shrunk toward the average level.
    tests : bool
        Whether to make the likelihood-ratio tests, each of which costs a fit.
    changes : list of str
        Columns of dates from which a pipe is different, such as that of its lining.

    Examples
    --------
    >>> fit = ms.Leyp(covariates=["ln(length)", "material"], fixed={"delta": 1}).fit(inventory)
    """

    changes: Sequence[str] = ()

    name = "leyp"
    own_shapes: ClassVar[tuple[Shape, ...]] = (ALPHA, DELTA)
    fit_type = LeypFit
    takes_series = True

    def setting(self, inventory: Inventory) -> Setting:
        timing = Timing(
            inventory,
            inventory.series,
            (self.changes,) if isinstance(self.changes, str) else self.changes,
        )
        notes = timing.calendar.notes() if timing.calendar else []
        return Setting({"timing": timing}, timing.shapes(), notes)

    @classmethod
    def restored_setting(cls, saved: Mapping[str, Any], inventory: Inventory) -> Setting:
        timing = Timing.restore(saved.get("timing", {}), inventory)
        if unused := {each.names for each in inventory.series} - {
            each.names for each in timing.series
        }:
            raise InputError(
                "series-not-in-model",
                "it was not fitted with {series}. Leave that series out.",
                series=", ".join(min(unused)),
            )
        return Setting(
            {"timing": timing}, timing.shapes(), timing.calendar.notes() if timing.calendar else []
        )

    def likelihood(
        self, inventory: Inventory, history: History, shapes: list[Shape], setting: Setting
    ) -> Likelihood:
        if [shape.name for shape in shapes] == ["alpha", "delta"]:
            return LeypLikelihood(history, shapes)
        return TimedLikelihood(history, shapes, setting.fields["timing"])


@checked
@dataclass(frozen=True, kw_only=True)
class Frailty(Leyp):
    """LEYP (Le Gat 2016) with a dial, ρ, on how fast breaks breed breaks.

    α says how much pipes differ. At ρ = 1 this is LEYP; at ρ = 0 pipes differ, but a break does not
    bring on the next. The p-value of ρ tests the fit against LEYP.

    Parameters
    ----------
    covariates, select, forced, references, fixed, pool_below, tests, changes
        As for ``Leyp``.

    Examples
    --------
    >>> fit = ms.Frailty(covariates=["ln(length)"]).fit(inventory)
    """

    name = "frailty"
    own_shapes = (ALPHA, replace(DELTA, lower=0.05), RHO)
