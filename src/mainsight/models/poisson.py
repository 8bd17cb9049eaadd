"""Poisson regression on categories of pipes (Malandain 1999; CARE-W, appendix 2)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from mainsight.arguments import checked
from mainsight.data.arrays import Floats, Ints
from mainsight.data.covariates import Covariate, Design, default_covariates
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.dates import Period
from mainsight.models import poisson_checks
from mainsight.models.counts import Counts
from mainsight.models.diagnostics import Diagnostic
from mainsight.models.estimates import SelectionStep
from mainsight.models.likelihood.calibration import (
    Calibration,
    calibrate,
    chi_square_p_value,
)
from mainsight.models.likelihood.guidance import Advice, Round, next_step, reason_for, tuning
from mainsight.models.likelihood.regression import Regression, RegressionFit, Setting
from mainsight.models.likelihood.terms import (
    Block,
    Likelihood,
    RowwiseLikelihood,
    Shape,
    Terms,
    block_slices,
)
from mainsight.notices import phrase
from mainsight.progress import Progress, silent

DIAMETER_CLASSES = "bands(diameter, 100, 150, 200, 400)"


class _PoissonBlock(Block):
    def __init__(self, rows: slice, events: Ints, exposure: Floats) -> None:
        self.rows, self.events, self.exposure = rows, events[rows].astype(float), exposure[rows]
        broken = self.events > 0
        factorials = np.cumsum(np.log(np.maximum(1, np.arange(events[rows].max() + 1))))
        self.constant = (
            self.events[broken] @ np.log(self.exposure[broken]) - factorials[events[rows]].sum()
        )

    def terms(self, prepared: Floats, predictor: Floats) -> Terms:
        mean = self.exposure * np.exp(predictor)
        value = self.constant + self.events @ predictor - mean.sum()
        return Terms(
            value,
            np.zeros(0),
            np.zeros((0, 0)),
            self.events - mean,
            -mean,
            np.zeros((0, len(mean))),
        )


class PoissonLikelihood(RowwiseLikelihood):
    def __init__(self, events: Ints, exposure: Floats) -> None:
        self.shapes, self.events, self.exposure = (), events, exposure
        self.blocks = [_PoissonBlock(rows, events, exposure) for rows in block_slices(len(events))]

    def starting_intercept(self, shapes: Floats) -> float:
        return math.log(self.events.sum() / self.exposure.sum())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PoissonFit(RegressionFit):
    def counts_at(
        self, shapes: Mapping[str, float], predictor: Floats, window: Window, history: History
    ) -> Counts:
        return Counts.poisson(np.exp(predictor) * self.inventory.lengths / 1000 * window.years)

    @property
    def any_period(self) -> bool:
        return not self.inventory.pipes["installed"].has_nulls()

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        return poisson_checks.diagnostics(self)


@checked
@dataclass(frozen=True, kw_only=True)
class Poisson(Regression):
    """A constant rate per km and year for each kind of pipe (Eisenbeis et al. 2002).

    exp(intercept) is the reference's. It needs no installation dates. The default covariates are
    classes of diameter, and material. Selection merges any two levels that do not differ.

    Parameters
    ----------
    covariates, select, forced, references, fixed, pool_below, tests
        As for ``Leyp``.

    Examples
    --------
    >>> fit = ms.Poisson(covariates=["material"]).fit(inventory)
    """

    name = "poisson"
    own_shapes = ()
    fit_type = PoissonFit
    needs_ages = False

    def default_covariates(self, inventory: Inventory) -> Sequence[str]:
        usual = default_covariates(inventory.scope)[1:]
        return inventory.own_covariates or [
            DIAMETER_CLASSES if n == "diameter" else n for n in usual
        ]

    def likelihood(
        self, inventory: Inventory, history: History, shapes: list[Shape], setting: Setting
    ) -> Likelihood:
        return PoissonLikelihood(history.counts, inventory.lengths / 1000 * history.years)

    @checked
    def fit(self, inventory: Inventory, progress: Progress = silent) -> RegressionFit:
        fit = super().fit(inventory, progress)
        return replace(fit, notes=(*fit.notes, *poisson_checks.overdispersion(fit)))

    def calibrated(
        self,
        likelihood: Likelihood,
        covariates: Sequence[Covariate],
        design: Design,
        progress: Progress,
    ) -> Calibration:
        """Each coefficient stands for a group of columns; a group that is gone has joined the reference."""
        groups = {name: [name] for name in design.columns}
        steps: list[SelectionStep] = []
        notes = None
        while True:
            columns = {
                n: sum((design.columns[m] for m in g[1:]), design.columns[n])
                for n, g in groups.items()
            }
            result = calibrate(
                likelihood, columns, select=False, progress=progress, pool_below=self.pool_below
            )
            notes = result.notes if notes is None else notes
            groups = {each.name: groups[each.name] for each in result.estimates[1:]}
            if steps:
                steps[-1] = replace(steps[-1], log_likelihood=result.log_likelihood)
            by_level = _for_each_level(replace(result, selection=tuple(steps), notes=notes), groups)
            tests = self._differences(result, covariates)
            worst = max(tests, key=lambda step: round(tests[step][0], 9), default=None)
            advice = None
            if worst is not None and tests[worst][0] >= tuning().significance:
                advice = Advice(worst, tests[worst][0], tests[worst][3])
            if self.guide:
                self.guide.witness(Round(by_level.estimates, result.log_likelihood, None, advice))
            step = next_step(
                self.guide, len(steps), tests, worst if advice and self.select else None
            )
            if step is None:
                return by_level
            p_value, name, other, action = tests[step]
            members = groups.pop(name)
            if other is not None:
                groups[other] += members
            reason = reason_for("Wald", p_value, advice is not None and step == worst)
            steps.append(SelectionStep(name, p_value, action, reason, math.nan))

    def _differences(
        self, result: Calibration, covariates: Sequence[Covariate]
    ) -> dict[str, tuple[float, str, str | None, str]]:
        """For each possible step: its p-value, the column that goes, the one it joins, and the action."""
        index = {
            each.name: n for n, each in enumerate(result.estimates) if each.status == "estimated"
        }
        tests: dict[str, tuple[float, str, str | None, str]] = {}
        for covariate in (each for each in covariates if each.expression not in self.forced):
            names = [name for name in covariate.column_names if name in index]
            alone = (
                phrase("removed")
                if covariate.levels is None
                else phrase("merged into the reference level")
            )
            for name in names:
                tests[name] = (result.estimates[index[name]].p_value or 0.0, name, None, alone)
            for kept, name in combinations(names, 2):
                i, j, covariance = index[kept], index[name], result.covariance
                gap = result.estimates[i].estimate - result.estimates[j].estimate
                variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
                p_value = chi_square_p_value(gap**2 / variance)
                tests[f"{name} with {kept}"] = (
                    p_value,
                    name,
                    kept,
                    phrase("merged with {level}", level=kept),
                )
        return tests


@dataclass(frozen=True, kw_only=True)
class AverageRate(Poisson):
    """Without covariates, which is all that a handful of breaks can support."""

    fewest_breaks = 1


def _for_each_level(result: Calibration, groups: Mapping[str, list[str]]) -> Calibration:
    members = [
        (n, name) for n, e in enumerate(result.estimates) for name in groups.get(e.name, [e.name])
    ]
    positions = [n for n, _ in members]
    estimates = tuple(replace(result.estimates[n], name=name) for n, name in members)
    return replace(
        result, estimates=estimates, covariance=result.covariance[np.ix_(positions, positions)]
    )
