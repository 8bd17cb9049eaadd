"""Every pipe gets a forecast, whether or not it has a date."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.layered_town import LayeredTown, in_file_order

import mainsight as ms
from mainsight.evaluation.model_catalogue import MODELS

TOWN = LayeredTown(size=900, rate=0.02, undated_share=0.2, undated=1.5)
UNDATED = TOWN.pipes["installed"].is_null().to_numpy()
SERIES = pl.DataFrame(
    {"date": pl.date_range(date(2000, 1, 1), date(2019, 12, 1), "1mo", eager=True)}
).with_columns(cold=((pl.col("date").dt.year() == 2010) * 3 + pl.col("date").dt.month() % 2))


@pytest.fixture(scope="module")
def inventory():
    return TOWN.read()


def marked(table):
    flags = table.sort("source_row")["filled_in"]
    return flags.str.contains("installed").fill_null(False).to_numpy()


def codes(notices):
    return {each.code for each in notices}


@pytest.mark.parametrize("name", [*MODELS, "leyp by material", "auto by material"])
def test_every_model_forecasts_them_and_says_so(name, inventory, tmp_path):
    name, _, by = name.partition(" by ")
    fit = (ms.Stratified(MODELS[name](), by) if by else MODELS[name]()).fit(inventory)
    forecast = fit.forecast()
    expected = in_file_order(forecast)
    np.testing.assert_array_equal(marked(forecast.pipes), UNDATED)
    assert forecast.pipes["installed"].null_count() == UNDATED.sum()
    assert any("no installation date" in each for each in forecast.fit.notes)
    if name != "poisson":  # which knows them only by their material and size
        due = TOWN.truth["rate"].to_numpy()
        assert expected @ UNDATED / expected.sum() == pytest.approx(
            due @ UNDATED / due.sum(), rel=0.2
        )
    assert "forecast-rate-jumps" not in codes(forecast.notes)
    forecast.fit.save(tmp_path / "model.json")
    again = ms.load_fit(tmp_path / "model.json", inventory).forecast()
    np.testing.assert_allclose(in_file_order(again), expected, rtol=1e-9)


def test_leyp_is_fitted_to_the_dated_pipes_alone(inventory):
    whole, dated = (ms.Leyp().fit(each) for each in (inventory, TOWN.read(undated=False)))
    assert_frame_equal(whole.coefficients, dated.coefficients)
    np.testing.assert_allclose(
        in_file_order(whole.forecast())[~UNDATED], in_file_order(dated.forecast())
    )


def test_the_fit_of_a_forecast_does_all_that_the_models_own_does(inventory):
    own = ms.Leyp().fit(inventory)
    fit = own.forecast().fit
    assert fit.parameters == own.parameters
    assert own.time_to_next_break().height == TOWN.size
    assert len(fit.distribution(2000, 2019, conditional=False).mean) == TOWN.size
    assert_frame_equal(fit.simulate(1).breaks, own.simulate(1).breaks)
    assert fit.in_sample.by_year["observed"].sum() == inventory.breaks.height


@pytest.mark.parametrize("model", [ms.Leyp(select=False), ms.Auto()])
def test_a_scenario_reaches_them(model):
    mild = TOWN.thinned({year: 0.5 for year in range(2000, 2020) if year != 2010})
    fit = model.fit(TOWN.read(breaks=mild, series=SERIES))
    change = in_file_order(fit.under(2010).forecast(1)) / in_file_order(fit.forecast(1))
    assert change[~UNDATED].mean() > 1.2
    assert change[UNDATED].mean() == pytest.approx(change[~UNDATED].mean(), rel=2e-3)


@pytest.mark.parametrize("model", ["auto", "leyp"])
def test_placeholders_are_forecast_and_filtered_rows_stay_out(model, run, tmp_path):
    files = tmp_path / "pipes.csv", tmp_path / "breaks.csv"
    TOWN.pipes.with_columns(pl.col("installed").fill_null(date(1800, 1, 1))).write_csv(files[0])
    TOWN.breaks.write_csv(files[1])
    options = "--model", model, "--pipes-where", "diameter < 300", "--out", tmp_path / "out"
    run("forecast", *files, *options)
    kept = (TOWN.pipes["diameter"] < 300).to_numpy()
    np.testing.assert_array_equal(marked(pl.read_csv(tmp_path / "out/forecast.csv")), UNDATED[kept])
    assert "no installation date" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_auto_counts_what_is_missing(inventory):
    row = pl.int_range(pl.len())
    gaps = TOWN.pipes.with_columns(
        pl.when(row >= 30).then("material"), pl.when(row > 0).then("diameter")
    )
    (said,) = [n for n in ms.Auto().fit(TOWN.read(gaps)).notes if n.code == "gaps-as-facts"]
    for words in (f"{UNDATED.sum()} pipes have no inst", "30 pipes have no mat", "1 pipe has no d"):
        assert words in said
    assert "gaps-as-facts" not in codes(ms.Auto().fit(TOWN.read(undated=False)).notes)


def test_they_are_compared(inventory):
    found = ms.compare(inventory, ["auto", "leyp", "cox"], [2014])
    assert found.table.height >= 3
    later = inventory.breaks.filter(pl.col("date").dt.year() > 2014).height
    assert ms.validate("leyp", inventory, 2015).actual_breaks == later


@pytest.mark.parametrize("model", ["auto", "leyp", "long-run"])
def test_they_are_in_scenarios(model, inventory):
    found = ms.scenarios(inventory, model=model, years=10, renewed_rate=0.01)
    assert found.summary["length_km"] == pytest.approx(TOWN.pipes["length"].sum() / 1000)
    assert found.by_year["expected_breaks"][0] == pytest.approx(TOWN.truth["rate"].sum(), rel=0.3)
    assert any("no installation date" in each for each in found.summary["notes"])


@pytest.mark.parametrize("model", ["auto", "leyp"])
def test_they_are_renewed(model, inventory):
    found = ms.renew(inventory, model=model, length_km=1, backtest=False)
    assert found.programme["installed"].is_null().mean() > 0.4


def test_life_warns_and_leaves_them_out():
    life = ms.life(TOWN.pipes, TOWN.breaks)
    assert "life-needs-ages" in codes(life.summary["warnings"])
    assert life.pipes.height == (~UNDATED & (TOWN.pipes["material"] != "PVC").to_numpy()).sum()
