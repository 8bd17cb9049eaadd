"""The replay: had each rule chosen the work in past years, which recorded breaks would it have avoided?

Every few years the model is fitted again on the past alone. Each year, each rule renews its best
stretches up to the same length. All three know the same breaks: those before the last fit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints, Mask
from mainsight.data.inventory import Inventory, day_numbers
from mainsight.data.periods import day_number
from mainsight.data.random_numbers import keys_of
from mainsight.data.stretches import are_stubs, merit
from mainsight.data.sums import sums_by
from mainsight.dates import ONE_DAY, Period, add_years
from mainsight.errors import FitError
from mainsight.models.base import Fit
from mainsight.models.estimates import Z_95
from mainsight.models.forecast import forecast_over
from mainsight.notices import Notice, phrase
from mainsight.planning.ageing import Ageing, ageing_of
from mainsight.progress import Progress, within
from mainsight.settings.forecast import USUAL_YEARS

MODEL, PAST_BREAKS, OLDEST_FIRST = RULES = ("model", "past_breaks", "oldest_first")
BETTER, LEVEL, WORSE = "better", "level", "worse"
FEWEST_YEARS_FITTED, FEWEST_YEARS, MOST_YEARS, MOST_FITS = 3, 2, 15, 3
FEWEST_BREAKS = 30
_MOST_RENEWED = 0.1
"""Once much of a network is renewed, every rule has caught the same breaks."""
_MULTIPLES = tuple(np.geomspace(0.25, 32, 22).tolist())
"""Of the yearly length, at which oldest first is tried until it matches the model."""


@dataclass(frozen=True, eq=False)
class Replay:
    table: pl.DataFrame
    """``replay.csv``. Each row is that year's alone."""
    summary: dict[str, Any]


@dataclass(eq=False)
class _Renewals:
    """One rule's work so far."""

    rule: str
    metres: float
    laid: Ints
    """The year in which each pipe was renewed, or -1."""
    gains: Floats
    """Each pipe's breaks since then, less those of its new main."""
    yearly: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Knowledge:
    """What was known at one fit."""

    stretches: Ints
    """Of each pipe of the whole inventory, or -1 if it could not be chosen."""
    rankings: dict[str, Ints]
    ageing: Ageing


