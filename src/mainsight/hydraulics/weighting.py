"""What a break takes from customers when each junction counts by its weight, as a programme needs."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints
from mainsight.data.sums import steady_sum
from mainsight.hydraulics.failnet import Satisfaction

WEIGHTED = {
    "unsupplied_m3_per_break": "weighted_m3_per_break",
    "customers_affected": "weighted_customers",
}


def added_by_weights(
    found: Satisfaction, weights: Floats, demands: Floats, customers: Floats
) -> tuple[Floats, Floats]:
    """For each outage, what the weights add to the flow unsupplied and to the customers affected."""
    outages, size = found.outages, len(found.outages["unsupplied"])
    plain, affected = outages["unsupplied"], outages["customers_affected"]
    # Satisfaction is weighted already. It nets off junctions that gain, which the limits undo.
    weighted = (found.intact - outages["satisfaction"]) * (weights @ np.maximum(demands, 0))
    weighted = np.clip(weighted, weights.min() * plain, weights.max() * plain)
    outage, node = found.shortfalls["outage"], found.shortfalls["node"]
    listed = np.bincount(outage, (weights[node] - 1) * customers[node], size)
    # Where only the worst junctions are listed, customers are weighted as the water is.
    as_water = affected * (np.divide(weighted, plain, out=np.ones(size), where=plain > 0) - 1)
    whole = np.bincount(outage, minlength=size) >= outages["nodes_affected"]
    return weighted - plain, np.where(whole, listed, as_water)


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
    return links.group_by("pipe_id", maintain_order=True).agg(means)
