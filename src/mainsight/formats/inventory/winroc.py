"""Winroc's input file (CARE-W, appendix 5), which holds both pipes and breaks.

It has four counts (pipes, failures, strata, covariates), the covariates' names, a row for each pipe
(a, b, id, stratum if any, covariates) and a row for each failure (age, id). Times are ages in
years, with no dates, so every pipe's window is placed to end on one day.
"""

import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from mainsight.data.periods import day_number
from mainsight.dates import DAYS_PER_YEAR
from mainsight.errors import InputError
from mainsight.formats.files.decoding import read_bytes, to_utf8
from mainsight.formats.files.frames import table_of_frame
from mainsight.formats.files.table import Table, unique_headers
from mainsight.formats.inventory.vocabulary import LENGTH, compact
from mainsight.notices import Notice

ASSUMED_END = date(2000, 12, 31)
_FOUR_COUNTS = re.compile(rb"\s*(?:[0-9]+[ \t]*\n){4}")


@dataclass(frozen=True)
class WinrocFile:
    pipes: Table
    breaks: Table
    windows: pl.DataFrame
    """Pipes whose observation starts on the same day are one 'network'."""
    covariates: tuple[str, ...]


def is_winroc(source: object) -> bool:
    if not isinstance(source, str | Path) or not Path(source).is_file():
        return False
    start = read_bytes(Path(source), 400).replace(b"\x00", b"").replace(b"\r", b"")
    return bool(_FOUR_COUNTS.match(start.lstrip(b"\xef\xbb\xbf\xff\xfe")))


def read_winroc(path: Path, end: date | None, encoding: str | None) -> WinrocFile:
    text = to_utf8(read_bytes(path), path.name, encoding)[0].decode()
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), start=1) if line.strip()]
    pipes, failures, _, covariates = (int(line) for _, line in lines[:4])
    body = lines[len(lines) - pipes - failures :]
    named = lines[4 : len(lines) - len(body)]
    if (
        not pipes
        or len(body) != pipes + failures
        or len(named) < covariates
        or len(named[-1:] and named[-1][1].split("\t")) > 1
    ):
        raise InputError(
            "winroc-counts-differ",
            "{file} announces {pipes} pipes, {failures} failures and {covariates} "
            "covariates, and its rows do not add up to that. Correct the counts on its first "
            "four lines.",
            file=path.name,
            pipes=pipes,
            failures=failures,
            covariates=covariates,
        )
    names = unique_headers(
        ["id", "installed", "network", *(n for _, n in named[len(named) - covariates :])]
    )[0][3:]
    stratified = len(body[0][1].split()) == 4 + covariates
    own = ["a", "b", "id", "stratum"] if stratified else ["a", "b", "id"]
    described = _cells(body[:pipes], own, names, path.name)
    failed = _cells(body[pipes:], ["a", "id"], [], path.name)

    last = day_number(end or ASSUMED_END)

    def day(offset: pl.Expr) -> pl.Expr:
        return (last + (offset * DAYS_PER_YEAR).round()).cast(pl.Int64).cast(pl.Date)

    a, b = pl.col("(a)"), pl.col("(b)")
    table = described.select(
        "id",
        day(-b).alias("installed"),
        day(a - b).cast(pl.String).alias("network"),
        pl.exclude("id", "(a)", "(b)"),
    )
    notes = [
        Notice.note(
            "winroc-file",
            "{file} is a Winroc file. Its times were taken for ages in years, observed up to "
            "{end}.",
            file=path.name,
            end=end or ASSUMED_END,
        )
    ]
    if stratified:
        notes.append(
            Notice.note(
                "winroc-strata", "It has strata: give {setting:model.by=stratum} to fit them apart."
            )
        )
    if not any(compact(name) in LENGTH.usual for name in names):
        table = table.with_columns(length=1000.0)
        notes.append(
            Notice.note(
                "winroc-without-lengths",
                "It gives no lengths, so each pipe counts as 1 km, and rates are per pipe.",
            )
        )
    ages = failed.join(
        described.select("id", b).unique("id"), on="id", how="left", maintain_order="left"
    )
    breaks = ages.select(pipe="id", date=day(a - b.fill_null(a)))
    rows = np.array([n for n, _ in body])
    return WinrocFile(
        replace(table_of_frame(table, path.name), rows=rows[:pipes], notes=tuple(notes)),
        replace(table_of_frame(breaks, f"{path.name} [failures]"), rows=rows[pipes:]),
        table.select(pl.col("network").unique().sort()).with_columns(
            start="network", end=end or ASSUMED_END
        ),
        tuple(f"`{name}`" if not name.isidentifier() else name for name in names),
    )


def _cells(
    lines: list[tuple[int, str]], own: list[str], names: list[str], file: str
) -> pl.DataFrame:
    rows = []
    for number, line in lines:
        cells = line.split()
        try:
            rows.append(
                [
                    c if n in ("id", "stratum") else float(c.replace(",", "."))
                    for n, c in zip([*own, *names], cells, strict=True)
                ]
            )
            if not all(
                0 <= cell < 300
                for name, cell in zip(own, rows[-1], strict=False)
                if isinstance(cell, float)
            ):
                raise ValueError
        except ValueError:
            raise InputError(
                "winroc-row-unreadable",
                "{file}, row {row} should hold {columns}, with ages in years. Correct it.",
                file=file,
                row=number,
                columns=", ".join([*own, *names]),
            ) from None
    schema = {
        f"({n})" if n in ("a", "b") else n: pl.Float64 if n in ("a", "b") else pl.String
        for n in own
    }
    return pl.DataFrame(rows, schema=schema | dict.fromkeys(names, pl.Float64), orient="row")
