"""The rules that decide which rows can be used (Casses manual, IV.1 and XIII.3)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from mainsight.data.anomalies import NOTED, Ledger
from mainsight.data.arrays import Ints, Mask
from mainsight.data.expressions import Scope, evaluate_condition
from mainsight.data.geometry import Shapes
from mainsight.data.inventory import day_numbers
from mainsight.dates import Period
from mainsight.errors import InputError
from mainsight.notices import Message, Notice, count, joined, phrase, setting_name
from mainsight.text import quoted

_ZERO_DECIMALS = r"^([0-9]+)[.,]0{1,2}$"
"""Not three zeros: 1.000 may be a thousand."""
_LONGEST_LIKELY_PIPE = 30_000


@dataclass
class Rows:
    """One file's rows with their values read, on their way into an inventory."""

    table: pl.DataFrame
    ledger: Ledger
    invalid: dict[str, Mask] = field(default_factory=dict)
    """By column, the cells that hold something that could not be read."""
    placeholders: dict[str, Mask] = field(default_factory=dict)
    year_only: dict[str, Mask] = field(default_factory=dict)
    unreadable: dict[str, Notice] = field(default_factory=dict)
    shapes: Shapes | None = None
    unit_factors: dict[str, float] = field(default_factory=dict)
    fills: list[tuple[str, str, pl.Series]] = field(default_factory=list)
    """The column, the rule and the rows of each fill."""
    locators: dict[str, str] = field(default_factory=dict)

    @property
    def scope(self) -> Scope:
        return Scope(self.table, self.unreadable)

    def used(self) -> pl.DataFrame:
        return self.table.with_columns(source_row=self.ledger.rows).filter(self.ledger.kept)

    def require(self, role: str, what: Message, code: str, *, blocking: bool) -> None:
        """Set aside the rows with no usable value for a role, saying what is there instead."""
        missing = self.table[role].is_null().to_numpy()
        for cells, reason in (
            (self.placeholders.get(role), phrase("the {what} is a placeholder", what=what)),
            (self.invalid.get(role), phrase("the {what} cannot be read", what=what)),
            (missing, phrase("the {what} is missing", what=what)),
        ):
            if cells is not None:
                self.ledger.set_aside(cells & missing, code, reason, role, blocking=blocking)

    def list_invalid(self, code: str) -> None:
        for column, cells in self.invalid.items():
            self.ledger.record(
                cells, code, phrase("the value cannot be read, and counts as missing"), column
            )
        for column, cells in self.placeholders.items():
            self.ledger.record(
                cells, code, phrase("the value is a placeholder, and counts as missing"), column
            )

    def repeats(self, *columns: str) -> tuple[Mask, Mask]:
        """Among the rows in use: those that share these values, and those that are not the first."""
        used = np.flatnonzero(self.ledger.kept)
        key = pl.struct(columns) if len(columns) > 1 else pl.col(columns[0])
        table = self.table.select(columns)[used]
        shared, later = np.zeros((2, self.table.height), dtype=bool)
        if table.hash_rows().n_unique() == table.height:
            return shared, later
        later[used] = ~table.select(key.is_first_distinct()).to_series().to_numpy()
        if later.any():
            shared[used] = table.select(key.is_duplicated()).to_series().to_numpy()
        return shared, later


def apply_filter(rows: Rows, condition: str | None) -> None:
    if condition is None:
        return
    ledger = rows.ledger
    met = evaluate_condition(condition, rows.scope, ledger.warnings)
    ledger.set_aside(
        ~met,
        "filter",
        phrase("it does not meet the filter: {condition}", condition=condition[:200]),
    )
    ledger.set_aside(
        met.is_null(),
        "filter",
        phrase("it lacks a value for the filter: {condition}", condition=condition[:200]),
    )
    if not ledger.kept.any():
        problem = Notice.error(
            "filter-leaves-nothing",
            "{file}: no row meets {condition}. Change {filter}.",
            file=ledger.file,
            condition=quoted(condition, 200),
            filter=setting_name(f"data.{ledger.kind}_where"),
        )
        raise InputError(problem.reworded(joined([problem, *ledger.warnings])))


def screen_networks(rows: Rows) -> dict[str, Period]:
    ledger, table = rows.ledger, rows.table
    rows.require("network", phrase("network id"), "R.1", blocking=True)
    rows.require("start", phrase("start of the records"), "R.3", blocking=True)
    rows.require("end", phrase("end of the records"), "R.4", blocking=True)
    backwards = table["end"] <= table["start"]
    ledger.set_aside(
        backwards, "R.5", phrase("the records do not end after they start"), "end", blocking=True
    )
    _keep_one_of_each(rows, "network", ["start", "end"], "R.2")
    listed = rows.used().select("network", "start", "end").iter_rows()
    return {name: Period(start, end) for name, start, end in listed}


