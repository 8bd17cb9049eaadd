"""Observed rates by age, and the grades that fit them best (CARE-W, appendix 1, 3.4 and 3.8)."""

from dataclasses import dataclass

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.inventory import History
from mainsight.errors import FitError
from mainsight.models.markov.grades import OLDEST, Grades, Rehabilitation, yearly_rates

_MOST_CATEGORIES = 200


@dataclass(frozen=True)
class AgeTable:
    """Categories by whole years of age."""

    ratios: Floats
    km_years: Floats
    breaks: Floats

    @classmethod
    def of(
        cls, history: History, km: Floats, predictor: Floats, pipes: Mask | None = None
    ) -> "AgeTable":
        log_ratios, category = categories(predictor)
        years = min(OLDEST, int(history.entire.end_age.max() * 100) + 2)
        chosen = np.ones(len(km), dtype=bool) if pipes is None else pipes

        def tally(of: Ints, ages: Floats, weights: Floats) -> Floats:
            cells = of * years + np.minimum(ages.astype(np.int64), years - 1)
            return (
                np.bincount(cells, weights, len(log_ratios) * years)
                .reshape(-1, years)
                .astype(float)
            )

        def lived(ages: Floats) -> Floats:
            """Km years in each year of age, from installation to these ages."""
            beyond = np.cumsum(tally(category, ages, km * chosen)[:, ::-1], axis=1)[:, ::-1]
            return beyond - tally(category, ages, km * chosen * (1 - ages % 1))

        km_years = sum(
            lived(100 * span.end_age) - lived(100 * span.start_age) for span in history.spans
        )
        broken = history.break_pipes
        breaks = tally(category[broken], 100 * history.break_ages, chosen[broken] * 1.0)
        return cls(np.exp(log_ratios), np.where(km_years > 1e-9, km_years, 0), breaks)

    def less(self, earlier: "AgeTable") -> "AgeTable":
        more = ((0, 0), (0, self.breaks.shape[1] - earlier.breaks.shape[1]))
        km_years = self.km_years - np.pad(earlier.km_years, more)
        return AgeTable(
            self.ratios,
            np.where(km_years > 1e-9, km_years, 0),
            self.breaks - np.pad(earlier.breaks, more),
        )

    def target(self, power: float) -> tuple[Floats, Floats]:
        """Σ (α r - observed)² L^K over categories is, but for a constant, weight (r - target)²."""
        seen, ratios = self.km_years > 0, self.ratios[:, None]
        weights = np.where(seen, self.km_years, 1) ** power * seen
        observed = self.breaks / np.where(seen, self.km_years, 1)
        weight = np.sum(ratios**2 * weights, axis=0)
        return np.sum(ratios * weights * observed, axis=0) / np.where(weight > 0, weight, 1), weight


def categories(predictor: Floats) -> tuple[Floats, Ints]:
    """Each distinct log rate ratio, or classes of them where covariates are continuous."""
    distinct, category = np.unique(predictor.round(9), return_inverse=True)
    if len(distinct) > _MOST_CATEGORIES:
        distinct, category = np.unique((predictor * 10).round() / 10, return_inverse=True)
    return distinct, category


def best_grades(table: AgeTable, grades: Grades, power: float, past: Rehabilitation) -> Floats:
    """From several starts, since the surface has more than one hollow."""
    from scipy.optimize import least_squares

    # Rounded, since on a flat surface the order in which pipes were summed would otherwise show.
    target, weight = (each.astype(np.float32).astype(float) for each in table.target(power))
    if np.sum(weight > 0) <= len(grades.parameters) or not target.any():
        raise FitError(
            "too-few-ages",
            "Too few years of age were observed to fit {grades}. Use poisson, or fewer grades.",
            grades=grades.name,
        )
    typical = np.average(target, weights=weight)
    scale = np.sqrt(weight / weight.sum()) / typical
    low, high = np.log(
        [[1e-5, 30.0] if name != "p" else [0.5, 12.0] for name in grades.parameters]
    ).T

    def solve(first: float, spread: float) -> tuple[float, Floats]:
        later = typical * np.geomspace(1 / spread, spread, grades.number)[1:]
        start = np.clip(
            np.log([first, *([2.0] if grades.weibull else []), *later]), low + 0.01, high - 0.01
        )

        def misses(logs: Floats) -> Floats:
            # A faint pull toward the start settles rates that the data leave free.
            errors = scale * (yearly_rates(grades, np.exp(logs), len(target), past) - target)
            return np.append(errors, 1e-4 * (logs - start))

        found = least_squares(misses, start, bounds=(low, high), ftol=1e-7, max_nfev=100)
        return float(found.cost), np.exp(found.x)

    return min(
        (solve(first, spread) for first in (0.01, 0.04) for spread in (1.5, 4.0)),
        key=lambda each: each[0],
    )[1]
