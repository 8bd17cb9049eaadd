"""What a programme does over the life of its new mains, and what that must be worth to pay."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.sums import sums_by
from mainsight.planning.programme.building import Choice

NEW_MAIN_YEARS = 80


@dataclass(frozen=True, eq=False)
class WholeLife:
    years: float
    pipes: pl.DataFrame
    """For each chosen ``row``: breaks avoided in its ``first`` year, ``over_life``, and that ``present``."""
    outlook: pl.DataFrame
    """The network's breaks in each year, with and without the programme, and no other renewal."""


def whole_life(choice: Choice) -> WholeLife:
    offers, chosen = choice.offers, choice.chosen
    years = (offers.options.horizon or NEW_MAIN_YEARS) if offers.pipes.forecast_years else 1
    rows = np.flatnonzero(chosen["year"] >= 0)
    first, over_life, present = np.zeros((3, len(rows)))
    avoided = np.zeros(int(np.ceil(years)))
    kinds = np.column_stack([chosen["method"][rows], chosen["year"][rows]])
    for method, laid in np.unique(kinds, axis=0).tolist():
        own = (kinds == (method, laid)).all(axis=1)
        yearly = offers.avoided(offers.methods[method], laid, years, rows[own])
        for year, (fewer, discounted) in enumerate(yearly, start=laid):
            first[own] += fewer * (year == laid)
            over_life[own] += fewer
            present[own] += discounted
            avoided[year] += fewer.sum()

    # The years from the forecast's start to the programme's are listed too, with nothing avoided.
    passed, left = (
        offers.years_passed,
        np.minimum(offers.pipes.years_left, offers.years_passed + years),
    )
    span = np.arange(passed + len(avoided))
    without = np.array(
        [offers.ageing.old(year) @ np.clip(left - year, 0, 1) for year in span.tolist()]
    )
    avoided = np.append(np.zeros(passed), avoided)
    outlook = pl.DataFrame(
        {
            "year": offers.first_year - passed + span,
            "breaks_without": without,
            "breaks_with": without - avoided,
            "breaks_avoided": avoided,
        }
    )
    pipes = pl.DataFrame({"row": rows, "first": first, "over_life": over_life, "present": present})
    return WholeLife(years, pipes, outlook)


def economic_years(choice: Choice, rows: Ints, jobs: Ints, years: float) -> pl.Series:
    """For each job, the first year in which its breaks cost more than the interest on the work.

    Renewing a year sooner costs that interest, and saves that year's breaks (Shamir and Howard 1979).
    ``jobs`` has the job of each of these pipes. The year is missing if it does not come in time.
    """
    offers, chosen = choice.offers, choice.chosen
    interest = offers.options.discount * np.bincount(jobs, chosen["cost"][rows])
    left: Floats = np.array([each.breaks_left[rows] for each in offers.methods])[
        chosen["method"][rows].astype(int), np.arange(len(rows))
    ]
    ageing = offers.ageing.take(rows)
    new = ageing.new(0) * offers.pipes.lengths[rows] / 1000
    found = np.full(len(interest), -1)
    for year in reversed(range(int(np.ceil(years)))):
        old = ageing.old(offers.years_passed + year)
        saved = (old - np.maximum(new, left * old)) * offers.break_costs[rows]
        found[np.bincount(jobs, saved) >= interest] = year
    return pl.Series(found).replace(-1, None) + offers.first_year


def times_by_age(choice: Choice, breaks_a_year: float) -> float | None:
    """By the forecast, how many times as much oldest first must renew to avoid as many breaks."""
    offers, table = choice.offers, choice.offers.pipes.table
    rows = np.flatnonzero(offers.jobs >= 0)
    if (
        "installed" not in table.columns
        or table.schema["installed"] == pl.String
        or breaks_a_year <= 0
    ):
        return None
    laid = table["installed"].cast(pl.Float64).fill_null(np.inf).to_numpy()[rows]
    lengths = offers.pipes.lengths[rows]
    gains = offers.ageing.old(offers.years_passed)[rows] - offers.ageing.new(0) * lengths / 1000
    own = (choice.chosen["year"][rows] >= 0) @ np.column_stack([gains, lengths])
    # Pipes of one date are taken together, so that the forecast's order cannot help the rule.
    dates = np.unique(laid, return_inverse=True)[1]
    needed = length_to_reach(sums_by(dates, gains), sums_by(dates, lengths), own[0])
    return None if needed is None else float(needed / own[1])


def length_to_reach(gains: Floats, lengths: Floats, target: float) -> float | None:
    """Down a ranking, the length at which the gains first add up to the target."""
    total = np.cumsum(gains)
    if target <= 0 or not (total >= target).any():
        return None
    last = int(np.argmax(total >= target))
    return float(lengths[: last + 1].sum() - lengths[last] * (total[last] - target) / gains[last])
