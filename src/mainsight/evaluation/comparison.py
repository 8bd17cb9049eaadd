"""Models and simple rules on equal terms: a walk-forward backtest over several cut-offs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from mainsight.data.arrays import Floats, Mask
from mainsight.data.inventory import Inventory
from mainsight.data.sums import steady_sum
from mainsight.dates import DateLike, Period
from mainsight.errors import FitError, MainsightError
from mainsight.evaluation import concordance
from mainsight.evaluation.backtest import Score, Trial, score_fit, walk_forward_periods
from mainsight.evaluation.lift import Lift
from mainsight.models.base import Model
from mainsight.models.forecast import UNKNOWN_MATERIAL
from mainsight.models.stratified import Stratified
from mainsight.notices import Notice, joined, marked, phrase
from mainsight.progress import Progress, silent, within
from mainsight.shown import Shown

RESAMPLES = 2000
NEVER_BROKEN = marked("never broken before")
_CAPTURES = (1, 5, 10)
_FEWEST_BREAKS_IN_A_GROUP = 10
_FEWEST_BROKEN_PIPES = 10
"""Resampling fewer would show no doubt where there is much."""
_RANGE = (
    pl.min("predicted_over_actual").alias("predicted_over_actual_low"),
    pl.max("predicted_over_actual").alias("predicted_over_actual_high"),
)


@dataclass(frozen=True, eq=False)
class Entry:
    """A model or rule in one trial."""

    score: Score
    predicted: Floats | None = None
    doubts: Sequence[Notice] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Shown):
    """Models scored on the same years. Made by ``compare``.

    Attributes
    ----------
    table : polars.DataFrame
        ``comparison.csv``: a row for each model, with its mean scores over the cut-offs.
    by_cutoff, by_group : polars.DataFrame
        The scores at each cut-off, and within groups of pipes.
    contributions : polars.DataFrame
        What each covariate adds.

    Examples
    --------
    >>> scores = ms.compare(inventory, ["nhpp", "poisson"], [2019], contributions=False).table
    """

    table: pl.DataFrame
    by_cutoff: pl.DataFrame
    by_group: pl.DataFrame
    contributions: pl.DataFrame
    trials: Sequence[Trial]
    entries: Mapping[str, Sequence[Entry]]
    inventory: Inventory
    problems: Mapping[str, Notice]
    """By model, the error behind the table's ``problem``."""
    skipped: Sequence[Notice] = ()
    """A warning for each period that could not be scored."""

    def __repr__(self) -> str:
        return f"<Comparison: {self.table.height} rankings, {len(self.trials)} cut-offs>"


def compare(
    inventory: Inventory,
    named: Mapping[str, Model],
    cutoffs: Sequence[DateLike] = (),
    years: int | None = None,
    *,
    contributions: bool = True,
    progress: Progress = silent,
) -> Comparison:
    """Fit each model up to each cut-off, and score it on the ``years`` that follow.

    The two simple rules always take part. A model that cannot be fitted at some cut-off gets no
    scores, and a ``problem``.
    """
    trials, skipped = _trials(inventory, walk_forward_periods(inventory, cutoffs, years))
    entries: dict[str, list[Entry]] = {}
    problems = {}
    for name, model in named.items():
        try:
            entries[name] = [
                _entry(model, trial, within(progress, f"{name}, {trial.period.start.year}"))
                for trial in trials
            ]
        except MainsightError as error:
            problems[name] = error.notice
    for trial in trials:
        for name, score in trial.simple_rules().items():
            entries.setdefault(name, []).append(Entry(score))

    progress(phrase("Scoring"))
    rows = [
        _scores(name, entry, trial)
        for name, own in entries.items()
        for entry, trial in zip(own, trials, strict=True)
    ]
    by_cutoff = pl.DataFrame(rows, infer_schema_length=None).cast(
        {"predicted_over_actual": pl.Float64}
    )
    means = (
        by_cutoff.drop("cutoff")
        .group_by("model", maintain_order=True)
        .agg(pl.exclude("frfe_p_value").mean(), pl.max("frfe_p_value"), *_RANGE)
    )
    means = means.sort("area_by_length", descending=True, maintain_order=True)
    failed = pl.DataFrame(
        {"model": list(problems), "problem": [*map(str, problems.values())]},
        schema=dict.fromkeys(["model", "problem"], pl.String),
    )
    table = pl.concat(
        [means.hstack(_against_the_best(means["model"], entries, trials)), failed], how="diagonal"
    )
    fitted = {name: model for name, model in named.items() if name in entries and contributions}
    return Comparison(
        table,
        by_cutoff,
        _by_group(entries, trials),
        _contributions(fitted, entries, trials[-1], progress),
        trials,
        entries,
        inventory,
        problems,
        skipped,
    )


