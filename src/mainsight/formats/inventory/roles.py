"""Which column of a table plays which role. Where two could, the user is asked."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from mainsight.errors import InputError
from mainsight.formats.cells.date_spellings import TIME_OF_DAY, take_apart
from mainsight.formats.files.table import Table
from mainsight.formats.inventory import contents
from mainsight.formats.inventory.vocabulary import BREAK_DATE, INSTALLED, Role, compact
from mainsight.notices import Message, Notice, listing, phrase, setting_name, suggestion
from mainsight.text import plain, quoted

_DATED = (INSTALLED, BREAK_DATE)
_OF_YEARS = ("year", "jahr", "annee", "installed", "laid", "built", "vintage")


class RoleFinder:
    """Starts from the columns that the user named with the setting ``option``, and recognises the rest."""

    def __init__(
        self, table: Table, roles: Sequence[Role], given: Mapping[str, str], option: str | None
    ) -> None:
        self.table = table
        self.option = option
        self.given = given
        self.roles = {role.name: role for role in roles}
        self.order = list(self.roles)
        for unknown in given.keys() - set(self.order):
            raise InputError(
                "unknown-role",
                "{option}: {role} is not a role. {suggestion}",
                option=setting_name(str(option)),
                role=quoted(unknown),
                suggestion=suggestion(unknown, self.order),
            )
        self.declined = {
            role
            for role, header in given.items()
            if header == "none" and header not in table.cells.columns
        }
        self.found = {
            role: find_column(table, header, str(option))
            for role, header in given.items()
            if role not in self.declined
        }
        self.by_values: dict[str, bool] = {}
        """The roles that no header gave away, and whether the values leave no doubt."""
        self.barred: set[str] = set()
        """Columns that are known to mean something else."""
        self.drawn_apart = False
        """Whether a file of geometry refers to these rows, perhaps by their numbers."""

    @property
    def columns(self) -> dict[str, str]:
        return {name: self.found[name] for name in self.order if name in self.found}

    def exact(self, role: Role) -> list[str]:
        """The columns named as the role, or as in Casses."""
        wanted = {name.lower() for name in (role.name, *role.casses_names)}
        return [column for column, name in self._free().items() if name in wanted]

    def _free(self) -> dict[str, str]:
        table, taken = self.table, {*self.found.values(), *self.barred}
        return {c: compact(table.renamed.get(c, c)) for c in table.cells.columns if c not in taken}

    def wants(self, role: Role) -> bool:
        return role.name not in self.found and role.name not in self.declined

    def take(self, role: Role, column: str, sure: bool = True) -> None:
        """For its values."""
        self.found[role.name], self.by_values[role.name] = column, sure

    def unvetoed(self, role: Role) -> list[str]:
        """The free columns, with any value, whose names do not speak against a role."""
        return [
            column
            for column, name in self._free().items()
            if self.table.cells[column].count()
            and not mentions(name.replace("pipeline", ""), role.vetoes)
        ]

    def recognise(self, *roles: Role, by_own_name: bool = False, quietly: bool = False) -> None:
        """With ``quietly``, a role that two columns could play is left unfilled."""
        for role in roles:
            if not self.wants(role):
                continue
            candidates = self._fitting(role, self.exact(role))
            if not candidates and not by_own_name:
                candidates = self._likely(role)
            cells = self.table.cells
            candidates = [c for c in candidates if cells[c].count()] or candidates[:1]
            agree = all(cells[c].equals(cells[candidates[0]]) for c in candidates[1:])
            if not agree and not quietly:
                raise InputError(
                    "ambiguous-column",
                    "{file}: {columns} could each be the {meaning}. {remedy}",
                    file=self.table.name,
                    columns=listing(candidates),
                    meaning=role.meaning,
                    remedy=self.remedy(role),
                )
            if candidates and agree:
                self.found[role.name] = candidates[0]

    def take_any(self, role: Role) -> None:
        """The first column that could play the role."""
        if self.wants(role) and (likely := self._likely(role)):
            self.found[role.name] = likely[0]

    def _likely(self, role: Role) -> list[str]:
        cells = self.table.cells
        free = {c: name for c, name in self._free().items() if cells[c].count()}
        usual = self._fitting(role, [c for c, name in free.items() if name in role.usual])
        if usual or not role.hints:
            return self._most_exact(role, usual)
        is_date = role.name == "date"
        hinted = [
            c
            for c in self.unvetoed(role)
            if mentions(free[c], role.hints) or (is_date and _holds_days(cells[c]))
        ]
        hinted = self._fitting(role, hinted)
        if len(hinted) > 1:
            hinted = [c for c in hinted if self._holds(role, c)] or hinted
        return self._most_exact(role, hinted)

    def _fitting(self, role: Role, columns: list[str]) -> list[str]:
        """Without those that are named like a date and hold only a part of one."""
        if role not in _DATED or self.table.declared:
            return columns
        # Small numbers under a header that says so are years with two digits.
        return [
            c
            for c in columns
            if mentions(compact(c), _OF_YEARS)
            or not contents.is_part_of_a_date(self.table.cells[c])
        ]

    def _most_exact(self, role: Role, columns: list[str]) -> list[str]:
        """A whole date, rather than the columns that only repeat its year."""
        if role not in _DATED or len(columns) < 2:
            return columns
        cells = self.table.cells
        whole = [c for c in columns if (dates := contents.dates_in(cells[c])) and dates.whole]
        if len(whole) == 1 and all(self._repeats(c, whole[0]) for c in columns if c != whole[0]):
            return whole
        return columns

    def _repeats(self, year: str, day: str) -> bool:
        cells = self.table.cells
        if cells[year].count() > 1.02 * cells[day].count():
            return False
        return contents.is_year_of(cells[year], cells[day])

    def _holds(self, role: Role, column: str) -> bool:
        cells = self.table.cells[column]
        if role in _DATED:
            return contents.dates_in(cells) is not None
        return role.name == "material" and contents.holds_materials(cells)

    def _beyond_doubt(self, role: Role, column: str) -> bool:
        """Whether it alone holds values of the role's kind."""
        if role.name in self.by_values:
            return self.by_values[role.name]
        # Any column of dates may be taken for a break's, whatever its name, so any other is a rival.
        others = self._free() if role == BREAK_DATE else self.unvetoed(role)
        return self._holds(role, column) and not any(
            self._holds(role, other) and not self._repeats(other, column) for other in others
        )

    def notes(self) -> list[Notice]:
        return [
            Notice.note(
                "column-by-values",
                "{file}: {column} was taken for the {meaning}, judging by its values.",
                file=self.table.name,
                column=quoted(self.found[name]),
                meaning=self.roles[name].meaning,
            )
            for name, sure in self.by_values.items()
            if sure
        ]

    def doubts(self) -> list[Notice]:
        """Columns that were taken on weak evidence, or over another that could serve."""
        found = []
        for name, column in self.columns.items():
            role, written = self.roles[name], compact(column)
            if name in self.given or not role.hints:
                continue
            rivals = [
                c for c, other in self._free().items() if other in role.usual and name == "date"
            ]
            own_names = {each.lower() for each in (name, *role.casses_names)}
            rivals = [c for c in self._fitting(role, rivals) if not self._repeats(c, column)]
            unusual = written not in role.usual | own_names
            if rivals or (unusual and not self._beyond_doubt(role, column)):
                over = phrase(", and not {columns}", columns=listing(rivals)) if rivals else ""
                found.append(
                    Notice.warning(
                        "column-guessed",
                        "{file}: {column} was taken for the {meaning}{over}. That is a guess. {remedy}",
                        file=self.table.name,
                        column=quoted(column),
                        meaning=role.meaning,
                        over=over,
                        remedy=self.remedy(role),
                    )
                )
        return found

    def require(self, *roles: Role) -> None:
        self.recognise(*roles)
        for role in roles:
            if role.name not in self.found:
                raise self.lacks(role)

    def lacks(self, role: Role) -> InputError:
        return InputError(
            "missing-column",
            "{file} has no column that is recognisably the {meaning} (D.4). {remedy} Its "
            "columns are {columns}.",
            file=self.table.name,
            meaning=role.meaning,
            remedy=self.remedy(role),
            columns=listing(self.table.cells.columns, limit=40),
        )

    def remedy(self, role: Role) -> Message:
        if self.option is None:
            return phrase("Name the right column {name}.", name=quoted(role.name))
        return phrase("Name it with {option}.", option=setting_name(f"{self.option}.{role.name}"))


def _holds_days(cells: pl.Series) -> bool:
    sample = cells.drop_nulls().head(50).cast(pl.String).str.replace(TIME_OF_DAY, "")
    return sum(not isinstance(take_apart(text), float | None) for text in sample) > 0.8 * len(
        sample
    )


def mentions(name: str, parts: Collection[str]) -> bool:
    return any(part in name for part in parts)


def find_column(table: Table, header: str, option: str) -> str:
    """A column that the user named, in any case and with or without accents."""
    columns = table.cells.columns
    alike = [header] if header in columns else [c for c in columns if plain(c) == plain(header)]
    if len(alike) != 1:
        raise InputError(
            "named-column-missing",
            "{file} has no column {column}, which {option} names (D.4). {suggestion}",
            file=table.name,
            column=quoted(header),
            option=setting_name(option),
            suggestion=suggestion(header, columns),
        )
    return alike[0]
