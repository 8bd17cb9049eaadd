"""LEYP as Casses computes it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.data.inventory import History, Inventory
from mainsight.data.periods import Window
from mainsight.models.counts import POISSON_SHAPE, Counts
from mainsight.models.leyp.likelihood import LeypLikelihood
from mainsight.models.likelihood.regression import Regression, RegressionFit
from mainsight.models.likelihood.terms import Likelihood, Shape

ALPHA = Shape(
    "alpha", 1.0, lower=0.0, null=0.0, smallest=1e-5, meaning_of_null="past breaks do not matter"
)
DELTA = Shape("delta", 1.2, lower=1.0, null=1.0, meaning_of_null="no ageing beyond past breaks")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeypFit(RegressionFit):
    def counts_at(
        self, shapes: Mapping[str, float], predictor: Floats, window: Window, history: History
    ) -> Counts:
        """Negative binomial, of shape 1/α + m and mean (1/α + m) (μ(d) - μ(c)) / D."""
        alpha = max(shapes["alpha"], 1 / POISSON_SHAPE)
        scale = alpha * np.exp(predictor)

        def log_gain(span: Window) -> Floats:
            start, end = (scale * age ** shapes["delta"] for age in (span.start_age, span.end_age))
            return np.asarray(end + np.log(-np.expm1(start - end)))

        log_denominator = np.zeros(len(predictor))
        for span in history.spans:
            log_denominator = np.logaddexp(log_denominator, log_gain(span))
        shape = 1 / alpha + history.counts
        return Counts(shape * np.exp(log_gain(window) - log_denominator), shape)


@dataclass(frozen=True, kw_only=True)
class Leyp(Regression):
    """The linear extension of the Yule process (Le Gat 2016).

    A pipe that has had N breaks breaks at the rate (1 + αN) δ t^(δ-1) exp(Z'β), where t is its age
    in centuries and Z its covariates. α ≥ 0 and δ ≥ 1; either can be ``fixed``.
    """

    name = "leyp"
    own_shapes = (ALPHA, DELTA)
    fit_type = LeypFit

    def likelihood(self, inventory: Inventory, history: History) -> Likelihood:
        return LeypLikelihood(history, self.shapes())
