"""Roles that no header gives away, found from what the columns hold."""

from itertools import combinations

import polars as pl

from mainsight.formats.cells.units import header_words
from mainsight.formats.cells.values import read_ids
from mainsight.formats.inventory import contents
from mainsight.formats.inventory import vocabulary as words
from mainsight.formats.inventory.contents import share
from mainsight.formats.inventory.roles import RoleFinder, mentions

_YEARS_OF_LAYING = 15
"""Dates that span fewer are more likely those of a survey, or of the records themselves."""
_MATERIAL_IN_SHORT = {"mat", "matl", "matr", "matrl", "mater", "mtl", "mtrl"}
_MOST_AT_A_NODE = 8
_MOST_NODE_COLUMNS = 12
_NOT_A_STREET_OF_ITS_OWN = {"from", "to", "cross", "von", "bis", "owner", "start", "end"}


def find_installed(pipes: RoleFinder) -> None:
    """The only column of dates that are spread over the past as those of laying are."""
    if not pipes.wants(words.INSTALLED):
        return
    cells = pipes.table.cells
    dated = {
        column: dates
        for column in pipes.unvetoed(words.INSTALLED)
        if not words.dates_something_else(column) and (dates := contents.dates_in(cells[column]))
    }
    likely = [
        column
        for column, dates in dated.items()
        if dates.past and dates.span >= _YEARS_OF_LAYING and cells[column].count() >= len(cells) / 4
    ]
    if len(likely) == 1:
        pipes.take(words.INSTALLED, likely[0], sure=len(dated) == 1)


def find_break_date(breaks: RoleFinder) -> None:
    if breaks.wants(words.BREAK_DATE):
        cells = breaks.table.cells
        dated = [c for c in breaks.unvetoed(words.BREAK_DATE) if contents.dates_in(cells[c])]
        if len(dated) == 1:
            breaks.take(words.BREAK_DATE, dated[0])


def find_material(pipes: RoleFinder) -> None:
    if pipes.wants(words.MATERIAL):
        cells = pipes.table.cells
        free = pipes.unvetoed(words.MATERIAL)
        coded = [c for c in free if contents.holds_materials(cells[c])]
        if coded:
            fullest = max(coded, key=lambda column: cells[column].count())
            pipes.take(words.MATERIAL, fullest, sure=len(coded) == 1)
            return
        # Codes of the utility's own, under a shortened header.
        short = [c for c in free if _MATERIAL_IN_SHORT & set(header_words(c))]
        if len(short) == 1 and contents.has_few_levels(cells[short[0]]):
            pipes.take(words.MATERIAL, short[0], sure=False)


def find_street_and_zone(pipes: RoleFinder) -> None:
    cells = pipes.table.cells
    if pipes.wants(words.STREET):
        streets = [
            c
            for c in pipes.unvetoed(words.STREET)
            if not _NOT_A_STREET_OF_ITS_OWN & set(header_words(c))
            and contents.holds_streets(cells[c])
        ]
        if len(streets) == 1:
            pipes.take(words.STREET, streets[0])
    if pipes.wants(words.ZONE):
        for column in pipes.unvetoed(words.ZONE):
            named = words.names_an_area(column) and contents.has_few_levels(cells[column])
            if named or contents.holds_zones(cells[column]):
                pipes.take(words.ZONE, column)
                break


def find_nodes(pipes: RoleFinder) -> None:
    """The one pair of columns that share their values as the ends of pipes do."""
    ends = (words.FROM_NODE, words.TO_NODE)
    if not any(map(pipes.wants, ends)) or pipes.declined & {end.name for end in ends}:
        return
    cells = pipes.table.cells
    known = [pipes.found[end.name] for end in ends if end.name in pipes.found]
    free = [c for c in pipes.unvetoed(words.FROM_NODE) if _could_be_nodes(cells[c])]
    if len(known) + len(free) < 2 or cells.height < 20:
        return
    # Files run in some order of place or time, so the first rows of a large one still touch.
    part = cells.head(50_000)
    names = {c: _nodes(part[c]) for c in (*known, *free[:_MOST_NODE_COLUMNS])}
    alike = part[pipes.found["installed"]] if "installed" in pipes.found else None
    pairs = [
        pair
        for pair in combinations(names, 2)
        if set(known) <= set(pair) and _are_ends(names[pair[0]], names[pair[1]], alike)
    ]
    if len(pairs) == 1:
        wanted = [end for end in ends if pipes.wants(end)]
        for end, column in zip(wanted, pairs[0][len(known) :], strict=True):
            pipes.take(end, column)


def _could_be_nodes(cells: pl.Series) -> bool:
    name = words.compact(cells.name)
    if name in words.ROW_COUNTERS or mentions(name, words.NOT_A_NODE):
        return False
    text = contents.sample_of(cells)
    measures = text.str.contains(r"^-?[0-9]+[.,][0-9]*[1-9]|^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]")
    return (
        words.could_be_an_id(cells.name)
        and text.n_unique() >= max(5, 0.3 * len(text))
        and share(measures) < 0.1
    )


def _nodes(cells: pl.Series) -> pl.Series:
    return read_ids(cells).replace(["0", "-1"], None).alias(cells.name)


def _are_ends(first: pl.Series, last: pl.Series, laid: pl.Series | None) -> bool:
    both = pl.DataFrame({"first": first, "last": last, "laid": laid}).drop_nulls(["first", "last"])
    one, other = both["first"], both["last"]
    if len(both) < len(first) / 4 or share(one == other) > 0.1:
        return False
    met = share(other.is_in(one.implode()))
    if max(met, share(one.is_in(other.implode()))) < 0.4:
        return False
    degrees = pl.concat([one, other]).unique_counts()
    if (
        min(one.n_unique(), other.n_unique()) < 0.3 * len(both)
        or share(degrees > _MOST_AT_A_NODE) > 0.02
    ):
        return False
    # Two columns of numbers in one range share values by chance, so more is asked of those.
    numbers = other.cast(pl.Int64, strict=False)
    nudged = pl.concat([(numbers + step).cast(pl.String) for step in (-7, 11)])
    if met - share(nudged.is_in(one.implode())) >= 0.25 or _twins(first.name, last.name):
        return True
    return laid is not None and _neighbours_are_alike(both)


def _twins(one: str, other: str) -> bool:
    """Headers such as N1 and N2, or A_END and B_END."""
    return len(one) == len(other) > 1 and sum(a != b for a, b in zip(one, other, strict=True)) == 1


def _neighbours_are_alike(both: pl.DataFrame) -> bool:
    """Pipes that touch were often laid together."""
    pairs = both.join(both.unique("first", keep="first"), left_on="last", right_on="first")
    by_chance = float(((both["laid"].unique_counts() / len(both)) ** 2).sum())
    return share(pairs["laid"] == pairs["laid_right"]) >= by_chance + 0.2