def _keep_one_of_each(rows: Rows, key: str, facts: list[str], code: str) -> None:
    """Of rows that share an id, keep one if they agree, and none if there is no telling which."""
    if not rows.repeats(key)[1].any():
        return
    copies = rows.repeats(key, *facts)[1]
    rows.ledger.set_aside(copies, code, phrase("it repeats an earlier row"), key, blocking=True)
    rivals = rows.repeats(key)[0]
    rows.ledger.set_aside(
        rivals, code, phrase("rows that differ have the same id"), key, blocking=True
    )


def screen_pipes(rows: Rows, networks: Mapping[str, Period] | None, undated: bool) -> None:
    """The rules that a pipe must meet whatever the period of the records."""
    ledger, table = rows.ledger, rows.table
    rows.require("id", phrase("pipe id"), "T.1", blocking=True)
    roles = ("installed", "removed", "length", "material", "diameter", "network")
    facts = [role for role in roles if role in table.columns]
    _keep_one_of_each(rows, "id", facts, "T.2")
    if not undated:
        rows.require("installed", phrase("installation date"), "T.3", blocking=True)
    elif "installed" in ledger.columns:
        reason = phrase(
            "it has no usable installation date, and is forecast like others that have none"
        )
        ledger.record(table["installed"].is_null(), "T.3", reason, "installed", action=NOTED)
    backwards = table["installed"] >= table["removed"]
    ledger.set_aside(
        backwards, "T.4", phrase("it was not laid before its removal"), "removed", blocking=True
    )
    rows.require("length", phrase("length"), "T.5", blocking=True)
    ledger.set_aside(
        table["length"] <= 0, "T.5", phrase("the length is not above 0"), "length", blocking=True
    )
    lengths = table["length"].fill_null(0).to_numpy()
    for counted in (np.ones_like(ledger.kept), ledger.kept) if len(lengths) > 10 else ():
        is_total = np.abs(2 * lengths - lengths[counted].sum()) < 0.01 * lengths
        ledger.set_aside(
            is_total,
            "T.5",
            phrase("its length is the total of the other rows"),
            "length",
            blocking=True,
        )
    if (endless := ledger.kept & (lengths > _LONGEST_LIKELY_PIPE)).any():
        ledger.warnings.append(
            Notice.warning(
                "very-long-pipes",
                "{file}: {pipes} over {km} km long, the first in row {row}. If that is a subtotal "
                "or a mistake, leave it out with {setting:data.pipes_where}.",
                file=ledger.file,
                pipes=count(int(endless.sum()), "pipe is", "pipes are"),
                km=_LONGEST_LIKELY_PIPE // 1000,
                row=ledger.rows[endless][0],
            )
        )
    if networks is not None:
        absent = ~table["network"].is_in(list(networks)).fill_null(False)
        ledger.set_aside(
            absent, "RT.1", phrase("its network has no recording period"), "network", blocking=True
        )


def screen_windows(rows: Rows, first_days: Ints, last_days: Ints) -> None:
    """Set aside the pipes that were never in service while breaks were recorded."""
    ledger, table = rows.ledger, rows.table
    late = day_numbers(table["installed"].fill_null(date.min)) >= last_days
    ledger.set_aside(late, "RT.3", phrase("it was not laid before the records end"), "installed")
    early = day_numbers(table["removed"]) <= first_days
    ledger.set_aside(early, "RT.3", phrase("it was removed before the records start"), "removed")


def screen_optional_values(rows: Rows) -> None:
    """List the gaps in pipes that stay in use."""
    for column, rule, filled in rows.fills:
        values = rows.table[column].cast(pl.String)
        rows.ledger.record(
            filled,
            "T.7",
            phrase("it was filled in by the rule: {rule}", rule=rule[:200]),
            column,
            values=values,
        )
    if "diameter" in rows.table.columns:
        diameter = pl.col("diameter")
        rows.ledger.record(
            rows.table["diameter"] <= 0,
            "T.6",
            phrase("the diameter is not above 0, and counts as missing"),
            "diameter",
        )
    rows.list_invalid("T.6")
    for role, what in (("material", phrase("material")), ("diameter", phrase("diameter"))):
        if role in rows.table.columns:
            empty = (
                rows.table[role].is_null().to_numpy()
                & ~rows.invalid.get(role, np.False_)
                & ~rows.placeholders.get(role, np.False_)
            )
            reason = phrase("the {what} is missing; a model that uses it fills it in", what=what)
            rows.ledger.record(
                empty, "T.7", reason, role, action=NOTED, blocking=role == "material"
            )
    if "diameter" in rows.table.columns:
        rows.table = rows.table.with_columns(pl.when(diameter > 0).then(diameter))


