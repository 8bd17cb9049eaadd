"""The Weibull likelihood of waits, with cumulative hazard u^δ exp(η) after u years."""

from collections.abc import Sequence

import numpy as np

from mainsight.data.arrays import Floats, Mask
from mainsight.models.leyp.likelihood import log_age
from mainsight.models.likelihood.terms import Block, RowwiseLikelihood, Shape, Terms, block_slices


class _WeibullBlock(Block):
    def __init__(self, rows: slice, entry: Floats, exit_: Floats, broke: Mask) -> None:
        self.rows, self.broke, self.log_exit = rows, broke[rows].astype(float), np.log(exit_[rows])
        self.late = np.flatnonzero(entry[rows] > 0)
        self.log_entry = log_age(entry[rows][self.late])
        self.breaks, self.sum_of_logs = self.broke.sum(), self.broke @ self.log_exit

    def terms(self, prepared: Floats, predictor: Floats) -> Terms:
        (delta,) = prepared
        hazard = np.exp(predictor + delta * self.log_exit)
        once = hazard * self.log_exit
        unseen = np.exp(predictor[self.late] + delta * self.log_entry)
        twice = once @ self.log_exit - unseen @ self.log_entry**2
        hazard[self.late] -= unseen
        once[self.late] -= unseen * self.log_entry
        value = (
            self.breaks * np.log(delta)
            + (delta - 1) * self.sum_of_logs
            + self.broke @ predictor
            - hazard.sum()
        )
        gradient = self.breaks / delta + self.sum_of_logs - once.sum()
        hessian = -self.breaks / delta**2 - twice
        return Terms(
            value,
            np.array([gradient]),
            np.array([[hessian]]),
            self.broke - hazard,
            -hazard,
            -once[None],
        )


class WeibullLikelihood(RowwiseLikelihood):
    def __init__(self, entry: Floats, exit_: Floats, broke: Mask, shapes: Sequence[Shape]) -> None:
        self.shapes, self.events, self.years = (
            shapes,
            broke.astype(np.int64),
            float(np.sum(exit_ - entry)),
        )
        self.blocks = [
            _WeibullBlock(rows, entry, exit_, broke) for rows in block_slices(len(broke))
        ]

    def starting_intercept(self, shapes: Floats) -> float:
        return float(np.log(self.events.sum() / self.years))
