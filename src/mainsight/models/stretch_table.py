"""A forecast by stretch, with each one's name and the reasons for its rank."""

import numpy as np
import polars as pl

from mainsight.data.addresses import names
from mainsight.data.arrays import Floats
from mainsight.data.stretches import merit
from mainsight.data.sums import sums_by
from mainsight.i18n import Style, style
from mainsight.models.corrected.reasons import reasons_for, reasons_of_stretches
from mainsight.models.forecast import Forecast

_FIGURES = ("observed_breaks", "expected_breaks", "rate_per_km_year", "probability")


def stretch_table(forecast: Forecast) -> pl.DataFrame:
    """Names and reasons are in the reader's language."""
    inventory, runs = forecast.fit.inventory, forecast.runs
    serving = inventory.prediction_window(forecast.period).open
    runs = runs or inventory.stretches(serving)
    order = np.argsort(inventory.positions(forecast.pipes["pipe_id"]))
    pipes = forecast.pipes.select(pl.col("^reasons$"), "pipe_id", "length_m", *_FIGURES)[order]

    def summed(values: pl.Series) -> Floats:
        return sums_by(runs.of_pipes, values)

    expected = summed(pipes["expected_breaks"])
    main_pipes = pipes[runs.main_pipes]
    reasons = main_pipes.get_column("reasons", default=None) if style() == Style() else None
    if reasons is None:
        reasons = reasons_for(forecast.fit, main_pipes["pipe_id"])
    of_pipes = np.full(len(serving), -1)
    of_pipes[serving] = runs.of_pipes
    if reasons is None or len(runs.lengths) < pipes.height:  # a pipe alone has its own reasons
        reasons = reasons_of_stretches(forecast.fit, of_pipes, main_pipes["pipe_id"], reasons)
    table = runs.table.select(
        "stretch_id",
        names(runs.table, "stretch_id"),
        "length_m",
        observed_breaks=summed(pipes["observed_breaks"]).astype(np.int64),
        expected_breaks=expected,
        rate_per_km_year=summed(pipes["rate_per_km_year"] * pipes["length_m"]) / runs.lengths,
        probability=-np.expm1(summed((-pipes["probability"]).log1p())),
        reasons=reasons,
    ).hstack(runs.table.drop("stretch_id", "length_m"))
    ranked = table.with_columns(merit=merit(expected, runs.lengths))
    return ranked.sort("merit", "stretch_id", descending=[True, False]).drop("merit")
