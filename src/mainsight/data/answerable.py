"""Signs that the data cannot say which pipes will break, however well a backtest seems to go.

Breaks fall by chance on pipes of unequal risk. Whatever the risks, that leaves some pipes unbroken
and breaks others twice. Records with far fewer of either were selected, or made, from the breaks.
"""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.screening import Rows
from mainsight.notices import Notice, count
from mainsight.text import plain

CANNOT_ANSWER = ("only-broken-pipes", "only-last-breaks", "covariate-from-breaks")
"""Warnings under which no backtest or replay is evidence."""
_FEWEST_PIPES = 20
_FEWEST_EXPECTED = 4.0
"""Repeats, by a lower bound. Real networks have several times as many, so chance hardly gives none."""
_LAST = ("last", "latest", "recent", "dernier", "letzt", "ultim")


def gaps_in_the_history(
    pipes: Rows, breaks: Rows, position: Ints, one_row_each: bool
) -> list[Notice]:
    """``position`` is each break's among the pipes in use. Breaks outside the records count too."""
    dated = (position >= 0) & breaks.table["date"].is_not_null().to_numpy()
    events = pl.DataFrame({"pipe": position, "date": breaks.table["date"]}).filter(dated).unique()
    kept = pipes.ledger.kept
    counts = np.bincount(events["pipe"].to_numpy(), minlength=int(kept.sum()))
    broken, found = int(np.count_nonzero(counts)), []
    if broken >= 0.9 * len(counts) and too_few_unbroken(counts):
        found.append(
            Notice.warning(
                "only-broken-pipes",
                "The unbroken pipes seem to be missing: {broken:,} of the {pipes} in {file} have a "
                "break. Break rates are then far too high, and no backtest can be trusted. Give the "
                "whole network, with the pipes that never broke.",
                broken=broken,
                pipes=count(len(counts), "pipe"),
                file=pipes.ledger.file,
            )
        )
    repeats = int(counts.sum()) - broken
    if not broken or repeats > 0.02 * broken:
        return found
    # A pipe that is replaced when it breaks cannot break again.
    if pipes.table["removed"].filter(kept).filter(counts > 0).count() > broken / 2:
        return found
    named = any(word in plain(breaks.ledger.columns["date"]) for word in _LAST)
    expected = max(
        _repeats_expected(pipes.table["length"].to_numpy()[kept], broken),
        _repeats_within_kinds(pipes.table.filter(kept), counts),
    )
    by_design = not repeats and (named or one_row_each)
    too_few = broken >= _FEWEST_PIPES and repeats <= (expected - _FEWEST_EXPECTED) / 10
    if by_design or too_few:
        found.append(
            Notice.warning(
                "only-last-breaks",
                "Only the last break of each pipe seems to be known: {file} has {breaks} on "
                "{pipes}, where full records would show pipes that broke again. Break rates are then "
                "too low, the worst pipes cannot be found, and no backtest can be trusted. Give "
                "every break, each in a row of its own.",
                file=breaks.ledger.file,
                breaks=count(broken + repeats, "break"),
                pipes=count(broken, "pipe"),
            )
        )
    return found


def too_few_unbroken(counts: Ints, errors: float = 3.0) -> bool:
    """Against the fewest that any mixture of Poisson rates leaves, by Jensen's and Chao's bounds."""
    if len(counts) < _FEWEST_PIPES:
        return False
    none, once, twice = np.bincount(np.minimum(counts, 3), minlength=3)[:3]
    fewest = max(len(counts) * np.exp(-counts.mean()), once * (once - 1) / (2 * twice + 2))
    fewest = min(fewest, len(counts) / 2)
    return bool(none < fewest / 3 and fewest - none > errors * np.sqrt(fewest))


def _repeats_expected(lengths: Floats, broken: int) -> float:
    """With this many pipes broken, were risk to vary less than in any real network."""
    weights = np.sqrt(lengths[:: max(1, len(lengths) // 2000)])
    weights, share = weights / weights.mean(), min(broken / len(lengths), 0.95)
    rate = share
    for _ in range(30):
        rate *= share / -np.expm1(-rate * weights).mean()
    return float((rate - share) * len(lengths))


def _repeats_within_kinds(pipes: pl.DataFrame, counts: Ints) -> float:
    """The pairs of breaks that would share a pipe, were pipes of one kind and decade all alike."""
    decade = pl.col("installed").dt.year() // 10
    kinds = pipes.select(pl.col("^(material|diameter)$"), decade, broken=counts > 0)
    kinds = kinds.group_by(pl.exclude("broken")).agg(pl.sum("broken").cast(pl.Float64), pl.len())
    return float((kinds["broken"] * (kinds["broken"] - 1) / (2 * kinds["len"])).sum())


def seems_made_from_breaks(values: pl.Series, counts: Ints) -> bool:
    """Whether a column tells which pipes broke, more surely than knowing their true rates could."""
    if values.has_nulls() and too_few_unbroken(counts[values.is_not_null().to_numpy()], 4):
        return True
    given = values.is_not_null().to_numpy()
    if values.dtype == pl.String:
        levels = values.drop_nulls().value_counts(sort=True, name="n").to_series().head(20)
        groups = [counts[(values == level).fill_null(False).to_numpy()] for level in levels]
        return any(too_few_unbroken(group, 4) for group in groups)
    numbers = values.to_physical().cast(pl.Float64).to_numpy()
    order = np.argsort(numbers[given], kind="stable")
    ranked, theirs = numbers[given][order], counts[given][order]
    # Cuts fall between values, for the order of the file may follow the breaks.
    cuts = np.flatnonzero(np.diff(ranked)) + 1
    broken = np.count_nonzero(counts)
    for ends, side in ((cuts, theirs), (len(ranked) - cuts[::-1], theirs[::-1])):
        sizes = np.searchsorted(ends, broken * np.array([0, 0.1, 0.25, 0.5, 0.75, 0.9, 1]))
        if any(
            too_few_unbroken(side[:end], 4) for end in ends[np.unique(sizes[sizes < len(ends)])]
        ):
            return True
    return _counts_them(np.nan_to_num(numbers), counts)


def _counts_them(numbers: Floats, counts: Ints) -> bool:
    """A count of breaks may take in some from before the records, or on the pipe that was replaced."""
    broken, again = counts > 0, counts > 1
    if broken.sum() < 10 or again.sum() < 3 or broken.all():
        return False
    return bool(
        (numbers >= counts)[broken].mean() >= 0.95
        and (numbers == counts)[broken].mean() >= 0.3
        and (numbers == counts)[again].mean() >= 0.15
        and (numbers == 0)[~broken].mean() >= 0.5
    )
