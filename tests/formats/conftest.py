import polars as pl
import pytest
from polars.testing import assert_frame_equal

import mainsight as ms


@pytest.fixture(scope="session")
def clean():
    """A small drawn town, with an accent among its materials."""
    town = ms.simulate(pipes=600, seed=2, geometry=True)
    pipes = town.pipes.with_columns(pl.col("material").replace("PE", "Polyéthylène"))
    return pipes.drop("geometry"), town.breaks, pipes["geometry"]


def forecast_of(pipes, breaks, **options):
    inventory = ms.read(pipes, breaks, records=(2000, 2024), **options)
    forecast = ms.Leyp(select=False).fit(inventory).forecast().pipes
    ours = forecast.columns[: forecast.get_column_index("stretch_id")]  # the file's own follow
    return forecast.select(ours).drop("source_row").sort("pipe_id")


@pytest.fixture(scope="session")
def same_forecast(clean):
    """Asserts that files give the forecast of the clean town, or of other clean frames."""
    expected = forecast_of(*clean[:2])

    def check(pipes, breaks, like=None, tolerance=1e-9, **options):
        wanted = expected if like is None else forecast_of(*like)
        assert_frame_equal(forecast_of(pipes, breaks, **options), wanted, rel_tol=tolerance)

    return check
