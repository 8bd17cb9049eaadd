"""What one break on each pipe costs, part by part. Risk is that times the expected breaks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.data.expression_syntax import as_expression
from mainsight.data.expressions import as_text, evaluate, level_key
from mainsight.errors import InputError
from mainsight.formats.cells.side_tables import NamedColumns, positions_of
from mainsight.notices import Notice, count, listing
from mainsight.planning.programme.candidates import Candidates
from mainsight.settings.plan import PlanSettings
from mainsight.text import plain, quoted

_OF_A_BREAK = ("unsupplied_m3_per_break", "customers_affected", "repair_hours")
_WEIGHTED = {
    "unsupplied_m3_per_break": "weighted_m3_per_break",
    "customers_affected": "weighted_customers",
}
_LEAST_M3 = 10.0
"""About 50 homes for 8 hours. Without it, a network that loses next to nothing would magnify noise."""


def _counted(pipes: Candidates, name: str) -> str:
    """The column in which critical customers have their weights, if there are any."""
    return _WEIGHTED[name] if _WEIGHTED[name] in pipes.table.columns else name


def supply_by_default(pipes: Candidates, consequence: Floats) -> tuple[Floats, float]:
    """Where lost supply has no price, it counts over the network as much as the breaks themselves.

    Returns what it adds to each pipe's break, and the m³ that count as one average break.
    """
    lost = pipes.amounts(_counted(pipes, "unsupplied_m3_per_break"), "unsupplied_cost")
    shares = pipes.per_year / max(pipes.per_year.sum(), 1e-300)
    m3 = float(f"{max(_LEAST_M3, lost @ shares):.2g}")
    return lost / m3 * float(consequence @ shares or 1), m3


def with_hydraulics(pipes: Candidates, table: NamedColumns, warnings: list[Notice]) -> Candidates:
    """Adds what ``reliability`` found, and the valve segment, as columns."""
    rows = positions_of(pipes.ids, table.ids("pipe_id", "link_id"))
    if (rows < 0).all():
        raise InputError(
            "consequences-match-nothing",
            "No pipe of the forecast is in {file}. Run reliability with "
            "{setting:reliability.forecast} and {setting:reliability.pipe_links}, and give its "
            "pipe_consequences.csv.",
            file=table.name,
        )
    if (absent := rows < 0).any():
        warnings.append(
            Notice.warning(
                "consequences-lack-pipes",
                "{pipes}, with {share:.0%} of the length, had no row in the hydraulic results. "
                "Breaks there count as cutting nobody off.",
                pipes=count(int(absent.sum()), "pipe"),
                share=pipes.lengths[absent].sum() / pipes.lengths.sum(),
            )
        )
    if table.has("converged"):
        unsolved = (table.text("converged").str.to_lowercase() == "false").fill_null(False)
        if (bounded := np.append(unsolved.to_numpy(), False)[rows]).any():
            warnings.append(
                Notice.warning(
                    "consequences-bounded",
                    "The closure of {pipes} could not be solved, so it is counted at its worst: "
                    "{ids}. Check any of them that is chosen.",
                    pipes=count(int(bounded.sum()), "pipe"),
                    ids=listing(pipes.ids.filter(bounded), limit=4),
                )
            )
    columns = []
    for name in _OF_A_BREAK:
        values = table.numbers(name, optional=table.has(name))
        if 0 < (unknown := np.isnan(values)).sum() < len(values):
            warnings.append(
                Notice.warning(
                    "consequences-filled-in",
                    "{column} is unknown for {rows} of {file}, which got the largest of "
                    "the others. Run reliability again to bound each one.",
                    column=name,
                    rows=count(int(unknown.sum()), "row"),
                    file=table.name,
                )
            )
            values = np.where(unknown, np.nanmax(values), values)
        columns.append(pl.Series(name, np.append(values, 0.0)[rows], nan_to_null=True))
    for name, weighted in _WEIGHTED.items():
        if table.has(weighted):
            values = np.append(table.numbers(weighted, optional=True), 0.0)[rows]
            columns.append(
                pl.Series(weighted, values, nan_to_null=True).fill_null(
                    columns[_OF_A_BREAK.index(name)]
                )
            )
    if table.has("segment"):
        columns.append(
            table.text("segment").gather(pl.Series(rows).replace(-1, None)).alias("segment")
        )
    return replace(pipes, scope=replace(pipes.scope, table=pipes.table.with_columns(columns)))


def consequences(
    pipes: Candidates,
    options: PlanSettings,
    tables: Mapping[str, NamedColumns],
    notes: list[Notice],
) -> dict[str, Floats]:
    """Empty if nothing is priced, and then every break counts as one."""
    parts = {}
    if options.repair_cost is not None:
        parts["repair"] = pipes.amounts(options.repair_cost, "repair_cost")
    if options.water_lost is not None and options.water_cost is not None:
        parts["water_lost"] = pipes.amounts(options.water_lost, "water_lost") * options.water_cost
    priced = options.unsupplied_cost is not None or options.customer_hour_cost is not None
    if priced and "consequences" not in tables:
        raise InputError(
            "price-needs-consequences",
            "A price for lost supply needs the results of reliability. Give them with "
            "{setting:plan.consequences}.",
        )
    if options.unsupplied_cost is not None:
        lost = pipes.amounts(_counted(pipes, "unsupplied_m3_per_break"), "unsupplied_cost")
        parts["unsupplied"] = lost * options.unsupplied_cost
    if options.customer_hour_cost is not None:
        if pipes.table["customers_affected"].has_nulls():
            raise InputError(
                "consequences-lack-customers",
                "Those results count no customers. Run reliability with "
                "{setting:reliability.customers}, or use {setting:plan.unsupplied_cost}.",
            )
        affected = _counted(pipes, "customers_affected")
        hours = pipes.amounts(f"{affected} * repair_hours", "customer_hour_cost")
        parts["customers"] = hours * options.customer_hour_cost
    if "classes" in tables:
        parts |= _of_classes(pipes, tables["classes"], notes)
    if parts and "repair" not in parts:
        notes.append(
            Notice.note(
                "plan-no-repair-cost",
                "No {setting:plan.repair_cost} is given, so a break with no other consequence "
                "counts for nothing.",
            )
        )
    return parts


def _of_classes(pipes: Candidates, table: NamedColumns, notes: list[Notice]) -> dict[str, Floats]:
    prices = pl.DataFrame(
        {
            "column": table.ids("column", unique=False),
            "class": level_key(table.ids("class", unique=False)),
            "cost": table.numbers("cost"),
        }
    )
    table.refuse(
        ["class"],
        prices.select("column", "class").is_duplicated(),
        Notice.error("class-listed-twice", "is listed twice. Keep one row."),
    )
    parts = {}
    for (column,), own in prices.group_by("column", maintain_order=True):
        levels = as_text(evaluate(as_expression(str(column)), pipes.scope))
        costs = level_key(levels).replace_strict(
            own["class"], own["cost"], default=None, return_dtype=pl.Float64
        )
        if (unpriced := costs.is_null() & levels.is_not_null()).any():
            raise InputError(
                "class-without-cost",
                "{file} has no cost for {classes} of {column}. Add it, even if 0.",
                file=table.name,
                classes=listing(levels.filter(unpriced).unique().sort()),
                column=quoted(column),
            )
        if levels.has_nulls():
            notes.append(
                Notice.note(
                    "pipes-without-class",
                    "{pipes_have} no class of {column}, and no cost for it.",
                    pipes_have=count(levels.null_count(), "pipe has", "pipes have"),
                    column=quoted(column),
                )
            )
        parts[f"class_{plain(str(column)).replace(' ', '_')}"] = costs.fill_null(0).to_numpy()
    return parts
