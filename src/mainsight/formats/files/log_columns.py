"""What the columns of one log of breaks hold, as far as it takes to lay it on top of another."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from mainsight.data.expressions import as_text
from mainsight.errors import InputError
from mainsight.formats.cells.date_spellings import TIME_OF_DAY, take_apart
from mainsight.formats.cells.dates import read_dates
from mainsight.formats.files.table import Table
from mainsight.formats.inventory import vocabulary as words
from mainsight.formats.inventory.roles import RoleFinder
from mainsight.settings.data import Spelling
from mainsight.text import plain

_SAMPLE = 200


def header_key(header: str) -> str:
    return plain(header).replace(" ", "") or header


@dataclass(frozen=True)
class Wanted:
    """What is known of the breaks before they are read."""

    spelling: Spelling
    columns: Mapping[str, str] = field(default_factory=dict)
    """The headers that the user gave for roles."""
    pipes: Table | None = None

    @cached_property
    def ids(self) -> dict[str, pl.Series]:
        """The columns of the pipes that could be their ids."""
        cells = self.pipes.cells if self.pipes else pl.DataFrame()
        return {
            column.name: as_text(column).drop_nulls()
            for column in cells
            if words.could_be_an_id(column.name)
            and (sample := column.head(5000)).n_unique() > 0.9 * len(sample)
        }


@dataclass(frozen=True)
class Log:
    table: Table
    wanted: Wanted

    def sample(self, column: str) -> pl.Series:
        cells = self.table.cells[column].drop_nulls()
        return as_text(cells.gather_every(max(1, len(cells) // _SAMPLE)))

    @cached_property
    def roles(self) -> dict[str, str]:
        """The date and the place by their headers, and whatever the user named."""
        keys = {header_key(column): column for column in self.table.cells.columns}
        named = {role: header_key(header) for role, header in self.wanted.columns.items()}
        found = {role: keys[key] for role, key in named.items() if key in keys}
        roles = (words.BREAK_DATE, words.WKT, words.X, words.Y)
        finder = RoleFinder(self.table, roles, {}, None)
        finder.found.update(found)
        with suppress(InputError):
            finder.recognise(*roles, quietly=True)
        if "date" not in finder.found and len(self.days) == 1:
            finder.found["date"] = self.days[0]
        return finder.found

    @cached_property
    def days(self) -> list[str]:
        """The columns whose values are written as dates."""

        def holds_days(sample: pl.Series) -> bool:
            spelt = map(take_apart, sample.str.replace(TIME_OF_DAY, ""))
            return sum(not isinstance(each, float | None) for each in spelt) > 0.5 * len(sample)

        return [c for c in self.table.cells.columns if holds_days(self.sample(c).head(50))]

    @cached_property
    def references(self) -> dict[str, set[str]]:
        """For each column that holds ids of pipes, the pipes' columns in which they are."""
        found = {}
        for column in self.table.cells.columns:
            name = words.compact(column)
            is_own = name in words.ROW_COUNTERS or any(w in name for w in words.OWN_ID_OF_A_BREAK)
            if column == self.roles.get("date") or not words.could_be_an_id(column):
                continue
            if is_own and not words.names_a_pipe(column):
                continue
            sample = self.sample(column).unique()
            found[column] = {
                header
                for header, ids in self.wanted.ids.items()
                if ids.is_in(sample.implode()).sum() >= max(1, 0.5 * len(sample))
            }
        return {column: headers for column, headers in found.items() if headers}

    @cached_property
    def pipe_columns(self) -> list[str]:
        """By the best evidence that there is: the user's word, names and values, or either."""
        if "pipe" in self.roles:
            return [self.roles["pipe"]]
        named = [c for c in self.table.cells.columns if words.names_a_pipe(c)]
        return [c for c in named if c in self.references] or list(self.references) or named

    @property
    def has_dates(self) -> bool:
        columns = map(words.compact, self.table.cells.columns)
        hinted = any(hint in name for name in columns for hint in words.BREAK_DATE.hints)
        return "date" in self.roles or bool(self.days) or hinted

    @property
    def has_pipes(self) -> bool:
        placed = "geometry" in self.roles or {"x", "y"} <= self.roles.keys()
        bare_id = any(header_key(column) == "id" for column in self.table.cells.columns)
        return bool(self.pipe_columns) or placed or bare_id or self.table.shapes is not None

    @property
    def is_plainly_a_log(self) -> bool:
        """It has whole dates under a usual name, whatever else it counts."""
        column = self.roles.get("date", "")
        return column in self.days and words.compact(column) in {"date", *words.BREAK_DATE.usual}

    @property
    def is_the_pipes(self) -> bool:
        pipes, cells = self.wanted.pipes, self.table.cells
        if pipes is not None and cells.columns == pipes.cells.columns:
            return True
        finder = RoleFinder(self.table, (), {}, None)
        with suppress(InputError):
            finder.recognise(words.INSTALLED, quietly=True)
        laid = finder.found.get("installed")
        return laid is not None and self.roles.get("date", laid) == laid and {*self.days} <= {laid}

    @cached_property
    def period(self) -> tuple[date, date] | None:
        """Without the odd stray at either end."""
        if "date" not in self.roles:
            return None
        spelling = self.wanted.spelling
        spelling = spelling.model_copy(update={"date_order": spelling.date_order or "dmy"})
        with suppress(InputError):
            read = read_dates(self.table, self.roles["date"], "middle", spelling)
            if len(days := read.values.drop_nulls().sort()):
                return days[len(days) // 20], days[-1 - len(days) // 20]
        return None

    def overlaps(self, other: "Log") -> bool:
        if self.period is None or other.period is None:
            return True
        return max(self.period[0], other.period[0]) <= min(self.period[1], other.period[1])
