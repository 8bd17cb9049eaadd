"""Categories of pipes that share one curve of ageing, scaled by their Poisson rate ratios."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from mainsight.arguments import checked
from mainsight.data.arrays import Floats
from mainsight.data.covariates import build_design
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.data.sums import steady_sum
from mainsight.dates import Period
from mainsight.errors import FitError, InputError
from mainsight.models.base import Model, saved_origin
from mainsight.models.counts import Counts
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.estimates import Estimate
from mainsight.models.likelihood.regression import RegressionFit, in_use, linear_predictor
from mainsight.models.likelihood.saved import read_regression
from mainsight.models.markov.grades import OLDEST, STEP, Grades, Rehabilitation, yearly_rates
from mainsight.models.markov.least_squares import AgeTable, best_grades, categories
from mainsight.models.poisson import Poisson
from mainsight.models.requirements import require_breaks
from mainsight.notices import Message, marked, phrase, say, translated
from mainsight.progress import Progress, silent
from mainsight.text import quoted

RENEWAL_RULES = ("none", "random", "oldest", "worst")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarkovFit(RegressionFit):
    grades: Grades
    past: Rehabilitation
    weight_power: float

    @cached_property
    def _values(self) -> Floats:
        return np.array([self.parameters[name] for name in self.grades.parameters])

    @cached_property
    def _curves(self) -> tuple[Floats, Floats, Floats]:
        cumulative, last = self.grades.curves(self._values, OLDEST)
        return np.arange(len(last)) * STEP, cumulative, last

    def _breaks_per_km(self, start: Floats, end: Floats, age_now: Floats) -> Floats:
        """Past renewal took some of the worst pipes; from now on there is none."""
        ages, cumulative, last = self._curves
        renewed = self.past.share(age_now, np.interp(age_now, ages, last))
        rise = np.interp(end, ages, cumulative) - np.interp(start, ages, cumulative)
        return np.asarray(
            np.maximum(0, rise - renewed * self._values[-1] * (end - start)) / (1 - renewed)
        )

    def counts_at(
        self, shapes: Mapping[str, float], predictor: Floats, window: Window, history: History
    ) -> Counts:
        per_km = self._breaks_per_km(
            100 * window.start_age, 100 * window.end_age, 100 * history.entire.end_age
        )
        return Counts.poisson(np.exp(predictor) * self.inventory.lengths / 1000 * per_km)

    def renewal(self, rule: str = "none", rate: float = 0.01, years: int = 30) -> pl.DataFrame:
        """``expected_breaks`` in each ``year`` ahead, if a share of the length is renewed yearly.

        The rule is 'none', 'random', 'oldest' or 'worst' (highest rate first). New pipes are of the
        best category that has 1% of the length.
        """
        if rule not in RENEWAL_RULES or not 0 <= rate <= 1:
            raise InputError(
                "renewal-hypothesis-invalid",
                "The rule is one of {rules} and the rate from 0 to 1, not {rule} and {rate}.",
                rules=", ".join(RENEWAL_RULES),
                rule=quoted(rule),
                rate=rate,
            )
        log_ratios, category = categories(self.predictor)
        in_service = self.inventory.prediction_window(self.inventory.records.following(1)).open
        pipes = pl.DataFrame(
            {
                "ratio": np.exp(log_ratios)[category],
                "age": (100 * self.history.entire.end_age).round(),
                "km": self.inventory.lengths / 1000,
            }
        )
        ratio, age, km = (
            pipes.filter(in_service)
            .group_by("ratio", "age")
            .agg(steady_sum(pl.all()))
            .sort("ratio", "age")
            .to_numpy()
            .T
        )
        best, age_now, expected = ratio[np.searchsorted(np.cumsum(km), 0.01 * km.sum())], age, []
        for _ in range(years):
            rates = ratio * self._breaks_per_km(age, age + 1, age_now)
            expected.append(float(km @ rates))
            renewed = km * rate * (rule == "random")
            if rule in ("oldest", "worst"):
                order = np.argsort(-(age if rule == "oldest" else rates), kind="stable")
                renewed[order] = np.diff(
                    np.minimum(np.cumsum(km[order]), rate * km.sum()), prepend=0
                )
            ratio, km = np.append(ratio, best), np.append(km - renewed, renewed.sum())
            age, age_now = np.append(age + 1, 0), np.append(age_now, 0)
        first = self.inventory.records.following(1).start.year
        return pl.DataFrame({"year": first + np.arange(years), "expected_breaks": expected})

    def cross_validation(self) -> pl.DataFrame:
        """For each set of grades, predicted over actual breaks on the half of the data left out.

        The halves are alternate years of laying, and the earlier and later years of observation.
        Rate ratios are kept as they are.
        """
        inventory, km = self.inventory, self.inventory.lengths / 1000
        odd = (inventory.pipes["installed"].dt.year() % 2 == 1).to_numpy()
        middle = inventory.records.start + timedelta(
            days=round(inventory.records.years * 365.25 / 2)
        )
        early = AgeTable.of(inventory.history(middle), km, self.predictor)
        splits = {
            marked("laying years"): tuple(
                AgeTable.of(self.history, km, self.predictor, half) for half in (odd, ~odd)
            ),
            marked("observation years"): (
                early,
                AgeTable.of(self.history, km, self.predictor).less(early),
            ),
        }
        rows = []
        for grades in dict.fromkeys([self.grades, *map(Grades.named, ("WE", "W2E", "4E"))]):
            for split, (known, held_out) in splits.items():
                try:
                    values = best_grades(known, grades, self.weight_power, self.past)
                except FitError:
                    continue
                target, weight = held_out.target(self.weight_power)
                if target.any():
                    rates = yearly_rates(grades, values, len(target), self.past)
                    ratio = held_out.ratios @ held_out.km_years @ rates / held_out.breaks.sum()
                    rows.append(
                        (
                            grades.name,
                            split,
                            ratio,
                            np.sqrt(np.average((rates - target) ** 2, weights=weight)),
                        )
                    )
        return pl.DataFrame(
            rows, schema=["grades", "split", "predicted_over_actual", "rate_error"], orient="row"
        )

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        table = AgeTable.of(self.history, self.inventory.lengths / 1000, self.predictor)
        target, weight = table.target(self.weight_power)
        ages, shown = np.arange(len(target)) + 0.5, weight >= 0.02 * weight.max()
        curves = [
            Curve(say("Observed"), ages[shown], target[shown], "dots"),
            Curve(
                self.grades.name,
                ages,
                yearly_rates(self.grades, self._values, len(target), self.past),
            ),
        ]
        by_age = Plot(
            say("The reference category"),
            say("Age in years"),
            say("Breaks per km and year"),
            curves,
            wide=True,
        )
        names = [
            say("No renewal"),
            say("1% a year at random"),
            say("1% a year, oldest first"),
            say("1% a year, worst first"),
        ]
        futures = [
            Curve(name, *self.renewal(rule).to_numpy().T)
            for name, rule in zip(names, RENEWAL_RULES, strict=True)
        ]
        checks = self.cross_validation()
        checks = checks.with_columns(split=pl.Series([*map(translated, checks["split"])]))
        checks.columns = [
            say("Grades"),
            say("Split by"),
            say("Predicted over actual"),
            say("Error of the rate"),
        ]
        ageing = say(
            "All categories, scaled by their rate ratios. The table scores each set of grades "
            "on data left out."
        )
        return [
            Diagnostic(say("The curve of ageing"), ageing, [by_age], checks),
            Diagnostic(
                say("Renewal hypotheses"),
                say("New pipes are taken to behave like the best category."),
                [
                    Plot(
                        say("Expected breaks a year"),
                        say("Year"),
                        say("Breaks"),
                        futures,
                        wide=True,
                    )
                ],
            ),
        ]

    def details(self) -> dict[str, Any]:
        own = {
            "grades": self.grades.name,
            "rehabilitation": asdict(self.past),
            "weight_power": self.weight_power,
        }
        return super().details() | own


@checked
@dataclass(frozen=True, kw_only=True)
class Markov(Model):
    """Condition grades, fitted by least squares to break rates by age (Eisenbeis et al. 2002).

    Parameters
    ----------
    covariates, select
        They define the categories, as for ``Poisson``. With no covariates there is one.
    grades : str
        "MCG_WE", "MCG_W2E", "MCG_4E" or another "MCG_nE".
    weight_power : float
        Each age is weighted by its length to this power.
    rehabilitation_rate, rehabilitation_age : float
        Past renewal to correct for: the share of the length each year, and the age it began at.

    Examples
    --------
    >>> fit = ms.Markov(covariates=[], grades="MCG_WE").fit(inventory)
    """

    covariates: Sequence[str] | None = None
    select: bool = True
    grades: str = "MCG_W2E"
    weight_power: float = 1.0
    rehabilitation_rate: float = 0.0
    rehabilitation_age: float = 20.0

    name = "markov"

    def default_covariates(self, inventory: Inventory) -> Sequence[str]:
        return Poisson().default_covariates(inventory)

    @checked
    def fit(self, inventory: Inventory, progress: Progress = silent) -> MarkovFit:
        grades, past = (
            Grades.named(self.grades),
            Rehabilitation(self.rehabilitation_rate, self.rehabilitation_age),
        )
        if not 0 <= past.rate < 0.2 or not 0 <= self.weight_power <= 3:
            raise InputError(
                "markov-setting-out-of-range",
                "{setting:model.rehabilitation_rate} is a yearly share, such as 0.005, and "
                "{setting:model.weight_power} from 0 to 3.",
            )
        inventory = require_breaks(inventory)
        # Groups of age keep the rate ratios from taking the credit for ageing.
        middle = (inventory.records.start.year + inventory.records.end.year) // 2
        ages = f"bands({middle} - year(installed), 10, 20, 30, 40, 50, 60, 70, 80, 90)"
        named = self.candidate_covariates(inventory)
        ratios = Poisson(covariates=[*named, ages], forced=[ages], select=self.select).fit(
            inventory, progress
        )
        estimates = [each for each in ratios.estimates[1:] if not each.name.startswith(ages)]
        covariates, design = in_use(
            ratios.covariates, ratios.design, {each.name for each in estimates}
        )

        progress(phrase("Fitting the grades"))
        predictor = linear_predictor(estimates, design, inventory.pipes.height)
        table = AgeTable.of(inventory.history(), inventory.lengths / 1000, predictor)
        values = best_grades(table, grades, self.weight_power, past)
        return MarkovFit(
            model=self.name,
            inventory=inventory,
            notes=tuple(note for note in ratios.notes if not _mentions(note, ages[:20])),
            estimates=(*map(Estimate, grades.parameters, values.tolist()), *estimates),
            selection=ratios.selection,
            filled=design.filled,
            covariates=covariates,
            design=design,
            covariance=None,
            grades=grades,
            past=past,
            weight_power=self.weight_power,
        )

    @classmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> MarkovFit:
        grades = Grades.named(saved["grades"])
        stored = read_regression(saved, grades.parameters, intercept=False)
        names = {each.name for each in stored.parameters}
        _, design = in_use(
            stored.covariates, build_design(stored.covariates, inventory.scope), names
        )
        return MarkovFit(
            model=cls.name,
            inventory=inventory,
            notes=tuple(design.notes),
            estimates=stored.parameters,
            selection=stored.selection,
            filled=design.filled,
            origin=saved_origin(saved, inventory),
            covariates=stored.covariates,
            design=design,
            covariance=None,
            grades=grades,
            past=Rehabilitation(**saved["rehabilitation"]),
            weight_power=saved["weight_power"],
        )


def _mentions(value: object, name: str) -> bool:
    """Whether a covariate's name is among the values of a message."""
    if isinstance(value, Message):
        return any(_mentions(each, name) for each in value.values.values())
    return name in str(value)
