"""Observed against fitted breaks over the records.

Each year is predicted from the breaks before it, with the fit's own parameters. A model that was
shown a year's breaks and then asked for them would always seem to fit.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from mainsight.data.periods import day_number
from mainsight.dates import DAYS_PER_YEAR, ONE_DAY
from mainsight.models.counts import interval_of_totals

if TYPE_CHECKING:
    from mainsight.models.base import Fit

AGE_BAND_YEARS = 5
_AGE_BANDS = 130
"""The last holds the pipes of unknown age."""


@dataclass(frozen=True)
class InSample:
    by_year: pl.DataFrame
    """``year``, ``observed``, ``fitted``, ``low``, ``high``, ``km_years``."""
    by_age: pl.DataFrame
    """The same, for bands of ``age`` years and up."""
    year_variance: float
    """The relative variance of a year's total that chance on single pipes does not explain."""


def compare_with_records(fit: "Fit") -> InSample:
    inventory, history = fit.inventory, fit.history
    parts = inventory.records.without(inventory.gaps)
    pieces = [
        (span, year)
        for span, part in zip(history.spans, parts, strict=False)
        for year in part.calendar_years()
    ]
    years, by_age = [], np.zeros((4, _AGE_BANDS))
    undated = inventory.pipes["installed"].is_null().to_numpy()
    for span, year in pieces:
        window = span.part(year)
        counts = fit.rough_counts(window, inventory.history(year.start - ONE_DAY))
        days = history.break_days
        in_year = (days >= day_number(year.start)) & (days <= day_number(year.end))
        observed = np.bincount(history.break_pipes[in_year], minlength=len(window.start))
        km_years = (window.end - window.start) * inventory.lengths / (1000 * DAYS_PER_YEAR)
        middle_age = (window.start_age + window.end_age) * 50
        band = np.minimum(middle_age // AGE_BAND_YEARS, _AGE_BANDS - 1).astype(np.int64)
        band[undated] = _AGE_BANDS - 1
        sums = np.array(
            [
                np.bincount(band, weights, _AGE_BANDS)
                for weights in (observed, counts.mean, counts.variance, km_years)
            ]
        )
        by_age += sums
        years.append((year.start.year, *sums.sum(axis=1)))

    names = ["observed", "fitted", "variance", "km_years"]
    yearly = pl.DataFrame(years, schema=["year", *names], orient="row")
    yearly = yearly.group_by("year", maintain_order=True).sum()
    aged = pl.DataFrame(
        {"age": np.arange(_AGE_BANDS) * AGE_BAND_YEARS, **dict(zip(names, by_age, strict=True))}
    )
    return InSample(_with_limits(yearly), _with_limits(aged.head(-1)), _year_variance(yearly))


def _with_limits(table: pl.DataFrame) -> pl.DataFrame:
    table = table.filter(pl.col("km_years") > 0, pl.col("variance") < 1e24)
    low, high = interval_of_totals(table["fitted"].to_numpy(), table["variance"].to_numpy())
    return table.with_columns(pl.col("observed").cast(pl.Int64), low=low, high=high).drop(
        "variance"
    )


def _year_variance(yearly: pl.DataFrame) -> float:
    """By moments, from Var(observed) = variance + φ fitted². Frost is the usual cause."""
    observed, fitted, variance = (yearly[c].to_numpy() for c in ("observed", "fitted", "variance"))
    if len(observed) < 3 or not np.isfinite(variance).all() or not fitted.any():
        return 0.0
    squares = np.sum((observed - fitted) ** 2) * len(observed) / (len(observed) - 1)
    return max(0.0, float((squares - variance.sum()) / np.sum(fitted**2)))
