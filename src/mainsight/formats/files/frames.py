"""Frames, whose columns already have types, as tables."""

from typing import Any

import numpy as np
import polars as pl

from mainsight.formats.files.table import Table, check_width, tidy, unique_headers


def table_of_frame(frame: pl.DataFrame, name: str) -> Table:
    """A frame's rows are numbered from 1."""
    check_width(name, frame.width)
    names, renamed = unique_headers(frame.columns)
    columns = [_plain_column(column).alias(new) for column, new in zip(frame, names, strict=True)]
    cells = tidy(pl.DataFrame(columns))
    return Table(name, cells, np.arange(1, frame.height + 1), renamed=renamed)


def _plain_column(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind.is_float() or kind.is_decimal():
        # By way of text, a 32-bit 0.1 stays 0.1.
        exact = column.cast(pl.String) if kind == pl.Float32 else column
        return exact.cast(pl.Float64).fill_nan(None)
    if kind.is_integer() or kind in (pl.String, pl.Date, pl.Datetime):
        return column
    if kind in (pl.Boolean, pl.Categorical, pl.Enum, pl.Null):
        return column.cast(pl.String)
    return pl.Series([None if cell is None else str(cell) for cell in column], dtype=pl.String)


def from_pandas(frame: Any) -> pl.DataFrame:
    """Column by column, because Polars's own conversion needs pyarrow."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    names, _ = unique_headers([str(name) for name in frame.columns])
    columns = []
    for position, name in enumerate(names):
        column = frame.iloc[:, position]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
            columns.append(pl.Series(name, column.to_numpy()))
        else:
            cells = column.astype(str).to_numpy(dtype=object, copy=True)
            cells[column.isna().to_numpy()] = None
            columns.append(pl.Series(name, cells.tolist(), dtype=pl.String))
    return pl.DataFrame(columns)
