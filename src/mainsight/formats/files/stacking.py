"""Several logs of breaks as one table, in which each row remembers where it came from."""

from collections.abc import Callable, Sequence
from difflib import SequenceMatcher

import numpy as np
import polars as pl

from mainsight.data.expressions import as_text
from mainsight.data.geometry import Shapes
from mainsight.errors import InputError
from mainsight.formats.cells.date_spellings import TIME_OF_DAY, Unordered, take_apart
from mainsight.formats.cells.dates import read_dates
from mainsight.formats.files.containers import renamed_in
from mainsight.formats.files.log_columns import Log, Wanted, header_key
from mainsight.formats.files.table import Table
from mainsight.formats.inventory.vocabulary import compact
from mainsight.notices import Notice, count, joined, listing, phrase
from mainsight.text import quoted

Column = dict[int, str]
"""One column of the stack: its header in each log that has it, by the log's position."""


def stacked(logs: Sequence[Log], name: str, wanted: Wanted) -> Table:
    given = {header_key(header) for header in wanted.columns.values()}
    columns: dict[str, Column] = {}
    for column in _matched(logs):
        headers = list(column.values())
        header = max(headers, key=lambda each: (header_key(each) in given, headers.count(each)))
        while header in columns:
            header += "_"
        columns[header] = column
    tables = [log.table for log in logs]
    cells = {}
    notes = [(table.name, note) for table in tables for note in table.notes]
    for header, column in columns.items():
        pieces = {n: tables[n].cells[own] for n, own in column.items()}
        if any(logs[n].roles.get("date") == own for n, own in column.items()):
            pieces = _same_dates(logs, column, wanted, notes)
        elif len({piece.dtype for piece in pieces.values()}) > 1 or len(pieces) < len(logs):
            pieces = {n: as_text(piece) for n, piece in pieces.items()}
        pieces = _same_decimal_mark(pieces)
        cells[header] = pl.concat(
            pieces[n] if n in pieces else pl.Series([None] * len(table.rows), dtype=pl.String)
            for n, table in enumerate(tables)
        )
    origins = pl.concat(
        pl.Series([table.name] * len(table.rows)) if table.origins is None else table.origins
        for table in tables
    )
    separators = {table.separator for table in tables}
    blank = [np.zeros(len(table.rows), dtype=bool) for table in tables]
    long, short = (
        np.concatenate([b if m is None else m for m, b in zip(masks, blank, strict=True)])
        for masks in ([t.too_long for t in tables], [t.too_short for t in tables])
    )
    return Table(
        name,
        pl.DataFrame(cells),
        np.concatenate([table.rows for table in tables]),
        separator=separators.pop() if len(separators) == 1 else None,
        too_long=long,
        too_short=short,
        notes=(*_account(tables, columns, name), *_said_once(notes)),
        shapes=_shapes(tables),
        numbers_have_points=all(table.numbers_have_points for table in tables),
        origins=origins,
    )


def _matched(logs: Sequence[Log]) -> list[Column]:
    """Two headers are one column only if no log has both, and nothing else fits either as well."""
    by_key: dict[str, Column] = {}
    for position, log in enumerate(logs):
        for header in log.table.cells.columns:
            key = header_key(header)
            while position in by_key.setdefault(key, {}):
                key += " "
            by_key[key][position] = header
    columns = list(by_key.values())

    def roles(column: Column) -> set[str]:
        return {r for n, own in column.items() for r, h in logs[n].roles.items() if h == own}

    def pipes(column: Column) -> set[str]:
        return {"pipe" for n, own in column.items() if own in logs[n].pipe_columns}

    def ids(column: Column) -> set[str]:
        named = [(n, own) for n, own in column.items() if own in logs[n].pipe_columns]
        return {header for n, own in named for header in logs[n].references.get(own, ())}

    def levels(column: Column) -> set[str]:
        text = pl.concat(logs[n].sample(own) for n, own in column.items())
        return set(text.filter(text.str.contains(r"^\D+$")).str.to_lowercase())

    def same_levels(one: Column, other: Column) -> bool:
        a, b = levels(one), levels(other)
        return len(a & b) > 0.5 * len(a | b) and max(map(len, a & b)) > 3  # not yes and no

    def spelt_alike(one: Column, other: Column) -> bool:
        a, b = (compact(next(iter(each.values()))) for each in (one, other))
        shortened = min(len(a), len(b)) >= 8 and (a.startswith(b) or b.startswith(a))  # by a dbf
        return not (roles(one) | roles(other)) and (
            shortened or SequenceMatcher(None, a, b).ratio() >= 0.9
        )

    tests: list[Callable[[Column, Column], object]] = [
        lambda one, other: roles(one) & roles(other),
        lambda one, other: ids(one) & ids(other),
        lambda one, other: pipes(one) & pipes(other),
        spelt_alike,
        same_levels,
    ]
    for same in tests:
        for column in list(columns):
            if not column:
                continue
            fitting = [c for c in columns if c and not c.keys() & column.keys() and same(column, c)]
            for other in fitting:
                rivals = [c for c in fitting if c is not other and c.keys() & other.keys()]
                rivals += [
                    c
                    for c in columns
                    if c is not column
                    and c.keys() & column.keys()
                    and not c.keys() & other.keys()
                    and same(c, other)
                ]
                if not rivals:
                    column.update(other)
                    other.clear()
    return [dict(sorted(column.items())) for column in columns if column]


