"""From the rows of the user's files to an inventory, with every row accounted for."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from mainsight.data import screening
from mainsight.data.anomalies import NOTED, combine
from mainsight.data.answerable import gaps_in_the_history
from mainsight.data.damaged_ids import Ids, in_scientific_notation, unlike_their_pipes
from mainsight.data.inventory import Inventory, day_numbers, first_recorded_days, last_recorded_days
from mainsight.data.losses import DECLARED_MISSING, UNBROKEN, much_set_aside
from mainsight.data.recording import infer_records, thin_years
from mainsight.data.screening import Rows
from mainsight.dates import ONE_DAY, Period
from mainsight.errors import InputError
from mainsight.notices import Notice, joined, listing, phrase


def assemble(
    pipes: Rows,
    breaks: Rows,
    networks: Rows | None,
    *,
    records: Period | None,
    gaps: tuple[Period, ...] = (),
    strict: bool = False,
    need_breaks: bool = True,
    undated: bool = False,
    whole_networks: bool = False,
    one_table: bool = False,
) -> Inventory:
    """Apply the rules to rows that have passed the user's filters.

    With ``whole_networks`` each network keeps its own end, and the result must be narrowed before a fit.
    With ``one_table`` the breaks are the pipes' own rows.
    """
    own_period = records is not None or networks is not None
    pipe_ids, named = (
        Ids(pipes.ledger.file, pipes.table["id"]),
        Ids(breaks.ledger.file, breaks.table["pipe"]),
    )
    pipes.ledger.warnings.extend(in_scientific_notation(pipe_ids))
    breaks.ledger.warnings.extend([] if one_table else in_scientific_notation(named))
    files = [pipes, breaks] if networks is None else [pipes, breaks, networks]
    periods = None
    if networks is not None:
        periods = screening.screen_networks(networks)
        _check(networks, strict, Notice.error("no-usable-network", "no network can be used"))
    screening.screen_pipes(pipes, periods, undated)
    _check(pipes, strict, Notice.error("no-usable-pipe", "no pipe can be used"))
    one_row_each = _set_aside_unbroken(breaks, pipes, one_table)
    screening.screen_break_dates(breaks)
    if need_breaks or (records is None and periods is None):
        _check(breaks, strict, Notice.error("no-usable-break", "no break has a pipe id and a date"))

    if networks is not None and periods is not None:
        periods = _networks_with_pipes(networks, periods, pipes)
        records = _networks_records(periods, records, networks, whole_networks)
    elif records is None:
        records = _inferred_records(breaks)

    first_days = first_recorded_days(pipes.table, periods or {}, records)
    last_days = last_recorded_days(pipes.table, periods or {}, records)
    screening.screen_windows(pipes, first_days, last_days)
    screening.screen_optional_values(pipes)
    _check(
        pipes,
        strict,
        Notice.error(
            "no-pipe-in-records",
            "no pipe was in service during the records, {records}",
            records=records,
        ),
    )
    pipe_table = pipes.used()

    position = screening.match_breaks(breaks, pipes)
    _warn_of_damaged_ids(breaks, Ids(named.file, named.values.filter(position < 0)), pipe_ids)
    if need_breaks and not breaks.ledger.kept.any():
        raise _no_match(breaks, pipes)
    kept = pipes.ledger.kept
    screening.screen_breaks(breaks, pipe_table, position, first_days[kept], last_days[kept])
    for gap in gaps:
        within = breaks.table["date"].is_between(gap.start, gap.end)
        breaks.ledger.set_aside(within, "RT.4", DECLARED_MISSING, "date")
    if need_breaks or breaks.ledger.kept.any():
        _check(
            breaks,
            strict,
            Notice.error(
                "no-break-in-records",
                "no break is on a pipe in service during {records} (F.7)",
                records=records,
            ),
        )

    break_table = breaks.used().sort("pipe_index", "date")
    _warn_of_thin_years(breaks, break_table, records, gaps, periods)
    breaks.ledger.warnings.extend(gaps_in_the_history(pipes, breaks, position, one_row_each))
    pipes.ledger.warnings[:0] = much_set_aside(pipes, breaks, own_period)
    return Inventory(
        pipes=pipe_table,
        breaks=break_table,
        records=records,
        networks=periods or {},
        gaps=gaps,
        account=combine(
            [rows.ledger for rows in files], breaks.table.select("date", row=breaks.ledger.rows)
        ),
        unreadable=pipes.unreadable,
        locators=pipes.locators,
        shapes=pipes.shapes.take(pipes.ledger.kept) if pipes.shapes else None,
    )


def assemble_pipes(pipes: Rows, day: date, strict: bool) -> Inventory:
    """Those in service on a day, with no breaks, and records that end on its eve."""
    screening.screen_pipes(pipes, None, undated=False)
    pipes.ledger.set_aside(
        pipes.table["installed"] >= day,
        "RT.3",
        phrase("it was not laid before {day}", day=day),
        "installed",
    )
    pipes.ledger.set_aside(
        pipes.table["removed"] <= day, "RT.3", phrase("it was removed by {day}", day=day), "removed"
    )
    screening.screen_optional_values(pipes)
    _check(pipes, strict, Notice.error("no-usable-pipe", "no pipe can be used"))
    breaks = pl.DataFrame(schema={"pipe": pl.String, "date": pl.Date, "pipe_index": pl.Int64})
    return Inventory(
        pipes=pipes.used(),
        breaks=breaks,
        records=Period(day - ONE_DAY, day - ONE_DAY),
        account=combine([pipes.ledger], None),
        unreadable=pipes.unreadable,
        locators=pipes.locators,
        shapes=pipes.shapes.take(pipes.ledger.kept) if pipes.shapes else None,
    )


def _check(rows: Rows, strict: bool, if_none_left: Notice) -> None:
    ledger = rows.ledger
    if strict:
        ledger.stop_if_blocked()
    if not ledger.kept.any():
        why = ledger.commonest_reason() if len(ledger.kept) else phrase("It has no rows (F.5).")
        said = phrase("{file}: {error}.", file=ledger.file, error=if_none_left)
        hints = joined(ledger.warnings) or phrase("Correct the file or the options.")
        raise InputError(if_none_left.reworded(joined([said, why, hints])))


def _set_aside_unbroken(breaks: Rows, pipes: Rows, one_table: bool) -> bool:
    """In a list of all the pipes, a blank date means no break. Tells whether each has just one row."""
    named, ids = breaks.table["pipe"].drop_nulls(), pipes.table["id"]
    blank = breaks.table["date"].is_null().to_numpy() & ~breaks.invalid.get("date", np.False_)
    if not one_table and (
        not blank.any()
        or len(named) < 0.9 * len(ids)
        or ids.is_in(named.implode()).sum() < 0.9 * len(ids)
    ):
        return False
    once = named.n_unique() == len(named)
    if one_table or once:
        breaks.ledger.set_aside(blank, "C.2", UNBROKEN, "date")
    return once


def _warn_of_damaged_ids(breaks: Rows, lost: Ids, pipes: Ids) -> None:
    ledger = breaks.ledger
    if damage := unlike_their_pipes(lost, pipes):  # which says more than a near match does
        ledger.warnings[:] = [w for w in ledger.warnings if w.code != "ids-nearly-match"] + damage


def _no_match(breaks: Rows, pipes: Rows) -> InputError:
    warnings = (*pipes.ledger.warnings, *breaks.ledger.warnings)
    if causes := [each for each in warnings if each.code in ("ids-damaged", "ids-nearly-match")]:
        return InputError(
            "no-break-matches",
            "{file}: no break matches a pipe in use (F.6). {causes}",
            file=breaks.ledger.file,
            causes=joined(causes),
        )
    named = breaks.table["pipe"].drop_nulls().unique(maintain_order=True)
    if named.is_empty():
        return InputError(
            "no-break-placed",
            "{file}: no break matches a pipe (F.6). {hints}",
            file=breaks.ledger.file,
            hints=joined(breaks.ledger.warnings),
        )
    return InputError(
        "no-break-matches",
        "{file}: no break matches a pipe in use (F.6). Breaks name pipes like {named}, and "
        "pipes have ids like {ids}. Name the columns that join with "
        "{setting:data.pipe_columns.id} and {setting:data.break_columns.pipe}.",
        file=breaks.ledger.file,
        named=listing(named.head(3)),
        ids=listing(pipes.used()["id"].head(3)),
    )


def _networks_with_pipes(
    networks: Rows, periods: Mapping[str, Period], pipes: Rows
) -> dict[str, Period]:
    present = set(pipes.table["network"].filter(pipes.ledger.kept).unique())
    empty = ~networks.table["network"].is_in(list(present))
    networks.ledger.set_aside(empty, "RT.2", phrase("no pipe in use is in this network"), "network")
    return {name: period for name, period in periods.items() if name in present}


def _networks_records(
    periods: Mapping[str, Period], asked: Period | None, networks: Rows, whole: bool
) -> Period:
    """From the earliest start to the earliest end: a forecast starts where every log still ran."""
    ledger = networks.ledger
    ends = [period.end for period in periods.values()]
    shared = Period(min(p.start for p in periods.values()), max(ends) if whole else min(ends))
    records = shared if asked is None else shared.overlap(asked)
    if records is None:
        raise InputError(
            "records-outside-networks",
            "{setting:data.records}, {asked}, lies outside the networks' own records, "
            "{shared}. Leave it out.",
            asked=asked,
            shared=shared,
        )
    if whole:
        return records
    late = [name for name, period in periods.items() if period.start >= records.end]
    if late:
        raise InputError(
            "network-starts-late",
            "{file}: the records of {networks} start after {day}, where the study must end. "
            "Study these networks apart, with {setting:data.pipes_where}.",
            file=ledger.file,
            networks=listing(late),
            day=records.end,
        )
    longer = networks.table["end"] > records.end
    ledger.record(
        longer, "RT.4", phrase("the study ends on {day}", day=records.end), "end", action=NOTED
    )
    ledger.notes.append(
        Notice.note(
            "records-from-networks",
            "The study runs from {records}: from the first network's start to the last day on "
            "which every network recorded breaks.",
            records=records,
        )
    )
    return records


def _inferred_records(breaks: Rows) -> Period:
    kept = breaks.ledger.kept
    vague = breaks.year_only.get("date", np.zeros_like(kept))[kept]
    days = day_numbers(breaks.table["date"])[kept]
    records, explanation = infer_records(days, bool(vague.mean() > 0.5), date.today())
    breaks.ledger.notes.append(explanation)
    return records


def _warn_of_thin_years(
    breaks: Rows,
    used: pl.DataFrame,
    records: Period,
    gaps: tuple[Period, ...],
    periods: Mapping[str, Period] | None,
) -> None:
    """A year without records, taken for a year without breaks, lowers every forecast."""
    start = max([records.start, *(period.start for period in (periods or {}).values())])
    end = min([records.end, *(period.end for period in (periods or {}).values())])
    thin = thin_years(day_numbers(used["date"]), Period(start, end).without(gaps))
    if thin:
        breaks.ledger.warnings.append(
            Notice.warning(
                "years-without-breaks",
                "{file} has almost no breaks in {years}. If none were recorded then, the forecast "
                "is too low: narrow {setting:data.records}, or give {setting:data.missing}.",
                file=breaks.ledger.file,
                years=", ".join(map(str, thin)),
            )
        )
