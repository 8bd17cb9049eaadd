"""The choices of a renewal programme."""

import re
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from mainsight.notices import setting_name
from mainsight.settings.base import (
    Amount,
    Expression,
    Price,
    Settings,
    Several,
    Sum,
    Table,
    refusal,
)
from mainsight.settings.data import Spelling, places
from mainsight.settings.definition import Section
from mainsight.settings.tools import Exporting

LONGEST_PROGRAMME = 30

limits = Section("The programme's years and limits")
work = Section("What the work costs")
harm = Section("What a break costs")
rules = Section("What may be chosen")
benefit = Section("How the benefit is counted")
search = Section("The search for the best programme")


def _currency_code(typed: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", typed.strip()):
        raise refusal("currency-unusable", "Give a code of three letters, such as EUR, USD or GBP.")
    return typed.strip().upper()


class Prices(Settings):
    cost_per_m: Price | None = work(
        None,
        "Cost per metre",
        "The cost of renewing a metre: a number, or an expression such as 150 + 1.5 * diameter.",
        common=True,
    )
    repair_cost: Price | None = harm(
        None,
        "Cost of a repair",
        "The cost of repairing one break: a number or an expression.",
        common=True,
    )
    currency: Annotated[str, AfterValidator(_currency_code)] | None = work(
        None,
        "Currency",
        "The currency of every sum, such as EUR. It labels the sums, and converts nothing.",
        shown_as="CODE",
        common=True,
    )


class PlanSettings(Exporting, Spelling, Prices):
    group = "plan"
    needs_a_limit: ClassVar[bool] = True

    budget: Several[Sum] = limits(
        (),
        "Budget each year",
        "The most to spend each year, such as 5M or 5,000,000. Give one sum, or one for each year.",
        shown_as="SUM",
        common=True,
    )
    length_km: Several[Amount] = limits(
        (),
        "Length each year",
        "The most length to renew each year, in km. Give one length, or one for each year.",
        unit="km",
        shown_as="KM",
        common=True,
    )
    years: Annotated[int, Field(ge=1, le=LONGEST_PROGRAMME)] | None = limits(
        None, "Years of the programme", "The years of the programme. By default 1.", common=True
    )
    start_year: Annotated[int, Field(ge=0, le=2300)] | None = limits(
        None,
        "First year",
        "The programme's first calendar year. By default the years are numbered from 1.",
        shown_as="YEAR",
    )

    job_cost: Sum = work(
        0.0, "Fixed cost of a job", "The cost of setting up each job.", shown_as="SUM"
    )
    costs: Table | None = work(
        None, "Table of costs", "A table of costs by method and diameter, with their rules."
    )

    water_lost: Expression | None = harm(
        None, "Water spilt by a break", "The m³ of water that one break spills.", unit="m³"
    )
    water_cost: Sum | None = harm(
        None, "Cost of a m³ spilt", "The cost of a m³ that is spilt.", shown_as="SUM"
    )
    consequences: Table | None = harm(
        None,
        "Hydraulic consequences",
        "The folder of a reliability study, which says who loses water in each break.",
        shown_as="DIR",
    )
    unsupplied_cost: Sum | None = harm(
        None, "Cost of a m³ not supplied", "The cost of a m³ that is not supplied.", shown_as="SUM"
    )
    customer_hour_cost: Sum | None = harm(
        None,
        "Cost of a customer-hour",
        "The cost of one customer's hour without water.",
        shown_as="SUM",
    )
    classes: Table | None = harm(
        None, "Costs of your own classes", "A table of further costs, with column, class and cost."
    )
    weigh_by: Expression | None = harm(
        None,
        "Weight of a break",
        "Make some breaks count for more. Give an expression, or default for a simple rule from the "
        "diameter and the layers.",
    )

    where: Expression | None = rules(
        None, "Only pipes where", "Choose only among the pipes that meet this condition."
    )
    include: Table | None = rules(
        None, "Pipes forced in", "A table of pipes that must be renewed: pipe_id, and perhaps year."
    )
    exclude: Table | None = rules(
        None, "Pipes forced out", "A table of pipes that must not be renewed, with pipe_id."
    )
    road_works: Table | None = rules(
        None, "Road works", "A table of planned road works: pipe_id, year, and perhaps saving."
    )
    road_works_saving: float = rules(
        0.25,
        "Saving with road works",
        "The share of the cost that is saved by working in the year of the road works.",
        shown_as="SHARE",
        ge=0,
        le=1,
    )
    road_works_embargo: int = rules(
        5,
        "No digging after road works",
        "The years after road works in which the street may not be dug.",
        unit="years",
        ge=0,
    )
    group_by: Expression | None = rules(
        None,
        "One job for each",
        "Make one job of the pipes that share this value, such as a street. Give pipe for single "
        "pipes. By default jobs are made of touching stretches.",
    )
    shortest_job: Annotated[float, Field(gt=0)] | None = rules(
        None, "Shortest job", "Join touching pipes until each job has this many metres.", unit="m"
    )

    horizon: Annotated[float, Field(gt=0, le=200)] | None = benefit(
        None,
        "Years of benefit",
        "The years over which avoided breaks are counted. By default jobs are chosen on the forecast's "
        "years, and their worth is counted over 80.",
    )
    discount: float = benefit(
        0.03, "Discount rate", "The yearly discount rate, as a share.", shown_as="SHARE", ge=0, lt=1
    )
    renewed_rate: Amount | None = benefit(
        None,
        "Breaks per km and year of a new pipe",
        "A new pipe's breaks per km and year. By default those of your newest pipes.",
    )
    forecast_years: Annotated[float, Field(gt=0, le=200)] | None = benefit(
        None,
        "Years of the forecast",
        "The years that the forecast covers, if it has no column horizon_years.",
    )

    pipes: Table | None = places(
        None,
        "More about the pipes",
        "A table or layer with more columns for each pipe, and its line.",
    )
    crs: str | None = places(
        None,
        "Coordinate system",
        "The pipes' coordinate system, such as EPSG:2154, if their file does not state it.",
        shown_as="CODE",
    )

    gap: float = search(
        1e-4,
        "Near enough to the best",
        "Stop when no programme can be better by more than this share.",
        shown_as="SHARE",
        ge=0,
        lt=1,
    )
    time_limit: float = search(
        60.0, "Time limit", "Stop searching after this many seconds.", unit="s", gt=0
    )

    @property
    def programme_years(self) -> int:
        return self.years or max(len(self.budget), len(self.length_km))

    @property
    def weighs_supply(self) -> bool:
        """Hydraulic results without a price may be there only for their valve segments."""
        return "segment" not in (self.group_by or "")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.needs_a_limit and not self.budget and not self.length_km:
            raise refusal(
                "plan-no-limit",
                "A programme needs a limit. Give {setting:plan.budget}, {setting:plan.length_km} "
                "or both.",
            )
        if self.programme_years > LONGEST_PROGRAMME:
            raise refusal(
                "plan-too-long",
                "A programme has {most} years at most. Shorten it.",
                most=LONGEST_PROGRAMME,
            )
        for key, given in (("budget", self.budget), ("length_km", self.length_km)):
            if len(given) not in (0, 1, self.programme_years):
                raise refusal(
                    "plan-limits-by-year",
                    "There are {values} values of {option} for {years} years. Give one for all "
                    "years, or one for each.",
                    values=len(given),
                    option=setting_name(f"plan.{key}"),
                    years=self.programme_years,
                )
        if self.budget and self.cost_per_m is None and self.costs is None:
            raise refusal(
                "plan-no-costs",
                "A budget needs costs. Give {setting:plan.cost_per_m}, or a table with "
                "{setting:plan.costs}.",
            )
        if self.cost_per_m is not None and self.costs is not None:
            raise refusal(
                "plan-two-costs",
                "Give {setting:plan.cost_per_m} or {setting:plan.costs}, not both.",
            )
        if (self.water_lost is None) != (self.water_cost is None):
            raise refusal(
                "plan-water-half-given",
                "{setting:plan.water_lost} and {setting:plan.water_cost} go together. Give both.",
            )
        if self.horizon is not None and self.horizon < self.programme_years:
            raise refusal(
                "plan-short-horizon",
                "{setting:plan.horizon} must cover the programme's years. Raise it.",
            )
        return self
