"""H = ∫ g d(age^δ) from a pipe's installation to a day, where g changes from month to month.

H is ḡ age^δ, which is exact, plus the same integral of g - ḡ. For a young pipe that is summed month
by month. For the others it is read from a table of installation months by calendar months, which
is exact at δ = 1. The table's size does not depend on the number of pipes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mainsight.data.arrays import Floats, Ints
from mainsight.data.periods import DAYS_PER_CENTURY
from mainsight.data.series import first_days, month_numbers
from mainsight.models.leyp.likelihood import log_age
from mainsight.models.likelihood.jets import Jet, pair

YOUNG_MONTHS = 24
FIRST_MONTHS = 6
_MONTH = 1 / 1200


class MonthlyIntegral:
    """Prepared once for these (zone, installation day, day) triples, and evaluated many times."""

    def __init__(self, zones: Ints, installed: Ints, days: Ints) -> None:
        self.size, self.zones = len(days), zones
        self.log_age = log_age((days - installed) / DAYS_PER_CENTURY)
        first, last = month_numbers(np.array([installed.min(), days.max()]))
        self.months = np.arange(first, last + YOUNG_MONTHS + 2)
        edges = first_days(np.append(self.months, self.months[-1] + 1))
        self.lengths = np.diff(edges) / DAYS_PER_CENTURY
        month_of_day = np.repeat(np.arange(len(self.months)), np.diff(edges))
        laid, reached = month_of_day[installed - edges[0]], month_of_day[days - edges[0]]
        self.reached = reached

        self.young = np.flatnonzero((reached - laid < YOUNG_MONTHS) & (days > installed))
        self.young_months = laid[self.young, None] + np.arange(YOUNG_MONTHS + 1)
        ends = (
            np.minimum(edges[self.young_months], days[self.young, None])
            - installed[self.young, None]
        )
        self.young_log_ages = log_age(ends / DAYS_PER_CENTURY)

        old = np.flatnonzero(reached - laid >= YOUNG_MONTHS)
        # age^δ bends most just after installation, so every pipe's first months are summed too.
        _, sample, self.cohort = np.unique(
            zones[old] * 10**6 + installed[old], return_index=True, return_inverse=True
        )
        self.old, one = old, old[sample]
        self.cohort_zones, self.first_months = (
            zones[one, None],
            laid[one, None] + np.arange(FIRST_MONTHS),
        )
        ends = edges[laid[one, None] + np.arange(FIRST_MONTHS + 1)] - installed[one, None]
        self.first_log_ages = log_age(ends / DAYS_PER_CENTURY)
        self.first_down = -ends[:, :1] / (ends[:, 1:2] - ends[:, :1])

        old = old[np.argsort(zones[old], kind="stable")]
        self.tables = [
            _Table(
                rows,
                int(zones[rows[0]]),
                edges,
                laid[rows],
                installed[rows],
                reached[rows],
                days[rows],
            )
            for rows in np.split(old, np.flatnonzero(np.diff(zones[old])) + 1)
            if len(rows)
        ]

    def __call__(self, factor: Jet, delta: Jet) -> Jet:
        """``factor`` is g, zones by ``self.months``."""
        mean = factor.map(lambda part: part.mean(axis=1))
        excess = factor - mean[:, None]
        powers = (delta * log_age(np.arange(len(self.months) + 1) * _MONTH)).exp()
        kernel = powers.map(lambda part: np.diff(part) / _MONTH)
        young_weights = (delta * self.young_log_ages).exp().map(np.diff)

        first_weights = (delta * self.first_log_ages).exp().map(np.diff) - kernel.map(
            self._as_tabulated
        )

        def integrate(g: Floats, order: Callable[[Jet], Floats]) -> Floats:
            result = np.zeros(self.size)
            by_month = g[self.zones[self.young, None], self.young_months[:, :-1]]
            result[self.young] = np.einsum("ij,ij->i", by_month, order(young_weights))
            for table in self.tables:
                result[table.queries] = table.read(g[table.zone] * self.lengths, order(kernel))
            by_month = g[self.cohort_zones, self.first_months]
            result[self.old] += np.einsum("ij,ij->i", by_month, order(first_weights))[self.cohort]
            return result

        own = mean[self.zones] if len(mean.value) > 1 else mean[0]
        return own * (delta * self.log_age).exp() + _bilinear(integrate, excess, bool(delta.first))

    def _as_tabulated(self, kernel: Floats) -> Floats:
        """The weights that the table gives to each cohort's first months."""
        own, of_next_month = kernel[:FIRST_MONTHS], np.append(0, kernel[: FIRST_MONTHS - 1])
        return np.asarray(
            (own + self.first_down * (of_next_month - own)) * self.lengths[self.first_months]
        )


def _bilinear(integrate: Callable[[Floats, Any], Floats], g: Jet, delta_varies: bool) -> Jet:
    """The product rule, for an integral that is linear in g and in weights that depend on δ alone."""
    first = {name: integrate(part, lambda w: w.value) for name, part in g.first.items()}
    second = {key: integrate(part, lambda w: w.value) for key, part in g.second.items()}
    if delta_varies:
        for name, part in g.first.items():
            second[pair(name, "delta")] = integrate(part, lambda w: w.first["delta"])
        first["delta"] = integrate(g.value, lambda w: w.first["delta"])
        second["delta", "delta"] = integrate(g.value, lambda w: w.second["delta", "delta"])
    return Jet(integrate(g.value, lambda w: w.value), first, second)


class _Table:
    """One zone's integrals between the first days of months, and where each query falls in them."""

    def __init__(
        self,
        queries: Ints,
        zone: int,
        edges: Ints,
        laid: Ints,
        installed: Ints,
        reached: Ints,
        days: Ints,
    ) -> None:
        self.queries, self.zone = queries, zone
        needed = np.zeros(len(edges), dtype=bool)
        needed[laid] = needed[laid + 1] = True
        self.rows = np.flatnonzero(needed)
        self.first, self.width = int(reached.min()), int(np.ptp(reached)) + 2
        self.corner = (np.cumsum(needed) - 1)[laid] * self.width + reached - self.first
        self.down = (installed - edges[laid]) / np.diff(edges)[laid]
        self.across = (days - edges[reached]) / np.diff(edges)[reached]

    def read(self, amounts: Floats, kernel: Floats) -> Floats:
        """Σ amounts[m] kernel[m - i] over the months m from installation i to the day."""
        months = len(amounts)
        padded = np.concatenate([np.zeros(months), kernel])
        table = np.empty((len(self.rows), self.width))
        before = np.append(amounts[: self.first], np.zeros(2 * months - self.first))
        table[:, 0] = np.correlate(before[: self.first + months], kernel[: max(1, self.first)])[
            self.rows
        ]
        weights = sliding_window_view(padded, self.width - 1)[months + self.first - self.rows]
        np.multiply(weights, amounts[self.first : self.first + self.width - 1], out=table[:, 1:])
        flat = np.cumsum(table, axis=1, out=table).ravel()

        def along(corner: Ints) -> Floats:
            left = flat[corner]
            return np.asarray(left + self.across * (flat[corner + 1] - left))

        upper = along(self.corner)
        return np.asarray(upper + self.down * (along(self.corner + self.width) - upper))
