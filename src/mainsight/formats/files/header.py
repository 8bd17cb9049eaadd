"""Finding the header among a table's first rows: under titles, or as Casses's four rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mainsight.errors import InputError
from mainsight.formats.files.table import Declared
from mainsight.formats.files.unit_words import is_a_unit

ROWS_SEARCHED = 200
CASSES_KINDS = ("QUAL", "QUAN", "DATE")
_CASSES_KEYS = {"IDT", "IDR"}
_VALUE = re.compile(r"[-+]?\d[\d\s.,:/+TZ-]*")

Cells = Sequence[str | None]


@dataclass(frozen=True)
class Header:
    index: int
    """The position of the row of names."""
    first_data: int
    names: list[str]
    declared: list[Declared] | None = None
    units: Sequence[str] = ()
    """The cells of a row of units under the names."""


def find_header(rows: Sequence[Cells], name: str) -> Header:
    """The first row that is about as full as the rows under it, and holds names, not values."""
    texts = [[(cell or "").strip() for cell in row] for row in rows]
    filled = {n: row for n, row in enumerate(texts) if any(row) and "".join(row) != "#"}
    if not filled:
        raise InputError(
            "empty-file", "{file} is empty (F.5). Export it again, with a header row.", file=name
        )
    uncommented = {n: row for n, row in filled.items() if not _is_comment(row)} or filled
    counts = {n: sum(map(bool, row)) for n, row in uncommented.items()}
    usual = max(Counter(counts.values()).items(), key=lambda item: (item[0] > 1, item[1], item[0]))[
        0
    ]

    candidates = [n for n, row in uncommented.items() if _could_be_names(row, usual)]
    # A title such as "Exported, 2025-01-03" holds a value too, but names come after it.
    following = dict(pairwise(uncommented))
    first_values = next(
        (
            n
            for n, row in uncommented.items()
            if _holds_values(row, usual)
            and (following.get(n) not in candidates or any(each < n for each in candidates))
        ),
        None,
    )
    above = [n for n in candidates if first_values is None or n < first_values]
    # Some programs write the header as a comment, perhaps under sentences that hold commas.
    comments = [n for n, row in filled.items() if _is_comment(row) and _could_be_names(row, usual)]
    comments = [n for n in comments if first_values is None or n < first_values][-1:]
    if not above or (
        comments
        and comments[0] > above[-1]
        and first_values is not None
        and len(texts[comments[0]]) == len(texts[first_values])
        and (
            all(len(texts[n]) != len(texts[first_values]) for n in above)
            or any(above[-1] < n < comments[0] for n in uncommented)
        )
    ):
        above = comments
    if not above:
        raise InputError(
            "no-header",
            "{file} has no header: row {row} holds values, and no row above it names the "
            "columns (F.3). Add a row of column names.",
            file=name,
            row=(first_values or 0) + 1,
        )
    index = next((n for n in above if _CASSES_KEYS & {c.upper() for c in texts[n]}), None)
    if index is not None and (declared := _casses_declarations(texts[index : index + 4])):
        return Header(index, index + 4, texts[index], declared)
    # A title of two or three cells can pass for the header of a narrow table.
    above = [n for n in above if n == above[0] or not _holds_units(filled, n)]
    index = next((n for n in above if sum(map(bool, texts[n])) >= usual), above[0])
    names = [texts[index][0].lstrip("# "), *texts[index][1:]]
    below = next((n for n in filled if n > index), index + 1)
    if below in filled and _holds_units(filled, below):
        return Header(index, below + 1, names, units=texts[below])
    return Header(index, below, names)


def _holds_units(filled: dict[int, list[str]], index: int) -> bool:
    """A row such as ",,(ft),,(mm)": it has no value, and a unit stands over a number."""
    row = filled[index]
    if not "".join(row).strip("-–"):  # no column has a unit, or the names are underlined
        return True
    if any(re.search("[0-9]", cell) and not is_a_unit(cell) for cell in row):
        return False
    with_unit = [position for position, cell in enumerate(row) if is_a_unit(cell)]
    under = (cell for n in filled if n > index for p in with_unit for cell in filled[n][p : p + 1])
    return any(map(_VALUE.fullmatch, under))


def _is_comment(row: list[str]) -> bool:
    """A row such as "#12,1960,85.5" is a pipe, and "#" alone heads a column of numbers."""
    return row[0].startswith("#") and row[0] != "#" and not any(map(_VALUE.fullmatch, row[1:]))


def _holds_values(row: list[str], usual: int) -> bool:
    cells = [cell for cell in row if cell]
    values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
    return len(cells) >= usual and values >= 1 and values > 0.2 * len(cells)


def _could_be_names(row: list[str], usual: int) -> bool:
    cells = [cell for cell in row if cell]
    values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
    return len(cells) >= min(usual, max(2, 0.6 * usual)) and values <= 0.2 * len(cells)


def _casses_declarations(rows: list[list[str]]) -> list[Declared] | None:
    """Short names, long names, types and units. The last two may be ragged, or left empty."""
    if len(rows) < 4:
        return None
    names, long_names, kinds, units = rows
    typed = any(kind.upper() in CASSES_KINDS for kind in kinds)
    if not typed and (any(kinds) or any(_VALUE.fullmatch(cell) for cell in rows[1] + units)):
        return None
    long_names, kinds, units = ([*row, *[""] * len(names)] for row in rows[1:])
    return [Declared(kinds[n].upper(), units[n], long_names[n]) for n in range(len(names))]
