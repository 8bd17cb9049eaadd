"""Writing files in the layouts of Casses (manual, II, IV.1 and X)."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import count as counting
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from mainsight.data.anomalies import BLOCKING, ImportReport
from mainsight.data.expressions import CASSES_NAMES, FUNCTIONS
from mainsight.errors import InputError
from mainsight.formats.writers.output import guard_formulas
from mainsight.notices import Notice, count, listing
from mainsight.settings.tools import CassesLimits, CassesStyle
from mainsight.text import quoted

SHORT_NAMES = {role: short for short, roles in CASSES_NAMES.items() for role in roles}
_RESERVED = {*CASSES_NAMES, "TCM", *(name.upper() for name in FUNCTIONS)}
_FILE_CODES = {"pipes": "T", "breaks": "C", "networks": "R"}


def short_names(names: Iterable[str], limits: CassesLimits) -> dict[str, str]:
    """A name that Casses takes for each. One that it takes already is kept, and so are earlier ones."""
    found: dict[str, str] = {}
    taken = set(_RESERVED)
    for name in dict.fromkeys(names):
        if name in SHORT_NAMES:
            found[name] = SHORT_NAMES[name]
            continue
        latin = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"^(?=[0-9]|$)", "C", re.sub(r"\W+", "_", latin).strip("_"))
        stem = name if limits.takes_name(name) else stem
        endings = ("" if n == 1 else str(n) for n in counting(1))
        tried = (stem[: limits.longest_name - len(ending)] + ending for ending in endings)
        found[name] = next(each for each in tried if each.upper() not in taken)
        taken.add(found[name].upper())
    return found


@dataclass
class CassesWriter:
    folder: Path
    style: CassesStyle
    prefix: str
    notes: list[Notice] = field(default_factory=list)
    """What had to change to suit Casses."""

    def day(self, day: date) -> str:
        parts = {"d": day.day, "m": day.month, "y": day.year}
        return "/".join(str(parts[letter]) for letter in self.style.date_format.split("/"))

    def number(self, value: float | None) -> str:
        """With every digit, and no exponent."""
        if value is None or math.isnan(value):
            return "NaN"
        text = np.format_float_positional(value, trim="-")
        return text.replace(".", ",") if self.style.decimal == "comma" else text

    def cells(self, values: pl.Series) -> pl.Series:
        distinct = values.drop_nulls().unique()
        if values.dtype == pl.String:
            written = self._text(distinct)
        else:
            write: Any = self.day if values.dtype == pl.Date else self.number
            written = pl.Series([write(each) for each in distinct], dtype=pl.String)
        return values.replace_strict(distinct, written, default="", return_dtype=pl.String)

    def _text(self, distinct: pl.Series) -> pl.Series:
        """Casses has no quoting, so a cell can hold neither its separator nor a line break."""
        clean = distinct.str.replace_all(";", ",", literal=True).str.replace_all(r"[\r\n]+", " ")
        changed = distinct.filter(clean != distinct)
        if clean.n_unique() < len(distinct):
            raise InputError(
                "casses-values-collide",
                "Casses allows no ; in a value, and without it {values} in {column} would be the "
                "same as another. Change that value.",
                values=listing(changed.head(3)),
                column=quoted(distinct.name),
            )
        if len(changed):
            self.notes.append(
                Notice.note(
                    "casses-values-changed",
                    "Casses allows no ; or line break in a value. They were replaced in {values} of "
                    "{column}, such as {example}.",
                    values=count(len(changed), "value"),
                    column=quoted(distinct.name),
                    example=quoted(changed[0]),
                )
            )
        guarded = guard_formulas(clean.to_frame("text")).to_series()
        enclosed = '"' + guarded.str.replace_all('"', '""', literal=True) + '"'
        return enclosed.zip_with(guarded.str.starts_with('"'), guarded)

    def write(
        self,
        name: str,
        comments: Sequence[str | date],
        headers: Sequence[Sequence[str]],
        rows: pl.DataFrame,
    ) -> None:
        lines = [
            "#" + (self.day(each) if isinstance(each, date) else re.sub(r'[;"\s]+', " ", each))
            for each in comments
        ]
        lines += [
            ";".join(self.cells(pl.Series("the header", row, dtype=pl.String))) for row in headers
        ]
        if rows.width:
            cells = pl.DataFrame({str(n): self.cells(column) for n, column in enumerate(rows)})
            lines += cells.select(pl.concat_str(pl.all(), separator=";")).to_series().to_list()
        self.write_lines(name, lines)

    def write_lines(self, name: str, lines: Iterable[str]) -> None:
        text = "".join(f"{line}\r\n" for line in lines)
        try:
            (self.folder / (self.prefix + name)).write_bytes(text.encode(self.style.encoding))
        except UnicodeEncodeError as error:
            raise InputError(
                "character-not-encodable",
                "{text} cannot be written in {encoding}. Export in utf-8.",
                text=quoted(text[error.start : error.end]),
                encoding=self.style.encoding,
            ) from None

    def write_data(
        self,
        name: str,
        comments: Sequence[str | date],
        table: pl.DataFrame,
        described: Mapping[str, tuple[str, str]],
    ) -> None:
        """A file with the four header rows. ``described`` has each column's long name and unit."""
        kinds = [
            "QUAL" if t == pl.String else "DATE" if t == pl.Date else "QUAN" for t in table.dtypes
        ]
        units = [
            {"QUAL": "", "DATE": self.style.date_format, "QUAN": described[column][1]}[kind]
            for column, kind in zip(table.columns, kinds, strict=True)
        ]
        long_names = [described[column][0] for column in table.columns]
        self.write(name, comments, [table.columns, long_names, ["", *kinds[1:]], units], table)

    def write_anomalies(self, name: str, account: ImportReport) -> None:
        """Rows that the user's own filters left out are no anomalies."""
        entries = account.entries.filter(pl.col("code") != "filter")
        files = {
            name: _FILE_CODES[each.kind]
            for each in account.files
            for name in (each.file, *each.parts)
        }
        family = pl.col("code").str.split(".").list.first()
        of_file = pl.col("file").replace_strict(files, default="T", return_dtype=pl.String)
        of_break = family.is_in(["C", "TC"]) | ((of_file == "C") & ~family.is_in(["T", "R"]))
        dates = account.break_dates
        assert dates is not None
        place = [name for name in ("file", "row") if name in dates.columns]
        entries = entries.join(dates, on=place, how="left", maintain_order="left")
        rows = entries.select(
            CFT=pl.when(family.is_in(["D", "F"])).then(of_file).otherwise(family),
            CAN="code",
            LIB=pl.col("reason").str.replace_all(";", ",", literal=True),
            SEV=pl.when(pl.col("severity") == BLOCKING).then(pl.lit("B")).otherwise(pl.lit("I")),
            NCG="column",
            IDX="pipe_id",
            DDC=pl.when(of_break).then("date"),
            NLI="row",
        )
        self.write(name, [], [rows.columns], rows)