def screen_break_dates(rows: Rows) -> None:
    """The rules that a break must meet whatever its pipe."""
    rows.require("pipe", phrase("pipe id"), "C.1", blocking=False)
    rows.require("date", phrase("date"), "C.2", blocking=False)


def match_breaks(rows: Rows, pipes: Rows) -> Ints:
    """Each break's position among the pipes in use, or -1. Breaks without one are set aside."""
    ids = pipes.table["id"].filter(pipes.ledger.kept)
    named = rows.table["pipe"]
    position = named.replace_strict(ids, np.arange(len(ids)), default=-1, return_dtype=pl.Int64)
    if ((position < 0) & named.is_not_null()).any():  # only one of the files may write 12 as 12.0
        bare = ids.str.replace(_ZERO_DECIMALS, "${1}")
        sure = bare.is_unique().to_numpy() if bare.ne(ids).any() else np.ones(len(ids), dtype=bool)
        again = named.str.replace(_ZERO_DECIMALS, "${1}").replace_strict(
            bare.filter(sure), np.flatnonzero(sure), default=-1, return_dtype=pl.Int64
        )
        position = position.zip_with(position >= 0, again)
    lost = (position < 0).to_numpy()
    if (lost & rows.ledger.kept).any():
        listed = named.is_in(pipes.table["id"].drop_nulls().implode()).fill_null(False).to_numpy()
        rows.ledger.set_aside(lost & listed, "TC.3", phrase("its pipe was set aside"), "pipe")
        _warn_of_lost_zeros(rows, ids, lost)
        rows.ledger.set_aside(lost, "TC.3", phrase("no pipe has this id"), "pipe")
    return position.to_numpy()


def _warn_of_lost_zeros(rows: Rows, ids: pl.Series, lost: Mask) -> None:
    def loose(text: pl.Series) -> pl.Series:
        return text.str.strip_chars_start("0").str.to_lowercase()

    unmatched = rows.table["pipe"].filter(lost & rows.ledger.kept)
    near = unmatched.filter(loose(unmatched).is_in(loose(ids).implode()))
    if len(near):
        rows.ledger.warnings.append(
            Notice.warning(
                "ids-nearly-match",
                "{file}: {breaks} would match a pipe but for leading zeros or capitals, such as "
                "{example}. A spreadsheet may have changed the ids: export them again as text.",
                file=rows.ledger.file,
                breaks=count(len(near), "break"),
                example=quoted(near[0]),
            )
        )


def screen_breaks(
    rows: Rows, pipes: pl.DataFrame, position: Ints, first_days: Ints, last_days: Ints
) -> None:
    """The rules that tie a break to its pipe's life and to the records."""
    ledger = rows.ledger
    rows.table = rows.table.with_columns(pipe_index=position)
    _separate_repeats(rows)
    days = day_numbers(rows.table["date"])
    outside = (days < first_days[position]) | (days > last_days[position])
    ledger.set_aside(outside, "RT.4", phrase("it is outside the records"), "date")
    before = days <= day_numbers(pipes["installed"].fill_null(date.min))[position]
    ledger.set_aside(before, "TC.1", phrase("it is not after its pipe was laid"), "date")
    after = days > day_numbers(pipes["removed"])[position]
    if (after & ledger.kept).sum() > max(10, 0.1 * ledger.kept.sum()):
        ledger.warnings.append(
            Notice.warning(
                "breaks-after-removal",
                "{file}: many breaks come after their pipe's removal. If those dates are only "
                "planned, give {setting:data.pipe_columns.removed=none}.",
                file=ledger.file,
            )
        )
    ledger.set_aside(after, "TC.2", phrase("it is after its pipe was removed"), "date")
    rows.list_invalid("C.4")


def _separate_repeats(rows: Rows) -> None:
    """One break for each pipe and day. Two in a year known only by its number are still two."""
    vague = rows.year_only.get("date")
    if vague is not None and vague.any():
        marked = rows.table.select("pipe_index", "date", vague=vague & rows.ledger.kept)
        earlier = pl.int_range(pl.len()).over("pipe_index", "date", "vague") * pl.col("vague")
        shift = marked.select(earlier).to_series()
        reason = phrase(
            "its pipe has another break with this vague date, so it is put a day after that"
        )
        rows.ledger.record(shift > 0, "C.3", reason, "date", blocking=True)
        rows.table = rows.table.with_columns(
            date=(pl.col("date").cast(pl.Int64) + shift).cast(pl.Date)
        )
    repeats = rows.repeats("pipe_index", "date")[1]
    rows.ledger.set_aside(
        repeats, "C.3", phrase("its pipe has another break that day"), "date", blocking=True
    )
