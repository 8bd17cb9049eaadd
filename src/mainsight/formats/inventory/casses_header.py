"""The anomalies that Casses reports for whole columns (manual, IV.1, codes D)."""

import polars as pl

from mainsight.data.anomalies import NOTED
from mainsight.data.screening import Rows
from mainsight.formats.cells.dates import CASSES_ORDERS
from mainsight.formats.files.header import CASSES_KINDS
from mainsight.formats.files.table import Table
from mainsight.notices import phrase
from mainsight.settings.tools import CassesLimits

_KIND_OF_ROLE = (
    dict.fromkeys(["id", "pipe", "material", "network"], "QUAL")
    | dict.fromkeys(["length", "diameter"], "QUAN")
    | dict.fromkeys(["installed", "removed", "date", "start", "end"], "DATE")
)
_OPTIONAL = ("removed", "diameter")


def check_headers(table: Table, rows: Rows, limits: CassesLimits) -> None:
    """List what is wrong with column names and, in a Casses file, with their declarations."""
    ledger = rows.ledger
    for column, written in table.renamed.items():
        if written:
            ledger.record_column(
                column, "D.9", phrase("the column's name is taken, so it has this one")
            )
        else:
            ledger.record_column(
                column, "D.1", phrase("the column's name is missing, so it has this one")
            )
    if not table.declared:
        return
    if ledger.kind == "pipes" and "material" not in ledger.columns:
        ledger.record_column(
            "MAT", "D.4", phrase("there is no column for the material"), blocking=True
        )
    role_of = {header: role for role, header in ledger.columns.items() if role in _KIND_OF_ROLE}
    for column in table.cells.columns:
        _check_declaration(table, rows, column, role_of.get(column), limits)
        _check_values(table, rows, column, role_of.get(column), limits)


def _check_declaration(
    table: Table, rows: Rows, column: str, role: str | None, limits: CassesLimits
) -> None:
    declared, record = table.declared[column], rows.ledger.record_column
    compulsory = role is not None and role not in _OPTIONAL
    kind = _KIND_OF_ROLE.get(role or "", declared.kind)
    if not limits.takes_name(column):
        record(
            column,
            "D.1",
            phrase(
                "Casses takes names of up to {longest} Latin letters, digits or _",
                longest=limits.longest_name,
            ),
        )
    if declared.kind not in CASSES_KINDS and (declared.kind or role is None):
        record(
            column,
            "D.3",
            phrase("its type is not QUAL, QUAN or DATE, and was told from its values"),
        )
    elif declared.kind and declared.kind != kind:
        reason = phrase(
            "it is declared {declared}, and was read as {kind}", declared=declared.kind, kind=kind
        )
        record(column, "D.2", reason, blocking=compulsory)
    if kind == "DATE" and declared.unit.lower() not in CASSES_ORDERS:
        reason = phrase("its date format is not one of Casses's, and was told from its values")
        record(column, "D.8", reason, blocking=compulsory)


def _check_values(
    table: Table, rows: Rows, column: str, role: str | None, limits: CassesLimits
) -> None:
    ledger, cells = rows.ledger, table.cells[column]
    name = role or column
    kind = rows.table.schema.get(name)
    if kind == pl.Float64 and name in rows.invalid:
        ledger.record_column(column, "D.5", phrase("some of its values are not numbers"))
    is_levels = kind == pl.String and role in (None, "material") and ledger.kind != "networks"
    if is_levels and rows.table[name].drop_nulls().n_unique() > limits.most_levels:
        reason = phrase(
            "it has more than the {most} levels that Casses takes", most=limits.most_levels
        )
        ledger.record_column(column, "D.6", reason, blocking=role == "material")
    if cells.has_nulls() and role != "removed":
        ledger.record_column(column, "D.7", phrase("some of its values are missing"))
        if role is None and ledger.kind != "networks":
            code = "T.7" if ledger.kind == "pipes" else "C.5"
            ledger.record(
                cells.is_null(), code, phrase("the value is missing"), column, action=NOTED
            )
