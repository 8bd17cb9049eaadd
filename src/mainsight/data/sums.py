"""Sums by group that come out the same, to the last digit, in every run."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats, Ints


def steady_sum(values: pl.Expr) -> pl.Expr:
    """Polars shares a large group's plain sum among threads, and adds the parts as they finish."""
    return values.sort().sum()


def sums_by(groups: Ints, values: Floats | pl.Series) -> Floats:
    """For each group, numbered from 0."""
    return np.asarray(np.bincount(groups, np.asarray(values)), dtype=float)
