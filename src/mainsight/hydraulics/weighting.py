"""What a break on each pipe takes from customers, plain and by their weights, as a programme needs."""

import polars as pl

from mainsight.data.arrays import Ints
from mainsight.data.sums import steady_sum

WEIGHTED = {
    "unsupplied_m3_per_break": "weighted_m3_per_break",
    "customers_affected": "weighted_customers",
}


def by_pipe(links: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """The average break on each pipe of the forecast, over the links that it lies on."""
    rows: Ints = shares["link"].to_numpy()
    links = links[rows].with_columns(shares["pipe_id"], shares["share"])
    names = [*WEIGHTED, "repair_hours", *(name for name in WEIGHTED.values() if name in links)]
    columns, share = pl.col(names), pl.col("share")
    means = [
        (steady_sum(columns * share) / steady_sum(columns.is_not_null() * share)).fill_nan(None)
    ]
    if "segment" in links:  # the one that has most of the pipe
        links = links.with_columns(most=steady_sum(share).over("pipe_id", "segment").round(9))
        means.append(pl.col("segment").get(pl.col("most").arg_max()))
    return links.group_by("pipe_id", maintain_order=True).agg(*means, pl.col("converged").all())
