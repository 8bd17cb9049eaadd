"""One row for each pipe of a prediction or a validation (Casses manual, IX.4 and IX.5)."""

import numpy as np
import polars as pl

from mainsight.data.arrays import Floats
from mainsight.data.periods import Window
from mainsight.evaluation.backtest import Validation
from mainsight.evaluation.outcome import Outcome
from mainsight.models.base import Fit


def prediction_table(outcome: Outcome) -> pl.DataFrame:
    """In the order of the pipes file. ``a`` to ``d`` are ages in days."""
    inventory, forecast = outcome.fit.inventory, outcome
    window = inventory.prediction_window(forecast.period)
    expected = np.zeros(inventory.pipes.height)
    expected[inventory.positions(forecast.pipes["pipe_id"])] = forecast.pipes["expected_breaks"]
    return _table(outcome.fit, window, expected, window.years).filter(window.open)


def validation_table(validation: Validation) -> pl.DataFrame:
    """With each pipe's place on the two lift curves, in percent. Pipes that tie follow each other."""
    trial, score = validation.trial, validation.score
    years = np.sum([window.years for window in trial.windows], axis=0)
    window = trial.whole
    curves: dict[str, Floats] = {}
    for letter, ranking, curve, size in (
        ("n", score.number_ranking, score.by_number, 1.0 * trial.in_service),
        ("l", score.length_ranking, score.by_length, trial.known.lengths * trial.in_service),
    ):
        share = np.empty(len(size))
        share[ranking.order] = np.cumsum(size[ranking.order]) / size.sum()
        actual, predicted = curve.sampled(share)
        assert predicted is not None
        curves |= {f"x{letter}": share, f"y{letter}o": actual, f"y{letter}p": predicted}
    return (
        _table(validation.fit, window, validation.predicted, years)
        .with_columns(actual_breaks=trial.actual)
        .with_columns(
            actual_rate_per_km_year=pl.col("actual_breaks")
            / pl.col("horizon_years")
            / pl.col("length_m")
            * 1000,
            **{name: pl.Series(100 * values) for name, values in curves.items()},
        )
        .filter(trial.in_service)
    )


def _table(fit: Fit, window: Window, expected: Floats, years: Floats) -> pl.DataFrame:
    history, pipes = fit.history, fit.inventory.pipes
    days = {"a": history.entire.start, "b": history.entire.end, "c": window.start, "d": window.end}
    dated, km = pl.col("installed").is_not_null(), pl.col("length") / 1000
    return pipes.select(
        pl.col("id").alias("pipe_id"),
        pl.col("length").alias("length_m"),
        *(
            pl.when(dated).then(pl.Series(day - window.installed)).alias(age)
            for age, day in days.items()
        ),
        observed_breaks=history.counts,
        expected_breaks=expected,
        observed_years=history.years,
        horizon_years=years,
        observed_rate_per_km_year=(
            pl.Series(history.counts) / pl.Series(history.years) / km
        ).fill_nan(None),
        expected_rate_per_km_year=pl.Series(expected) / pl.Series(years) / km,
    )
