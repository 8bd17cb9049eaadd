"""Times at risk between breaks, as rows for models of survival."""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.inventory import History

HALF_A_DAY = 0.5


@dataclass(frozen=True)
class Spells:
    """Stretches in which a pipe was observed and did not break, some ending in a break. In day numbers.

    A wait that crosses a gap in the records is two spells with the same origin.
    """

    pipes: Ints
    rank: Ints
    """Of the break that was awaited, from 1."""
    origin: Floats
    """The previous break, or the start of observation."""
    start: Floats
    end: Floats
    broke: Mask

    @classmethod
    def of(cls, history: History) -> "Spells":
        everyone, entire = np.arange(len(history.counts)), history.entire
        pipes = np.append(history.break_pipes, everyone)
        rank = np.append(history.ranks, history.counts) + 1
        end = np.append(history.break_days, entire.end).astype(float)
        previous = np.append(np.arange(len(history.break_pipes)), np.cumsum(history.counts)) - 1
        origin = np.where(rank > 1, end[previous], entire.start[pipes])
        is_break = np.arange(len(pipes)) < len(history.break_pipes)

        found = []
        for span in history.spans:
            first, last = np.maximum(origin, span.start[pipes]), np.minimum(end, span.end[pipes])
            broke = (
                is_break & span.open[pipes] & (end >= span.start[pipes]) & (end <= span.end[pipes])
            )
            first = np.where(
                broke, np.minimum(first, last - HALF_A_DAY), first
            )  # on the very first day
            kept = last > first
            columns = pipes, rank, np.minimum(origin, first), first, last, broke
            found.append([column[kept] for column in columns])
        return cls(*map(np.concatenate, zip(*found, strict=True)))

    def select(self, rows: Mask) -> "Spells":
        return Spells(*(column[rows] for column in vars(self).values()))