def _trials(inventory: Inventory, periods: Sequence[Period]) -> tuple[list[Trial], list[Notice]]:
    trials, skipped = [], []
    for period in periods:
        try:
            trials.append(Trial.of(inventory, period))
        except FitError:
            skipped.append(
                Notice.warning(
                    "period-not-scored",
                    "No break was recorded from {period}, so that period was not scored. If none were "
                    "recorded then, say so with {setting:data.missing}.",
                    period=period,
                )
            )
    if not trials:
        remedy = phrase("Give an earlier {setting:compare.cutoffs}.")
        raise FitError(skipped[0].reworded(joined([*skipped, remedy])))
    return trials, skipped


def _entry(model: Model, trial: Trial, progress: Progress) -> Entry:
    validation = score_fit(model.fit(trial.known, progress), trial)
    return Entry(validation.score, validation.predicted, validation.doubts)


def _frfe(entry: Entry, trial: Trial) -> float | None:
    return concordance.frfe(
        entry.score.number_ranking.scores[trial.in_service], trial.actual[trial.in_service]
    )


def _scores(name: str, entry: Entry, trial: Trial) -> dict[str, Any]:
    score, scored = entry.score, trial.in_service
    places, actual = score.number_ranking.scores[scored], trial.actual[scored]
    return {
        "model": name,
        "cutoff": trial.known.records.end,
        "area_by_length": score.by_length.area,
        "area_by_number": score.by_number.area,
        **{f"caught_top_{x}_percent": score.by_length.caught(x / 100) for x in _CAPTURES},
        "predicted_over_actual": None
        if entry.predicted is None
        else entry.predicted.sum() / actual.sum(),
        "harrell_c": concordance.harrell_c(places, trial.first_event_days[scored], actual > 0),
        "roc_area": concordance.roc_area(places, actual > 0),
        "frfe": _frfe(entry, trial),
        "frfe_p_value": concordance.frfe_p_value(places, actual),
    }


