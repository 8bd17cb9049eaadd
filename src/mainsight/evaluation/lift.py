"""Lift curves: the share of breaks on the pipes ranked first (Casses manual, XIII.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mainsight.data.arrays import Floats, Ints


@dataclass(frozen=True)
class Ranking:
    """Pipes from worst to best, in groups that tie."""

    order: Ints
    group_ends: Ints

    @classmethod
    def by(cls, *scores: Floats | Ints) -> "Ranking":
        """Highest first by the first score, with the others breaking its ties."""
        # Scores that differ only by rounding must tie, or the order of the rows could matter.
        rounded = [_to_ten_digits(np.asarray(score, dtype=float)) for score in scores]
        order = np.lexsort([-score for score in reversed(rounded)])
        changes = np.any([np.diff(score[order]) != 0 for score in rounded], axis=0)
        return cls(order, np.append(np.flatnonzero(changes), len(order) - 1))

    @cached_property
    def scores(self) -> Ints:
        """For each pipe, a whole number that is higher the worse it ranks."""
        scores = np.empty(len(self.order), dtype=np.int64)
        scores[self.order] = len(self.group_ends) - np.searchsorted(
            self.group_ends, np.arange(len(scores))
        )
        return scores

    def share_below(self, size: Floats) -> Floats:
        """For each pipe, the share of the size that ranks after it, with half of what ties."""
        running = self.accumulate(size)
        middles = (running[1:] + running[:-1]) / 2 / running[-1]
        return np.asarray(1 - middles[len(self.group_ends) - self.scores])

    def accumulate(self, values: Floats | Ints) -> Floats:
        """The running total from 0, at the end of each group."""
        return np.append(0.0, np.cumsum(values[self.order])[self.group_ends])


def _to_ten_digits(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**33) / 2.0**33, exponent))


@dataclass(frozen=True)
class Lift:
    """Running totals along a ranking. Straight lines join them, so tied pipes share their breaks."""

    share: Floats
    """Of the number of pipes, or of their length."""
    actual: Floats
    predicted: Floats | None

    @classmethod
    def along(
        cls, ranking: Ranking, size: Floats, actual: Ints, predicted: Floats | None = None
    ) -> "Lift":
        sizes = ranking.accumulate(size)
        forecast = None if predicted is None else ranking.accumulate(predicted)
        return cls(sizes / sizes[-1], ranking.accumulate(actual), forecast)

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.actual, self.share) / self.actual[-1])

    def caught(self, share: float) -> float:
        """The share of the actual breaks on this share of the network."""
        return float(np.interp(share, self.share, self.actual) / self.actual[-1])

    def ratio(self, share: float) -> float | None:
        """Predicted over actual breaks on this share of the network."""
        actual = np.interp(share, self.share, self.actual)
        if self.predicted is None or not actual:
            return None
        return float(np.interp(share, self.share, self.predicted) / actual)

    def sampled(self, shares: Sequence[float] | Floats) -> tuple[Floats, Floats | None]:
        """The shares of actual and of predicted breaks at these points."""
        actual = np.interp(shares, self.share, self.actual) / self.actual[-1]
        if self.predicted is None:
            return actual, None
        return actual, np.interp(shares, self.share, self.predicted) / self.predicted[-1]
