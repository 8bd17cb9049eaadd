"""A trend in calendar time, which age alone would mistake for ageing."""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats
from mainsight.models.in_sample import InSample

FEWEST_YEARS = 6
USUAL_SLOPE = 0.02
"""The prior standard deviation of the yearly drift, which matters only with few breaks or years."""
DAMPING = 0.9
"""Each year ahead adds this share of what the year before added, so that a trend cannot run away."""


@dataclass(frozen=True)
class Drift:
    """The log of a factor on every rate: level + slope (year - centre)."""

    level: float = 0.0
    slope: float = 0.0
    slope_variance: float = 0.0
    centre: float = 0.0
    last_year: float = 0.0

    def distance(self, years: Floats) -> Floats:
        ahead = np.maximum(0, years - self.last_year)
        return np.asarray(years - ahead + (DAMPING**ahead - 1) / np.log(DAMPING) - self.centre)

    def factor(self, years: Floats) -> Floats:
        return np.asarray(np.exp(self.level + self.slope * self.distance(years)))


def fit_drift(in_sample: InSample, last_year: float) -> Drift:
    """Quasi-Poisson on yearly totals. The slope is shrunk by its share of noise."""
    years = in_sample.by_year.filter(in_sample.by_year["fitted"] > 0)
    observed, fitted = years["observed"].to_numpy(), years["fitted"].to_numpy()
    if years.height < FEWEST_YEARS:
        return Drift()
    centre = float(np.average(years["year"].to_numpy() + 0.5, weights=fitted))
    time = years["year"].to_numpy() + 0.5 - centre

    def means(slope: float) -> Floats:
        shape = fitted * np.exp(slope * time)
        return np.asarray(shape * observed.sum() / shape.sum())

    slope = 0.0
    for _ in range(30):
        mean = means(slope)
        information = mean @ (time - np.average(time, weights=mean)) ** 2
        slope += float(np.clip((observed - mean) @ time / max(information, 1e-9), -0.05, 0.05))
    dispersion = max(1.0, np.sum((observed - mean) ** 2 / mean) / (years.height - 2))
    variance = float(dispersion / information)
    credible = USUAL_SLOPE**2 / (USUAL_SLOPE**2 + variance)
    slope *= credible
    level = float(np.log(observed.sum() / np.sum(fitted * np.exp(slope * time))))
    return Drift(level, slope, variance * credible, centre, last_year)
