"""``auto``: the simplest model that forecasts the last years of the records as well as any."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from mainsight.arguments import checked
from mainsight.data.arrays import Floats
from mainsight.data.inventory import Inventory
from mainsight.data.sums import steady_sum
from mainsight.dates import Period
from mainsight.errors import FitError
from mainsight.evaluation.backtest import Trial, walk_forward_periods
from mainsight.evaluation.lift import Lift, Ranking
from mainsight.models.base import Fit, saved_origin
from mainsight.models.corrected.features import Observer, build_panel
from mainsight.models.corrected.model import Boosted, CorrectedFit
from mainsight.models.corrected.smooth import fit_smooth
from mainsight.models.corrected.trees import fit_trees
from mainsight.models.diagnostics import Diagnostic
from mainsight.models.poisson import AverageRate, Poisson
from mainsight.models.requirements import FEWEST_BREAKS
from mainsight.models.wrapped import WrappedFit
from mainsight.notices import (
    Message,
    Notice,
    count,
    from_json,
    marked,
    phrase,
    say,
    translated,
    verbatim,
)
from mainsight.progress import Progress, silent, within

PLAIN, SMOOTH, BLEND, BOOSTED = (
    "frailty",
    marked("frailty with smooth corrections"),
    marked("a blend of smooth corrections and trees"),
    "boosted",
)
CANDIDATES = (PLAIN, SMOOTH, BLEND, BOOSTED)
"""From the simplest."""
ONE_RATE = marked("one rate for all pipes")
FEWEST_TO_CHOOSE = 200
FEWEST_FOR_AGEING = 100
ENOUGH_TO_SCORE = 3000
"""Breaks. Once the periods scored hold this many, earlier ones would add time and little else."""


@dataclass(frozen=True)
class Standing:
    """A candidate in the inner walk-forward test."""

    candidate: str
    area: float
    behind: float
    """The best candidate's log score less its own, per 100 breaks."""
    error: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoFit(WrappedFit):
    choice: str
    why: Message
    standings: tuple[Standing, ...] = ()

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        names = [
            say("Candidate"),
            say("Area by length"),
            say("Log score behind the best"),
            say("Standard error"),
        ]
        rows = [
            (translated(each.candidate), each.area, each.behind, each.error)
            for each in self.standings
        ]
        table = pl.DataFrame(rows, schema=names, orient="row") if rows else None
        return [
            Diagnostic(say("What auto chose"), translated(self.notes[0]), table=table),
            *self.inner.diagnostics(period),
        ]

    def details(self) -> dict[str, Any]:
        standings = [asdict(each) for each in self.standings]
        return {
            "choice": self.choice,
            "why": self.why,
            "messages": {"why": self.why.to_json()},
            "standings": standings,
            "chosen": self.inner.to_dict(),
        }


def _wrapped(inner: Fit, choice: str, why: Message, standings: Sequence[Standing] = ()) -> AutoFit:
    said = phrase("auto chose {choice}: {why}", choice=Message(choice, {}), why=why)
    note = Notice.of(said, "auto-choice", "note")
    if choice == ONE_RATE:
        note = Notice.of(said, "auto-cannot-rank", "warning")
    return AutoFit(
        model="auto",
        inventory=inner.inventory,
        log_likelihood=inner.log_likelihood,
        notes=(note, *inner.notes),
        estimates=inner.estimates,
        selection=inner.selection,
        filled=inner.filled,
        inner=inner,
        choice=choice,
        why=why,
        standings=tuple(standings),
    )


