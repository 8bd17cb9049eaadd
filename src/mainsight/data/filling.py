"""The user's rules for gaps in the pipes' values."""

from collections.abc import Mapping

import polars as pl

from mainsight.data.expression_syntax import mistake
from mainsight.data.expressions import as_text, evaluate
from mainsight.data.screening import Rows
from mainsight.errors import InputError
from mainsight.notices import Notice, phrase, suggestion
from mainsight.text import quoted

_MAY_BE_ABSENT = {"material": pl.String, "diameter": pl.Float64}


def fill_gaps(pipes: Rows, rules: Mapping[str, str]) -> None:
    """Apply rules in order. Each filled value is listed, and flagged in ``filled_in``."""
    flags = []
    for name, expression in rules.items():
        column = _column(pipes, name)
        old = pipes.table[column]
        new = _like(evaluate(expression, pipes.scope, pipes.ledger.warnings), old, expression)
        if (
            pipes.scope.find(name) != column and column in pipes.unit_factors
        ):  # named in the file's unit
            new = new * pipes.unit_factors[column]
        gap = old.is_null() | (old <= 0) if column in ("length", "diameter") else old.is_null()
        filled = gap & new.is_not_null()
        pipes.table = pipes.table.with_columns(
            pl.when(filled).then(new).otherwise(old).alias(column)
        )
        pipes.fills.append((column, expression, filled))
        for marks in (pipes.invalid, pipes.placeholders):
            if column in marks:
                marks[column] = marks[column] & ~filled.to_numpy()
        flags.append(pl.when(filled).then(pl.lit(column)))
    if flags:
        names = pl.concat_str(flags, separator="; ", ignore_nulls=True)
        pipes.table = pipes.table.with_columns(filled_in=names.replace("", None))


def _column(pipes: Rows, name: str) -> str:
    role_of = {header: role for role, header in pipes.ledger.columns.items()}
    column = pipes.scope.find(name)
    if column is None and name in _MAY_BE_ABSENT:
        pipes.table = pipes.table.with_columns(pl.lit(None, _MAY_BE_ABSENT[name]).alias(name))
        return name
    if column is None:
        raise InputError(
            "unknown-fill-column",
            "{setting:data.fill}: there is no column {column}. {suggestion}",
            column=quoted(name),
            suggestion=suggestion(name, pipes.table.columns),
        )
    if role_of.get(column, column) == "id":
        raise InputError(
            "fill-of-ids", "{setting:data.fill} cannot make up pipe ids. Correct the file."
        )
    return role_of.get(column, column)


def _like(new: pl.Series, old: pl.Series, expression: str) -> pl.Series:
    """The rule's values in the column's own type. A number for a date is a year."""
    if old.dtype == pl.String:
        return as_text(new)
    if old.dtype == pl.Date and new.dtype == pl.Float64:
        converted = new.round().cast(pl.Int64, strict=False).cast(pl.String).str.zfill(4) + "-01-01"
        converted = converted.str.to_date("%Y-%m-%d", strict=False)
    elif old.dtype == pl.Date and new.dtype == pl.String:
        converted = new.str.to_date("%Y-%m-%d", strict=False)
    else:
        converted = new if new.dtype == old.dtype else new.clear(len(new))
    if converted.null_count() > new.null_count():
        kind = (
            phrase("a year, or a date like '1960-01-01'")
            if old.dtype == pl.Date
            else phrase("a number")
        )
        raise mistake(
            expression,
            Notice.error(
                "fill-of-wrong-kind",
                "it must give {kind} to fill {column}.",
                kind=kind,
                column=quoted(old.name),
            ),
        )
    return converted
