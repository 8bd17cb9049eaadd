"""The Kaplan-Meier estimate, with late entry."""

import numpy as np

from mainsight.data.arrays import Floats, Mask


def kaplan_meier(
    entry: Floats, exit_: Floats, ended: Mask, points: int = 300
) -> tuple[Floats, Floats]:
    """Times of events and the survival just after each, thinned to at most ``points`` for drawing."""
    times, events = np.unique(exit_[ended & (exit_ > entry)], return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), times) - np.searchsorted(np.sort(exit_), times)
    survival = np.cumprod(1 - events / at_risk)
    kept = np.unique(np.linspace(0, len(times) - 1, min(points, len(times))).astype(np.int64))
    return times[kept], survival[kept]
