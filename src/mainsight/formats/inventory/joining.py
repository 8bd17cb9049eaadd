"""Finding the two columns that join a table to the pipes.

A good match of values is not enough. A street's id matches well and is shared by many pipes;
two row counters match perfectly and mean nothing. So the pipes' column must be nearly unique, and
either the match beats chance or the names say that a pipe is meant.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mainsight.data.damaged_ids import (
    Ids,
    in_scientific_notation,
    unlike_their_pipes,
    without_leading_zeros,
)
from mainsight.errors import InputError
from mainsight.formats.cells.values import read_ids
from mainsight.formats.files.table import Table
from mainsight.formats.inventory import vocabulary
from mainsight.formats.inventory.roles import RoleFinder, mentions
from mainsight.formats.inventory.vocabulary import compact, names_a_pipe
from mainsight.notices import Message, Notice, phrase
from mainsight.text import quoted

NEARLY_UNIQUE = 0.9
_ROWS_COMPARED = 5000
_CLEAR_LEAD = 0.3


@dataclass(frozen=True)
class Join:
    pipe_column: str
    other_column: str
    positions: pl.Series
    """The pipe that each sampled row would go to."""
    matched: float
    beats_chance: bool
    exactly: float
    """The share that matches as written, zeros and all."""

    @property
    def naming(self) -> int:
        """How strongly the names say that both columns identify a pipe; 0 if they do not."""
        pipe_name, other_name = compact(self.pipe_column), compact(self.other_column)
        if not names_a_pipe(self.other_column) and (
            pipe_name != other_name or _generic(other_name)
        ):
            return 0
        if pipe_name == other_name:
            return 3
        return 1 if pipe_name in vocabulary.ROW_COUNTERS else 2


def _generic(name: str) -> bool:
    return name in ("id", "no", "nr", "num", "number", *vocabulary.ROW_COUNTERS)


def find_join(
    pipes: RoleFinder,
    other: Table,
    named: str | None,
    remedy: Message,
    taken: set[str],
    one_each: bool = False,
) -> Join | None:
    """The one convincing pair of columns, or None. ``named`` is the other table's column, if known.

    Unless the other table has ``one_each`` row for a pipe, a running number there is its own.
    """
    ids = id_columns(pipes)
    sample = other.cells.gather_every(max(1, other.cells.height // _ROWS_COMPARED))
    columns = (
        [named]
        if named
        else [c for c in sample.columns if c not in taken and _could_refer(sample[c])]
    )
    columns = [c for c in columns if named or one_each or not is_running_number(other.cells[c])]
    joins = [
        _compare(pipe_column, values, column, read_ids(sample[column]))
        for column in columns
        for pipe_column, values in ids.items()
    ]
    proven = [join for join in joins if join.beats_chance]
    plausible = [join for join in joins if (named or join.naming) and join.matched >= 0.3]
    if not proven:
        strongest = max((join.naming for join in plausible), default=0)
        proven = [join for join in plausible if join.naming == strongest]
    if not proven:
        return None
    best, *rest = sorted(
        proven, key=lambda join: (-round(join.matched, 1), -join.naming, -join.matched)
    )
    for rival in rest:
        disagree = (best.positions != rival.positions).fill_null(False).mean()
        if rival.matched > best.matched - _CLEAR_LEAD and disagree > 0.02:  # type: ignore[operator]
            raise InputError(
                "ambiguous-join",
                "{file} could join {pipes} in two ways: {best}, or {rival}. Say which with {options}.",
                file=other.name,
                pipes=pipes.table.name,
                best=_describe(best),
                rival=_describe(rival),
                options=remedy,
            )
    return best


def _describe(join: Join) -> Message:
    return phrase(
        "{column} to {pipe_column} ({share:.0%} match)",
        column=quoted(join.other_column),
        pipe_column=quoted(join.pipe_column),
        share=join.matched,
    )


def id_columns(pipes: RoleFinder) -> dict[str, pl.Series]:
    """The columns that could identify a pipe, with their values."""
    cells = pipes.table.cells
    if "id" in pipes.found:
        return {pipes.found["id"]: read_ids(cells[pipes.found["id"]])}
    found = {}
    for column in cells.columns:
        if column in pipes.found.values() or not _holds_ids(cells[column]):
            continue
        values = read_ids(cells[column])
        if values.drop_nulls().n_unique() >= (0.6 if names_a_pipe(column) else NEARLY_UNIQUE) * len(
            values
        ):
            found[column] = values
    return found


def likeliest_id(pipes: RoleFinder) -> list[str]:
    """By name alone, for when there is nothing to match."""
    columns = list(id_columns(pipes))
    named = [c for c in columns if names_a_pipe(c)]
    own = [c for c in columns if compact(c) not in vocabulary.ROW_COUNTERS]
    exact, cells = pipes.exact(vocabulary.PIPE_ID), pipes.table.cells
    settled = pipes.table.declared or pipes.drawn_apart
    if exact and not settled and all(_numbers_the_rows(cells[c]) for c in exact):
        # A row number changes with each export. An export's own, such as _id, yields to any id.
        others = named or (own if exact[0].startswith("_") else [])
        others = [c for c in others if c not in exact and _identifies(cells[c])]
        if len(others) == 1:
            return others
    likely = exact or named or own or columns
    return [c for c in likely if not _numbers_the_rows(cells[c])] or likely


def _numbers_the_rows(cells: pl.Series) -> bool:
    numbers = read_ids(cells.head(1000))
    return any(
        numbers.equals(pl.int_range(first, first + len(numbers), eager=True).cast(pl.String))
        for first in (0, 1)
    )


def _identifies(cells: pl.Series) -> bool:
    return not cells.has_nulls() and cells.n_unique() == len(cells) and not _numbers_the_rows(cells)


def damage_to_ids(pipes: RoleFinder, breaks: RoleFinder) -> list[Notice]:
    """Why no pair of columns joins, if a spreadsheet is to blame."""

    def candidates(finder: RoleFinder, role: str) -> list[Ids]:
        cells, found = finder.table.cells, finder.found
        free = [
            c for c in cells.columns if c not in found.values() and vocabulary.could_be_an_id(c)
        ]
        columns = [found[role]] if role in found else sorted(free, key=names_a_pipe, reverse=True)
        return [Ids(finder.table.name, read_ids(cells[c])) for c in columns[:5]]

    own, named = candidates(pipes, "id"), candidates(breaks, "pipe")
    found = [each for ids in (*own, *named) for each in in_scientific_notation(ids)]
    found += [each for one in named for other in own for each in unlike_their_pipes(one, other)]
    return found[:2]


def _holds_ids(cells: pl.Series) -> bool:
    sample = read_ids(cells.drop_nulls().head(200))
    measures = sample.str.contains(r"^-?[0-9]+[.,][0-9]{3,}$|^[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}")
    return len(sample) > 0 and measures.sum() < 0.5 * len(sample)


def _could_refer(cells: pl.Series) -> bool:
    """Not a handful of classes, and not the table's own running number."""
    if compact(cells.name) in vocabulary.ROW_COUNTERS or not _holds_ids(cells):
        return False
    varied = cells.drop_nulls().n_unique() >= min(15, 0.3 * cells.count())
    return vocabulary.could_be_an_id(cells.name) and varied


