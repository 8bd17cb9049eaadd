"""Delimited text as a table.

Polars reads a well-formed file. It is lenient where a file is not, so the quotes and separators
are first counted, and any doubtful file goes through the slower reader of the standard library.
"""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import polars as pl

from mainsight.data.arrays import Ints
from mainsight.errors import InputError
from mainsight.formats.files.decoding import to_utf8
from mainsight.formats.files.header import ROWS_SEARCHED, Header, find_header
from mainsight.formats.files.table import Table, check_width, filled_rows, tidy, unique_headers

SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 2**20
_LONGEST_CELL = 2**26
_QUOTE, _NEWLINE = ord('"'), ord("\n")


def read_delimited(data: bytes, name: str, encoding: str | None = None) -> Table:
    data, notes = to_utf8(data, name, encoding)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))  # geometry makes long cells
    stated = re.match(rb'"?sep=(.)"?[;,\t]*\n', data, re.IGNORECASE)
    if stated:
        data = data[stated.end() :]
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = stated[1].decode() if stated else _likely_separator(sample)

    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    first_rows, line_ends = [], []
    for row in islice(reader, ROWS_SEARCHED):
        check_width(name, len(row))
        first_rows.append(row)
        line_ends.append(reader.line_num)
    header = find_header(first_rows, name)
    header_lines = line_ends[header.first_data - 1]
    body = b"".join(data.split(b"\n", header_lines)[header_lines:])
    first_row = header.first_data + 1 + bool(stated)

    width = len(header.names)
    widths = _widths_if_well_formed(body, ord(separator))
    if widths is not None and np.all((widths == width) | (widths == 0)):
        cells = _read_well_formed(body, separator, width)
    else:
        cells, widths = _read_carefully(body, separator, width, name, first_row)
    table = table_under_header(name, header, cells, first_row)
    widths = widths[table.rows - first_row]
    named = max(n for n, written in enumerate(header.names, start=1) if written)
    return replace(
        table,
        separator=separator,
        too_long=widths > width,
        too_short=widths < named,
        notes=tuple(notes),
    )


def table_under_header(name: str, header: Header, cells: pl.DataFrame, first_row: int) -> Table:
    """Name the columns, and leave out rows and unnamed columns that are empty."""
    names, renamed = unique_headers(header.names)
    cells = tidy(cells)
    cells.columns = names
    declared = dict(zip(names, header.declared, strict=True)) if header.declared else {}
    unnamed = [column for column, written in renamed.items() if not written]
    blank = [column for column in unnamed if cells[column].null_count() == cells.height]
    filled = filled_rows(cells)
    return Table(
        name=name,
        cells=cells.drop(blank).filter(filled),
        rows=np.flatnonzero(filled) + first_row,
        declared=declared,
        units=dict(zip(names, header.units, strict=False)),
        renamed={column: written for column, written in renamed.items() if column not in blank},
    )


def _likely_separator(sample: str) -> str:
    """The one that splits most rows into equally many cells. Commas lose a tie: numbers hold them."""

    def evenness(separator: str) -> tuple[float, int]:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        rows = [row for row in islice(reader, ROWS_SEARCHED) if row and not row[0].startswith("#")]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0
        width, times = widths.most_common(1)[0]
        # Exports that drop empty cells at the end of a row are uneven, but still split.
        return times + widths.total(), width if separator != "," else 0

    return max(SEPARATORS, key=evenness) if any(s in sample for s in SEPARATORS) else ","


def _widths_if_well_formed(body: bytes, separator: int) -> Ints | None:
    """The cells in each row (0 in an empty one), if quotes only ever enclose whole cells."""
    text = np.frombuffer(body if body.endswith(b"\n") or not body else body + b"\n", np.uint8)
    ends, separators = np.flatnonzero(text == _NEWLINE), np.flatnonzero(text == separator)
    quotes = np.flatnonzero(text == _QUOTE)
    if len(quotes):
        beside = np.concatenate([text[quotes[0::2] - 1], text[quotes[1::2] + 1]])
        if len(quotes) % 2 or not np.isin(beside, (separator, _NEWLINE, _QUOTE)).all():
            return None
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
        separators = separators[np.searchsorted(quotes, separators) % 2 == 0]
    widths = np.diff(np.searchsorted(separators, ends), prepend=0) + 1
    return np.where(np.diff(ends, prepend=-1) > 1, widths, 0)


def _read_well_formed(body: bytes, separator: str, width: int) -> pl.DataFrame:
    names = separator.join(map(str, range(width))).encode()
    return pl.read_csv(names + b"\n" + body, separator=separator, infer_schema=False)


def _read_carefully(
    body: bytes, separator: str, width: int, name: str, first_row: int
) -> tuple[pl.DataFrame, Ints]:
    text = body.decode()
    # The last line shows whether a quote that was never closed has swallowed the rest.
    lines = io.StringIO(text.removesuffix("\n") + "\nend\n")
    rows, widths = [], []
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            while len(row) > width and not row[-1].strip():
                row.pop()
            if any(_holds_rows(cell, separator, width) for cell in row if "\n" in cell):
                raise csv.Error
            widths.append(len(row))
            rows.append([*row[:width], *[""] * (width - len(row))])
        if rows.pop()[0] != "end":
            raise csv.Error
    except csv.Error:
        raise InputError(
            "unclosed-quote",
            '{file}, row {row}: a quote (") opens a cell and does not close it, so the rows '
            "below cannot be told apart (F.4). Remove or close that quote.",
            file=name,
            row=first_row + len(rows),
        ) from None
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row"), np.array(widths[:-1], dtype=np.int64)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    return cell.count(separator) >= max(1, width - 1) * cell.count("\n")
