"""The report's account of the import."""

import polars as pl

from mainsight.data.inventory import Inventory
from mainsight.notices import say, translated
from mainsight.report import charts, figures
from mainsight.report.blocks import Block, Bullets, Chart, Page, Section, Text, grid, notes


def inventory_page(inventory: Inventory) -> Page:
    warnings = [Text(each, "warning") for each in notes(inventory.account.warnings)]
    overview: list[Block] = [*warnings, _breaks_by_year(inventory), _length_by_decade(inventory)]
    return Page(
        say("Pipes and breaks"),
        say("{records}", records=inventory.records),
        [Section(say("What the files hold"), overview), data_section(inventory)],
    )


def _breaks_by_year(inventory: Inventory) -> Chart:
    years = inventory.breaks.group_by(year=pl.col("date").dt.year()).len().sort("year")
    return charts.chart(
        say("Breaks by year"),
        [charts.bars(say("Breaks"), years["year"], years["len"])],
        charts.axis(say("Year"), tickformat="d"),
        charts.axis(say("Breaks")),
    )


def _length_by_decade(inventory: Inventory) -> Chart:
    decades = (
        inventory.pipes.drop_nulls("installed")
        .group_by(decade=pl.col("installed").dt.year() // 10 * 10)
        .agg(km=pl.col("length").sum() / 1000)
        .sort("decade")
    )
    return charts.chart(
        say("Length by decade laid"),
        [charts.bars(say("Length (km)"), decades["decade"], decades["km"])],
        charts.axis(say("Laid"), tickformat="d"),
        charts.axis(say("Length (km)")),
    )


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