@checked
@dataclass(frozen=True, kw_only=True)
class Auto(Boosted):
    """A frailty model with a calendar trend, corrected as far as a test within the records supports.

    Candidates are fitted on the early records and scored on the later ones. The simplest that is
    within one standard error of the best is refitted on all. With few breaks there is no contest.
    It is this package's own extension of LEYP (Le Gat 2016).

    Parameters
    ----------
    covariates, zone, seed
        As for ``Boosted``.
    select : bool
        Matters only with few breaks, when covariates that are not significant are dropped.

    Examples
    --------
    >>> fit = ms.Auto().fit(inventory)
    """

    select: bool = True

    name = "auto"
    fewest_breaks = 1

    @checked
    def fit(self, inventory: Inventory, progress: Progress = silent) -> Fit:
        breaks = inventory.breaks.height
        if breaks < FEWEST_BREAKS:
            why = phrase(
                "{breaks} cannot identify how pipes differ, so the ranking means nothing.",
                breaks=count(breaks, "break"),
            )
            return _wrapped(AverageRate(covariates=()).fit(inventory), ONE_RATE, why)
        simple = Poisson(covariates=self.covariates, select=self.select)
        if inventory.pipes["installed"].has_nulls():
            return _wrapped(
                simple.fit(inventory, progress),
                "poisson",
                phrase("some pipes have no installation date."),
            )
        try:
            observer = self._base(inventory, progress)
        except FitError as error:
            return _wrapped(
                simple.fit(inventory, progress),
                "poisson",
                phrase("frailty could not be fitted. {error}", error=error),
            )

        standings = self._contest(inventory, progress) if breaks >= FEWEST_TO_CHOOSE else []
        if not standings:
            why = phrase("the records are too few or too short to test anything finer.")
            return _wrapped(CorrectedFit.of(Boosted.name, observer).with_drift(), PLAIN, why)
        best = min(standings, key=lambda each: each.behind)
        chosen = next(each for each in standings if each.behind <= each.error)
        why = phrase(
            "it forecast the later years of the records best, and by more than noise over any "
            "simpler model."
        )
        if chosen is not best or chosen is standings[0]:
            why = phrase(
                "no more complex model forecast the later years of the records better by more "
                "than noise."
            )
        fits = self._candidates(observer, progress, CANDIDATES.index(chosen.candidate))
        choice = chosen.candidate if chosen.candidate in fits else list(fits)[-1]
        return _wrapped(fits[choice].with_drift(), choice, why, standings)

    def _base(self, inventory: Inventory, progress: Progress, tests: bool = True) -> Observer:
        if inventory.breaks.height < FEWEST_FOR_AGEING:
            return self.observer(
                inventory, progress, select=self.select, fixed={"delta": 1, "rho": 0}, tests=tests
            )
        return self.observer(inventory, progress, tests=tests)

    def _candidates(
        self, observer: Observer, progress: Progress, last: int
    ) -> dict[str, CorrectedFit]:
        """Those up to ``last`` that can be fitted."""
        fits = {PLAIN: CorrectedFit.of(Boosted.name, observer)}
        progress(phrase("Deriving covariates"))
        panel = build_panel(observer, self.seed) if last else None
        if panel is None:
            return fits
        fits[SMOOTH] = replace(fits[PLAIN], smooth=fit_smooth(panel))
        if last > 1:
            progress(phrase("Growing trees"))
            try:
                fits[BLEND] = replace(fits[SMOOTH], trees=fit_trees(panel, self.seed))
            except FitError:
                return fits
            fits[BOOSTED] = replace(fits[BLEND], smooth_in_use=False)
        return fits

    def _contest(self, inventory: Inventory, progress: Progress) -> list[Standing]:
        try:
            periods = walk_forward_periods(inventory)
        except FitError:
            return []
        rounds: list[pl.DataFrame] = []
        areas: list[dict[str, float]] = []
        for period in reversed(periods):
            if sum(each["breaks"].sum() for each in rounds) >= ENOUGH_TO_SCORE:
                break
            step = within(
                progress,
                phrase(
                    "Trying models on {first} to {last}",
                    first=period.start.year,
                    last=period.end.year,
                ),
            )
            try:
                scores, area = self._round(Trial.of(inventory, period), step)
            except FitError:
                continue
            rounds.append(scores)
            areas.append(area)
        if not rounds:
            return []
        entered = [name for name in CANDIDATES if name in areas[0]]
        # A candidate that an earlier round could not fit scores there as the one before it.
        rounds = [
            each.select(
                "id",
                "breaks",
                *(
                    pl.coalesce(n for n in entered[k::-1] if n in each.columns).alias(name)
                    for k, name in enumerate(entered)
                ),
            )
            for each in rounds
        ]
        by_pipe = pl.concat(rounds).group_by("id").agg(steady_sum(pl.all())).sort("id")
        best, unit = (
            max(entered, key=lambda name: by_pipe[name].sum()),
            100 / float(by_pipe["breaks"].sum()),
        )
        gaps = {name: (by_pipe[best] - by_pipe[name]).to_numpy() * unit for name in entered}
        return [
            Standing(
                name,
                float(np.mean([each[name] for each in areas if name in each])),
                float(gap.sum()),
                float(gap.std() * len(gap) ** 0.5),
            )
            for name, gap in gaps.items()
        ]

    def _round(self, trial: Trial, progress: Progress) -> tuple[pl.DataFrame, dict[str, float]]:
        """Each pipe's Poisson log score under each candidate, once its total is put right."""
        observer = self._base(trial.known, progress, tests=False)
        base, actual = observer.base, trial.actual
        plain: Floats = np.sum(
            [base.counts(window, base.history).mean for window in trial.windows], axis=0
        )
        fits = self._candidates(observer, progress, len(CANDIDATES) - 1)
        features = observer.features(base.history)
        rates = observer.next_year(base.history) / trial.known.lengths
        scores, areas = {}, {}
        for name, fit in fits.items():
            factor = 1.0 if name == PLAIN else fit.factor_from(features)
            mean = plain * factor * actual.sum() / np.sum(plain * factor)
            scores[name] = actual * np.log(np.maximum(mean, 1e-300)) - mean
            areas[name] = Lift.along(
                Ranking.by(rates * factor), trial.known.lengths * trial.in_service, actual
            ).area
        return pl.DataFrame({"id": trial.known.pipes["id"], "breaks": actual, **scores}), areas

    @classmethod
    def restored_needs_ages(cls, saved: Mapping[str, Any]) -> bool:
        return bool(saved["chosen"]["model"] != Poisson.name)

    @classmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> Fit:
        kinds = {kind.name: kind for kind in (Boosted, Poisson)}
        inner = kinds[saved["chosen"]["model"]].restore(saved["chosen"], inventory)
        standings = [Standing(**each) for each in saved["standings"]]
        # Release 1 saved the English alone.
        why = from_json(saved["messages"]["why"]) if "messages" in saved else verbatim(saved["why"])
        return replace(
            _wrapped(inner, saved["choice"], why, standings),
            origin=saved_origin(saved, inventory),
        )
