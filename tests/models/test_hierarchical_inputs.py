"""What the hierarchical model can be given, and how little it can do with."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import shapely
from support.layered_town import LayeredTown, in_file_order

import mainsight as ms
from mainsight.evaluation.lift import Lift, Ranking

TOWN = LayeredTown(size=2000, rate=0.06, undated_share=0)
RANDOM = np.random.default_rng(0)
PRESSURE, CLAY = RANDOM.uniform(2, 8, TOWN.size), RANDOM.random(TOWN.size) < 0.4
ROW = pl.int_range(pl.len())


def kept(town, shares):
    """The breaks that are left when each has its own chance."""
    return town.breaks.filter(np.random.default_rng(1).random(town.breaks.height) < shares)


def reloaded(fit, inventory, folder):
    fit.save(folder / "model.json")
    return ms.load_fit(folder / "model.json", inventory)


def finding(fit, name):
    return max(
        (each for each in fit.findings.ratios if each.subject.endswith(name)),
        key=lambda each: each.ratio,
    )


def test_covariates_of_every_kind(tmp_path):
    pipes = TOWN.pipes.with_columns(
        pressure=pl.when(ROW % 10 > 0).then(pl.Series(PRESSURE)),
        soil=pl.when(ROW % 7 > 0).then(pl.Series(np.where(CLAY, "clay", "sand"))),
        depth=ROW % 3,
        owner=pl.lit("city"),
        blank=pl.lit(None, pl.Float64),
    )
    shares = np.exp(0.2 * (PRESSURE - 8)) * np.where(CLAY, 1, 0.5)
    shares *= np.where(pipes["depth"] > 1, 1, 0.6)
    inventory = TOWN.read(pipes, kept(TOWN, shares[TOWN.breaks["pipe"]]))
    named = ["pressure", "soil", "depth > 1", "owner", "blank", "material"]
    fit = ms.Hierarchical(covariates=named).fit(inventory)
    # The halves of the pressures are 3 apart. A fifth of the pipes not known to be on clay are.
    for name, true in (("pressure", np.exp(0.6)), ("soil", 1.8), ("depth > 1", 1 / 0.6)):
        assert 1 < finding(fit, name).low < true < finding(fit, name).high, name
    assert sum(each.code == "covariate-never-differs" for each in fit.notes) == 2
    table = fit.forecast().pipes.sort("source_row")
    assert table["filled_in"].head(11).to_list()[::7] == ["pressure; soil", "soil"]
    assert table["reasons"].str.contains("soil is clay").any()
    again = reloaded(fit, inventory, tmp_path).forecast()
    np.testing.assert_allclose(in_file_order(again), table["expected_breaks"])
    with pytest.raises(ms.InputError, match="pressure"):
        reloaded(fit, TOWN.read(), tmp_path)
    with pytest.raises(ms.InputError, match="here it is text"):
        reloaded(fit, TOWN.read(pipes.with_columns(pressure=pl.lit("high"))), tmp_path)


def test_a_field_of_a_layer():
    town = replace(TOWN, mapped=True, hot_spot=0)
    squares = [(x, y) for x in range(1000, 6000, 250) for y in range(1000, 6000, 250)]
    soil = pl.DataFrame(
        {
            "kind": ["sand" if (x + y) % 500 else "clay" for x, y in squares],
            "WKT": [shapely.box(x, y, x + 250, y + 250).wkt for x, y in squares],
        }
    )
    on_clay = ((town.pipes["x"] // 250 + town.pipes["y"] // 250) % 2 == 0).to_numpy()
    breaks = kept(town, np.where(on_clay, 1, 0.5)[town.breaks["pipe"]])
    inventory = town.read(breaks=breaks, layers={"soil": soil}, crs="EPSG:32631")
    found = finding(ms.Auto(covariates=["soil_kind"]).fit(inventory).inner, "soil_kind")
    assert found.detail == "clay"
    assert 1.5 < found.low < 2 < found.high


def test_frost(tmp_path):
    """Each winter month has one cold spell, whose days are its frost index."""
    months = pl.date_range(date(2000, 1, 1), date(2019, 12, 1), "1mo", eager=True)
    spells = np.random.default_rng(2).integers(0, 16, 240) * (months.dt.month() <= 3).to_numpy()

    def spell_of(days):
        return spells[((days.dt.year() - 2000) * 12 + days.dt.month() - 1).to_numpy()]

    days = pl.date_range(date(2000, 1, 1), date(2019, 12, 31), eager=True)
    low = np.where(days.dt.day().to_numpy() <= spell_of(days), -2.0, 6.0)
    town = replace(TOWN, rate=0.15)
    inventory = town.read(
        breaks=kept(town, np.exp(0.08 * (spell_of(town.breaks["date"]) - 15))),
        weather=pl.DataFrame({"date": days, "Tmin": low, "Tmax": low + 4}),
    )
    fit = ms.Auto().fit(inventory)
    (frost,) = fit.coefficients.filter(name="frost_index").to_dicts()
    assert abs(frost["estimate"] - 0.08) < 2.5 * frost["std_error"] < 0.012
    mild, normal, harsh = (fit.under(n).forecast(1).total for n in ("mild", "normal", "harsh"))
    assert 1.05 * mild.expected < normal.expected < harsh.expected / 1.05
    assert normal.expected == pytest.approx(inventory.breaks.height / 20, rel=0.25)
    for data in (inventory, replace(inventory, series=())):
        again = reloaded(fit, data, tmp_path).under("harsh").forecast(1).total
        assert (again.expected, again.high) == pytest.approx((harsh.expected, harsh.high))


def test_a_series_by_zone():
    months = pl.date_range(date(2000, 1, 1), date(2019, 12, 1), "1mo", eager=True).to_frame("date")
    lowered = pl.col("zone").is_in([f"Z{n}" for n in range(15)]) & (
        pl.col("date") >= date(2012, 1, 1)
    )
    series = months.join(TOWN.pipes.select("zone").unique().sort("zone"), how="cross")
    breaks = TOWN.breaks.with_columns(zone=TOWN.pipes["zone"].gather(TOWN.breaks["pipe"]))
    shares = np.where(breaks.select(lowered).to_series(), 0.5, 1)
    inventory = TOWN.read(
        breaks=kept(TOWN, shares), series=series.with_columns(lowered=lowered.cast(pl.Float64))
    )
    (found,) = ms.Hierarchical().fit(inventory).coefficients.filter(name="lowered").to_dicts()
    assert abs(found["estimate"] - np.log(0.5)) < 2.5 * found["std_error"] < 0.25


def test_a_saved_fit_on_another_network(tmp_path):
    fit = ms.Auto().fit(replace(TOWN, mapped=True).read())
    other = replace(TOWN, seed=1, undated_share=0.1, undated=0)
    inventory = other.read(other.pipes.drop("zone"))
    applied = reloaded(fit, inventory, tmp_path)
    assert {"model-lacks-places", "gaps-as-facts"} <= {each.code for each in applied.notes}
    expected = in_file_order(applied.forecast())
    own = in_file_order(ms.Auto().fit(inventory).forecast())
    assert area(other, expected) > area(other, own) - 0.02
    assert expected.sum() == pytest.approx(own.sum(), rel=0.25)


def test_a_saved_fit_on_later_records(tmp_path):
    inventory = TOWN.read()
    early = ms.Auto().fit(inventory.until(2011))
    applied, fresh = reloaded(early, inventory, tmp_path).forecast(), ms.Auto().fit(inventory)
    assert applied.period.start == date(2020, 1, 1)
    assert area(TOWN, in_file_order(applied)) > area(TOWN, in_file_order(early.forecast()))
    assert applied.total.low < fresh.forecast().total.expected < applied.total.high
    assert (
        applied.total.high / applied.total.low
        > early.forecast().total.high / early.forecast().total.low
    )


@pytest.mark.parametrize(
    "same",
    [
        {"installed": pl.lit(None, pl.Date)},
        {"material": pl.lit("CI")},
        {"diameter": 150},
        {"length": 100},
        {"installed": pl.lit(None, pl.Date), "material": None, "diameter": None, "length": 100},
    ],
    ids="-".join,
)
def test_pipes_that_are_all_alike_in_something(same, tmp_path):
    town = replace(TOWN, size=800)
    inventory = town.read(town.pipes.with_columns(**same))
    fit = ms.Auto().fit(inventory)
    forecast = fit.forecast(30)
    assert forecast.pipes.height == forecast.pipes["reasons"].count() == town.size
    assert forecast.by_year["expected_breaks"][0] == pytest.approx(
        town.truth["rate"].sum(), rel=0.2
    )
    again = reloaded(fit, inventory, tmp_path).forecast(30)
    assert again.total.expected == pytest.approx(forecast.total.expected)


def area(town, scores):
    """Against the true rates, which spares the comparison the luck of the later years."""
    lengths = town.pipes["length"].to_numpy()
    return Lift.along(Ranking.by(scores / lengths), lengths, town.truth["rate"].to_numpy()).area


@pytest.mark.parametrize(("breaks", "years"), [(1, 20), (5, 20), (30, 20), (None, 1), (None, 2)])
def test_with_little_to_go_on_it_is_no_worse_than_the_simple_rules(breaks, years):
    areas = []
    for seed in range(5):
        town = LayeredTown(seed, size=800, years=years, undated_share=0)
        inventory = town.read(breaks=town.breaks.sample(breaks, seed=0) if breaks else None)
        ages = (date(2020, 1, 1) - town.pipes["installed"]).dt.total_days().to_numpy()
        ours = in_file_order(ms.Auto().fit(inventory).forecast())
        rules = inventory.history().counts, ages * inventory.lengths
        areas.append([area(town, each) for each in (ours, *rules)])
    ours, *rules = np.mean(areas, axis=0)
    assert ours >= max(rules)


@pytest.mark.parametrize("undated_share", [0, 0.2])
def test_a_long_forecast_agrees_with_the_scenarios(undated_share):
    inventory = replace(TOWN, size=1000, bump=0, ageing=0.25, undated_share=undated_share).read()
    forecast = ms.Auto().fit(inventory).forecast(30).by_year["expected_breaks"]
    kept = ms.scenarios(inventory, years=30, renewed_rate=0.01).by_year.head(30)
    assert kept["renewed_km"].sum() == 0
    assert forecast[-1] > 1.1 * forecast[4]
    np.testing.assert_allclose(forecast, kept["expected_breaks"], rtol=0.005)
