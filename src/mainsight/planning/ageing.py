"""The one model of ageing, by which the programme and the scenarios carry a forecast on.

In the forecast's own years, the network has the forecast's breaks. After them, each pipe's rate grows
as a power of its age. The forecast's own model is not run on, because in LEYP every break raises the
rate, and no trend in the records can be trusted for decades.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.dates import DAYS_PER_YEAR
from mainsight.models.ageing_power import ageing_power, yearly_growth
from mainsight.notices import Notice

MODERN_YEARS = 20
"""Younger pipes show how a new one does."""
_FEWEST_MODERN = 10
"""The rate per km of a few, which may be stubs, says nothing of a new main's."""
USUAL_RENEWED_RATE = 0.01


@dataclass(frozen=True, eq=False)
class Ageing:
    """Years count from the start of the forecast."""

    per_year: Floats
    """Each pipe's mean in the forecast."""
    ages: Floats
    profile: Floats
    """Each year of the forecast, against that mean."""
    power: float
    """δ: breaks since a pipe was laid grow as this power of its age. At 1, pipes do not age."""
    new_level: float
    new_power: float
    power_variance: float = 0.0
    """Rough: as if the recorded breaks had come independently of each other."""

    @classmethod
    def none(cls, per_year: Floats, renewed_rate: float) -> "Ageing":
        return cls(per_year, np.zeros(len(per_year)), np.ones(1), 1.0, renewed_rate, 1.0)

    def take(self, rows: Mask | Ints) -> "Ageing":
        return replace(self, per_year=self.per_year[rows], ages=self.ages[rows])

    def old(self, year: int) -> Floats:
        """Each pipe's breaks in that year, if it is kept."""
        last = min(year, len(self.profile) - 1)
        breaks: Floats = self.per_year * self.profile[last]
        if year == last or self.power == 1:
            return breaks
        return (
            breaks
            * yearly_growth(self.ages + year, self.power)
            / yearly_growth(self.ages + last, self.power)
        )

    def new(self, age: int) -> float:
        """A new main's breaks per km in the year in which it passes that age."""
        return self.new_level * float(yearly_growth(np.array(age), self.new_power))

    @property
    def notices(self) -> list[Notice]:
        if self.power > 1.005:
            return []
        said = Notice.note(
            "no-ageing-seen",
            "In this forecast older pipes break no more than younger ones of their kind, perhaps "
            "because the worst are gone. So pipes were taken not to age. If they do, later years "
            "will have more breaks.",
        )
        return [said]


def ageing_of(
    pipes: pl.DataFrame,
    start: date | None,
    totals: Sequence[float] | None,
    renewed_rate: float | None,
) -> Ageing:
    """From the columns of ``forecast.csv``, and the forecast's total in each year where that is known."""
    years = pipes["horizon_years"].to_numpy().astype(float)
    per_year, km = pipes["expected_breaks"].to_numpy() / years, pipes["length_m"].to_numpy() / 1000
    ages = _ages(pipes, start)
    dated = np.isfinite(ages)
    middle = ages + years / 2
    power, variance = ageing_power(pipes.filter(dated), per_year[dated], middle[dated])

    level, new_power = USUAL_RENEWED_RATE if renewed_rate is None else renewed_rate, 1.0
    if renewed_rate is None and (modern := ages < MODERN_YEARS).sum() >= _FEWEST_MODERN:
        exposure = km[modern] @ yearly_growth(np.maximum(middle[modern] - 0.5, 0), power)
        level, new_power = float(per_year[modern].sum() / exposure), power

    ages = np.where(dated, ages, np.median(ages[dated]) if dated.any() else 0.0)
    whole = np.where(np.abs(years - years.round()) < 0.01, years.round(), years)
    span = range(int(np.ceil(whole.max())))
    if totals is None or len(totals) != len(span) or not per_year.any():
        profile = np.array(
            [per_year @ ((ages + n + 0.5) / (ages + whole / 2)) ** (power - 1) for n in span]
        )
        profile = profile / profile.mean() if profile.any() else np.ones(len(span))
    else:
        profile = np.array(
            [totals[n] / max(per_year @ np.clip(whole - n, 0, 1), 1e-300) for n in span]
        )
    return Ageing(per_year, ages, profile, power, level, new_power, variance)


def _ages(pipes: pl.DataFrame, start: date | None) -> Floats:
    """Where the forecast's first day is not known, the newest pipe stands for it."""
    laid = pipes.get_column("installed", default=None)
    if laid is None or laid.dtype == pl.String or not laid.count():
        return np.full(pipes.height, np.nan)
    years = laid.cast(pl.Float64).to_numpy()
    if laid.dtype == pl.Date:
        years = 1970 + years / DAYS_PER_YEAR
    now = (
        np.nanmax(years)
        if start is None
        else 1970 + (start - date(1970, 1, 1)).days / DAYS_PER_YEAR
    )
    return np.asarray(np.maximum(now - years, 0))
