"""Every way and year in which each job could be done, with its cost and its benefit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.planning.ageing import Ageing
from mainsight.planning.programme.candidates import Candidates
from mainsight.planning.programme.knapsack import NONE, Problem
from mainsight.planning.programme.methods import Method
from mainsight.planning.programme.rules import FREE, Rules
from mainsight.settings.plan import PlanSettings

UNIT = 1e-6
"""Of money and of metres."""
MONEY, LENGTH = 0, 1


@dataclass(frozen=True, eq=False)
class Offers:
    pipes: Candidates
    options: PlanSettings
    methods: list[Method]
    rules: Rules
    jobs: Ints
    sites: Ints
    """Each is set up once. They differ from the jobs where one of those is in several places."""
    consequence: Floats
    ageing: Ageing
    horizon: float
    first_year: int
    years_passed: int
    """From the start of the forecast to that of the programme."""
    unpriced: Floats | float = 0.0
    """The part of the consequence that only guides the choice, because nobody gave its price."""
    _gains: dict[tuple[str, int], tuple[Floats, Floats]] = field(default_factory=dict)
    """They do not depend on the jobs, so a regrouped copy shares them."""

    @property
    def break_costs(self) -> Floats:
        return self.consequence - self.unpriced

    @property
    def force_of_discount(self) -> float:
        return float(np.log1p(self.options.discount)) if self.pipes.forecast_years else 0.0

    def cost(self, method: Method, year: int) -> Floats:
        """Each pipe's, with its share of its site's fixed cost."""
        sites, inside = np.maximum(self.sites, 0), self.sites >= 0
        lengths, fixed = self.pipes.lengths * inside, np.zeros(sites.max() + 1)
        np.maximum.at(fixed, sites, method.job_cost * inside)
        cost: Floats = lengths * method.cost_per_m * (1 - self.rules.savings[year])
        return cost + fixed[sites] * lengths / np.maximum(
            np.bincount(sites, lengths)[sites], 1e-300
        )

    def avoided(
        self, method: Method, laid: int, until: float, rows: Ints
    ) -> Iterator[tuple[Floats, Floats]]:
        """For these pipes in each year from ``laid``, the breaks avoided, and those discounted.

        Work is done at the start of its year.
        """
        ageing, km, force = (
            self.ageing.take(rows),
            self.pipes.lengths[rows] / 1000,
            self.force_of_discount,
        )
        left, end = method.breaks_left[rows], self.pipes.years_left[rows] - self.years_passed
        end = np.minimum(np.minimum(end, until), laid + method.life_years[rows])
        for year in range(laid, int(np.ceil(until))):
            old, part = ageing.old(self.years_passed + year), np.clip(end - year, 0, 1)
            fewer = old - np.maximum(km * ageing.new(year - laid), left * old)
            present = np.exp(-force * year) * -np.expm1(-force * part) / force if force else part
            yield fewer * part, fewer * present

    def of_pipes(self, method: Method, year: int) -> tuple[Floats, Floats, Floats]:
        """Each pipe's cost, the breaks avoided, and the discounted risk avoided."""
        if (method.name, year) not in self._gains:
            breaks, present = np.zeros((2, len(self.jobs)))
            for fewer, discounted in self.avoided(
                method, year, self.horizon, np.arange(len(breaks))
            ):
                breaks += fewer
                present += discounted
            self._gains[method.name, year] = breaks, present * self.consequence
        return self.cost(method, year), *self._gains[method.name, year]

    @cached_property
    def table(self) -> tuple[Floats, Mask]:
        """Cost, length and benefit by job, method and year, and which are possible."""
        inside, size = self.jobs >= 0, self.jobs.max() + 1
        jobs, demanded = self.jobs[inside], self.rules.demanded
        values = np.zeros((3, size, len(self.methods), self.options.programme_years))
        possible = np.zeros(values.shape[1:], dtype=bool)
        for number, method in enumerate(self.methods):
            for year in range(values.shape[-1]):
                cost, _, benefit = self.of_pipes(method, year)
                values[:, :, number, year] = [
                    np.bincount(jobs, each[inside], size)
                    for each in (cost, self.pipes.lengths, benefit)
                ]
                refused = (
                    ~method.allowed
                    | self.rules.barred[year]
                    | ((demanded >= 0) & (demanded != year))
                )
                possible[:, number, year] = np.bincount(jobs, refused[inside], size) == 0
        return values, possible

    @cached_property
    def forced(self) -> Mask:
        return np.isin(np.arange(self.jobs.max() + 1), self.jobs[self.rules.demanded != FREE])

    def use_and_limits(self, scale: float = 1.0) -> tuple[Floats, Floats]:
        """Of each kind of limit, in whole units: by job, method and year; and by year."""
        values, years = self.table[0], self.options.programme_years
        given = {
            MONEY: np.array(self.options.budget),
            LENGTH: 1000 * np.array(self.options.length_km),
        }
        given = {kind: np.broadcast_to(each, years) for kind, each in given.items() if len(each)}
        limits = np.floor(np.minimum(np.array([*given.values()]) * scale, 4e12) / UNIT + 1e-3)
        return np.ceil(values[list(given)] / UNIT - 1e-3), limits

    def problem(self, scale: float = 1.0) -> tuple[Problem, Ints, Ints]:
        """With the limits times ``scale``. Also each of its jobs' own number, and each offer's method."""
        (values, possible), (use, limits) = self.table, self.use_and_limits(scale)
        job, method, year = np.nonzero(possible & (use <= limits[:, None, None, :]).all(axis=0))
        kept, position = np.unique(job, return_inverse=True)
        offered = use[:, job, method, year].astype(np.int64)
        return (
            Problem(
                position,
                year,
                values[2, job, method, year],
                offered,
                limits.astype(np.int64),
                self.forced[kept],
            ),
            kept,
            method,
        )

    def per_pipe(
        self, problem: Problem, kept: Ints, methods: Ints, chosen: Ints
    ) -> dict[str, Floats]:
        """Each pipe's ``year`` and ``method``, or -1, with its ``cost``, ``breaks`` and ``benefit``."""
        offer = np.full(self.jobs.max() + 2, NONE)
        offer[kept] = chosen
        offer = offer[self.jobs]
        year, method = (np.append(each, NONE)[offer] for each in (problem.year, methods))
        return self.figures(year, method)

    def figures(self, year: Any, method: Any) -> dict[str, Floats]:
        figures = np.zeros((3, len(year)))
        for number, own_year in set(zip(method.tolist(), year.tolist(), strict=True)) - {
            (NONE, NONE)
        }:
            own = (method == number) & (year == own_year)
            figures[:, own] = np.array(self.of_pipes(self.methods[number], own_year))[:, own]
        return {
            "year": year,
            "method": method,
            **dict(zip(("cost", "breaks", "benefit"), figures, strict=True)),
        }
