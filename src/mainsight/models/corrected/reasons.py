"""The main reasons for each pipe's rank, in an engineer's words.

Each reason is an effect on the log of the rate, against the network's average. A pipe above the
average is given those that raise it most, and a pipe below, those that lower it most.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.data.expressions import as_text, evaluate
from mainsight.models.corrected.features import PRIOR_BREAKS, Observer
from mainsight.models.distributions import nothing_seen
from mainsight.models.likelihood.regression import RegressionFit

MOST_REASONS = 3
SMALLEST_EFFECT = 0.1
_MATERIALS = {
    "CI": "cast iron",
    "DI": "ductile iron",
    "AC": "asbestos cement",
    "PE": "polyethylene",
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
        Reason(own * ((own > 0) == (base.history.counts > 0)), _own_breaks(base)),
        Reason(centred(ageing), pl.format("laid in {}", pl.col("installed").dt.year())),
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
        words = _covariate("ln(length)" if is_length else name, base)
        reasons.append(Reason(effect * ~base.filled.get(name, np.False_), words))

    strength = np.array([reason.effect for reason in reasons], dtype=np.float32) * np.sign(
        centred(log_rate)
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
    return pl.select(joined.replace("", "close to the network's average")).to_series()


def explain_regression(fit: RegressionFit) -> pl.Series:
    observer = Observer(fit, None)
    with np.errstate(all="ignore"):
        return explain(
            observer,
            {},
            np.log(np.maximum(observer.next_year(fit.history), 1e-300) / fit.inventory.lengths),
        )


def _own_breaks(base: RegressionFit) -> pl.Expr:
    history = base.history
    first, last = history.entire.start.copy(), history.entire.start.copy()
    first[history.break_pipes[::-1]], last[history.break_pipes] = (
        history.break_days[::-1],
        history.break_days,
    )
    since, latest = (pl.lit(pl.Series(days).cast(pl.Date).dt.year()) for days in (first, last))
    breaks = pl.lit(pl.Series(history.counts))
    return (
        pl.when(breaks == 0)
        .then(pl.format("no break since {}", since))
        .when(breaks == 1)
        .then(pl.format("a break in {}", since))
        .otherwise(pl.format("{} breaks since {}, the last in {}", breaks, since, latest))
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
        .then(pl.lit("few breaks nearby"))
        .when(figure >= 1.2)
        .then(pl.format("neighbours break {} times as often as expected", figure))
        .otherwise(pl.lit("more breaks than expected in the area"))
    )
    return [Reason(effect, words)]


def _covariate(name: str, base: RegressionFit) -> pl.Expr | pl.Series:
    if name == "ln(length)":
        return pl.format("{} m long", _rounded(pl.col("length")))
    if name == "diameter":
        return pl.format("{} mm diameter", _rounded(pl.col("diameter")))
    values = evaluate(name, base.inventory.scope)
    if name == "material":
        return values.replace(_MATERIALS)
    if values.dtype == pl.Boolean:
        return values.replace_strict(
            {True: name, False: f"not {name}"}, default=None, return_dtype=pl.String
        )
    return f"{name} is " + as_text(values.round_sig_figs(3) if values.dtype.is_float() else values)


def _rounded(number: pl.Expr) -> pl.Expr:
    return (
        pl.when(number < 3)
        .then(number.round(1))
        .otherwise(number.round())
        .cast(pl.String)
        .str.strip_suffix(".0")
    )
