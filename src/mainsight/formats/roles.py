"""Which column of a table plays which role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mainsight.errors import InputError
from mainsight.formats.table import Table
from mainsight.messages import listing, plain, quoted, suggestion


@dataclass(frozen=True)
class Role:
    name: str
    meaning: str
    casses_names: tuple[str, ...]
    required: bool = False


PIPE_ROLES = (
    Role("id", "pipe id", ("IDT",), required=True),
    Role("installed", "installation date", ("DDP",), required=True),
    Role("removed", "removal date", ("DHS",)),
    Role("length", "length", ("LNG",), required=True),
    Role("material", "material", ("MAT",)),
    Role("diameter", "diameter", ("DIA",)),
    Role("network", "network", ("IDR",)),
)
BREAK_ROLES = (
    Role("pipe", "pipe id", ("IDT",), required=True),
    Role("date", "date of the break", ("DDC",), required=True),
)
NETWORK_ROLES = (
    Role("network", "network id", ("IDR",), required=True),
    Role("start", "start of the records", ("BRSD", "DDE"), required=True),
    Role("end", "end of the records", ("BRED", "DFE"), required=True),
)


def assign_roles(
    table: Table, roles: Sequence[Role], given: Mapping[str, str], option: str | None
) -> dict[str, str]:
    """The header for each role: the one given, or the one named as the role or as in Casses."""
    names = [role.name for role in roles]
    for unknown in given.keys() - set(names):
        raise InputError(f"{option}: {quoted(unknown)} is not a role. {suggestion(unknown, names)}")
    columns = {role: find_column(table, header, option) for role, header in given.items()}
    for role in roles:
        if role.name in columns:
            continue
        wanted = {plain(name) for name in (role.name, *role.casses_names)}
        found = [c for c in table.cells.columns if plain(table.renamed.get(c, c)) in wanted]
        remedy = f"Name it with {option} {role.name}=NAME." if option else "Rename the columns."
        if len(found) > 1:
            raise InputError(
                f"{table.name}: {listing(found)} could each be the {role.meaning} (D.9). {remedy}"
            )
        if found:
            columns[role.name] = found[0]
        elif role.required:
            raise InputError(
                f"{table.name} has no column for the {role.meaning} (D.4), such as "
                f"{listing([role.name, *role.casses_names], 'or')}. {remedy} Its columns are "
                f"{listing(table.cells.columns, limit=40)}."
            )
    return {name: columns[name] for name in names if name in columns}


def find_column(table: Table, header: str, option: str | None) -> str:
    """A column that the user named, in any case and with or without accents."""
    columns = table.cells.columns
    alike = [header] if header in columns else [c for c in columns if plain(c) == plain(header)]
    if len(alike) != 1:
        raise InputError(
            f"{table.name} has no column {quoted(header)}, which {option} names (D.4). "
            + suggestion(header, columns)
        )
    return alike[0]
