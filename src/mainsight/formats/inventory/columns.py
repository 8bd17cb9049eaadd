"""The roles of the columns in a pipes file and a breaks file."""

from dataclasses import replace

from mainsight.errors import InputError
from mainsight.formats.files.table import Table
from mainsight.formats.inventory import by_values
from mainsight.formats.inventory import vocabulary as words
from mainsight.formats.inventory.joining import (
    damage_to_ids,
    find_join,
    is_running_number,
    likeliest_id,
)
from mainsight.formats.inventory.roles import RoleFinder
from mainsight.notices import Message, Notice, joined, listing, phrase, series_of, setting_name
from mainsight.settings.data import DataSettings

_PIPE_PLACE = (words.WKT, words.X1, words.Y1, words.X2, words.Y2, words.X, words.Y)
_BREAK_PLACE = (words.WKT, words.X, words.Y)
_PIPE_FACTS = (words.INSTALLED, words.REMOVED, words.LENGTH, words.MATERIAL, words.DIAMETER)
_OF_A_RESULT = ("pipe_id", "stretch_id", "source_row", "rank", "reasons")
PLACE_ROLES = tuple(role.name for role in _PIPE_PLACE)


def pipe_roles(table: Table, options: DataSettings, with_networks: bool) -> RoleFinder:
    """Every role but the id, which the join settles."""
    roles = (words.PIPE_ID, *_PIPE_FACTS, words.NETWORK, *_PIPE_PLACE, *words.LOCATORS)
    finder = RoleFinder(table, roles, options.pipe_columns, "data.pipe_columns")
    finder.drawn_apart = options.geometry is not None
    finder.recognise(*_PIPE_FACTS, by_own_name=True)
    _recognise_place(finder, _PIPE_PLACE)
    finder.recognise(*_PIPE_FACTS)
    finder.recognise(words.NETWORK, by_own_name=not with_networks)
    by_values.find_installed(finder)
    by_values.find_material(finder)
    return finder


def recognise_locators(finder: RoleFinder) -> None:
    """Once the id is settled. Nothing depends on the choice of a zone but names, so any will do."""
    finder.recognise(*words.LOCATORS, quietly=True)
    finder.take_any(words.ZONE)
    by_values.find_street_and_zone(finder)
    by_values.find_nodes(finder)


def locators_of(table: Table) -> dict[str, str]:
    """For a result that carries the user's own columns."""
    finder = RoleFinder(table, words.LOCATORS, {}, None)
    finder.recognise(*words.LOCATORS, quietly=True)
    finder.take_any(words.ZONE)
    finder.barred = set(_OF_A_RESULT)
    by_values.find_street_and_zone(finder)
    by_values.find_nodes(finder)
    return finder.found


def place_roles(table: Table) -> RoleFinder:
    """For a file that holds only the pipes' geometry."""
    finder = RoleFinder(table, _PIPE_PLACE, {}, None)
    _recognise_place(finder, _PIPE_PLACE)
    return finder


def lists_the_pipes(pipes: RoleFinder, table: Table) -> bool:
    """Whether the breaks are the pipes' own table, which then has a column for the date of a break."""
    facts = [pipes.found[role] for role in ("installed", "length") if role in pipes.found]
    own, cells = pipes.table.cells, table.cells
    return bool(facts) and all(c in cells.columns and own[c].equals(cells[c]) for c in facts)


def break_roles(table: Table, options: DataSettings, pipes: RoleFinder) -> RoleFinder:
    roles = (words.BREAK_PIPE, words.BREAK_DATE, *_BREAK_PLACE)
    finder = RoleFinder(table, roles, options.break_columns, "data.break_columns")
    if lists_the_pipes(pipes, table):
        finder.barred = {pipes.found[r.name] for r in _PIPE_FACTS if r.name in pipes.found}
    finder.recognise(words.BREAK_DATE)
    by_values.find_break_date(finder)
    finder.require(words.BREAK_DATE)
    _recognise_place(finder, _BREAK_PLACE)
    return finder


def network_roles(table: Table) -> RoleFinder:
    roles = (words.NETWORK, words.RECORDS_START, words.RECORDS_END)
    finder = RoleFinder(table, roles, {}, None)
    finder.require(*roles)
    return finder


