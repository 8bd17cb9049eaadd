"""The main reasons for each pipe's rank, in an engineer's words.

Each reason is an effect on the log of the rate, against the network's average. A pipe above the
average is given those that raise it most, and a pipe below, those that lower it most.
The words are in the reader's language.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.expressions import Scope, as_text, evaluate
from mainsight.data.inventory import History
from mainsight.data.wording import worded
from mainsight.i18n import number_marks, style
from mainsight.models.base import Fit
from mainsight.models.corrected.features import PRIOR_BREAKS, Observer
from mainsight.models.distributions import nothing_seen
from mainsight.models.likelihood.regression import RegressionFit
from mainsight.models.undated import WithUndated
from mainsight.notices import marked, say, translated

MOST_REASONS = 3
SMALLEST_EFFECT = 0.1
_MATERIALS = {
    "CI": marked("cast iron"),
    "DI": marked("ductile iron"),
    "AC": marked("asbestos cement"),
    "PE": marked("polyethylene"),
}


@dataclass(frozen=True)
class Reason:
    effect: Floats
    words: pl.Expr | pl.Series
    """Over the inventory's pipes."""


def explain(observer: Observer, corrections: dict[str, Floats], log_rate: Floats) -> pl.Series:
    """``corrections`` are the smooth effects of the derived covariates, by name."""
    base = observer.base
    pipes, lengths = base.inventory.pipes, base.inventory.lengths

    def centred(effect: Floats) -> Floats:
        return effect - np.average(effect, weights=lengths)

    def corrected(*prefixes: str) -> Floats:
        return sum(
            (each for name, each in corrections.items() if name.startswith(prefixes)),
            np.zeros(len(lengths)),
        )

    without_history = base.counts(
        base.history.entire.year_ahead(), nothing_seen(base.inventory)
    ).mean
    own = np.log(observer.next_year(base.history) / without_history) + centred(
        corrected("own: breaks", "own: recent")
    )
    ageing = np.log(without_history) - base.predictor + corrected("laid", "age")
    reasons = [
        Reason(own * ((own > 0) == (base.history.counts > 0)), own_breaks(base.history)),
        Reason(
            centred(ageing), worded(marked("laid in {year}"), year=pl.col("installed").dt.year())
        ),
        *_neighbours(observer, centred(corrected("neighbours"))),
    ]
    for covariate in base.covariates:
        name = covariate.expression
        effect = sum(
            base.parameters.get(c, 0) * base.design.columns.get(c, 0 * lengths)
            for c in covariate.column_names
        )
        effect = effect + corrected(
            f"covariate: {name}", f"size: {name.removeprefix('ln(').removesuffix(')')}"
        )
        # The rank is per metre, whatever a project has called the log of the length.
        is_length = np.allclose(base.design.columns.get(name, np.nan), np.log(lengths))
        effect = centred(effect - np.log(lengths) * is_length)
        words = covariate_in_words("ln(length)" if is_length else name, base.inventory.scope)
        reasons.append(Reason(effect * ~base.filled.get(name, np.False_), words))

    return strongest(reasons, pipes, centred(log_rate))


def strongest(reasons: Sequence[Reason], pipes: pl.DataFrame, above_average: Floats) -> pl.Series:
    """For each pipe, the few that push it furthest the way that it differs from the average."""
    strength = np.array([reason.effect for reason in reasons], dtype=np.float32) * np.sign(
        above_average
    )
    texts = pipes.select(**{str(n): reason.words for n, reason in enumerate(reasons)})
    everything, rows = pl.concat(texts.get_columns()), np.arange(pipes.height)
    chosen = []
    for _ in range(MOST_REASONS):
        best = strength.argmax(axis=0)
        chosen.append(
            pl.when(pl.Series(strength[best, rows] >= SMALLEST_EFFECT)).then(
                everything.gather(best * len(rows) + rows)
            )
        )
        strength[best, rows] = -np.inf
    joined = pl.concat_str(chosen, separator="; ", ignore_nulls=True)
    return pl.select(joined.replace("", say("close to the network's average"))).to_series()


def explain_regression(fit: RegressionFit) -> pl.Series:
    observer = Observer(fit, None)
    with np.errstate(all="ignore"):
        return explain(
            observer,
            {},
            np.log(np.maximum(observer.next_year(fit.history), 1e-300) / fit.inventory.lengths),
        )


def _explained(fit: Fit) -> pl.Series | None:
    if isinstance(fit, WithUndated):
        return fit.by_part(_explained)
    reasons = fit.reasons()
    return (
        explain_regression(fit) if reasons is None and isinstance(fit, RegressionFit) else reasons
    )


def reasons_for(fit: Fit, ids: pl.Series) -> pl.Series | None:
    """The reasons of these pipes, in their order. None if the model can give none."""
    reasons = _explained(fit)
    if reasons is None:
        return None
    known = pl.DataFrame({"id": fit.inventory.pipes["id"], "reasons": reasons})
    return ids.to_frame("id").join(known, on="id", how="left", maintain_order="left")["reasons"]


