"""A sheet of an xlsx, xls or ods workbook as a table."""

from dataclasses import replace
from pathlib import Path

from mainsight.errors import InputError
from mainsight.formats.files.containers import choose_part, contents
from mainsight.formats.files.decoding import read_bytes
from mainsight.formats.files.delimited import table_under_header
from mainsight.formats.files.header import ROWS_SEARCHED, find_header
from mainsight.formats.files.table import Table, check_width
from mainsight.notices import Notice, listing


def read_workbook(path: Path, label: str, sheet: str | None) -> Table:
    """Cells are read as text, so that a column which mixes dates, numbers and words loses none."""
    import fastexcel

    try:
        book = fastexcel.read_excel(read_bytes(path))
        names = book.sheet_names
        if sheet is None and len(names) > 1:
            peeks = (book.load_sheet(name, header_row=None, n_rows=1) for name in names)
            names = [peek.name for peek in peeks if peek.width and peek.visible == "visible"]
        chosen = choose_part(names, sheet, label, path.name)
        loaded = book.load_sheet(chosen, header_row=None, skip_rows=0, dtypes="string")
        check_width(path.name, loaded.width)
        cells = loaded.to_polars()
    except fastexcel.FastExcelError as error:
        raise InputError(
            "workbook-unreadable",
            "{file} cannot be read as a workbook (F.2): {error}. Open it, remove any "
            "password, and save it again.",
            file=path.name,
            error=str(error).splitlines()[0],
        ) from None
    name = path.name if len(book.sheet_names) == 1 else f"{path.name} [{chosen}]"
    header = find_header(cells.head(ROWS_SEARCHED).rows(), name)
    table = table_under_header(name, header, cells.slice(header.first_data), header.first_data + 1)
    skipped = [other for other in names if other != chosen] if sheet is None else []
    if skipped:
        note = Notice.note(
            "sheet-chosen",
            "The {contents} were read from {file}, and not from {others}.",
            contents=contents(label),
            file=name,
            others=listing(skipped),
        )
        table = replace(table, notes=(note,))
    return replace(table, numbers_have_points=True)