def _recognise_place(finder: RoleFinder, roles: tuple[words.Role, ...]) -> None:
    if finder.table.shapes is None:
        finder.recognise(*roles, quietly=True)
        if words.compact(finder.found.get("y", "")) == "latitud":  # then 'longitud' is no length
            finder.recognise(replace(words.X, usual=frozenset({"longitud"})), quietly=True)


def settle_join(pipes: RoleFinder, breaks: RoleFinder, can_snap: bool) -> list[Notice]:
    """Fill in the roles ``id`` and ``pipe``, and return a note on how they were found."""
    breaks.recognise(words.BREAK_PIPE, by_own_name=True)
    if breaks.wants(words.BREAK_PIPE) and lists_the_pipes(pipes, breaks.table):
        own = [pipes.found["id"]] if "id" in pipes.found else likeliest_id(pipes)
        if len(own) == 1 and own[0] in breaks.table.cells.columns:
            pipes.found["id"] = breaks.found["pipe"] = own[0]
    # A column called ID may be a mere counter, if another says that it names the pipe.
    rivals = [
        c
        for c in pipes.table.cells.columns
        if c not in pipes.found.values() and words.names_a_pipe(c)
    ]
    if "pipe" in breaks.found and (
        pipes.table.declared or not set(rivals) - set(pipes.exact(words.PIPE_ID))
    ):
        pipes.recognise(words.PIPE_ID, by_own_name=True)
    if "id" in pipes.found and "pipe" in breaks.found:
        return []

    remedy = series_of(
        [setting_name("data.pipe_columns.id"), setting_name("data.break_columns.pipe")]
    )
    join = None
    if "pipe" not in breaks.declined:
        taken = set(breaks.found.values())
        join = find_join(pipes, breaks.table, breaks.found.get("pipe"), remedy, taken)
    if join is not None:
        pipes.found["id"], breaks.found["pipe"] = join.pipe_column, join.other_column
        return [
            Notice.note(
                "join-inferred",
                "Breaks were joined to pipes by {break_column} = {pipe_column}, on which "
                "{share:.0%} of them match.",
                break_column=join.other_column,
                pipe_column=join.pipe_column,
                share=join.exactly,
            )
        ]

    if "id" not in pipes.found:
        candidates = likeliest_id(pipes)
        if len(candidates) != 1:
            raise _with_cause(_unjoined(pipes, breaks, candidates, remedy), pipes, breaks)
        pipes.found["id"] = candidates[0]
    if "pipe" not in breaks.found and "pipe" not in breaks.declined:
        cells = breaks.table.cells
        # With places to go by, only an empty column can be the ids that failed to match.
        named = [
            c
            for c in cells.columns
            if words.names_a_pipe(c) and not (can_snap and cells[c].count())
        ]
        named = [c for c in named if not is_running_number(cells[c])]
        if len(named) == 1:
            breaks.found["pipe"] = named[0]
    if "pipe" not in breaks.found and not can_snap:
        raise _with_cause(breaks.lacks(words.BREAK_PIPE), pipes, breaks)
    return []


def _with_cause(error: InputError, pipes: RoleFinder, breaks: RoleFinder) -> InputError:
    damage = damage_to_ids(pipes, breaks)
    return error.reworded(joined([*damage, error.notice])) if damage else error


def settle_id(pipes: RoleFinder) -> None:
    """Where there are no breaks to show which column it is."""
    if len(pipes.exact(words.PIPE_ID)) != 1:
        pipes.recognise(words.PIPE_ID, by_own_name=True)
    if "id" not in pipes.found:
        if len(candidates := likeliest_id(pipes)) != 1:
            problem = phrase("no column looks like an id")
            if candidates:
                problem = phrase("{columns} could each be the id", columns=listing(candidates))
            raise InputError(
                "id-column-unclear",
                "{file}: {problem}. Name it with {setting:data.pipe_columns.id}.",
                file=pipes.table.name,
                problem=problem,
            )
        pipes.found["id"] = candidates[0]


def _unjoined(
    pipes: RoleFinder, breaks: RoleFinder, candidates: list[str], remedy: Message
) -> InputError:
    if not candidates:
        return pipes.lacks(words.PIPE_ID)
    return InputError(
        "breaks-not-joined",
        "No column of {breaks} matches one of {pipes} (F.6), where {columns} could each "
        "be the pipe id. Name the columns with {options}.",
        breaks=breaks.table.name,
        pipes=pipes.table.name,
        columns=listing(candidates),
        options=remedy,
    )
