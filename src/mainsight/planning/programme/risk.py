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


def with_hydraulics(pipes: Candidates, table: NamedColumns, warnings: list[Notice]) -> Candidates:
    """Adds what ``reliability`` found, and the valve segment, as columns."""
    rows = positions_of(pipes.ids, table.ids("pipe_id", "link_id"))
    if (rows < 0).all():
        raise InputError(
            f"No pipe of the forecast is in {table.name}. Run reliability with --forecast and "
            f"--pipe-links, and give "
            "its pipe_consequences.csv."
        )
    if (absent := rows < 0).any():
        warnings.append(
            f"{count(int(absent.sum()), 'pipe')}, with "
            f"{pipes.lengths[absent].sum() / pipes.lengths.sum():.0%} of the length, "
            "had no row in the hydraulic results. Breaks there count as cutting nobody off."
        )
    columns = []
    for name in _OF_A_BREAK:
        values = table.numbers(name, optional=table.has(name))
        if 0 < (unknown := np.isnan(values)).sum() < len(values):
            warnings.append(
                f"{name} is unknown for {count(int(unknown.sum()), 'row')} of {table.name}, "
                f"which got the mean."
            )
            values = np.where(unknown, np.nanmean(values), values)
        columns.append(pl.Series(name, np.append(values, 0.0)[rows], nan_to_null=True))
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
        parts["repair"] = pipes.amounts(options.repair_cost, "--repair-cost")
    if options.water_lost is not None and options.water_cost is not None:
        parts["water_lost"] = pipes.amounts(options.water_lost, "--water-lost") * options.water_cost
    priced = options.unsupplied_cost is not None or options.customer_hour_cost is not None
    if priced and "consequences" not in tables:
        raise InputError(
            "A price for lost supply needs the results of reliability. Give them with --consequences."
        )
    if "consequences" in tables and not priced and "segment" not in (options.group_by or ""):
        raise InputError(
            "--consequences needs a price. Give --unsupplied-cost for a m³, or --customer-hour-cost."
        )
    if options.unsupplied_cost is not None:
        parts["unsupplied"] = (
            pipes.amounts("unsupplied_m3_per_break", "--unsupplied-cost") * options.unsupplied_cost
        )
    if options.customer_hour_cost is not None:
        if pipes.table["customers_affected"].has_nulls():
            raise InputError(
                "Those results count no customers. Run reliability with --customers, or use "
                "--unsupplied-cost."
            )
        hours = pipes.amounts("customers_affected * repair_hours", "--customer-hour-cost")
        parts["customers"] = hours * options.customer_hour_cost
    if "classes" in tables:
        parts |= _of_classes(pipes, tables["classes"], notes)
    if parts and "repair" not in parts:
        notes.append(
            "No --repair-cost is given, so a break with no other consequence counts for nothing."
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
        "is listed twice. Keep one row.",
    )
    parts = {}
    for (column,), own in prices.group_by("column", maintain_order=True):
        levels = as_text(evaluate(as_expression(str(column)), pipes.scope))
        costs = level_key(levels).replace_strict(
            own["class"], own["cost"], default=None, return_dtype=pl.Float64
        )
        if (unpriced := costs.is_null() & levels.is_not_null()).any():
            raise InputError(
                f"{table.name} has no cost for "
                f"{listing(levels.filter(unpriced).unique().sort())} of {quoted(column)}. Add it, even if 0."
            )
        if levels.has_nulls():
            notes.append(
                f"{count(levels.null_count(), 'pipe has', 'pipes have')} no class of "
                f"{quoted(column)}, and no cost for it."
            )
        parts[f"class_{plain(str(column)).replace(' ', '_')}"] = costs.fill_null(0).to_numpy()
    return parts