def reasons_of_stretches(
    fit: Fit, stretches: Ints, main_pipes: pl.Series, reasons: pl.Series | None
) -> pl.Series:
    """A stretch's own breaks, and what else speaks against its main pipe.

    ``stretches`` has each pipe's, or -1. ``reasons`` are those of the main pipes.
    """
    pipes, rows = fit.inventory.pipes, fit.inventory.positions(main_pipes)
    if reasons is None:  # the model gives none, so the plain facts stand in
        facts = [worded(marked("laid in {year}"), year=pl.col("installed").dt.year())]
        if "material" in pipes.columns:
            facts.insert(0, pl.col("material").replace(material_names()))
        reasons = pipes[rows].select(pl.concat_str(facts, separator="; ", ignore_nulls=True))[:, 0]
    alone = pipes.select(breaks=own_breaks(fit.history), length=length_in_words())[rows]
    listed = (
        pl.col("reasons").str.split("; ").list.set_difference(pl.concat_list("breaks", "length"))
    )
    # Lists take much memory, so a large network is done in slices.
    slices = alone.with_columns(reasons=reasons).iter_slices(50_000)
    others = pl.concat(each.select(listed.list.join("; ")) for each in slices).to_series()
    parts = own_breaks(fit.history, stretches), pl.lit(others).replace("", None)
    return pl.select(pl.concat_str(parts, separator="; ", ignore_nulls=True)).to_series()


def own_breaks(history: History, groups: Ints | None = None) -> pl.Expr:
    """For each pipe, or for each group of them."""
    groups = np.arange(len(history.counts)) if groups is None else groups
    size = groups.max() + 2  # the last is for the pipes of no group
    owners = groups[history.break_pipes] % size
    counts, (first, last, start) = np.bincount(owners, minlength=size), np.full((3, size), 10**6)
    np.minimum.at(start, groups, history.entire.start)
    np.minimum.at(first, owners, history.break_days)
    np.minimum.at(last, owners, -history.break_days)
    since, latest = (
        pl.lit(pl.Series(np.where(counts, days, start)[:-1]).cast(pl.Date).dt.year())
        for days in (first, -last)
    )
    breaks = pl.lit(pl.Series(counts[:-1]))
    return (
        pl.when(breaks == 0)
        .then(worded(marked("no break since {year}"), year=since))
        .when(breaks == 1)
        .then(worded(marked("a break in {year}"), year=since))
        .otherwise(
            worded(
                marked("{n} breaks since {first}, the last in {last}"),
                n=breaks,
                first=since,
                last=latest,
            )
        )
    )


def _neighbours(observer: Observer, effect: Floats) -> list[Reason]:
    if not effect.any():
        return []
    near = observer.neighbourhoods.get("quarter") or observer.neighbourhoods.get("zone")
    if near is None:
        return []
    history = observer.base.history
    seen, due = (
        near.around(history.counts.astype(float)),
        near.around(observer.expected_without_history(history)),
    )
    ratio = (seen + PRIOR_BREAKS) / (due + PRIOR_BREAKS)
    figure = pl.lit(pl.Series(ratio.round(1)))
    words = (
        pl.when(pl.Series(effect < 0))
        .then(pl.lit(say("few breaks nearby")))
        .when(figure >= 1.2)
        .then(
            worded(
                marked("neighbours break {ratio} times as often as expected"), ratio=_local(figure)
            )
        )
        .otherwise(pl.lit(say("more breaks than expected in the area")))
    )
    return [Reason(effect, words)]


def covariate_in_words(name: str, scope: Scope) -> pl.Expr | pl.Series:
    if name == "ln(length)":
        return length_in_words()
    if name == "diameter":
        return worded(marked("{diameter} mm diameter"), diameter=_rounded(pl.col("diameter")))
    values = evaluate(name, scope)
    if name == "material":
        return values.replace(material_names())
    if values.dtype == pl.Boolean:
        return values.replace_strict(
            {True: name, False: say("not {name}", name=name)}, default=None, return_dtype=pl.String
        )
    text = pl.lit(as_text(values.round_sig_figs(3) if values.dtype.is_float() else values))
    value = _local(text) if values.dtype.is_float() else text
    return worded(marked("{name} is {value}"), name=pl.lit(name), value=value)


def length_in_words() -> pl.Expr:
    return worded(marked("{length} m long"), length=_rounded(pl.col("length")))


def material_names() -> dict[str, str]:
    return {code: translated(words) for code, words in _MATERIALS.items()}


def _local(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.String).str.replace(".", number_marks(style()).decimal, literal=True)


def _rounded(number: pl.Expr) -> pl.Expr:
    return _local(
        pl.when(number < 3)
        .then(number.round(1))
        .otherwise(number.round())
        .cast(pl.String)
        .str.strip_suffix(".0")
    )
