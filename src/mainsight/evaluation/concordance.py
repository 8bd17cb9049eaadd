"""Measures of how well scores order pipes. Tied scores get half credit, or their mean rank."""

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask

PERMUTATIONS = 999


def _ranks(scores: Floats | Ints) -> Floats:
    _, position, tied = np.unique(scores, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(tied) - (tied - 1) / 2)[position])


def roc_area(scores: Floats | Ints, broke: Mask) -> float | None:
    """The chance that a pipe that broke outranks one that did not."""
    yes, no = int(broke.sum()), int((~broke).sum())
    return (
        float((_ranks(scores)[broke].sum() - yes * (yes + 1) / 2) / (yes * no))
        if yes and no
        else None
    )


def harrell_c(scores: Floats | Ints, times: Ints, broke: Mask) -> float | None:
    """The share of comparable pairs in which the pipe that broke first had the higher score."""
    moments = (
        2 * times + ~broke
    )  # a pipe last seen whole on the day of another's break outlasted it
    order = np.argsort(moments, kind="stable")
    levels = np.unique(scores, return_inverse=True)[1]
    first_later = np.searchsorted(moments[order], moments[broke], side="right")
    pairs = int(np.sum(len(times) - first_later))
    below, equal = _count_in_suffixes(levels[order], first_later, levels[broke])
    return float((below + equal / 2) / pairs) if pairs else None


def _count_in_suffixes(values: Ints, starts: Ints, limits: Ints) -> tuple[int, int]:
    """In all the values[start:], how many are below and equal to its limit. One pass for each bit."""
    low, high, below = starts, np.full(len(starts), len(values)), 0
    for bit in reversed(range(int(values.max()).bit_length())):
        is_one = (values >> bit) & 1 == 1
        zeros = np.append(0, np.cumsum(~is_one))
        wants_one = (limits >> bit) & 1 == 1
        below += int(np.sum((zeros[high] - zeros[low])[wants_one]))
        low, high = (
            np.where(wants_one, zeros[-1] + at - zeros[at], zeros[at]) for at in (low, high)
        )
        values = np.append(values[~is_one], values[is_one])
    return below, int(np.sum(high - low))


def frfe(scores: Floats | Ints, actual: Ints) -> float | None:
    """Failure risk forecasting efficiency (CARE-W, appendix 3): 0 for the worst order, 1 for the best."""
    ascending, places = np.sort(actual).astype(float), np.arange(1, len(actual) + 1)
    best, worst = ascending @ places, ascending @ places[::-1]
    return float((_ranks(scores) @ actual - worst) / (best - worst)) if best > worst else None


def frfe_p_value(scores: Floats | Ints, actual: Ints, seed: int = 0) -> float:
    """How often breaks dealt out at random would be ranked as well."""
    ranks, random = _ranks(scores), np.random.default_rng(seed)
    pool, counts = np.sort(ranks), np.sort(actual[actual > 0])
    by_chance = [
        random.choice(pool, len(counts), replace=False) @ counts for _ in range(PERMUTATIONS)
    ]
    return float((1 + np.sum(np.array(by_chance) >= ranks @ actual)) / (1 + PERMUTATIONS))
