"""Working out from the dates of breaks when they were recorded."""

from datetime import date

import numpy as np

from mainsight.data.arrays import Ints
from mainsight.data.periods import day_number, from_day_number
from mainsight.dates import Period
from mainsight.notices import Notice, count

MOST_STRAYS = 0.1
"""The largest share of rows that may be taken for strays at one end."""
STRAY_RATE = 0.2
"""Strays come at less than this share of the rate that follows them."""
STRAY_EVIDENCE = 5.0
"""The gain in log-likelihood that two rates must have over one."""
SHORTEST_SILENCE = 90
"""The fewest days that strays must span."""
ROUGH_DAYS = 37
"""A date that gives only its month, or its tenth of a year, stands for up to so many days."""


def infer_records(days: Ints, whole_years: bool, today: date) -> tuple[Period, Notice]:
    """The period in which a log was kept, and a sentence that says how it was chosen."""
    ordered = np.sort(days)
    past = ordered[ordered <= day_number(today)]
    logged = past if len(past) else ordered
    logged = logged[_strays(logged) :]
    logged = logged[: len(logged) - _strays(-logged[::-1])]

    first, last = from_day_number(logged[0]), from_day_number(logged[-1])
    start, end = date(first.year, 1, 1), date(last.year, 12, 31)
    # A log most likely starts and ends with a year, unless the silence is too long for that.
    slack = ROUGH_DAYS if whole_years else 0
    if whole_years and _mostly_in_one_month(logged):
        slack = 366
    if (first - start).days > slack + _believable_silence(logged):
        start = first
    if (end - last).days > slack + _believable_silence(-logged[::-1]):
        end = last
    period = Period(start, min(end, max(today, last)))

    outside = int(np.sum((ordered < day_number(period.start)) | (ordered > day_number(period.end))))
    if not outside:
        return period, Notice.note(
            "records-inferred",
            "The records were taken to run from {period}, judging by the dates of the breaks. "
            "If that is wrong, give {setting:data.records}.",
            period=period,
        )
    return period, Notice.note(
        "records-inferred",
        "The records were taken to run from {period}, judging by the dates of the breaks, leaving "
        "out {strays} before or after. If that is wrong, give {setting:data.records}.",
        period=period,
        strays=count(outside, "stray row"),
    )


def _mostly_in_one_month(days: Ints) -> bool:
    """As are dates that give only their year."""
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    return bool(np.bincount(months).max() > 0.5 * len(days))


def _believable_silence(days: Ints) -> float:
    """The wait for a first break that chance exceeds once in a thousand, at the early rate."""
    early = days[: max(20, len(days) // 10)]
    return max(14.0, 7 * max(365, int(early[-1] - early[0])) / len(early))


def _strays(days: Ints) -> int:
    """How many of the first of these sorted days come before the log really starts.

    This is the change point of a Poisson process with two rates. The search repeats, because one
    mistyped century hides the strays that are closer.
    """
    most = min(max(3, int(MOST_STRAYS * len(days))), len(days) // 4)
    body = days[most : len(days) - most]
    longest_wait = np.diff(body).max() if body[-1] - body[0] >= 365 else np.inf
    found = 0
    while found < most:
        near = days[found : found + max(4 * most, 20)].astype(float)
        events = len(near) - 1
        early = np.arange(1, most - found + 1)
        before, after = near[early] - near[0] + 1, near[-1] - near[early] + 1
        slow, fast = early / before, (events - early) / after
        gain = early * np.log(slow) + (events - early) * np.log(fast)
        gain -= events * np.log(events / (near[-1] - near[0] + 2))
        # Less than a year of quiet may be a summer, unless the log has no summer nearly so quiet.
        unheard_of = (before >= SHORTEST_SILENCE) & (before / early > 2 * longest_wait)
        gain[(slow > STRAY_RATE * fast) | ((before < 365) & ~unheard_of)] = 0
        if gain.max() < STRAY_EVIDENCE:
            break
        found += int(early[gain.argmax()])
    return found


def thin_years(days: Ints, periods: list[Period]) -> list[int]:
    """Years with so few breaks, beside the years around them, that records are likely missing."""
    years = [year for period in periods for year in period.calendar_years() if year.years > 0.9]
    counts = np.array(
        [np.sum((days >= day_number(y.start)) & (days <= day_number(y.end))) for y in years]
    )
    usual = [np.percentile(counts[max(0, n - 5) : n + 6], 75) for n in range(len(years))]
    return [
        year.start.year
        for year, seen, expected in zip(years, counts, usual, strict=True)
        if expected >= 10 and seen <= 0.15 * expected
    ]