def _same_dates(
    logs: Sequence[Log], column: Column, wanted: Wanted, notes: list[tuple[str, Notice]]
) -> dict[int, pl.Series]:
    """Each log's dates are read by its own evidence, for a new system may write the month first."""
    texts = {n: as_text(logs[n].table.cells[own]) for n, own in column.items()}
    _refuse_if_swapped(logs[next(iter(column))], pl.concat(texts.values()), wanted)
    shown = {order for text in texts.values() for order in _orders_shown(text)}
    for n, own in column.items():
        table, spelling = logs[n].table, wanted.spelling
        try:
            dates = read_dates(table, own, "middle", spelling)
        except InputError as error:
            if error.code != "ambiguous-date-order" or len(shown) != 1:
                raise
            spelling = spelling.model_copy(update={"date_order": min(shown)})
            dates = read_dates(table, own, "middle", spelling)
            note = Notice.note(
                "date-order-borrowed",
                "{file}: no date tells day from month, so they were read as in the other tables.",
                file=table.name,
            )
            notes.append((table.name, note))
        notes += [(table.name, note) for note in dates.notes]
        whole = dates.values.is_not_null() & ~pl.Series(dates.vague)
        texts[n] = dates.values.cast(pl.String).zip_with(whole, texts[n])
    return texts


def _refuse_if_swapped(first: Log, text: pl.Series, wanted: Wanted) -> None:
    """One year alone may have too few dates to show it."""
    header = first.roles.get("date", "date")
    whole = Table(first.table.name, text.alias(header).to_frame(), np.arange(len(text)))
    try:
        read_dates(whole, header, "middle", wanted.spelling)
    except InputError as error:
        if error.code == "day-and-month-swapped":
            raise


def _orders_shown(text: pl.Series) -> set[str]:
    spelt = map(take_apart, text.str.replace(TIME_OF_DAY, "").drop_nulls().unique())
    numbers = [each.numbers for each in spelt if isinstance(each, Unordered) and not each.dotted]
    return {"dmy" if a > 12 else "mdy" for a, b, _ in numbers if (a > 12) != (b > 12)}


def _same_decimal_mark(pieces: dict[int, pl.Series]) -> dict[int, pl.Series]:
    """Where one log plainly has decimal commas and another has points, all get points."""
    texts = {n: piece for n, piece in pieces.items() if piece.dtype == pl.String}
    if not any(text.str.contains(r"^-?[0-9]+\.[0-9]+$").any() for text in texts.values()):
        return pieces
    return pieces | {
        n: text.str.replace(",", ".", literal=True)
        for n, text in texts.items()
        if text.str.contains(r"^-?[0-9]+(,[0-9]+)?$").all()
        and text.str.contains(r",([0-9]{1,2}|[0-9]{4,})$|[0-9]{4},").any()
    }


def _shapes(tables: Sequence[Table]) -> Shapes | None:
    drawn = {table.name: table.shapes for table in tables if table.shapes is not None}
    if not drawn:
        return None
    crs = next((shapes.crs for shapes in drawn.values() if shapes.crs), None)
    if crs and (lacking := [name for name, shapes in drawn.items() if not shapes.crs]):
        raise InputError(
            "stacked-without-crs",
            "No coordinate system is stated for {parts}, unlike the other breaks. Copy the .prj "
            "file too, or export the layer again.",
            parts=listing(lacking),
        )
    pieces = [
        np.full(len(table.rows), None)
        if table.shapes is None
        else (table.shapes.to(crs) if crs else table.shapes).geometries
        for table in tables
    ]
    return Shapes(np.concatenate(pieces), crs)


def _account(tables: Sequence[Table], columns: dict[str, Column], name: str) -> list[Notice]:
    sizes = [
        phrase("{part} ({rows})", part=quoted(table.name, 120), rows=count(len(table.rows), "row"))
        for table in tables
    ]
    notes = [
        Notice.note(
            "breaks-stacked",
            "{file}: the breaks were stacked from {parts}.",
            file=name,
            parts=joined(sizes, ", "),
        )
    ]
    matched = [
        " = ".join(map(quoted, spellings))
        for header, column in columns.items()
        if len(spellings := dict.fromkeys([header, *column.values()])) > 1
    ]
    if matched:
        notes.append(
            Notice.note(
                "headers-matched",
                "{file}: these headers were taken for one column, under the first name: {headers}.",
                file=name,
                headers="; ".join(matched),
            )
        )
    if partial := [header for header, column in columns.items() if len(column) < len(tables)]:
        notes.append(
            Notice.note(
                "columns-in-some",
                "{file}: only some of the tables have {columns}. The others count as empty there.",
                file=name,
                columns=listing(partial),
            )
        )
    return notes


def _said_once(notes: Sequence[tuple[str, Notice]]) -> list[Notice]:
    """A note that holds for ten files names them all, once."""
    alike: dict[str, list[tuple[str, Notice]]] = {}
    for name, note in notes:
        alike.setdefault(str(note).replace(name, ""), []).append((name, note))
    found = []
    for same in alike.values():
        name, note = same[0]
        found.append(note.reworded(renamed_in(note, name, ", ".join(dict(same)))))
    return found
