"""Words for every row of a table, from a template that is translated once."""

from string import Formatter

import polars as pl

from mainsight.notices import translated


def worded(template: str, **values: pl.Expr) -> pl.Expr:
    """Missing where a value is."""
    parts = []
    for words, hole, _, _ in Formatter().parse(translated(template)):
        parts.append(pl.lit(words))
        if hole:
            parts.append(values[hole])
    return pl.concat_str(parts)
