"""The rest of the LEYP family beside plain LEYP, on 100,000 pipes that are removed as they break."""

import tracemalloc
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from common import TEN_COVARIATES, side_by_side, town_inventory

import mainsight as ms

ALL = {"covariates": TEN_COVARIATES, "select": False}


def inventories(pipes):
    """One with removals, and the same with 25 years of weather."""
    town, random = town_inventory(pipes), np.random.default_rng(0)
    fatal = (
        town.breaks.filter(random.random(town.breaks.height) < 0.15)
        .group_by(id="pipe")
        .agg(fatal=pl.min("date"))
    )
    road_works = pl.Series(random.integers(11_000, 200_000, pipes)).cast(pl.Date)
    table = town.pipes.join(fatal, on="id", how="left").with_columns(
        removed=pl.min_horizontal("fatal", road_works)
    )
    table = table.with_columns(pl.when(pl.col("removed") <= town.records.end).then("removed"))
    days = pl.date_range(date(2000, 1, 1), date(2024, 12, 31), eager=True)
    low = 5 - 9 * np.cos(np.arange(len(days)) / 365.25 * 2 * np.pi) + random.normal(0, 4, len(days))
    weather = pl.DataFrame({"date": days, "low": low, "high": low + 7})
    frosty = ms.read(table.drop("fatal"), town.breaks, records=town.records, weather=weather)
    return replace(frosty, series=()), frosty


def fits(pipes):
    plain, frosty = inventories(pipes)
    return {
        "leyp": lambda: ms.Leyp(**ALL).fit(plain),
        "leyp with weather": lambda: ms.Leyp(**ALL).fit(frosty),
        "frailty": lambda: ms.Frailty(**ALL).fit(plain),
        "leyp-zeta": lambda: ms.LeypZeta(**ALL).fit(plain),
        "leyp2s": lambda: ms.Leyp2s(**ALL).fit(plain),
    }


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


if __name__ == "__main__":
    small, large = fits(100_000), fits(400_000)
    times = side_by_side(*small.values(), rounds=2)
    for name, seconds in zip(small, times, strict=True):
        memory = f"{peak_megabytes(small[name]):.0f} MB, and {peak_megabytes(large[name]):.0f} MB on 400,000"
        print(f"{name:18} {seconds:5.2f} s, {seconds / times[0]:4.1f} times leyp; {memory}")
