"""Cox's partial likelihood on the scale of age, with late entry at the start of the records."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mainsight.arguments import checked
from mainsight.data.arrays import Floats, Ints
from mainsight.data.inventory import History, Inventory
from mainsight.dates import DAYS_PER_YEAR, Period
from mainsight.errors import InputError
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.first_failure.baseline import Baseline, FirstFailure, FirstFailureFit
from mainsight.models.kaplan_meier import kaplan_meier
from mainsight.models.likelihood.calibration import Calibration
from mainsight.models.likelihood.newton import Evaluation
from mainsight.models.likelihood.regression import Setting
from mainsight.models.likelihood.terms import Likelihood, Shape
from mainsight.models.spells import Spells
from mainsight.notices import say
from mainsight.text import quoted


def first_spells(history: History) -> tuple[Spells, Floats, Floats]:
    """The waits for a first break, with the ages in years at which they start and end."""
    spells = Spells.of(history)
    spells = spells.select(spells.rank == 1)
    installed = history.entire.installed[spells.pipes]
    return (
        spells,
        (spells.start - installed) / DAYS_PER_YEAR,
        (spells.end - installed) / DAYS_PER_YEAR,
    )


class CoxLikelihood(Likelihood):
    """A row is at risk of the breaks at ages in (entry, exit], so sums over risk sets are running sums."""

    has_intercept = False

    def __init__(self, history: History, efron: bool) -> None:
        spells, entry, exit_ = first_spells(history)
        self.shapes, self.pipes, self.events = (), spells.pipes, spells.broke.astype(np.int64)
        self.first_age = max(0.0, float(entry.min()))
        self.broken = np.flatnonzero(spells.broke)
        self.broken = self.broken[np.argsort(exit_[self.broken], kind="stable")]
        self.ages, self.age_of_break, self.tied = np.unique(
            exit_[self.broken], return_inverse=True, return_counts=True
        )
        self.enters, self.leaves = (
            np.searchsorted(self.ages, ages, side="right") for ages in (entry, exit_)
        )
        within_tie = (
            np.arange(len(self.broken)) - (np.cumsum(self.tied) - self.tied)[self.age_of_break]
        )
        self.spent = within_tie / self.tied[self.age_of_break] * efron

    def _at_risk(self, values: Floats) -> Floats:
        """For each break, the sum over its risk set, less Efron's share of the breaks tied with it."""
        size = len(self.ages) + 1
        changes = np.bincount(self.leaves, values, size) - np.bincount(self.enters, values, size)
        sums = np.cumsum(changes[::-1])[::-1][1:]
        tied = np.bincount(self.age_of_break, values[self.broken])
        return np.asarray(sums[self.age_of_break] - self.spent * tied[self.age_of_break])

    def hazard_steps(self, predictor: Floats) -> Floats:
        return np.asarray(
            np.bincount(self.age_of_break, 1 / self._at_risk(np.exp(predictor))), dtype=float
        )

    def evaluate(self, shapes: Floats, coefficients: Floats, columns: Floats) -> Evaluation:
        predictor = coefficients @ columns
        risk = np.exp(predictor)
        totals = self._at_risk(risk)
        means = (
            np.reshape([self._at_risk(risk * x) for x in columns], (len(columns), len(totals)))
            / totals
        )
        cumulative = np.append(0, np.cumsum(np.bincount(self.age_of_break, 1 / totals)))
        expected = cumulative[self.leaves] - cumulative[self.enters]
        expected[self.broken] -= np.bincount(self.age_of_break, self.spent / totals)[
            self.age_of_break
        ]
        expected *= risk
        value = predictor[self.broken].sum() - np.log(totals).sum()
        hessian = means @ means.T - (columns * expected) @ columns.T
        return Evaluation(float(value), columns @ (self.events - expected), hessian)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxFit(FirstFailureFit):
    def diagnostics(self, period: Period) -> list[Diagnostic]:
        spells, entry, exit_ = first_spells(self.history)
        own = self.predictor[spells.pipes]
        thirds: Ints = np.searchsorted(np.quantile(own[spells.broke], [1 / 3, 2 / 3]), own)
        curves = []
        for third, name in enumerate([say("Low risk"), say("Middle risk"), say("High risk")]):
            rows = thirds == third
            ages, survival = kaplan_meier(entry[rows], exit_[rows], spells.broke[rows])
            usable = (survival > 0) & (ages > 0)
            if usable.any():
                curves.append(Curve(name, ages[usable], -np.log(survival[usable]), "steps"))
        ages = np.linspace(0, exit_.max() + period.years, 200)
        baseline = [Curve(say("Baseline"), ages, self.baseline.at(ages))]
        plots = [
            Plot(
                say("Cumulative hazard of an average pipe"),
                say("Age in years"),
                say("Cumulative hazard"),
                baseline,
            ),
            Plot(
                say("Observed, by group of risk"),
                say("Age in years"),
                say("Cumulative hazard"),
                curves,
                log_y=True,
            ),
        ]
        text = say(
            "If hazards are proportional, the groups' curves run parallel once each has enough pipes."
        )
        return [Diagnostic(say("The hazard of a first break"), text, plots)]


@checked
@dataclass(frozen=True, kw_only=True)
class Cox(FirstFailure):
    """Proportional hazards for the age at the first recorded break (Cox 1972).

    Parameters
    ----------
    covariates, select, forced, references, fixed, pool_below, tests
        As for ``Leyp``.
    ties : str
        How tied ages are handled: "efron" or "breslow".

    Examples
    --------
    >>> fit = ms.Cox(ties="breslow").fit(inventory)
    """

    ties: Literal["efron", "breslow"] = "efron"

    name = "cox"
    fit_type = CoxFit

    def setting(self, inventory: Inventory) -> Setting:
        if self.ties not in ("efron", "breslow"):
            raise InputError(
                "ties-unknown",
                "{setting:model.ties} is efron or breslow, not {given}.",
                given=quoted(self.ties),
            )
        return super().setting(inventory)

    def likelihood(
        self, inventory: Inventory, history: History, shapes: list[Shape], setting: Setting
    ) -> Likelihood:
        return CoxLikelihood(history, self.ties == "efron")

    def finished(
        self, likelihood: Likelihood, result: Calibration, predictor: Floats
    ) -> tuple[Calibration, dict[str, Any]]:
        assert isinstance(likelihood, CoxLikelihood)
        own = predictor[likelihood.pipes]
        steps = likelihood.hazard_steps(own - own.mean())
        first_age = min(likelihood.first_age, likelihood.ages[0] - 1e-3)
        baseline = Baseline.of_steps(
            first_age, likelihood.ages, steps, likelihood.tied.astype(float), float(own.mean())
        )
        # The coefficients' covariance alone says nothing of the level of a total.
        return replace(result, covariance=np.zeros((0, 0))), {"baseline": baseline}
