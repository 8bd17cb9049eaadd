"""What every model in the catalogue promises."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import mainsight as ms
from mainsight.evaluation.model_catalogue import MODELS
from mainsight.evaluation.outcome import Outcome
from mainsight.report.forecast_page import forecast_page
from mainsight.report.html import render


@pytest.fixture(scope="module", params=[*MODELS, "by material"])
def model(request):
    return (
        MODELS[request.param]() if request.param in MODELS else ms.Stratified(ms.Leyp(), "material")
    )


@pytest.fixture(scope="module")
def fit(model, inventory):
    return model.fit(inventory)


@pytest.fixture(scope="module")
def validation(model, inventory):
    return ms.validate(model, inventory)


def by_pipe(fit):
    return fit.forecast().pipes.drop("source_row").sort("pipe_id")


def test_the_forecast_is_of_the_right_order(fit, town):
    forecast = fit.forecast(years=5)
    recent = town.breaks.filter(pl.col("date").dt.year() >= 2020).height
    assert forecast.pipes.height == town.pipes.height
    assert 0.4 * recent < forecast.total.expected < 1.6 * recent
    assert forecast.total.low < forecast.total.expected < forecast.total.high
    assert forecast.by_year["expected_breaks"].sum() == pytest.approx(forecast.total.expected)


def test_row_order_does_not_matter(model, fit, validation, town):
    pipes, breaks = (
        each.sample(fraction=1, shuffle=True, seed=0) for each in (town.pipes, town.breaks)
    )
    shuffled = ms.read(pipes, breaks, records=town.records)
    assert_frame_equal(by_pipe(model.fit(shuffled)), by_pipe(fit), rel_tol=1e-6)
    assert_frame_equal(ms.validate(model, shuffled).indicators, validation.indicators, rel_tol=1e-6)


def test_a_saved_fit_forecasts_the_same(fit, inventory, tmp_path):
    fit.save(tmp_path / "model.json")
    loaded = ms.load_fit(tmp_path / "model.json", inventory)
    assert_frame_equal(by_pipe(loaded), by_pipe(fit), rel_tol=1e-12)
    assert loaded.forecast().total.high == fit.forecast().total.high


def test_nothing_after_the_cut_off_reaches_the_fit(model, validation, town):
    late = pl.col("date").dt.year() >= 2020
    breaks = town.breaks.with_columns(
        pl.when(late).then(pl.col("pipe").shuffle(0)).otherwise("pipe")
    )
    new = town.pipes.head(200).with_columns(
        id="N" + pl.col("id"), installed=date(2021, 1, 1), material=pl.lit("NEW")
    )
    removed = pl.when(pl.col("length") > 150).then(date(2022, 6, 1))
    pipes = pl.concat([town.pipes, new]).with_columns(removed=removed)
    other = ms.validate(model, ms.read(pipes, breaks, records=town.records))
    assert other.actual_breaks != validation.actual_breaks
    assert_frame_equal(by_pipe(other.fit), by_pipe(validation.fit), rel_tol=1e-12)


def test_its_report_can_be_drawn(fit, validation):
    assert "Expect about" in render(forecast_page(Outcome.of(fit.forecast(), validation)))


@pytest.mark.parametrize("case", ["a dozen breaks", "two years", "one day", "gaps"])
def test_awkward_data_still_give_a_forecast(model, case):
    small, row = ms.simulate(pipes=1200, seed=3), pl.int_range(pl.len())
    pipes, breaks, options = small.pipes, small.breaks, {}
    if case == "a dozen breaks":
        breaks = breaks.sample(12, seed=1)
    elif case == "two years":
        options = {"records": (2023, 2024)}
    elif case == "one day":
        pipes = pipes.with_columns(installed=date(1960, 1, 1))
    else:
        removed = pl.when(row % 9 == 0).then(date(2015, 3, 3))
        pipes = pipes.with_columns(pl.when(row % 3 > 0).then("material"), removed=removed)
        options = {"missing": [2010]}
    inventory = ms.read(pipes, breaks, **options)
    if (model.name, case) == ("farrington", "two years"):  # no two materials break at one age
        with pytest.raises(ms.FitError, match="cannot be told from age"):
            model.fit(inventory)
        return
    steady = 5 * inventory.breaks.height / inventory.records.years
    assert 0.5 * steady < model.fit(inventory).forecast(years=5).total.expected < 3 * steady
