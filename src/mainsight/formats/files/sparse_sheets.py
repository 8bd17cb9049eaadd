"""Workbooks whose cells lie far apart, with the empty rows and columns between them taken out.

The reader of workbooks keeps the whole rectangle around a sheet's cells in memory, so one stray
cell in the last row would cost gigabytes.
"""

import html
import io
import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from mainsight.errors import InputError
from mainsight.formats.files.table import check_width

Cell = tuple[int, int, bytes]
"""Its row and column, from 1, and its XML."""

_SMALL_AREA = 200_000
_LARGE_AREA = 20_000_000
_FAR_ROWS = 1000
_XLSX_PIECE = re.compile(
    rb"<(?:\w+:)?row\b([^>]*)>|<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL
)
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?[vt](?: [^>]*)?(?<!/)>[^<]")
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)([0-9]+)["']""")
_ODS_SHEET = re.compile(rb"(<table:table\s[^>]*(?<!/)>)(.*?)</table:table>", re.DOTALL)
_ODS_PIECE = re.compile(
    rb"<table:table-row(?=[\s/>])([^>]*)>|<table:(?:covered-)?table-cell\b([^>]*?)"
    rb"(?:/>|>(.*?)</table:(?:covered-)?table-cell>)",
    re.DOTALL,
)
_REPEATS = re.compile(rb'\stable:number-(?:rows|columns)-repeated="([0-9]+)"')


@dataclass(frozen=True)
class Packed:
    rows: list[int]
    """The number that each row has in the user's sheet."""
    strays: list[str]
    """The cells that were left out, each alone in a row far below the others."""


def packed_workbook(data: bytes, file: str) -> tuple[bytes, dict[str, Packed]]:
    """The workbook, and by name the sheets that had to be packed."""
    if not data.startswith(b"PK"):  # the old format ends at 256 columns and 65,536 rows
        return data, {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets: dict[str, Packed] = {}
        is_ods = "content.xml" in archive.namelist()
        changed = (_pack_ods if is_ods else _pack_xlsx)(archive, file, sheets)
        if not sheets:
            return data, {}
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for name in dict.fromkeys(archive.namelist()):
                with archive.open(name) as old, packed.open(name, "w") as new:
                    shutil.copyfileobj(io.BytesIO(changed[name]) if name in changed else old, new)
    return copy.getvalue(), sheets


def _pack(cells: list[Cell], file: str) -> tuple[list[list[Cell]], Packed]:
    """The rows, with their cells' new places."""
    filled = Counter(row for row, _, _ in cells)
    gaps = (row for above, row in pairwise(sorted(filled)) if row - above > _FAR_ROWS)
    far = next(gaps, None)
    alone = {row for row, n in filled.items() if far and row >= far and n == 1}
    strays = [_cell_name(row, column) for row, column, _ in cells if row in alone]
    cells = sorted(cell for cell in cells if cell[0] not in alone)
    rows, columns = (
        {old: new for new, old in enumerate(sorted(used), start=1)}
        for used in ({cell[0] for cell in cells}, {cell[1] for cell in cells})
    )
    check_width(file, len(columns))
    if len(rows) * len(columns) > max(_LARGE_AREA, 50 * len(cells)):
        raise InputError(
            "sheet-scattered",
            "{file} has cells scattered as far as {cell}. Copy the table alone to a new workbook.",
            file=file,
            cell=_cell_name(max(rows), max(columns)),
        )
    moved = ((rows[row], columns[column], xml) for row, column, xml in cells)
    return [list(row) for _, row in groupby(moved, lambda cell: cell[0])], Packed([*rows], strays)


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row}"


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _attribute(tag: bytes, name: bytes) -> str:
    found = re.search(rb"""\s(?:\w+:)?%b=(["'])(.*?)\1""" % name, tag)
    return html.unescape(found[2].decode(errors="replace")) if found else ""


