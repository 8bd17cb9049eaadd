"""The report's account of the import."""

import polars as pl

from mainsight.data.inventory import Inventory
from mainsight.notices import say, translated
from mainsight.report import figures
from mainsight.report.blocks import Bullets, Section, Text, grid, notes


def data_section(inventory: Inventory) -> Section:
    account = inventory.account
    files = pl.DataFrame(
        [
            {
                "file": each.file,
                "rows": each.rows,
                "used": each.used,
                "aside": each.set_aside,
                "columns": ", ".join(f"{role} = {name}" for role, name in each.columns.items()),
            }
            for each in account.files
        ]
    )
    totals = {
        "file": (say("File"), str),
        "rows": (say("Rows"), figures.whole),
        "used": (say("Used"), figures.whole),
        "aside": (say("Set aside"), figures.whole),
        "columns": (say("Columns"), str),
    }
    reasons = {
        "file": (say("File"), str),
        "rows": (say("Rows"), figures.whole),
        "action": (say("Action"), translated),
        "reason": (say("Because"), str),
        "column": (say("Column"), str),
        "code": (say("Code"), str),
        "first_row": (say("First row"), figures.whole),
    }
    summary = account.summary().sort("file", "rows", descending=True, maintain_order=True)
    summary = summary.with_columns(
        reason=pl.Series([account.reason(each) for each in summary["reason"]], dtype=pl.String)
    )
    return Section(
        say("What was set aside"),
        [
            Text(
                say("Each row was either used, or is listed in import_report.csv with its reason.")
            ),
            grid(files, totals),
            grid(summary, reasons),
            Bullets(notes(account.notes)),
        ],
    )