def resampled_areas(entries: Sequence[Sequence[Entry]], trials: Sequence[Trial]) -> Floats:
    """Each ranking's mean area by length, in each bootstrap resample of the pipes that broke.

    The area is the mean, over breaks, of the share of length ranked below the break's pipe. A pipe
    keeps its weight in every trial, since its breaks in one are history in the next.
    """
    broken = [np.flatnonzero(trial.actual) for trial in trials]
    ids = [trial.known.pipes["id"].gather(rows) for trial, rows in zip(trials, broken, strict=True)]
    everyone = pl.concat(ids).unique().sort()
    below = [
        np.array(
            [
                own[n].score.length_ranking.share_below(t.known.lengths * t.in_service)[broken[n]]
                for own in entries
            ]
        )
        for n, t in enumerate(trials)
    ]
    positions = [everyone.search_sorted(each).to_numpy() for each in ids]
    random, areas = np.random.default_rng(0), []
    for _ in range(RESAMPLES // 100):
        weights = random.exponential(size=(100, len(everyone)))
        breaks = [weights[:, positions[n]] * t.actual[broken[n]] for n, t in enumerate(trials)]
        areas.append(
            np.mean(
                [
                    b @ s.T / b.sum(axis=1, keepdims=True)
                    for b, s in zip(breaks, below, strict=True)
                ],
                axis=0,
            )
        )
    return np.vstack(areas)


def _against_the_best(
    names: pl.Series, entries: Mapping[str, Sequence[Entry]], trials: Sequence[Trial]
) -> pl.DataFrame:
    areas = resampled_areas([entries[name] for name in names], trials)
    low, high = np.quantile(areas - areas[:, :1], [0.025, 0.975], axis=0)
    # In a random order, each broken pipe's place is uniform, with a variance of 1/12.
    broken = pl.concat(
        pl.DataFrame({"id": t.known.pipes["id"], "share": t.actual / t.actual.sum()}).filter(
            t.actual > 0
        )
        for t in trials
    )
    shares = broken.group_by("id").agg(steady_sum(pl.col("share")))["share"].to_numpy() / len(
        trials
    )
    margin = -ndtri(0.025 / len(names)) * np.sqrt(np.sum(shares**2) / 12)
    enough = len(shares) >= _FEWEST_BROKEN_PIPES
    scores = np.array(
        [np.mean([each.score.by_length.area for each in entries[name]]) for name in names]
    )
    return pl.DataFrame(
        {
            "area_less_best_low": low,
            "area_less_best_high": high,
            "told_apart_from_best": (high < 0) & enough,
            "beats_chance": scores > 0.5 + margin,
        }
    )


def _by_group(entries: Mapping[str, Sequence[Entry]], trials: Sequence[Trial]) -> pl.DataFrame:
    rows = []
    for position, trial in enumerate(trials):
        groups: dict[str, Mask] = {NEVER_BROKEN: trial.known.history().counts == 0}
        if "material" in trial.known.pipes.columns:
            materials = trial.known.pipes["material"].fill_null(UNKNOWN_MATERIAL)
            groups |= {name: (materials == name).to_numpy() for name in materials.unique().sort()}
        for group, pipes in groups.items():
            actual, lengths = trial.actual * pipes, trial.known.lengths * pipes * trial.in_service
            for name, own in entries.items() if actual.any() else ():
                entry = own[position]
                area = Lift.along(entry.score.length_ranking, lengths, actual).area
                predicted = None if entry.predicted is None else float(entry.predicted[pipes].sum())
                rows.append((group, name, int(actual.sum()), area, predicted))
    schema = {
        "group": pl.String,
        "model": pl.String,
        "breaks": pl.Int64,
        "area": pl.Float64,
        "predicted": pl.Float64,
    }
    breaks = pl.col("breaks")
    table = (
        pl.DataFrame(rows, schema=schema, orient="row")
        .group_by("group", "model", maintain_order=True)
        .agg(
            breaks.sum(),
            area_by_length=(pl.col("area") * breaks).sum() / breaks.sum(),
            predicted_over_actual=pl.col("predicted").mean() / breaks.mean(),
            predicted_over_actual_low=(pl.col("predicted") / breaks).min(),
            predicted_over_actual_high=(pl.col("predicted") / breaks).max(),
        )
    )
    return table.filter(breaks >= _FEWEST_BREAKS_IN_A_GROUP)


def _contributions(
    models: Mapping[str, Model],
    entries: Mapping[str, Sequence[Entry]],
    trial: Trial,
    progress: Progress,
) -> pl.DataFrame:
    """The FRFE that each covariate adds at the last cut-off: with it, less without it."""
    rows = []
    for name, model in models.items():
        inner = model.model if isinstance(model, Stratified) else model
        named, whole = inner.candidate_covariates(trial.known), _frfe(entries[name][-1], trial)
        for covariate in named:
            reduced = inner.with_covariates([each for each in named if each != covariate])
            reduced = replace(model, model=reduced) if isinstance(model, Stratified) else reduced
            try:
                without = _frfe(
                    _entry(
                        reduced,
                        trial,
                        within(
                            progress,
                            phrase("{model} without {covariate}", model=name, covariate=covariate),
                        ),
                    ),
                    trial,
                )
            except MainsightError:
                without = None
            rows.append(
                (name, covariate, None if whole is None or without is None else whole - without)
            )
    return pl.DataFrame(
        rows,
        schema={"model": pl.String, "covariate": pl.String, "frfe_gain": pl.Float64},
        orient="row",
    )
