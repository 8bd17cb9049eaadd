"""Every way and year in which each job could be done, with its cost and its benefit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns
from mainsight.notices import Notice, count, listing, phrase
from mainsight.planning.programme.candidates import Candidates
from mainsight.planning.programme.knapsack import NONE, Problem
from mainsight.planning.programme.methods import Method
from mainsight.settings.plan import PlanSettings

UNIT = 1e-6
"""Of money and of metres."""
ANY_YEAR, FREE = -1, -2
_MONEY, _LENGTH = 0, 1


@dataclass(frozen=True, eq=False)
class Rules:
    """What the user demands of each pipe. Years count from 0."""

    eligible: Mask
    demanded: Ints
    """A year, ANY_YEAR or FREE."""
    savings: Floats
    barred: Mask
    """These two are years by pipes."""


def read_rules(
    pipes: Candidates,
    options: PlanSettings,
    tables: Mapping[str, NamedColumns],
    first_year: int,
    notes: list[Notice],
    warnings: list[Notice],
) -> Rules:
    size, years = len(pipes.ids), options.programme_years
    eligible = (
        np.ones(size, dtype=bool)
        if options.where is None
        else pipes.meeting(options.where, warnings).copy()
    )
    if "exclude" in tables:
        eligible[pipes.listed_in(tables["exclude"], unique=False)] = False
    demanded, savings, barred = (
        np.full(size, FREE),
        np.zeros((years, size)),
        np.zeros((years, size), dtype=bool),
    )
    span = phrase(
        "The programme runs from year {first} to {last}: correct it, or give "
        "{setting:plan.start_year}.",
        first=first_year,
        last=first_year + years - 1,
    )
    if (table := tables.get("include")) is not None:
        listed, year = pipes.listed_in(table), table.numbers("year", optional=True) - first_year
        table.refuse(
            ["pipe_id", "id"],
            ~eligible[listed],
            Notice.error(
                "forced-and-excluded",
                "is forced in, and also left out by {setting:plan.exclude} or "
                "{setting:plan.where}. Choose one.",
            ),
        )
        if (outside := ~np.isnan(year) & ~np.isin(year, np.arange(years))).any():
            table.refuse(
                ["year"],
                outside,
                Notice.error(
                    "year-outside-programme", "is not a year of the programme. {span}", span=span
                ),
            )
        demanded[listed] = np.nan_to_num(year, nan=ANY_YEAR)
    if (table := tables.get("road_works")) is not None:
        listed, year = pipes.listed_in(table, unique=False), table.numbers("year") - first_year
        table.refuse(
            ["year"],
            (np.abs(year) > 200) | (year % 1 > 0),
            Notice.error(
                "road-works-year-unlikely", "is no year near the programme. {span}", span=span
            ),
        )
        saving = np.nan_to_num(
            table.numbers("saving", optional=True), nan=options.road_works_saving
        )
        if (saving > 1).any():
            table.refuse(
                ["saving"],
                saving > 1,
                Notice.error("not-a-share", "is a share, from 0 to 1. Correct it."),
            )
        for each in range(years):
            np.maximum.at(savings[each], listed[year == each], saving[year == each])
            barred[each, listed[(year < each) & (each <= year + options.road_works_embargo)]] = True
            barred[each, listed[year == each]] = False
        notes.append(
            Notice.note(
                "road-works-rules",
                "Work with road works costs {saving:.0%} less unless the file says otherwise, and "
                "none is allowed for {years} after them.",
                saving=options.road_works_saving,
                years=count(options.road_works_embargo, "year"),
            )
        )
    return Rules(eligible, demanded, savings, barred)


@dataclass(frozen=True, eq=False)
class Offers:
    pipes: Candidates
    options: PlanSettings
    methods: list[Method]
    rules: Rules
    jobs: Ints
    consequence: Floats
    renewed_per_year: Floats
    horizon: float
    first_year: int

    def of_pipes(self, method: Method, year: int) -> tuple[Floats, Floats, Floats]:
        """Each pipe's cost, with its share of its job's fixed cost; the breaks avoided; and the
        discounted risk.

        Work is done at the start of its year, and the old pipe would have kept the forecast's yearly rate.
        """
        pipes, jobs = self.pipes, np.maximum(self.jobs, 0)
        lengths, fixed = pipes.lengths * (self.jobs >= 0), np.zeros(jobs.max() + 1)
        np.maximum.at(fixed, jobs, method.job_cost * (self.jobs >= 0))
        cost = lengths * method.cost_per_m * (1 - self.rules.savings[year])
        cost += fixed[jobs] * lengths / np.maximum(np.bincount(jobs, lengths)[jobs], 1e-300)
        fewer = pipes.per_year - np.maximum(
            self.renewed_per_year, method.breaks_left * pipes.per_year
        )
        end = np.maximum(
            year, np.minimum(np.minimum(self.horizon, pipes.years_left), year + method.life_years)
        )
        force = np.log1p(self.options.discount) if pipes.forecast_years else 0.0
        present = (np.exp(-force * year) - np.exp(-force * end)) / force if force else end - year
        return cost, fewer * (end - year), fewer * present * self.consequence

    @cached_property
    def _all(self) -> tuple[Floats, Mask]:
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

    def problem(self, scale: float = 1.0) -> tuple[Problem, Ints, Ints]:
        """With the limits times ``scale``. Also each of its jobs' own number, and each offer's method."""
        (values, possible), options = self._all, self.options
        given = [
            (n, np.array(each) * factor)
            for n, (each, factor) in enumerate([(options.budget, 1), (options.length_km, 1000)])
            if each
        ]
        limits = np.array(
            [
                np.broadcast_to(
                    np.floor(np.minimum(each * scale, 4e12) / UNIT + 1e-3), options.programme_years
                )
                for _, each in given
            ]
        )
        use = np.ceil(np.array([values[kind] for kind, _ in given]) / UNIT - 1e-3)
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

    def conflict(self, problem: Problem, kept: Ints) -> InputError:
        """Why the pipes that are forced in cannot all be done."""
        (values, possible), options, demanded = self._all, self.options, self.rules.demanded

        def named(jobs: Mask) -> str:
            return listing(
                self.pipes.ids.filter((demanded != FREE) & np.append(jobs, False)[self.jobs]),
                limit=5,
            )

        kinds = [(_MONEY, options.budget), (_LENGTH, [1000 * km for km in options.length_km])]
        if (never := self.forced & ~possible.any(axis=(1, 2))).any():
            job = int(np.argmax(never))
            own = self.jobs == job
            reason = phrase("road works bar every year that is left")
            if len(set(demanded[own & (demanded >= 0)])) > 1:
                reason = phrase("they are one job, and are forced into different years")
            elif not any(method.allowed[own].all() for method in self.methods):
                reason = phrase("no method of the table of costs suits the whole job")
            return InputError(
                "forced-pipes-impossible",
                "{pipes} cannot be forced in: {reason}. Change one of these demands.",
                pipes=named(np.arange(len(never)) == job),
                reason=reason,
            )
        years, open_years = np.arange(options.programme_years), np.asarray(possible.any(axis=1))
        for kind, limits in (each for each in kinds if each[1]):
            least = np.where(possible, values[kind], np.inf).min(axis=(1, 2))
            allowed = np.broadcast_to(limits, len(years))
            if (
                large := self.forced & (least > np.where(open_years, allowed, 0).max(axis=1))
            ).any():
                job = int(np.argmax(large))
                return _job_too_large(
                    kind,
                    pipes=named(np.arange(len(large)) == job),
                    need=least[job],
                    limit=allowed[open_years[job]].max(),
                )
            for within in (*(years == year for year in years), years >= 0):
                bound = self.forced & ~(open_years & ~within).any(axis=1)
                if least[bound].sum() > allowed[within].sum():
                    when = (
                        phrase("year {year}", year=self.first_year + int(np.argmax(within)))
                        if within.sum() == 1
                        else phrase("all the years")
                    )
                    return _too_many_forced(
                        kind,
                        when=when,
                        pipes=named(bound),
                        need=least[bound].sum(),
                        limit=allowed[within].sum(),
                    )
        return InputError(
            "forced-pipes-unshareable",
            "No way was found to share the forced pipes, {pipes}, among the years within their "
            "limits, though the total would do: a job cannot be split. Move money between the "
            "years, or force fewer.",
            pipes=named(self.forced),
        )

    def per_pipe(
        self, problem: Problem, kept: Ints, methods: Ints, chosen: Ints
    ) -> dict[str, Floats]:
        """Each pipe's ``year`` and ``method``, or -1, with its ``cost``, ``breaks`` and ``benefit``."""
        offer = np.full(self.jobs.max() + 2, NONE)
        offer[kept] = chosen
        offer = offer[self.jobs]
        year, method = (np.append(each, NONE)[offer] for each in (problem.year, methods))
        figures = np.zeros((3, len(offer)))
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


def _job_too_large(kind: int, **values: object) -> InputError:
    if kind == _MONEY:
        return InputError(
            "forced-job-over-budget",
            "{pipes} is forced in, but its job would cost {need:,.0f}, and the year's budget is "
            "{limit:,.0f}. Raise that, or do not force it.",
            **values,
        )
    return InputError(
        "forced-job-over-length",
        "{pipes} is forced in, but its job would come to {need:,.0f} m, and the year's limit is "
        "{limit:,.0f} m. Raise that, or do not force it.",
        **values,
    )


def _too_many_forced(kind: int, **values: object) -> InputError:
    if kind == _MONEY:
        return InputError(
            "forced-pipes-over-budget",
            "The pipes forced into {when}, {pipes}, cost {need:,.0f}, and the budget is "
            "{limit:,.0f}. Raise that, or force fewer.",
            **values,
        )
    return InputError(
        "forced-pipes-over-length",
        "The pipes forced into {when}, {pipes}, come to {need:,.0f} m, and the limit is "
        "{limit:,.0f} m. Raise that, or force fewer.",
        **values,
    )
