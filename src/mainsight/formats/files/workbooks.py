"""The sheets of an xlsx, xls or ods workbook as tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mainsight.errors import InputError
from mainsight.formats.files.containers import choose_part, passed_over
from mainsight.formats.files.decoding import read_bytes
from mainsight.formats.files.delimited import table_under_header
from mainsight.formats.files.header import ROWS_SEARCHED, find_header
from mainsight.formats.files.sparse_sheets import packed_workbook
from mainsight.formats.files.table import Table, check_width
from mainsight.notices import Notice, listing


class Workbook:
    def __init__(self, path: Path) -> None:
        import fastexcel

        self.file = path.name
        data, self._packed = packed_workbook(read_bytes(path), path.name)
        with self._refusing():
            self._book = fastexcel.read_excel(data)
        self.sheets = self._book.sheet_names

    def filled(self) -> dict[str, bool]:
        """The sheets that hold something, and whether each is visible."""
        with self._refusing():
            peeks = (self._book.load_sheet(n, header_row=None, n_rows=1) for n in self.sheets)
            return {peek.name: peek.visible == "visible" for peek in peeks if peek.width}

    def name_of(self, sheet: str) -> str:
        return self.file if len(self.sheets) == 1 else f"{self.file} [{sheet}]"

    def choose(self, label: str, sheet: str | None) -> Table:
        names = self.sheets
        if sheet is None and len(names) > 1:
            names = [name for name, visible in self.filled().items() if visible]
        chosen = choose_part(names, sheet, label, self.file)
        table = self.read(chosen)
        if sheet is not None or len(names) == 1:
            return table
        note = passed_over(label, table.name, [other for other in names if other != chosen])
        return replace(table, notes=(note, *table.notes))

    def read(self, sheet: str) -> Table:
        """Cells are read as text, so that a column which mixes dates, numbers and words loses none."""
        with self._refusing():
            loaded = self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
            check_width(self.file, loaded.width)
            cells = loaded.to_polars()
        name = self.name_of(sheet)
        header = find_header(cells.head(ROWS_SEARCHED).rows(), name)
        first = header.first_data
        table = table_under_header(name, header, cells.slice(first), first + 1)
        if packed := self._packed.get(sheet):
            table = replace(table, rows=np.array(packed.rows, dtype=np.int64)[table.rows - 1])
        if packed and packed.strays:
            note = Notice.note(
                "stray-cells",
                "{file}: cells that stand alone far below the table were left out: {cells}.",
                file=name,
                cells=listing(packed.strays),
            )
            table = replace(table, notes=(*table.notes, note))
        return replace(table, numbers_have_points=True)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        import fastexcel

        try:
            yield
        except fastexcel.FastExcelError as error:
            raise InputError(
                "workbook-unreadable",
                "{file} cannot be read as a workbook (F.2): {error}. Open it, remove any "
                "password, and save it again.",
                file=self.file,
                error=str(error).splitlines()[0],
            ) from None
