"""Fitting the waits between breaks, by material and by rank."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mainsight.arguments import Seed, checked
from mainsight.data.covariates import (
    Covariate,
    Design,
    build_design,
    learn_covariates,
)
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.data.random_numbers import Keys, keys_of
from mainsight.dates import DAYS_PER_YEAR, Period
from mainsight.errors import FitError, InputError
from mainsight.models.base import Fit, Model, saved_origin
from mainsight.models.counts import Counts
from mainsight.models.diagnostics import Curve, Diagnostic, Plot
from mainsight.models.estimates import Estimate, SelectionStep
from mainsight.models.kaplan_meier import kaplan_meier
from mainsight.models.likelihood.calibration import Calibration, calibrate
from mainsight.models.likelihood.regression import in_use, linear_predictor
from mainsight.models.likelihood.terms import Shape
from mainsight.models.notes import notes_on
from mainsight.models.phm.monte_carlo import (
    MOST_PATHS_A_QUARTER,
    Outlook,
    Renewal,
    log_of_age,
    simulate_counts,
)
from mainsight.models.phm.weibull import WeibullLikelihood
from mainsight.models.requirements import require_breaks
from mainsight.models.spells import Spells
from mainsight.models.stratified import Stratified
from mainsight.notices import Notice, phrase, say
from mainsight.progress import Progress, silent

LOG_RANK, LOG_AGE = "ln(rank)", "ln(age at previous break)"
_FIRST_RANKS = {2: (1, 2), 3: (1, 2, 5)}
_FEWEST_WAITS = 15
_DELTA = Shape("delta", 1.0, lower=0.05, null=1.0, meaning_of_null=phrase("exponential waits"))


def _labels(first_ranks: Sequence[int]) -> list[str]:
    lasts = [*(rank - 1 for rank in first_ranks[1:]), None]
    return [
        f"rank {first}" + ("+" if last is None else "" if last == first else f"-{last}")
        for first, last in zip(first_ranks, lasts, strict=True)
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PhmFit(Fit):
    covariates: tuple[Covariate, ...]
    design: Design
    first_ranks: tuple[int, ...]
    seed: int

    @cached_property
    def _process(self) -> Renewal:
        rows, predictors = [], []
        for label in _labels(self.first_ranks):
            own = [
                replace(e, name=e.name.removeprefix(f"{label}: "))
                for e in self.estimates
                if e.name.startswith(f"{label}: ")
            ]
            values = {each.name: each.estimate for each in own}
            rows.append((values["delta"], values.get(LOG_RANK, 0.0), values.get(LOG_AGE, 0.0)))
            predictors.append(linear_predictor(own, self.design, self.inventory.pipes.height))
        delta, of_rank, of_age = np.array(rows).T
        return Renewal(np.array(self.first_ranks), delta, of_rank, of_age, np.array(predictors))

    @cached_property
    def _keys(self) -> Keys:
        return keys_of(self.inventory.pipes["id"], str(self.seed))

    def counts(self, window: Window, history: History) -> Counts:
        return self._simulated(window, history, MOST_PATHS_A_QUARTER)

    def rough_counts(self, window: Window, history: History) -> Counts:
        return self._simulated(window, history, 1)

    def _simulated(self, window: Window, history: History, most_paths: int) -> Counts:
        today, previous = history.entire.end, history.entire.start.copy()
        previous[history.break_pipes] = history.break_days
        age, elapsed = (
            (today - window.installed) / DAYS_PER_YEAR,
            (today - previous) / DAYS_PER_YEAR,
        )
        start, end = (
            np.maximum(0, day - today) / DAYS_PER_YEAR for day in (window.start, window.end)
        )
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return simulate_counts(
                self._process,
                Outlook(self._keys, history.counts + 1, age, elapsed, start, end),
                most_paths,
            )

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        spells = Spells.of(self.history)
        strata, curves = np.searchsorted(self.first_ranks, spells.rank, side="right") - 1, []
        for position, label in enumerate(_labels(self.first_ranks)):
            own = spells.select(strata == position)
            entry, exit_ = ((day - own.origin) / DAYS_PER_YEAR for day in (own.start, own.end))
            years, survival = kaplan_meier(entry, exit_, own.broke)
            curves.append(
                Curve(label, years[survival > 0], -np.log(survival[survival > 0]), "steps")
            )
        plot = Plot(
            say("Kaplan-Meier, on log-log scales"),
            say("Years of waiting"),
            say("-ln(survival)"),
            curves,
            log_x=True,
            log_y=True,
        )
        text = say("Weibull waits give straight lines, whose slope is delta.")
        return [Diagnostic(say("Are the waits Weibull?"), text, [plot])]

    def details(self) -> dict[str, Any]:
        covariates = [asdict(covariate) for covariate in self.covariates]
        return {"covariates": covariates, "first_ranks": self.first_ranks, "seed": self.seed}


@checked
@dataclass(frozen=True, kw_only=True)
class Phm(Model):
    """Weibull waits between breaks, with a simulated forecast (Eisenbeis 1994).

    ln(rank) and ln(age at previous break) are always candidates. The first wait starts with the records.

    Parameters
    ----------
    covariates, select
        As for ``Leyp``.
    rank_strata : int
        With 2 the first wait is one stratum and all later waits another (CARE-W). With 3 they are
        ranks 1, 2 to 4, and 5 on, the last exponential (Le Gat 2016, 1.4).
    by_material : bool
        Whether each material is fitted apart.
    seed : int
        The same seed gives the same result.

    Examples
    --------
    >>> fit = ms.Phm(by_material=False).fit(inventory)
    """

    covariates: Sequence[str] | None = None
    select: bool = True
    rank_strata: int = 2
    by_material: bool = True
    seed: Seed = 0

    name = "phm"

    @checked
    def fit(self, inventory: Inventory, progress: Progress = silent) -> Fit:
        if self.rank_strata not in _FIRST_RANKS:
            raise InputError(
                "rank-strata-invalid",
                "{setting:model.rank_strata} is 2 or 3, not {given}.",
                given=self.rank_strata,
            )
        inventory = require_breaks(inventory)
        if (
            self.by_material
            and "material" in inventory.pipes.columns
            and inventory.pipes["material"].n_unique() > 1
        ):
            return Stratified(replace(self, by_material=False), "material").fit(inventory, progress)

        history = inventory.history()
        named = self.candidate_covariates(inventory)
        covariates, design = learn_covariates(named, inventory.scope, history.counts, {})
        spells, first_ranks, notes = Spells.of(history), _FIRST_RANKS[self.rank_strata], []
        while True:
            try:
                results = self._by_rank(spells, history, design, first_ranks, progress)
                break
            except FitError:
                if len(first_ranks) == 1:
                    raise
                notes.append(
                    Notice.note(
                        "ranks-pooled",
                        "Too few waits for rank {rank} on: they were pooled with the ranks before.",
                        rank=first_ranks[-1],
                    )
                )
                first_ranks = first_ranks[:-1]
        covariates, design = in_use(
            covariates, design, {e.name for r in results.values() for e in r.estimates}
        )
        return PhmFit(
            model=self.name,
            inventory=inventory,
            log_likelihood=sum(result.log_likelihood for result in results.values()),
            notes=(
                *notes,
                *design.notes,
                *(note for n, r in results.items() for note in notes_on(n, r.notes)),
            ),
            estimates=tuple(
                replace(e, name=f"{n}: {e.name}") for n, r in results.items() for e in r.estimates
            ),
            selection=tuple(
                replace(s, parameter=f"{n}: {s.parameter}")
                for n, r in results.items()
                for s in r.selection
            ),
            filled=design.filled,
            covariates=covariates,
            design=design,
            first_ranks=first_ranks,
            seed=self.seed,
        )

    def _by_rank(
        self,
        spells: Spells,
        history: History,
        design: Design,
        first_ranks: Sequence[int],
        progress: Progress,
    ) -> dict[str, Calibration]:
        results = {}
        strata = np.searchsorted(first_ranks, spells.rank, side="right") - 1
        for position, label in reversed(list(enumerate(_labels(first_ranks)))):
            own = spells.select(strata == position)
            if position and own.broke.sum() < _FEWEST_WAITS:
                raise FitError
            columns = {name: values[own.pipes] for name, values in design.columns.items()}
            columns = {
                name: values for name, values in columns.items() if values.min() < values.max()
            }
            if own.rank.min() < own.rank.max():
                columns[LOG_RANK] = np.log(own.rank)
            columns[LOG_AGE] = log_of_age(
                (own.origin - history.entire.installed[own.pipes]) / DAYS_PER_YEAR
            )
            entry, exit_ = ((day - own.origin) / DAYS_PER_YEAR for day in (own.start, own.end))
            shape = replace(_DELTA, fixed=1.0) if position == 2 else _DELTA
            likelihood = WeibullLikelihood(entry, exit_, own.broke, [shape])
            results[label] = calibrate(likelihood, columns, select=self.select, progress=progress)
        return dict(reversed(results.items()))

    @classmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> Fit:
        covariates = tuple(Covariate(**each) for each in saved["covariates"])
        design = build_design(covariates, inventory.scope)
        return PhmFit(
            model=cls.name,
            inventory=inventory,
            log_likelihood=saved["log_likelihood"],
            notes=tuple(design.notes),
            estimates=tuple(Estimate(**each) for each in saved["parameters"]),
            selection=tuple(SelectionStep(**each) for each in saved.get("selection", ())),
            filled=design.filled,
            origin=saved_origin(saved, inventory),
            covariates=covariates,
            design=design,
            first_ranks=tuple(saved["first_ranks"]),
            seed=saved["seed"],
        )
