"""A utility's files as an inventory."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from mainsight.data.assembly import assemble
from mainsight.data.expressions import level_key
from mainsight.data.inventory import Inventory
from mainsight.data.periods import Period
from mainsight.data.screening import Rows, apply_filter
from mainsight.errors import InputError
from mainsight.formats.casses_header import check_headers
from mainsight.formats.options import ImportOptions
from mainsight.formats.roles import BREAK_ROLES, NETWORK_ROLES, PIPE_ROLES, assign_roles
from mainsight.formats.sources import Source, read_table
from mainsight.formats.table import Table
from mainsight.formats.values import read_values
from mainsight.progress import Progress, silent


def read(
    pipes: Source, breaks: Source, *, progress: Progress = silent, **options: Any
) -> Inventory:
    """Import pipes and breaks, each a path, a Polars frame or a pandas frame.

    The options are the command line's, with underscores: ``records=("1997-01-01", "2021-12-31")``,
    ``pipe_columns={"id": "WATMAINID"}``, ``pipes_where="diameter > 0"``, ``strict=True``.
    Rows that cannot be used are listed in the result's ``import_report``.
    """
    networks = options.pop("networks", None)
    return import_inventory(pipes, breaks, ImportOptions.of(options), progress, networks=networks)


def import_inventory(
    pipes: Source,
    breaks: Source,
    options: ImportOptions,
    progress: Progress = silent,
    *,
    networks: Source | None = None,
    need_breaks: bool = True,
) -> Inventory:
    """``networks`` stands in for the file that the options name."""
    progress("Reading the pipes")
    pipe_table = _with_rows(read_table(pipes, "pipes", options))
    progress("Reading the breaks")
    break_table = read_table(breaks, "breaks", options)
    if need_breaks:
        _with_rows(break_table)

    progress("Checking the rows")
    pipe_columns = assign_roles(pipe_table, PIPE_ROLES, options.pipe_columns, "--pipe-column")
    break_columns = assign_roles(break_table, BREAK_ROLES, options.break_columns, "--break-column")
    pipe_rows = _rows("pipes", pipe_table, pipe_columns, options, options.pipes_where)
    break_rows = _rows("breaks", break_table, break_columns, options, options.breaks_where)

    networks = options.networks if networks is None else networks
    return assemble(
        pipe_rows,
        break_rows,
        None if networks is None else _network_rows(networks, pipe_rows, options),
        records=Period(*options.records) if options.records else None,
        gaps=tuple(Period(*gap) for gap in options.missing),
        strict=options.strict,
        need_breaks=need_breaks,
    )


def _with_rows(table: Table) -> Table:
    if table.cells.is_empty():
        raise InputError(f"{table.name} has a header and no rows (F.5). Export it again.")
    return table


def _rows(
    kind: str, table: Table, columns: Mapping[str, str], options: ImportOptions, where: str | None
) -> Rows:
    rows = read_values(kind, table, columns, options)
    apply_filter(rows, where)
    check_headers(table, rows)
    return rows


def _network_rows(source: Source, pipes: Rows, options: ImportOptions) -> Rows:
    table = _with_rows(read_table(source, "networks", options))
    rows = _rows("networks", table, assign_roles(table, NETWORK_ROLES, {}, None), options, None)
    names = rows.table["network"].drop_nulls().unique()
    if "network" in pipes.ledger.columns:
        written = pipes.table["network"]
        network = level_key(written).replace_strict(level_key(names), names, default=written)
        pipes.table = pipes.table.with_columns(network=network)
    elif len(names) == 1:
        pipes.table = pipes.table.with_columns(network=pl.lit(names[0]))
    else:
        raise InputError(
            f"{pipes.ledger.file} does not say which of the networks in {table.name} each pipe is "
            "in (D.4). Name that column with --pipe-column network=NAME."
        )
    return rows
