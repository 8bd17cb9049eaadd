"""``auto``: the default. It is ``hierarchical``, which did best on the backtests of real utilities."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import polars as pl

from mainsight.arguments import Seed, checked
from mainsight.data.inventory import Inventory
from mainsight.dates import Period
from mainsight.models.base import Fit, saved_origin
from mainsight.models.corrected.model import Boosted
from mainsight.models.diagnostics import Diagnostic
from mainsight.models.hierarchical.model import Hierarchical
from mainsight.models.poisson import Poisson
from mainsight.models.wrapped import WrappedFit
from mainsight.notices import Message, Notice, marked, phrase, say, translated, verbatim
from mainsight.progress import Progress, silent

# Release 1 held a contest among these. Its saved models name the winner, and still forecast by it.
_ONE_RATE = marked("one rate for all pipes")
_CORRECTED = (
    marked("frailty with smooth corrections"),
    marked("a blend of smooth corrections and trees"),
)


@dataclass(frozen=True)
class Standing:
    """A candidate in the contest of a saved model."""

    candidate: str
    area: float
    behind: float
    """The best candidate's log score less its own, per 100 breaks."""
    error: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoFit(WrappedFit):
    choice: str
    why: str
    standings: tuple[Standing, ...] = ()

    def diagnostics(self, period: Period) -> list[Diagnostic]:
        if not self.standings:
            return self.inner.diagnostics(period)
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
        table = pl.DataFrame(rows, schema=names, orient="row")
        return [
            Diagnostic(say("What auto chose"), translated(self.notes[0]), table=table),
            *self.inner.diagnostics(period),
        ]

    def details(self) -> dict[str, Any]:
        standings = [asdict(each) for each in self.standings]
        return {
            "choice": self.choice,
            "why": self.why,
            "standings": standings,
            "chosen": self.inner.to_dict(),
        }


def _wrapped(inner: Fit, choice: str, why: str = "", standings: Sequence[Standing] = ()) -> AutoFit:
    said = phrase("auto chose {choice}: {why}", choice=Message(choice, {}), why=verbatim(why))
    note = Notice.of(said, "auto-choice", "note")
    if choice == _ONE_RATE:
        note = Notice.of(said, "auto-cannot-rank", "warning")
    return AutoFit(
        model="auto",
        inventory=inner.inventory,
        log_likelihood=inner.log_likelihood,
        notes=(note, *inner.notes) if why else inner.notes,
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
class Auto(Hierarchical, Boosted):  # programs of release 1 may ask whether it is a Boosted
    """The default model, which is ``Hierarchical``. A later release may put a better one in its place.

    Each group of effects has its own variance (Wood and Fasiolo 2017). With few breaks it rests on what
    is usual elsewhere.

    Parameters
    ----------
    covariates, zone
        As for ``Hierarchical``.
    seed, select
        They have no effect, since this model draws no random numbers and selects nothing.

    Examples
    --------
    >>> ms.Auto().fit(inventory).choice
    'hierarchical'
    """

    seed: Seed = 0
    select: bool = True

    name = "auto"

    @checked
    def fit(self, inventory: Inventory, progress: Progress = silent) -> Fit:
        inner = Hierarchical(covariates=self.covariates, zone=self.zone)
        return _wrapped(inner.fit(inventory, progress), inner.name)

    @classmethod
    def restored_needs_ages(cls, saved: Mapping[str, Any]) -> bool:
        return bool(saved["chosen"]["model"] == Boosted.name)

    @classmethod
    def restore(cls, saved: Mapping[str, Any], inventory: Inventory) -> Fit:
        kinds = {kind.name: kind for kind in (Hierarchical, Boosted, Poisson)}
        inner = kinds[saved["chosen"]["model"]].restore(saved["chosen"], inventory)
        standings = [Standing(**each) for each in saved["standings"]]
        fit = _wrapped(inner, saved["choice"], saved["why"], standings)
        return replace(fit, origin=saved_origin(saved, inventory))
