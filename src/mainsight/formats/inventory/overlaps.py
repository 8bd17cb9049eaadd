"""What can go wrong between stacked logs: a break that is in two, and a log that lacks a column."""

import numpy as np
import polars as pl

from mainsight.data.screening import Rows
from mainsight.formats.files.table import Table
from mainsight.formats.inventory.vocabulary import ROW_COUNTERS, compact
from mainsight.notices import Notice, count, listing, phrase


def check_stack(rows: Rows, table: Table) -> None:
    """After the user's filter, so that of two states of one break the wanted one is kept."""
    if table.origins is not None:
        _warn_of_lost_logs(rows, table, table.origins)
        _set_aside_repeats(rows, table.origins)


def _warn_of_lost_logs(rows: Rows, table: Table, origins: pl.Series) -> None:
    ledger = rows.ledger
    placed = rows.table["pipe"].is_not_null().to_numpy()
    for role in {"x", "geometry"} & ledger.columns.keys():
        placed = placed | table.cells[ledger.columns[role]].is_not_null().to_numpy()
    if table.shapes is not None:
        placed = placed | table.shapes.present
    usable = ledger.kept & placed & rows.table["date"].is_not_null().to_numpy()
    for name in origins.unique(maintain_order=True):
        own = (origins == name).to_numpy()
        empty = [c.name for c in table.cells.filter(own) if not c.count()]
        if not usable[own].any() and (empty := [c for c in empty if table.cells[c].count()]):
            ledger.warnings.append(
                Notice.warning(
                    "stacked-log-unused",
                    "No break of {file} is used, and it has nothing under {columns}. If it has "
                    "such a column under another header, give it the same header as the others.",
                    file=name,
                    columns=listing(empty),
                )
            )


def _set_aside_repeats(rows: Rows, origins: pl.Series) -> None:
    """A pipe and a day make one break. With less than that, the rows must agree in all they share."""
    ledger, table = rows.ledger, rows.table
    filled = table.select(pl.all().is_not_null()).group_by(origins.alias(" ")).agg(pl.all().any())
    shared = [c for c in table.columns if filled[c].all() and compact(c) not in ROW_COUNTERS]
    vague = pl.Series(rows.year_only.get("date", np.zeros(table.height, dtype=bool)))
    rest = table.select("date", *(c for c in shared if c != "date")).hash_rows()
    keys = table.select(
        "pipe",
        "date",
        rest=pl.when(pl.col("pipe").is_null() | vague).then(rest),
        kept=pl.Series(ledger.kept),
    )
    # Two such rows in one log are two breaks, and a second log must have three to add one.
    turn = pl.int_range(pl.len()).over(*keys.columns, "origin")
    keys = keys.with_columns(origin=origins).with_columns(turn=turn).drop("origin")
    known = table["pipe"].is_not_null() | ("x" in ledger.columns or "geometry" in ledger.columns)
    again = ~keys.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    again = again & known & table["date"].is_not_null() & keys["kept"]
    if again.any():
        ledger.set_aside(again, "C.3", phrase("it is also in an earlier file or sheet"), "date")
        ledger.notes.append(
            Notice.note(
                "stacked-logs-overlap",
                "Breaks that are in two tables count once, which sets aside {rows} of {parts}.",
                rows=count(int(again.sum()), "row"),
                parts=listing(origins.filter(again).unique(maintain_order=True)),
            )
        )