def is_running_number(cells: pl.Series) -> bool:
    numbers = read_ids(cells).cast(pl.Int64, strict=False)
    if len(numbers) < 10 or numbers.has_nulls() or numbers.n_unique() < len(numbers):
        return False
    return bool(np.ptp(numbers.to_numpy()) < 1.25 * len(numbers))


def _compare(pipe_column: str, ids: pl.Series, column: str, values: pl.Series) -> Join:
    known = ids.drop_nulls().unique(maintain_order=True)
    first_rows = np.flatnonzero((ids.is_first_distinct() & ids.is_not_null()).to_numpy())
    positions = values.replace_strict(known, first_rows, default=None, return_dtype=pl.Int64)
    exactly = positions.count() / max(1, values.count())
    # Ids that lost their zeros must find their own column, and not a row counter that they now match.
    if exactly < 0.9 and any(each.str.starts_with("0").any() for each in (known, values)):
        known, values = without_leading_zeros(known), without_leading_zeros(values)
        distinct = known.is_first_distinct().to_numpy()
        positions = values.replace_strict(
            known.filter(distinct), first_rows[distinct], default=None, return_dtype=pl.Int64
        )
    matched = positions.count() / max(1, values.count())
    beats_chance = False
    if matched >= 0.3 and not _is_own_id(column):
        # Numbers close to the real ones show how much would match by chance.
        numbers = values.drop_nulls().cast(pl.Int64, strict=False)
        nudged = pl.concat([(numbers + step).cast(pl.String) for step in (-7, -3, 1, 4)])
        chance = int(nudged.is_in(known.implode()).sum()) / len(nudged)
        beats_chance = matched - chance >= _CLEAR_LEAD and values.n_unique() >= min(5, len(values))
    return Join(pipe_column, column, positions, matched, beats_chance, exactly)


def _is_own_id(column: str) -> bool:
    name = compact(column)
    return mentions(name, vocabulary.OWN_ID_OF_A_BREAK) and not names_a_pipe(column)
