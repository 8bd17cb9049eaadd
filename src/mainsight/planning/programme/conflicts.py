"""Why no programme can be made."""

import numpy as np

from mainsight.data.arrays import Mask
from mainsight.errors import InputError
from mainsight.notices import Notice, listing, phrase
from mainsight.planning.programme.offers import LENGTH, MONEY, Offers
from mainsight.planning.programme.rules import FREE


def conflict(offers: Offers) -> InputError:
    """Why the pipes that are forced in cannot all be done."""
    (values, possible), options, demanded = offers.table, offers.options, offers.rules.demanded

    def named(jobs: Mask) -> str:
        return listing(
            offers.pipes.ids.filter((demanded != FREE) & np.append(jobs, False)[offers.jobs]),
            limit=5,
        )

    kinds = [(MONEY, options.budget), (LENGTH, [1000 * km for km in options.length_km])]
    if (never := offers.forced & ~possible.any(axis=(1, 2))).any():
        job = int(np.argmax(never))
        own = offers.jobs == job
        reason = phrase("road works bar every year that is left")
        if len(set(demanded[own & (demanded >= 0)])) > 1:
            reason = phrase("they are one job, and are forced into different years")
        elif not any(method.allowed[own].all() for method in offers.methods):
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
        if (large := offers.forced & (least > np.where(open_years, allowed, 0).max(axis=1))).any():
            job = int(np.argmax(large))
            return _job_too_large(
                kind,
                pipes=named(np.arange(len(large)) == job),
                need=least[job],
                limit=allowed[open_years[job]].max(),
            )
        for within in (*(years == year for year in years), years >= 0):
            bound = offers.forced & ~(open_years & ~within).any(axis=1)
            if least[bound].sum() > allowed[within].sum():
                when = (
                    phrase("year {year}", year=offers.first_year + int(np.argmax(within)))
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
        pipes=named(offers.forced),
    )


def _job_too_large(kind: int, **values: object) -> InputError:
    if kind == MONEY:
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
    if kind == MONEY:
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


def nothing_chosen(offers: Offers, offered: Mask) -> Notice:
    """``offered`` are the jobs that could have been chosen, had they fitted."""
    (values, possible), options = offers.table, offers.options
    worthwhile = possible & (values[2] > 0) & offered[:, None, None]
    if worthwhile.any():
        cost, metres = (values[kind][worthwhile].min() for kind in (MONEY, LENGTH))
        if options.budget and cost > max(options.budget):
            return Notice.warning(
                "plan-budget-too-small",
                "Nothing was chosen: the budget of {budget:,.0f} a year is too small for any job. "
                "The cheapest costs {cost:,.0f}. Raise {setting:plan.budget}, which is a whole sum "
                "such as 5M, or check {setting:plan.cost_per_m}.",
                budget=max(options.budget),
                cost=cost,
            )
        if options.length_km and metres > 1000 * max(options.length_km):
            return Notice.warning(
                "plan-length-too-small",
                "Nothing was chosen: {limit:,g} m a year is too little for any job. The shortest "
                "has {metres:,.0f} m. Raise {setting:plan.length_km}.",
                limit=1000 * max(options.length_km),
                metres=metres,
            )
    return Notice.warning(
        "plan-empty",
        "Nothing was chosen: no job that avoids any risk fits within a year's limits. Raise them, "
        "or check {setting:plan.renewed_rate}.",
    )