def _pack_xlsx(archive: zipfile.ZipFile, file: str, sheets: dict[str, Packed]) -> dict[str, bytes]:
    members = {name.lower(): name for name in archive.namelist()}

    def tags(member: str, tag: bytes) -> list[bytes]:
        xml = archive.read(members[member]) if member in members else b""
        return re.findall(rb"""<(?:\w+:)?%b\s(?:[^>"]|"[^"]*")*>""" % tag, xml)

    targets = {
        _attribute(tag, b"Id"): _attribute(tag, b"Target").lower().removeprefix("/")
        for tag in tags("xl/_rels/workbook.xml.rels", b"Relationship")
    }
    changed = {}
    for tag in tags("xl/workbook.xml", b"sheet"):
        target = targets.get(_attribute(tag, b"id"), "")
        member = members.get("xl/" + target.removeprefix("xl/"))
        if member is None or not _may_be_sparse(archive, member):
            continue
        rows, sheets[_attribute(tag, b"name")] = _pack(list(_xlsx_cells(archive, member)), file)
        lines = (
            b"".join(b'<c r="%b"%b</c>' % (_cell_name(r, c).encode(), xml) for r, c, xml in row)
            for row in rows
        )
        body = b"".join(b'<row r="%d">%b</row>' % each for each in enumerate(lines, start=1))
        changed[member] = b"<worksheet><sheetData>%b</sheetData></worksheet>" % body
    return changed


def _whole_rows(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    with archive.open(member) as sheet:
        rest = b""
        while more := sheet.read(2**22):
            rows, end, rest = (rest + more).rpartition(b"row>")
            yield rows + end
        yield rest


def _may_be_sparse(archive: zipfile.ZipFile, member: str) -> bool:
    """A quick look, because the extent that a sheet declares may be absent or wrong."""
    width, height, values = 26, 0, 0
    for xml in _whole_rows(archive, member):
        wide = set(re.findall(rb' r="([A-Z][A-Z]+)', xml))
        width = max([width, *map(_column_number, wide)])
        height = max([height, *(int(row) for _, row in _PLACE.findall(xml[-(2**16) :]))])
        values += xml.count(b"v>") // 2 + xml.count(b"is>") // 2
    return width * height > max(_SMALL_AREA, 15 * values) or width > 2000


def _xlsx_cells(archive: zipfile.ZipFile, member: str) -> Iterator[Cell]:
    """Those with a value. A row or a cell that does not give its place follows the one before."""
    row = column = 0
    for xml in _whole_rows(archive, member):
        if not _XLSX_VALUE.search(xml) and b"<row>" not in xml:
            continue
        for piece in _XLSX_PIECE.finditer(xml):
            of_row, of_cell, content = piece.groups()
            place = _PLACE.search(of_cell if of_row is None else of_row)
            if of_row is not None:
                row, column = int(place[2]) if place else row + 1, 0
                continue
            row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
            if content and _XLSX_VALUE.search(content):
                yield row, column, _PLACE.sub(b"", of_cell) + b">" + content


def _pack_ods(archive: zipfile.ZipFile, file: str, sheets: dict[str, Packed]) -> dict[str, bytes]:
    def packed(sheet: re.Match[bytes]) -> bytes:
        if not re.search(rb'-repeated="[0-9]{3}', sheet[2]):
            return sheet[0]
        rows, sheets[_attribute(sheet[1], b"name")] = _pack(_ods_cells(sheet[2], file), file)
        body = []
        for row in rows:
            body.append(b"<table:table-row>")
            for (_, left, _), (_, column, xml) in pairwise([(0, 0, b""), *row]):
                body.append(b"<table:table-cell/>" * (column - left - 1))
                body.append(b"<table:table-cell%b</table:table-cell>" % xml)
            body.append(b"</table:table-row>")
        return b"".join([sheet[1], *body, b"</table:table>"])

    return {"content.xml": _ODS_SHEET.sub(packed, archive.read("content.xml"))}


def _ods_cells(xml: bytes, file: str) -> list[Cell]:
    cells: list[Cell] = []
    rows, column = range(1), 1
    for piece in _ODS_PIECE.finditer(xml):
        of_row, of_cell, content = piece.groups()
        repeats = _REPEATS.search(of_cell if of_row is None else of_row)
        times = int(repeats[1]) if repeats else 1
        if of_row is not None:
            rows, column = range(rows.stop, rows.stop + times), 1
            continue
        if b"value-type" in of_cell:
            if len(cells) + len(rows) * times > _LARGE_AREA:
                raise InputError(
                    "sheet-scattered",
                    "{file} has cells scattered as far as {cell}. Copy the table alone to a new "
                    "workbook.",
                    file=file,
                    cell=_cell_name(rows.stop - 1, column + times - 1),
                )
            cell = _REPEATS.sub(b"", of_cell) + b">" + (content or b"")
            cells += [(row, column + n, cell) for row in rows for n in range(times)]
        column += times
    return cells
