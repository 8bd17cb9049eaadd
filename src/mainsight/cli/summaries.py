"""The short forms of results, for the terminal."""

from pathlib import Path

from mainsight.cli.terminal import tabulate, tell, warn
from mainsight.data.inventory import Inventory
from mainsight.evaluation.outcome import Outcome
from mainsight.notices import count
from mainsight.report import figures
from mainsight.report.blocks import Format, grid
from mainsight.report.headline import answer, cautions


def show_import(inventory: Inventory) -> None:
    account = inventory.account
    summary = account.summary().sort("rows", descending=True, maintain_order=True)
    for file in account.files:
        tell(
            f"{file.file}: {count(file.rows, 'row')}, {file.used:,} used, {file.set_aside:,} set aside"
        )
        tell("  Columns: " + ", ".join(f"{role}={name}" for role, name in file.columns.items()))
        for entry in summary.filter(file=file.file).iter_rows(named=True):
            rows = f"{entry['rows']:,} {entry['action']}" if entry["rows"] else "Noted"
            column = f", {entry['column']}" if entry["column"] else ""
            tell(f"  {rows}: {entry['reason']} ({entry['code']}{column})")
    tell(f"Records: {inventory.records}")
    for note in account.notes:
        tell(f"Note: {note}")


def show_outcome(outcome: Outcome, folder: Path) -> None:
    fit = outcome.fit
    show_import(fit.inventory)
    tell(f"Model: {fit.model}")
    for step in fit.selection:
        tell(f"  Not significant (p = {step.p_value:.2f}): {step.parameter}, {step.action}")
    warnings = cautions(outcome)
    for note in fit.notes:
        if note not in warnings:
            tell(f"Note: {note}")
    tell()
    for sentence in answer(outcome):
        tell(sentence)
    tell()
    columns: dict[str, tuple[str, Format]] = {
        "pipe_id": ("Worst pipes", str),
        "material": ("Material", str),
        "length_m": ("Length (m)", figures.rounded),
        "observed_breaks": ("Past breaks", figures.whole),
        "expected_breaks": ("Expected", figures.two_decimals),
        "rate_per_km_year": ("Per km and year", figures.two_decimals),
    }
    worst = grid(outcome.pipes.head(5), columns)
    tabulate(worst.headers, worst.rows, worst.numeric)
    tell()
    warn(warnings)
    tell(f"Open {folder / 'report.html'} for the full report.")
