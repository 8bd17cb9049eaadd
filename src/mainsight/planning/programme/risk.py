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
    if "consequences" in tables and not priced and "segment" not in (options.group_by or ""):
        raise InputError(
            "consequences-need-price",
            "{setting:plan.consequences} needs a price. Give {setting:plan.unsupplied_cost} for a "
            "m³, or {setting:plan.customer_hour_cost}.",
        )
    if options.unsupplied_cost is not None:
        parts["unsupplied"] = (
            pipes.amounts("unsupplied_m3_per_break", "unsupplied_cost") * options.unsupplied_cost
        )
    if options.customer_hour_cost is not None:
        if pipes.table["customers_affected"].has_nulls():
            raise InputError(
                "consequences-lack-customers",
                "Those results count no customers. Run reliability with "
                "{setting:reliability.customers}, or use {setting:plan.unsupplied_cost}.",
            )
        hours = pipes.amounts("customers_affected * repair_hours", "customer_hour_cost")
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