def replay(
    inventory: Inventory,
    fit: Callable[[Inventory, Progress], Fit],
    metres: float,
    eligible: Mask,
    renewed_rate: float | None,
    progress: Progress,
) -> Replay | Notice:
    """Or why there is none. ``metres`` is the length to renew each year."""
    years, working = _years(inventory, metres)
    days, broken = day_numbers(inventory.breaks["date"]), inventory.breaks["pipe_index"].to_numpy()
    followed = int(np.sum(days >= day_number(years[0].start))) if years else 0
    if len(years) < FEWEST_YEARS or followed < FEWEST_BREAKS:
        return Notice.warning(
            "replay-too-short",
            "The records are too short for a replay, so nothing shows how this method would have "
            "done here. It needs {least} years of records with {breaks} breaks in the later ones, and "
            "these have {years:.1f} years with {found:,} breaks in all. Add older breaks if you have "
            "them, or try again next year.",
            least=FEWEST_YEARS_FITTED + FEWEST_YEARS,
            breaks=FEWEST_BREAKS,
            years=inventory.records.years,
            found=len(days),
        )
    size = inventory.pipes.height
    tried = [*((rule, 1.0) for rule in RULES), *((OLDEST_FIRST, each) for each in _MULTIPLES)]
    runs = [
        _Renewals(rule, metres * times, np.full(size, -1), np.zeros(size)) for rule, times in tried
    ]
    blocks = np.array_split(np.arange(working), min(MOST_FITS, (working + 1) // 2))
    blocks[-1] = np.arange(blocks[-1][0], len(years))
    for block in blocks:
        period = Period(years[block[0]].start, years[block[-1]].end)
        step = within(progress, phrase("Replay from {year}", year=_label(years[block[0]])))
        try:
            fitted = fit(inventory.until(period.start - ONE_DAY), step)
            known = _knowledge(fitted, inventory, period, eligible, renewed_rate)
        except FitError as error:
            return Notice.warning(
                "replay-unfitted",
                "There is no replay, because the model cannot be fitted to the records before "
                "{day}. {error}",
                day=period.start,
                error=error,
            )
        for number in block.tolist():
            year = years[number]
            window = inventory.prediction_window(year)
            within_year = (days >= day_number(year.start)) & (days <= day_number(year.end))
            breaks = np.bincount(broken[within_year], minlength=size)
            recorded = sum(window.part(part).years for part in year.without(inventory.gaps))
            new_rates = np.array([known.ageing.new(age) for age in range(number + 1)])
            lengths = inventory.lengths * window.open
            for run in runs:
                done = _renew(run, known, lengths, number) if number < working else 0.0
                new = (
                    new_rates[np.minimum(number - run.laid, number)]
                    * inventory.lengths
                    / 1000
                    * recorded
                )
                gains = np.where(run.laid >= 0, breaks - new, 0.0)
                run.gains += gains
                run.yearly.append((done, float(gains.sum())))
    return _result(runs, years, working, known.stretches, followed)


def _years(inventory: Inventory, metres: float) -> tuple[list[Period], int]:
    """The last of the records, leaving two fifths for the first fit, and how many of them have work."""
    recorded, after = int(inventory.records.years + 0.01), inventory.records.end + ONE_DAY
    full_after = _MOST_RENEWED * inventory.lengths.sum() / metres
    hurried = full_after < FEWEST_YEARS + 0.5
    enough = USUAL_YEARS if hurried else round(full_after)
    most = min(MOST_YEARS, recorded - max(FEWEST_YEARS_FITTED, round(0.4 * recorded)))
    count, dates = min(most, enough), inventory.breaks["date"]
    while count < most and (dates >= add_years(after, -count)).sum() < FEWEST_BREAKS:
        count += 1  # a small town needs more years to have enough breaks
    years = [
        Period(add_years(after, -back), add_years(after, 1 - back) - ONE_DAY)
        for back in range(count, 0, -1)
    ]
    return years, 1 if hurried else len(years)


def _label(year: Period) -> int:
    return (year.start + (year.end - year.start) / 2).year


def _knowledge(
    fit: Fit, inventory: Inventory, period: Period, eligible: Mask, renewed_rate: float | None
) -> _Knowledge:
    forecast = forecast_over(fit, period)
    pipes, rows = forecast.pipes, inventory.positions(forecast.pipes["pipe_id"])
    ageing = ageing_of(pipes, period.start, None, renewed_rate)
    pipes, rows = pipes.filter(eligible[rows]), rows[eligible[rows]]
    if pipes.is_empty():
        raise FitError("replay-no-candidates", "No pipe that may be chosen had been laid by then.")
    own = np.unique(keys_of(pipes["stretch_id"], "replay"), return_inverse=True)[1]
    lengths = sums_by(own, pipes["length_m"])
    expected, past = (sums_by(own, pipes[name]) for name in ("expected_breaks", "observed_breaks"))
    laid = np.bincount(own, inventory.installed_days[rows] * pipes["length_m"].to_numpy()) / lengths
    # Stretches are numbered by lot, so a tie tells a rule nothing of the forecast.
    orders = {
        MODEL: np.argsort(-merit(expected, lengths), kind="stable"),
        PAST_BREAKS: np.lexsort([laid.round(), -merit(past, lengths)]),
        OLDEST_FIRST: np.argsort(laid.round(), kind="stable"),
    }
    stubs, stretches = are_stubs(lengths), np.full(inventory.pipes.height, -1)
    stretches[rows] = own
    return _Knowledge(
        stretches, {rule: each[~stubs[each]] for rule, each in orders.items()}, ageing
    )


def _renew(run: _Renewals, known: _Knowledge, lengths: Floats, year: int) -> float:
    """Down the rule's ranking, each stretch that is still old and still fits. Returns the metres."""
    old = (known.stretches >= 0) & (run.laid < 0) & (lengths > 0)
    size = known.stretches.max() + 1
    left, ranking = np.bincount(known.stretches[old], lengths[old], size), known.rankings[run.rule]
    taken, room = np.zeros(size + 1, dtype=bool), run.metres
    while len(ranking := ranking[(left[ranking] > 0) & (left[ranking] <= room)]):
        fitting = int(np.searchsorted(np.cumsum(left[ranking]), room, side="right"))
        taken[ranking[:fitting]] = True
        room, ranking = room - left[ranking[:fitting]].sum(), ranking[fitting:]
    run.laid[old & taken[known.stretches]] = year
    return float(run.metres - room)


def _run_of(gains: Floats) -> float:
    """The breaks that usually come together on a stretch."""
    return max(1.0, float(gains @ gains / max(1.0, np.abs(gains).sum())))


def _with_interval(gains: Floats, run: float) -> dict[str, float]:
    """Wilson's, for a count that comes in runs: one that is small by luck would seem too sure.

    A difference of counts is not lopsided so, and takes a ``run`` of 0.
    """
    total, shift = float(gains.sum()), Z_95**2 * run / 2
    reach = float(np.sqrt(Z_95**2 * gains @ gains + shift**2))
    return {"breaks_avoided": total, "low": total + shift - reach, "high": total + shift + reach}


def _result(
    runs: list[_Renewals], years: list[Period], working: int, stretches: Ints, followed: int
) -> Replay:
    """A stretch's breaks come in runs, so the intervals take stretches, not breaks, as independent."""
    rules, by_age = runs[: len(RULES)], runs[len(RULES) :]
    clusters = np.where(stretches >= 0, stretches, stretches.max() + 1 + np.arange(len(stretches)))

    caught = {run.rule: sums_by(clusters, run.gains) for run in rules}
    leads = {rule: _with_interval(caught[MODEL] - caught[rule], 0.0) for rule in RULES[1:]}
    totals = np.maximum.accumulate([0.0, *(run.gains.sum() for run in by_age)])
    target = rules[0].gains.sum()
    summary = {
        "first_year": _label(years[0]),
        "last_year": _label(years[-1]),
        "last_year_of_work": _label(years[working - 1]),
        "length_km_a_year": rules[0].metres / 1000,
        "recorded_breaks": followed,
        "rules": {rule: _with_interval(each, _run_of(each)) for rule, each in caught.items()},
        "model_against": {
            rule: lead
            | {"verdict": BETTER if lead["low"] > 0 else WORSE if lead["high"] < 0 else LEVEL}
            for rule, lead in leads.items()
        },
        "oldest_first_times": (
            float(np.interp(target, totals, [0, *_MULTIPLES])) if 0 < target <= totals[-1] else None
        ),
    }
    rows = [
        (run.rule, _label(year), *figures)
        for run in rules
        for year, figures in zip(years, run.yearly, strict=True)
    ]
    columns = ["rule", "year", "length_m", "breaks_avoided"]
    return Replay(pl.DataFrame(rows, schema=columns, orient="row"), summary)
