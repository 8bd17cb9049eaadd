"""A programme's totals and assumptions, from which its reports take every figure."""

from typing import Any

import numpy as np
import polars as pl

from mainsight.planning.programme.budget_curve import totals_of
from mainsight.planning.programme.building import Choice
from mainsight.planning.programme.money import WholeLife, times_by_age

_PRICES = (
    "cost_per_m",
    "job_cost",
    "repair_cost",
    "water_cost",
    "unsupplied_cost",
    "customer_hour_cost",
)


def summary_of(choice: Choice, jobs: pl.DataFrame, life: WholeLife, priced: bool) -> dict[str, Any]:
    offers, chosen = choice.offers, choice.chosen
    pipes, options, totals = offers.pipes, offers.options, totals_of(offers.pipes, chosen)
    network_km = float(pipes.lengths.sum() / 1000)
    yearly_km = totals["length_km"] / options.programme_years
    return {
        "first_year": offers.first_year,
        "years": options.programme_years,
        "horizon_years": offers.horizon if pipes.forecast_years else None,
        "benefit_in": "money" if priced else "breaks",
        "currency": options.currency,
        "pipes": int(np.sum(chosen["year"] >= 0)),
        "jobs": jobs.height,
        **totals,
        "share_of_length": totals["length_km"] / network_km,
        "network_km": network_km,
        "renewal_cycle_years": network_km / yearly_km if yearly_km else None,
        "bound": totals["benefit"] / (1 - choice.gap) if choice.gap < 1 else None,
        "gap": choice.gap,
        "whole_life": _whole_life(choice, jobs, life, priced) if pipes.forecast_years else None,
        "prices": {key: value for key in _PRICES if (value := getattr(options, key))},
        "methods": _methods(choice),
    }


def _whole_life(
    choice: Choice, jobs: pl.DataFrame, life: WholeLife, priced: bool
) -> dict[str, Any]:
    offers, chosen = choice.offers, choice.chosen
    rows, present = life.pipes["row"].to_numpy(), life.pipes["present"].to_numpy()
    cost = float(chosen["cost"][rows] @ np.exp(-offers.force_of_discount * chosen["year"][rows]))
    last = life.outlook.row(offers.years_passed + offers.options.programme_years - 1, named=True)
    times = times_by_age(choice, float(life.pipes["first"].sum()))
    in_time = jobs["economic_year"] <= jobs["year"]
    return {
        "years": life.years,
        "discount": offers.options.discount,
        "ageing_power": offers.ageing.power,
        "new_main_rate_per_km_year": float(
            np.mean([*map(offers.ageing.new, range(int(np.ceil(life.years))))])
        ),
        "last_year_of_work": last,
        "breaks_avoided": float(life.pipes["over_life"].sum()),
        "present_cost": cost,
        "present_saving": float(present @ offers.break_costs[rows]) if priced else None,
        "break_even_per_break": cost / present.sum() if cost and present.sum() > 0 else None,
        "jobs_due": int(in_time.sum()) if priced and cost else None,
        "oldest_first": oldest_first(times, float(chosen["cost"].sum()), jobs, "forecast"),
    }


def oldest_first(
    times: float | None, cost: float, jobs: pl.DataFrame, judged_by: str
) -> dict[str, Any] | None:
    """What the same result would take, at the programme's own cost per metre."""
    if times is None:
        return None
    km = float(jobs["length_m"].sum()) / 1000
    return {"times": times, "cost": times * cost, "length_km": times * km, "judged_by": judged_by}


def _methods(choice: Choice) -> list[dict[str, Any]]:
    """The unit costs that the chosen pipes came to."""
    found = []
    for number, method in enumerate(choice.offers.methods):
        if (own := choice.chosen["method"] == number).any():
            metres = choice.offers.pipes.lengths[own]
            found.append(
                {
                    "method": method.name,
                    "length_km": float(metres.sum() / 1000),
                    "lowest_cost_per_m": float(method.cost_per_m[own].min()),
                    "highest_cost_per_m": float(method.cost_per_m[own].max()),
                    "highest_job_cost": float(method.job_cost[own].max()),
                }
            )
    return found
