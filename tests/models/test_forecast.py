from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.simulation import COVARIATES, END, TRUTH, Network

import mainsight as ms
from mainsight.models.counts import Counts


@pytest.mark.parametrize("level", [0.025, 0.5, 0.975])
def test_counts_agree_with_scipy(level):
    random = np.random.default_rng(0)
    mean, shape = 10 ** random.uniform(-3, 4, 500), 10 ** random.uniform(-1, 3, 500)
    theirs = stats.nbinom(shape, shape / (shape + mean))
    assert Counts(mean, shape).quantile(level).tolist() == theirs.ppf(level).tolist()
    assert Counts.poisson(mean).quantile(level).tolist() == stats.poisson(mean).ppf(level).tolist()
    np.testing.assert_allclose(Counts(mean, shape).probability_of_any(), theirs.sf(0))


def test_each_pipe_s_forecast_comes_true():
    network = Network.draw(60_000, seed=0)
    pipes, days = network.leyp(TRUTH, until=END + 1827)
    fit = ms.Leyp(covariates=COVARIATES).fit(
        network.inventory(pipes[days <= END], days[days <= END])
    )
    table = fit.forecast(years=5).pipes
    later = np.bincount(pipes[days > END], minlength=60_000)[table["pipe_id"].cast(int).to_numpy()]
    table = table.with_columns(later=later)
    assert (
        table.select(pl.col("later").is_between("breaks_low", "breaks_high").mean()).item() >= 0.95
    )
    for _, group in table.group_by(pl.col("observed_breaks").clip(0, 2)):
        assert group["expected_breaks"].sum() == pytest.approx(group["later"].sum(), rel=0.07)
        assert group["probability"].sum() == pytest.approx((group["later"] > 0).sum(), rel=0.07)
    years = fit.in_sample.by_year
    assert years["observed"].sum() == fit.inventory.breaks.height
    assert years.select(pl.col("observed").is_between("low", "high").mean()).item() >= 0.8


def test_totals_add_up(inventory):
    forecast = ms.Leyp().fit(inventory).forecast(years=7)
    for table in (forecast.pipes, forecast.by_year, forecast.by_material):
        assert table["expected_breaks"].sum() == pytest.approx(forecast.total.expected, rel=1e-9)
    assert forecast.by_year.height == 7
    assert forecast.pipes["rate_per_km_year"].is_sorted(descending=True)


def test_hard_winters_widen_the_totals(inventory):
    town = ms.simulate(pipes=40_000, seed=0)
    mild = (pl.col("date").dt.year() % 2 == 0) & (pl.int_range(pl.len()) % 3 > 0)
    uneven = ms.Leyp().fit(ms.read(town.pipes, town.breaks.filter(~mild), records=town.records))
    # Years at 1/2 and 3/2 of the mean have a relative variance of 1/4.
    assert uneven.in_sample.year_variance == pytest.approx(0.25, abs=0.04)
    assert ms.Leyp().fit(inventory).in_sample.year_variance < 0.02


def test_a_removal_ends_a_pipe_s_forecast(town):
    removals = {"P0001": date(2024, 12, 31), "P0002": date(2025, 12, 31)}
    pipes = town.pipes.with_columns(removed=pl.col("id").replace_strict(removals, default=None))
    table = ms.Leyp().fit(ms.read(pipes, town.breaks, records=town.records)).forecast().pipes
    horizons = dict(table.select("pipe_id", "horizon_years").rows())
    assert "P0001" not in horizons
    assert (horizons["P0002"], horizons["P0003"]) == pytest.approx((365 / 365.25, 1826 / 365.25))
