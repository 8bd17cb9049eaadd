"""Covariate columns made fit for the maximiser: centred, scaled, and each saying something new."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints
from mainsight.data.expression_syntax import split_level
from mainsight.notices import Notice, listing, phrase, series_of
from mainsight.text import quoted

INTERCEPT = "intercept"
_COLLINEAR = 1e-9
"""The share of a column's variance that must be its own."""


@dataclass(frozen=True)
class Columns:
    names: list[str]
    matrix: Floats
    """Coefficients by rows."""
    to_original: Floats
    """Turns coefficients of the scaled columns into those of the columns as given."""
    shrinkage: dict[str, Floats]
    """For each group with no breaks: its log rate ratio to the others, from scaled coefficients."""
    notes: list[Notice]


def prepare_columns(
    given: Mapping[str, Floats], events: Ints, intercept: bool, pool_below: float = 1
) -> Columns:
    notes: list[Notice] = []
    names: list[str] = []
    centres, scales = [], []
    first = int(intercept)
    matrix = np.ones((first + len(given), len(events)))
    for name, values in given.items():
        row, centre = matrix[first + len(names)], values.mean()
        np.subtract(values, centre, out=row)
        with np.errstate(over="ignore"):
            scale = float(np.sqrt(row @ row / len(row)))
        if not np.isfinite(scale):
            notes.append(
                Notice.note(
                    "covariate-too-large",
                    "{name} was dropped: its values are too large to compute with.",
                    name=quoted(name),
                )
            )
        elif scale <= 1e-12 * abs(centre):
            notes.append(
                Notice.note(
                    "covariate-constant",
                    "{name} was dropped: it is constant, {value:g} for every pipe, and so duplicates "
                    "the intercept.",
                    name=quoted(name),
                    value=values[0],
                )
            )
        else:
            row /= scale
            names.append(name)
            centres.append(centre)
            scales.append(scale)

    kept = _independent(matrix[first : first + len(names)], names, notes)
    if len(kept) < len(given):
        matrix = matrix[[*range(first), *(first + n for n in kept)]]
    names, means, spreads = [names[n] for n in kept], np.take(centres, kept), np.take(scales, kept)

    to_original = np.diag(np.concatenate([np.ones(first), 1 / spreads]))
    to_original[:first, first:] = -means / spreads
    broken = np.flatnonzero(events)
    gaps = np.array([_breakless_gap(given[name], broken) for name in names])
    levels = [split_level(name)[1] is not None for name in names] if pool_below > 1 else []
    rare = [
        n
        for n, level in enumerate(levels)
        if level and events[broken] @ (given[names[n]][broken] == 1) < pool_below
    ]
    gaps[rare] = 1
    shrinkage = {
        names[n]: np.append(np.zeros(first), _contrast(n, names, gaps, means) / spreads)
        for n in map(int, np.flatnonzero(gaps))
    }
    if rare:
        notes.append(
            Notice.note(
                "rare-levels-shrunk",
                "{levels}: with fewer than {fewest} breaks, each was shrunk toward the average of "
                "the other pipes.",
                levels=listing([names[n] for n in rare], limit=30),
                fewest=pool_below,
            )
        )
    elif shrinkage:
        groups = [
            quoted(names[n])
            if gaps[n] == 1
            else phrase("{name} at one of its two values", name=quoted(names[n]))
            for n in np.flatnonzero(gaps)
        ]
        if len(groups) > 30:
            groups[30:] = [phrase("{n:,} more", n=len(groups) - 30)]
        notes.append(
            Notice.note(
                "unbroken-levels-shrunk",
                "No pipe with {groups} has broken. Such an effect cannot be estimated, and was "
                "shrunk toward the average of the other pipes.",
                groups=series_of(groups, "or"),
            )
        )
    return Columns(
        [INTERCEPT, *names] if intercept else names, matrix, to_original, shrinkage, notes
    )


def _independent(scaled: Floats, names: list[str], notes: list[Notice]) -> list[int]:
    """The columns that are no combination of earlier ones."""
    correlation = scaled @ scaled.T / scaled.shape[1]
    kept: list[int] = []
    for n, name in enumerate(names):
        weights = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, n])
        if 1 - weights @ correlation[kept, n] > _COLLINEAR:
            kept.append(n)
        else:
            twins = [
                names[k] for k, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-4
            ]
            notes.append(
                Notice.note(
                    "covariate-collinear",
                    "{name} was dropped: it is collinear with {others}.",
                    name=quoted(name),
                    others=listing(twins),
                )
            )
    return kept


def _contrast(index: int, names: list[str], gaps: Floats, shares: Floats) -> Floats:
    """A level is compared with the average level: the reference is often the worst material."""
    contrast = np.zeros(len(names))
    expression, level = split_level(names[index])
    if level is not None:
        siblings = np.array([split_level(name)[0] == expression for name in names])
        contrast -= shares * (siblings & (gaps == 0)) / (1 - shares @ (siblings & (gaps != 0)))
    contrast[index] = gaps[index]
    return contrast


def _breakless_gap(values: Floats, broken: Ints) -> float:
    """For a column of two groups, one of them without breaks: the step from the other to it.

    The likelihood of such a coefficient has no maximum. A filled-in value lies between the two.
    """
    low, high = values.min(), values.max()
    of_broken = values[broken]
    if low in of_broken and high in of_broken:
        return 0.0
    between = values[(values > low) & (values < high)]
    if len(between) and ((low, high) != (0, 1) or between.min() < between.max()):
        return 0.0
    return float(low - high if high in of_broken else high - low)
